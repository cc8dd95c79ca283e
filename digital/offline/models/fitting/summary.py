"""Gather the figures and the warnings of a finished search into a `ModelFit`."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, chdtri, fdtri

from digital.checks import FloatArray
from digital.offline.diagnostics.residuals import ResidualChecks, check_residuals
from digital.offline.diagnostics.verdict import WARNING_LEVEL
from digital.offline.models.fitting import doubts
from digital.offline.models.fitting.other_losses import Determinant, Loss, value_of
from digital.offline.models.fitting.solution import Series, Solution
from digital.offline.models.fitting.starts import Search, poorly_fitted
from digital.offline.models.fitting.uncertainty import Uncertainty
from digital.offline.models.result import ModelFit

_MOST_WARNINGS = 30


def summarise(
    solution: Solution, search: Search, found: Uncertainty, loss: Loss | None, confidence: float
) -> ModelFit:
    """Return the result. `loss` is None if the likelihood was minimised."""
    model, unknowns, problem = solution.model, solution.unknowns, solution.problem
    likelihood, errors = solution.one_step.likelihood, solution.point.errors
    point, rank, count = search.best.point, found.root.shape[1], likelihood.count
    free = unknowns.names[: len(unknowns.names) - unknowns.has_shared_noise]
    estimated = bool(likelihood.shared.any())

    noise_std = float(point.theta[-1]) if unknowns.has_shared_noise else None
    if estimated:
        noise_std = likelihood.factor(errors) / math.sqrt(1 - rank / count if rank < count else 1)
    weighted = (errors.raw / errors.std)[likelihood.seen]
    series = list(solution.series(noise_std or 1.0))
    checks = _residual_checks(solution, series)

    values, std_errors = _estimates(solution, found)
    free_errors = np.array([std_errors[name] for name in free])
    covariance = (found.root @ found.root.T)[: len(free), : len(free)]
    covariance[~np.isfinite(np.add.outer(free_errors, free_errors))] = np.nan
    np.fill_diagonal(covariance, free_errors**2)
    # Hemker's eq. 3.3. Where the variance is not estimated from the residuals, F becomes χ².
    m = max(rank - unknowns.has_shared_noise, 1)
    radius = math.sqrt(
        m * fdtri(m, count - rank, confidence) if estimated else chdtri(m, 1 - confidence)
    )
    conditional = np.where(found.held, np.nan, radius / np.linalg.norm(found.inverse, axis=0))

    likely = loss is None and solution.steps[-1] == 1
    open_groups = list(doubts.undetermined(problem, point, found, profiles=likely))
    warnings = [
        *_search_warnings(search, estimated and rank >= count),
        *(sentence for _, sentence in open_groups),
        *doubts.at_bounds(problem, point.theta),
        *_noise_warnings(solution, weighted, rank),
        *(f"{name} is not a finite number." for name, v in values.items() if not math.isfinite(v)),
    ]
    if not model.stochastic and poorly_fitted(problem, point):
        warnings.insert(
            0,
            "The model explains less than half of the variance of the measurements. This may "
            "be a local minimum: check the equations, give better starts, or try more starts.",
        )
    if problem.aliased(point.theta, decay=3):
        warnings.append(
            "The fitted model oscillates with fewer than two rows in a cycle, so other frequencies "
            "may fit as well. Bound the frequency to the range that you know, or sample faster."
        )
    if solution.one_step.doubt(solution.point) < 1:  # or the residuals are the solver's own error
        warnings += [
            f"{name}: {line}"
            for name, each in checks.items()
            for line in each.advice(WARNING_LEVEL / len(checks))  # more outputs, more chances
        ]
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"There are {len(warnings) - _MOST_WARNINGS} more warnings."]
    named = {name for group, _ in open_groups for name in group}
    derived = {
        name: values.pop(name) for name in list(values) if name.split("[")[0] in model.derived
    }
    return ModelFit(
        model=model,
        method=_method(solution, loss),
        parameters=values,
        derived=derived,
        std_errors=std_errors,
        free=free,
        covariance=covariance,
        correlation=(covariance / np.outer(free_errors, free_errors)).clip(-1, 1),
        confidence=confidence,
        conditional_intervals=dict(zip(free, conditional.tolist(), strict=False)),
        independent_intervals=dict(zip(free, (radius * free_errors).tolist(), strict=True)),
        principal_axes=_principal_axes(found, len(free), radius),
        undetermined=tuple(name for name in free if name in named),
        samples=count,
        sum_of_squares=None if model.stochastic else float(weighted @ weighted),
        neg_log_likelihood=solution.point.value,
        aic=2 * solution.point.value + 2 * (len(unknowns.names) + estimated),
        noise_std=noise_std,
        loss=_loss(solution, search, loss),
        converged=search.best.converged,
        iterations=search.best.iterations,
        minima=search.minima,
        experiments=series,
        checks=checks,
        warnings=warnings,
        _solution=solution,
    )


def _estimates(solution: Solution, found: Uncertainty) -> tuple[dict[str, float], dict[str, float]]:
    """Return the parameters and derived quantities by name, and their standard errors."""
    model, unknowns, derived = solution.model, solution.unknowns, solution.problem.equations.derived
    names = [*model.parameters, *model.derived]
    varies = np.ptp(unknowns.places, axis=0) > 0
    apart = {p for p, yes in zip(solution.problem.equations.parameters, varies, strict=True) if yes}
    split = [*varies, *(bool(each.free_symbols & apart) for each in derived.expressions)]
    entries = {}
    for index, run in enumerate(solution.runs if apart else solution.runs[:1]):
        p, places = unknowns.parameters(solution.theta, index), unknowns.places[index]
        gradients = np.zeros((len(names), len(unknowns.names)))
        by_parameter = np.vstack([np.eye(len(p)), derived.gradient(p)])
        gradients[:, places[places >= 0]] = by_parameter[:, places >= 0]
        pairs = zip([*p, *derived(p)], found.std_errors(gradients), strict=True)
        for place, (name, pair) in enumerate(zip(names, pairs, strict=True)):
            entries[place, f"{name}[{run.label}]" if split[place] else name] = pair
    order = sorted(entries, key=lambda key: key[0])
    return (
        {key[1]: float(entries[key][0]) for key in order},
        {key[1]: float(entries[key][1]) for key in order},
    )


def _principal_axes(found: Uncertainty, size: int, radius: float) -> list[tuple[float, FloatArray]]:
    root, flat = found.root[:size], (found.flat * found.scales)[:, :size]
    if not np.isfinite(root).all():
        return []
    endless = np.linalg.qr(flat[flat.any(axis=1)].T).Q
    directions, lengths, _ = np.linalg.svd(root - endless @ (endless.T @ root), full_matrices=False)
    count = size - endless.shape[1] - int(found.held[:size].sum())
    axes = [*zip(radius * lengths, directions.T, strict=True)][: max(count, 0)][::-1]
    axes += [(math.inf, direction) for direction in endless.T]
    return [(float(length), axis * np.sign(axis[np.abs(axis).argmax()])) for length, axis in axes]


def _residual_checks(solution: Solution, series: list[Series]) -> dict[str, ResidualChecks]:
    model = solution.model
    inputs = {name: np.concatenate([each.inputs[name] for each in series]) for name in model.inputs}
    fitted = model.stochastic * min(len(model.states), len(solution.theta)) // len(model.outputs)
    residuals = {
        y: np.concatenate([each.scaled_residuals[y] for each in series]) for y in model.outputs
    }
    return {
        name: check_residuals(values, inputs, fitted=fitted)
        for name, values in residuals.items()
        if not np.isnan(values).all()
    }


def _search_warnings(search: Search, saturated: bool) -> Iterator[str]:
    if search.best.endless:
        yield (
            "The likelihood has no maximum: it grows for ever as a noise shrinks, because the "
            "model can meet a measurement exactly, as a free initial value meets the first. Give "
            "the states an initial_std, or the noise a min."
        )
    elif not search.best.converged:
        yield (
            "The search did not converge, so these are only the best values found. Give better "
            "starts or bounds, or try more starts."
        )
    if saturated:
        yield (
            "There are no more measurements than parameters, so the noise and the standard errors "
            "are unknown."
        )


def _noise_warnings(solution: Solution, weighted: FloatArray, rank: int) -> Iterator[str]:
    """Warn if the residuals belie the noises that the user has stated."""
    likelihood = solution.one_step.likelihood
    stated = weighted[~likelihood.shared]
    freedom = len(stated) * (1 - rank / likelihood.count)
    if freedom < 1 or solution.unknowns.noises.any():
        return
    chance, ratio = chdtrc(freedom, stated @ stated), math.sqrt(stated @ stated / freedom)
    if min(chance, 1 - chance) < WARNING_LEVEL / 2 and not 0.8 < ratio < 1.2:
        yield (
            f"The residuals are {ratio:.2g} times the size that the stated noise allows, and the "
            "standard errors trust that noise. Check it and the model, or leave it to be estimated."
        )


def _method(solution: Solution, loss: Loss | None) -> str:
    first, last = solution.steps[0], solution.steps[-1]
    ahead = "" if last == 1 else f", {f'{first} to ' * (first < last)}{last} steps ahead"
    if loss is not None:
        return f"{'The loss V1' if isinstance(loss, Determinant) else 'Your own loss'}{ahead}"
    if not solution.model.stochastic:
        return "Least squares"
    return f"The loss V2{ahead}" if ahead else "Kalman-filter maximum likelihood"


def _loss(solution: Solution, search: Search, loss: Loss | None) -> float:
    point, problem = search.best.point, solution.problem
    if loss is None:  # V2, eq. 3.5 and 3.11
        return point.value * len(solution.steps) / int(problem.likelihood.seen.any(axis=1).sum())
    return (
        loss.v1(value_of(loss, point)) if isinstance(loss, Determinant) else value_of(loss, point)
    )

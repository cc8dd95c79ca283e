"""Gather the figures and the warnings of a finished search into a `ModelFit`."""

import math

import numpy as np
from scipy.special import chdtri, fdtri

from digital.checks import FloatArray
from digital.offline.diagnostics.residuals import ResidualChecks, check_residuals
from digital.offline.models.fitting import doubts, warnings
from digital.offline.models.fitting.other_losses import Determinant, Loss, value_of
from digital.offline.models.fitting.search import Search
from digital.offline.models.fitting.search_doubts import ran_off
from digital.offline.models.fitting.solution import Series, Solution
from digital.offline.models.fitting.uncertainty import Uncertainty
from digital.offline.models.result import ModelFit

_MOST_WARNINGS = 30


def summarise(
    solution: Solution, search: Search, loss: Loss | None, confidence: float, *, profile: bool
) -> ModelFit:
    """Return the result. `loss` is None if the likelihood was minimised."""
    found = solution.found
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

    factors = (
        doubts.narrowed(problem, point, found) if solution.likely else np.ones(len(point.theta))
    )
    values, std_errors = _estimates(solution, factors)
    free_errors = np.array([std_errors[name] for name in free])
    covariance = (found.root @ found.root.T * np.outer(factors, factors))[: len(free), : len(free)]
    covariance[~np.isfinite(np.add.outer(free_errors, free_errors))] = np.nan
    np.fill_diagonal(covariance, free_errors**2)
    # Hemker's eq. 3.3. Where the variance is not estimated from the residuals, F becomes χ².
    m = max(rank - unknowns.has_shared_noise, 1)
    by_residuals = estimated or (problem.fits_growing_noise and count > rank)
    radius = math.sqrt(
        m * fdtri(m, count - rank, confidence) if by_residuals else chdtri(m, 1 - confidence)
    )
    conditional = np.where(found.held, np.nan, radius / np.linalg.norm(found.inverse, axis=0))

    widths = found.std_errors(np.eye(len(factors))) * factors
    open_groups = list(doubts.undetermined(problem, point, found, widths, profiles=solution.likely))
    runaways = ran_off(problem, point, found) if solution.likely else []
    curves = [solution.profile(index, confidence) for index in range(len(free) * profile)]
    lines = [
        *warnings.of_the_search(solution, search, runaways, curves),
        *(sentence for _, sentence in open_groups),
        *warnings.of_the_estimates(solution, search, values, factors),
        *warnings.of_the_residuals(solution, search, checks, widths, loss),
    ]
    if len(lines) > _MOST_WARNINGS:
        lines[_MOST_WARNINGS:] = [f"There are {len(lines) - _MOST_WARNINGS} more warnings."]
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
        profile_intervals={name: (c.low, c.high) for name, c in zip(free, curves, strict=False)},
        principal_axes=_principal_axes(found, len(free), radius),
        undetermined=tuple(name for name in free if name in named),
        samples=count,
        sum_of_squares=None if model.stochastic else float(weighted @ weighted),
        neg_log_likelihood=solution.point.value,
        aic=2 * solution.point.value + 2 * (len(unknowns.names) + estimated),
        noise_std=noise_std,
        loss=_loss(solution, search, loss),
        converged=search.best.converged and not runaways,
        iterations=search.best.iterations,
        minima=search.minima,
        experiments=series,
        checks=checks,
        warnings=lines,
        _solution=solution,
    )


def _estimates(
    solution: Solution, factors: FloatArray
) -> tuple[dict[str, float], dict[str, float]]:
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
        errors = solution.found.std_errors(gradients)
        if (factors < 1).any():
            errors = np.minimum(errors, solution.found.std_errors(gradients * factors))
        pairs = zip([*p, *derived(p)], errors, strict=True)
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

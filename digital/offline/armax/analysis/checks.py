"""Every check of a fitted model, and the warnings that follow from them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, ndtr

from digital.checks import FloatArray
from digital.linear.covariance import from_information, solve
from digital.linear.difference_equation import ArmaxModel, root_radius
from digital.linear.stability import pressed
from digital.offline.armax.analysis.solution import Solution
from digital.offline.armax.choice.noise_free import NOISE_FREE
from digital.offline.armax.loss.likelihood import likelihood
from digital.offline.diagnostics.excitation import Excitation, excitation
from digital.offline.diagnostics.factors import CommonFactor, common_factors
from digital.offline.diagnostics.residuals import ResidualChecks, check_residuals
from digital.offline.diagnostics.verdict import WARNING_LEVEL, Verdict

_ROWS_A_PARAMETER = 10
_NEAR_CIRCLE = 0.999
_START_MATTERS = 0.05  # of the loss
_START_DOMINATES = 0.5  # of the loss; the tests then fail for that reason, and would blame another


@dataclass(frozen=True, eq=False)
class ModelChecks:
    """The checks of one fit.

    `invariance` has the tests that compare the halves of the record, and `halves` the estimates
    from each, by one Gauss-Newton step from those of the whole.
    """

    residuals: ResidualChecks
    invariance: tuple[Verdict, ...]
    halves: tuple[dict[str, float], ...]
    excitation: tuple[Excitation, ...]
    common_factors: tuple[CommonFactor, ...]
    warnings: tuple[str, ...]

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        """Every statistical test."""
        return (*self.residuals.verdicts, *self.invariance)


def residual_checks(model: ArmaxModel, residuals: FloatArray, u: FloatArray) -> ResidualChecks:
    """Test the residuals of the record that the model was fitted to."""
    whitening = len(model.c) + (0 if model.b else len(model.a))
    inputs = dict(zip(model.input_names, u, strict=True))
    return check_residuals(residuals, inputs, fitted=whitening)


def check_model(solution: Solution) -> ModelChecks:
    """Make all the checks."""
    model, structure, record = solution.model, solution.problem.structure, solution.problem.record
    tiny = model.noise_std <= NOISE_FREE * record.scale[0]
    noisy = not (solution.exact or (solution.noise_free and tiny))
    residuals = residual_checks(model, solution.residuals * noisy, solution.u)
    richness = tuple(
        excitation(name, u, structure.na + nb)
        for name, u, nb in zip(model.input_names, solution.u, structure.nb, strict=True)
    )
    factors = common_factors(model, solution.covariance)
    verdicts, halves = _split_record(solution) if noisy else ([], ())
    of_start, share = _of_the_start(solution) if noisy else ([], 0.0)
    failed = [*residuals.advice(), *(each.advice for each in verdicts if each.alarming)]
    warnings = [
        *solution.minimum.doubts,
        *_of_the_roots(solution),
        *_of_the_estimates(solution),
        *(each.advice for each in richness if not each.passed),
        *(each.meaning for each in factors if each.everywhere and not solution.searched),
        *of_start,
        *(failed if share < _START_DOMINATES else ()),
    ]
    return ModelChecks(residuals, tuple(verdicts), halves, richness, factors, tuple(warnings))


def _of_the_roots(solution: Solution) -> list[str]:
    model, found = solution.model, []
    radius = root_radius(model.c)
    # A record of N rows cannot tell a root within about 1/N of the circle from one on it.
    if pressed(np.array(model.c)) or radius > min(_NEAR_CIRCLE, 1 - 1 / len(solution.y)):
        found.append(
            f"C has a root at the unit circle (of size {radius:.6f}), so the errors hardly forget "
            "their start and the standard errors are doubtful. The record may be short or "
            "differenced, or the order too high."
        )
    radius = root_radius(model.a)
    if radius >= 1 - 1e-9:
        found.append(
            f"A has a root of size {radius:.5g}, so the model is not stable: it predicts, but its "
            "simulation drifts away. A trend in the record does this too."
        )
    return found


def _of_the_estimates(solution: Solution) -> list[str]:
    structure, count, found = solution.problem.structure, solution.problem.record.count, []
    names = structure.names(solution.names[1:])
    variances = solution.covariance.diagonal()
    free = [name for name, v in zip(names, variances, strict=True) if v == math.inf]
    if solution.exact:  # another warning says that there is no noise to determine C
        free = [name for name in free if name not in names[structure.c]]
    if free:
        found.append(
            f"The record does not determine {', '.join(free)}: other values fit as well. "
            "Lower the order, or use a richer input."
        )
    if count < _ROWS_A_PARAMETER * len(names):
        found.append(
            f"{count} outputs are few for {len(names)} parameters, so the standard errors and "
            "the tests are rough."
        )
    return found


def _of_the_start(solution: Solution) -> tuple[list[str], float]:
    """Would an estimated initial state, or level, lower the loss or move the estimates by much?

    The number is the share of the loss that the initial state would remove.
    """
    problem, minimum = solution.problem, solution.minimum
    structure, count = problem.structure, problem.record.count
    freed = replace(structure, level=True).with_state()
    if freed == structure or 2 * freed.size > count:
        return [], 0.0
    theta = np.zeros(freed.size)
    given = [*range(structure.size - structure.pulses)]
    given += range(freed.state.start, freed.state.start + structure.pulses)
    theta[given] = minimum.theta
    wider = likelihood(problem.record, freed)
    gradient, curvature, _ = wider.derivatives(theta, wider.errors(theta))

    variance, kept = 2 * minimum.loss / count, structure.coefficients
    errors = np.sqrt(variance * from_information(curvature).matrix().diagonal()[:kept])

    def step(places: list[int]) -> FloatArray:
        found = np.zeros(freed.size)
        found[places] = solve(curvature[np.ix_(places, places)], gradient[places])
        return found

    def matters(less: list[int], more: list[int]) -> float:
        """Return the share of the loss that the further parameters remove, if that counts."""
        added = len(more) - len(less)
        linear = [[k for k in places if k in freed.linear] for places in (less, more)]
        fall = float(gradient @ (step(linear[1]) - step(linear[0]))) / variance
        if not (added and chdtrc(added, fall) < WARNING_LEVEL):
            return 0.0
        moves = (np.abs(step(more) - step(less))[:kept] > errors).any()
        return fall / count if moves or fall / count > _START_MATTERS else 0.0

    with_state = sorted({*given, *range(freed.state.start, freed.size)})
    found = []
    if of_state := matters(given, with_state):
        found.append(
            f"The record does not start at rest, and about {_percent(of_state)} of the loss comes "
            "from that. Estimate the initial state (--initial estimate)."
        )
    if share := matters(with_state, [*range(freed.size)]):
        found.append(
            f"The errors have an offset, and about {_percent(share)} of the loss comes from that. "
            "Estimate the level (--level estimate)."
        )
    return found, of_state


def _split_record(solution: Solution) -> tuple[list[Verdict], tuple[dict[str, float], ...]]:
    """Test time invariance: would the two halves gain by having parameters of their own?"""
    problem, theta = solution.problem, solution.minimum.theta
    structure, record = problem.structure, problem.record
    names = structure.names(solution.names[1:])
    if record.count < max(6 * structure.size, 30):
        return [], ()
    errors = problem.errors(theta)
    middle = int(np.flatnonzero(record.present)[record.count // 2])
    parts = (range(middle), range(middle, len(errors)))
    verdicts, halves = [_steady_noise(errors[record.present] ** 2, middle)], []

    shared = slice(len(names))  # the initial state stays as it is
    slopes = [problem.derivatives(theta, errors, rows=rows) for rows in parts]
    sums = [(each.gradient[shared], each.approximate[shared, shared]) for each in slopes]
    gradient, curvature = sums[0][0] + sums[1][0], sums[0][1] + sums[1][1]
    fall, freedom = -float(gradient @ solve(curvature, gradient)), -from_information(curvature).rank
    for gradient, curvature in sums:
        moved = theta.copy()
        moved[shared] -= (step := solve(curvature, gradient))
        fall += float(gradient @ step)
        freedom += from_information(curvature).rank
        halves.append(dict(zip(names, solution.in_units(moved).tolist(), strict=False)))
    if freedom > 0:
        statistic = max(fall, 0) * record.count / float(errors @ errors)
        verdict = Verdict(
            "time invariance",
            statistic,
            float(chdtrc(freedom, statistic)),
            f"score test of the two halves, χ²({freedom})",
            f"The model for rows 1 to {middle} differs from that for the rest: the process "
            "changes with time, or is not linear.",
        )
        verdicts.insert(0, verdict)
    return verdicts, tuple(halves)


def _steady_noise(squares: FloatArray, middle: int) -> Verdict:
    """Compare the halves' mean squares by their own spread, which needs no normal law."""
    first, second = np.array_split(squares, 2)
    spread = float(squares.std()) * math.sqrt(1 / len(first) + 1 / len(second))
    apart = abs(float(first.mean() - second.mean())) / spread if spread else 0.0
    ratio = math.sqrt(second.mean() / first.mean()) if first.any() else math.inf
    return Verdict(
        "steady noise",
        ratio,
        float(2 * ndtr(-apart)),
        "the residuals' size in the second half over that in the first",
        f"The residuals after row {middle} are {ratio:.2g} times the size of those before, so "
        "the standard errors are rough.",
    )


def _percent(share: float) -> str:
    return f"{100 * share:.{0 if share > 0.1 else 1}f} %"

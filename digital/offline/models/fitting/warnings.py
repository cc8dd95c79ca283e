"""The reasons to doubt a fit, in the order in which a user should read them."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from digital.checks import FloatArray
from digital.offline.diagnostics.residuals import ResidualChecks
from digital.offline.diagnostics.verdict import WARNING_LEVEL
from digital.offline.models.fitting import scatter
from digital.offline.models.fitting.doubts import at_bounds, listed
from digital.offline.models.fitting.other_holds import better_holds
from digital.offline.models.fitting.other_losses import Loss
from digital.offline.models.fitting.profile import Curve
from digital.offline.models.fitting.quality import poorly_fitted
from digital.offline.models.fitting.search import SAME_MINIMUM, Search
from digital.offline.models.fitting.search_doubts import disagreement, search_warnings
from digital.offline.models.fitting.solution import Solution


def of_the_search(
    solution: Solution, search: Search, runaways: list[int], curves: Sequence[Curve]
) -> Iterator[str]:
    """Yield what suggests that this is not the best fit."""
    problem, point = solution.problem, search.best.point
    if not solution.model.stochastic and poorly_fitted(problem, point):
        yield (
            "The model explains less than half of the variance of the measurements. This may "
            "be a local minimum: check the equations, give better starts, or try more starts."
        )
    yield from search_warnings(problem, search, runaways)
    if solution.likely and not search.best.endless:
        yield from disagreement(problem, search, solution.found)
    best = min((each.best for each in curves), key=lambda each: each.value, default=point)
    if best.value < point.value - SAME_MINIMUM - problem.doubt(point):
        pairs = zip(solution.unknowns.names, best.theta[: len(curves)], strict=False)
        yield (
            f"The profiles met a better fit, with a -log L of {best.value:.2f}. Start from it: "
            f"{', '.join(f'{name} = {value:.5g}' for name, value in pairs)}."
        )
    likelihood = solution.one_step.likelihood
    if likelihood.shared.any() and solution.found.rank >= likelihood.count:
        yield (
            "There are no more measurements than parameters, so the noise and the standard errors "
            "are unknown."
        )


def of_the_estimates(
    solution: Solution, search: Search, values: Mapping[str, float], factors: FloatArray
) -> Iterator[str]:
    """Yield what is odd in the estimates. `factors` are as `narrowed` gives them."""
    problem, theta = solution.problem, search.best.point.theta
    if len(narrow := np.flatnonzero(factors < 1)):
        names = listed(solution.unknowns.names[index] for index in narrow)
        yield (
            f"The slopes at the estimates give {names} a standard error that is far too large, so "
            "the one given is from the profile of the likelihood. For intervals, use --profile."
        )
    yield from at_bounds(problem, theta)
    yield from (f"{k} is not a finite number." for k, v in values.items() if not math.isfinite(v))
    if problem.aliased(theta, decay=3):
        yield (
            "The fitted model oscillates with fewer than two rows in a cycle, so other frequencies "
            "may fit as well. Bound the frequency to the range that you know, or sample faster."
        )


def of_the_residuals(
    solution: Solution,
    search: Search,
    checks: Mapping[str, ResidualChecks],
    errors: FloatArray,
    loss: Loss | None,
) -> Iterator[str]:
    """Yield what the residuals say against the model. `errors` are the standard errors."""
    problem, point, rank = solution.one_step, solution.point, solution.found.rank
    yield from scatter.stated_noise(problem, point, rank)
    if problem.doubt(point) >= 1:  # the residuals are the solver's own error
        return
    if not search.best.endless:
        yield from better_holds(solution.problem, search.best.point, errors)
    if loss is None:
        yield from scatter.shared_variance(problem, point, rank)
        yield from scatter.growing_scatter(problem, point, rank)
    for name, each in checks.items():
        for line in each.advice(WARNING_LEVEL / len(checks)):  # more outputs, more chances
            yield f"{name}: {line}"

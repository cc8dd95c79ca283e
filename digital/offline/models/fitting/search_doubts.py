"""What the course of a search says against its result."""

from collections.abc import Iterator

import numpy as np

from digital.offline.models.fitting.descent import descend
from digital.offline.models.fitting.doubts import listed
from digital.offline.models.fitting.problem import Point, Problem
from digital.offline.models.fitting.quality import degenerate, doubtful
from digital.offline.models.fitting.search import SAME_MINIMUM, Search, agreeing
from digital.offline.models.fitting.uncertainty import Uncertainty

_FAR_OUT = 100  # times its start
_AS_GOOD = 2.0  # of -log L
_APART = 6  # standard errors


def ran_off(problem: Problem, point: Point, found: Uncertainty) -> list[int]:
    """Return the unknowns that improved the fit by growing until they lost their effect."""
    unknowns, theta = problem.unknowns, point.theta
    free_to_go = np.isinf(np.where(theta > 0, unknowns.high, unknowns.low))
    far = free_to_go & (np.abs(theta) > _FAR_OUT * unknowns.typical)
    if far.any():
        far &= found.std_errors(np.eye(len(theta))) > 10 * np.abs(theta)

    def made_up_for(index: int) -> bool:
        """Whether it matters, but the others can make up for any value, as in a product."""
        back, matters = point, False
        for value in np.geomspace(abs(theta[index]), unknowns.typical[index], 5)[1:]:
            moved = back.theta.copy()
            moved[index] = np.copysign(value, theta[index])
            start = problem.at(moved.clip(unknowns.low, unknowns.high), slopes=True)
            back = descend(problem, start, enough=1e-3, limit=30, fixed=index).point
            if back.value > point.value + SAME_MINIMUM:
                return False
            matters |= start.value > point.value + _AS_GOOD
        return matters

    return [index for index in np.flatnonzero(far).tolist() if not made_up_for(index)]


def search_warnings(problem: Problem, search: Search, runaways: list[int]) -> Iterator[str]:
    """Yield a sentence if the search did not end at a minimum, or the solver is not exact there."""
    names, theta = problem.unknowns.names, search.best.point.theta
    if search.best.endless:
        yield (
            "The likelihood has no maximum: it grows for ever as a noise shrinks, because the "
            "model can meet a measurement exactly, as a free initial value meets the first. Give "
            "the states an initial_std, or the noise a min."
        )
    elif runaways:
        gone = listed(f"{names[index]} ran off to {theta[index]:.2g}" for index in runaways)
        yield (
            f"The search did not converge: {gone}, and any larger size fits as well. Give a start "
            "of the right size, or a max. If the data do favour that limit, simplify the model."
        )
    elif not search.best.converged:
        yield (
            "The search did not converge, so these are only the best values found. Give better "
            "starts or bounds, or try more starts."
        )
    if search.discrepancy:
        size = f"{search.discrepancy:.2g}" if search.discrepancy < 1e6 else "many"
        yield (
            f"A finer solution of the equations could move the estimates by {size} standard "
            "errors. The model magnifies the solver's error, as a chaotic or unstable one does, "
            "or has an event that is too brief. Fit shorter experiments, or widen the event."
        )


def disagreement(problem: Problem, search: Search, found: Uncertainty) -> Iterator[str]:
    """Yield a sentence if the starts ended so differently that the best may not be the best."""
    point, names = search.best.point, problem.unknowns.names
    ended = [each for each in search.rough if not (each.point.failure or each.endless)]
    if len(ended) < 2 or problem.doubt(point) > 1:
        return
    errors = found.std_errors(np.eye(len(names)))
    for rival in sorted(ended, key=lambda each: each.point.value):
        # A value of the other sign is the same model if only its square matters.
        apart = np.nan_to_num(np.abs(np.abs(rival.point.theta) - np.abs(point.theta)) / errors)
        as_good = rival.converged and rival.point.value < point.value + _AS_GOOD
        if as_good and apart.max() > _APART and np.isfinite(errors).all():
            there = (f"{names[i]} = {rival.point.theta[i]:.4g}" for i in np.flatnonzero(apart > 3))
            yield (
                f"The starts disagree: another fits nearly as well with {listed(there)}. The "
                "standard errors do not cover it. Rule one out with a min or a max."
            )
            return
    lowest = min(each.point.value for each in ended)
    agreed = agreeing(ended, lowest)
    others = [each for each in ended if each.point.value >= lowest + SAME_MINIMUM]
    if degenerate(problem, point):
        unsure = agreed < len(others) or agreed == 1
    else:
        # Searches that plainly failed say nothing against a fit that looks right.
        rivals = any(not doubtful(problem, each) for each in others)
        unsure = agreed == 1 and (rivals or doubtful(problem, search.best))
    if unsure:
        yield (
            f"The starts disagree: {agreed} of {len(search.rough)} reached this fit, and the next "
            f"best has a -log L of {min(each.point.value for each in others):.2f}. A better one "
            f"may exist: try --starts {max(50, 4 * len(search.rough))}, or give closer bounds."
        )

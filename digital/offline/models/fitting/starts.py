"""Search from the given start, and from others when that is asked for or seems wise."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from digital.checks import FloatArray
from digital.language.mistakes import ModelError
from digital.offline.models.fitting.descent import Descent, descend
from digital.offline.models.fitting.problem import COARSE, FINE, Point, Problem

_AUTOMATIC_STARTS = 12
_AUTOMATIC_WORK = 400_000  # evaluations of the equations, about two seconds
_SAME_MINIMUM = 0.05  # of -log L
_CANDIDATES = 6
_SHARES = (0.1, 0.2, 0.35, 0.6)
_FACTORS = (0.1, 0.01, 1e-3, 1e-5, 10, 100)
_ROUGHLY = 1e-3


class Search(NamedTuple):
    """The best descent, and -log L at the end of each that was made, in order."""

    best: Descent
    minima: list[float]


def search(
    problem: Problem, starts: int | None, seed: int, progress: Callable[[float], None]
) -> Search:
    """Descend from `starts` points, or if that is None, from more until the fit looks right."""
    # An alias fits even rows as well as the true frequency does, and a long step may land on one.
    problem.bar_aliases = not problem.aliased(problem.unknowns.start)
    first = best = _rough_descent(problem, problem.unknowns.start)
    minima, spent = [best.point.value], problem.predictor.work
    others = _other_starts(problem, first.point, seed)
    most = (starts or _AUTOMATIC_STARTS) if len(first.point.theta) else 1
    while len(minima) < most:
        progress(len(minima) / most)
        if starts is None:
            found = sum(abs(value - best.point.value) < _SAME_MINIMUM for value in minima)
            found = len(minima) if best.endless else found
            tired = problem.predictor.work - spent > _AUTOMATIC_WORK
            sound = best.converged and not problem.model.stochastic
            enough = 2 if sound and not poorly_fitted(problem, best.point) else 4
            if tired or found >= enough or not _doubtful(problem, best):
                break
        other = _rough_descent(problem, next(others))
        minima.append(other.point.value)
        if _standing(other, _SAME_MINIMUM) < _standing(best, 0):
            best = other
    problem.bar_aliases = False
    point = best.point if best.point.failure else problem.tune(best.point.theta, FINE)
    if point.failure:
        also = " So it is at each other start that was tried." if len(minima) > 1 else ""
        raise ModelError(
            f"the model cannot be solved at its starting values: {point.failure}.{also} Check the "
            "equations, and give starts of the right size."
        )
    if best.endless:
        return Search(best._replace(point=point), minima)
    last = descend(problem, point)
    return Search(last._replace(iterations=best.iterations + last.iterations), minima)


def _standing(descent: Descent, handicap: float) -> tuple[bool, bool, float]:
    """A true minimum comes before any value on the way down to minus infinity."""
    return bool(descent.point.failure), descent.endless, descent.point.value + handicap


def _rough_descent(problem: Problem, theta: FloatArray) -> Descent:
    return descend(problem, problem.tune(theta, COARSE), enough=_ROUGHLY, limit=100)


def poorly_fitted(problem: Problem, point: Point) -> bool:
    """Whether the errors follow a pattern, and hold most of the outputs' variance."""
    squares = lagged = variance = 0.0
    for index in np.flatnonzero(problem.likelihood.seen.sum(axis=0) >= 8):
        rows = problem.likelihood.seen[:, index]
        std, y = point.errors.std[rows, index], problem.measured[rows, index]
        e, swings = point.errors.raw[rows, index] / std, (y - y.mean()) / std
        squares += e @ e
        lagged += e[1:] @ e[:-1]
        variance += swings @ swings
    return bool(squares > 0.5 * variance > 0 and lagged > 0.4 * squares)


def _doubtful(problem: Problem, descent: Descent) -> bool:
    """Whether the search failed, or left a pattern in the errors that is large beside the data."""
    if not descent.converged:
        return True
    errors, seen = descent.point.errors, problem.likelihood.seen
    for output in np.flatnonzero(seen.sum(axis=0) > 2):
        rows = seen[:, output]
        e, y = errors.raw[rows, output], problem.measured[rows, output]
        unexplained = e @ e / (len(y) * y.var()) if y.var() else 0.0
        if problem.model.stochastic:
            z = e / errors.std[rows, output]
            limit = max(0.1, 2.5 / math.sqrt(len(z)))
            if len(problem.steps) == problem.steps[-1] == 1 and abs(z[1:] @ z[:-1]) > limit * z @ z:
                return True
        elif unexplained > 0.5 or (unexplained > 0.01 and e[1:] @ e[:-1] > 0.4 * e @ e):
            return True
    return False


def _other_starts(problem: Problem, first: Point, seed: int) -> Iterator[FloatArray]:
    unknowns, random = problem.unknowns, np.random.default_rng(seed)
    if not problem.model.stochastic:
        yield _grown(problem)
    if first.failure:
        # A blow-up most often comes of rates that are all too large.
        scaled = ((unknowns.start * f).clip(unknowns.low, unknowns.high) for f in _FACTORS)
        solvable = (theta for theta in scaled if not problem.tune(theta, COARSE).failure)
        yield from itertools.islice(solvable, 1)
    centre = np.where(unknowns.start, unknowns.start, first.theta)
    width = unknowns.high - unknowns.low
    boxed = np.isfinite(width) & ((unknowns.start == 0) | (width < 30 * np.abs(centre)))
    while True:
        shape = (_CANDIDATES, len(centre))
        nearby = centre * np.exp(random.normal(0, random.uniform(0.5, 2), shape))
        nearby += (centre == 0) * unknowns.typical * random.normal(size=shape)
        inside = np.where(boxed, unknowns.low, 0) + np.where(boxed, width, 0) * random.random(shape)
        drawn = np.where(boxed, inside, nearby)
        outside = (drawn <= unknowns.low) | (drawn >= unknowns.high)
        between = centre + random.random(shape) * (drawn.clip(unknowns.low, unknowns.high) - centre)
        points: list[Point] = [
            problem.tune(theta, COARSE) for theta in np.where(outside, between, drawn)
        ]
        yield min(points, key=lambda point: point.value).theta


def _grown(problem: Problem) -> FloatArray:
    """Fit ever more of the record. A wrong period or a blow-up does no harm in a short part."""
    theta = problem.unknowns.start
    for share in _SHARES:
        part = Problem(problem.model, [run.first(share) for run in problem.runs], problem.unknowns)
        part.bar_aliases = problem.bar_aliases
        if part.likelihood.count >= 1.5 * len(theta):
            theta = descend(part, part.tune(theta, COARSE), enough=0.01, limit=15).point.theta
            problem.predictor.work += part.predictor.work
    return theta

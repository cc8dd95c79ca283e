"""The profile of the likelihood: its best value when one unknown is held and the others adjust.

A rise of -log L is counted as a *distance*, in standard errors. Where the size of the noise is
estimated, it is Bates and Watts's profile t, which in a linear model has Student's distribution.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from digital.checks import FloatArray
from digital.offline.models.fitting.descent import descend
from digital.offline.models.fitting.problem import FINE, Point, Problem
from digital.offline.models.fitting.uncertainty import Uncertainty

_MOST_POINTS = 40
_ROUGH = 1e-6
_ENDLESS = 1e6  # times an unknown's size


class Side(NamedTuple):
    """The points that were made on one side of the estimate, and the value at which it ends.

    Unless it `crossed` the distance sought, that is a bound or infinite, or NaN if it was given up.
    """

    end: float
    points: list[Point]
    crossed: bool = False


class Profile:
    """The profiles around `point`, a minimum of the problem.

    Their ends are found to the share `close` of the distance.
    """

    def __init__(
        self, problem: Problem, point: Point, found: Uncertainty, close: float = 0.005
    ) -> None:
        self._problem, self._point, self._found, self._close = problem, point, found, close
        self._errors = found.std_errors(np.eye(len(point.theta)))
        self._count, noises = problem.likelihood.count, bool(problem.unknowns.noises.any())
        shared = bool(problem.likelihood.shared.any())
        self._freedom = max(self._count - found.rank + (noises and not shared), 1)
        self._estimated = shared or noises

    @property
    def work(self) -> int:
        """The evaluations of the equations so far."""
        return self._problem.predictor.work

    def quantile(self, confidence: float) -> float:
        """Return the distance at which an interval of this level ends."""
        tail = (1 - confidence) / 2
        return -float(stdtrit(self._freedom, tail) if self._estimated else ndtri(tail))

    def distance(self, other: Point) -> float:
        """Return how many standard errors away `other` is, as the rise of the loss tells it."""
        rise = max(other.value - self._point.value, 0.0)
        if self._estimated:
            return math.sqrt(self._freedom * np.expm1(2 * rise / self._count))
        return math.sqrt(2 * rise)

    def rise_at(self, distance: float) -> float:
        """Return the rise of -log L that counts as this distance."""
        if self._estimated:
            return self._count / 2 * math.log1p(distance**2 / self._freedom)
        return distance**2 / 2

    def interval(self, index: int, confidence: float, most_work: float) -> tuple[Side, Side]:
        """Return both sides of an unknown's interval."""
        target = self.quantile(confidence)
        below, above = (self.side(index, way, target, most_work / 2) for way in (-1, 1))
        if self._problem.unknowns.noises[index] and above.crossed:
            # The likelihood finds a noise too small, by the share of the data that the fit took.
            wider = above.end * math.sqrt(self._count / self._freedom)
            above = above._replace(end=min(wider, self._problem.unknowns.high[index]))
        return below, above

    def side(
        self, index: int, way: int, target: float, most_work: float, within: float = math.inf
    ) -> Side:
        """Follow the profile up (1) or down (-1) to the distance `target`, or for `within`."""
        unknowns, estimate = self._problem.unknowns, self._point.theta[index]
        bound = (unknowns.high if way > 0 else unknowns.low)[index]
        size = max(abs(estimate), 0 if unknowns.decades[index] else unknowns.typical[index])
        room = min(abs(bound - estimate), within, _ENDLESS * size)
        error = self._errors[index] if 0 < self._errors[index] < math.inf else size
        if self._problem.doubt(self._point) > 0.1:  # an exact fit, whose loss is only rounding
            return Side(
                estimate + way * min(target * self._errors[index], abs(bound - estimate)), []
            )
        points: list[Point] = []
        inside, spent = [self._point], self.work
        near, beyond = (
            (0.0, 0.0),
            None,
        )  # offsets with their distances, short of the end and past it
        offset = room if within < math.inf else min(0.5 * target * error, size, room / 2)
        while room > near[0] + 1e-6 * min(room, size):
            if len(points) >= _MOST_POINTS or self.work - spent > most_work:
                return Side(math.nan, points)
            points.append(self._best_at(index, estimate + way * offset, inside))
            distance, last = self.distance(points[-1]), near
            if abs(distance - target) < self._close * target:
                return Side(estimate + way * offset * target / distance, points, crossed=True)
            if distance < target:
                inside.append(points[-1])
                near, beyond = (offset, distance), beyond if beyond and beyond[0] > offset else None
            elif beyond and offset == beyond[0]:  # the profile jumps, or the model fails, there
                return Side(estimate + way * offset, points, not points[-1].failure)
            else:
                beyond = (offset, distance)
            offset = (
                _between(near, beyond, target) if beyond else _further(last, near, target, room)
            )
        limit = bound if abs(bound - estimate) <= room else way * math.inf
        return Side(float(limit), points)

    def _best_at(self, index: int, value: float, path: list[Point]) -> Point:
        """Search from where the points on `path` lead."""
        problem, last = self._problem, path[-1].theta
        if len(path) > 1:
            before = path[-2].theta
        else:
            following = np.nan_to_num(self._found.root @ self._found.root[index])
            before = last - following * (value - last[index]) / (following[index] or math.inf)
        share = (value - last[index]) / ((last - before)[index] or math.inf)
        guesses = [last + share * (last - before), last.copy()]
        if len(path) > 1 and value * last[index] > 0 < last[index] * before[index]:
            # A valley in which a product or a ratio stays the same is straight in the logarithms.
            power = np.log(value / last[index]) / np.log(last[index] / before[index])
            guesses.append(np.where(last * before > 0, last * np.abs(last / before) ** power, last))
        for theta in guesses:
            theta[index] = value
        thetas = [each.clip(problem.unknowns.low, problem.unknowns.high) for each in guesses]
        theta = min(thetas, key=lambda each: problem.at(each).value)
        start, decades = problem.at(theta, slopes=True), problem.unknowns.decades
        found = descend(
            problem, start, enough=self._close / 2, limit=40, fixed=index, logarithmic=decades
        )
        return found.point


def _between(near: tuple[float, float], beyond: tuple[float, float], target: float) -> float:
    """Return the next offset in a bracket. A narrow one has its far end made again, from nearby."""
    width = beyond[0] - near[0]
    if width < 0.005 * beyond[0]:
        return beyond[0]
    share = (target - near[1]) / (beyond[1] - near[1])
    return near[0] + width * (min(max(share, 0.05), 0.95) if beyond[1] < 3 * target else 0.3)


def _further(
    last: tuple[float, float], near: tuple[float, float], target: float, room: float
) -> float:
    """Return the next offset along the secant, without leaping to the end of the room."""
    rise = near[1] - last[1]
    levelled = rise < 0.02 * target
    along = (near[0] - last[0]) * (target - near[1]) / rise if rise > 0 else math.inf
    step = min(along, (9 if levelled else 2) * near[0])
    return near[0] + min(step, (0.99 if levelled else 0.8) * (room - near[0]))


def quickly(problem: Problem, point: Point) -> tuple[Problem, Point]:
    """Return both with a rougher solver, if that leaves -log L as it is."""
    if problem.predictor.accuracy < FINE or problem.predictor.sharp:
        return problem, point
    rough = problem.one_step_ahead()
    there = rough.tune(point.theta, _ROUGH)
    same = abs(there.value - point.value) + rough.doubt(there) < 0.002
    return (rough, there) if same else (problem, point)


class Curve(NamedTuple):
    """An interval, the values that were tried, the rise of -log L at each, and the lowest point.

    `level` is the rise at which the interval ends.
    """

    low: float
    high: float
    values: FloatArray
    rises: FloatArray
    best: Point
    level: float
    work: int


def curve(
    problem: Problem, point: Point, found: Uncertainty, index: int, confidence: float, work: float
) -> Curve:
    """Return an unknown's interval, and the points that were made on the way to its ends."""
    problem, point = quickly(problem, point)
    spent = problem.predictor.work
    profile = Profile(problem, point, found)
    below, above = profile.interval(index, confidence, work)
    points = [each for each in (*below.points, point, *above.points) if not each.failure]
    lowest = {each.theta[index]: each.value for each in sorted(points, key=lambda p: -p.value)}
    values, losses = np.array(sorted(lowest.items())).T
    best = min(points, key=lambda each: each.value)
    level, spent = profile.rise_at(profile.quantile(confidence)), profile.work - spent
    ends = float(below.end), float(above.end)
    return Curve(*ends, values, losses - point.value, best, level, spent)

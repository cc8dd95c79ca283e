"""Levenberg and Marquardt's method in a trust region, within bounds.

On a sum of squares its steps are Gauss-Newton's, and on a Kalman likelihood Fisher's scoring. The
region is measured in relative changes, so a parameter with little effect cannot run away. A step
stops short of a bound, because on it a parameter can lose its effect for good. An unknown on
a logarithmic scale can cross decades in a few steps, and follow a valley in which a product stays.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeqrf

from digital.checks import FloatArray
from digital.offline.models.fitting.problem import Point, Problem

MOST_ITERATIONS = 200
_NEGLIGIBLE = 1e-9  # of -log L: a step of 4e-5 standard errors
_SLIGHT = 0.01
_SINGULAR = 1e-9
_LEAP = 5.0  # of a logarithm, in one step


class Descent(NamedTuple):
    """Where a search ended. `endless` says that the likelihood grows without limit from there."""

    point: Point
    converged: bool
    iterations: int = 0
    endless: bool = False


def descend(
    problem: Problem,
    point: Point,
    *,
    enough: float = _NEGLIGIBLE,
    limit: int = MOST_ITERATIONS,
    fixed: int = -1,
    logarithmic: NDArray[np.bool_] | bool = False,
) -> Descent:
    """Search from `point` until less than `enough` can be gained.

    The unknown `fixed` stays, and those marked `logarithmic` move by factors while above zero.
    """
    free = np.arange(len(point.theta)) != fixed
    if point.failure or not free.any():
        return Descent(point, not point.failure)
    radius, short = 1.0, np.full(len(point.theta), 0.1)
    held, held_at = np.zeros(len(point.theta), bool), math.inf
    first = point
    for iteration in range(limit):
        if problem.collapsing(first, point):
            return Descent(point, False, iteration, endless=True)
        if not (free & ~held).any():
            return Descent(point, True, iteration)
        local = _LocalModel(problem, point, free & ~held, logarithmic & (point.theta > 0))
        if not local.usable:
            return Descent(point, False, iteration)
        floor = enough + problem.doubt(point)
        full = local.full_step
        gain = local.gain(full)
        if gain <= floor:
            if held.any() and point.value < held_at - _SLIGHT:
                held[:] = False  # the rest have moved, and the corners may have too
                continue
            if gain <= enough and not local.lands(full):
                return Descent(point, True, iteration)
            last = problem.at(local.moved(full), slopes=True)
            if last.value >= point.value - _SLIGHT:
                return Descent(
                    last if last.value <= point.value + floor else point, True, iteration
                )
            point = last
            continue

        step = local.step(radius, short)
        while local.gain(step) < min(10 * floor, gain / 4) and radius < 1e30:
            radius *= 10
            step = local.step(radius, short)
        while True:
            expected, length = local.gain(step), float(np.linalg.norm(step))
            trial = problem.at(local.moved(step), slopes=True)
            ratio = (point.value - trial.value) / expected if expected > 0 else -1.0
            if ratio < 0.25:
                radius = length / (2 if ratio > 0 else 4)
            elif ratio > 0.7:
                radius = max(radius, 2.5 * length)
            if ratio > 1e-4 or expected <= floor or radius < 1e-14:
                break
            step = local.step(radius, short)
        if ratio > 1e-4 and expected > min(floor, gain / 8):
            short = np.where(local.presses(step, short), np.maximum(short / 5, 1e-3), 0.1)
            point = trial
            if ratio > 1.3 and expected < 0.5 and not local.presses(step, short).any():
                # The loss is flatter than its model, and plain steps would creep.
                longer = (step / max(2 - ratio, 0.1)).clip(0.9 * local.low, 0.9 * local.high)
                further = problem.at(local.moved(longer), slopes=True)
                point = further if further.value < trial.value else trial
            continue

        better, corners = _probe(problem, point, local, floor)
        if not corners.any() and better is point:
            return Descent(point, gain < _SLIGHT + 100 * floor, iteration)
        point, held, held_at, radius = better, held | corners, better.value, 1.0
    return Descent(point, False, limit)


def _probe(
    problem: Problem, point: Point, local: "_LocalModel", floor: float
) -> tuple[Point, NDArray[np.bool_]]:
    """Try each unknown alone where the local model has failed.

    Return the best point, and which unknowns sit in a corner of the loss, as a delay does at a
    whole number of samples.
    """
    best, corners = point, np.zeros(len(point.theta), bool)
    for index, step in zip(np.flatnonzero(local.free), local.lone_steps(), strict=True):
        if local.gain(step) <= floor:
            continue
        for share in (1, 0.1, 0.01, 0.001):
            trial = problem.at(local.moved(share * step), slopes=True)
            if trial.value < point.value - floor:
                best = min(best, trial, key=lambda each: each.value)
                break
        else:
            corners[index] = not trial.failure
    return best, corners


class _LocalModel:
    """‖r + R δ‖²/2, where δ is the change of the `free` unknowns in units of their sizes.

    For those marked in `logs`, it is the change of the logarithm.
    """

    def __init__(
        self, problem: Problem, point: Point, free: NDArray[np.bool_], logs: NDArray[np.bool_]
    ) -> None:
        z, J = problem.linearised(point)
        self.theta, self.free, self.sizes = (
            point.theta,
            free,
            np.where(logs, point.theta, problem.sizes)[free],
        )
        self.bounds = problem.unknowns.low, problem.unknowns.high
        self.low, self.high = ((each - point.theta)[free] / self.sizes for each in self.bounds)
        self.logs = np.flatnonzero(logs[free])
        if len(self.logs):
            low, high = (
                np.log(each[logs & free] / point.theta[logs & free]) for each in self.bounds
            )
            self.low[self.logs], self.high[self.logs] = low, high
        system = np.column_stack([J[:, free] * self.sizes, z])
        self.usable = bool(np.abs(system).max() < 1e150)
        if self.usable:
            triangle = np.triu(dgeqrf(system)[0][: system.shape[1]])
            self.R, self.r = triangle[:, :-1], triangle[:, -1]

    def gain(self, step: FloatArray) -> float:
        change = self.R @ step
        return float(-change @ (self.r + change / 2))

    def moved(self, step: FloatArray) -> FloatArray:
        theta = self.theta.copy()
        values = theta[self.free] + step * self.sizes
        if len(self.logs):
            values[self.logs] = self.sizes[self.logs] * np.exp(step[self.logs].clip(-_LEAP, _LEAP))
        for bound, reach in zip(self.bounds, (self.low, self.high), strict=True):
            if (there := step == reach).any():
                values[there] = bound[self.free][there]
        theta[self.free] = values
        return theta.clip(*self.bounds)

    def lands(self, step: FloatArray) -> bool:
        return bool((((step == self.low) | (step == self.high)) & (step != 0)).any())

    def presses(self, step: FloatArray, short: FloatArray) -> NDArray[np.bool_]:
        share = 0.999 * (1 - short[self.free])
        pressing = np.zeros(len(self.theta), bool)
        pressing[self.free] = (step <= share * self.low) | (step >= share * self.high)
        return pressing

    @cached_property
    def full_step(self) -> FloatArray:
        """The minimum within the bounds, leaving alone whatever is not determined."""
        norms = _lengths(self.R)
        damping = _SINGULAR * np.where(norms > 0, norms, 1.0)
        return self._solve(damping, self.low, self.high)

    def step(self, radius: float, short: FloatArray) -> FloatArray:
        """The minimum within about `radius`, leaving the share `short` of the way to a bound."""
        share = 1 - short[self.free]
        low, high = share * self.low, share * self.high
        step = self.full_step
        if np.linalg.norm(step) <= radius and (low <= step).all() and (step <= high).all():
            return step
        # An unknown that a bound is about to stop takes no part in the length of the step.
        slope = self.R.T @ self.r
        loose = np.where(slope > 0, -low, high) > 0.01 * radius
        damping = max(_damping(self.R[:, loose], self.r, radius), _SINGULAR * np.abs(self.R).min())
        for _ in range(200):
            step = self._solve(np.full(len(low), damping or 1e-150), low, high)
            if np.linalg.norm(step) <= 1.5 * radius:
                break
            damping = max(2 * damping, _SINGULAR * np.abs(self.R).max())
        return step

    def lone_steps(self) -> FloatArray:
        """A row for each unknown: its best step if it moves alone."""
        steps = -(self.R.T @ self.r) / (self.R**2).sum(axis=0).clip(1e-300)
        return np.diag(steps.clip(-1, 1).clip(0.9 * self.low, 0.9 * self.high))

    def _solve(self, damping: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
        matrix = np.concatenate([self.R, np.diag(damping)])
        target, norms = np.concatenate([-self.r, 0 * damping]), _lengths(matrix)
        step: FloatArray = np.linalg.lstsq(matrix / norms, target)[0] / norms
        if (low <= step).all() and (step <= high).all():
            return step
        # Most often the bounds that the free step breaks are just those that hold at the minimum.
        pinned, guess = (step < low) | (step > high), step.clip(low, high)
        rest = target - matrix[:, pinned] @ guess[pinned]
        guess[~pinned] = np.linalg.lstsq((matrix / norms)[:, ~pinned], rest)[0] / norms[~pinned]
        outward = (target - matrix @ guess) @ matrix * (step - guess)
        if (low <= guess).all() and (guess <= high).all() and (outward[pinned] >= 0).all():
            return guess
        from scipy.optimize import lsq_linear

        found = lsq_linear(matrix / norms, target, (low * norms, high * norms), "bvls", tol=1e-13)
        inside = (found.x / norms).clip(low, high)
        return np.where(found.active_mask < 0, low, np.where(found.active_mask > 0, high, inside))


def _lengths(columns: FloatArray) -> FloatArray:
    return np.asarray(np.sqrt((columns * columns).sum(axis=0)))


def _damping(R: FloatArray, r: FloatArray, radius: float) -> float:
    """Return √λ for which the step is about `radius` long, by Hebden's iteration."""
    U, singular, _ = np.linalg.svd(R, full_matrices=False)
    pull = singular * (U.T @ r)
    if not pull.any():
        return 0.0
    damping = (1e-3 * _SINGULAR * singular[0]) ** 2
    for _ in range(50):
        step = pull / (singular**2 + damping)
        length = math.sqrt(step @ step)
        if not length > 1.1 * radius:
            break
        damping += (length / radius - 1) * length**2 / (step @ (step / (singular**2 + damping)))
    return math.sqrt(damping)

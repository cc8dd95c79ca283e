"""Levenberg-Marquardt steps in F, C, D and the dead time, with all else solved for."""

import math
from collections.abc import Callable

import numpy as np

from digital.checks import FloatArray
from digital.linear.continuous import monic
from digital.linear.covariance import solve
from digital.linear.difference_equation import monic_roots
from digital.linear.stability import inside
from digital.offline.armax.loss.form import Form
from digital.offline.armax.loss.transfer import Guess, Point, Transfer, b_slopes, moved

_GROWTH = 3.0  # a filter that is run over the record may grow by e to this power
_ROUGH = 0.1
_DAMPINGS = (0.0, 1e-4, 1e-2, 0.3, 5.0, 100.0)


def jacobian(problem: Transfer, point: Point, *, rough: bool = False) -> FloatArray:
    """Return the errors' derivatives by F, C, D, any dead time, and then B's own parameters."""
    slopes = problem.slopes(point)
    if point.form.shape == "free":
        return np.vstack([slopes, -point.taps])
    result: FloatArray = -np.vstack(b_slopes(point, rough=rough)) @ point.taps
    result[: len(slopes)] += slopes
    return result


def admissible(problem: Transfer, form: Form, guess: Guess) -> Guess:
    """Return the nearest guess whose filters can be run over the record."""
    rows = len(problem.y)
    radii = (math.inf if form.shared else 1 + _GROWTH / rows, 1 - 0.1 / rows, 1 + _GROWTH / rows)
    found = [
        each if len(each) == 1 or radius == math.inf else _pulled_in(each, radius)
        for each, radius in zip(guess[:3], radii, strict=True)
    ]
    return Guess(found[0], found[1], found[2], guess.dead_time)


def descend(
    problem: Transfer,
    point: Point,
    score: Callable[[Point], float],
    *,
    wanted: float = math.inf,
    tolerance: float = _ROUGH,
    iterations: int = 25,
) -> tuple[list[Point], bool]:
    """Lower `score`, which is -2 log L and a constant. Return the path, and whether it settled.

    A descent that shows no hope of reaching `wanted` is given up.
    """
    path, value, damping = [point], score(point), 0
    form = point.form
    count = form.order + form.nc + form.nd + (form.shape == "lags")
    for iteration in range(iterations if count else 0):
        slopes = jacobian(problem, point, rough=tolerance == _ROUGH)
        matrix, gradient = slopes @ slopes.T, slopes @ point.errors
        if not (np.isfinite(matrix.trace()) and point.squares):
            return path, not point.squares
        through = solve(matrix[count:, count:], matrix[count:, :count])
        matrix = matrix[:count, :count] - matrix[:count, count:] @ through
        gradient = gradient[:count]
        step = solve(matrix, gradient)
        share = min(float(gradient @ step) / point.squares, 1 - 1e-12)
        hope = -point.count * math.log1p(-share)
        if hope < tolerance:
            return path, True
        if value - (4 if iteration < 4 else 2) * hope - (3 if iteration else 20) > wanted:
            return path, False
        for damping in range(max(damping - 1, 0), len(_DAMPINGS)):  # noqa: B020
            if damping:
                extra = np.diag(_DAMPINGS[damping] * np.abs(matrix.diagonal()))
                step = solve(matrix + extra, gradient) * (0.5 if damping < 3 else 1)
            guess = moved(form, point.guess, -step)
            if guess.dead_time < len(problem.y):
                trial = problem.at(form, admissible(problem, form, guess))
                if (fall := value - score(trial)) > 0:
                    break
        else:
            return path, True
        point, value = trial, value - fall
        path.append(point)
        if iteration > 1 and (fall < tolerance / 2 or value - 15 * fall > wanted):
            return path, fall < tolerance
    return path, not count


def _pulled_in(polynomial: FloatArray, radius: float) -> FloatArray:
    if not math.isfinite(polynomial.sum()) or (
        len(polynomial) > 3 and inside(polynomial[1:], radius)
    ):
        return polynomial
    roots = monic_roots(polynomial)
    if (sizes := np.abs(roots)).max() <= radius:
        return polynomial
    return monic(roots * radius / np.maximum(sizes, radius))

"""Minimise V1 or a user's loss, starting from the maximum of the likelihood.

The search runs in units of that fit's standard errors. A direction that leaves the errors as they
are, such as a common factor on all the noises, keeps its maximum-likelihood value.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import TypeAlias

import numpy as np

from digital.checks import DataError, FloatArray
from digital.language.mistakes import quoted
from digital.offline.models.fitting.descent import Descent
from digital.offline.models.fitting.problem import Point, Problem
from digital.offline.models.fitting.uncertainty import (
    Uncertainty,
    block_of_rows,
    curvature,
    sandwich,
)

Loss: TypeAlias = Callable[[FloatArray], float]
_FELT = 1e-3  # of the information along a direction, that lies in the errors themselves


class Determinant:
    """V1 = det(Σ εεᵀ)/N (Källström, Essebo and Åström, eq. 3.4, 3.9 and 3.10).

    Calling it gives N/2 log V1, which is -log L for errors of one unknown covariance, but for a
    constant. Only rows that have every output count.
    """

    def __init__(self, problem: Problem) -> None:
        self._outputs = problem.likelihood.seen.any(axis=0)
        seen = problem.likelihood.seen[:, self._outputs]
        self._rows, self._horizons = seen.all(axis=1), len(problem.steps)
        self.left_out = int((seen.any(axis=1) & ~self._rows).sum()) // self._horizons
        self._origins = self._rows.sum() / self._horizons
        if self._origins <= self._outputs.sum():
            raise DataError("V1 needs rows in which every output is measured. Use V2.")

    def __call__(self, errors: FloatArray) -> float:
        complete = errors[self._rows][:, self._outputs]
        logarithm = np.linalg.slogdet(complete.T @ complete / self._horizons).logabsdet
        return float(self._origins / 2 * (logarithm - math.log(self._origins)))

    def v1(self, value: float) -> float:
        """Return V1 from what a call gave."""
        return float(np.exp(2 * value / self._origins))


def value_of(loss: Loss, point: Point) -> float:
    """Return the loss at `point`, or infinity where the model has no solution."""
    if point.failure:
        return math.inf
    value = loss(point.errors.raw.copy())
    if not isinstance(value, Real) and np.size(value) != 1:
        raise DataError(f"the loss must return one number, not {quoted(value)}")
    number = float(np.asarray(value, dtype=np.float64).item())
    return number if math.isfinite(number) else math.inf


def minimise(
    problem: Problem, start: Point, found: Uncertainty, loss: Loss
) -> tuple[Descent, Uncertainty]:
    """Return the minimum of `loss` near `start`, and the uncertainty of that estimate."""
    from scipy.optimize import minimize

    if math.isinf(value_of(loss, start)):
        raise DataError(
            "the loss is not a finite number at the maximum of the likelihood. The errors have NaN "
            "where there is no measurement, so add them up with np.nansum."
        )
    if not np.isfinite(found.root).all():
        raise DataError("this loss needs more measurements than parameters")
    likelihood, low, high = problem.likelihood, problem.unknowns.low, problem.unknowns.high
    effect = problem.slopes(start).raw[likelihood.seen] / likelihood.std(start.errors)[:, None]
    felt, axes = np.linalg.eigh((effect @ found.root).T @ (effect @ found.root))
    moving = felt > _FELT * felt.max(initial=0)
    found = replace(found, root=found.root @ axes, inverse=axes.T @ found.inverse)
    if not moving.any():
        return Descent(start, True), found
    steps = found.root[:, moving]

    def value(theta: FloatArray) -> float:
        return value_of(loss, problem.at(theta.clip(low, high)))

    base = value(start.theta)
    unit = max(abs(value(start.theta + s) + value(start.theta - s) - 2 * base) for s in steps.T)
    unit = unit if 0 < unit < math.inf else 1.0

    def scaled(x: FloatArray) -> float:
        theta = start.theta + steps @ x
        outside = (theta - theta.clip(low, high)) / found.scales
        return min((value(theta) - base) / unit + float(outside @ outside), 1e100)

    count = steps.shape[1]
    smooth = minimize(scaled, np.zeros(count), method="BFGS", options={"eps": 1e-5, "gtol": 1e-4})
    result = smooth
    if not smooth.success:  # a loss with corners, such as a sum of absolute values
        simplex = smooth.x + 0.3 * np.vstack([np.zeros(count), np.eye(count)])
        result = minimize(
            scaled,
            smooth.x,
            method="Nelder-Mead",
            options={
                "initial_simplex": simplex,
                "xatol": 1e-3,
                "fatol": 1e-6,
                "adaptive": count > 2,
            },
        )
    point = problem.at((start.theta + steps @ result.x).clip(low, high), slopes=True)
    covariance = np.eye(len(moving))
    covariance[np.ix_(moving, moving)] = _covariance(problem, point, loss, steps)
    descent = Descent(point, bool(result.success), int(smooth.nit))
    if not np.isfinite(covariance).all():
        return descent, replace(found, root=np.nan * found.root, inverse=np.nan * found.inverse)
    return descent, found.reshaped(covariance)


def _covariance(problem: Problem, point: Point, loss: Loss, steps: FloatArray) -> FloatArray:
    """Return the covariance along `steps`, with the errors taken as linear in the unknowns."""
    errors, slopes = point.errors.raw, np.nan_to_num(problem.slopes(point).raw) @ steps
    blocks = block_of_rows(problem)
    edges = np.searchsorted(blocks, np.arange(blocks[-1] + 2))

    def moved(change: FloatArray, rows: slice = slice(None)) -> float:
        changed = errors.copy()
        changed[rows] += slopes[rows] @ change
        return float(np.asarray(loss(changed)).item())

    axes = np.eye(steps.shape[1])
    if isinstance(loss, Determinant) and problem.steps[-1] == 1:
        hessian = curvature(moved, 0.02 * axes) / 0.02**2
        curved = np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[0] > 0
        return np.linalg.inv(hessian).astype(float) if curved else np.nan * axes
    for _ in range(2):  # the second time over the distances that the first has found
        hessian = curvature(moved, 2 * axes) / 4  # wide, so as to smooth a loss with corners
        if not (np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[0] > 0):
            return np.nan * axes
        scores = [
            [(moved(1e-3 * a, rows) - moved(-1e-3 * a, rows)) / 2e-3 for a in axes.T]
            for rows in map(slice, edges, edges[1:])
        ]
        variances, directions = np.linalg.eigh(sandwich(hessian, np.array(scores)))
        axes = axes @ directions * np.sqrt(variances.clip(1e-24))
    return axes @ axes.T

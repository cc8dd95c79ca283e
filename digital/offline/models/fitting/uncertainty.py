"""How well the data determine the unknowns (Hemker, §3)."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from digital.checks import FloatArray
from digital.linear.covariance import INTEGRATED, Covariance, from_derivatives
from digital.offline.models.fitting.problem import Point, Problem

_NO_EFFECT = 1e-4  # standard deviations, for a change as large as the unknown itself
_CURVATURE_STEP = 0.02  # standard errors


@dataclass(frozen=True, eq=False)
class Uncertainty(Covariance):
    """The covariance of the unknowns. `held` marks a noise that has vanished."""

    held: NDArray[np.bool_]

    def std_errors(self, gradients: FloatArray) -> FloatArray:
        """Return the standard errors of quantities with these rows of derivatives."""
        only_held = gradients[:, self.held].any(axis=1) & ~gradients[:, ~self.held].any(axis=1)
        return np.where(only_held, np.nan, super().std_errors(gradients))

    def reshaped(self, covariance: FloatArray) -> "Uncertainty":
        """Return the uncertainty with this covariance in place of the identity along `root`."""
        variances, axes = np.linalg.eigh(covariance)
        lengths = np.sqrt(variances.clip(1e-24))
        inverse = (axes / lengths).T @ self.inverse
        return replace(self, root=self.root @ (axes * lengths), inverse=inverse)


def uncertainty(problem: Problem, point: Point) -> Uncertainty:
    """Return the uncertainty of the estimates at `point`, a minimum of the problem."""
    unknowns, likelihood = problem.unknowns, problem.likelihood
    z, J = problem.linearised(point)
    found = _from_information(J, problem, point)
    rank = found.root.shape[1]
    if not rank:
        return found
    if problem.steps[-1] > 1:
        # Errors several steps ahead overlap, so this is no likelihood, and its scores are needed.
        scores = (z[:, None] * J @ found.root).reshape(-1, likelihood.count, rank).sum(axis=0)
        blocks = block_of_rows(problem)[np.nonzero(likelihood.seen)[0]]
        sums = np.zeros((blocks[-1] + 1, rank))
        np.add.at(sums, blocks, scores)
        return found.reshaped(sandwich(_observed(problem, point, found), sums))
    if problem.model.stochastic:
        return found.reshaped(np.linalg.inv(_observed(problem, point, found)).astype(float))
    if likelihood.shared.any():  # Hemker's s² divides by N - m (eq. 3.2)
        if likelihood.count <= rank:
            return replace(found, root=np.nan * found.root, inverse=np.nan * found.inverse)
        shrunk = math.sqrt(1 - rank / likelihood.count)
        if likelihood.shared.all():
            return replace(found, root=found.root / shrunk, inverse=found.inverse * shrunk)
        J = J.copy()
        J[: likelihood.count][likelihood.shared] *= shrunk
        return _from_information(J, problem, point)
    if problem.fits_growing_noise and likelihood.count > rank:  # likewise
        freedom = likelihood.count - rank + unknowns.noises.sum()
        return found.reshaped(np.eye(rank) * likelihood.count / freedom)
    return found


def by_information(problem: Problem, point: Point) -> Uncertainty:
    """Return the uncertainty by Fisher's information alone, which takes no further solution."""
    return _from_information(problem.linearised(point)[1], problem, point)


def block_of_rows(problem: Problem) -> NDArray[np.intp]:
    """Number the rows of errors by blocks that are long enough to be nearly independent."""
    rows = len(problem.measured)
    length = max(6 * (problem.steps[-1] - 1) * len(problem.steps), rows // 200, 1)
    return np.arange(rows) // min(length, max(rows // 12, 1))


def sandwich(hessian: FloatArray, scores: FloatArray) -> FloatArray:
    """Return the covariance of any loss's minimum, from its gradient's parts in separate blocks."""
    spread: FloatArray = np.linalg.solve(hessian, (scores - scores.mean(axis=0)).T)
    return spread @ spread.T * len(scores) / max(len(scores) - len(hessian), 1)


def curvature(loss: Callable[[FloatArray], float], steps: FloatArray) -> FloatArray:
    """Return the second differences of `loss` around 0, along the columns of `steps`."""
    centre = loss(np.zeros(len(steps)))
    rises = [loss(step) + loss(-step) - 2 * centre for step in steps.T]
    result = np.diag(rises)
    for i, j in itertools.combinations(range(len(rises)), 2):
        step = steps[:, i] + steps[:, j]
        both = loss(step) + loss(-step) - 2 * centre
        result[i, j] = result[j, i] = (both - rises[i] - rises[j]) / 2
    return result


def _from_information(J: FloatArray, problem: Problem, point: Point) -> Uncertainty:
    sizes = np.maximum(np.abs(point.theta), problem.unknowns.typical)
    held = problem.unknowns.noises & (point.theta == 0)
    J = np.nan_to_num(J, nan=0.0, posinf=0.0, neginf=0.0)
    found = from_derivatives(J, INTEGRATED, least=_NO_EFFECT / sizes, held=held)
    scales = np.where(held | (np.linalg.norm(J, axis=0) <= _NO_EFFECT / sizes), sizes, found.scales)
    return Uncertainty(found.root, found.inverse, found.flat, scales, found.accuracy, held)


def _observed(problem: Problem, point: Point, found: Uncertainty) -> FloatArray:
    """Return the curvature of -log L along `root`, or Fisher's where it cannot be measured."""
    low, high = problem.unknowns.low, problem.unknowns.high

    def loss(change: FloatArray) -> float:
        theta = point.theta + change
        return problem.at(theta).value if ((low <= theta) & (theta <= high)).all() else math.nan

    expected = np.eye(found.root.shape[1])
    reach = 2 * _CURVATURE_STEP * np.abs(found.root).max(axis=1)
    if (np.minimum(point.theta - low, high - point.theta) < reach).any():
        return expected
    observed = curvature(loss, _CURVATURE_STEP * found.root) / _CURVATURE_STEP**2
    if not np.isfinite(observed).all():
        return expected
    eigenvalues = np.linalg.eigvalsh(observed)
    return observed if eigenvalues[0] > 0.05 and eigenvalues[-1] < 20 else expected

"""The covariance that a fit's information gives, and what it leaves undetermined.

Each parameter is first scaled so that, alone, it would move the errors by 1. A direction is then
*flat* if it moves them by less than the accuracy of their derivatives. A quantity is
*undetermined* if it changes along a flat direction.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from digital.checks import FloatArray

EXACT = 1e-10
"""The accuracy of derivatives that suffer only from rounding."""

SUMMED = 1e-7
"""What is left of it, for each parameter, once they have been multiplied and summed."""

INTEGRATED = 1e-6
"""The accuracy of derivatives that come from solving differential equations."""


@dataclass(frozen=True, eq=False)
class Covariance:
    """The covariance is `root` `root`ᵀ, and the information `inverse`ᵀ `inverse`.

    Along each row of `flat` the fit does not change, and the covariance leaves those directions
    out. They are in units of `scales`, and orthonormal.
    """

    root: FloatArray
    inverse: FloatArray
    flat: FloatArray
    scales: FloatArray
    accuracy: float

    @property
    def rank(self) -> int:
        """The number of directions that are determined."""
        return int(self.root.shape[1])

    def undetermined(self, gradients: FloatArray) -> NDArray[np.bool_]:
        """Mark the quantities, with these rows of derivatives, that move along a flat direction."""
        scaled = gradients * self.scales
        along_flat = np.linalg.norm(scaled @ self.flat.T, axis=1)
        return np.asarray(along_flat > math.sqrt(self.accuracy) * np.linalg.norm(scaled, axis=1))

    def std_errors(self, gradients: FloatArray) -> FloatArray:
        """Return the standard errors of such quantities, with infinity for the undetermined."""
        errors = np.linalg.norm(gradients @ self.root, axis=1)
        return np.where(self.undetermined(gradients), np.inf, errors)

    def matrix(self, gradients: FloatArray | None = None) -> FloatArray:
        """Return the covariance of the parameters, or of such quantities.

        The diagonal has infinity for each that is undetermined.
        """
        gradients = np.eye(len(self.scales)) if gradients is None else gradients
        root, loose = gradients @ self.root, self.undetermined(gradients)
        result: FloatArray = root @ root.T
        result[loose, loose] = np.inf
        return result


def from_derivatives(
    columns: FloatArray,
    accuracy: float = EXACT,
    *,
    least: FloatArray | None = None,
    held: NDArray[np.bool_] | None = None,
) -> Covariance:
    """Return (XᵀX)⁻¹ without forming XᵀX. X has the errors' derivatives by each parameter.

    A parameter whose column is no longer than `least` has no effect. Those `held` are known.
    """
    norms = np.linalg.norm(columns, axis=0)
    least = np.zeros(len(norms)) if least is None else least
    held = np.zeros(len(norms), bool) if held is None else held
    idle = (norms <= least) & ~held
    active = ~idle & ~held
    scales = 1 / np.where(active, norms, np.where(least > 0, least, 1.0))
    _, singular, rows = np.linalg.svd(triangle(columns[:, active] * scales[active]))
    axes = np.zeros((len(rows), len(norms)))
    axes[:, active] = rows
    rank = int((singular > accuracy * singular.max(initial=0)).sum())
    axes = np.vstack([axes[:rank], np.eye(len(norms))[idle], axes[rank:]])
    return _along(axes, singular[:rank], scales, accuracy)


def from_information(matrix: FloatArray) -> Covariance:
    """Return the inverse of XᵀX or of a Hessian. Negative curvature counts as none."""
    values, axes, scales, accuracy = _spectrum(matrix)
    return _along(axes, np.sqrt(values[values > accuracy**2]), scales, accuracy)


def solve(matrix: FloatArray, vector: FloatArray) -> FloatArray:
    """Return |M|⁺ v: negative curvature counts as positive, and flat directions are left alone."""
    from scipy.linalg.lapack import dposv

    if not len(vector):
        return vector
    factor, solution, failed = dposv(matrix, vector)
    if not failed and (factor.diagonal() ** 2 > 1e3 * SUMMED**2 * matrix.diagonal()).all():
        return np.asarray(solution)
    values, axes, scales, accuracy = _spectrum(matrix)
    kept = np.abs(values) > accuracy**2
    directions = axes[kept] * scales
    return np.asarray(directions.T / np.abs(values[kept]) @ (directions @ vector))


def independent(columns: FloatArray, sizes: FloatArray | None = None) -> NDArray[np.bool_]:
    """Mark the columns that are not made of those before them, to within rounding of `sizes`."""
    own = np.linalg.norm(columns, axis=0)
    sizes = own if sizes is None else sizes
    kept: NDArray[np.bool_] = own > EXACT * sizes
    kept[kept] = np.abs(np.diag(triangle(columns[:, kept] / sizes[kept]))) > EXACT
    return kept


def triangle(columns: FloatArray) -> FloatArray:
    """Return the R of a QR factorisation, so that RᵀR = XᵀX."""
    return np.asarray(np.linalg.qr(columns, mode="r"), np.float64)


def _along(axes: FloatArray, lengths: FloatArray, scales: FloatArray, floor: float) -> Covariance:
    """The first rows of `axes` move the errors by `lengths`, and the rest are flat."""
    kept, lengths = axes[: len(lengths)], lengths[:, None]
    root, inverse = (kept / lengths * scales).T, kept * lengths / scales
    return Covariance(root, inverse, axes[len(lengths) :], scales, floor)


def _spectrum(matrix: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, float]:
    """Return the falling eigenvalues at a unit diagonal, their axes, the scales and accuracy."""
    sizes = np.sqrt(np.abs(matrix.diagonal()))
    sizes[sizes < 1e-60] = 1.0
    values, vectors = np.linalg.eigh(matrix / sizes / sizes[:, None])
    return values[::-1], vectors.T[::-1], 1 / sizes, SUMMED * math.sqrt(len(values))

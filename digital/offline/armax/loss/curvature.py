"""Solve with a matrix of second derivatives that may be singular or indefinite."""

import numpy as np
from scipy.linalg.lapack import dposv

from digital.checks import FloatArray

_SINGULAR = 1e-14  # an eigenvalue this small, of a matrix with a unit diagonal, is rounding


def solve(matrix: FloatArray, vector: FloatArray) -> FloatArray:
    """Return |M|⁺ v: negative curvature counts as positive, and flat directions are left alone."""
    if not len(vector):
        return vector
    factor, solution, failed = dposv(matrix, vector)
    if not failed and (factor.diagonal() ** 2 > 1e3 * _SINGULAR * matrix.diagonal()).all():
        return np.asarray(solution)
    values, vectors, sizes = _spectrum(matrix)
    kept = np.abs(values) > _SINGULAR * len(values)
    directions = vectors[:, kept] / sizes[:, None]
    return np.asarray(directions @ (vector @ directions / np.abs(values[kept])))


def rank(matrix: FloatArray) -> int:
    """Count the directions in which the curvature is clearly positive."""
    return int(np.count_nonzero(_spectrum(matrix)[0] > _SINGULAR * len(matrix)))


def inverse(matrix: FloatArray) -> FloatArray:
    """Return M⁺, with infinity on the diagonal for each parameter that M leaves undetermined."""
    values, vectors, sizes = _spectrum(matrix)
    kept = values > _SINGULAR * len(values)
    root = vectors[:, kept] / sizes[:, None] / np.sqrt(values[kept])
    result: FloatArray = root @ root.T
    free = np.flatnonzero((vectors[:, ~kept] ** 2).sum(axis=1) > 1e-8)
    result[free, free] = np.inf
    return result


def _spectrum(matrix: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    sizes = np.sqrt(np.abs(matrix.diagonal()))
    sizes[sizes < 1e-60] = 1.0
    values, vectors = np.linalg.eigh(matrix / sizes / sizes[:, None])
    return values, vectors, sizes

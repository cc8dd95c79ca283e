"""The Kalman filter and its predictions (Källström, Essebo and Åström, eq. 3.3 and 3.8).

The measurements of a row are taken in one at a time. That needs no inverse, and a missing one is
simply passed over.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from digital.checks import FloatArray
from digital.compiling import compiled
from digital.solving.transitions import Transitions, times_vector

_WORTH_COMPILING = 1_000_000  # inner passes: about what it takes to load the compiled filter
_interpreted = 0


class Filtered(NamedTuple):
    """Predictions of the outputs from the rows before, each array [row, output].

    `variances` belong to `predicted`. `innovations` are the errors that remain when the earlier
    outputs of the same row are known too, with NaN where there is no measurement, and
    `innovation_variances` are theirs.
    """

    predicted: FloatArray
    variances: FloatArray
    innovations: FloatArray
    innovation_variances: FloatArray


def kalman_filter(model: Transitions, measured: FloatArray, steps: range) -> Iterator[Filtered]:
    """Yield the predictions for each number of steps ahead.

    Each has a row for every origin from which the farthest step still lies in the record, so the
    one for p steps starts at row p - 1.
    """
    global _interpreted  # noqa: PLW0603
    (rows, ny), n, farthest = measured.shape, len(model.initial), steps[-1]
    results = np.full((4, rows, ny), np.nan)
    kept = rows if farthest > 1 else 0
    means, covariances = np.empty((kept, n)), np.empty((kept, n, n))
    _interpreted += rows * (n + ny + 2) ** 2 * (1 + n // 2)
    # A short fit is over before numba could be loaded. Both ways do the same arithmetic.
    run = compiled(_filter) if _interpreted > _WORTH_COMPILING else _filter
    run(*model, np.ascontiguousarray(measured), results, means, covariances)
    if farthest == 1:
        yield Filtered(*results)
        return
    origins = max(rows - farthest + 1, 0)
    means, covariances = means[:origins], covariances[:origins]
    for step in range(1, farthest + 1):
        ahead = slice(step - 1, step - 1 + origins)
        kinds = model.kinds[ahead]
        F = model.maps[kinds]
        means = times_vector(model.maps, kinds, means) + model.offsets[ahead]
        covariances = F @ covariances @ F.mT + model.covariances[kinds]
        if step in steps:
            yield _taken_in_turn(measured[ahead], means[:, :ny], covariances[:, :ny, :ny])
        means, covariances = means[:, ny:], covariances[:, ny:, ny:]


def _taken_in_turn(measured: FloatArray, predicted: FloatArray, S: FloatArray) -> Filtered:
    errors, variances = measured - predicted, S.diagonal(axis1=1, axis2=2)
    S = S.copy()
    for i in range(measured.shape[1] - 1):
        seen, later = ~np.isnan(errors[:, i]), slice(i + 1, None)
        gain = S[seen, later, i] / S[seen, i, i, None]
        errors[seen, later] -= gain * errors[seen, i, None]
        S[seen, later, later] -= gain[:, :, None] * S[seen, None, i, later]
    return Filtered(predicted, variances, errors, S.diagonal(axis1=1, axis2=2))


def _filter(
    kinds: NDArray[np.intp],
    maps: FloatArray,
    noises: FloatArray,
    offsets: FloatArray,
    initial: FloatArray,
    initial_covariance: FloatArray,
    measured: FloatArray,
    results: FloatArray,
    means: FloatArray,
    covariances: FloatArray,
) -> None:
    """Fill in `results`, as in `Filtered`, and the predicted states if there is room for them."""
    rows, ny = measured.shape
    n = len(initial)
    size = ny + n
    x, P = np.empty(n), np.empty((n, n))
    z, Z, FP = np.empty(size), np.empty((size, size)), np.empty((size, n))
    gains, prior = np.empty((ny, size)), np.empty(size)
    for i in range(n):
        x[i] = initial[i]
        for j in range(n):
            P[i, j] = initial_covariance[i, j]
    settled = False
    for row in range(rows):
        kind = kinds[row]
        if len(means):
            for i in range(n):
                means[row, i] = x[i]
                for j in range(n):
                    covariances[row, i, j] = P[i, j]
        # Once P has stopped changing, a row like the last has the same gains.
        settled = settled and kind == kinds[row - 1]
        for i in range(ny):
            y, last = measured[row, i], measured[row - 1, i]
            settled = settled and (y == y) == (last == last)
        if not settled:
            for i in range(size):
                for j in range(n):
                    total = 0.0
                    for k in range(n):
                        total += maps[kind, i, k] * P[j, k]
                    FP[i, j] = total
                for j in range(i + 1):
                    total = noises[kind, i, j]
                    for k in range(n):
                        total += FP[i, k] * maps[kind, j, k]
                    Z[i, j] = total
                prior[i] = Z[i, i]
            for k in range(ny):
                if measured[row, k] == measured[row, k]:
                    for i in range(k + 1, size):
                        gains[k, i] = Z[i, k] / Z[k, k]
                        for j in range(k + 1, i + 1):
                            Z[i, j] -= gains[k, i] * Z[j, k]
            settled = True
            for i in range(n):
                for j in range(i + 1):
                    new = Z[ny + i, ny + j]
                    change = new - P[i, j]
                    settled = settled and change * change <= 1e-30 * prior[ny + i] * prior[ny + j]
                    P[i, j] = P[j, i] = new
        for i in range(size):
            total = offsets[row, i]
            for k in range(n):
                total += maps[kind, i, k] * x[k]
            z[i] = total
        for k in range(ny):
            results[0, row, k] = z[k]
            results[1, row, k] = prior[k]
            results[3, row, k] = Z[k, k]
        for k in range(ny):
            if measured[row, k] == measured[row, k]:
                error = measured[row, k] - z[k]
                results[2, row, k] = error
                for i in range(k + 1, size):
                    z[i] += gains[k, i] * error
        for i in range(n):
            x[i] = z[ny + i]

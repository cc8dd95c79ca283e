"""How much an input would explain at every delay, by one Fourier transform."""

from collections.abc import Iterable

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from digital.checks import FloatArray


def misfit(runs: Iterable[tuple[FloatArray, FloatArray, FloatArray]], longest: int) -> FloatArray:
    """Return Σε² of a regression, for each set of regressors and each delay up to `longest`.

    A run has a target, rows of regressors that stay in place, and an array of those that are
    delayed, by set, regressor and time. Only the last have weights that the runs share.
    """
    total, sums = 0.0, np.zeros((1, 1, 1, 1))
    for target, fixed, moving in runs:
        count, (sets, taps, length) = len(target), moving.shape
        basis = _orthonormal(fixed)
        target = target - basis @ target @ basis
        total += float(target @ target)
        # The target may lack the first rows of the run.
        size, early = next_fast_len(length + longest + 1, real=True), length - count
        still = np.zeros((len(basis) + 1, length))
        still[:-1, early:], still[-1, early:] = basis, target
        cross = irfft(rfft(moving, size).conj()[:, :, None] * rfft(still, size), size)
        cross = cross[..., : longest + 1]
        running = np.zeros((sets, taps, taps, length + 1))
        np.cumsum(moving[:, :, None] * moving[:, None], axis=-1, out=running[..., 1:])
        delays = np.arange(longest + 1)
        own = running[..., (length - delays).clip(0)] - running[..., (early - delays).clip(0)]
        own *= 1 + 1e-9 * np.eye(taps)[:, :, None]
        own -= np.einsum("siqd,sjqd->sijd", cross[:, :, :-1], cross[:, :, :-1])
        own += 1e-12 * np.eye(taps)[:, :, None] * running[..., -1:]
        sums = sums + np.concatenate([own, cross[:, :, -1:]], axis=2)
    left = np.full((len(sums), longest + 1), total)
    for k in range(sums.shape[1]):  # Gauss's elimination, for all the delays at once
        pivot = np.where(sums[:, k, k] > 1e-150, sums[:, k, k], np.inf)
        left -= sums[:, k, -1] ** 2 / pivot
        sums = sums - sums[:, :, k, None] * (sums[:, k] / pivot[:, None])[:, None]
    return np.asarray(left.clip(1e-14 * total + 1e-300))


def dips(scores: FloatArray, lowest: int, most: int, within: float) -> list[int]:
    """Return the delays of the least score and of other local minima not far above it."""
    part = np.concatenate([[np.inf], scores[lowest:], [np.inf]])
    found = np.flatnonzero((part[1:-1] < part[:-2]) & (part[1:-1] <= part[2:])) + lowest
    ranked = sorted(found.tolist(), key=lambda delay: scores[delay])[:most]
    return [each for each in ranked if scores[each] <= scores[ranked[0]] + within] or [lowest]


def _orthonormal(rows: FloatArray) -> FloatArray:
    if not len(rows):
        return rows
    rows = rows / (np.linalg.norm(rows, axis=1)[:, None] + 1e-300)
    values, vectors = np.linalg.eigh(rows @ rows.T)
    kept = values > 1e-12
    rough = (vectors[:, kept] / np.sqrt(values[kept])).T @ rows
    return np.asarray(1.5 * rough - 0.5 * (rough @ rough.T) @ rough)  # one step regains the digits

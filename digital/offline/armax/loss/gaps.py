"""The exact likelihood of a record with missing outputs, by a Kalman filter.

After a gap the predictor's state is uncertain, so its errors ν have variances λ² f with f > 1.
The likelihood is greatest where Σ ν²/f times the geometric mean of f is least. Without gaps f = 1,
and this is Σε².
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from digital.checks import FloatArray
from digital.compiling import compiled
from digital.offline.armax.loss.likelihood import Derivatives, Likelihood
from digital.offline.armax.loss.scaled import ScaledRecord
from digital.offline.armax.loss.structure import Structure

Complex = NDArray[np.complex128]

_COMPLEX_STEP = 1e-20
_DIFFERENCE_STEP = 1e-8


def _kalman(
    y: FloatArray,
    drive: Complex,
    a: Complex,
    c: Complex,
    x: Complex,
    P: Complex,
    K: Complex,
    predicted: Complex,
    variance: Complex,
    gains: FloatArray,
) -> None:
    """Filter y = x₁ + drive + e, with xᵢ ← xᵢ₊₁ - aᵢ y + cᵢ e. x and P have a spare last place.

    It works in complex numbers, whose imaginary parts carry one derivative exactly.
    """
    n = len(a)
    certain = True
    for t in range(len(y)):
        predicted[t] = guess = x[0] + drive[t]
        variance[t] = f = 1 + P[0, 0]
        seen = y[t] == y[t]
        error = y[t] - guess if seen else 0j
        weight = 1 / f
        for i in range(n):
            K[i] = P[i + 1, 0] + c[i]
            gain = K[i] * weight - a[i]
            x[i] = x[i + 1] - a[i] * guess + gain * error
            if len(gains):
                gains[t, i] = gain.real
        if seen and certain:
            continue
        trace = 0.0
        for i in range(n):
            for j in range(n):
                if seen:
                    P[i, j] = P[i + 1, j + 1] + c[i] * c[j] - K[i] * K[j] * weight
                else:
                    spread = a[i] * a[j] * f - a[i] * K[j] - K[i] * a[j]
                    P[i, j] = P[i + 1, j + 1] + c[i] * c[j] + spread
            trace += abs(P[i, i].real)
        certain = trace < 1e-15


def thinned(
    columns: FloatArray, present: NDArray[np.bool_], a: FloatArray, c: FloatArray
) -> FloatArray:
    """Return what gaps leave of series that A/C has whitened. A and C have their leading 1.

    Each becomes the weighted errors of the filter, so that sums of products stay right.
    """
    n = max(len(a), len(c))
    above, below, K = np.zeros((3, n), np.complex128)
    above[: len(a) - 1], below[: len(c) - 1] = a[1:], c[1:]
    y, found = np.where(present, 0.0, np.nan), np.empty_like(columns)
    predicted, variance = np.empty((2, len(y)), np.complex128)
    no_gains = np.empty((0, n))
    for row, column in zip(found, columns, strict=True):
        x, P = np.zeros(n + 1, np.complex128), np.zeros((n + 1, n + 1), np.complex128)
        drive = np.convolve(column, c)[: len(y)].astype(np.complex128)
        try:
            compiled(_kalman)(y, drive, above, below, x, P, K, predicted, variance, no_gains)
        except ZeroDivisionError:  # an unstable trial has lost all its digits in a gap
            return np.nan * columns
        row[:] = predicted.real
    mean = np.log(variance.real[present]).mean()
    return np.where(present, found * np.sqrt(np.exp(mean) / variance.real), 0.0)


class GappedLikelihood(Likelihood):
    """The errors of a structure on a record with gaps. They are zero in the gaps."""

    def __init__(self, record: ScaledRecord, structure: Structure) -> None:
        self.record, self.structure = record, structure
        self._measured = np.nan_to_num(record.y)

    def errors(self, theta: FloatArray) -> FloatArray:
        return self._weighted(theta, self.drive(theta)).real

    def residuals(self, theta: FloatArray) -> FloatArray:
        predicted, variance = self._run(theta, self.drive(theta))
        return np.asarray((self.record.y - predicted.real) / np.sqrt(variance.real))

    def predictions(self, theta: FloatArray, steps: int = 1) -> FloatArray:
        structure, y = self.structure, self.record.y
        gains = np.zeros((len(y), max(structure.na, structure.nc, 1)))
        predicted = self._run(theta, self.drive(theta), gains)[0].real.copy()
        # Take back what each of the last few measurements has added to the state.
        added = gains * np.nan_to_num(y - predicted)[:, None]
        transition = np.eye(gains.shape[1], k=-1)
        transition[0, : structure.na] = -theta[structure.a]
        for lag in range(1, min(steps, len(y))):
            predicted[lag:] -= added[:-lag, 0]
            added = added @ transition
        return predicted

    def derivatives(
        self, theta: FloatArray, errors: FloatArray, exact: bool = False, rows: range | None = None
    ) -> Derivatives:
        part = slice(rows.start, rows.stop) if rows else slice(None)
        slopes = self._jacobian(theta)[:, part]
        gradient, approximate = slopes @ errors[part], slopes @ slopes.T
        if not exact:
            return Derivatives(gradient, approximate, None)
        # ε is linear in the parameters beyond A and C, so only these need a difference.
        structure, second = self.structure, np.zeros_like(approximate)
        curved = [*range(structure.na), *range(structure.c.start, structure.c.stop)]
        for k in curved:
            step = np.zeros(len(theta))
            step[k] = _DIFFERENCE_STEP
            second[k] = (self._jacobian(theta + step) - slopes) @ errors / step[k]
        second[:, curved] = second[curved].T
        return Derivatives(gradient, approximate, approximate + (second + second.T) / 2)

    def _jacobian(self, theta: FloatArray) -> FloatArray:
        drive, slopes = self.drive(theta), np.empty((len(theta), len(self._measured)))
        for k, unit in enumerate(np.eye(len(theta))):
            step = 1j * _COMPLEX_STEP
            errors = self._weighted(theta + step * unit, drive + step * self.drive(unit))
            slopes[k] = errors.imag / _COMPLEX_STEP
        return slopes

    def _weighted(self, theta: NDArray[Any], drive: NDArray[Any]) -> Complex:
        predicted, variance = self._run(theta, drive)
        present = self.record.present
        with np.errstate(all="ignore"):  # a trial step may be unstable
            # To first order in the imaginary part, which is far cheaper than complex functions.
            relative = variance.imag / variance.real
            mean = np.log(variance.real[present]).mean()
            size = np.sqrt(np.exp(mean) / variance.real)
            factor = size * (1 + 0.5j * (relative[present].mean() - relative))
            return np.where(present, (self._measured - predicted) * factor, 0)

    def _run(
        self, theta: NDArray[Any], drive: NDArray[Any], gains: FloatArray | None = None
    ) -> tuple[Complex, Complex]:
        structure = self.structure
        n = max(structure.na, structure.nc, 1)
        a, c, K = np.zeros((3, n), np.complex128)
        a[: structure.na], c[: structure.nc] = theta[structure.a], theta[structure.c]
        x, P = np.zeros(n + 1, np.complex128), np.zeros((n + 1, n + 1), np.complex128)
        predicted, variance = np.empty((2, len(drive)), np.complex128)
        kept = np.empty((0, n)) if gains is None else gains
        drive = drive.astype(np.complex128, copy=False)
        compiled(_kalman)(self.record.y, drive, a, c, x, P, K, predicted, variance, kept)
        return predicted, variance

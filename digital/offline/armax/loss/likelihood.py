"""The loss V = ½Σε² and its derivatives, by the filters of Gustavsson's §3."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from digital.checks import FloatArray
from digital.linear.covariance import solve
from digital.offline.armax.loss.scaled import ScaledRecord
from digital.offline.armax.loss.structure import Structure

_BLOCK = 8192  # rows of the gradient of ε that exist at one time
_ONE = np.ones(1)
# A filter's response to nothing but zeros decays into subnormal numbers, which are slow.
_FLOOR = 1e-100


class Derivatives(NamedTuple):
    """∇V, and the approximate and exact second derivatives (eq. 11 and 12)."""

    gradient: FloatArray
    approximate: FloatArray
    exact: FloatArray | None


class Likelihood:
    """The errors of a structure on a record without gaps, as functions of θ."""

    def __init__(self, record: ScaledRecord, structure: Structure) -> None:
        self.record, self.structure = record, structure
        # Eq. 16: each ∂ε/∂θ is one of these signals, filtered by 1/C and delayed.
        lags = [range(1, structure.na + 1), *structure.lags, range(1, structure.nc + 1)]
        lags += [range(1)] * structure.level + [range(structure.pulses)] * bool(structure.pulses)
        self._taps = [(signal, lag) for signal, each in enumerate(lags) for lag in each]
        self._past = past = max(structure.reach, structure.pulses)
        self._signals = np.zeros((len(lags), past + len(record.y)))
        self._error_row = 1 + len(record.u)
        self._signals[0, past:] = record.y
        self._signals[1 : self._error_row, past:] = -record.u
        if structure.level:
            self._signals[self._error_row + 1, past:] = -1.0
        if structure.pulses:
            self._signals[-1, past] = -1.0
        self._signals += _FLOOR

    def errors(self, theta: FloatArray) -> FloatArray:
        """Return the series whose sum of squares the estimate makes least: here ε of eq. 6."""
        y, structure = self.record.y, self.structure
        difference = np.convolve(y, np.concatenate((_ONE, theta[structure.a])))[: len(y)]
        difference -= self.drive(theta)
        return self._filter(theta, difference)

    def residuals(self, theta: FloatArray) -> FloatArray:
        """Return ε, which is white with variance λ² if θ is right."""
        return self.errors(theta)

    def predictions(self, theta: FloatArray, steps: int = 1) -> FloatArray:
        """Return each output as predicted from those at least `steps` before it."""
        pulse = np.zeros(steps)
        pulse[0] = 1.0
        response = lfilter([1.0, *theta[self.structure.c]], [1.0, *theta[self.structure.a]], pulse)
        y = self.record.y
        return np.asarray(y - np.convolve(self.errors(theta), response)[: len(y)])

    def drive(self, theta: FloatArray) -> FloatArray:
        """Return Σ B u + level, with the initial state added to its first rows."""
        structure, rows = self.structure, len(self.record.y)
        total = np.full(rows, theta[structure.coefficients] if structure.level else _FLOOR)
        for u, b, delay in zip(self.record.u, structure.b, structure.delay, strict=True):
            total[delay:] += np.convolve(u, theta[b])[: max(rows - delay, 0)]
        if structure.pulses:
            total[: structure.pulses] += theta[structure.state][:rows]
        return total

    def derivatives(
        self, theta: FloatArray, errors: FloatArray, exact: bool = False, rows: range | None = None
    ) -> Derivatives:
        """Differentiate the part of V that comes from `rows`, by default all of them."""
        structure, past = self.structure, self._past
        size, rows = structure.size, rows or range(len(errors))
        np.negative(errors, out=self._signals[self._error_row, past:])
        filtered = self._filter(theta, self._signals)
        series = [filtered[signal, past - lag :] for signal, lag in self._taps]
        series.append(errors)
        if exact and structure.nc:
            # Eq. 17 filters each ∂ε/∂θ by 1/C again. One backward filter gives the same sums.
            backward = np.zeros(len(errors) + structure.nc)
            backward[: len(errors)] = self._filter(theta, errors[::-1])[::-1]
            series += [backward[lag:] for lag in range(1, structure.nc + 1)]
        sums = np.zeros((size, len(series)))
        for first in range(rows.start, rows.stop, _BLOCK):
            last = min(first + _BLOCK, rows.stop)
            block = np.array([each[first:last] for each in series])
            sums += block[:size] @ block.T
        approximate, hessian = sums[:, :size], None
        if exact:
            hessian = approximate.copy()
            hessian[:, structure.c] -= sums[:, size + 1 :]
            hessian[structure.c, :] -= sums[:, size + 1 :].T
        return Derivatives(sums[:, size], approximate, hessian)

    def least_squares(self, theta: FloatArray, free: Sequence[int]) -> FloatArray:
        """Return θ with the best values of the parameters `free`, in which ε must be linear."""
        best, places = theta.copy(), np.array(free, np.intp)
        if len(places):
            gradient, curvature, _ = self.derivatives(theta, self.errors(theta))
            if np.isfinite(curvature).all():
                best[places] -= solve(curvature[places[:, None], places], gradient[places])
        return best

    def _filter(self, theta: FloatArray, signals: FloatArray) -> FloatArray:
        c = theta[self.structure.c]
        if not np.count_nonzero(c):
            return signals
        return np.asarray(lfilter(_ONE, np.concatenate((_ONE, c)), signals))


def likelihood(record: ScaledRecord, structure: Structure) -> Likelihood:
    """Return the likelihood that suits the record."""
    if not record.has_gaps:
        return Likelihood(record, structure)
    from digital.offline.armax.loss.gaps import GappedLikelihood

    return GappedLikelihood(record, structure)

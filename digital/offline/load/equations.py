"""The equations that a stretch of record gives: one for each load whose lags are all known."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from digital.checks import DataError, FloatArray
from digital.linear.covariance import from_derivatives, independent, triangle
from digital.offline.load.structure import Structure, lagged

MAX_ENTRIES = 50_000_000
_SPARE = 3  # equations beyond the parameters, without which the noise has no estimate


class TooLittleDataError(DataError):
    """The record cannot determine the model. A backtest skips a day that meets this."""


class Equations:
    """ε(t) = A (q - Φᵀx) - B u, which is eq. 4.49 solved for the noise.

    Nothing is assumed of the time before the record or inside a gap. `rows` are the samples that
    have an equation. `free` marks the parameters that these determine; the others stay at 0.
    """

    def __init__(
        self, structure: Structure, load: FloatArray, inputs: FloatArray, t: FloatArray
    ) -> None:
        self.structure = structure
        if len(load) * structure.size > MAX_ENTRIES:
            raise DataError(
                f"{len(load):,} samples times {structure.size} parameters is over the limit of "
                f"{MAX_ENTRIES:,}. Fit a recent window, or use fewer harmonics."
            )
        usable = _known_back_to(np.isfinite(load), structure.na)
        if structure.inputs:
            usable &= _known_back_to(np.isfinite(inputs.sum(axis=1)), structure.nb - 1)
        self.rows = np.flatnonzero(usable)
        self._check_length(int(np.isfinite(load).sum()))
        self._load, self._basis = load, structure.basis(t)
        self.load, self.basis = load[self.rows], self._basis[self.rows]
        self.past_loads = lagged(load[:, None], self.rows, range(1, structure.na + 1))
        self.inputs = lagged(inputs, self.rows, range(structure.nb))
        self.phases = t[self.rows] % structure.period
        self.free = self._determined()

    def __len__(self) -> int:
        return len(self.rows)

    def past_bases(self) -> list[FloatArray]:
        """Ψ of each equation, whose rows are Φ(t - 1), Φ(t - 2), … (eq. 4.50e)."""
        return [self._basis[row - self.structure.na : row][::-1] for row in self.rows.tolist()]

    def filtered_basis(self, a: FloatArray) -> FloatArray:
        """AΦ."""
        filtered = self.basis.copy()
        for lag, coefficient in enumerate(a, 1):
            filtered += coefficient * self._basis[self.rows - lag]
        return filtered

    def past_residuals(self, x: FloatArray) -> FloatArray:
        """y(t - 1), y(t - 2), … by eq. 4.48."""
        y = self._load - self._basis @ x
        return lagged(y[:, None], self.rows, range(1, self.structure.na + 1))

    def errors(self, values: FloatArray) -> FloatArray:
        """ε for the parameters `values`."""
        a, b, x = self.structure.split(values)
        return self.load - self.basis @ x + self.past_residuals(x) @ a - self.inputs @ b

    def sensitivity(self, values: FloatArray) -> FloatArray:
        """-∂ε/∂θ. It is the V of eq. 4.52, but that Φ has passed through A."""
        a, _, x = self.structure.split(values)
        return np.hstack([-self.past_residuals(x), self.inputs, self.filtered_basis(a)])

    def with_best_shape(self, dynamic: FloatArray) -> FloatArray:
        """Return θ with these a and b, and the x that suits them best."""
        values = np.zeros(self.structure.size)
        values[: len(dynamic)] = dynamic
        filtered = self.filtered_basis(values[: self.structure.na])
        free = self.free[len(dynamic) :]
        values[len(dynamic) :] = least_squares(filtered, self.errors(values), free)
        return values

    def one_shot(self) -> FloatArray:
        """The thesis' start: x by least squares, as if y were white noise (eq. 4.53)."""
        return self.with_best_shape(np.zeros(self.structure.dynamic))

    def _check_length(self, loads: int) -> None:
        structure = self.structure
        if structure.harmonics and loads < structure.period:
            raise TooLittleDataError(
                f"the record is too short: {loads} load(s) do not cover one period of "
                f"{structure.period} samples. Give a longer record, or check the period."
            )
        if len(self) < structure.size + _SPARE:
            raise TooLittleDataError(
                f"the record is too short: {structure.size} parameters need "
                f"{structure.size + _SPARE} loads that follow {structure.na} others and have "
                f"their inputs, and there are {len(self)}. Give a longer record or window, fill "
                "its gaps, or lower harmonics, na or nb."
            )

    def _determined(self) -> NDArray[np.bool_]:
        """Where two parameters would do one job, the shape comes first, then B, then A."""
        structure = self.structure
        kept = independent(np.hstack([self.basis, self.inputs, self.past_loads]))
        x, b, a = np.split(kept, np.cumsum([self.basis.shape[1], self.inputs.shape[1]]))
        if x.sum() < min(len(x), structure.period):
            seen = len(np.unique(self.phases))
            raise TooLittleDataError(
                f"{structure.harmonics} harmonics are too many for this record, whose usable "
                f"loads fall at only {seen} of the period's {structure.period} times. Lower "
                "harmonics, or fill the gaps."
            )
        return np.concatenate([a, b, x])


def least_squares(columns: FloatArray, target: FloatArray, free: NDArray[np.bool_]) -> FloatArray:
    """Return the best weights of the `free` columns, and 0 for the others."""
    factor = triangle(np.column_stack([columns[:, free], target]))
    weights = np.zeros(len(free))
    # A root of A exactly at a harmonic wipes out that column of AΦ.
    alive = np.flatnonzero(np.diag(factor)[: free.sum()])
    weights[np.flatnonzero(free)[alive]] = solve_triangular(
        factor[np.ix_(alive, alive)], factor[alive, -1], check_finite=False
    )
    return weights


def inverse_root(columns: FloatArray, free: NDArray[np.bool_]) -> FloatArray:
    """Return S, with SSᵀ = (XᵀX)⁻¹ over the `free` columns and zero rows for the others."""
    return from_derivatives(columns, held=~free).root


def _known_back_to(known: NDArray[np.bool_], lag: int) -> NDArray[np.bool_]:
    """Mark the samples that are known, with the `lag` before them."""
    places = np.arange(len(known))
    return places - np.maximum.accumulate(np.where(known, -1, places)) > lag

"""The load and its inputs as checked arrays, and the effect of temperature."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from digital.checks import DataError, FloatArray, finite_number
from digital.difference_equation import name_inputs

_LARGEST = 1e60  # so that fourth powers stay within a float, either way


def with_gaps(name: str, values: Any) -> FloatArray:
    """Return a copy of `values` as floats, where NaN, None and masked entries are missing."""
    try:
        if np.asarray(values).dtype.kind not in "biufO":
            raise TypeError
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{name} must hold real numbers, not {reprlib.repr(values)}") from None
    if isinstance(values, np.ma.MaskedArray):
        array[np.ma.getmaskarray(values)] = np.nan
    size = np.abs(array[~np.isnan(array)]).max(initial=0)
    if size > _LARGEST or 0 < size < 1 / _LARGEST:
        raise DataError(
            f"{name} reaches {size:g}, and must lie between {1 / _LARGEST:g} and {_LARGEST:g}: "
            "change its units, and leave a missing value empty (NaN)"
        )
    return array


def read_signals(
    load: Any, inputs: Any, names: Sequence[str] | None
) -> tuple[FloatArray, FloatArray, tuple[str, ...]]:
    """Return the load, a column for each input, and their names."""
    loads = with_gaps("the load", load)
    if loads.ndim != 1:
        raise DataError(f"the load must be one list of numbers, not of shape {loads.shape}")
    if inputs is None:
        columns = []
    elif hasattr(inputs, "keys") and not hasattr(inputs, "dtype"):  # a dict or a data frame
        names = names or [str(key) for key in inputs]
        columns = [with_gaps(str(key), inputs[key]) for key in inputs]
    else:
        array = with_gaps("the input", inputs)
        columns = list(array.T) if array.ndim == 2 else [array]
    names = name_inputs(len(columns), names)
    for name, column in zip(names, columns, strict=True):
        if column.shape != loads.shape:
            raise DataError(
                f"{name} has shape {column.shape}, but the load has {len(loads)} samples. Give "
                "each input a value in every row, and the load NaN in the rows to forecast."
            )
        if len(column) and np.isnan(column).all():
            raise DataError(f"{name} has no values. Leave that input out.")
    return loads, np.array(columns).reshape(len(columns), len(loads)).T, names


@dataclass(frozen=True)
class Thresholds:
    """The first input is a temperature, which acts by its degrees below and above these."""

    heating: float | None = None
    cooling: float | None = None

    @classmethod
    def checked(cls, heating: float | None, cooling: float | None, inputs: int) -> "Thresholds":
        """Check a user's thresholds."""
        low = None if heating is None else finite_number("heating", heating)
        high = None if cooling is None else finite_number("cooling", cooling)
        if (low, high) != (None, None) and not inputs:
            raise DataError("heating and cooling need a temperature: give it as the first input")
        if low is not None and high is not None and low > high:
            raise DataError(
                f"heating ({low:g}) is above cooling ({high:g}). Heating acts below its threshold "
                "and cooling above its own, so swap them."
            )
        return cls(low, high)

    def names(self, inputs: tuple[str, ...]) -> tuple[str, ...]:
        """Name the columns of `effects`."""
        if not self._sides:
            return inputs
        both = (*(f"{word}({inputs[0]})" for word, _, _ in self._sides), *inputs[1:])
        return name_inputs(len(both), both)

    def effects(self, inputs: FloatArray) -> FloatArray:
        """Return the model's inputs u for the measured ones."""
        if not self._sides:
            return inputs
        degrees = [np.maximum(sign * (inputs[:, 0] - edge), 0) for _, sign, edge in self._sides]
        return np.column_stack([*degrees, inputs[:, 1:]])

    @property
    def _sides(self) -> list[tuple[str, int, float]]:
        sides = (("heating", -1, self.heating), ("cooling", 1, self.cooling))
        return [(word, sign, edge) for word, sign, edge in sides if edge is not None]


def filled(inputs: FloatArray, period: int) -> FloatArray:
    """Fill each input's gaps by straight lines, and after its end repeat its last period."""
    complete = inputs.copy()
    places = np.arange(len(inputs))
    for column in complete.T:
        known = np.flatnonzero(np.isfinite(column))
        end = known[-1] + 1
        column[:] = np.interp(places, known, column[known])
        column[end:] = np.resize(column[max(end - period, 0) : end], len(column) - end)
    return complete

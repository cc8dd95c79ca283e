"""A record, checked and brought to unit size so that no answer depends on its units."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from digital.checks import DataError, FloatArray
from digital.difference_equation import name_inputs

Inputs: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | None

MAX_INPUTS = 50
_LARGEST = 1e70  # the variance of a ratio of two signals must be a float


@dataclass(frozen=True, eq=False)
class ScaledRecord:
    """The signals as (value - rest) / scale. `rest` and `scale` have the output, then each input.

    `y` is NaN where it is missing, and `u` has a row for each input.
    """

    y: FloatArray
    u: FloatArray
    rest: FloatArray
    scale: FloatArray

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.y)

    @cached_property
    def count(self) -> int:
        """How many outputs were measured."""
        return int(np.count_nonzero(self.present))

    @property
    def has_gaps(self) -> bool:
        return self.count < len(self.y)

    def bridged(self) -> "ScaledRecord":
        """The record with straight lines across its gaps, which serves for first guesses only."""
        if not self.has_gaps:
            return self
        rows = np.arange(len(self.y))
        return replace(self, y=np.interp(rows, rows[self.present], self.y[self.present]))


def scaled(y: FloatArray, u: FloatArray, rest: ArrayLike | None = None) -> ScaledRecord:
    """Scale the signals about `rest`, by default their means, to a mean square of 1."""
    signals = [y[~np.isnan(y)], *u]
    centres = np.array([each.mean() for each in signals] if rest is None else rest, np.float64)
    sizes = np.empty(len(signals))
    for index, each in enumerate(signals):
        centred = each - centres[index]
        sizes[index] = np.sqrt(centred @ centred / max(len(each), 1)) or 1.0
    inputs = (u - centres[1:, None]) / sizes[1:, None]
    return ScaledRecord((y - centres[0]) / sizes[0], inputs, centres, sizes)


def read_output(y: ArrayLike, name: str = "y") -> FloatArray:
    """Return a copy of the output, with NaN where it is missing."""
    values = _floats(name, y)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise DataError(
            f"{name} must be one list of numbers, not an array of shape {values.shape}: "
            "fit one output at a time"
        )
    _check_size(name, values)
    return values


def read_inputs(
    u: Inputs, rows: int | None, names: Sequence[str] | None = None
) -> tuple[FloatArray, tuple[str, ...]]:
    """Return a copy of the inputs, one in each row, and their names.

    A mapping or a data frame names its inputs, and `names` then chooses among them.
    """
    if u is None:
        columns = []
    elif isinstance(u, Mapping) or hasattr(u, "columns"):
        table: Any = u
        keys = {str(key): key for key in getattr(table, "columns", table)}
        names = list(keys) if names is None else [names] if isinstance(names, str) else names
        if absent := [name for name in names if name not in keys]:
            raise DataError(f"u has no input {absent[0]!r}, only {', '.join(keys) or 'none'}")
        columns = [_floats(name, table[keys[name]]) for name in names]
    else:
        array = _floats("u", u)
        if array.ndim not in (1, 2) or (array.ndim == 2 and rows not in (None, len(array))):
            raise DataError(
                f"u must have a row for each sample and a column for each input, but its shape "
                f"is {array.shape}" + (f" and the output has {rows} samples" if rows else "")
            )
        columns = list(array.T) if array.ndim == 2 else [array]
    if len(columns) > MAX_INPUTS:
        raise DataError(f"there are {len(columns)} inputs, and the limit is {MAX_INPUTS}")
    if names is not None and not isinstance(names, str) and len(names) != len(columns):
        listed = ", ".join(map(str, names)) or "none"
        raise DataError(f"u has {len(columns)} input(s), but should have these: {listed}")
    names = name_inputs(len(columns), names)
    if rows is None:
        rows = columns[0].size if columns else 0
    for name, column in zip(names, columns, strict=True):
        if column.shape != (rows,):
            raise DataError(
                f"the signals differ in length: {name} has shape {column.shape}, not ({rows},)"
            )
        if (absent_rows := np.isnan(column)).any():
            raise DataError(
                f"the input {name} is missing in row {absent_rows.argmax() + 1} (index "
                f"{absent_rows.argmax()}). Only outputs may be missing: fill it in"
            )
        _check_size(name, column)
    return np.array(columns).reshape(len(columns), rows), names


def _floats(name: str, values: Any) -> FloatArray:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise DataError(
            f"{name} must hold real numbers, in rows of equal length, not {reprlib.repr(values)}"
        ) from None
    if hasattr(values, "filled"):  # a masked array hides its gaps from asarray
        array[np.ma.getmaskarray(values)] = np.nan
    return array


def _check_size(name: str, values: FloatArray) -> None:
    size = np.fmax.reduce(np.abs(values), initial=0.0)
    if size > _LARGEST:
        row = int(np.nanargmax(np.abs(values)))
        raise DataError(
            f"{name} is {values[row]:g} in row {row + 1}, and the limit is ±{_LARGEST:g}: "
            "correct that value, or change the unit"
        )
    if 0 < size < 1 / _LARGEST:
        raise DataError(f"{name} never exceeds {size:g}, which is too small: change its unit")

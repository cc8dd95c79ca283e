"""A user's output and inputs, as checked arrays."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import DataError, FloatArray, real_array
from digital.linear.difference_equation import name_inputs

Inputs: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | None

_LARGEST = 1e70  # fourth powers, and the variance of a ratio of two signals, must be floats


def read_output(y: ArrayLike | None, name: str = "y") -> FloatArray:
    """Return a copy of the output, with NaN where it is missing."""
    if y is None or isinstance(y, Mapping):
        raise DataError("give the inputs first and the output second: (u, y), or (None, y)")
    values = real_array(name, y)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise DataError(
            f"{name} must be one list of numbers, not an array of shape {values.shape}: "
            "fit one output at a time, and give it after the inputs"
        )
    _check_size(name, values)
    return values


def read_inputs(
    u: Inputs, rows: int | None, names: Sequence[str] | None = None, *, missing: bool = False
) -> tuple[FloatArray, tuple[str, ...]]:
    """Return a copy of the inputs, one in each row, and their names.

    A mapping or a data frame names its inputs, and `names` then chooses among them. NaN is an
    error unless values may be `missing`.
    """
    if u is None:
        columns = []
    elif isinstance(u, Mapping) or hasattr(u, "columns"):
        table: Any = u
        keys = {str(key): key for key in getattr(table, "columns", table)}
        names = list(keys) if names is None else [names] if isinstance(names, str) else names
        if absent := [name for name in names if name not in keys]:
            raise DataError(f"u has no input {absent[0]!r}, only {', '.join(keys) or 'none'}")
        columns = [real_array(name, table[keys[name]]) for name in names]
    else:
        array = real_array("u", u)
        if array.ndim not in (1, 2) or (array.ndim == 2 and rows not in (None, len(array))):
            raise DataError(
                f"u must have a row for each sample and a column for each input, but its shape "
                f"is {array.shape}" + (f" and the output has {rows} samples" if rows else "")
            )
        columns = list(array.T) if array.ndim == 2 else [array]
    if names is not None and not isinstance(names, str) and len(names) != len(columns):
        listed = ", ".join(map(str, names)) or "none"
        raise DataError(f"u has {len(columns)} input(s), but should have these: {listed}")
    names = name_inputs(len(columns), names)
    if rows is None:
        rows = columns[0].size if columns else 0
    for name, column in zip(names, columns, strict=True):
        if column.shape != (rows,):
            raise DataError(
                f"the signals differ in length: {name} has shape {column.shape}, not ({rows},). "
                "To forecast, end the output with NaN."
            )
        if (gaps := np.isnan(column)).any():
            if gaps.all():
                raise DataError(f"{name} has no values. Leave that input out.")
            if not missing:
                raise DataError(
                    f"the input {name} is missing in row {gaps.argmax() + 1} (index "
                    f"{gaps.argmax()}). Only outputs may be missing: fill it in"
                )
        _check_size(name, column)
    return np.array(columns).reshape(len(columns), rows), names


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

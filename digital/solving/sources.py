"""One way to ask for a column, whether the table is a file or a mapping of arrays."""

import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, FloatArray
from digital.language.mistakes import quoted, unknown
from digital.records import Record, read_record


class Columns(Protocol):
    """The part of `Record` that a fit uses."""

    warnings: list[str]

    def __len__(self) -> int: ...
    def texts(self, column: str) -> list[str]: ...
    def times(self, column: str) -> NDArray[Any]: ...
    def numbers(self, column: str, *, missing: bool = False) -> FloatArray: ...


class Arrays:
    """A mapping of names to arrays, or a DataFrame, read as a `Record` is."""

    def __init__(self, table: Any) -> None:
        self._columns = {str(name): table[name] for name in list(table.keys())}
        self._first = ""
        self.warnings: list[str] = []

    def __len__(self) -> int:
        return len(self._array(self._first))

    def texts(self, column: str) -> list[str]:
        return [str(value) for value in self._array(column).tolist()]

    def times(self, column: str) -> NDArray[Any]:
        values = self._array(column)
        if values.dtype.kind not in "Mm":
            return self.numbers(column)
        if np.isnat(values).any():
            raise DataError(f"{column}[{np.isnat(values).argmax()}] is missing: fill it in")
        return values

    def numbers(self, column: str, *, missing: bool = False) -> FloatArray:
        given = self._array(column)
        try:
            if given.dtype.kind not in "biufO":
                raise TypeError
            values = np.ma.filled(given.astype(np.float64), np.nan)
        except (TypeError, ValueError, OverflowError):
            raise DataError(f"{column} must hold real numbers, not {quoted(given)}") from None
        wrong = np.isinf(values) if missing else ~np.isfinite(values)
        if wrong.any():
            row = int(wrong.argmax())
            raise DataError(f"{column}[{row}] is {values[row]}; it must be finite")
        return values

    def _array(self, column: str) -> NDArray[Any]:
        names = list(self._columns)
        if column not in names and column.isdecimal() and 0 < int(column) <= len(names):
            column = names[int(column) - 1]
        if column not in names:
            raise DataError(unknown("column", column, names))
        try:
            values: NDArray[Any] = np.asanyarray(self._columns[column])
        except ValueError:
            values = np.empty(())
        if values.ndim != 1 or not len(values):
            raise DataError(f"{column} must be one list of values, with one for each row")
        self._first = self._first or column
        if len(values) != (rows := len(self._columns[self._first])):
            raise DataError(f"{column} has {len(values):,} rows, but {self._first} has {rows:,}")
        return values


class Source:
    """A table, and the words that point to a place in it."""

    def __init__(self, data: object, number: int) -> None:
        self.label = str(number)
        self.columns: Columns
        if isinstance(data, str | PathLike):
            self.label, data = Path(data).stem, read_record(data)
        if isinstance(data, Record):
            self.columns = data
        elif hasattr(data, "keys"):
            self.columns = Arrays(data)
        else:
            raise DataError(
                'the data must be a file, a Record, a mapping such as {"t": t, "y": y}, or a list '
                f"of these for several experiments, not {reprlib.repr(data)}"
            )

    def place(self, row: int) -> str:
        """Return where a row is, as its user would look for it."""
        if isinstance(self.columns, Record):
            return f"line {self.columns.lines[row]}"
        return f"index {row}"


@contextmanager
def asked_by(key: str) -> Iterator[None]:
    """Add to an error about a column the key of the model that asks for that column."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{error} (The model reads this column for {key}.)") from None

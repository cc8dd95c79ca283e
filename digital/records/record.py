"""A table of measurements, and its columns as numbers, times or text."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, FloatArray

_MISSING = {"", "na", "nan", "n/a", "null"}


class Record:
    """A table read from a file. A column is given by its name or by its number from 1."""

    def __init__(self, names: list[str], rows: list[list[str]], lines: list[int]) -> None:
        self.names = tuple(names)
        self.lines = np.array(lines)
        self.warnings: list[str] = []
        self._rows = rows

    def __len__(self) -> int:
        return len(self._rows)

    def name(self, column: str | int) -> str:
        """Return the column's name as the file spells it."""
        wanted = str(column).strip()
        for name in sorted(self.names, key=lambda name: name != wanted):
            if name.casefold() == wanted.casefold():
                return name
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return self.names[int(wanted) - 1]
        raise DataError(f"there is no column {wanted!r}. The columns are {', '.join(self.names)}.")

    def texts(self, column: str | int) -> list[str]:
        """Return the column's cells as text."""
        index = self.names.index(self.name(column))
        return [row[index] if index < len(row) else "" for row in self._rows]

    def numbers(self, column: str | int, *, missing: bool = False) -> FloatArray:
        """Return the column as floats, with NaN for missing cells if `missing` allows them."""
        values = []
        for line, text in zip(self.lines, self.texts(column), strict=True):
            absent = text.casefold() in _MISSING
            if absent and not missing:
                raise DataError(f"line {line}: column {self.name(column)!r} has no value.")
            if not absent and not _is_number(text):
                raise DataError(f"line {line}: {text!r} is not a number.")
            values.append(np.nan if absent else float(text))
        return np.array(values)

    def times(self, column: str | int, *, utc: bool = False) -> NDArray[Any]:
        """Return the column as numbers, or as datetime64 if it holds dates."""
        texts = self.texts(column)
        return self.numbers(column) if _is_number(texts[0]) else np.array(texts, "datetime64[us]")


def read_record(path: str | PathLike[str], *, sheet: str | int | None = None) -> Record:
    """Read the table in a text file."""
    rows, lines = [], []
    for number, line in enumerate(Path(path).read_text("utf-8-sig").splitlines(), 1):
        if line.strip() and not line.startswith("#"):
            rows.append([cell.strip() for cell in line.split("," if "," in line else None)])
            lines.append(number)
    if not rows:
        raise DataError(f"{path} holds no data.")
    if any(map(_is_number, rows[0])):
        return Record([str(n + 1) for n in range(len(rows[0]))], rows, lines)
    return Record(rows[0], rows[1:], lines[1:])


def _is_number(text: str) -> bool:
    return re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) is not None

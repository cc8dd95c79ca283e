"""A table of measurements, and its columns as numbers, times or text."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, FloatArray
from digital.records.cells import MISSING, CellError, Kind, kind_of, shown
from digital.records.grid import Indices
from digital.records.headings import is_axis
from digital.records.names import Names
from digital.records.numbers import parse_numbers, proven_marks
from digital.records.table import Table
from digital.records.times import (
    Stamps,
    are_packed_dates,
    is_clock,
    is_duration,
    parse_clocks,
    parse_durations,
    parse_stamps,
)

_SAMPLE_CELLS = 100_000
_DAY = 86_400.0


class Record:
    """A table that `read_record` has read. `len(record)` is its number of rows.

    A column is given by its name, in any letter case, or by its number from 1. It is converted
    only when asked for, so a column that is not used may hold anything.

    `names` has each column's heading as the file spells it, or else its number as text. `lines`
    has the file's line for each row. `warnings` lists what was skipped or assumed; converting a
    column may add to it, so read it last.
    """

    def __init__(self, path: Path, table: Table, spellings: Callable[[str], set[str]]) -> None:
        self._path = path
        self._table = table
        self._skipped = 0  # the rows before the range that was taken
        self._names = Names(table.headings, table.other_headings, spellings)
        self.names: tuple[str, ...] = self._names.keys
        self.lines: NDArray[np.intp] = table.grid.lines[table.rows]
        self.warnings: list[str] = table.warnings

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"<Record {self._path.name}: {len(self):,} rows of {', '.join(self.names)}>"

    def name(self, column: str | int) -> str:
        """Return the entry of `names` that `column` stands for."""
        return self.names[self._index(column)]

    def texts(self, column: str | int) -> list[str]:
        """Return the column's cells, without the spaces around them."""
        return self._table.grid.column(self._index(column), self._table.rows)

    def numbers(self, column: str | int, *, missing: bool = False) -> FloatArray:
        """Return the column as floats. A missing value is NaN if `missing`, or else an error."""
        with self._naming_the_cell(column):
            return self._numbers(column, missing=missing)

    def times(self, column: str | int) -> NDArray[Any]:
        """Return the column as instants: floats, or datetime64 if it holds dates.

        Stamps with an offset from UTC come back in UTC, so that their differences are true. Times
        of day without a date come back as seconds, and so does an instrument's axis.
        """
        with self._naming_the_cell(column):
            return self._times(column)

    def utc_offsets(self, column: str | int) -> NDArray[np.timedelta64] | None:
        """Return what to add to `times` for the local clock, or None if the file does not say."""
        with self._naming_the_cell(column):
            plain = self._is_stated(self._index(column)) or is_duration(self._first_cell(column))
            stamps = None if plain else self._stamps(column)
        return None if stamps is None else stamps.offsets

    def _part(self, rows: Indices) -> "Record":
        """Return a record of these rows, which starts without warnings."""
        part = copy(self)
        part._table = replace(self._table, rows=self._table.rows[rows])
        part.lines, part.warnings = self.lines[rows], []
        return part

    def _numbers(self, column: str | int, *, missing: bool = False) -> FloatArray:
        cells = self.texts(column)
        values, doubts = parse_numbers(cells, self._decimal_marks, self._table.grid.separator)
        if not missing and len(absent := np.flatnonzero(np.isnan(values))):
            raise _no_value(absent.tolist(), len(self))
        self._warn(*(f"In column {shown(self.name(column))}, {doubt}." for doubt in doubts))
        return values

    def _times(self, column: str | int, *, spans: bool = False) -> NDArray[Any]:
        """With `spans`, only the differences need be right."""
        if self._is_stated(self._index(column)):
            return self._stated_times()
        if is_duration(self._first_cell(column)):
            return parse_durations(self.texts(column))
        if (stamps := self._stamps(column, spans=spans)) is not None:
            return stamps.instants
        if not is_clock(self._first_cell(column)):
            return self._numbers(column)
        cells = self.texts(column)
        if re.fullmatch(r"\d+:\d\d[^:.,]*", cells[0]):
            self._warn(f"Times like {shown(cells[0])} were read as hours and minutes.")
        seconds = parse_clocks(cells)
        midnights = np.diff(seconds, prepend=seconds[0]) < -_DAY / 2
        if midnights.any() and seconds.max() <= _DAY:
            self._warn(
                f"The clock goes back on line {self.lines[midnights.argmax()]}, "
                "which was taken for the next day."
            )
            seconds += _DAY * midnights.cumsum()
        return seconds

    def _is_stated(self, index: int) -> bool:
        """Tell whether the column is an axis whose times the settings give."""
        table = self._table
        if index or table.timebase is None or not is_axis(table.headings[0] or "x"):
            return False
        return table.timebase.scales or not any(table.grid.column(0, table.rows[:100]))

    def _stated_times(self) -> FloatArray:
        table = self._table
        assert table.timebase is not None
        firsts, origins = map(np.array, zip(*table.timebase.origins, strict=True))
        parts = firsts.searchsorted(table.rows, "right") - 1
        places = table.grid.filled.searchsorted
        counts = (
            self._numbers(1)
            if table.timebase.scales
            else places(table.rows) - places(firsts)[parts]
        )
        return np.asarray(origins[parts] + table.timebase.step * counts)

    def _stamps(self, column: str | int, *, spans: bool = False) -> Stamps | None:
        """Return the column's dates, joined to any times of day in the next column."""
        first = self._first_cell(column)
        if kind_of(first) is Kind.NUMBER and not are_packed_dates([first]):
            return None
        index, cells = self._index(column), self.texts(column)
        if absent := [row for row, cell in enumerate(cells) if cell.lower() in MISSING]:
            raise _no_value(absent, len(self))
        if is_clock(first) or (kind_of(first) is Kind.NUMBER and not are_packed_dates(cells)):
            return None
        clocks = self._table.grid.column(index + 1, self._table.rows)
        if 2 * sum(map(is_clock, clocks[:3])) > len(clocks[:3]) or is_clock(clocks[0]):
            days = [cell.removesuffix("T00:00:00") for cell in cells]  # a workbook's dates
            if not any(":" in day for day in days):
                cells = [f"{day} {clock or '?:'}" for day, clock in zip(days, clocks, strict=True)]
        return parse_stamps(cells, spans=spans)

    def _first_cell(self, column: str | int) -> str:
        return self._table.grid.column(self._index(column), self._table.rows[:1])[0]

    def _index(self, column: str | int) -> int:
        try:
            index = self._names.index(column)
        except DataError as error:
            left_out = self._table.left_out
            raise DataError(f"{self._path.name}: {error} {left_out}".rstrip()) from None
        if column == self._table.headings[index] and not self._table.channels:
            numbers = map(str, range(1, len(self.names) + 1))
            if column != str(index + 1) and column in numbers:
                self._warn(f"{shown(str(column))} was taken as the name of column {index + 1}.")
        return index

    def _decimal_marks(self) -> set[str]:
        rows = self._table.rows[: max(_SAMPLE_CELLS // len(self.names), 1)]
        columns = (self._table.grid.column(index, rows) for index in range(len(self.names)))
        return proven_marks(cell for cells in columns for cell in cells)

    def _warn(self, *warnings: str) -> None:
        self.warnings += [each for each in warnings if each not in self.warnings]

    @contextmanager
    def _naming_the_cell(self, column: str | int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self._located(error, column) from None

    def _located(self, error: CellError, column: str | int) -> DataError:
        index, problem = self._index(column), str(error)
        heading = self._table.headings[index]
        if heading and self.texts(column)[error.row].lstrip("\ufeff") == heading:
            problem = "the header comes again. Keep one table in a file, with one header."
        return DataError(
            f"{self._path.name}, line {self.lines[error.row]} (row {self._skipped + error.row + 1} "
            f"of the data), column {shown(self.names[index])}: {problem}"
        )


def _no_value(absent: list[int], rows: int) -> CellError:
    if len(absent) == rows:
        return CellError(0, "the whole column is empty. Choose another.")
    more = f", as are {len(absent) - 1:,} more below" if len(absent) > 1 else ""
    at_ends = all(row == k or rows - row == len(absent) - k for k, row in enumerate(absent))
    fix = "fill it in, or take a range of rows without it" if at_ends else "fill it in"
    return CellError(
        absent[0], f"the value is missing{more}. This column needs one in every row: {fix}."
    )

"""A table of measurements, and its columns as numbers, times or text."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, FloatArray
from digital.records import limits
from digital.records.cells import MISSING, CellError, Kind, kind_of, shown
from digital.records.decoding import decode
from digital.records.names import Names
from digital.records.numbers import parse_numbers, proven_marks
from digital.records.splitting import split_text
from digital.records.table import Table, find_table
from digital.records.times import Stamps, are_packed_dates, is_clock, parse_clocks, parse_stamps
from digital.records.workbook import read_workbook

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
        cells = self.texts(column)
        with self._naming_the_cell(column):
            values, doubts = parse_numbers(cells, self._decimal_marks, self._table.grid.separator)
            absent = np.isnan(values)
            if absent.any() and not missing:
                raise _no_value(int(absent.argmax()), int(absent.sum()), len(self))
        for doubt in doubts:
            self._warn(f"In column {shown(self.name(column))}, {doubt}.")
        return values

    def times(self, column: str | int) -> NDArray[Any]:
        """Return the column as instants: floats, or datetime64 if it holds dates.

        Stamps with an offset from UTC come back in UTC, so that their differences are true. Times
        of day without a date come back as seconds.
        """
        if (stamps := self._stamps(column)) is not None:
            return stamps.instants
        if not is_clock(self._first_cell(column)):
            return self.numbers(column)
        cells = self.texts(column)
        if cells[0].count(":") == 1:
            self._warn(f"Times like {shown(cells[0])} were read as hours and minutes.")
        with self._naming_the_cell(column):
            seconds = parse_clocks(cells)
        midnights = np.diff(seconds, prepend=seconds[0]) < -_DAY / 2
        if midnights.any() and seconds.max() <= _DAY:
            self._warn(
                f"The clock goes back on line {self.lines[midnights.argmax()]}, "
                "which was taken for the next day."
            )
            seconds += _DAY * midnights.cumsum()
        return seconds

    def utc_offsets(self, column: str | int) -> NDArray[np.timedelta64] | None:
        """Return what to add to `times` for the local clock, or None if the file does not say."""
        stamps = self._stamps(column)
        return None if stamps is None else stamps.offsets

    def _stamps(self, column: str | int) -> Stamps | None:
        """Return the column's dates, joined to any times of day in the next column."""
        first = self._first_cell(column)
        if kind_of(first) is Kind.NUMBER and not are_packed_dates([first]):
            return None
        index, cells = self._index(column), self.texts(column)
        with self._naming_the_cell(column):
            if absent := [row for row, cell in enumerate(cells) if cell.lower() in MISSING]:
                raise _no_value(absent[0], len(absent), len(self))
            if is_clock(cells[0]) or not (
                kind_of(cells[0]) is not Kind.NUMBER or are_packed_dates(cells)
            ):
                return None
            clocks = self._table.grid.column(index + 1, self._table.rows)
            if is_clock(clocks[0]):
                days = [cell.removesuffix("T00:00:00") for cell in cells]  # a workbook's dates
                if not any(":" in day for day in days):
                    cells = [
                        f"{day} {clock or '?:'}" for day, clock in zip(days, clocks, strict=True)
                    ]
            return parse_stamps(cells)

    def _first_cell(self, column: str | int) -> str:
        return self._table.grid.column(self._index(column), self._table.rows[:1])[0]

    def _index(self, column: str | int) -> int:
        try:
            index = self._names.index(column)
        except DataError as error:
            raise DataError(f"{self._path.name}: {error}") from None
        if isinstance(column, str) and column == self._table.headings[index]:
            numbers = map(str, range(1, len(self.names) + 1))
            if column.isdecimal() and column != str(index + 1) and column in numbers:
                self._warn(f"{shown(column)} was taken as the name of column {index + 1}.")
        return index

    def _decimal_marks(self) -> set[str]:
        rows = self._table.rows[: max(_SAMPLE_CELLS // len(self.names), 1)]
        columns = (self._table.grid.column(index, rows) for index in range(len(self.names)))
        return proven_marks(cell for cells in columns for cell in cells)

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    @contextmanager
    def _naming_the_cell(self, column: str | int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            index, problem = self._index(column), str(error)
            heading = self._table.headings[index]
            if heading and self.texts(column)[error.row].lstrip("\ufeff") == heading:
                problem = "the header comes again. Keep one table in a file, with one header."
            raise DataError(
                f"{self._path.name}, line {self.lines[error.row]} (row {error.row + 1} of the "
                f"data), column {shown(self.names[index])}: {problem}"
            ) from None


def _no_value(row: int, count: int, rows: int) -> CellError:
    if count == rows:
        return CellError(row, "the whole column is empty. Choose another.")
    more = f", as are {count - 1:,} more below" if count > 1 else ""
    return CellError(
        row, f"the value is missing{more}. This column needs one in every row: fill it in."
    )


def read_record(path: str | PathLike[str], *, sheet: str | int | None = None) -> Record:
    """Read the table in a text file or an .xlsx workbook, as it was saved.

    The encoding, the separator, the header and the decimal mark are found from the content.
    `sheet` is a worksheet's name or its number from 1; by default, the first with numbers.
    A file that is broken, or that has two readings, raises `DataError` with the line and the cause.
    """
    file = Path(path).expanduser()
    try:
        data = _read_bytes(file)
        if data.startswith(b"PK\x03\x04"):
            grid, notes = read_workbook(data, sheet)
            record = Record(file, find_table(grid), lambda name: set())
            record.warnings[:0] = notes
            return record
        if sheet is not None:
            raise DataError(
                "it is not an .xlsx workbook, so it has no sheets. Leave the sheet out."
            )
        text = decode(data)
        record = Record(file, find_table(split_text(text)), text.spellings)
    except DataError as error:
        raise DataError(f"cannot read {file}: {error}") from error.__cause__
    if text.guessed and not all(name.isascii() for name in record.names):
        record.warnings.append(
            f"The file is not in UTF-8. Its names were read as {text.encoding}, which is a guess; "
            "the numbers do not depend on it."
        )
    return record


def _read_bytes(file: Path) -> bytes:
    try:
        if file.is_dir():
            raise DataError("it is a folder. Give the file in it that holds the record.")
        limits.check_size(file.stat().st_size, limits.MAX_BYTES, "bytes")
        with file.open("rb") as stream:
            data = bytearray()
            while block := stream.read(1 << 24):  # a pipe does not tell its size beforehand
                data += block
                limits.check_size(len(data), limits.MAX_BYTES, "bytes")
        return bytes(data)
    except FileNotFoundError:
        raise DataError("there is no such file. Check the path.") from None
    except OSError as error:
        raise DataError(f"{error.strerror}. Check the path, and close it elsewhere.") from None

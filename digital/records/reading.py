"""From a file of any kind to its record."""

from os import PathLike
from pathlib import Path

import numpy as np

from digital.checks import DataError, whole_number
from digital.records import limits
from digital.records.decoding import decode
from digital.records.matlab import is_matlab, read_matlab
from digital.records.monitor import read_monitor
from digital.records.record import Record
from digital.records.splitting import split_text
from digital.records.table import find_table
from digital.records.workbook import read_workbook


def read_record(
    path: str | PathLike[str],
    *,
    sheet: str | int | None = None,
    rows: tuple[int | None, int | None] | None = None,
) -> Record:
    """Read the table in a text file, an .xlsx workbook or a MATLAB file, as it was saved.

    The encoding, the separator, the header and the decimal mark are found from the content.
    `sheet` is a worksheet's name or its number from 1; by default, the first with numbers. Of a
    MATLAB file, it is a variable's name. `rows` has the first and the last row of the data to take,
    from 1, with None for an end. A file that is broken, or that has two readings, raises
    `DataError` with the line and the cause.
    """
    record = _whole_record(Path(path).expanduser(), sheet)
    if rows is None:
        return record
    if not isinstance(rows, tuple | list) or len(rows) != 2:
        raise DataError(f"rows must be the first and the last row, such as (1, 500), not {rows!r}")
    first = whole_number("the first row", 1 if rows[0] is None else rows[0], 1, len(record))
    last = len(record) if rows[1] is None else rows[1]
    part = record._part(
        np.arange(first - 1, whole_number("the last row", last, first, len(record)))
    )
    part.warnings, part._skipped = record.warnings, first - 1
    return part


def _whole_record(file: Path, sheet: str | int | None) -> Record:
    try:
        data = _read_bytes(file)
        if data.startswith(b"PK\x03\x04"):
            grid, notes = read_workbook(data, sheet)
            record = Record(file, find_table(grid), lambda name: set())
            record.warnings[:0] = notes
            return record
        if is_matlab(data, file.suffix):
            return Record(file, read_matlab(data, sheet), lambda name: set())
        if sheet is not None:
            raise DataError(
                "it is not an .xlsx workbook, so it has no sheets. Leave the sheet out."
            )
        text = decode(data)
        table = read_monitor(text) or find_table(split_text(text))
        record = Record(file, table, text.spellings)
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

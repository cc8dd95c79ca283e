"""From an .xlsx workbook to cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any

from digital.checks import DataError
from digital.records import limits
from digital.records.cells import shown
from digital.records.grid import Grid, Row

UNCOMPUTED = "#FORMULA!"  # stands for a formula whose value the file does not hold

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")


def read_workbook(data: bytes, sheet: str | int | None) -> tuple[Grid, list[str]]:
    """Return the cells of `sheet`, by default the first with a table of numbers, and warnings."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            size = sum(member.file_size for member in archive.infolist())
            limits.check_size(size, limits.MAX_BYTES, "bytes once unpacked")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            chosen, notes = _choose(book.worksheets, sheet)
            formulas = None
            parts = (name for name in archive.namelist() if "worksheets/" in name)
            if any(_FORMULA.search(archive.read(name)) for name in parts):
                formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[chosen.title]
            return Grid(_rows(chosen, formulas)), notes
    except (DataError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its ZIP and XML parsers raise
        raise DataError(
            "it is a damaged workbook, or an archive of another kind (.ods, .zip). "
            "Save the table as CSV or .xlsx."
        ) from error


def _choose(sheets: list[Any], wanted: str | int | None) -> tuple[Any, list[str]]:
    titles = ", ".join(shown(sheet.title) for sheet in sheets)
    if wanted is not None:
        by_number = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        by_title = {sheet.title.strip().casefold(): sheet for sheet in sheets}
        known = by_number if isinstance(wanted, int) else by_number | by_title
        if (key := str(wanted).strip().casefold()) not in known:
            raise DataError(f"it has no sheet {shown(str(wanted))}. Its sheets are {titles}.")
        return known[key], []
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables = [sheet for sheet in visible if _has_numbers(sheet)] or visible[:1]
    if len(tables) == 1:
        return tables[0], []
    return tables[0], [
        (
            f"Of the sheets {titles}, {shown(tables[0].title)} was read. "
            "For another, name the sheet or move it to the front."
        )
    ]


def _has_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_row=200, values_only=True)
    return sum(any(isinstance(value, int | float) for value in row) for row in rows) > 2


def _rows(sheet: Any, formulas: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
    if formulas is not None:
        formulas.reset_dimensions()
    sources = iter(()) if formulas is None else formulas.iter_rows(values_only=True)
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [_text(cell.value) for cell in row] or [""]
        for index, source in enumerate(next(sources, ())):
            # A formula whose value is the empty text has the type of text.
            if source is not None and row[index].value is None and row[index].data_type == "n":
                cells[index] = UNCOMPUTED
        if not cells[0].startswith("# "):
            yield number, cells


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # never 1.234 = 1234
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    return str(value).replace("\n", " ")

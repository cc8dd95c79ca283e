"""From an .xlsx workbook to cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any

from digital.checks import DataError
from digital.records import limits
from digital.records.cells import shown
from digital.records.grid import Grid, Row
from digital.records.times import DAY, MINUTE, SECOND

UNCOMPUTED = "#FORMULA!"  # stands for a formula whose value the file does not hold

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_RESULT = re.compile(rb"(</(\w+:)?f>|<(\w+:)?f\b[^>]*/>)\s*<(\w+:)?v>(?!0?<)")  # other than 0
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_LONGEST_CLOCK = 3660  # days; beyond that, a cell that shows only the time of day holds a date
_NOISE = 20  # microseconds by which the digits of a stored date may miss its millisecond


def read_workbook(data: bytes, sheet: str | int | None) -> tuple[Grid, list[str]]:
    """Return the cells of `sheet`, by default the first with a table of numbers, and warnings."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            size = sum(member.file_size for member in archive.infolist())
            limits.check_size(size, limits.MAX_BYTES, "bytes once unpacked")
            book = _open(data, values=True)
            chosen, notes = _choose(book.worksheets, sheet)
            names = archive.namelist()
            parts = [archive.read(name) for name in names if "worksheets/" in name]
            parts = list(filter(_FORMULA.search, parts))
            if not parts:
                return _grid(chosen, None, stale=False), notes
            # A program that cannot compute writes 0 for each formula, and leaves the rest to Excel.
            stale = not any(map(_RESULT.search, parts)) and any(
                _TO_BE_COMPUTED.search(archive.read(name))
                for name in names
                if name.endswith("workbook.xml")
            )
            return _grid(chosen, _open(data, values=False)[chosen.title], stale=stale), notes
    except (DataError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its ZIP and XML parsers raise
        raise DataError(
            "it is a damaged workbook, or an archive of another kind (.ods, .zip). "
            "Save the table as CSV or .xlsx."
        ) from error


def _open(data: bytes, *, values: bool) -> Any:
    import openpyxl

    book: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    book._date_formats = set()  # or openpyxl rounds times to 1 ms, and makes dates of long ones
    return book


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
    rows = sheet.iter_rows(max_row=200)
    return sum(any(map(_is_number, row)) for row in rows) > 2


def _is_number(cell: Any) -> bool:
    return isinstance(cell.value, int | float) and not _time_format(cell.number_format)


def _grid(sheet: Any, formulas: Any, *, stale: bool) -> Grid:
    comments: list[Row] = []
    return Grid(_rows(sheet, formulas, stale, comments), None, comments)


def _rows(sheet: Any, formulas: Any, stale: bool, comments: list[Row]) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
    if formulas is not None:
        formulas.reset_dimensions()
    sources = iter(()) if formulas is None else formulas.iter_rows(values_only=True)
    epoch = sheet.parent.epoch
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [_cell_text(cell, epoch) for cell in row] or [""]
        for index, source in enumerate(next(sources, ())):
            # A formula whose value is the empty text has the type of text.
            value, numeric = row[index].value, row[index].data_type == "n"
            if numeric and source != value and (value is None or (stale and value == 0)):
                cells[index] = UNCOMPUTED
        if cells[0].startswith("# "):
            comments.append((number, [cells[0][2:], *cells[1:]]))
        else:
            yield number, cells


@lru_cache(maxsize=1000)
def _time_format(code: str) -> str | None:
    """Tell whether a cell with this format shows a "span", a "clock" or a "date"."""
    from openpyxl.styles.numbers import is_date_format, is_timedelta_format

    if not is_date_format(code):
        return None
    if is_timedelta_format(code):
        return "span"
    letters = re.sub(r'".*?"|\[.*?\]', "", code.lower())
    return "clock" if re.search("[hs]", letters) and not re.search("[dy]", letters) else "date"


def _cell_text(cell: Any, epoch: datetime) -> str:
    days = cell.value
    if days is None or cell.data_type != "n" or not (shows := _time_format(cell.number_format)):
        return _text(days)
    if not -_LONGEST_CLOCK < days < 2_958_466:  # the year 10000
        return "#VALUE!"
    microseconds = round(days * DAY)
    if shows == "span":
        return repr(microseconds / SECOND)
    if 0 <= days < (_LONGEST_CLOCK if shows == "clock" else 1):
        minutes, rest = divmod(microseconds, MINUTE)
        seconds = f"{rest / SECOND:09.6f}".removesuffix(".000000")
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds}"
    if abs(microseconds - round(microseconds, -3)) <= _NOISE:
        microseconds = round(microseconds, -3)
    if epoch.year < 1900 and 0 < days < 60:  # Excel takes 1900 for a leap year
        microseconds += DAY
    return (epoch + timedelta(microseconds=microseconds)).isoformat()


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

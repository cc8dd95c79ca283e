"""Which rows of a grid are the samples, and whether their cells line up with the columns."""

import re
from dataclasses import dataclass, field

import numpy as np

from digital.checks import DataError
from digital.records.cells import VALUES, Kind, kind_of, shown
from digital.records.grid import Grid, Indices, name_lines
from digital.records.header import Header, find_header
from digital.records.parts import find_timebase, split_at_headers
from digital.records.profile import Profile
from digital.records.splitting import BLANKS
from digital.records.timebase import Timebase

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std\.?( ?dev)?|min|max):?",
    re.IGNORECASE,
)
_FOOTER_ROWS = 100
_SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class Table:
    """The grid's rows that are samples, and a heading for each column, which may be empty.

    Attributes:
        other_headings: Rows whose cells a user may give as names too.
        subheadings: The rows of words between the headings and the samples, such as units.
        channels: Whether headings that are numbers are an instrument's channels.
        received: Whether the first column has the times at which a computer got the lines.
        left_out: A sentence on what else the file holds, for a user who asks for that.
    """

    grid: Grid
    rows: Indices
    headings: list[str]
    other_headings: list[list[str]]
    warnings: list[str]
    subheadings: list[list[str]] = field(default_factory=list)
    timebase: Timebase | None = None
    channels: bool = False
    received: bool = False
    left_out: str = ""


def find_table(grid: Grid) -> Table:
    """Return the table in `grid`, without what stands around it."""
    if not len(grid.filled):
        raise DataError("it is empty, or has only comments. Check that it was saved in full.")
    header = find_header(grid)
    warnings = header.warnings
    rows = _without_footer(grid, grid.filled[header.start :], header.profile, warnings)
    if not len(rows):
        raise DataError("it has no rows of numbers below its header.")
    rows, settings = split_at_headers(grid, header, rows, warnings)
    headings = header.names
    if len(headings) + 1 == grid.widths[rows[0]] and _has_row_numbers(grid, rows):
        headings = ["", *headings]
    if grid.separator is not None:
        rows = _without_cut_line(grid, rows, warnings)
        width = len(headings) or int(np.bincount(grid.widths[rows]).argmax())
        _check_long_rows(grid, rows, width, header)
        _check_short_rows(grid, rows, width, warnings)

    count = max(len(headings), int(grid.widths[rows].max()))
    headings = headings + [""] * (count - len(headings))
    while not headings[-1] and not any(grid.column(len(headings) - 1, rows)):
        headings.pop()
    timebase = find_timebase(grid, header, settings)
    if header.channels:
        rows = _without_empty_ends(grid, rows, warnings)
    if len(headings) == 1:
        rows = _with_gaps(grid, rows, warnings)
    elif len(settings) == 1:
        _note_empty_rows(grid, rows, warnings)
    _note_commented_samples(grid, rows, header.profile, warnings)
    if grid.separator == "," and len(headings) == 2 and not any(headings):
        _note_decimal_commas(grid, rows, warnings)
    return Table(
        grid,
        rows,
        headings,
        header.other_names,
        warnings,
        header.subheadings,
        timebase,
        header.channels,
    )


def _without_footer(grid: Grid, rows: Indices, profile: Profile, warnings: list[str]) -> Indices:
    end = len(rows)
    while end > max(len(rows) - _FOOTER_ROWS, 1) and _is_footer(grid.row(rows[end - 1]), profile):
        end -= 1
    if end < len(rows):
        first = next(cell for cell in grid.row(rows[end]) if cell)
        warnings.append(
            f"{name_lines(grid.lines[rows[end:]])} starts with {shown(first)}. "
            "It was taken for a note below the table, and left out."
        )
    return rows[:end]


def _is_footer(cells: list[str], profile: Profile) -> bool:
    first = next(cell for cell in cells if cell)
    if _SUMMARY.fullmatch(first):
        return True
    if re.match(r"[<>~(]?[+\-−]?\.?\d|#[A-Z]", first):  # a faulty number is for the user to mend
        return False
    if profile.is_labelled(cells) and profile.count(cells, *VALUES):
        return not re.search(r"\d", first)
    return profile.is_wordy(cells)


def _without_empty_ends(grid: Grid, rows: Indices, warnings: list[str]) -> Indices:
    """Leave out the times at which an oscilloscope's screen had no trace."""
    first, end = 0, len(rows)
    while first < end - 1 and not any(grid.row(rows[first])[1:]):
        first += 1
    while end > first + 1 and not any(grid.row(rows[end - 1])[1:]):
        end -= 1
    if len(empty := np.delete(rows, slice(first, end))):
        warnings.append(
            f"{name_lines(grid.lines[empty])} has a time and no values, at an end of the record, "
            "and was left out."
        )
    return rows[first:end]


def _has_row_numbers(grid: Grid, rows: Indices) -> bool:
    """Tell whether R wrote the file: it quotes its row numbers, and gives them no heading."""
    numbers = grid.column(0, rows)
    return grid.quoted and numbers == [str(number + 1) for number in range(len(rows))]


def _without_cut_line(grid: Grid, rows: Indices, warnings: list[str]) -> Indices:
    """Look for signs that the file stops in the middle of its last row."""
    if not grid.ends_mid_line or rows[-1] != len(grid.lines) - 1 or len(rows) < 3:
        return rows
    line, width = grid.lines[rows[-1]], grid.widths[rows[-1]]
    if width < grid.widths[rows[:-1]].min():
        warnings.append(f"The file ends in the middle of line {line}, which was left out.")
        return rows[:-1]
    *earlier, last = grid.column(width - 1, rows[-50:])
    decimals = {_decimals(cell) for cell in earlier if kind_of(cell) is Kind.NUMBER}
    if last and len(earlier) >= 20 and len(decimals) == 1 and _decimals(last) < min(decimals):
        warnings.append(
            f"The file ends in {shown(last)} on line {line}, with fewer digits than the "
            "numbers above. If it was cut off there, delete that line."
        )
    return rows


def _decimals(cell: str) -> int:
    return len(re.sub(r"^[^.,]*", "", cell))


def _holds_numbers(grid: Grid, index: int, rows: Indices) -> bool:
    kinds = [kind_of(cell) for cell in grid.column(index, rows[:_SAMPLE_ROWS])]
    return sum(kind in VALUES for kind in kinds) > kinds.count(Kind.WORD)


def _check_long_rows(grid: Grid, rows: Indices, width: int, header: Header) -> None:
    """Refuse a row with too many cells, unless all its numbers are where numbers belong."""
    too_long = grid.widths[rows] > width
    long, others = rows[too_long], rows[~too_long]
    if not len(long):
        return
    end = width
    while len(others) and end > 1 and not _holds_numbers(grid, end - 1, others):
        end -= 1
    for row in long:
        cells = grid.row(row)
        beyond = cells[end:]
        if grid.separator == BLANKS:
            beyond = beyond[:1]  # a note may have numbers in it
        if any(cell and kind_of(cell) in VALUES for cell in beyond):
            where = f"the header on line {header.line} has" if header.names else "most rows have"
            fix = "Give each row one cell for each column."
            if grid.separator == ",":
                fix += " A number with a comma in it needs quotes, or semicolons between cells."
            raise DataError(
                f"line {grid.lines[row]} has {len(cells)} cells, but {where} {width}. {fix}"
            )


def _check_short_rows(grid: Grid, rows: Indices, width: int, warnings: list[str]) -> None:
    """Point out rows that lack a number, since any of their cells may be the one left out."""
    while width > grid.widths[rows].min():
        if _holds_numbers(grid, width - 1, rows[grid.widths[rows] >= width]):
            break
        width -= 1
    short = rows[grid.widths[rows] < width]
    if not len(short):
        return
    found = f"has only {grid.widths[short[0]]} of {width} cells"
    if grid.separator == BLANKS:
        raise DataError(
            f"line {grid.lines[short[0]]} {found}, and spaces do not show which is missing. "
            "Write NA for a missing value, or # before a line that is not data."
        )
    warnings.append(
        f"{name_lines(grid.lines[short])} {found}. The last were taken to be the empty ones."
    )


def _skipped(rows: Indices) -> Indices:
    return np.setdiff1d(np.arange(rows[0], rows[-1] + 1), rows, assume_unique=True)


def _with_gaps(grid: Grid, rows: Indices, warnings: list[str]) -> Indices:
    """Keep the empty lines of a single column, where they are the only trace of a lost sample."""
    gaps = _skipped(rows)
    if not len(gaps):
        return rows
    if len(rows) > 2 and (np.diff(rows) == 2).all():
        warnings.append("Every other line is empty. These were skipped, not taken for samples.")
        return rows
    warnings.append(
        f"{name_lines(grid.lines[gaps])} is empty, and counts as a missing sample. "
        "If it is none, delete it."
    )
    return np.arange(rows[0], rows[-1] + 1)


def _note_empty_rows(grid: Grid, rows: Indices, warnings: list[str]) -> None:
    empty = _skipped(rows)
    if grid.separator is not None:
        empty = empty[grid.widths[empty] > 1]  # a lost sample would have left its separators
    if len(empty):
        warnings.append(
            f"{name_lines(grid.lines[empty])} has only empty cells, and was skipped. "
            "If it stands for a lost sample, write NA in it."
        )


def _note_commented_samples(
    grid: Grid, rows: Indices, profile: Profile, warnings: list[str]
) -> None:
    """Point out samples behind a comment mark, since the rows after them move up in time."""
    first, last = grid.lines[rows[[0, -1]]]
    lines = [
        line
        for line, cells in grid.comments
        if first < line < last and len(cells) == profile.width and profile.is_data(cells)
    ]
    if lines:
        warnings.append(
            f"{name_lines(lines)} looks like a sample, but was skipped as a comment. "
            "To keep its place in time, write NA for its values instead."
        )


def _note_decimal_commas(grid: Grid, rows: Indices, warnings: list[str]) -> None:
    left, right = (grid.column(index, rows[:_SAMPLE_ROWS]) for index in (0, 1))
    if all(re.fullmatch(r"-?\d+,\d*", f"{a},{b}") for a, b in zip(left, right, strict=True)):
        warnings.append(
            f"Lines like {left[0]},{right[0]} were read as two whole numbers. If each is one "
            "number with a decimal comma, put the column's name on a line above them."
        )

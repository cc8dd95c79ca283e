"""Where a table starts, and what the rows above it are: titles, names, units and settings."""

import re
from dataclasses import dataclass, field
from itertools import takewhile

from digital.records.cells import VALUES, Kind, shown
from digital.records.grid import Grid, Row
from digital.records.name_row import (
    UNIT,
    are_quantities,
    are_units,
    candidate_rows,
    channel_row,
    choose_names,
    fits_width,
    likeliest,
    starts_with_value,
)
from digital.records.profile import Profile, find_profile
from digital.records.settings import end_mark, is_marked, is_setting, side_settings

_HEAD_ROWS = 2000
_HEAD_CELLS = 200_000
_LONE_NUMBER = re.compile(r"(?<![\w^/(\[.-])-?\d+(?![\d/])")
_MIXED = "Line {} has both words and numbers. It was taken for a heading, not for data."


@dataclass
class Header:
    """The columns' names, if any, and the place among the grid's filled rows of the first datum.

    `subheadings` are the rows of words below the names, and `beside` the settings to their right.
    With `channels`, the names may be numbers.
    """

    profile: Profile
    start: int
    line: int = 0
    names: list[str] = field(default_factory=list)
    other_names: list[list[str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    subheadings: list[list[str]] = field(default_factory=list)
    beside: list[list[str]] = field(default_factory=list)
    channels: bool = False


def find_header(grid: Grid) -> Header:
    """Look through the top of `grid` for titles, names and units."""
    head = grid.filled[:_HEAD_ROWS]
    head = head[: max(10, int((grid.widths[head].cumsum() < _HEAD_CELLS).sum()))]
    rows = [(int(grid.lines[index]), grid.row(index)) for index in head]
    profile = find_profile([cells for _, cells in rows])
    first = rows[0][1]
    if len(first) > 2 and first == ["", *map(str, range(len(first) - 1))]:  # as pandas writes
        return Header(profile, 1, rows[0][0], first)

    certain = _first_sample(rows, profile)
    beside = side_settings(rows, certain, profile)
    header = _worded_header(rows, certain, profile, grid) or _bare_header(
        rows, certain, profile, grid
    )
    header.beside = beside
    return header


def _first_sample(rows: list[Row], profile: Profile) -> int:
    """Return the place of the first row that is data beyond doubt."""
    data = [place for place, (_, cells) in enumerate(rows) if profile.is_data(cells)]
    bare = next((place for place in data if not rows[place][1][0]), 0) if profile.margin else 0
    # With its name in the margin, a setting looks like a sample. The heading ends later.
    last = max(
        (k for k in range(bare) if profile.is_wordy(rows[k][1]) or is_marked(rows[k][1])),
        default=-1,
    )
    last = max(last, end_mark(rows))
    return next((place for place in data if place > last), len(rows))


def _worded_header(rows: list[Row], certain: int, profile: Profile, grid: Grid) -> Header | None:
    """Return the header whose names are in a row of words, or above a row of units."""
    above = rows[:certain]
    candidates = candidate_rows([row for row in above if profile.is_wordy(row[1])], profile, grid)
    channels = channel_row(above, profile)
    if not candidates and not channels:
        return None
    line, names = channels or choose_names(likeliest(candidates, above, profile))
    place = [row[0] for row in rows].index(line)
    below = _heading_rows(above[place + 1 :], profile)
    settings = {cells[0] for _, cells in below if is_setting(cells, profile)}
    doubted = [] if len(settings) > 2 else [row for row in below if not is_marked(row[1])]
    return Header(
        profile,
        place + 1 + len(below),
        line,
        names,
        [cells for number, cells in candidates if number != line],
        [] if channels else _doubts(rows[:place], (line, names), doubted, profile),
        [cells for _, cells in below if profile.is_wordy(cells) and not is_marked(cells)],
        channels=channels is not None,
    )


def _heading_rows(below: list[Row], profile: Profile) -> list[Row]:
    """Return those of the rows `below` the names that are units, rules and settings."""
    if (end := end_mark(below)) >= 0:
        return below[: end + 1] + _heading_rows(below[end + 1 :], profile)
    block = list(
        takewhile(lambda row: _is_annotation(row[1], profile) or is_setting(row[1], profile), below)
    )
    while block and not (_is_annotation(block[-1][1], profile) or is_marked(block[-1][1])):
        block.pop()  # it may be a sample with a word for its time
    return block


def _bare_header(rows: list[Row], certain: int, profile: Profile, grid: Grid) -> Header:
    """Return the header of a table that has its names in a comment, among numbers, or nowhere."""
    start = 0
    while start < certain and (_is_title(rows[start][1], profile) or is_marked(rows[start][1])):
        start += 1
    header = Header(profile, start)
    if start and profile.count(rows[start - 1][1], *VALUES) and not is_marked(rows[start - 1][1]):
        line, cells = rows[start - 1]
        if len(cells) == profile.width:
            header.line, header.names = line, cells
        header.warnings.append(_MIXED.format(line))
    elif start < len(rows):
        comments = [
            (line, cells)
            for line, cells in grid.comments
            if line < rows[start][0] and profile.is_wordy(cells)
        ]
        fitting = [
            row for row in candidate_rows(comments, profile, grid) if fits_width(row[1], profile)
        ]
        if fitting:
            header.line, header.names = choose_names(fitting)
    return header


def _doubts(above: list[Row], names: Row, below: list[Row], profile: Profile) -> list[str]:
    """Point out the rows in and around a heading that may be samples."""
    doubts = []
    earlier = [line for line, cells in above if starts_with_value(cells)]
    if len(earlier) > 1:  # one may be the date of the run
        doubts.append(
            f"Line {earlier[0]} (and {len(earlier) - 1:,} more) looks like a sample, but is above "
            f"the header on line {names[0]}, and was left out. Keep one table in a file."
        )
    for line, cells in (names, *below):
        units = are_units([cell for cell in cells if cell != "1"])
        if line != names[0] and (units or not profile.count(cells, Kind.WORD)):
            continue
        if profile.count_values(cells) or are_quantities(cells):
            doubts.append(_MIXED.format(line))
        elif len(cells) > 1 and len(set(cells)) == 1:
            doubts.append(
                f"Line {line} has {shown(cells[0])} in every column. It was taken for a heading. "
                "If it stands for a lost sample, write NA in it."
            )
    return doubts


def _is_annotation(cells: list[str], profile: Profile) -> bool:
    """Tell units and rules under the names from a first row of data with a fault in it."""
    others = [cell for cell in cells if cell != "1"]  # 1 is the unit of a pure number
    if all(re.fullmatch(r"[-–—=:+_]*", cell) for cell in cells) or (
        profile.count(cells, Kind.WORD) and all(UNIT.fullmatch(cell[:100]) for cell in others)
    ):
        return True
    numbers = any(_LONE_NUMBER.search(cell) for cell in cells)
    return profile.is_wordy(cells) and (not numbers or are_units(cells))


def _is_title(cells: list[str], profile: Profile) -> bool:
    if not (profile.is_wordy(cells) or profile.is_labelled(cells)):
        return False
    return not re.match(r"[<>~(]?[+\-−]?\.?\d", cells[0]) or len(cells) != profile.width

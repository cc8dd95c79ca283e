"""A table in parts, each under a copy of the header, and the time at which each part starts."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from digital.records.cells import shown
from digital.records.grid import Grid, Indices, name_lines
from digital.records.header import Header
from digital.records.headings import is_axis, timing
from digital.records.settings import is_setting
from digital.records.timebase import Timebase, stated_start, stated_timebase

Settings = dict[int, list[list[str]]]  # the rows above each part, by the grid's row that starts it


def split_at_headers(
    grid: Grid, header: Header, rows: Indices, warnings: list[str]
) -> tuple[Indices, Settings]:
    """Return `rows` without the copies of the header among them, and each part's settings.

    Only times can tell whether a part goes on from the last, so without them the copies stay.
    """
    top = [grid.row(index) for index in grid.filled[: header.start]]
    comments = [cells for line, cells in grid.comments if line < grid.lines[rows[0]]]
    # A name that stands alone may have its value on the next line.
    joined = [
        [one[0], *next_]
        for one, next_ in pairwise(top)
        if one[0].endswith(":") and not any(one[1:])
    ]
    settings = {int(rows[0]): [*header.beside, *top, *joined, *comments]}
    names, profile = header.names, header.profile
    timed = any(timing(cell) for cells in (names, *header.subheadings) for cell in cells)
    if not any(names) or not (timed or is_axis(names[0])):
        return rows, settings

    index = next(index for index, name in enumerate(names) if name)
    known = {cells[0] for cells in top} - {""}
    depth = int((grid.lines[grid.filled[: header.start]] > header.line).sum())
    kept, strange = np.ones(len(rows), bool), []
    for place in grid.rows_with(index, names[index], rows).tolist():
        first, end = place, place + 1
        while first > 1 and kept[first - 1]:
            cells = grid.row(rows[first - 1])
            if not (is_setting(cells, profile) and cells[0] in known):
                if not profile.is_wordy(cells) or cells[0][:1].isdigit():
                    break
                strange.append(rows[first - 1])
            first -= 1
        while end < min(place + 1 + depth, len(rows)) and grid.row(rows[end])[0] in known:
            end += 1
        kept[first:end] = False
        if end < len(rows):
            settings[int(rows[end])] = [grid.row(row) for row in rows[first:end]]
    if strange:
        first_cell = next(cell for cell in grid.row(min(strange)) if cell)
        warnings.append(
            f"{name_lines(grid.lines[sorted(strange)])} starts with {shown(first_cell)}. It was "
            "taken for a title above a copy of the header, and left out."
        )
    return (rows[kept], settings) if kept.any() else (rows, settings)


def find_timebase(grid: Grid, header: Header, settings: Settings) -> Timebase | None:
    """Return the period that the first part's settings state, with each part's first time."""
    first = min(settings)
    if (stated := stated_timebase(settings[first])) is None:
        return None
    return replace(
        stated,
        origins=tuple((row, stated_start(above)) for row, above in settings.items()),
        scales=bool(header.beside)
        and all(map(str.isdecimal, grid.column(0, grid.filled[header.start :][:3]))),
    )

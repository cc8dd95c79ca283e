"""An instrument's settings, above a table or beside its heading."""

import re
from itertools import pairwise

from digital.records.cells import Kind, kind_of
from digital.records.grid import Row
from digital.records.profile import Profile
from digital.records.timebase import is_timebase_setting, stated_timebase

_END_MARK = re.compile(r"data:|\[data\]", re.IGNORECASE)
_MOST_SETTINGS = 30


def end_mark(rows: list[Row]) -> int:
    """Return the place of a line such as "data:" that closes settings of its own form, or -1."""
    alone = [cells[0] if not any(cells[1:]) else "" for _, cells in rows[:_MOST_SETTINGS]]
    place = next((place for place, cell in enumerate(alone) if _END_MARK.fullmatch(cell)), -1)
    like = (cell for cell in alone[: max(place, 0)] if cell[-1:] == alone[place][-1])
    return place if any(like) else -1


def is_setting(cells: list[str], profile: Profile) -> bool:
    """Tell whether a row starts with a name, where a sample has a value or nothing."""
    if kind_of(cells[0]) is not Kind.WORD or sum(map(str.isdigit, cells[0])) > 1:
        return False
    return profile.margin or 0 in profile.kinds


def is_marked(cells: list[str]) -> bool:
    """Tell whether a row is a setting beyond doubt: "Points:", "Scale =", or the period."""
    marks = [cell.endswith((":", "=")) for cell in cells]
    if marks[0]:
        return not any(marks[1:])
    return kind_of(cells[0]) is Kind.WORD and stated_timebase([cells]) is not None


def side_settings(rows: list[Row], certain: int, profile: Profile) -> list[list[str]]:
    """Take a period and a start that stand right of the columns out of the heading's `rows`.

    Each is in one cell, or has its value below its name. The first sample is at `certain`.
    """
    edge = max(profile.kinds, default=0) + 1
    heading = [cells for _, cells in rows[max(certain - 3, 0) : certain]]
    found = [[cell] for cells in heading for cell in cells[edge:] if is_timebase_setting(cell)]
    for above, below in pairwise(heading):
        pairs = map(list, zip(above[edge:], below[edge:], strict=False))
        found += [pair for pair in pairs if kind_of(pair[1]) is Kind.NUMBER]
    if stated_timebase(found) is None:
        return []
    for cells in heading:
        cells[edge:] = [""] * len(cells[edge:])
    return found

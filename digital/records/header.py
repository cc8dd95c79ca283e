"""Find where a table starts, and which row above it names the columns."""

import re
from dataclasses import dataclass, field
from itertools import takewhile

from digital.records.cells import TRUTH, VALUES, Kind, kind_of, shown
from digital.records.grid import Grid, Row
from digital.records.headings import is_axis, timing
from digital.records.profile import Profile, find_profile
from digital.records.settings import is_marked, is_setting, side_settings
from digital.records.splitting import BLANKS

_HEAD_ROWS = 2000
_HEAD_CELLS = 200_000
_UNIT = re.compile(
    r"(?![(\[]?-?(?!1[/)\]])\.?\d)(?:"  # neither (8.2) nor 25%, but [1] and 1/s
    r"[(\[].*[)\]]|[-=:+_ ]*|.*[°%‰²³/^].*|deg.*|(in|units?)\b.*|[yd]+[-./]m+[-./].*|h+:mm.*"
    r"|[pnuµμmcdhkMG]?([smgVAWJNKCFLlTΩ]|Hz|Pa|bar|Wh|VA|var|mol|Nm|[Oo]hms?|rad|U)"
    r"|(?i:h|hrs?|d|min|secs?|rpm|psi|pp[mb]|db|ft|lbs?|pct|a\.?u\.?|eur|usd|ts|rn|smp|avg|celsius"
    r"|sequence|counter|kelvin|percent|(milli)?(second|minute|hour|day|year|volt|amp(ere)?|watt|metre|meter|count)s?))"
)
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
    return next((place for place in data if place > last), len(rows))


def _worded_header(rows: list[Row], certain: int, profile: Profile, grid: Grid) -> Header | None:
    """Return the header whose names are in a row of words, or above a row of units."""
    above = rows[:certain]
    candidates = _candidates([row for row in above if profile.is_wordy(row[1])], profile, grid)
    channels = _channels(above, profile)
    if not candidates and not channels:
        return None
    line, names = channels or _choose(_likeliest(candidates, above, profile))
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


def _channels(above: list[Row], profile: Profile) -> Row | None:
    """Return a row like "x-axis, 1, 2" that stands alone above the data, or above its units."""
    units = [row for row in above[-3:] if profile.is_wordy(row[1]) and _are_units(row[1])][-1:]
    place = above.index(units[0]) - 1 if units else 0
    if place < 0 or place >= len(above):
        return None
    if not units and any(is_setting(cells, profile) for _, cells in above[1:]):
        return None
    first, *others = filled = above[place][1][: max(profile.kinds, default=0) + 1]
    numbered = [cell for cell in others if kind_of(cell) is not Kind.WORD]
    if (
        (is_axis(first) or timing(first) or (units and first.lower() in ("", "channel")))
        and len(set(filled)) == len(filled) > max(profile.kinds, default=0)
        and numbered
        and all(re.fullmatch(r"[0-9]{1,3}", cell) for cell in numbered)
    ):
        return above[place]
    return None


def _likeliest(candidates: list[Row], above: list[Row], profile: Profile) -> list[Row]:
    """Leave out the rows that are samples or settings, if others can name the columns."""
    candidates = [row for row in candidates if not _starts_with_value(row[1])] or candidates
    signals = set(profile.kinds) - {0}

    def names_all(cells: list[str]) -> bool:
        own = {cells[index] for index in signals & _named(cells)}
        return len(own) == len(signals) and not is_marked(cells) and not _are_units(cells)

    whole = [line for line, cells in candidates if names_all(cells)]
    if not whole:
        return candidates
    settings = [
        line
        for line, cells in above
        if line < whole[-1] and is_setting(cells, profile) and not profile.is_wordy(cells)
    ]
    many = sum(is_marked(cells) for _, cells in above) > 2
    return [
        (line, cells)
        for line, cells in candidates
        if line > max(settings, default=0) and not (many and is_marked(cells))
    ]


def _heading_rows(below: list[Row], profile: Profile) -> list[Row]:
    """Return those of the rows `below` the names that are units, rules and settings."""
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
        fitting = [row for row in _candidates(comments, profile, grid) if _fits(row[1], profile)]
        if fitting:
            header.line, header.names = _choose(fitting)
    return header


def _starts_with_value(cells: list[str]) -> bool:
    return kind_of(cells[0]) in VALUES and cells[0].lower() not in TRUTH


def _doubts(above: list[Row], names: Row, below: list[Row], profile: Profile) -> list[str]:
    """Point out the rows in and around a heading that may be samples."""
    doubts = []
    earlier = [line for line, cells in above if _starts_with_value(cells)]
    if len(earlier) > 1:  # one may be the date of the run
        doubts.append(
            f"Line {earlier[0]} (and {len(earlier) - 1:,} more) looks like a sample, but is above "
            f"the header on line {names[0]}, and was left out. Keep one table in a file."
        )
    for line, cells in (names, *below):
        units = _are_units([cell for cell in cells if cell != "1"])
        if line != names[0] and (units or not profile.count(cells, Kind.WORD)):
            continue
        if profile.count_values(cells) or _are_quantities(cells):
            doubts.append(_MIXED.format(line))
        elif len(cells) > 1 and len(set(cells)) == 1:
            doubts.append(
                f"Line {line} has {shown(cells[0])} in every column. It was taken for a heading. "
                "If it stands for a lost sample, write NA in it."
            )
    return doubts


def _candidates(rows: list[Row], profile: Profile, grid: Grid) -> list[Row]:
    """Return the rows that could name the columns."""
    if grid.separator == BLANKS:
        rows = [(line, _regrouped(cells, line, profile, grid)) for line, cells in rows]
        extra = (-1, 0) if grid.quoted else (0,)  # R gives its row numbers no name
        exact = [row for row in rows if len(row[1]) - profile.width in extra]
        return exact or [row for row in rows[-1:] if _names_notes_too(row[1], profile)]
    return [
        (line, cells)
        for line, cells in rows
        if sum(map(bool, cells)) > 1 or set(profile.kinds) <= _named(cells) or _is_indexed(cells)
    ]


def _names_notes_too(cells: list[str], profile: Profile) -> bool:
    return len(cells) == profile.width + 1 and cells[-1].lower().startswith(("note", "comment"))


def _is_indexed(cells: list[str]) -> bool:
    return len(cells) == 2 and not cells[0]


def _named(cells: list[str]) -> set[int]:
    return {index for index, cell in enumerate(cells) if cell}


def _fits(cells: list[str], profile: Profile) -> bool:
    return max(profile.kinds, default=0) < len(cells) <= profile.width


def _regrouped(words: list[str], line: int, profile: Profile, grid: Grid) -> list[str]:
    """Return a name for each column between blanks, where the names are not a word each."""
    if len(words) == profile.width:
        return words
    text = "".join(grid.head[line - 1 : line]).strip("#%/ \t\n")
    for mark in (r" *\t\s*| {2,}", r" *[,;] *"):
        if len(names := re.split(mark, text)) == profile.width > 1:
            return [name.strip('"') for name in names]
    names = _join_units(words, profile.width)
    if (
        len(names) == profile.width - 1
        and profile.kinds.get(0) is profile.kinds.get(1) is Kind.TIME
    ):
        return [names[0], "", *names[1:]]  # one name for the date and the time of day
    return names


def _join_units(words: list[str], width: int) -> list[str]:
    """Return Time (s) as one name, if there are more words than columns."""
    names: list[str] = []
    for word in words:
        if names and len(words) > width and word.startswith(("(", "[")):
            names[-1] += " " + word
        else:
            names.append(word)
    return names


def _choose(candidates: list[Row]) -> Row:
    """Return the last row with the most different names, unless it gives the row above units."""
    most = max(len(set(cells) - {""}) for _, cells in candidates)
    fullest = [row for row in candidates if len(set(row[1]) - {""}) == most]
    chosen = ([row for row in fullest if not _are_quantities(row[1])] or fullest[:1])[-1]
    lines = dict(candidates)
    while _are_units(chosen[1]) and chosen[0] - 1 in lines:
        above = lines[chosen[0] - 1]
        if not _named(chosen[1]) <= _named(above) | {0} or above[0].endswith(":"):
            break
        chosen = (chosen[0] - 1, above)
    return chosen


def _are_quantities(cells: list[str]) -> bool:
    return sum(bool(re.search(r"^\W?\d|\d[.,]\d", cell)) for cell in cells) > len(cells) / 2


def _are_units(cells: list[str]) -> bool:
    filled = [cell[:100] for cell in cells if cell]
    return sum(_UNIT.fullmatch(cell) is not None for cell in filled) > len(filled) / 2


def _is_annotation(cells: list[str], profile: Profile) -> bool:
    """Tell units and rules under the names from a first row of data with a fault in it."""
    others = [cell for cell in cells if cell != "1"]  # 1 is the unit of a pure number
    if all(re.fullmatch(r"[-–—=:+_]*", cell) for cell in cells) or (
        profile.count(cells, Kind.WORD) and all(_UNIT.fullmatch(cell[:100]) for cell in others)
    ):
        return True
    numbers = any(_LONE_NUMBER.search(cell) for cell in cells)
    return profile.is_wordy(cells) and (not numbers or _are_units(cells))


def _is_title(cells: list[str], profile: Profile) -> bool:
    if not (profile.is_wordy(cells) or profile.is_labelled(cells)):
        return False
    return not re.match(r"[<>~(]?[+\-−]?\.?\d", cells[0]) or len(cells) != profile.width

"""Find where a table starts, and which row above it names the columns."""

import re
from collections import Counter
from dataclasses import dataclass, field
from statistics import median_low, multimode

from digital.checks import DataError
from digital.records.cells import TRUTH, VALUES, Kind, kind_of, shown
from digital.records.grid import Grid, Row
from digital.records.splitting import BLANKS

_HEAD_ROWS = 2000
_TAIL_ROWS = 15
_HEAD_CELLS = 200_000
_UNIT = re.compile(
    r"(?![(\[]?-?(?!1[/)\]])\.?\d)(?:"  # neither (8.2) nor 25%, but [1] and 1/s
    r"[(\[].*[)\]]|[-=:+_ ]*|.*[°%‰²³/^].*|deg.*|(in|units?)\b.*|[yd]+[-./]m+[-./].*|h+:mm.*"
    r"|[pnuµμmcdhkMG]?([smgVAWJNKCFLlTΩ]|Hz|Pa|bar|Wh|VA|var|mol|Nm|[Oo]hms?|rad|U)"
    r"|(?i:h|hrs?|d|min|secs?|rpm|psi|pp[mb]|db|ft|lbs?|pct|a\.?u\.?|eur|usd|ts|rn|smp|avg|celsius"
    r"|kelvin|percent|(milli)?(second|minute|hour|day|year|volt|amp|watt|metre|meter|count)s?))"
)
_LONE_NUMBER = re.compile(r"(?<![\w^/(\[.-])-?\d+(?![\d/])")
_MIXED = "Line {} has both words and numbers. It was taken for a heading, not for data."


@dataclass(frozen=True)
class Profile:
    """What the rows of data look like: which columns hold values, and which nearly always do."""

    kinds: dict[int, Kind]
    dense: frozenset[int]
    width: int

    def count(self, cells: list[str], *kinds: Kind) -> int:
        """Count the cells of these kinds in the columns that hold values."""
        return sum(kind_of(cells[index]) in kinds for index in self.kinds if index < len(cells))

    def is_wordy(self, cells: list[str]) -> bool:
        """Tell whether a row has more words than values where values belong, or nothing there."""
        if not any(cells[index] for index in self.kinds if index < len(cells)):
            return any(kind_of(cell) is Kind.WORD for cell in cells)
        return self.count(cells, Kind.WORD) > self.count_values(cells)

    def count_values(self, cells: list[str]) -> int:
        """Count the values that could not be names, as the first of "true, measured" could."""
        return self.count(["" if cell.lower() in TRUTH else cell for cell in cells], *VALUES)

    def is_labelled(self, cells: list[str]) -> bool:
        """Tell whether a row starts with a word where a value belongs, as in "Rate, 100"."""
        first = next((index for index, cell in enumerate(cells) if cell), 0)
        return first in self.kinds and kind_of(cells[first]) is Kind.WORD

    def is_data(self, cells: list[str]) -> bool:
        """Tell whether a row is data beyond doubt."""
        return self.count(cells, *VALUES) > 0 and all(
            index < len(cells) and kind_of(cells[index]) is self.kinds[index]
            for index in self.dense
        )


@dataclass
class Header:
    """The columns' names, if any, and the place among the grid's filled rows of the first datum."""

    profile: Profile
    start: int
    line: int = 0
    names: list[str] = field(default_factory=list)
    other_names: list[list[str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def find_header(grid: Grid) -> Header:
    """Look through the top of `grid` for titles, names and units."""
    head = grid.filled[:_HEAD_ROWS]
    head = head[: max(10, int((grid.widths[head].cumsum() < _HEAD_CELLS).sum()))]
    rows = [(int(grid.lines[index]), grid.row(index)) for index in head]
    profile = _profile([cells for _, cells in rows])
    first = rows[0][1]
    if len(first) > 2 and first == ["", *map(str, range(len(first) - 1))]:  # as pandas writes
        return Header(profile, 1, rows[0][0], first)

    certain = next((place for place, row in enumerate(rows) if profile.is_data(row[1])), len(rows))
    above = rows[:certain]
    wordy = [row for row in above if profile.is_wordy(row[1])]
    candidates = _candidates(wordy, profile, grid)
    if candidates:
        line, names = _choose(
            [row for row in candidates if not _starts_with_value(row[1])] or candidates
        )
        place = [row[0] for row in rows].index(line)
        start = place + 1
        while start < certain and _is_annotation(rows[start][1], profile):
            start += 1
        others = [cells for number, cells in candidates if number != line]
        doubts = _doubts(rows[:place], (line, names), rows[place + 1 : start], profile)
        return Header(profile, start, line, names, others, doubts)

    start = 0
    while start < certain and _is_title(rows[start][1], profile):
        start += 1
    header = Header(profile, start)
    if start and profile.count(rows[start - 1][1], *VALUES):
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


def _profile(rows: list[list[str]]) -> Profile:
    """Go by the later rows with values, since the earlier may be an instrument's settings."""
    kinds = [[kind_of(cell) for cell in cells] for cells in rows]
    valued = [row for row in kinds if any(kind in VALUES for kind in row)]
    if not valued:
        raise DataError(
            "it has no rows of numbers. Each row should be one sample, with commas, semicolons, "
            "tabs or spaces between its numbers."
        )
    # Totals and settings may follow the data too, and have fewer values than it has.
    counts = [sum(kind in VALUES for kind in row) for row in valued]
    usual = max(median_low(counts[-_TAIL_ROWS:]), median_low(counts[len(counts) // 2 :]))
    body = [row for row, count in zip(valued, counts, strict=True) if count >= usual]
    body = body[len(body) // 2 :]
    seen = Counter(place for row in body for place in enumerate(row))
    columns = {}
    for index in range(max(map(len, body))):
        kind = Kind.TIME if seen[index, Kind.TIME] > seen[index, Kind.NUMBER] else Kind.NUMBER
        if seen[index, kind] >= max(seen[index, Kind.WORD], 1):
            columns[index] = kind
    dense = frozenset(index for index, kind in columns.items() if seen[index, kind] > len(body) / 2)
    return Profile(columns, dense, min(multimode(map(len, body))))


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

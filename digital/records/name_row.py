"""Which of the rows above a table names its columns."""

import re

from digital.records.cells import TRUTH, VALUES, Kind, kind_of
from digital.records.grid import Grid, Row
from digital.records.headings import is_axis, time_unit, timing
from digital.records.profile import Profile
from digital.records.settings import is_marked, is_setting
from digital.records.splitting import BLANKS

UNIT = re.compile(
    r"(?![(\[]?-?(?!1[/)\]])\.?\d)(?:"  # neither (8.2) nor 25%, but [1] and 1/s
    r"[(\[].*[)\]]|[-=:+_ ]*|.*[°%‰²³/^].*|deg.*|(in|units?)\b.*|[yd]+[-./]m+[-./].*|h+:mm.*"
    r"|[pnuµμmcdhkMG]?([smgVAWJNKCFLlTΩ]|Hz|Pa|bar|Wh|VA|var|mol|Nm|[Oo]hms?|rad|U)"
    r"|(?i:h|hrs?|d|min|secs?|rpm|psi|pp[mb]|db|ft|lbs?|pct|a\.?u\.?|eur|usd|ts|rn|smp|avg|celsius"
    r"|sequence|counter|kelvin|percent|(milli)?(second|minute|hour|day|year|volt|amp(ere)?|watt|metre|meter|count)s?))"
)


def candidate_rows(rows: list[Row], profile: Profile, grid: Grid) -> list[Row]:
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


def fits_width(cells: list[str], profile: Profile) -> bool:
    """Tell whether a row has a cell for each column of values, and none to spare."""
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


def choose_names(candidates: list[Row]) -> Row:
    """Return the last row with the most different names, unless it gives the row above units."""
    most = max(len(set(cells) - {""}) for _, cells in candidates)
    fullest = [row for row in candidates if len(set(row[1]) - {""}) == most]
    chosen = ([row for row in fullest if not are_quantities(row[1])] or fullest[:1])[-1]
    lines = dict(candidates)
    while are_units(chosen[1]) and chosen[0] - 1 in lines:
        above = lines[chosen[0] - 1]
        if not _named(chosen[1]) <= _named(above) | {0} or above[0].endswith(":"):
            break
        chosen = (chosen[0] - 1, above)
    return chosen


def are_quantities(cells: list[str]) -> bool:
    """Tell whether most of a row's cells have a number in them, as 1.5 V has."""
    return sum(bool(re.search(r"^\W?\d|\d[.,]\d", cell)) for cell in cells) > len(cells) / 2


def are_units(cells: list[str]) -> bool:
    """Tell whether most of a row's cells are units."""
    filled = [cell[:100] for cell in cells if cell]
    return sum(UNIT.fullmatch(cell) is not None for cell in filled) > len(filled) / 2


def channel_row(above: list[Row], profile: Profile) -> Row | None:
    """Return a row like "x-axis, 1, 2" that stands alone above the data, or above its units."""
    units = [row for row in above[-3:] if profile.is_wordy(row[1]) and are_units(row[1])][-1:]
    place = above.index(units[0]) - 1 if units else 0
    if place < 0 or place >= len(above):
        return None
    if not units and any(is_setting(cells, profile) for _, cells in above[1:]):
        return None
    first, *others = filled = above[place][1][: max(profile.kinds, default=0) + 1]
    numbered = [cell for cell in others if kind_of(cell) is not Kind.WORD]
    if (
        (is_axis(first) or timing(first) or (units and _is_time_axis(units[0][1], first)))
        and len(set(filled)) == len(filled) > max(profile.kinds, default=0)
        and numbered
        and all(re.fullmatch(r"[0-9]{1,3}", cell) for cell in numbered)
    ):
        return above[place]
    return None


def _is_time_axis(units: list[str], name: str) -> bool:
    """Tell whether `units` start with seconds and repeat, as names would not."""
    repeat = len(set(units)) < len(units) or name.lower() in ("", "channel")
    return repeat and time_unit(units[0]) is not None


def likeliest(candidates: list[Row], above: list[Row], profile: Profile) -> list[Row]:
    """Leave out the rows that are samples or settings, if others can name the columns."""
    candidates = [row for row in candidates if not starts_with_value(row[1])] or candidates
    signals = set(profile.kinds) - {0}

    def names_all(cells: list[str]) -> bool:
        own = {cells[index] for index in signals & _named(cells)}
        return len(own) == len(signals) and not is_marked(cells) and not are_units(cells)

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


def starts_with_value(cells: list[str]) -> bool:
    """Tell whether a row starts as a sample would."""
    return kind_of(cells[0]) in VALUES and cells[0].lower() not in TRUTH

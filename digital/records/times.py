"""The one reading of time stamps, from a column's cells or from a caller's array."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from digital.checks import DataError, FloatArray
from digital.records.cells import MONTHS, WEEKDAY, CellError, shown
from digital.records.headings import SECONDS_IN, time_unit

Integers: TypeAlias = NDArray[np.int64]

SECOND = 1_000_000  # instants are microseconds since 1970
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_CLOCK = re.compile(
    r"(\d+):([0-5]\d)(?::([0-5]\d)([.,]\d+|:\d{3})?)? ?([ap]m)? ?"
    r"(z|utc|gmt)?(?:([+-])([01]?\d)(?::?([0-5]\d))?)?"
)
_DATE_AND_CLOCK = re.compile(r"(.*?\d)(?:t|,? +| - )(\d\d?:.*)")
_DATE_AND_HOUR = re.compile(r"(\d+[-/.]\d+[-/.]\d+) +(?:he ?)?(\d\d?)")
_PACKED = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:t?([0-2]\d)(?:([0-5]\d)(\d\d)?)?(z?))?"
)
# Weeks, hours without minutes, and packed times with a fraction or an offset.
_RARER_ISO = re.compile(r"\d{4}-?w.*|(\d{4}-\d\d-\d\d|\d{8})[t _]\d\d+([.,z+-].*)?|[\d-]{10}_.*")
_INTERVAL_END = re.compile(
    r"(:\d\d[^/–—]{0,30}?)(?: +(?:[-–—]|to) +|[–—/]|-(?=\d\d?[./]\d))(?=.*\d:\d\d).*"
)
_TIGHT_END = re.compile(r"(?<=:\d\d)-\d\d?:\d\d$")  # or an offset from UTC, if there are few
_MOST_OFFSETS = 3
_CLOCK_MARK = re.compile(r"(?<=[\dm]) ?(\([a-z]{2,5}\)|dst|\*)$")
_ZONE_NAME = re.compile(r"(?<=[\dm]) (?!gmt)[a-z]{1,3}[tz]$")
_UNSPACED_END = re.compile(r"/(?=\d{4}-|\d\d?:)|-\d\d?[./]\d\d?[./]")
_MINUTES = re.compile(r"(\d{1,9}):([0-5]\d[.,]\d+)")  # as spreadsheets show short times
_DAYS = re.compile(r"(\d{1,5}) days?,? (\d\d?)(?=:)")  # as Python and pandas write spans
_WITH_UNIT = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?) ?([^\W\d]{1,12})")
_WEEKDAY = re.compile(f"^{WEEKDAY}")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?))?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|(?<!-)\d\d)")
_DAY_AND_NAME = re.compile(r"(?P<day>\d\d?)[-. ]*(?P<month>[a-z]{3,9})[-., ]*(?P<year>\d{4}|\d\d)")
_NAME_AND_DAY = re.compile(r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})")
_EPOCH = date(1970, 1, 1).toordinal()
_FIX = "Write times like 2024-01-31 14:30, with an offset like +01:00 on all or none."


@dataclass(frozen=True)
class Stamps:
    """The clock times as written, and how far each is ahead of UTC if the file says."""

    clock: NDArray[np.datetime64]
    offsets: NDArray[np.timedelta64] | None

    @property
    def instants(self) -> NDArray[np.datetime64]:
        """The times in UTC where the offsets are known, so that their differences are true."""
        return self.clock if self.offsets is None else self.clock - self.offsets


def show(clock: int) -> str:
    """Write a reading of the clock, to the minute unless it has seconds."""
    unit: Any = "m" if clock % MINUTE == 0 else "s"
    return str(np.datetime_as_string(np.datetime64(int(clock), "us"), unit)).replace("T", " ")


def stamps_of(times: NDArray[Any], utc_offsets: ArrayLike | None = None) -> Stamps:
    """Return an array of dates, or of their texts. With `utc_offsets` they are in UTC."""
    try:
        if times.dtype.kind in "OU":
            stamps = parse_stamps([str(each).strip() for each in times])
            if stamps.offsets is not None:
                return stamps
            times = stamps.clock
        if times.dtype.kind != "M" or np.isnat(times).any():
            raise ValueError
        clock = times.astype("datetime64[us]")
        if utc_offsets is None:
            return Stamps(clock, None)
        offsets = np.broadcast_to(np.asarray(utc_offsets).astype("timedelta64[us]"), clock.shape)
        return Stamps(clock + offsets, offsets)
    except (TypeError, ValueError) as error:
        detail = f". At index {error.row}, {error}" if isinstance(error, CellError) else ""
        raise DataError(
            "times must be numbers, or dates such as 2024-01-31 14:30 with an offset from UTC on "
            f"all or none, and no row may lack one{detail}"
        ) from None


def is_clock(cell: str) -> bool:
    """Tell whether `cell` is a time of day with no date."""
    return bool(_CLOCK.fullmatch(_in_hours(_TIGHT_END.sub("", _starts([cell])[0]))))


def is_duration(cell: str) -> bool:
    """Tell whether `cell` is a number with a unit of time, like 20 ms."""
    match = _WITH_UNIT.fullmatch(cell[:100])
    return bool(match and time_unit(match[2]))


def parse_durations(cells: list[str]) -> FloatArray:
    """Return numbers with units of time as seconds."""

    def seconds(text: str) -> float:
        if not (match := _WITH_UNIT.fullmatch(text)) or not (unit := time_unit(match[2])):
            raise ValueError
        return float(match[1]) * SECONDS_IN[unit]

    return np.array(_each(cells, cells, seconds))


def are_packed_dates(cells: list[str]) -> bool:
    """Tell whether every cell is a date without separators, like 20240131."""
    return all(_PACKED.fullmatch(cell.lower()) for cell in cells)


def parse_clocks(cells: list[str]) -> FloatArray:
    """Return hours:minutes:seconds as seconds."""
    clocks = _each(_starts(cells), cells, lambda text: _clock(_in_hours(text), latest=None)[0])
    return np.array([clock / SECOND for clock in clocks], np.float64)


def parse_stamps(cells: list[str], *, spans: bool = False) -> Stamps:
    """Return dates with or without times of day. One order of day and month holds for all.

    An interval gives its start. With `spans` only the differences matter, so a single date may have
    its day and month in either order.
    """
    days, clocks = [], []
    for cell in _starts(cells):
        day, clock = _parts(cell)
        days.append(day)
        clocks.append(clock)
    if spans and len(set(days)) == 1:
        day_first = _day_comes_first(days, cells, doubt=True)
    else:
        day_first = _day_comes_first(days, cells, _order_that_runs_on(days, clocks))
    dates = _each(days, cells, lambda text: _date(text, day_first).toordinal() - _EPOCH)
    read = _each(clocks, cells, _clock)
    stamps = np.array(dates, np.int64) * DAY + np.array([time for time, _ in read], np.int64)
    offsets = [offset for _, offset in read]
    if None not in offsets:
        return Stamps(stamps.astype("datetime64[us]"), np.array(offsets, "timedelta64[us]"))
    for row, offset in enumerate(offsets):
        if (offset is None) != (offsets[0] is None):
            raise CellError(
                row, f"only one of {shown(cells[row])} and {shown(cells[0])} has an offset. {_FIX}"
            )
    return Stamps(stamps.astype("datetime64[us]"), None)


def _each(parts: list[str], cells: list[str], parse: Callable[[str], Any]) -> list[Any]:
    """Parse each different part once, since dates and times of day repeat."""
    parsed = {}
    for part in dict.fromkeys(parts):
        try:
            parsed[part] = parse(part)
        except (ValueError, OverflowError):
            row = parts.index(part)
            raise CellError(row, f"{shown(cells[row])} is not a date or a time. {_FIX}") from None
    return [parsed[part] for part in parts]


def _starts(cells: list[str]) -> list[str]:
    """Return the cells in lower case, without the ends of intervals and the names of clocks."""
    texts = [cell.lower() for cell in cells]
    whole = "\n".join(texts)
    if any(mark in whole for mark in (" - ", " to ", "–", "—")) or _UNSPACED_END.search(whole):
        texts = [_INTERVAL_END.sub(r"\1", text) for text in texts]
    if any(mark in whole for mark in ("(", "*", "dst")):
        texts = [_CLOCK_MARK.sub("", text) for text in texts]
    if len({text[-6:] for text in texts}) > _MOST_OFFSETS and all(map(_TIGHT_END.search, texts)):
        texts = [_TIGHT_END.sub("", text) for text in texts]
    # The rows' order tells summer time from winter time, so the zone's name is not needed.
    if all(map(_ZONE_NAME.search, texts)):
        texts = [_ZONE_NAME.sub("", text) for text in texts]
    return texts


def _in_hours(text: str) -> str:
    """Write minutes:seconds, or days before a clock, as hours:minutes:seconds."""
    if match := _MINUTES.fullmatch(text):
        return f"{int(match[1]) // 60}:{int(match[1]) % 60:02}:{match[2]}"
    if match := _DAYS.match(text):
        return f"{24 * int(match[1]) + int(match[2])}{text[match.end() :]}"
    return text


def _parts(cell: str) -> tuple[str, str]:
    both = _DATE_AND_CLOCK.fullmatch(cell)
    if not both and (short := _DATE_AND_HOUR.fullmatch(cell)):
        return short[1], f"{short[2]}:00"
    if (not both or "w" in cell) and _RARER_ISO.fullmatch(cell):
        with suppress(ValueError):
            cell = datetime.fromisoformat(cell.upper()).isoformat().lower()
        both = _DATE_AND_CLOCK.fullmatch(cell)
    if both:
        return both[1], both[2]
    if packed := _PACKED.fullmatch(cell):
        year, month, day, hour, minute, second, zone = packed.groups("")
        return f"{year}-{month}-{day}", f"{hour or 0}:{minute or '00'}:{second or '00'}{zone}"
    return cell, "0:00"


def _order_that_runs_on(days: list[str], clocks: list[str]) -> bool | None:
    """Tell whether the day is first, if just one order takes times of day from date to date."""
    distinct = set(days)
    if not 1 < len(distinct) <= 12 or len(set(clocks)) == 1:
        return None
    orders = []
    for day_first in (True, False):
        with suppress(ValueError):
            dates = [_date(text, day_first).toordinal() for text in distinct]
            if max(dates) - min(dates) < 2 * len(dates):
                orders.append(day_first)
    return orders[0] if len(orders) == 1 else None


def _day_comes_first(days: list[str], cells: list[str], doubt: bool | None) -> bool:
    """`doubt` is the answer if no date settles it."""
    found = {
        text: match
        for text in dict.fromkeys(days)
        if (match := _YEAR_LAST.fullmatch(_WEEKDAY.sub("", text)))
    }
    day_first = [text for text, match in found.items() if int(match[1]) > 12 or match[2] == "."]
    month_first = [text for text, match in found.items() if int(match[3]) > 12 and match[2] != "."]
    if day_first and month_first:
        earlier, row = sorted((days.index(day_first[0]), days.index(month_first[0])))
        raise CellError(
            row,
            f"{shown(cells[row])} has day and month in another order than "
            f"{shown(cells[earlier])} above it. {_FIX}",
        )
    doubtful = [text for text, match in found.items() if int(match[1]) != int(match[3])]
    if doubtful and not day_first and not month_first:
        if doubt is not None:
            return doubt
        row = days.index(doubtful[0])
        raise CellError(
            row,
            f"{shown(cells[row])} may have the day first or the month first, and no other date "
            "settles it. Write dates like 2024-01-31.",
        )
    return not month_first


def _date(text: str, day_first: bool) -> date:
    text = _WEEKDAY.sub("", text)
    if match := _YEAR_FIRST.fullmatch(text):
        if "." in text and not match[3]:  # 2024.5 is a number
            raise ValueError
        return date(int(match[1]), int(match[2]), int(match[3] or 1))
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (match[1], match[3]) if day_first else (match[3], match[1])
        return date(_year(match[4]), int(month), int(day))
    if match := _DAY_AND_NAME.fullmatch(text) or _NAME_AND_DAY.fullmatch(text):
        return date(_year(match["year"]), MONTHS.index(match["month"][:3]) + 1, int(match["day"]))
    raise ValueError


def _year(text: str) -> int:
    year = int(text)
    return year if len(text) == 4 else year + (1900 if year >= 69 else 2000)  # as POSIX has it


def _clock(text: str, latest: int | None = DAY) -> tuple[int, int | None]:
    """Return the microseconds since midnight, and those of the offset from UTC if there is one."""
    match = _CLOCK.fullmatch(text)
    if not match:
        raise ValueError
    hours, minutes, seconds, fraction, half, utc, sign, ahead, ahead_minutes = match.groups("")
    hour = int(hours)
    if half:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (12 if half == "pm" else 0)
    time = (hour * 3600 + int(minutes) * 60 + int(seconds or 0)) * SECOND
    time += round(float("0." + fraction[1:]) * SECOND)
    if time > (latest or 2**62):  # 24:00 is allowed, as meters write the end of a day
        raise ValueError
    if not sign:
        return time, 0 if utc else None
    offset = (int(ahead) * 3600 + int(ahead_minutes or 0) * 60) * SECOND
    return time, -offset if sign == "-" else offset

"""The dates of a record of loads, in the forms in which meters and grid operators save them."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError
from digital.offline.load.zones import changes_within, is_skipped
from digital.records.cells import Kind, shown
from digital.records.grid import name_lines
from digital.records.headings import SECONDS_IN, Timing, time_unit
from digital.records.record import Record
from digital.records.sampling import Sampling, find_sampling
from digital.records.serials import Serial, serial_of
from digital.records.time_column import TimeColumn, time_columns
from digital.records.times import DAY, HOUR, MINUTE, SECOND, Integers, parse_clocks, stamps_of

_ZONES = {
    "WET/WEST": "Europe/Lisbon",
    "GMT/BST": "Europe/London",
    "CET/CEST": "Europe/Brussels",
    "EET/EEST": "Europe/Athens",
}
_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z/]| ?[+−-] ?\d)", re.IGNORECASE)
_ENDING = re.compile(r"(?!.*(start|begin)).*(ending|(?<![a-z])(end|he)(?![a-z]))", re.IGNORECASE)
_HOURS = re.compile(r"(hour|hr|he|stunde|heure|hora)[ _.]?(end(ing)?|beginning)?", re.IGNORECASE)
_HOUR = re.compile(r"(?:he ?)?([0-9]{1,2})(?:\.0+|[x*])?", re.IGNORECASE)
_DATE = re.compile(r"date|datum|fecha|day", re.IGNORECASE)
_LONGEST_UNNAMED_STEP = 2 * HOUR  # hours or seconds with a coarser fraction look like serial dates


@dataclass
class Dates:
    """What `fit_load` takes of time, for the rows of `record`. `period` is a default."""

    record: Record
    timezone: str | None
    times: NDArray[Any] | None = None
    utc_offsets: NDArray[np.timedelta64] | None = None
    interval_ending: bool = False
    period: int | None = None
    notes: list[str] = field(default_factory=list)


def find_dates(
    record: Record, given: str | None, used: list[str], timezone: str | None, period: int | None
) -> Dates:
    """Return the dates in the column `given`, or in the likeliest that is not `used`.

    The load is the first that is used. Each doubt is added to the record's warnings.
    """
    dates = Dates(record, timezone)
    if given is not None and given.lower() == "none":
        return dates
    others = time_columns(record, used)
    for column in others if given is None else [TimeColumn(record, record.name(given))]:
        serial = None if column.dated else _serial(column, asked=given is not None)
        if column.dated or serial:
            dates.notes.append(f"The times are those of the column {column.name}.")
            _read(dates, column, serial)
            _heed_heading(dates, column)
            _add_hours(dates, [each for each in others if each.name != column.name])
            _leave_out_skipped_hour(dates, used[0])
            return dates
    if given is not None:
        dates.times = record.times(given)
        dates.notes.append(f"The times are those of the column {record.name(given)}.")
        # Rows may be absent or out of order here, since each is put in its place.
        sampling = find_sampling(record._part(np.argsort(dates.times)), given, used)
    else:
        sampling = find_sampling(record, None, used)
    if period is None:
        _choose_period(dates, sampling)
    return dates


def _serial(column: TimeColumn, *, asked: bool) -> Serial | None:
    """Return the count by which a column of numbers holds dates, in steps that divide a day."""
    if column.kind is not Kind.NUMBER or column.sparse:
        return None
    try:
        numbers = column.reading.times
    except DataError:
        return None
    if len(numbers) < 3 or (serial := serial_of(numbers)) is None:
        return None
    steps = np.abs(np.diff(serial.instants(numbers)))
    step = round(float(np.median(steps)) / MINUTE) * MINUTE
    if serial.in_utc:
        plausible = step > 0
    elif _DATE.search(column.headings[0]):
        plausible, step = True, step or DAY  # each row of a day may have just its date
    else:
        plausible = 0 < step <= _LONGEST_UNNAMED_STEP and not time_unit(column.headings[0])
    if not plausible or DAY % step:
        return None
    sure = asked or column.timing is Timing.SURE
    return serial if sure or np.mean(np.abs(steps - step) < step / 10) > 0.9 else None


def _read(dates: Dates, column: TimeColumn, serial: Serial | None) -> None:
    """Read the stamps, and put in those few that cannot be read where the others leave room."""
    record = dates.record
    try:
        reading = column.reading
        part = record._part(reading.rows)
        if serial is None:
            instants = stamps_of(part.times(column.name)).clock.astype(np.int64)
            offsets = part.utc_offsets(column.name)
        else:
            instants = serial.instants(reading.times)
            offsets = np.zeros(len(part), "timedelta64[us]") if serial.in_utc else None
            dates.notes.append(f"Its numbers were read as {serial.name}.")
        if reading.fault is not None:
            instants = _filled(reading.rows, instants, len(record), reading.fault)
    except DataError as error:
        error.add_note("Or give --time none, to take the rows as evenly spaced.")
        raise
    if len(unread := np.delete(record.lines, reading.rows)):
        record._warn(
            f"{name_lines(unread)} has no time in {shown(column.name)} that can be read. "
            "It was given the time that follows from its neighbours."
        )
    dates.times = instants.astype("datetime64[us]")
    if offsets is not None:
        before = reading.rows.searchsorted(np.arange(len(record)), "right") - 1
        dates.utc_offsets = offsets[np.maximum(before, 0)]


def _filled(rows: NDArray[np.intp], instants: Integers, count: int, fault: DataError) -> Integers:
    jumps, spans = np.diff(instants), np.diff(rows)
    step = int(np.median(jumps // spans))
    if (np.abs(jumps - step * spans)[spans > 1] > abs(step) / 10).any():
        raise fault
    nearest = np.minimum(rows.searchsorted(np.arange(count)), len(rows) - 1)
    return np.asarray(instants[nearest] + step * (np.arange(count) - rows[nearest]))


def _add_hours(dates: Dates, others: list[TimeColumn]) -> None:
    """Join bare dates to times of day, or to hours. Of hours 1 to 24, the first starts at 0:00."""
    assert dates.times is not None
    days = dates.times.astype(np.int64)
    column = next((each for each in others if _HOURS.fullmatch(each.headings[0])), None)
    if (days % DAY).any() or len(np.unique(days)) == len(days):
        return
    if clock := next((each for each in others if each.is_clock), None):
        with dates.record._naming_the_cell(clock.name):
            seconds = parse_clocks(dates.record.texts(clock.name))
        dates.times = (days + np.rint(seconds * SECOND).astype(np.int64)).astype("datetime64[us]")
        dates.interval_ending = _ENDING.match(clock.headings[0][:200]) is not None
        dates.notes.append(f"The times of day are those of {clock.name}.")
        return
    if column is None:
        return
    cells = list(map(_HOUR.fullmatch, dates.record.texts(column.name)))
    hours = np.array([int(cell[1]) if cell else 99 for cell in cells])
    first = int(hours.min() > 0)
    stamps = days + (hours - first) * HOUR
    _, starts, counts = np.unique(days, return_index=True, return_counts=True)
    # Some number a day's hours straight through, to 23 or 25. The zone places those.
    straight = ((counts == 23) & (np.maximum.reduceat(hours, starts) == 22 + first))[1:-1].any()
    if hours.max() - first > 23 or (straight and dates.timezone is not None):
        return
    if len(np.unique(stamps)) > 0.9 * len(stamps):
        dates.times, dates.interval_ending = stamps.astype("datetime64[us]"), False
        dates.notes.append(f"The hours are those of {column.name}, whose {first} starts at 0:00.")


def _heed_heading(dates: Dates, column: TimeColumn) -> None:
    """Take from the heading which clock the stamps follow, and whether they end their intervals."""
    assert dates.times is not None
    heading = " ".join(column.headings)[:200]
    beside = dates.record.names[column.index + 1 :][:1]
    first = dates.record._first_cell(column.name)
    bare = ":" not in first.removesuffix("T00:00:00")
    if bare and beside and TimeColumn(dates.record, beside[0]).is_clock:
        heading += f" {beside[0]}"  # the reader joins the two
    dates.interval_ending = bool(_ENDING.match(heading)) or " HE" in first
    if dates.utc_offsets is not None:
        return
    if dates.timezone is not None:
        if _UTC.search(heading):
            dates.utc_offsets = np.zeros(len(dates.times), "timedelta64[us]")
        return
    for name, zone in _ZONES.items():
        if name in heading and changes_within(dates.times.astype(np.int64), zone):
            dates.timezone = zone


def _leave_out_skipped_hour(dates: Dates, load: str) -> None:
    """Leave out the empty rows that some tables have for the hour that daylight saving skips."""
    if dates.timezone is None or dates.times is None or dates.utc_offsets is not None:
        return
    record = dates.record
    empty = np.flatnonzero(np.isnan(record.numbers(load, missing=True)))
    skipped = empty[is_skipped(dates.times[empty].astype(np.int64), dates.timezone)]
    if len(skipped):
        kept = np.delete(np.arange(len(record)), skipped)
        dates.times, dates.record = dates.times[kept], record._part(kept)
        dates.record.warnings = record.warnings
        dates.notes.append(
            f"{name_lines(record.lines[skipped])} has no load, in the hour that daylight saving "
            "skips, and was left out."
        )


def _choose_period(dates: Dates, sampling: Sampling) -> None:
    """Take a day for the period where times without dates show one, or else say what is assumed."""
    if sampling.column is None and sampling.period is None:
        return
    step = round((sampling.period or 0) * SECONDS_IN.get(sampling.unit or "", 0)) * SECOND
    lengths = np.diff(sampling.starts)
    if MINUTE <= step < DAY and not DAY % step:
        dates.period = DAY // step
        dates.notes.append(f"The rows are {step / MINUTE:g} minutes apart, so a day is the period.")
    elif len(lengths) and (usual := int(np.median(lengths))) != 24:
        dates.record._warn(
            f"The column {shown(sampling.column or '')} starts again every {usual} rows, but the "
            f"period was taken as 24. If those rows are a day, give --period {usual}."
        )
    elif sampling.period not in (None, 1) and abs(24 * (sampling.period or 0) - 1) > 0.02:
        dates.record._warn(
            f"The times have no dates, and the period was taken as 24 rows, which are "
            f"{sampling.period:g} apart. If a day has another number of rows, give --period."
        )

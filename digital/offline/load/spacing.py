"""Time stamps laid on an even grid of real time, with the local clock beside it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from digital.checks import DataError, finite_vector
from digital.offline.load.zones import local_offsets, offsets_at, offsets_of, read_again, zone_named
from digital.records.serials import snapped
from digital.records.times import DAY, HOUR, MINUTE, SECOND, Integers, show, stamps_of

MAX_SAMPLES = 5_000_000
_JITTER = 0.1  # of a step
_NIGHT_ENDS = 4 * HOUR  # clocks change before this, or in the hour before midnight


@dataclass(frozen=True, eq=False)
class Spacing:
    """`slots` has each row's place among samples `step` apart, the first of them at `first`.

    `offsets` has, for each row, what the local clock is ahead of real time. It is None where the
    times are plain numbers or absent. With `ending`, each stamp ends its interval.
    """

    slots: Integers
    first: int = 0
    step: int = 1
    offsets: Integers | None = None
    zone: ZoneInfo | None = None
    zoned: bool = False
    notes: list[str] = field(default_factory=list)
    ending: bool = False

    def clock(self, count: int) -> tuple[Integers, Integers] | None:
        """Return the local clock of the first `count` samples and its offsets, if there is one."""
        if self.offsets is None:
            return None
        instants = self.first + self.step * np.arange(count, dtype=np.int64)
        order = np.argsort(self.slots)
        offsets = self.offsets[order][self.slots[order].searchsorted(range(count), "right") - 1]
        if self.zone is not None:
            absent = np.setdiff1d(np.arange(count), self.slots)
            offsets[absent] = offsets_at(instants[absent] - self.ending, self.zone)
        return instants + offsets, offsets


def lay_out(
    times: ArrayLike, utc_offsets: ArrayLike | None, timezone: str | None, ending: bool = False
) -> Spacing:
    """Put each row in its place. Rows may come in any order, and have gaps between them."""
    array = np.asarray(times)
    if array.ndim != 1 or len(array) < 2:
        raise DataError("the record is too short: it needs a time for each of at least two rows")
    if array.dtype.kind in "iuf":
        if timezone is not None:
            raise DataError("a time zone needs dates, but these times are plain numbers")
        return _lay_out_numbers(finite_vector("times", array))
    stamps = stamps_of(array, utc_offsets)
    instants = stamps.instants.astype(np.int64)
    instants = snapped(instants, min(SECOND, float(np.median(np.abs(np.diff(instants)))) / 100))
    offsets = None if stamps.offsets is None else stamps.offsets.astype(np.int64)
    zone = zone_named(timezone)
    zoned = zone is not None or offsets is not None
    notes = []
    bare = offsets is None and not (instants % DAY).any()
    if bare and len(instants) > 1.5 * len(np.unique(instants)):
        instants = _spread_over_days(instants, zone)
        offsets = 0 * instants if zone else None  # with a zone, they are in UTC
        notes.append("The dates have no times, so each day's rows were spread evenly from 0:00.")
    in_utc = offsets is not None
    if offsets is None:
        again = read_again(instants)
        offsets = offsets_of(instants, again, zone) if zone else _guess_offsets(instants, again)
        instants = instants - offsets
    step = _usual_step(instants)
    ending = ending and step < DAY
    if zone and (ending or in_utc):  # the end of an interval is read on that interval's clock
        offsets = offsets_at(instants - ending, zone)
    if (np.ptp(offsets) % step) and _usual_step(instants + offsets) == step:
        # Daily values, say, keep to the clock, and an hour more or less is not a sample.
        instants, offsets, zone, zoned = instants + offsets, 0 * offsets, None, False
    slots = _slots(instants, step, lambda row: show(int(instants[row] + offsets[row])), zoned)
    notes += _clock_changes(instants, offsets, guessed=not zoned)
    return Spacing(slots, int(instants.min()), step, offsets, zone, zoned, notes, ending)


@np.errstate(over="ignore", invalid="ignore")  # a span too large is refused by name
def _lay_out_numbers(times: NDArray[np.float64]) -> Spacing:
    steps = np.diff(np.unique(times))
    step = float(np.median(steps[steps < 1.5 * np.quantile(steps, 0.25)])) if len(steps) else 1.0
    # Counted gap by gap, so that the rounding of a printed step does not add up.
    order = np.argsort(times, kind="stable")
    gaps = np.diff(times[order]) / step
    whole = np.where(np.abs(gaps - np.rint(gaps)) <= _JITTER, np.rint(gaps), gaps)
    places = np.empty(len(times))
    places[order] = np.concatenate([[0], np.cumsum(whole)])
    return Spacing(_slots(places, 1, lambda row: f"{times[row]:.10g}"))


def _spread_over_days(dates: Integers, zone: ZoneInfo | None) -> Integers:
    """Give times of day to rows that have only a date. The first and last days may be short.

    With a `zone` the times are in UTC, and a day on which the clock changes has its own length.
    """
    days, firsts, groups, counts = np.unique(
        dates, return_index=True, return_inverse=True, return_counts=True
    )
    usual = int(np.median(counts[1:-1]) if len(days) > 2 else counts.max())
    fix = "Add the time of day, or leave the times out (--time none)."
    if (np.diff(dates) < 0).any() or DAY % usual:
        raise DataError(f"the dates have no times, and their rows do not fill days in order. {fix}")
    starts, ends = (
        each - local_offsets(each, 0 * each, zone) if zone else each for each in (days, days + DAY)
    )
    step = DAY // usual
    full = np.rint((ends - starts) / step).astype(np.int64)
    odd = counts != full
    odd[[0, -1]] = (counts > full)[[0, -1]]
    if odd.any():
        raise DataError(
            f"{show(days[odd][0])[:10]} has {counts[odd][0]} rows where other days have {usual}, "
            f"from a gap or from daylight saving, and the dates have no times to say where. {fix}"
            + ("" if zone else " If the clock changed on that day, give the time zone.")
        )
    firsts[0] -= full[0] - counts[0]
    return np.asarray(starts[groups] + (np.arange(len(dates)) - firsts[groups]) * step)


def _guess_offsets(clock: Integers, again: NDArray[np.bool_]) -> Integers:
    """Take one whole hour that comes twice in a night for the end of daylight saving."""
    offsets = np.zeros(len(clock), np.int64)
    step = _usual_step(clock)
    nights = (clock + HOUR) // DAY
    last = -np.inf
    for night in np.unique(nights[again]):
        twice = again & (nights == night)
        hour = clock[twice]
        whole = len(hour) * step == HOUR and np.ptp(hour) == HOUR - step
        if not whole or hour.max() - night * DAY > _NIGHT_ENDS or night - last < 200:
            break  # a plain duplicate, which is refused by name later
        offsets[twice | (clock > hour.max())] -= HOUR
        last = night
    return offsets


def _usual_step(instants: Integers) -> int:
    steps = np.diff(np.unique(instants))
    if not len(steps):
        return HOUR
    sizes, counts = np.unique(steps, return_counts=True)
    step = int(sizes[counts.argmax()])
    # A logger's stamps may stray by a few seconds from a step of whole minutes.
    minutes = round(step / MINUTE) * MINUTE
    return minutes if 2 * counts.max() < len(steps) and minutes else step


def _slots(
    instants: NDArray[Any], step: int, name: Callable[[int], str], zoned: bool = True
) -> Integers:
    places = (instants - instants.min()) / step
    order = np.argsort(places, kind="stable")
    if places.max() >= MAX_SAMPLES:
        widest = int(np.diff(places[order]).argmax())
        raise DataError(
            f"the times span {places.max():,.0f} samples, and the limit is {MAX_SAMPLES:,}. The "
            f"widest gap is from {name(order[widest])} to {name(order[widest + 1])}: check these."
        )
    slots = np.rint(places).astype(np.int64)
    if (astray := np.abs(places - slots)[order] > _JITTER).any():
        row = int(astray.argmax())
        raise DataError(
            f"the times are not evenly spaced: {name(order[row])} follows {name(order[row - 1])}, "
            "which is not a whole number of the usual steps. Resample the record, or leave the "
            "times out (--time none) to take the rows as evenly spaced."
        )
    if (twice := np.diff(slots[order]) == 0).any():
        first, second = order[twice.argmax() :][:2]
        raise DataError(
            f"the time {name(first)} comes twice, in rows {first + 1} and {second + 1} of the "
            "data. Remove one"
            + ("." if zoned else "; or if daylight saving ended then, give the time zone.")
        )
    return np.asarray(slots)


def _clock_changes(instants: Integers, offsets: Integers, guessed: bool) -> list[str]:
    order = np.argsort(instants)
    clock, jumps = (instants + offsets)[order], np.diff(offsets[order])
    changes = [
        f"{'forward' if jumps[row] > 0 else 'back'} at {show(clock[row + 1])}"
        for row in np.flatnonzero(jumps)
    ]
    if not changes:
        return []
    more = f" and {len(changes) - 4} more times" if len(changes) > 4 else ""
    how = (
        "An hour comes twice, which was taken for daylight saving" if guessed else "Daylight saving"
    )
    return [
        (
            f"{how}: the clock goes {', '.join(changes[:4])}{more}. The shape follows the clock, "
            "and the residual real time."
        )
    ]


def may_be_spring(clock: int, length: int) -> bool:
    """Tell whether a gap that starts at `clock` looks like the hour that daylight saving drops."""
    month = np.datetime64(int(clock), "us").item().month
    return length == HOUR and clock % DAY < _NIGHT_ENDS and month in (3, 4, 9, 10)

"""The record on its even grid, carried on to the last sample that is to be forecast."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from digital.checks import DataError, FloatArray, whole_number
from digital.load.days import chosen_by_date, chosen_by_row
from digital.load.stamps import DAY, HOUR, Grid, Integers, may_be_spring, show
from digital.load.structure import MAX_PERIOD

MAX_HORIZON = 100_000
_NAMED_GAPS = 3


@dataclass(frozen=True, eq=False)
class Timeline:
    """A value of each signal at every sample, with NaN where there is none.

    Attributes:
        load: Only that of the chosen days. The others are gaps, through which the residual runs on.
        t: The time in samples: from the first row, or by the local clock from its midnight.
        rows: The record's row at each sample, from 0, or -1.
        wanted: The samples to forecast.
    """

    period: int
    load: FloatArray
    inputs: FloatArray
    t: FloatArray
    rows: Integers
    wanted: NDArray[np.intp]
    grid: Grid
    clock: Integers | None
    offsets: Integers | None
    notes: list[str]
    warnings: list[str]

    @cached_property
    def days(self) -> list[NDArray[np.intp]]:
        """The samples that have a load, for each period that has any."""
        known = np.flatnonzero(np.isfinite(self.load))
        numbers = np.maximum.accumulate(self.t[known] // self.period)
        return np.split(known, np.flatnonzero(np.diff(numbers)) + 1)

    @property
    def step_hours(self) -> float | None:
        """The time from one sample to the next, if the record has dates."""
        return None if self.clock is None else self.grid.step / HOUR

    def label(self, sample: int) -> str:
        """Name a sample for the user: by its time, or else its row of the data."""
        if self.clock is None:
            row = self.rows[sample]
            return f"row {row + 1}" if row >= 0 else f"t = {sample}"
        if self.offsets is None:
            return show(self.clock[sample])
        minutes = int(self.offsets[sample]) // 60_000_000
        hours, rest = divmod(abs(minutes), 60)
        return f"{show(self.clock[sample])}{'-' if minutes < 0 else '+'}{hours:02}:{rest:02}"


def build_timeline(
    load: FloatArray,
    inputs: FloatArray,
    grid: Grid,
    period: int | None,
    horizon: int | None,
    days: str | ArrayLike | None,
    holidays: ArrayLike,
) -> Timeline:
    """Place the rows, choose the days, and decide which samples to forecast."""
    if len(grid.slots) != len(load):
        raise DataError(f"there are {len(grid.slots)} times for {len(load)} loads: give one each")
    if np.isnan(load).all():
        raise DataError("the load has no values. Check the column.")
    period = whole_number("period", _period_of(grid) if period is None else period, 2, MAX_PERIOD)
    recorded = int(grid.slots.max()) + 1
    future = int(grid.slots[np.isfinite(load)].max()) + 1
    if horizon is None:
        horizon = 0 if future < recorded else min(period, MAX_HORIZON)
        to_the_end = True
    else:
        horizon, to_the_end = whole_number("horizon", horizon, 0, MAX_HORIZON), False

    by_date = isinstance(days, str)
    if grid.offsets is None and (by_date or np.size(holidays)):
        raise DataError(
            "days of the week and holidays need dates. Give the times, or choose the days by a "
            "column (--days COL=VALUE)."
        )
    if np.size(holidays) and not by_date:
        raise DataError("holidays count as Sundays, so they need a choice of days, such as working")
    # Room for the days that are passed over, were only one in a week chosen, and for holidays.
    room = 7 * horizon + min(35 * DAY // grid.step, 1_000_000) if by_date else horizon
    count = recorded + room
    clock, offsets = grid.clock(count) or (None, None)
    rows = np.full(count, -1, np.int64)
    rows[grid.slots] = np.arange(len(load))
    chosen = np.ones(count, dtype=bool)
    if isinstance(days, str) and clock is not None:
        chosen = chosen_by_date(clock, days, holidays)
    elif days is not None:
        chosen[grid.slots] = chosen_by_row(days, len(load))

    ahead = np.arange(future, count)
    wanted = ahead[chosen[future:] & ((rows[future:] >= 0) | (ahead >= recorded))]
    wanted = wanted[wanted < recorded] if to_the_end and future < recorded else wanted[:horizon]
    if len(wanted) > MAX_HORIZON:
        raise DataError(f"{len(wanted):,} rows have no load: forecast {MAX_HORIZON:,} at most")
    count = max(recorded, int(wanted.max(initial=0)) + 1)
    rows, chosen = rows[:count], chosen[:count]
    present = rows >= 0
    placed = np.where(present & chosen, load[rows], np.nan)
    if np.isnan(placed).all():
        raise DataError("no load falls on the chosen days. Check the choice of days.")

    t = np.arange(count, dtype=np.float64)
    if clock is not None:
        clock = clock[:count]
        t = (clock - clock[0] // DAY * DAY) / grid.step
    line = Timeline(
        period,
        placed,
        np.where(present[:, None], inputs[rows], np.nan),
        t,
        rows,
        wanted,
        grid,
        clock,
        offsets[:count] if grid.zoned and offsets is not None else None,
        list(grid.notes) if grid.zoned else [],
        [] if grid.zoned else list(grid.notes),
    )
    line.warnings.extend(_gaps(line, (np.isnan(placed) & chosen)[:future]))
    if passed := int(np.count_nonzero((present & ~chosen)[future:])):
        line.warnings.append(
            f"{passed:,} row(s) without a load are not of the chosen days, and are not forecast."
        )
    if days is not None and not by_date and count > recorded:
        line.notes.append("The samples after the record are taken to be of the chosen days.")
    if clock is not None and (span := period * grid.step) % DAY and DAY % span:
        line.warnings.append(
            f"The stamps are {grid.step / 60e6:g} minutes apart, so a period of {period} samples "
            f"is {span / HOUR:g} hours. A day has {DAY / grid.step:g}."
        )
    elif clock is not None and span < DAY:
        line.warnings.append(f"The period of {period} samples is only {span / HOUR:g} hours.")
    return line


def _period_of(grid: Grid) -> int:
    """A day; or a week, of daily values."""
    if grid.offsets is None:
        return 24
    if grid.step == DAY:
        return 7
    if DAY % grid.step:
        raise DataError(
            f"the stamps are {grid.step / 60e6:g} minutes apart, which does not divide a day. "
            "Give the period in samples."
        )
    return DAY // grid.step


def _gaps(line: Timeline, missing: NDArray[np.bool_]) -> list[str]:
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    found, gaps = [], []
    for first, end in edges.tolist():
        if (
            line.clock is not None
            and not line.grid.zoned
            and (line.rows[first:end] < 0).all()
            and may_be_spring(line.clock[first], (end - first) * line.grid.step)
        ):
            found.append(line.label(first))
        else:
            gaps.append((first, end - first))
    warnings = []
    if found:
        warnings.append(
            f"The hour from {', '.join(found[:_NAMED_GAPS])} is absent, as when daylight saving "
            "starts. It was treated as a gap; with the time zone, it would not be one."
        )
    if gaps:
        named = ", ".join(f"{size:,} from {line.label(at)}" for at, size in gaps[:_NAMED_GAPS])
        warnings.append(
            f"{sum(size for _, size in gaps):,} load(s) are missing, in {len(gaps):,} gap(s): "
            f"{named}{', …' if len(gaps) > _NAMED_GAPS else ''}. The fit goes round them."
        )
    return warnings

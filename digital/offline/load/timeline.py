"""The record on its even grid, carried on to the last sample that is to be forecast."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, FloatArray, whole_number
from digital.offline.load.days import Days
from digital.offline.load.spacing import Spacing, may_be_spring
from digital.offline.load.structure import MAX_PERIOD
from digital.records.times import DAY, HOUR, MINUTE, Integers, show

MAX_HORIZON = 100_000
_NAMED_GAPS = 3


@dataclass(frozen=True, eq=False)
class Timeline:
    """A value of each signal at every sample, with NaN where there is none.

    Attributes:
        load: Only that of the chosen days. The others are cut out, or else left as gaps.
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
    grid: Spacing
    clock: Integers | None
    offsets: Integers | None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def days(self) -> list[NDArray[np.intp]]:
        """The samples that have a load, for each period that has any."""
        known = np.flatnonzero(np.isfinite(self.load))
        numbers = np.maximum.accumulate(self.period_of(self.t[known]))
        return np.split(known, np.flatnonzero(np.diff(numbers)) + 1)

    @cached_property
    def by_row(self) -> bool:
        """Whether t just counts the rows, so that the samples to come can be named as rows too."""
        return bool((self.rows == self.t)[self.rows >= 0].all())

    @property
    def step_hours(self) -> float | None:
        """The time from one sample to the next, if the record has dates."""
        return None if self.clock is None else self.grid.step / HOUR

    def period_of(self, t: FloatArray) -> FloatArray:
        """Return the number of the period to which each time belongs."""
        return np.ceil(t / self.period) - 1 if self.grid.ending else t // self.period

    def label(self, sample: int) -> str:
        """Name a sample for the user: by its time, or else its row of the data."""
        if self.clock is None:
            row = self.rows[sample] if self.rows[sample] >= 0 or not self.by_row else self.t[sample]
            return f"row {row + 1:.0f}" if row >= 0 else f"t = {self.t[sample]:.0f}"
        if self.offsets is None:
            return show(self.clock[sample])
        minutes = int(self.offsets[sample]) // MINUTE
        hours, rest = divmod(abs(minutes), 60)
        return f"{show(self.clock[sample])}{'-' if minutes < 0 else '+'}{hours:02}:{rest:02}"


def build_timeline(
    load: FloatArray,
    inputs: FloatArray,
    grid: Spacing,
    period: int | None,
    horizon: int | None,
    days: Days,
) -> Timeline:
    """Place the rows, choose the days, and decide which samples to forecast."""
    if len(grid.slots) != len(load):
        raise DataError(f"there are {len(grid.slots)} times for {len(load)} loads: give one each")
    if np.isnan(load).all():
        raise DataError("the load has no values. Check the column.")
    period = whole_number("period", _period_of(grid) if period is None else period, 2, MAX_PERIOD)
    recorded = int(grid.slots.max()) + 1
    future = int(grid.slots[np.isfinite(load)].max()) + 1
    if horizon is not None:
        horizon = whole_number("horizon", horizon, 0, MAX_HORIZON)
    elif future == recorded:
        horizon = min(period, MAX_HORIZON)

    count = recorded + days.room(horizon or 0, grid.step)
    clock, offsets = grid.clock(count) or (None, None)
    rows = np.full(count, -1, np.int64)
    rows[grid.slots] = np.arange(len(load))
    chosen = days.chosen(rows, None if clock is None else clock - grid.ending)
    places = np.arange(count)
    wanted = places[chosen & (places >= future) & ((rows >= 0) | (places >= recorded))]
    wanted = wanted[wanted < recorded] if horizon is None else wanted[:horizon]
    if len(wanted) > MAX_HORIZON:
        raise DataError(
            f"the last {len(wanted):,} rows have no load, and the longest forecast is "
            f"{MAX_HORIZON:,}. Give a horizon."
        )
    end = max(recorded, int(wanted.max(initial=0)) + 1)
    kept = np.flatnonzero((chosen | (not days.join))[:end])
    present = rows[kept] >= 0
    placed = np.where(present & chosen[kept], load[rows[kept]], np.nan)
    if np.isnan(placed).all():
        raise DataError("no load falls on the chosen days. Check the choice of days.")

    t = places * 1.0 if clock is None else (clock - clock[0] // DAY * DAY) / grid.step
    line = Timeline(
        period=period,
        load=placed,
        inputs=np.where(present[:, None], inputs[rows[kept]], np.nan),
        t=np.asarray(t[kept], np.float64),
        rows=rows[kept],
        wanted=kept.searchsorted(wanted),
        grid=grid,
        clock=None if clock is None else clock[kept],
        offsets=offsets[kept] if grid.zoned and offsets is not None else None,
    )
    (line.notes if grid.zoned else line.warnings).extend(grid.notes)
    line.warnings.extend(_gaps(line, np.isnan(placed) & chosen[kept] & (kept < future)))
    line.warnings.extend(_odd_period(grid, period))
    if passed := int(np.count_nonzero(((rows >= 0) & ~chosen)[future:])):
        line.warnings.append(
            f"{passed:,} row(s) without a load are not of the chosen days, and are not forecast."
        )
    if days.by_row and end > recorded:
        line.notes.append("The samples after the record are taken to be of the chosen days.")
    return line


def _odd_period(grid: Spacing, period: int) -> list[str]:
    span = period * grid.step
    if grid.offsets is None or not span % DAY:
        return []
    return [
        (
            f"The stamps are {grid.step / MINUTE:g} minutes apart, so a period of {period} samples "
            f"is {span / HOUR:g} hours. A day has {DAY / grid.step:g} samples."
        )
    ]


def _period_of(grid: Spacing) -> int:
    """A day; or a week, of daily values."""
    if grid.offsets is None:
        return 24
    if grid.step == DAY:
        return 7
    if DAY % grid.step:
        raise DataError(
            f"the stamps are {grid.step / MINUTE:g} minutes apart, which does not divide a day. "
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

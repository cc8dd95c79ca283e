"""Which columns of a record may hold its times, and those times despite a few bad cells."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError
from digital.records.cells import VALUES, CellError, Kind, kind_of
from digital.records.grid import Indices
from digital.records.headings import Timing, is_axis, is_counter, time_unit, timing
from digital.records.record import Record
from digital.records.steps import Steps, measure_steps
from digital.records.times import are_packed_dates, is_clock, is_duration, parse_stamps

_SAMPLE_ROWS = 50
_MOST_COLUMNS = 1000
_MOST_RETRIES = 10
_MOST_BAD = 0.2  # of the cells
_LATENESS = 0.05  # seconds for which a computer may hold a line before it stamps it
_COUNTER_CYCLES = (2.0**16, 2.0**32)
_LIKE_A_STAMP = re.compile(r"\d:\d\d|(?<!\d)(19|20)\d\d\D{1,3}\d\d?\D{1,3}\d\d?(?!\d)")


@dataclass(frozen=True)
class Reading:
    """The `times` of the `rows` that have one, what is wrong with the first other, and doubts."""

    rows: Indices
    times: NDArray[Any]
    fault: DataError | None
    warnings: list[str]


class TimeColumn:
    """A column that may hold a record's times."""

    def __init__(self, record: Record, name: str) -> None:
        self.record, self.name = record, name
        self.index = record.names.index(name)
        table = record._table
        rows = (table.headings, *table.subheadings)
        self.headings = [row[self.index] for row in rows if self.index < len(row)]
        some = np.unique(np.linspace(0, len(record) - 1, _SAMPLE_ROWS).astype(np.intp))
        self._cells = table.grid.column(self.index, table.rows[some])
        kinds = Counter(map(kind_of, self._cells))
        self.kind = max((Kind.TIME, Kind.NUMBER, Kind.WORD), key=kinds.__getitem__)
        if not kinds[self.kind]:
            self.kind = Kind.MISSING
        self.sparse = 2 * kinds[self.kind] < len(self._cells)
        stamps = [cell for cell in self._cells if kind_of(cell) is Kind.TIME]
        self.is_clock = self.kind is Kind.TIME and 2 * sum(map(is_clock, stamps)) >= len(stamps)
        packed = sum(are_packed_dates([cell]) for cell in self._cells) > 0.9 * len(self._cells)
        self.dated = packed or (not self.is_clock if self.kind is Kind.TIME else self._are_dates())
        self.has_units = 2 * sum(map(is_duration, self._cells)) > len(self._cells)
        self.has_digits = 2 * sum(cell[:1].isdigit() for cell in self._cells) > len(self._cells)
        self.stated = record._is_stated(self.index)
        self.received = table.received and not self.index

    def _are_dates(self) -> bool:
        """Tell whether words are dates, like 1/31/2024 14, which could also be two cells."""
        if self.kind is not Kind.WORD or not self._cells[0][:1].isdigit():
            return False
        try:
            parse_stamps(self._cells)
        except CellError:
            return False
        return True

    @cached_property
    def timing(self) -> Timing:
        """How surely the column holds times, to go by its headings and the look of its cells."""
        if self.stated or self.dated or self.is_clock:
            return Timing.SURE
        stamps = sum(_LIKE_A_STAMP.search(cell[:100]) is not None for cell in self._cells)
        if 2 * stamps > len(self._cells):
            return Timing.SURE
        axis = not self.index and is_axis(self.headings[0]) and self.headings[0].lower() != "x"
        return max(
            Timing.MAYBE if axis or self.has_units else Timing.NONE, *map(timing, self.headings)
        )

    @property
    def unit(self) -> str | None:
        """The unit of the steps, if the file says."""
        if self.stated or self.dated or self.is_clock or self.has_units:
            return "s"
        return next(filter(None, map(time_unit, self.headings)), None) if self.timing else None

    @property
    def counts_rows(self) -> bool:
        """Whether the column only numbers the samples."""
        return not self.timing and self.steps.period == 1 and is_counter(self.headings[0])

    @cached_property
    def reading(self) -> Reading:
        """The times that can be read. Raises the first fault if most cells have one."""
        rows, fault = np.arange(len(self.record)), None
        for _ in range(_MOST_RETRIES):
            part = self.record._part(rows)
            try:
                return Reading(rows, part._times(self.name, spans=True), fault, part.warnings)
            except CellError as error:
                kept = np.arange(len(rows)) != error.row
                if fault is None and self.kind in VALUES:
                    alike = np.array([kind_of(cell) is self.kind for cell in part.texts(self.name)])
                    if not alike.all():  # a bad first cell puts the blame on the next
                        kept = alike
                fault = fault or part._located(error, self.name)
                rows = rows[kept]
            if len(rows) < max((1 - _MOST_BAD) * len(self.record), 2):
                break
        assert fault is not None
        raise fault

    @cached_property
    def steps(self) -> Steps:
        """The steps of `reading`, in seconds for dates."""
        times = self.reading.times
        if times.dtype.kind == "M":
            times = (times - times[0]) / np.timedelta64(1, "s")
        return measure_steps(self.reading.rows, times, self._cycles, _LATENESS * self.received)

    @property
    def _cycles(self) -> tuple[float, ...]:
        """The spans by which this clock may go back while time runs on."""
        times = self.reading.times
        if times.dtype.kind == "M":
            months = times[[0, -1]].astype("datetime64[M]").astype(np.int64) % 12 + 1
            return (3600,) if np.isin(months, (3, 4, 10, 11)).any() else ()  # daylight saving
        if self.kind is Kind.TIME:
            return (3600,) if re.fullmatch(r"\d\d?:\d\d[.,]\d+", self._cells[-1]) else ()
        if self.unit == "h":
            return (24,)
        larger = {"s": "min", "min": "h"}.get(self.unit or "")
        beside = {time_unit(name) for name in self.record.names if timing(name)}
        return (60,) if larger and larger in beside else _COUNTER_CYCLES


def time_columns(record: Record, used: list[str]) -> list[TimeColumn]:
    """Return the columns that are not `used`, with the likeliest to hold the times first."""
    columns = [
        TimeColumn(record, name) for name in record.names[:_MOST_COLUMNS] if name not in used
    ]

    def rank(column: TimeColumn) -> float:
        # A device's own clock is better than that of the computer that listened to it.
        return 0.5 if column.received else column.timing + column.dated

    return sorted(columns, key=rank, reverse=True)

"""How a record was sampled: its column of times, its period, and its runs."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from digital.checks import DataError
from digital.records.cells import Kind, shown
from digital.records.grid import name_lines
from digital.records.headings import Timing
from digital.records.record import Record
from digital.records.time_column import TimeColumn, time_columns

_MOST_FALLING = 0.1  # of the steps; a signal falls more often than time starts again
_MOST_ODD = 0.2  # of the steps, for a column that only its steps show to hold times
_FEWEST_TICKS = 0.05  # of the steps, for a coarse clock of unknown name in the first column
_GLANCE = 200  # rows
_FEWEST_UNNAMED = 8  # rows; fewer may rise by chance
_OTHERWISE = "name the column of times with --time, or give --time none"


@dataclass(frozen=True)
class Sampling:
    """The times of a record of `rows` rows.

    Attributes:
        column: The name of the column of times, if there is one.
        period: From that column, or else from the settings above the table.
        unit: Of the period, such as "s" or "ms", if the file says.
        starts: The row, from 0, at which each run starts. Time starts again in each.
        note: A sentence on where the period is from, if a heading does not make that plain.
    """

    rows: int
    column: str | None = None
    period: float | None = None
    unit: str | None = None
    starts: tuple[int, ...] = (0,)
    note: str = ""

    @property
    def runs(self) -> list[slice]:
        """The rows of each run."""
        return [slice(*ends) for ends in pairwise((*self.starts, self.rows))]


def find_sampling(record: Record, given: str | None, used: list[str]) -> Sampling:
    """Return the sampling by the column `given`, or else by the likeliest that is not `used`.

    With "none" there are no times. Each doubt is added to the record's warnings.
    """
    found = Sampling(len(record))
    if len(record) < 2 or (given is not None and given.lower() == "none"):
        return found
    if given is not None:
        column: TimeColumn | None = TimeColumn(record, record.name(given))
    else:
        columns = time_columns(record, used)
        column = _named(columns) or _unnamed(columns)
    if column is not None:
        _refuse_backwards(column)
        record._warn(*column.reading.warnings, *_doubts(column))
        found = replace(found, column=column.name, starts=column.steps.starts)
        if not column.counts_rows or (given is not None and record._table.timebase is None):
            found = replace(found, period=column.steps.period, unit=column.unit)
            if given is None and not column.timing:
                note = f"The column {shown(column.name)} rises steadily, and was taken for time."
                return replace(found, note=note)
            return found
    if (stated := record._table.timebase) is not None:
        note = f"The period is from the file's {shown(stated.name)}."
        return replace(found, period=stated.step, unit=stated.unit, note=note)
    return found


def _named(columns: list[TimeColumn]) -> TimeColumn | None:
    """Return the best of the columns that a heading or their cells show to hold times."""
    coarse, backward, troubles = [], [], []
    for column in (each for each in columns if each.timing):
        sure = column.timing is Timing.SURE
        try:
            steps = column.steps
        except DataError as error:
            if sure or column.kind is Kind.NUMBER or column.has_digits:
                troubles.append(f"The times cannot be read, so the rows count as even: {error}")
            continue
        if steps.falling > 1 - _MOST_FALLING and (sure or _falls_evenly(column)):
            backward.append(column)
        elif steps.falling > _MOST_FALLING or not steps.period:
            if sure and not (column.dated and not steps.rising and not steps.falling):
                troubles.append(
                    f"The column {shown(column.name)} does not rise from row to row, so it gives "
                    f"no period, and the rows were taken as even. Sort them, or {_OTHERWISE}."
                )
        elif steps.rising > 0.5 and (sure or steps.rising > 1 - 2 * _MOST_FALLING):
            return column
        elif sure or not len(steps.odd):
            coarse.append(column)
    if troubles and not (coarse or backward):
        columns[0].record._warn(troubles[0])
    return next(iter(coarse + backward), None)


def _unnamed(columns: list[TimeColumn]) -> TimeColumn | None:
    """Return a column of any name whose numbers rise as times do."""
    counter, leading = None, True
    numeric = [each for each in columns if _is_numeric(each) and not each.timing]
    for column in sorted(numeric, key=lambda each: each.index):
        record, name = column.record, shown(column.name)
        if not _may_be_times(column):
            leading = False
            continue
        steps = column.steps
        if column.counts_rows:
            counter = counter or column
        elif steps.falling > 0.5:
            if leading and _falls_evenly(column):
                record._warn(
                    f"The column {name} falls steadily. If it holds the times, sort the rows "
                    "with the oldest first."
                )
        elif steps.period is None or len(steps.odd) > _MOST_ODD * len(record):
            if leading or not (steps.falling or counter):
                record._warn(
                    f"The rows are not evenly spaced in {name}, which rises as times do. The fit "
                    "takes them as even. If it holds no times, give --time none."
                )
        elif record._table.timebase is None or (leading and not column.index):
            if column.index > 1 and not (leading and _stands_first(column)):
                record._warn(
                    f"The column {name} rises steadily, and was taken for time. If it is a "
                    f"signal, {_OTHERWISE}."
                )
            return column
    return counter


def _stands_first(column: TimeColumn) -> bool:
    """Tell whether only text and the rows' numbers stand to the left of `column`."""
    before = (TimeColumn(column.record, name) for name in column.record.names[: column.index])
    return all(_may_be_times(each) and each.counts_rows for each in filter(_is_numeric, before))


def _is_numeric(column: TimeColumn) -> bool:
    return column.kind is Kind.NUMBER and not column.sparse


def _may_be_times(column: TimeColumn) -> bool:
    """Tell whether nearly all the steps go one way. A glance at the top rules out most columns."""
    if len(column.record) < _FEWEST_UNNAMED:
        return False
    top = column.record._part(np.arange(min(len(column.record), _GLANCE)))
    try:
        return all(
            max(each.steps.rising, each.steps.falling) > 1 - _MOST_FALLING
            or (not each.index and not each.steps.falling and each.steps.rising > _FEWEST_TICKS)
            for each in (TimeColumn(top, column.name), column)
        )
    except DataError:
        return False


def _falls_evenly(column: TimeColumn) -> bool:
    steps = np.diff(column.reading.times)
    return bool(np.mean(np.isclose(steps, np.median(steps), rtol=0.05, atol=0)) > 1 - _MOST_ODD)


def _refuse_backwards(column: TimeColumn) -> None:
    if column.steps.falling > 1 - _MOST_FALLING:
        raise DataError(
            f"the times in the column {shown(column.name)} run backwards. Sort the rows with the "
            "oldest first, or give --time none."
        )


def _doubts(column: TimeColumn) -> list[str]:
    record, steps, name = column.record, column.steps, shown(column.name)
    found = []
    unread = np.setdiff1d(np.arange(len(record)), column.reading.rows, assume_unique=True)
    if len(bad := np.union1d(unread, steps.strays)):
        cell = record.texts(column.name)[bad[0]]
        found.append(
            f"{name_lines(record.lines[bad])} has {shown(cell) if cell else 'nothing'} for its "
            f"time in {name}. The row was kept in its place, and the period is from the others."
        )
    if steps.period is None:
        found.append(
            f"The rows are not evenly spaced in {name}: most steps do not advance, so it gives "
            f"no period. The fit takes them as even. Sort them, or {_OTHERWISE}."
        )
    elif len(steps.odd):
        fix = (
            "For a lost measurement, put in a row with an empty output."
            if len(steps.odd) <= _MOST_ODD * len(record)
            else "Resample the record, or use hybrid fit model, which takes any times."
        )
        found.append(
            f"The rows are not evenly spaced in {name}: the step to line "
            f"{record.lines[steps.odd[0]]} is {steps.odd_sizes[0]:g}, against the usual "
            f"{steps.period:g} ({len(steps.odd)} such). The fit takes them as even. {fix}"
        )
    return found

"""The choice of day type."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from digital.checks import DataError
from digital.records.times import DAY, Integers, stamps_of

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {"all": range(7), "working": range(5), "weekend": range(5, 7)}
_SUNDAY = 6
_FIRST_WEEKDAY = 3  # 1 January 1970 was a Thursday


@dataclass(frozen=True, eq=False)
class Days:
    """Which samples count: all, those of some days of the week, or those of the marked rows.

    With `join`, the others are cut out, so that Monday follows Friday as in the thesis. Without,
    they are gaps through which the residual runs on.
    """

    choice: str | ArrayLike | None = None
    holidays: ArrayLike = ()
    join: bool = True

    @property
    def by_row(self) -> bool:
        """Whether the rows are marked one by one."""
        return not (self.choice is None or isinstance(self.choice, str))

    def room(self, horizon: int, step: int) -> int:
        """Return a number of samples that holds `horizon` chosen ones, holidays allowed for."""
        if isinstance(self.choice, str) and horizon:
            return 7 * horizon + min(35 * DAY // step, 1_000_000)
        return horizon

    def chosen(self, rows: Integers, clock: Integers | None) -> NDArray[np.bool_]:
        """Mark the samples that count. `rows` has the record's row at each, or -1."""
        if isinstance(self.choice, str):
            if clock is None:
                raise DataError(
                    "days of the week need dates. Give the times, or choose the days by a column "
                    "(--days COL=VALUE)."
                )
            return _by_date(clock, self.choice, self.holidays)
        if np.size(self.holidays):
            raise DataError(
                "holidays count as Sundays, so choose days by name too, such as working"
            )
        chosen = np.ones(len(rows), dtype=bool)
        if self.choice is not None:
            # A sample without a row is of the type before it.
            before = np.maximum.accumulate(np.where(rows >= 0, np.arange(len(rows)), 0))
            recorded = before[: before[-1] + 1]
            chosen[: len(recorded)] = _by_row(self.choice, int(rows.max()) + 1)[rows[recorded]]
        return chosen


def weekdays(days: str) -> list[int]:
    """Read `working`, `weekend`, `all`, or names such as `mon,tue` or `sun-thu`. Monday is 0."""
    found: list[int] = []
    for word in days.lower().replace(" ", "").split(","):
        if word in _GROUPS:
            found += _GROUPS[word]
            continue
        ends = [
            [n for n, name in enumerate(_WEEK) if len(part) >= 3 and name.startswith(part)]
            for part in word.split("-", 1)
        ]
        if not all(ends):
            raise DataError(
                f"days must be working, weekend, or days of the week such as sat or tue-thu, not "
                f"{days!r}. A column of day types is chosen by --days COL=VALUE, or in Python by "
                "a list of true and false."
            )
        first, last = ends[0][0], ends[-1][0]
        found += [(first + n) % 7 for n in range((last - first) % 7 + 1)]
    return found


def _by_date(clock: Integers, days: str, holidays: ArrayLike) -> NDArray[np.bool_]:
    """Mark the samples whose local date is one of `days`. A holiday counts as a Sunday."""
    given = np.ravel(holidays)
    try:
        if any(re.fullmatch(r"\d+(-\d+)?", str(each)) for each in given):
            raise DataError  # a year, a month, or a count of days
        stamps = stamps_of(given if given.size else np.array([], "datetime64[D]"))
    except DataError:
        raise DataError(f"holidays must be dates such as 2024-12-25, not {holidays!r}") from None
    dates, free = clock // DAY, stamps.clock.astype(np.int64) // DAY
    weekday = np.where(np.isin(dates, free), _SUNDAY, (dates + _FIRST_WEEKDAY) % 7)
    return np.isin(weekday, weekdays(days))


def _by_row(days: ArrayLike, rows: int) -> NDArray[np.bool_]:
    """Check a list that marks the rows to use."""
    marks = np.asarray(days)
    if marks.shape != (rows,) or marks.dtype.kind not in "biuf" or not np.isin(marks, (0, 1)).all():
        raise DataError(f"days must be a name such as 'working', or true or false for {rows} rows")
    return marks.astype(bool)

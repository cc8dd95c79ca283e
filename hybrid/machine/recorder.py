"""The rows that programs record, in bounded memory."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analog.timebase import TICKS_PER_SECOND
from hybrid.errors import ProgramError

MOST_ROWS = 1_000_000
MOST_TABLES = 100  # of one task
Columns = dict[str, NDArray[np.float64]]


class Rows:
    """One task's rows with one set of columns.

    It keeps one row in `every`, and halves what it keeps whenever that passes MOST_ROWS.

    Attributes:
        keys: The names of the values, in the order in which `add` takes them.
        columns: `t`, these, and the names of the estimates.
        estimator: Whose estimates end each row.
        count: The rows offered so far, kept or not.
    """

    def __init__(self, task: str, keys: list[str], estimates: Sequence[str], every: int) -> None:
        self.task, self.keys, self.every = task, keys, every
        self.columns = ["t", *keys, *estimates]
        self.estimator: Any = None
        self.count = 0
        self._numbers = array("d")

    def __len__(self) -> int:
        return len(self._numbers) // len(self.columns)

    def add(self, time: int, values: dict[str, float]) -> None:
        """Offer a row. A value called `t` replaces the time."""
        count, estimator = self.count, self.estimator
        self.count = count + 1
        if count % self.every:
            return
        try:
            estimates = () if estimator is None else estimator.values
            self._numbers.fromlist([time / TICKS_PER_SECOND, *values.values(), *estimates])
        except TypeError:
            raise ProgramError(f"io.record takes plain numbers, not {values!r}.") from None
        if count >= MOST_ROWS * self.every:
            self._numbers = array("d", self.table()[::2].tobytes())
            self.every *= 2

    def samples(self, first: int = 0) -> Columns:
        """Return a copy of each column, from the kept row `first` on."""
        columns = zip(self.columns, self.table()[first:].T, strict=True)
        return {name: column.copy() for name, column in columns}

    def table(self) -> NDArray[np.float64]:
        """Return a view of the kept rows, which must be let go before another is added."""
        return np.frombuffer(self._numbers).reshape(-1, len(self.columns))


class Recorder:
    """The tables of a run: one for each set of columns of each task.

    Attributes:
        tables: In the order of their first rows.
        estimator: The estimator that was last taken up for recording.
    """

    def __init__(self, every: int) -> None:
        self.every = every
        self.tables: list[Rows] = []
        self.estimator: Any = None
        self._by_columns: dict[tuple[str, frozenset[str], tuple[str, ...]], Rows] = {}

    @property
    def count(self) -> int:
        """The rows offered so far, kept or not."""
        return sum(rows.count for rows in self.tables)

    def rows_for(self, task: str, values: dict[str, float], estimator: Any) -> Rows:
        """Return the table that takes these values and estimates."""
        if estimator is not None and not all(
            hasattr(estimator, key) for key in ("names", "values")
        ):
            raise ProgramError(
                f"io.record takes an estimator with `names` and `values` first, not {estimator!r}. "
                "Give plain numbers by name: io.record(y=reading)."
            )
        names = () if estimator is None else tuple(estimator.names)
        key = task, frozenset(values), names
        if key not in self._by_columns:
            if clash := set(names).intersection(["t", *values]):
                raise ProgramError(f"io.record was given {min(clash)!r} twice. Rename the value.")
            if sum(rows.task == task for rows in self.tables) >= MOST_TABLES:
                raise ProgramError(
                    f"The program has recorded {MOST_TABLES} different sets of columns, the last "
                    f"being {[*values, *names]}. Keep the names fixed, and put numbers in values."
                )
            self._by_columns[key] = Rows(task, list(values), names, self.every)
            self.tables.append(self._by_columns[key])
        rows = self._by_columns[key]
        rows.estimator = estimator
        if estimator is not None:
            self.estimator = estimator
        return rows

    def samples(self, first: int = 0, task: str | None = None) -> Columns:
        """Return the rows of all tasks or of one in order of time, from the kept row `first` on.

        A row has NaN in the columns that it did not record.
        """
        tables = [rows for rows in self.tables if task in (None, rows.task)]
        if len(tables) < 2:
            return tables[0].samples(first) if tables else {}
        order = np.argsort(np.concatenate([rows.table()[:, 0] for rows in tables]), kind="stable")
        order = order[first:]
        merged: Columns = {}
        start = 0
        for rows, labels in zip(tables, labelled(tables), strict=True):
            places = np.flatnonzero((order >= start) & (order < start + len(rows)))
            for label, column in zip(labels, rows.table()[order[places] - start].T, strict=True):
                if label not in merged:
                    merged[label] = np.full(len(order), np.nan)
                merged[label][places] = column
            start += len(rows)
        return merged


def labelled(tables: Sequence[Rows]) -> list[list[str]]:
    """Return each table's column names, as "task.name" where another task had the name first."""
    owners: dict[str, str] = {}
    return [
        [
            name
            if name == "t" or owners.setdefault(name, rows.task) == rows.task
            else f"{rows.task}.{name}"
            for name in rows.columns
        ]
        for rows in tables
    ]

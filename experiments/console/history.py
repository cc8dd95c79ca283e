"""The recorded columns of a run, thinned as they come so that drawing them stays cheap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid import Session
from hybrid.machine.recorder import Rows, labelled

MOST_POINTS = 400
Array = NDArray[np.float64]


class Curve(NamedTuple):
    """A column, with the number from 1 and the time of each row, and its table's place."""

    counts: Array
    times: Array
    values: Array
    table: int


class History:
    """Evenly spaced rows and the latest, however long the run. Each task has its own rate.

    Attributes:
        curves: Each column but the time, by name.
        count: The rows of the longest table.
    """

    def __init__(self) -> None:
        self.curves: dict[str, Curve] = {}
        self.count = 0
        self._tables: list[_Thinned] = []

    @property
    def latest(self) -> dict[str, float]:
        """The last value of each column."""
        return {name: float(curve.values[-1]) for name, curve in self.curves.items()}

    def follow(self, session: Session) -> None:
        """Take in the rows recorded since the last call."""
        tables = session.recorder.tables
        self._tables += [_Thinned() for _ in tables[len(self._tables) :]]
        for place, (rows, names) in enumerate(zip(tables, labelled(tables), strict=True)):
            kept, self.count = self._tables[place], max(self.count, rows.count)
            if kept.follow(rows):
                times, *columns = kept.rows.T
                for name, column in zip(names[1:], columns, strict=True):
                    self.curves[name] = Curve(kept.places.astype(float) + 1, times, column, place)


class _Thinned:
    def __init__(self) -> None:
        self.places: NDArray[np.int64] = np.zeros(0, dtype=np.int64)
        self.rows: Array = np.zeros(0)
        self._seen, self._spacing = 0, 1

    def follow(self, rows: Rows) -> bool:
        """Take in the new rows, and return whether there were any."""
        first = -(-self._seen // rows.every)
        new, self._seen = rows.table()[first:], rows.count
        if not len(new):
            return False
        places = np.concatenate([self.places, (first + np.arange(len(new))) * rows.every])
        while places[-1] > MOST_POINTS * self._spacing * rows.every:
            self._spacing *= 2
        keep = places % (self._spacing * rows.every) == 0
        keep[-1] = True
        self.places = places[keep]
        self.rows = np.concatenate([self.rows.reshape(-1, new.shape[1]), new])[keep]
        return True

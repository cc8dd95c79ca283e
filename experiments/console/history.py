"""The recorded columns of a run, thinned as they come so that drawing them stays cheap."""

import numpy as np
from numpy.typing import NDArray

from hybrid import Session

MOST_POINTS = 400


class History:
    """Evenly spaced rows and the latest, however long the run.

    Attributes:
        counts: The number of each row, from 1.
        columns: Their values, by name.
    """

    def __init__(self) -> None:
        self.counts: NDArray[np.int64] = np.zeros(0, dtype=np.int64)
        self.columns: dict[str, NDArray[np.float64]] = {}
        self._seen, self._spacing = 0, 1

    def follow(self, session: Session) -> None:
        """Take in the rows recorded since the last call."""
        if session.sample_count == self._seen:
            return
        every = session.record_every
        first = -(-self._seen // every)
        rows, self._seen = session.samples(first), session.sample_count
        new = (first + np.arange(len(rows["t"]))) * every
        places = np.concatenate([self.counts - 1, new])
        while places[-1] > MOST_POINTS * self._spacing * every:
            self._spacing *= 2
        keep = places % (self._spacing * every) == 0
        keep[-1] = True
        self.counts = places[keep] + 1
        self.columns = {
            name: np.concatenate([self.columns.get(name, ()), column])[keep]
            for name, column in rows.items()
        }

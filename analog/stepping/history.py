"""The analog past. Only disturbances are kept; what lies between them is solved again on demand."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from analog.equations.system import Array
from analog.log import Log
from analog.stepping.motion import Motion

Moment: TypeAlias = tuple[int, bytes, Motion]


class History(Log[Moment]):
    """The state and the equations in force after each disturbance."""

    def disturbances(self, start: int, stop: int) -> list[int]:
        """Return the times after `start` and up to `stop` at which a signal may jump."""
        return [time for time, _, _ in self[self.count_until(start) : self.count_until(stop)]]

    def values(self, row: int, times: NDArray[np.int64]) -> Array:
        """Return a signal at these rising times, with NaN where the record has been dropped."""
        values = np.full(len(times), np.nan)
        first = 0
        while first < len(times):
            following = self.count_until(int(times[first]))
            start, state, motion = self[following - 1]
            last = len(times)
            if following < len(self):
                last = int(np.searchsorted(times, self[following][0]))
            if not (self.has_gap and following == self.head):
                ahead = (times[first:last] - start).tolist()
                values[first:last] = motion.signal(row, np.frombuffer(state), ahead)
            first = last
        return values

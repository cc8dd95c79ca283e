"""A task's jobs: when each was released, began and finished."""

import numpy as np

from analog.log import Log


class Jobs(Log[tuple[int, int, int]]):
    """The log of finished jobs. Its count and its worst times outlast what is trimmed away."""

    def __init__(self, keep: int) -> None:
        super().__init__(keep, 3)
        self.dropped = self.dropped_latency = self.dropped_response = 0

    def trim(self) -> None:
        """Drop what lies between the head and the tail, and remember the worst of it."""
        if middle := self._fields[3 * self.head : -3 * (self.head // 5 + 1)]:
            release, begin, finish = np.fromiter(middle, np.int64, len(middle)).reshape(-1, 3).T
            self.dropped += len(release)
            self.dropped_latency = max(self.dropped_latency, int((begin - release).max()))
            self.dropped_response = max(self.dropped_response, int((finish - release).max()))
            super().trim()

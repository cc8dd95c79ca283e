"""Tells a search that has settled from one that is still going downhill."""

import math
from collections.abc import Sequence

SIGNIFICANT = 4.0
"""Standard errors by which a mean slope must differ from zero."""


class Drift:
    """Sums each parameter's slopes and their squares over the last half or more of the steps."""

    def __init__(self, size: int) -> None:
        self._steps = 0
        self._earlier = [[0.0, 0.0] for _ in range(size)]
        self._latest = [[0.0, 0.0] for _ in range(size)]

    def add(self, slopes: Sequence[float]) -> None:
        """Take in one step's slopes."""
        self._steps += 1
        if self._steps.bit_count() == 1:
            self._earlier, self._latest = self._latest, [[0.0, 0.0] for _ in slopes]
        for sums, slope in zip(self._latest, map(float, slopes), strict=True):
            sums[0] += slope
            sums[1] += slope * slope

    def heading(self, index: int) -> int:
        """+1 or -1 if downhill has kept to that side of the parameter, and otherwise 0."""
        total, squares = self._sums(index)
        if abs(total) <= SIGNIFICANT * math.sqrt(squares):
            return 0
        return -1 if total > 0 else 1

    def is_flat(self, index: int) -> bool:
        """Whether every slope of the parameter has been zero."""
        return self._sums(index)[1] == 0

    def _sums(self, index: int) -> tuple[float, float]:
        earlier, latest = self._earlier[index], self._latest[index]
        return earlier[0] + latest[0], earlier[1] + latest[1]

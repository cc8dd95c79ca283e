"""Piecewise-linear functions. Within one segment the patch stays linear, and is stepped exactly."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar

from analog.components.base import ONE, Sum, times
from analog.components.sources import OneInput
from analog.errors import PatchError

if TYPE_CHECKING:
    from analog.components.wiring import Wiring

MOST_POINTS = 1000


class FunctionGenerator(OneInput):
    """Straight lines between points (x, y), and level beyond the first and the last."""

    kind = "function generator"
    uses: ClassVar[tuple[str, ...]] = ("function generators",)

    def __init__(self, name: str, points: Iterable[tuple[float, float]]) -> None:
        super().__init__(name)
        try:
            self.points = [(self._number("x", x), self._number("y", y)) for x, y in points]
        except PatchError:
            raise
        except (TypeError, ValueError):
            raise PatchError(f"The points of {self!r} must be pairs (x, y).") from None
        if not 2 <= len(self.points) <= MOST_POINTS:
            raise PatchError(f"The {self!r} needs from 2 to {MOST_POINTS} points.")
        for (left, _), (right, _) in pairwise(self.points):
            if left >= right:
                raise PatchError(
                    f"The break points of {self!r} must rise, but {right:g} follows {left:g}."
                )

    def output(self, wiring: Wiring) -> Sum:
        """Return the line of the present segment; segment n starts at the nth point."""
        segment, count = wiring.region(self), len(self.points)
        left_x, left_y = self.points[max(segment - 1, 0)]
        right_x, right_y = self.points[min(segment, count - 1)]
        if segment > 0:
            wiring.leave_when(self, [*self._input(-1), (ONE, left_x)], segment - 1)
        if segment < count:
            wiring.leave_when(self, [*self._input(), (ONE, -right_x)], segment + 1)
        slope = (right_y - left_y) / (right_x - left_x) if 0 < segment < count else 0.0
        return times([*self._input(slope), (ONE, left_y - slope * left_x)], wiring.error(self))


class Limiter(FunctionGenerator):
    """out = the input, kept between `low` and `high`."""

    kind = "limiter"
    uses = ("limiters", "amplifiers")
    passes_on = True

    def __init__(self, name: str, low: float, high: float) -> None:
        super().__init__(name, [(low, low), (high, high)])
        self.low, self.high = float(low), float(high)

"""The cost against one part of the timing: exact, simulated, and where it becomes unstable."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from experiments.studies.loop_timing.exact import Stationary
from experiments.studies.loop_timing.loop import Timing
from experiments.studies.repeated import Array

_POINTS = 41
_BISECTIONS = 12


class Point(NamedTuple):
    """One timing. `simulated` and its 95 % `margin` are NaN where it was not run."""

    exact: float
    simulated: float = math.nan
    margin: float = math.nan
    missed_deadlines: int = 0


@dataclass(frozen=True)
class Curve:
    """The timings that differ from `base` in the field `varied`, from `low` to `high`.

    Attributes:
        sizes: The values at which the machine is run.
        theory: The exact solution for a timing.
    """

    label: str
    base: Timing
    varied: str
    sizes: Sequence[float]
    low: float
    high: float
    theory: Callable[[Timing], Stationary]

    def timing(self, size: float) -> Timing:
        """Return the timing at one size. Those that cannot differ are equal."""
        changes: dict[str, float] = {self.varied: size}
        timing = dataclasses.replace(self.base, **changes)  # type: ignore[arg-type]
        return timing if timing.load else dataclasses.replace(timing, every=1, preempts=True)

    def cost(self, size: float) -> float:
        """Return the exact cost."""
        return self.theory(self.timing(size)).cost

    @cached_property
    def edge(self) -> float:
        """The least size at which the loop is unstable, or NaN if none in the range is."""
        return self.first(math.isinf)

    def first(self, is_bad: Callable[[float], bool]) -> float:
        """Return the least size whose cost is bad, or NaN if none in the range is."""
        good = self.low
        for bad in self._grid:
            if is_bad(self.cost(bad)):
                break
            good = bad
        else:
            return math.nan
        for _ in range(_BISECTIONS * (good < bad)):
            middle = (good + bad) / 2
            good, bad = (good, middle) if is_bad(self.cost(middle)) else (middle, bad)
        return bad

    def line(self) -> tuple[Array, Array]:
        """Return sizes and exact costs to draw, which crowd toward the edge."""
        sizes = self._grid
        if self.edge > self.low:
            near = self.edge - (self.edge - self.low) * np.geomspace(0.1, 0.002, 12)
            sizes = sorted([*sizes, *near.tolist()])
        return np.array(sizes), np.array([self.cost(size) for size in sizes])

    @cached_property
    def _grid(self) -> list[float]:
        return sorted({*np.linspace(self.low, self.high, _POINTS).round(12).tolist(), *self.sizes})

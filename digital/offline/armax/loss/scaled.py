"""A record, brought to unit size so that no answer depends on its units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from digital.checks import FloatArray

_FEWEST_STEPS = 4  # an output with fewer may simply have that few values


@dataclass(frozen=True, eq=False)
class ScaledRecord:
    """The signals as (value - rest) / scale. `rest` and `scale` have the output, then each input.

    `y` is NaN where it is missing, and `u` has a row for each input.
    """

    y: FloatArray
    u: FloatArray
    rest: FloatArray
    scale: FloatArray

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.y)

    @cached_property
    def count(self) -> int:
        """How many outputs were measured."""
        return int(np.count_nonzero(self.present))

    @cached_property
    def rounding(self) -> float:
        """The variance that comes of rounding the output to its finest step."""
        steps = np.diff(np.unique(self.y[self.present]))
        return float(steps.min()) ** 2 / 12 if len(steps) > _FEWEST_STEPS else 0.0

    @property
    def has_gaps(self) -> bool:
        return self.count < len(self.y)

    def bridged(self) -> "ScaledRecord":
        """The record with straight lines across its gaps, which serves for first guesses only."""
        if not self.has_gaps:
            return self
        rows = np.arange(len(self.y))
        return replace(self, y=np.interp(rows, rows[self.present], self.y[self.present]))


def scaled(y: FloatArray, u: FloatArray, rest: ArrayLike | None = None) -> ScaledRecord:
    """Scale the signals about `rest`, by default their means, to a mean square of 1."""
    signals = [y[~np.isnan(y)], *u]
    centres = np.array([each.mean() for each in signals] if rest is None else rest, np.float64)
    sizes = np.empty(len(signals))
    for index, each in enumerate(signals):
        centred = each - centres[index]
        sizes[index] = np.sqrt(centred @ centred / max(len(each), 1)) or 1.0
    inputs = (u - centres[1:, None]) / sizes[1:, None]
    return ScaledRecord((y - centres[0]) / sizes[0], inputs, centres, sizes)

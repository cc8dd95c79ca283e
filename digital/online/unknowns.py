"""The parameters of a physical model, in coordinates that have no units."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from digital.checks import FloatArray


class Unknown(NamedTuple):
    """A parameter: its first estimate, its bounds, and its size if they allow either sign."""

    name: str
    start: float
    low: float
    high: float
    size: float

    @property
    def is_logarithmic(self) -> bool:
        """Whether it keeps its sign, and so is searched by ratios."""
        return self.low > 0 or self.high < 0

    def coordinate(self, value: float) -> float:
        """Return where a value lies: 0 is the start, and 0.01 is 1 % from it."""
        if self.is_logarithmic:
            return math.log(value / self.start)
        return (value - self.start) / self.size

    def unit(self, value: float) -> float:
        """Return the derivative of the value by its coordinate."""
        return value if self.is_logarithmic else self.size


class PhysicalEstimator:
    """What the estimators of physical parameters share.

    In logarithms a product of parameters is a sum, so the valley in which two of them trade
    against each other is straight, and a linear step can follow it.

    Attributes:
        coordinates: The present estimates, as `Unknown.coordinate` gives them.
    """

    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        self.names = tuple(each.name for each in unknowns)
        self._starts = np.array([each.start for each in unknowns])
        self._ratios = np.array([float(each.is_logarithmic) for each in unknowns])
        self._sizes = np.array([each.size for each in unknowns]) * (1 - self._ratios)
        ends = [sorted(map(each.coordinate, (each.low, each.high))) for each in unknowns]
        self._low, self._high = np.array(ends).T
        self._move_to(np.zeros(len(unknowns)))

    @property
    def values(self) -> tuple[float, ...]:
        """The present estimates, in the order of `names`."""
        return tuple(self.parameters.tolist())

    @property
    def estimates(self) -> dict[str, float]:
        """The present estimates by name."""
        return dict(zip(self.names, self.values, strict=True))

    @property
    def std_errors(self) -> dict[str, float]:
        """The standard error of each estimate, or NaN where the method has none."""
        errors = np.sqrt(self._variances()) * np.abs(self._units())
        return dict(zip(self.names, errors.tolist(), strict=True))

    def at(self, coordinates: FloatArray) -> FloatArray:
        """Return the parameters at these coordinates."""
        moved = self._starts * np.exp(self._ratios * coordinates) + self._sizes * coordinates
        return np.asarray(moved)

    def _move_to(self, coordinates: FloatArray) -> None:
        self.coordinates: FloatArray = np.minimum(np.maximum(coordinates, self._low), self._high)
        self.parameters = self.at(self.coordinates)

    def _units(self) -> FloatArray:
        return np.asarray(self._ratios * self.parameters + self._sizes)

    def _variances(self) -> FloatArray:
        return np.full(len(self.names), math.nan)

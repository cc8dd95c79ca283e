"""A minimum with the record that it belongs to: what the result and the checks need of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from digital.checks import FloatArray
from digital.linear.difference_equation import ArmaxModel
from digital.offline.armax.analysis.plant import Plant
from digital.offline.armax.loss.scaled import ScaledRecord
from digital.offline.diagnostics.feedback import Loop


class Measured(NamedTuple):
    """The record in the user's units. `names` starts with the output's, and each run at `runs`."""

    y: FloatArray
    u: FloatArray
    names: tuple[str, ...]
    period: float | None
    runs: tuple[int, ...]


@dataclass(frozen=True)
class Iteration:
    """A row of Hargreaves' Table 4: the kind of step, and the estimates and the loss after it."""

    step: str
    estimates: dict[str, float]
    loss: float


class Halves(NamedTuple):
    """The gradient and the curvature of each half's loss, and the estimates after a step."""

    sums: list[tuple[FloatArray, FloatArray]]
    after: Callable[[FloatArray], dict[str, float]]


class Solution(ABC):
    """All is in the user's units but `record` and `errors`, whose squares were minimised.

    `estimates` has the coefficients, and the level if it was estimated. `parameters` counts all
    that were free. `rest` has the output and each input before the record.
    """

    measured: Measured
    record: ScaledRecord
    model: ArmaxModel
    estimates: dict[str, float]
    parameters: int
    errors: FloatArray
    residuals: FloatArray
    loss: float
    rest: tuple[float, ...]
    options: dict[str, str]
    history: tuple[Iteration, ...]
    converged: bool
    doubts: list[str]
    searched: bool
    noise_free: bool
    exact: bool  # the errors are no more than rounding

    @property
    @abstractmethod
    def covariance(self) -> FloatArray:
        """Of `estimates`."""

    @property
    @abstractmethod
    def loops(self) -> tuple[Loop, ...]:
        """Whether each input follows the output."""

    @property
    def trend(self) -> tuple[float, float] | None:
        """The output's drift in a unit of time, and its standard error, if it was estimated."""
        return None

    @property
    def noise(self) -> tuple[FloatArray, FloatArray]:
        """The coefficients of the noise's own numerator and denominator."""
        return np.array(self.model.c), np.array(self.model.a)

    @property
    def hidden(self) -> bool:
        """Whether every input only follows the output, so that nothing of the plant is sure."""
        return bool(self.loops) and all(loop.unexcited for loop in self.loops)

    @cached_property
    def plant(self) -> Plant:
        """The plant alone. An input that only follows the output gets no gain."""
        plant = self._plant()
        spread = plant.spread or (0.0,) * len(self.loops)
        hidden = (np.inf if k.unexcited else x for k, x in zip(self.loops, spread, strict=True))
        root = None if self.hidden else plant.root
        return replace(plant, root=root, spread=tuple(hidden))

    @abstractmethod
    def predictions(self, steps: int) -> FloatArray:
        """Return each output as predicted from those at least `steps` before it."""

    @abstractmethod
    def simulation(self) -> FloatArray:
        """Return the output without noise."""

    @abstractmethod
    def halves(self, middle: int) -> Halves:
        """Split the derivatives of the loss at this row."""

    def _plant(self) -> Plant:
        return Plant.of(self.model, self.covariance)

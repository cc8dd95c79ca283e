"""Fit a stretch of the record and forecast from its end: what a fit and a backtest both do."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, FloatArray
from digital.offline.load.equations import MAX_ENTRIES, Equations
from digital.offline.load.estimate import Estimate, Method, estimate
from digital.offline.load.forecast import forecast
from digital.offline.load.signals import Thresholds, filled
from digital.offline.load.structure import Structure
from digital.offline.load.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Forecaster:
    """A record with every choice made. `window` counts the periods that have a load."""

    line: Timeline
    structure: Structure
    thresholds: Thresholds
    method: Method
    window: int | None

    @cached_property
    def measured(self) -> FloatArray:
        """The model's inputs, with NaN where they were not measured."""
        return self.thresholds.effects(self.line.inputs)

    @cached_property
    def assumed(self) -> FloatArray:
        """The record's inputs, with every gap filled."""
        return filled(self.line.inputs, self.line.period)

    @cached_property
    def complete(self) -> FloatArray:
        """The model's inputs, with every gap filled."""
        return self.thresholds.effects(self.assumed)

    def span(self, day: int) -> slice:
        """Return the samples that are fitted in order to forecast the period numbered `day`."""
        days = self.line.days
        first = 0 if self.window is None else max(day - self.window, 0)
        return slice(int(days[first][0]), int(days[day - 1][-1]) + 1)

    def fit(self, span: slice) -> Estimate:
        """Fit these samples."""
        line = self.line
        equations = Equations(self.structure, line.load[span], self.measured[span], line.t[span])
        return estimate(equations, self.method)

    def forecast(
        self, fit: Estimate, span: slice, wanted: NDArray[np.intp]
    ) -> tuple[FloatArray, FloatArray]:
        """Forecast the samples `wanted`. No load outside `span` is passed on."""
        if (steps := int(wanted.max(initial=0)) - span.stop) * self.structure.size > MAX_ENTRIES:
            raise DataError(
                f"the forecast reaches {steps:,} samples past the last load, which is too far for "
                f"{self.structure.size} parameters. Shorten the horizon."
            )
        onward = slice(span.start, None)
        past = self.line.load[span]
        return forecast(fit, past, self.complete[onward], self.line.t[onward], wanted - span.start)

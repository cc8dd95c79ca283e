"""Errors against the period: those of the runs, and the Cramér-Rao bound beside them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from experiments.studies.repeated import Array, Runs, rms
from experiments.studies.sampling_rate.recording import Recording

POLES, STEP = MEASURES = (0, 1)
NEAR = 1.1  # a bound within this factor of its least is as good
_GRID_POINTS = 80


class Design(NamedTuple):
    """What is held fixed as the period changes, and the number of samples that this gives."""

    label: str
    length: Callable[[float], float]


class Best(NamedTuple):
    """The least of a bound, its period, and the range of periods that are nearly as good."""

    period: float
    bound: float
    shortest: float
    longest: float


@dataclass(frozen=True)
class Theory:
    """The bounds of one sample, with a row for each period and a column for each measure.

    Attributes:
        periods: A fine grid, which stops short of aliasing.
        exact_bounds: The same with an ADC that has no error.
        quantised_below: The period under which the ADC makes over half of the prediction error's
            variance. It is 0 if that is shorter than any on the grid.
    """

    setup: Recording
    adc_error: float
    periods: Array
    bounds: Array
    exact_bounds: Array
    quantised_below: float

    @classmethod
    def of(cls, setup: Recording, shortest: float, longest: float) -> Theory:
        """Work the bounds out between two periods."""
        plant, adc_error = setup.plant, setup.adc_error()
        grid = np.geomspace(shortest, min(longest, 0.99 * plant.aliasing_period), _GRID_POINTS)
        # The input is held for whole samples, so only these periods give it the same hold.
        held = setup.input_hold / np.maximum(np.round(setup.input_hold / grid), 1)
        grid = np.unique(np.where(grid < setup.input_hold, held, grid).clip(grid[0], grid[-1]))
        setups = [setup.replace(period=period) for period in grid]

        def excess(period: float) -> float:
            ours, exact = (plant.sampled(period, setup.disturbance, e) for e in (adc_error, 0))
            return (ours.noise_std / exact.noise_std) ** 2 - 2

        return cls(
            setup,
            adc_error,
            grid,
            np.array([each.bounds(adc_error) for each in setups]),
            np.array([each.bounds(0.0) for each in setups]),
            _crossing(excess, shortest, longest),
        )

    def bound(self, design: Design, period: float) -> Array:
        """Return both bounds at any period."""
        bounds = self.setup.replace(period=period).bounds(self.adc_error)
        return np.asarray(np.divide(bounds, math.sqrt(design.length(period))))

    def curve(self, design: Design, measure: int, *, exact: bool = False) -> Array:
        """Return one bound at each of `periods`."""
        lengths = [design.length(period) for period in self.periods]
        bounds = self.exact_bounds if exact else self.bounds
        return np.asarray(bounds[:, measure] / np.sqrt(lengths))

    def best(self, design: Design, measure: int) -> Best:
        """Return where one bound is least."""
        from scipy.optimize import minimize_scalar

        periods, curve = self.periods, self.curve(design, measure)
        at = int(curve.argmin())
        period, least = float(periods[at]), float(curve[at])
        if 0 < at < len(periods) - 1 and periods[at - 1] >= self.setup.input_hold:
            found = minimize_scalar(
                lambda period: self.bound(design, period)[measure],
                bounds=(periods[at - 1], periods[at + 1]),
                method="bounded",
                options={"xatol": 1e-6 * period},
            )
            period, least = float(found.x), float(found.fun)
        near = [period, *periods[curve <= NEAR * least].tolist()]
        return Best(period, least, min(near), max(near))


@dataclass(frozen=True)
class Curve:
    """One design's errors, with a row for each period.

    Attributes:
        errors: By period and measure, the RMS error and the ends of its 95 % interval.
        bounds: By period and measure, the Cramér-Rao bound.
        best: For each measure that there is, where its bound is least.
    """

    design: Design
    periods: Array
    lengths: list[int]
    errors: Array
    bounds: Array
    best: list[Best]

    @classmethod
    def of(
        cls, design: Design, fit: int, runs: list[tuple[Recording, Runs]], theory: Theory
    ) -> Curve:
        """Sum up one of the fits that each run made."""
        errors = []
        for setup, each in runs:
            plant = setup.plant
            rows = np.column_stack([each.estimates[name] for name in setup.names(fit)])
            by_seed = [plant.errors(row, setup.period) for row in rows]
            errors.append([rms(np.array(measure)) for measure in zip(*by_seed, strict=True)])
        return cls(
            design,
            np.array([setup.period for setup, _ in runs]),
            [setup.lengths[fit] for setup, _ in runs],
            np.array(errors),
            np.array([theory.bound(design, setup.period) for setup, _ in runs]),
            [theory.best(design, each) for each in MEASURES[: 1 + bool(theory.setup.amplitude)]],
        )

    def lowest(self, measure: int) -> tuple[float, float]:
        """Return the period at which the runs' error is least, and that error."""
        row = int(self.errors[:, measure, 0].argmin())
        return float(self.periods[row]), float(self.errors[row, measure, 0])


def _crossing(falling: Callable[[float], float], low: float, high: float) -> float:
    """Return where a function falls through 0: `high` if it stays above, and 0 if below."""
    from scipy.optimize import brentq

    if falling(low) <= 0:
        return 0.0
    return high if falling(high) >= 0 else float(brentq(falling, low, high, rtol=1e-4))

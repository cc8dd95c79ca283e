"""One method's bias against one kind of timing: the runs, and the theory beside them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

import digital
from experiments.studies.logic_timing.mean_search import MeanSearch
from experiments.studies.repeated import Array, Runs, margin
from experiments.thesis.excitation import Excited
from experiments.thesis.kw.instant import KwInstant
from experiments.thesis.panuska import Panuska


class Effect(NamedTuple):
    """A kind of timing: its name, the study's list of sizes, and the experiment's setting."""

    label: str
    sizes: str
    setting: str


READ_DELAY = Effect("read delay", "read_delays", "read_delay")
JITTER = Effect("jitter", "jitters", "clock_jitter")
SKEW = Effect("skew", "skews", "adc_time")
COMPUTING = Effect("computing time", "compute_times", "compute_time")
EFFECTS = (READ_DELAY, JITTER, SKEW, COMPUTING)
_PLACES = 10  # what differs beyond these is rounding


@dataclass(frozen=True)
class Method:
    """An identification with perfect timing, and the parameters whose bias is studied."""

    label: str
    experiment: Excited
    names: tuple[str, ...]

    @cached_property
    def truth(self) -> dict[str, float]:
        """The true values, at the clock's period and with no delay."""
        truth = self.experiment.truth()
        return {name: truth[name] for name in self.names}

    def setup(self, effect: Effect, size: float) -> Excited:
        """Return the experiment with one kind of timing set to this part of a period."""
        return self.experiment.replace(**{effect.setting: size * self.experiment.period})

    def predicted(self, effect: Effect, size: float) -> Array:
        """Return the bias that theory gives at the end of a run, or NaN where there is none."""
        setup = self.setup(effect, size)
        if isinstance(setup, KwInstant):
            # At the truth, ε equals e at every instant, however uneven or slow the clock.
            if effect in (JITTER, COMPUTING) or not size:
                return np.zeros(len(self.names))
            return self._bias(MeanSearch(setup).after(setup.iterations))
        assert isinstance(setup, Panuska)
        if setup.clock_jitter:
            return np.full(len(self.names), np.nan)
        plant = setup.continuous_plant()
        # A program that overruns finds each tick waiting, so its own loop becomes the clock.
        period = max(setup.period, setup.compute_time or 0)
        delay = setup.read_delay + setup.adc_time
        model = digital.sampled_model(plant.numerator, plant.denominator, period, read_delay=delay)
        return self._bias(np.array([model.coefficients[name] for name in self.names]))

    def settled(self, effect: Effect, size: float) -> Array:
        """Return the bias that a run is heading for, which is NaN if it runs away."""
        setup = self.setup(effect, size)
        if isinstance(setup, KwInstant) and effect in (READ_DELAY, SKEW) and size:
            return self._bias(MeanSearch(setup).resting_point(setup.iterations))
        return self.predicted(effect, size)

    def _bias(self, values: Array) -> Array:
        return np.round(values - list(self.truth.values()), _PLACES)


@dataclass(frozen=True)
class Curve:
    """The arrays have a row for each of `sizes`, from 0 up, and a column for each parameter.

    Attributes:
        mean: The mean estimate.
        bias: The mean shift from the same seeds' estimates with perfect timing. The pairing takes
            out most of the scatter, and the error that a short run has whatever its timing.
        margin: The half-width of the 95 % interval of `bias`.
        is_moved: Whether `bias` is beyond chance, allowing for there being several parameters.
    """

    method: Method
    effect: Effect
    sizes: Array
    mean: Array
    bias: Array
    margin: Array
    is_moved: Array
    predicted: Array
    missed_deadlines: list[int]

    @classmethod
    def of(cls, method: Method, effect: Effect, sizes: list[float], runs: list[Runs]) -> Curve:
        """Sum up the runs at each size."""
        errors = np.stack([each.errors(method.truth) for each in runs], axis=1)
        shifts = np.round(errors - errors[:, :1], _PLACES)
        return cls(
            method,
            effect,
            np.array(sizes),
            errors.mean(axis=0) + list(method.truth.values()),
            shifts.mean(axis=0),
            margin(shifts),
            np.abs(shifts.mean(axis=0)) > margin(shifts, comparisons=len(method.names)),
            np.array([method.predicted(effect, size) for size in sizes]),
            [each.missed_deadlines for each in runs],
        )

    def worst(self, row: int) -> int:
        """Return the column of the parameter that is hit hardest in theory, or else in the runs."""
        has_theory = np.abs(self.predicted[row]).max() > 0
        return int(np.abs((self.predicted if has_theory else self.bias)[row]).argmax())

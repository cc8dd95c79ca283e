"""The extended Kalman filter: the console holds only the plant, and the 640 solves the model.

    u ──► plant ──► y ──► 640: predict x, correct x and θ

It is the baseline, and on the 640 it shows why hybrid computers were built.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from digital.online.extended_kalman import ExtendedKalman, Linearised
from experiments.identify.methods.method import UnsuitedError
from experiments.identify.methods.physical import PhysicalMethod
from experiments.identify.rig import Rig, Sample
from hybrid import IO, Steps
from hybrid.compiler.plant import DISTURBANCE

_REACH = 0.45  # of one Runge-Kutta step, in time constants of the fastest pole
_MOST_STEPS = 100


class Filter(ExtendedKalman):
    """The filter, with the inputs that are still in their dead time."""

    inputs: deque[Any]


class ExtendedKalmanFilter(PhysicalMethod):
    """No circuits, and all the arithmetic."""

    def __init__(self, rig: Rig, settings: Mapping[str, Any]) -> None:
        super().__init__(rig, settings)
        self.require_derivatives()
        setup, plant = self.setup, self.setup.plant
        rate = rig.survey.fastest_rate
        self._steps = [math.ceil(piece.duration * rate / _REACH) for piece in setup.pieces]
        self._steps = [max(n, each.duration > 0) for n, each in zip(self._steps, setup.pieces)]  # noqa: B905
        if sum(self._steps) > _MOST_STEPS:
            raise UnsuitedError(
                f"the model is too stiff for it: a time constant of {1 / rate:.3g} would take "
                f"{sum(self._steps):,} steps in each period, and the limit is {_MOST_STEPS}"
            )
        disturbance = DISTURBANCE if plant.is_disturbed else None
        self._equations = Linearised(setup.disturbed_model, plant.free, disturbance)
        self.flops = sum(self._steps) * self._equations.step_flops + self._equations.flops

    def start(self, io: IO) -> Steps:
        """Start the filter where the plant starts."""
        setup, hardware = self.setup, self.rig.hardware
        step = 2.0 ** (1 - hardware.adc_bits) if hardware.adc_bits else 0.0
        floor = math.hypot(hardware.noise, step / math.sqrt(12), 1e-6)
        states = setup.model.states.items()
        estimator = Filter(
            self._equations,
            self.unknowns,
            setup.plant.values,
            [(float(state.initial), setup.swings[name]) for name, state in states],
            self.spreads,
            np.hypot(setup.noise, [floor * port.scale for port in self.rig.outputs]).tolist(),
            setup.window / 2,
            disturbance=setup.disturbance if setup.plant.is_disturbed else None,
            forgetting=self.forgetting,
        )
        length = 1 + max(max(piece.lags) for piece in setup.pieces)
        estimator.inputs = deque([setup.offsets] * length, maxlen=length)
        yield from ()
        return estimator

    def take(self, io: IO, estimator: Filter, sample: Sample) -> Steps:
        """Predict from the last reading to this one, and correct."""
        setup = self.setup
        estimator.inputs.appendleft(sample.inputs)
        time = (setup.model.start or 0.0) + (sample.number - 1) * setup.period + setup.read_delay
        has_begun = sample.number > 0
        for piece, steps in zip(setup.pieces, self._steps, strict=True):
            u = [estimator.inputs[lag][j] for j, lag in enumerate(piece.lags)]
            if piece.begins_period:
                estimator.redraw()
                has_begun = True
            if steps and has_begun:
                estimator.predict(time, piece.duration, steps, u)
            time += piece.duration
        estimator.correct(time, u, sample.outputs.tolist())
        yield io.compute(self.flops)

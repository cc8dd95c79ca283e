"""The difference equations that the sampled plant obeys about its working point."""

from collections.abc import Mapping

import numpy as np

from digital import ArmaxModel, sampled_model
from digital.checks import FloatArray
from digital.language.calculus import differentiable, slope
from digital.language.expressions import symbol
from digital.language.numeric import constant
from digital.linear.sampling import noise_of_sum
from experiments.identify.plant import expressions
from experiments.identify.setup import Setup
from hybrid.compiler.plant import least_order, linear_slopes


class Sampled:
    """One equation for each output. For a nonlinear plant they hold only for small signals."""

    def __init__(self, setup: Setup) -> None:
        self._setup, plant, late = setup, setup.plant, setup.design.trial.late
        assert late is not None
        model = plant.model
        self._point = {name: float(late.signals[name].mean()) for name in (*model.states, "t")}
        self._point |= dict.fromkeys(model.inputs, 0.0)
        self._point |= dict(zip(plant.inputs, setup.offsets, strict=True))
        noise = [name for name in model.inputs if name not in plant.inputs]
        signals = [*map(symbol, (*model.states, *plant.inputs, *noise))]
        #: Whether the plant is linear, so that the equations hold for any signal.
        self.is_exact = all(linear_slopes(each, signals) is not None for each in expressions(model))
        at_zero = plant.values | dict.fromkeys(self._point, 0.0)
        self.rests_at_zero = not any(setup.offsets) and not any(
            constant(each, at_zero) for each in expressions(model)
        )
        moving = {*signals, symbol("t")}
        self._slopes = [
            [slope(differentiable(each, moving), by) for by in signals]
            for each in expressions(model)
        ]

    def models(self, values: Mapping[str, float]) -> list[ArmaxModel]:
        """Return the equations of least order, if the plant's parameters have these values."""
        model, point = self._setup.plant.model, {**values, **self._point}
        rows = [[constant(each, point) for each in row] for row in self._slopes]
        rates = rows[: len(model.states)]
        return [
            self._model(least_order([*rates, row]), values, noise)
            for row, noise in zip(rows[len(rates) :], self._setup.noise, strict=True)
        ]

    def _model(
        self, polynomials: list[list[float]], values: Mapping[str, float], reading_noise: float
    ) -> ArmaxModel:
        setup, plant = self._setup, self._setup.plant
        *tops, bottom = polynomials
        disturbance = tops[-1] if plant.is_disturbed else [0.0]
        each_input = [
            sampled_model(
                top,
                bottom,
                setup.period,
                noise_numerator=disturbance,
                read_delay=setup.read_delay,
                delay=constant(plant.model.inputs[name].delay, values),
            )
            for name, top in zip(plant.inputs, tops, strict=False)
        ]
        first = each_input[0]
        c, size = noise_of_sum(
            setup.disturbance * first.noise_std * np.array([1, *first.c]),
            reading_noise * np.array([1, *first.a]),
        )
        trimmed = [_trimmed(np.array(each.b[0]), each.delay[0]) for each in each_input]
        b, delay = zip(*trimmed, strict=True)
        return ArmaxModel(first.a, b, c, delay=delay, noise_std=size, input_names=plant.inputs)


def _trimmed(b: FloatArray, delay: int) -> tuple[FloatArray, int]:
    """Take the zeros off B's ends. An input that has no effect keeps one."""
    kept = np.flatnonzero(np.abs(b) > 1e-9 * np.abs(b).max())
    return (b[kept[0] : kept[-1] + 1], delay + int(kept[0])) if len(kept) else (b[:1], delay + 1)

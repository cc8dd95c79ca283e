"""One record of the plant at one period, and its maximum-likelihood fits."""

import math
from itertools import islice

import numpy as np

import digital
from analog import Patch
from digital.linear.information import cramer_rao
from experiments.studies.repeated import Array
from experiments.studies.sampling_rate.plant import Plant
from experiments.thesis.excitation import Excited
from hybrid import EAI690, IO, SettingError, Steps

_NUDGE = 1e-3
_FORGOTTEN = 20  # time constants in a period, past which a pole leaves no trace in the samples


class Recording(Excited):
    """The 640 drives the plant and records it. The study checks and explains these settings."""

    numerator: tuple[float, ...] = (1.0,)
    denominator: tuple[float, ...] = (1.0, 1.0)
    disturbance: float = 1.0
    disturbance_period: float = 0.01
    input_hold: float = 0.0
    #: The record is fitted once for each of these numbers of its first samples.
    lengths: tuple[int, ...] = (100,)

    @property
    def plant(self) -> Plant:
        """The continuous plant."""
        return Plant(self.numerator, self.denominator)

    @property
    def hold(self) -> int:
        """The samples for which each value of u is held."""
        return max(round(self.input_hold / self.period), 1)

    def names(self, fit: int) -> list[str]:
        """Return the names, among the estimates, of one fit's a1…, b1…."""
        lags = range(1, len(self.denominator))
        return [f"{side}{lag} {fit}" for side in "ab"[: 1 + bool(self.amplitude)] for lag in lags]

    def patch(self) -> Patch:
        """The plant between a DAC and an ADC, with a noise source that has its own clock."""
        patch = Patch()
        std = math.sqrt(self.plant.noise_density(self.disturbance) / self.disturbance_period)
        size = self.noise_std / self.noise_scale()
        u = patch.dac("u", scale=self.input_scale())
        e = patch.noise("e", size, period=self.disturbance_period, scale=std / size)
        paths = {u: self.numerator if self.amplitude else [0.0], e: self.denominator[-1:]}
        patch.adc("y", patch.transfer_function("y", paths, self.denominator))
        patch.sense_line("tick", patch.timer("clock", self.period))
        return patch

    def program(self, io: IO) -> Steps:
        """On each tick, transfer u and read y. The fits come afterwards, and take no time."""
        count, u_scale = max(self.lengths), self.input_scale()
        values = [u for u, _ in islice(self.excitation(io), -(-count // self.hold))]
        inputs, outputs = np.repeat(values, self.hold)[:count], []
        yield io.set_mode("OP")
        for u in inputs.tolist():
            yield io.wait_sense("tick")
            yield io.write_dacs(u=u / u_scale)
            outputs.append((yield io.read_adc("y")))
            if self.compute_time:
                yield io.compute(seconds=self.compute_time)
        y = io.scale("y") * np.array(outputs)
        estimates: dict[str, float] = {}
        for fit, length in enumerate(self.lengths):
            estimates |= dict(zip(self.names(fit), self._fit(y[:length], inputs), strict=True))
        return estimates

    def adc_error(self) -> float:
        """Return the RMS of a reading's rounding and noise together, in problem units."""
        rounding = 2.0 ** (1 - self.adc_bits) / math.sqrt(12) if self.adc_bits else 0.0
        [adc] = self.patch().adcs
        return math.hypot(rounding, self.analog_error * EAI690.noise) * adc.source.scale

    def bounds(self, adc_error: float) -> tuple[float, float]:
        """Return the Cramér-Rao bounds of one sample, on the poles' and the step response's errors.

        N samples divide them by √N. They are NaN where the poles alias, and infinite where the
        record cannot tell the coefficients apart.
        """
        plant = self.plant
        if self.period >= plant.aliasing_period:
            return math.nan, math.nan
        if -plant.poles.real.min() * self.period > _FORGOTTEN:
            return math.inf, math.inf
        model = plant.sampled(self.period, self.disturbance, adc_error)
        if not self.amplitude:
            model = digital.ArmaxModel(model.a, (), model.c, noise_std=model.noise_std)
        count = len(self.names(0))
        covariance = cramer_rao(model, 1, amplitude=self.amplitude, hold=self.hold)[:count, :count]
        if not np.isfinite(covariance).all():
            return math.inf, math.inf
        truth = np.array(list(model.coefficients.values())[:count])
        variances, directions = np.linalg.eigh(covariance)
        # One sample's spread is wide, so go only as far as the errors stay linear.
        nudge = _NUDGE * min(1, self._room(model) / math.sqrt(variances[-1]))
        squares = np.zeros(2)
        for shift in nudge * (directions * np.sqrt(variances.clip(0))).T:
            above, below = (plant.errors(truth + each, self.period) for each in (shift, -shift))
            squares += [np.mean((x - y) ** 2) for x, y in zip(above, below, strict=True)]
        of_poles, of_step = (np.sqrt(squares) / (2 * nudge)).tolist()
        return of_poles, of_step

    @staticmethod
    def _room(model: digital.ArmaxModel) -> float:
        """Return about how far A's coefficients can move before a root meets another, 0 or 1."""
        roots = model.poles
        distances = np.abs(roots[:, None] - np.append(roots, [0, 1]))
        return float(np.where(distances > 0, distances, 1).prod(axis=1).min())

    def _fit(self, y: Array, u: Array) -> list[float]:
        if not np.ptp(y):
            raise SettingError("Every reading of the ADC was the same. Raise adc_bits.")
        order = len(self.denominator) - 1
        is_exact = self.adc_bits is None and not self.analog_error
        model = digital.fit_armax(
            u[: len(y)] if self.amplitude else None,
            y,
            order=order,
            nc=order - is_exact,
            level="none",
        ).model
        return [*model.a, *(value for b in model.b for value in b)]

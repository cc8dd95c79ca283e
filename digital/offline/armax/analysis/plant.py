"""The plant in a fitted model, in an engineer's terms: gain, lags, dead time and step response."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy.signal import lfilter

from digital.checks import FloatArray
from digital.figures import Figures
from digital.linear.continuous import (
    Complex,
    ContinuousForm,
    StepMatch,
    continuous_poles,
    in_time,
    monic,
)
from digital.linear.difference_equation import ArmaxModel
from digital.offline.fits.display import Block, spread_rows, with_error
from digital.offline.fits.shown import Shown
from digital.tables import Table, number

_MOST_SAMPLES = 200_000
_MATCHED_SAMPLES = 3000
_MOST_ZEROS = 12
_CLOSE = 0.002  # of the step response, beyond its band, for a continuous form to count as equal
_WHOLE_SAMPLE = 1 / math.sqrt(12)  # the error of a dead time that is known only to the sample


@dataclass(frozen=True)
class Dynamics:
    """The plant in the record's units. Times are in the period's unit, or else in samples.

    Attributes:
        gain: By input, the output's final change for a unit step. With an `integrator`, its
            final rate of change.
        dead_time: By input.
        time_constants: Of the real poles, the longest first. An unstable pole's is negative.
        oscillations: The natural "frequency", in radians, and the "damping" of each pair.
        std_errors: Of those four, in the same shapes. Infinity marks what is undetermined.
    """

    gain: dict[str, float]
    dead_time: dict[str, float]
    time_constants: list[float]
    oscillations: list[dict[str, float]]
    integrator: bool
    std_errors: dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class StepResponse(Shown):
    """The change of the output after a unit step of one input at time 0."""

    time: FloatArray
    value: FloatArray
    std_error: FloatArray

    def _summary(self) -> list[Block]:
        rows = [
            (number(self.time[n], 4), *with_error(self.value[n], self.std_error[n]))
            for n in spread_rows(len(self.time))
        ]
        heading = f"The step response at {len(rows)} of {len(self.time):,} times"
        return [Table(heading, ("time", "change", "std error"), rows)]

    def _figures(self) -> Figures:
        from digital.offline.armax.analysis.drawing import step_figure

        return {"step-response": lambda: step_figure(self)}


@dataclass(frozen=True, eq=False)
class Plant:
    """B/A for each input, where A is 1 + a1 z⁻¹ + …, times 1 - z⁻¹ with an `integrator`.

    `values` holds a and then each b. Their covariance is `root` `root`ᵀ, or None if undetermined.
    `spread` is what rival models add to the error of each gain, or infinity if it is hidden.
    """

    values: FloatArray
    root: FloatArray | None
    nb: tuple[int, ...]
    delay: tuple[int, ...]
    integrator: bool
    period: float
    spread: tuple[float, ...] = ()

    @staticmethod
    def of(model: ArmaxModel, covariance: FloatArray) -> "Plant":
        """Return all of B/A as the plant. `covariance` starts with the coefficients."""
        values = np.concatenate([model.a, *model.b])
        part, root = covariance[: len(values), : len(values)], None
        if np.isfinite(part).all():
            sizes = np.sqrt(np.abs(part.diagonal())) + 1e-300
            variances, axes = np.linalg.eigh(part / sizes / sizes[:, None])
            root = sizes[:, None] * axes * np.sqrt(variances.clip(0))
        order = len(model.a)
        integrator = abs(1 + sum(model.a)) < 1e-13
        if integrator:  # dividing by 1 - z⁻¹ is summing
            values[:order] = 1 + values[:order].cumsum()
            values = np.delete(values, order - 1)
            if root is not None:
                root[:order] = root[:order].cumsum(axis=0)
                root = np.delete(root, order - 1, axis=0)
        nb = tuple(map(len, model.b))
        return Plant(values, root, nb, model.delay, integrator, model.period or 1.0)

    def dynamics(self, names: tuple[str, ...]) -> Dynamics:
        """Return the figures, with each input under its name."""
        gains = [self.gain(index) for index in range(len(names))]
        dead = [(form.dead_time, error) for form, error in self._forms]
        lags, pairs = self._modes()

        def figures(which: int) -> dict[str, Any]:
            return {
                "gain": {name: each[which] for name, each in zip(names, gains, strict=True)},
                "dead_time": {name: each[which] for name, each in zip(names, dead, strict=True)},
                "time_constants": [each[which] for each in lags],
                "oscillations": [{"frequency": w[which], "damping": z[which]} for w, z in pairs],
            }

        return Dynamics(**figures(0), integrator=self.integrator, std_errors=figures(1))

    def gain(self, index: int) -> tuple[float, float]:
        """Return an input's gain and its standard error."""
        below = self._a.sum() * (self.period if self.integrator else 1) or math.nan
        gain = float(self.values[self._b[index]].sum() / below)
        slopes = np.zeros(len(self.values))
        slopes[: len(self._a) - 1], slopes[self._b[index]] = -gain / self._a.sum(), 1 / below
        spread = self.spread[index] if self.spread else 0.0
        return (gain if spread < math.inf else math.nan), math.hypot(self._error(slopes), spread)

    def continuous(self, index: int) -> ContinuousForm:
        """Return the form with the fewest zeros whose step response lies within the band."""
        return self._forms[index][0]

    def step_response(self, index: int, count: int | None = None) -> StepResponse:
        """Return `count` samples of it, by default until it has settled."""
        count = count or self.delay[index] + self._settling(index)
        value, order = self._step(index, count), len(self._a) - 1
        error = np.full(count, np.inf)
        if self.root is not None:
            lag = np.arange(count) >= self.delay[index]
            by_b = lfilter([1.0], self._a, lag.cumsum() if self.integrator else 1.0 * lag)
            by_a, error = lfilter([0.0, -1.0], self._a, value), np.zeros(count)
            for column in self.root.T:
                change = np.convolve(by_b, column[self._b[index]])[:count]
                change += np.convolve(by_a, column[:order])[:count] if order else 0
                error = np.hypot(error, change)
            if self.spread and (gain := self.gain(index)[0]):
                size = abs(gain) if self.integrator else max(abs(gain), np.abs(value).max())
                error = np.hypot(
                    error, np.nan_to_num(value * self.spread[index] / size, nan=np.inf)
                )
        return StepResponse(np.arange(count, dtype=np.float64) * self.period, value, error)

    @cached_property
    def _a(self) -> FloatArray:
        return np.append(1.0, self.values[: len(self.values) - sum(self.nb)])

    @cached_property
    def _b(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(accumulate(self.nb, initial=len(self._a) - 1))]

    @cached_property
    def poles(self) -> Complex:
        """The roots of A, without an integrator."""
        return np.roots(self._a).astype(np.complex128)

    def _error(self, slopes: FloatArray) -> float:
        error = math.inf if self.root is None else float(np.linalg.norm(slopes @ self.root))
        return math.inf if math.isnan(error) else error

    def _step(self, index: int, count: int) -> FloatArray:
        on = 1.0 * (np.arange(count) >= self.delay[index])
        step: FloatArray = lfilter(self.values[self._b[index]], self._a, on)
        return step.cumsum() if self.integrator else step

    def _settling(self, index: int) -> int:
        rates = continuous_poles(self.poles).real
        growth = rates.max(initial=-1.0)
        samples = 3 / growth if growth > 0 else 6 / max(-growth, 1e-9)
        return min(math.ceil(samples), _MOST_SAMPLES) + len(self._a) + self.nb[index] + 8

    def _modes(self) -> tuple[list[tuple[float, float]], list[tuple[tuple[float, float], ...]]]:
        """Return the time constants, and the pairs' frequency and damping, with their errors."""
        lags, pairs, order = [], [], len(self._a) - 1
        for s in continuous_poles(self.poles):
            if s.imag < 0 or not s:
                continue
            z, slopes = np.exp(s), np.zeros(len(self.values), np.complex128)
            slopes[:order] = -(z ** np.arange(order)[::-1]) / z
            slopes /= np.polyval(np.polyder(self._a), z) or 1e-150  # now they are those of s
            lag = (-self.period / s.real, self._error(slopes.real) * self.period / s.real**2)
            if not s.imag:
                lags.append(lag)
                continue
            size, damping, relative = abs(s), -s.real / abs(s), slopes / s
            error = self._error(relative.imag) * s.imag / size
            if damping > 0.8 and 1 - damping < 2 * error < math.inf:
                # The record cannot tell this pair from two lags that are nearly equal.
                apart = math.sqrt(2 * error) * self.period / size
                lags += [(lag[0], math.hypot(lag[1], apart))] * 2
            else:
                frequency = size / self.period
                pairs.append(
                    (
                        (float(frequency), float(frequency * self._error(relative.real))),
                        (float(damping), float(error)),
                    )
                )
        lags = [(float(value), float(error)) for value, error in lags]
        return sorted(lags, key=lambda each: -abs(each[0])), sorted(pairs)

    @cached_property
    def _forms(self) -> list[tuple[ContinuousForm, float]]:
        with np.errstate(all="ignore"):
            return [self._form(index) for index in range(len(self.nb))]

    def _match(self, index: int, count: int) -> StepMatch:
        poles = continuous_poles(self.poles)
        final = monic(poles)[-1] * self.values[self._b[index]].sum() / (self._a.sum() or 1e-300)
        poles = np.append(poles, [0.0] * self.integrator)
        return StepMatch(self._step(index, count), monic(poles), final)

    def _form(self, index: int) -> tuple[ContinuousForm, float]:
        """Return the continuous form, and the standard error of its dead time."""
        first, taps = self.delay[index], self.nb[index]
        count = first + min(self._settling(index), _MATCHED_SAMPLES)
        match = self._match(index, count)
        band = replace(self, spread=()).step_response(index, count).std_error
        allowed = np.where(np.isfinite(band), 2 * band, 0) + 1e-300
        allowed += _CLOSE * np.abs(match.step[: first + taps + 50]).max()
        order, tried = len(match.denominator) - 1, []
        for zeros in range(min(order, _MOST_ZEROS) + 1):
            # A held input acts from the next sample, unless it passes straight through.
            dead_time, free = float(first if zeros == order else max(first - 1, 0)), zeros < order
            if not order:
                dead_time += int(np.abs(self.values[self._b[index]]).argmax())
            missed = (np.abs(match.at(zeros, dead_time)[1]) / allowed).max()
            if free and missed > (1 if zeros else 1e-3):
                dead_time = match.best_dead_time(zeros, max(first - 1 - order / 2, 0), first + taps)
                missed = (np.abs(match.at(zeros, dead_time)[1]) / allowed).max()
            elif zeros:
                free = False
            tried.append((max(np.nan_to_num(missed, nan=np.inf), 1), zeros, dead_time, free))
            if missed <= 1:
                break
        _, zeros, dead_time, free = min(tried)
        error = _WHOLE_SAMPLE if self.root is not None else math.inf
        if free and taps > 1 and self.root is not None:
            error = self._dead_time_error(index, match, zeros, dead_time) or error
        if abs(dead_time - round(dead_time)) < 1e-4:
            dead_time = float(round(dead_time))
        form = in_time(match.at(zeros, dead_time)[0], match.denominator, dead_time, self.period)
        return form, error * self.period

    def _dead_time_error(self, index: int, match: StepMatch, zeros: int, dead_time: float) -> float:
        assert self.root is not None
        small, missed = 1e-3, match.at(zeros, dead_time)[1]
        slope, moves = match.at(zeros, dead_time + small)[1] - missed, []
        for column in self.root.T:
            near = replace(self, values=self.values + small * column)._match(index, len(missed))
            if len(near.denominator) == len(match.denominator):
                moves.append((near.at(zeros, dead_time)[1] - missed) @ slope / (slope @ slope))
        return float(np.nan_to_num(np.linalg.norm(moves), nan=np.inf))

"""The sampled loop, solved digitally. Many copies of it run at once, as the columns of arrays.

A step is Cox and Matthews' exponential Runge-Kutta formula of order 2, about the working point. It
is exact for a linear plant, however stiff.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from digital import Model
from digital.checks import FloatArray, UnsolvableError
from digital.language.numeric import constant
from experiments.identify.control.pid import Gains, Pid
from experiments.identify.control.working_point import Point, equations, slopes
from experiments.identify.response import Drive, Response

_NUDGE = 1e-5
_TURN, _MOST_STEPS = 0.5, 8  # radians in a step, and steps in a period
_ESCAPED = 1e4  # times a state's swing


class Courses(NamedTuple):
    """A solution at each tick. The last axis is the copy.

    Attributes:
        states, outputs: [tick, which, copy].
        written: What the controller wrote, [tick, copy].
    """

    states: FloatArray
    outputs: FloatArray
    written: FloatArray


@dataclass(frozen=True, eq=False)
class Loop:
    """A PID that works `input` to bring `output` to the set point.

    A Drive has the set point in the place of `input`. It may also have the `noise` of a reading,
    with a value for each of the loop's own periods.
    """

    input: str
    output: str
    period: float
    point: Point
    gains: Gains

    @property
    def noise(self) -> str:
        """The name in a Drive of the noise on the reading that the controller takes."""
        return f"noise {self.output}"

    def pid(self, limits: tuple[float, float] | None = None) -> Pid:
        """Return a controller at rest at the working point."""
        u, y = self.point.inputs[self.input], self.point.outputs[self.output]
        return Pid(self.gains, self.period, u, y, limits)

    def ticks(self, drive: Drive) -> FloatArray:
        """Return the times of the loop's samples, as far as the drive goes."""
        count = round(len(drive.levels[self.input]) * drive.period / self.period)
        return np.arange(count, dtype=float) * self.period

    def respond(
        self,
        model: Model,
        values: Mapping[str, float],
        drive: Drive,
        times: FloatArray,
        swings: Mapping[str, float],
        units: Mapping[str, float],
        law: Any = None,
        *,
        with_input: bool = False,
    ) -> Response:
        """Do for the loop what `respond` does. `signals` gain the slopes of `input`, as ∂u/∂θ.

        `with_input` adds what the controller wrote, as a last output.
        """
        ticks = self.ticks(drive)
        found = self.solve(model, values, drive, law or self.pid(), units)
        for name in (name for name in units if _is_delay(model, name)):
            moved = {**values, name: values[name] + _NUDGE * units[name]}
            other = self.solve(model, moved, drive, self.pid())
            for whole, part in zip(found, other, strict=True):
                whole[..., 1 + [*units].index(name)] = part[..., 0]
        away = np.ptp(found.states, axis=0).max(axis=1) / [swings[x] for x in model.states]
        if not (away < _ESCAPED).all():
            raise UnsolvableError("the controller loses hold of it")

        def between(course: FloatArray) -> FloatArray:
            first = (times / self.period + 1e-9).astype(int).clip(0, len(ticks) - 1)
            share = ((times - ticks[first]) / self.period).clip(0, 1)[:, None, None]
            rises = np.diff(course, axis=0, append=course[-1:])
            return np.asarray(course[first] + share * rises[first])

        x, y = between(found.states), between(found.outputs)
        if with_input:
            y = np.hstack([y, between(found.written[:, None])])
        signals = {"t": (model.start or 0.0) + times}
        signals |= dict(zip(model.states, x[:, :, 0].T, strict=True))
        rates = nudged_slopes(found.written)
        names = [f"∂{self.input}/∂{name}" for name in units]
        levels = {**drive.levels, self.input: found.written[:, 0]}
        own = Drive(
            self.period,
            levels | dict(zip(names, rates.T, strict=True)),
            {self.input: self.point.inputs[self.input], **dict.fromkeys(names, 0.0)},
        )
        for name, described in model.inputs.items():
            source, late = own if name == self.input else drive, constant(described.delay, values)
            signals[name] = source.at(name, times - late) if name in levels else 0 * times
        signals |= {name: own.at(name, times) for name in names}
        return Response(signals, y[:, :, 0], nudged_slopes(y), nudged_slopes(x))

    def solve(
        self,
        model: Model,
        values: Mapping[str, float],
        drive: Drive,
        law: Any,
        units: Mapping[str, float] | None = None,
        *,
        sizes: FloatArray | None = None,
        observer: FloatArray | None = None,
    ) -> Courses:
        """Run a copy at these values, and one with each parameter of `units` nudged.

        With `sizes`, each copy has its own multiple of the set point's steps. With `observer`, a
        gain for each tick, the others take the first one's input and are drawn to its outputs.
        """
        units, ticks, n = units or {}, self.ticks(drive), len(model.states)
        width = 1 + len(units) if sizes is None else len(sizes)
        p = np.outer([values[name] for name in model.parameters], np.ones(width))
        for column, (name, unit) in enumerate(units.items(), 1):
            p[[*model.parameters].index(name), column] += _NUDGE * unit
        rates, outputs = (each(p, model.start or 0.0) for each in equations(model)[:2])
        x = np.outer([float(state.initial) for state in model.states.values()], np.ones(width))
        rest = dict(zip(model.states, x[:, 0], strict=True)) | self.point.inputs
        A = slopes(model, values, rest).A
        steps = self._steps(model, values, drive, A)
        which, row = [*model.inputs].index(self.input), [*model.outputs].index(self.output)
        r, level = drive.at(self.input, ticks), self.point.outputs[self.output]
        r = r if sizes is None else level + np.outer(r - level, sizes)
        noise = np.resize(drive.levels.get(self.noise, 0.0), len(ticks))
        known = np.transpose([drive.at(u, ticks) for u in self.point.inputs]).tolist()

        lead = max(step.lag for step in steps)
        written = np.full((lead + len(ticks), width), self.point.inputs[self.input])
        X, Y = np.empty((len(ticks), n, width)), np.empty((len(ticks), len(model.outputs), width))
        first, second = np.empty((2, n, width))
        with np.errstate(all="ignore"):
            for k, t in enumerate(ticks.tolist()):
                X[k], y = x, Y[k]
                for j, value in enumerate(outputs(x, t, steps[0].inputs[k])):
                    y[j] = value
                seen = y[row] if width > 1 and observer is None else float(y[row, 0])
                written[lead + k] = law.step(r[k], seen + noise[k], known[k])
                for start, length, lag, inputs, phi1, phi2 in steps:
                    u = inputs[k]
                    u[which] = written[lead + k - lag]
                    for j, value in enumerate(rates(x, t + start, u)):
                        first[j] = value
                    move = phi1.dot(first)
                    x = x + move
                    for j, value in enumerate(rates(x, t + start + length, u)):
                        second[j] = value
                    x += phi2.dot(second - first - A.dot(move))
                if observer is not None:
                    x += observer[k].dot(y[:, :1] - y)
        return Courses(X, Y, written[lead:])

    def _steps(
        self, model: Model, values: Mapping[str, float], drive: Drive, A: FloatArray
    ) -> list["_Step"]:
        """Part a period wherever an input arrives, and where the plant turns far within one."""
        from scipy.linalg import expm

        h, n, ticks, steps = self.period, len(A), self.ticks(drive), []
        delays = {name: constant(each.delay, values) for name, each in model.inputs.items()}
        # Padé's states turn fast, but they are linear.
        own = [k for k, name in enumerate(model.states) if name in self.point.states]
        turning = np.abs(np.linalg.eigvals(A[np.ix_(own, own)]).imag).max()
        count = int(np.clip(math.ceil(turning * h / _TURN), 1, _MOST_STEPS))
        arrivals = (round(each / h % 1, 9) for each in delays.values())
        for start, stop in pairwise(sorted({*np.linspace(0, 1, count + 1).tolist(), *arrivals})):
            middle, length = (start + stop) / 2 * h, (stop - start) * h
            block = np.eye(3 * n, k=n)
            block[:n, :n] = A * length
            phi = length * expm(block)[:n]
            inputs = [
                drive.at(name, ticks + middle - delay) if name in drive.levels else 0 * ticks
                for name, delay in delays.items()
            ]
            lag = -math.floor((middle - delays[self.input]) / h)
            table = np.transpose(inputs).tolist()
            steps.append(_Step(start * h, length, lag, table, phi[:, n : 2 * n], phi[:, 2 * n :]))
        return steps


class _Step(NamedTuple):
    """A part of a period, in which the controller's input acts as it was `lag` samples ago."""

    start: float
    length: float
    lag: int
    inputs: list[list[Any]]
    phi1: FloatArray
    phi2: FloatArray


def nudged_slopes(course: FloatArray) -> FloatArray:
    """Return the slopes by the `units` of `Loop.solve`, from one of its courses."""
    return (course[..., 1:] - course[..., :1]) / _NUDGE


def _is_delay(model: Model, name: str) -> bool:
    return any(name == s.name for each in model.inputs.values() for s in each.delay.free_symbols)

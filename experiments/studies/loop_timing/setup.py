"""The loop on the machine: a controller, perhaps an estimator, and a meter for the cost."""

import dataclasses
import math
from collections import deque
from collections.abc import Generator
from operator import mul
from typing import Any

import simpy

from analog import Patch, Signal
from analog.streams import stream
from analog.timebase import TICKS_PER_SECOND, to_ticks
from experiments.studies.loop_timing.loop import Timing
from hybrid import IDEAL, IO, Machine, Result, Session, Steps, Study, Task
from hybrid.experiment.study import Progress

_DRAW = 0.01  # seconds of the machine between the noise source's draws, which sets the time scale
_SPREAD = 20  # standard deviations in a machine unit
# Nothing saturates on ideal hardware, so finding the overloads of inner states gains nothing.
_HARDWARE = dataclasses.replace(IDEAL, overload_level=1e6)
_ROUNDS, _LONGEST_CYCLE = 12, 4  # of the estimator, in which a schedule must come to repeat


class ClosedLoop(Study):
    """One run of a loop on ideal hardware. The study works out these settings, in real seconds."""

    loop: Any = None
    timing: Any = None
    #: The mean squares of y and u that are expected, for scaling.
    squares: tuple[float, ...] = (1.0, 1.0)
    draw_period: float = 0.01
    warm_up: float = 0.0
    running_time: float = 1.0
    #: The meter reads y at one draw in so many.
    stride: int = 1

    def patch(self) -> Patch:
        """The plant between a DAC and an ADC, with a noise source at its input."""
        loop, unit = self.loop, self.draw_period / _DRAW
        y_scale, u_scale = (_SPREAD * math.sqrt(square) or 1.0 for square in self.squares)
        noise_scale = _SPREAD * math.sqrt(loop.noise_intensity / self.draw_period)
        patch = _clocks(self.timing, self._period())
        u = patch.dac("u", scale=u_scale)
        w = patch.noise("w", 1 / _SPREAD, period=_DRAW, scale=noise_scale)
        top, bottom = loop.plant(unit)
        late: dict[Signal, float] = {u: loop.dead_time / unit}
        y = patch.transfer_function("y", {u: top, w: top}, bottom, scale=y_scale, delay=late)
        patch.adc("y", y)
        return patch

    def run(self, seed: int = 0, progress: Progress | None = None) -> Result:
        """Return the time mean of y² + input_weight · u² after the warm-up, as `cost`."""
        first = math.ceil(self.warm_up / self.draw_period)
        readings = math.ceil(self.running_time / self.draw_period / self.stride)
        start, stop = first * _DRAW, (first + readings * self.stride) * _DRAW
        effort = _MeanSquare(start, stop)
        tasks = _tasks(self.timing, self._period(), lambda io: self._control(io, effort))
        session = Machine(self.patch(), _HARDWARE, seed, trace_length=100).start(tasks, stop)
        meter = session.environment.process(self._meter(session, first, readings))
        trace = session.finish()
        effort.hold(0.0, stop)
        cost = meter.value + self.loop.input_weight * effort.mean
        return Result(experiment="", seed=seed, settings={}, estimates={"cost": cost}, trace=trace)

    def _period(self) -> float:
        """Return the period on the machine, in whole µs so that its parts add up exactly."""
        return round(float(self.timing.period / self.draw_period * _DRAW), 6)

    def _control(self, io: IO, effort: "_MeanSquare") -> Steps:
        timing, period, noise_std = self.timing, self._period(), self.loop.noise_std
        top, (_, *bottom) = (each.tolist() for each in self.loop.controller(timing.period))
        outputs, inputs = deque([0.0], len(top)), deque([0.0], len(bottom))
        y_scale, u_scale = io.scale("y"), io.scale("u")
        yield io.set_mode("OP")
        while True:
            yield io.wait_sense("tick")
            y = y_scale * (yield io.read_adc("y"))
            outputs.appendleft(y + noise_std * io.random("v").normal() if noise_std else y)
            u = -sum(map(mul, top, outputs)) - sum(map(mul, bottom, inputs))
            inputs.appendleft(u)
            longer = timing.delay_jitter and timing.delay_jitter * io.random("delay").random()
            yield io.compute(seconds=period * (timing.delay + longer))
            yield io.write_dacs(u=u / u_scale)
            effort.hold(u, io.now)

    def _meter(self, session: Session, first: int, count: int) -> Generator[simpy.Event, Any, Any]:
        """Read y where the noise is drawn: there the held noise has moved it as white would."""
        environment, total = session.environment, 0.0
        offsets = stream(session.seed, "meter").integers(self.stride, size=count).tolist()
        for number, offset in enumerate(offsets):
            draw = first + number * self.stride + offset
            yield environment.timeout(draw * to_ticks(_DRAW) - environment.now)
            total += session.voltmeter("y") ** 2
        return total / count * _SPREAD**2 * self.squares[0]


class _MeanSquare:
    """The time mean from `start` to `stop` of the square of a signal that is held."""

    def __init__(self, start: float, stop: float) -> None:
        self.mean = self._square = 0.0
        self._since, self._length = start, stop - start

    def hold(self, value: float, time: float) -> None:
        if time > self._since:
            self.mean += self._square * (time - self._since) / self._length
            self._since = time
        self._square = value * value


def schedule(timing: Timing) -> tuple[list[tuple[int, int]], int] | None:
    """Return the controller's reads and writes beside an estimator, and the cycle's length.

    They are in billionths of a period, and come from the machine. None if they do not repeat.
    """
    acts = []

    def control(io: IO) -> Steps:
        while True:
            yield io.wait_sense("tick")
            read = int(io.environment.now)
            yield io.compute(seconds=timing.delay)
            acts.append((read, int(io.environment.now)))

    end = _ROUNDS * timing.every
    Machine(_clocks(timing, 1.0), IDEAL).run(_tasks(timing, 1.0, control), end + 2 * timing.every)
    for rounds in range(1, _LONGEST_CYCLE + 1):
        length = rounds * timing.every * TICKS_PER_SECOND
        before, last = (
            [(read - start, write - start) for read, write in acts if 0 <= read - start < length]
            for start in (to_ticks(end) - 2 * length, to_ticks(end) - length)
        )
        if last and before == last:
            return last, length
    return None


def _clocks(timing: Timing, period: float) -> Patch:
    patch = Patch()
    patch.sense_line("tick", patch.timer("clock", period, jitter=timing.jitter * period))
    if timing.load:
        patch.sense_line("round", patch.timer("rounds", timing.every * period, phase=period))
    return patch


def _tasks(timing: Timing, period: float, control: Any) -> list[Task]:
    def estimate(io: IO) -> Steps:
        while True:
            yield io.wait_sense("round")
            yield io.compute(seconds=timing.load * timing.every * period)

    controller = Task(control, int(timing.preempts), name="control")
    return [controller, Task(estimate)] if timing.load else [controller]

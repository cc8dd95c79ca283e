"""The rig with a controller: one task closes the loop, and another estimates behind it."""

from collections.abc import Callable, Collection, Iterator
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import simpy

from analog.synthesis.dead_time import exact_delay
from digital.checks import FloatArray
from digital.language.expressions import Expression, symbol
from experiments.identify.control.pid import Pid
from experiments.identify.control.self_tuner import SelfTuner
from experiments.identify.control.setup import LoopSetup
from experiments.identify.design import rounded
from experiments.identify.methods.method import Method
from experiments.identify.rig import Port, Rig, Sample
from experiments.identify.survey import Survey
from hybrid import IO, Hardware, Steps, Task

SET_POINT, IN_CHARGE, WAITING = "set point", "self-tuner in charge", "samples waiting"
PROMPT = 0.002  # of a period, from the reading to the writing; no model has that delay
_HEADROOM = 2.2
_LOOK_EVERY = 10  # samples, at the self-tuner's law


class Follower(NamedTuple):
    """A copy of the PID, which closes the loop round a copy of the model or its sensitivities."""

    dac: Port
    channel: Port
    is_slope: bool


class LoopRig(Rig):
    """A method may add `followers`, which the controller's task works along with the plant."""

    setup: LoopSetup

    def __init__(
        self,
        survey: Survey,
        hardware: Hardware,
        multiplying: Collection[Expression],
        factored: bool,
    ) -> None:
        super().__init__(survey, hardware, multiplying, factored)
        self.followers: list[Follower] = []

    def own_input(self, name: str, course: FloatArray, rest: float) -> tuple[Port, Expression]:
        """Add a DAC in the place of the loop's input, and return it and its symbol as it acts."""
        plant, input = self.setup.plant, self.setup.loop.input
        level = self.inputs[self.setup.which].level if rest else 0.0
        reach = float(np.abs(course - level).max()) or 0.01 * self.inputs[self.setup.which].scale
        port = self.dac(name, np.append(rest, course[1:]), _HEADROOM * reach, level)
        if not plant.delays[input] or input in plant.free_delays:
            return port, symbol(name)
        source, late = next(iter(self.terms.sum(symbol(name)))), f"{name} late"
        line = exact_delay(self.patch, self.board.name(late), source, 1.0, port.to_machine(rest))
        self._lines[line] = plant.delays[input]
        self.board.note(line, course - level)
        return port, self._define(late, line, level)

    @property
    def latency(self) -> float:
        """The seconds from reading the plant to writing its input, without any followers."""
        hardware = self.hardware
        reading = hardware.call_time + (len(self.outputs) + len(self.channels)) * hardware.adc_time
        return reading + Pid.URGENT_FLOPS * hardware.flop_time + self._writing

    def needed_time_scale(self, busy: float, waiting: float) -> float:
        """Leave room for the controller too, and make its delay too short to matter."""
        hardware, followers = self.hardware, len(self.followers)
        flops = (
            self.setup.law().flops + Pid.URGENT_FLOPS + followers * (Pid.flops + Pid.URGENT_FLOPS)
        )
        busy += flops * hardware.flop_time + followers * hardware.dac_time + self._writing
        usual = super().needed_time_scale(busy + 3 * hardware.interrupt_time, waiting)
        return max(usual, rounded(1.05 * self.latency / PROMPT / self.setup.period))

    def tasks(
        self, method: Method, samples: int, row: Callable[[Sample], tuple[dict[str, float], ...]]
    ) -> list[Task]:
        """Return the two tasks of a run. `row` gives a sample's signals, and its truths."""
        buffers: list[simpy.Store] = []

        def control(io: IO) -> Steps:
            buffers.append(buffer := simpy.Store(io.environment))
            yield buffer.put((yield from method.start(io)))
            yield from self.start(io)
            yield from self._control(io, buffer, samples)

        def estimate(io: IO) -> Steps:
            estimator = yield buffers[0].get()
            for _ in range(samples):
                sample, columns = yield buffers[0].get()
                yield from method.take(io, estimator, sample)
                signals, truths = row(sample)
                columns[WAITING] = len(buffers[0].items)
                io.record(estimator, **signals, **columns, **truths)
            return estimator

        # The plant must be held until the last buffered sample has been used.
        return [Task(control, priority=2, daemon=True), Task(estimate, priority=1)]

    def _control(self, io: IO, buffer: simpy.Store, samples: int) -> Steps:
        setup, law, which, row = self.setup, self.setup.law(), self.setup.which, self.setup.row
        own, outputs, inputs = self.inputs[which], len(self.outputs), len(setup.offsets)
        followers = [
            (each, outputs + self.channels.index(each.channel), self._pid_of(each))
            for each in self.followers
        ]
        names, scales, offsets = self._read
        signals = zip(count(), setup.excitation(io.random), self.noises(io), _watched(law, setup))
        for number, levels, noise, columns in signals:
            change = [setup.change.factor_at(number * setup.period)] if setup.change else []
            pairs = zip(self.inputs, (*levels, *change), strict=True)
            others = {dac.name: dac.to_machine(u) for dac, u in pairs if dac is not own}
            yield io.wait_sense("tick")
            if others:
                yield io.write_dacs(others)
            raw = yield io.read_adcs(*names)
            values = offsets + scales * raw
            y, r, given = values[:outputs] + noise, levels[which], [*levels[:inputs]]
            given[which] = law.step(r, float(y[row]), given)
            written = {own.name: own.to_machine(given[which])}
            is_off_scale = max(map(abs, raw[outputs:]), default=0) > 0.95
            for (dac, _, is_slope), channel, pid in followers:
                if is_off_scale:  # the method puts their integrators back to the start
                    pid.reset()
                written[dac.name] = dac.to_machine(
                    pid.step(0.0 if is_slope else r, values[channel])
                )
            yield io.compute(Pid.URGENT_FLOPS * len(written))
            yield io.write_dacs(written)
            yield io.compute(self.flops + law.flops + Pid.flops * len(followers))
            if number < samples:
                sample = Sample(number, given, y, values[outputs:], is_off_scale)
                yield buffer.put((sample, {SET_POINT: r, **columns}))

    def _pid_of(self, follower: Follower) -> Pid:
        loop, (_, scale, level) = self.setup.loop, follower.dac
        limits = (level - 0.999 * scale, level + 0.999 * scale)
        return Pid(loop.gains, loop.period, 0, 0, limits) if follower.is_slope else loop.pid(limits)


def law_columns(setup: LoopSetup, ys: int, us: int) -> list[str]:
    """Return the names under which the weights of a self-tuner's law are recorded."""
    loop = setup.loop
    lagged = [*((loop.output, k) for k in range(ys)), *((loop.input, k + 1) for k in range(us))]
    return [f"weight of {name}{f'[-{lag}]' * bool(lag)}" for name, lag in lagged]


def _watched(law: Any, setup: LoopSetup) -> Iterator[dict[str, float]]:
    """Yield each sample's columns of a self-tuner. They are for the reader, and take no time."""
    columns: dict[str, float] = {}
    for number in count():
        if isinstance(law, SelfTuner) and number % _LOOK_EVERY == 0:
            of_y, of_u = (each.tolist() for each in law.law())
            names = law_columns(setup, len(of_y), len(of_u))
            columns = dict(zip(names, of_y + of_u, strict=True))
            columns[IN_CHARGE] = float(law.is_in_charge)
        yield columns

"""The two tasks of a run: one closes the loop, and the other estimates behind it."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np
import simpy

from experiments.identify.control.methods import InLoop
from experiments.identify.control.pid import Pid
from experiments.identify.control.self_tuner import SelfTuner
from experiments.identify.control.setup import LoopSetup
from experiments.identify.rig import Sample
from hybrid import IO, Steps, Task

# The columns that a loop adds to a run's samples.
SET_POINT, WAITING = "set point", "samples waiting"
IN_CHARGE, WEIGHT = "self-tuner in charge", "weight of "
_LOOK_EVERY = 10  # samples, at the self-tuner's law

Columns = dict[str, float]


def loop_tasks(
    method: InLoop, samples: int, row: Callable[[Sample], tuple[Columns, Columns]]
) -> list[Task]:
    """Return the tasks. `row` gives the columns of a sample's signals, and those of its truth."""
    rig, buffers = method.rig, list[simpy.Store]()
    pids = [rig.follower_pid(each) for each in rig.followers]

    def control(io: IO) -> Steps:
        buffers.append(buffer := simpy.Store(io.environment))
        yield buffer.put((yield from method.start(io)))
        yield from rig.start(io)
        yield from _control(io, method, pids, buffer, samples)
        yield io.set_mode("HOLD")  # the plant must not escape while the buffer is worked off

    def estimate(io: IO) -> Steps:
        [buffer] = buffers
        estimator = yield buffer.get()
        for _ in range(samples):
            sample, columns = yield buffer.get()
            yield from method.take_in_loop(io, estimator, sample, pids)
            signals, truths = row(sample)
            io.record(estimator, **signals, **columns, **{WAITING: len(buffer.items)}, **truths)
        return estimator

    return [Task(control, priority=2), Task(estimate, priority=1)]


def _control(io: IO, method: InLoop, pids: list[Pid], buffer: simpy.Store, samples: int) -> Steps:
    """On each tick read, work out the input and write it. Only then do the rest of the sums."""
    rig, setup, law = method.rig, method.setup, method.setup.law()
    ports, own, outputs = [*rig.outputs, *rig.channels], rig.inputs[setup.which], len(rig.outputs)
    which, row, dacs = setup.which, setup.row, [each.dac for each in rig.followers]
    read = [place for place, port in enumerate(ports) if port not in dacs]
    names, scales, levels = zip(*(ports[place] for place in read), strict=True)
    followers = [
        (each, ports.index(each.channel), ports.index(each.dac), pid)
        for each, pid in zip(rig.followers, pids, strict=True)
    ]
    signals = zip(range(samples), setup.excitation(io.random), rig.noises(io), _watched(law, setup))  # noqa: B905
    for number, test, noise, columns in signals:
        change = [setup.change.factor_at(number * setup.period)] if setup.change else []
        pairs = zip(rig.inputs, (*test, *change), strict=True)
        others = {dac.name: dac.to_machine(u) for dac, u in pairs if dac is not own}
        yield io.wait_sense("tick")
        if others:
            yield io.write_dacs(others)
        raw = yield io.read_adcs(*names)
        values = np.empty(len(ports))
        values[read] = np.multiply(scales, raw) + levels
        y, r, inputs = values[:outputs] + noise, test[which], [*test[: len(setup.offsets)]]
        inputs[which] = law.step(r, float(y[row]), inputs)
        written = {own.name: own.to_machine(inputs[which])}
        is_off_scale = max(map(abs, raw[outputs:]), default=0) > 0.95
        for (dac, _, is_slope), source, place, pid in followers:
            if is_off_scale:  # the method puts their integrators back to the start
                pid.reset()
            values[place] = u = pid.step(0.0 if is_slope else r, float(values[source]))
            written[dac.name] = dac.to_machine(u)
        yield io.compute(Pid.URGENT_FLOPS * len(written))
        yield io.write_dacs(written)
        yield io.compute(rig.flops + law.flops + Pid.flops * len(followers))
        sample = Sample(number, inputs, y, values[outputs:], is_off_scale)
        yield buffer.put((sample, {SET_POINT: r, **columns}))


def _watched(law: Pid | SelfTuner, setup: LoopSetup) -> Iterator[Columns]:
    """Yield each sample's columns of a self-tuner. They are for the reader, and take no time."""
    loop, columns = setup.loop, Columns()
    for number in count():
        if isinstance(law, SelfTuner) and number % _LOOK_EVERY == 0:
            columns = {
                f"{WEIGHT}{name}{f'[-{lag}]' * bool(lag)}": weight
                for name, first, weights in zip((loop.output, loop.input), (0, 1), law.law())  # noqa: B905
                for lag, weight in enumerate(weights.tolist(), first)
            }
            columns[IN_CHARGE] = float(law.is_in_charge)
        yield columns

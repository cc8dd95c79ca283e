"""The plant on the console, between its DACs and ADCs, and the taking of one sample."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy

from analog import Signal
from analog.components.amplifiers import SPEEDS, Integrator
from analog.components.base import Component
from analog.synthesis.dead_time import exact_delay
from analog.synthesis.weights import round_scale, speed_for
from analog.timebase import to_ticks
from digital import Model
from digital.checks import FloatArray
from digital.language.expressions import Expression, number, symbol
from digital.signals import named_signal
from experiments.identify.design import rounded
from experiments.identify.setup import GAUSSIAN_PEAK
from experiments.identify.survey import Survey, level_of
from hybrid import IO, Hardware, Steps
from hybrid.compiler.adjustable import AdjustableBoard, AdjustableTerms
from hybrid.compiler.board import Linear, plus
from hybrid.compiler.plan import scaled_equation
from hybrid.compiler.plant import DISTURBANCE

_HEADROOM = 1.7  # a long run has higher peaks than the survey
_SHORTEST_PERIOD = 0.01  # seconds
_ONE = sympy.S.One


class Port(NamedTuple):
    """A DAC or an ADC channel: a problem value is `level` + `scale` times the machine's."""

    name: str
    scale: float
    level: float = 0.0

    def to_machine(self, value: float) -> float:
        """Return a problem value in machine units."""
        return (value - self.level) / self.scale


class Sample(NamedTuple):
    """All that the 640 learns at one tick, in problem units.

    Attributes:
        inputs: What it wrote to the plant's inputs.
        outputs: What it read of the plant's outputs, with their noise.
        readings: What it read on the method's own channels.
        is_off_scale: Whether one of those was about to overload.
    """

    number: int
    inputs: Sequence[float]
    outputs: FloatArray
    readings: FloatArray
    is_off_scale: bool


class Rig:
    """The patch in the making. A method adds to it, and `close` then sets its pace.

    Attributes:
        inputs: The DAC of each input, then that of e and that of a changing parameter.
        outputs: The ADC channel of each output.
        channels: Those that the method has asked to be read with them.
        watched: How many of those can put a sample off scale, if not all.
        needed: The least `time_scale` at which the 640 keeps up.
        speeds: How many times faster than the plant an integrator is to run, if it is not 1.
        equations: The scaled equation of each integrator, once the rig is closed.
        acting: The symbol of each input, by whether it is taken after its dead time.
    """

    def __init__(
        self,
        survey: Survey,
        hardware: Hardware,
        multiplying: Collection[Expression],
        factored: bool,
    ) -> None:
        self.survey, self.setup, self.hardware = survey, survey.setup, hardware
        setup, plant, signals = self.setup, self.setup.plant, survey.plant_signals
        self.board = AdjustableBoard(plant.values, len(signals["t"]), _HEADROOM, multiplying)
        self.patch = self.board.patch
        self.terms = AdjustableTerms(plant.model, signals["t"], self.board)
        self.terms.factored = factored
        self.channels: list[Port] = []
        self._channel_names: set[str] = set()
        self.watched: int | None = None
        self.speeds: dict[Integrator, float] = {}
        self.time_scale = self.needed = 0.0
        self.equations: list[str] = []
        self._lines: dict[Any, float] = {}
        self.inputs: list[Port] = []
        self.acting: dict[tuple[str, bool], Expression] = {}
        for name in survey.written:
            self._add_input(name)
        renamed = {symbol(name): self.acting[name, True] for name in survey.written}
        if change := setup.change:
            factor, name = survey.change_factor, f"{change.name} change"
            self.inputs.append(self.dac(name, factor, float(np.abs(factor).max())))
            renamed[symbol(change.name)] = symbol(change.name) * symbol(name)
        self.integrators(setup.true_model, signals, renamed)
        self.outputs = self.adcs(setup.true_model, renamed)

    def plant_parts(self) -> set[Component]:
        """Return every component on which the plant's outputs depend."""
        names = {port.name for port in self.outputs}
        found: set[Component] = set()
        waiting: list[Component] = [adc for adc in self.patch.adcs if adc.name in names]
        while waiting:
            if (part := waiting.pop()) not in found:
                found.add(part)
                waiting += [source for _, source in part.ports()]
        return found

    def dac(self, name: str, course: FloatArray, reach: float, level: float = 0.0) -> Port:
        """Add a DAC for a signal that goes as far as `reach` from `level`."""
        dac = self.patch.dac(self.board.name(name), scale=round_scale(reach))
        dac.initial = float(course[0] - level) / dac.scale
        self._define(name, self.board.note(dac, course - level), level)
        return Port(dac.name, dac.scale, level)

    def integrators(
        self,
        model: Model,
        signals: Mapping[str, FloatArray],
        renamed: dict[Expression, Expression],
        label: str = "{}",
    ) -> dict[str, tuple[Integrator, float]]:
        """Patch a model's states, and return each one's integrator and the level that it omits.

        `renamed` says what stands for the model's symbols, and gains the states.
        """
        made = {}
        for name in model.states:
            level, course = self.survey.levels.get(name, level_of(signals[name])), signals[name]
            peak = max(float(np.abs(course - level).max()), 0.1 * self.setup.swings[name])
            integrator = self.board.integrator(label.format(name), course - level, peak)
            renamed[symbol(name)] = self._define(label.format(name), integrator, level)
            made[name] = integrator, level
        self.terms.rename(renamed)
        for name, state in model.states.items():
            rate = self.terms.entry(f"states.{name}.rate", state.equation.xreplace(renamed))
            self.board.rates[made[name][0]] = self.board.realised(rate)
        return made

    def adcs(
        self, model: Model, renamed: Mapping[Expression, Expression], label: str = "{}"
    ) -> list[Port]:
        """Patch a model's outputs, each to an ADC channel."""
        return [
            self.adc(
                label.format(name),
                self.terms.entry(f"outputs.{name}.value", output.value.xreplace(renamed)),
            )
            for name, output in model.outputs.items()
        ]

    def adc(self, name: str, terms: Linear) -> Port:
        """Give a sum an ADC channel, through an amplifier unless one signal fills it well."""
        board, terms = self.board, dict(self.board.realised(terms))
        level = board.value(terms.pop(board.one, sympy.S.Zero))
        course = board.course(terms or {board.one: sympy.S.Zero})
        (signal, coefficient), *others = terms.items() or [(board.one, sympy.S.Zero)]
        filled = np.ptp(board.courses[signal]) / signal.scale
        if others or not (isinstance(signal, Integrator) or 0.1 < filled < 1.9):
            shift = level_of(course)
            sign, signal = board.summer(name, plus(terms, {board.one: number(-shift)}))
            coefficient, level = sympy.Integer(sign), level + shift
        while name in self._channel_names:  # an output may be called as a state is
            name += "'"
        self._channel_names.add(self.patch.adc(name, signal).name)
        return Port(name, board.value(coefficient) * signal.scale, level)

    def needed_time_scale(self, busy: float, waiting: float) -> float:
        """Return the seconds for a unit of time at which the 640 keeps up.

        A method keeps it `busy` for so many seconds a sample, and `waiting` for that part of one.
        """
        hardware, setup = self.hardware, self.setup
        reading = hardware.call_time + (len(self.outputs) + len(self.channels)) * hardware.adc_time
        busy += reading + self._writing + hardware.poll_time + hardware.interrupt_time
        busy += hardware.flop_time * self.flops
        free = max(1 - waiting - setup.read_delay / setup.period, 0.01)
        # Channels are read one after another, and the plant must not move much meanwhile.
        skews = (40 * reading, 500 * hardware.dac_settling, 10 * hardware.clock_jitter)
        seconds = max(busy / free, *skews, _SHORTEST_PERIOD)
        gain = max(self._gains.values(), default=0.0)
        return rounded(1.1 * max(seconds / setup.period, gain / (5 * SPEEDS[-1])))

    def close(self, time_scale: float) -> None:
        """Close the loops, now that their speed is known, and add the clock."""
        self.time_scale, board = time_scale, self.board
        for integrator, rate in self._rates.items():
            integrator.speed = speed_for(self._gains[integrator] / time_scale)
            scale = integrator.scale * time_scale / self.speeds.get(integrator, 1)
            board.feed(integrator, rate, scale)
            self.equations.append(scaled_equation(integrator, board.weights(rate, scale)))
        self.equations += [f"{short} = {long}" for short, long in board.glossary.items()]
        for line, delay in self._lines.items():
            line.seconds, line.ticks = delay * time_scale, to_ticks(delay * time_scale)
        # The first tick comes as soon as the DACs are set and the console is in OP.
        start = self._writing + len(board.dacs) * self.hardware.dac_time + self.hardware.mode_time
        start += 2 * self.hardware.call_time
        clock = self.patch.timer(board.name("clock"), self.setup.period * time_scale, phase=start)
        self.patch.sense_line("tick", clock)

    def start(self, io: IO) -> Steps:
        """Put the inputs at their offsets, and the console in OP."""
        rest = [*self.setup.offsets, *[0.0] * self.setup.plant.is_disturbed, 1.0]
        yield io.write_dacs({dac.name: dac.to_machine(u) for dac, u in zip(self.inputs, rest)})  # noqa: B905
        yield io.set_mode("OP")

    def noises(self, io: IO) -> Iterator[tuple[float, ...]]:
        """Yield the noise on each sample's readings. It is not the 640's, and takes no time."""
        pairs = zip(self.setup.plant.outputs, self.setup.noise, strict=True)
        streams = [named_signal("gaussian", io.random(f"noise {y}"), std) for y, std in pairs]
        return zip(*streams, strict=False)

    def sample(self, io: IO, number: int, levels: Sequence[float], noise: Sequence[float]) -> Steps:
        """On the next tick write the inputs (and e), read every channel, and return a Sample."""
        setup, count = self.setup, len(self.outputs)
        inputs = levels[: len(setup.offsets)]
        if setup.change:
            levels = (*levels, setup.change.factor_at(number * setup.period))
        yield io.wait_sense("tick")
        yield io.write_dacs(
            {dac.name: dac.to_machine(u) for dac, u in zip(self.inputs, levels, strict=True)}
        )
        if setup.read_delay:
            yield io.delay(setup.read_delay * self.time_scale)
        names, scales, offsets = self._read
        raw = yield io.read_adcs(*names)
        values = offsets + scales * raw
        is_off_scale = max(map(abs, raw[count:][: self.watched]), default=0) > 0.95
        return Sample(number, inputs, values[:count] + noise, values[count:], is_off_scale)

    @property
    def flops(self) -> int:
        """The operations that make the inputs and scale the readings."""
        return 3 * len(self.inputs) + 2 * (len(self.outputs) + len(self.channels))

    @cached_property
    def _read(self) -> tuple[tuple[str, ...], FloatArray, FloatArray]:
        names, scales, levels = zip(*self.outputs, *self.channels, strict=True)
        return names, np.array(scales), np.array(levels)

    @cached_property
    def _rates(self) -> dict[Integrator, Linear]:
        return {each: self.board.realised(rate) for each, rate in self.board.rates.items()}

    @cached_property
    def _gains(self) -> dict[Integrator, float]:
        weights = {x: self.board.weights(rate, x.scale) for x, rate in self._rates.items()}
        return {x: self.speeds.get(x, 1) * max(map(abs, w.values())) for x, w in weights.items()}

    @property
    def _writing(self) -> float:
        return 2 * self.hardware.call_time + len(self.inputs) * self.hardware.dac_time

    def _add_input(self, name: str) -> None:
        setup, course = self.setup, self.survey.written[name]
        if name == DISTURBANCE:
            offset, reach, delay = 0.0, GAUSSIAN_PEAK * setup.disturbance, 0.0
        else:
            which = setup.plant.inputs.index(name)
            offset, reach, delay = (
                setup.offsets[which],
                setup.amplitudes[which],
                setup.plant.delays[name],
            )
            reach *= GAUSSIAN_PEAK if setup.signal == "gaussian" else 1
        level = self.survey.levels[name]
        port = self.dac(
            name,
            course,
            abs(offset - level) + reach or abs(offset) or setup.design.sizes[name],
            level,
        )
        self.inputs.append(port)
        self.acting[name, False] = self.acting[name, True] = symbol(name)
        if delay:
            line = exact_delay(
                self.patch,
                self.board.name(f"{name} late"),
                next(iter(self.terms.sum(symbol(name)))),
                1.0,
                port.to_machine(offset),
            )
            self._lines[line] = delay
            self.board.note(line, self.survey.plant_signals[name] - level)
            self.acting[name, True] = self._define(f"{name} late", line, level)

    def _define(self, name: str, signal: Signal, level: float) -> Expression:
        terms: Linear = {signal: _ONE, self.board.one: number(level)} if level else {signal: _ONE}
        return self.terms.let(name, terms, self.board.courses[signal] + level)

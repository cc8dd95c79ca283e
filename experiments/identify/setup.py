"""One test of one plant, in numbers. It is the same for every method."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from digital import Model
from digital.checks import FloatArray
from digital.language.expressions import symbol
from digital.language.numeric import constant
from digital.online.unknowns import Unknown
from digital.signals import named_signal
from experiments.identify.design import Design, design, rounded
from experiments.identify.plant import Plant, substituted
from experiments.identify.response import Drive, respond, started
from hybrid.compiler.plant import DISTURBANCE

GAUSSIAN_PEAK = 6.0  # standard deviations, beyond which a Gaussian signal is clipped
_RANGE = 4.0  # the estimates may go so many times beyond the guess and the truth

Streams = Callable[[str], np.random.Generator]


class Change(NamedTuple):
    """A parameter that goes to `factor` times its value, from the time `at` and for `over`."""

    name: str
    factor: float
    at: float
    over: float

    def factor_at(self, time: float) -> float:
        """Return the multiple of its first value that the parameter has at this time."""
        gone = (time - self.at) / self.over if self.over else float(time >= self.at * (1 - 1e-12))
        return 1 + (self.factor - 1) * min(max(gone, 0.0), 1.0)


class Piece(NamedTuple):
    """A stretch between two readings, in which each input acts as it was `lags` samples ago."""

    duration: float
    lags: tuple[int, ...]
    begins_period: bool


@dataclass(frozen=True)
class Setup:
    """The settings that concern the plant and its test. Times are the model's.

    Attributes:
        hold: The samples for which the test signal stays.
        noise: The standard deviation of each output's reading.
        disturbance: That of the input e.
        guesses: The first estimate of each free parameter, as a multiple of its truth.
    """

    plant: Plant
    design: Design
    signal: str
    offsets: tuple[float, ...]
    amplitudes: tuple[float, ...]
    hold: int
    period: float
    read_delay: float
    noise: tuple[float, ...]
    disturbance: float
    guesses: tuple[float, ...]
    change: Change | None

    @cached_property
    def initial(self) -> dict[str, float]:
        """Where the plant starts: as its file says, unless that is far from where it will be."""
        late, given = self.design.trial.late, self.plant.initial
        assert late is not None
        courses = {name: late.signals[name] for name in given}
        if all(abs(given[x] - c.mean()) <= 0.75 * np.ptp(c) for x, c in courses.items()):
            return given
        if self.design.swings_by_itself:
            return {name: float(course[-1]) for name, course in courses.items()}
        return {name: float(course.mean()) for name, course in courses.items()}

    @cached_property
    def swings(self) -> dict[str, float]:
        """Roughly how far each state of `model` moves."""
        late, sizes = self.design.trial.late, self.design.sizes
        assert late is not None
        swings = {x: float(np.ptp(late.signals[x])) or sizes[x] for x in self.plant.initial}
        return dict.fromkeys(self.model.states, max(self.amplitudes)) | swings

    @cached_property
    def true_model(self) -> Model:
        """The plant's equations, from `initial`."""
        return started(self.plant.model, self.initial)

    @cached_property
    def pade_order(self) -> int:
        """The order of the circuit that stands for a free dead time: higher for a long one."""
        longest = max((self.plant.delays[name] for name in self.plant.free_delays), default=0)
        return int(np.clip(round(3.5 + 1.5 * longest * self.design.trial.times.slow), 4, 8))

    @cached_property
    def disturbed_model(self) -> Model:
        """The equations that a method adjusts, with e if the plant has it."""
        if not self.plant.free_delays:
            return self.true_model
        model = self.plant.adjustable(self.pade_order)
        levels = dict(zip(self.plant.inputs, self.offsets, strict=True))
        rest = {name: constant(state.initial, levels) for name, state in model.states.items()}
        return started(model, rest | self.initial)

    @cached_property
    def model(self) -> Model:
        """The same without e, which a model that runs freely cannot know."""
        if not self.plant.is_disturbed:
            return self.disturbed_model
        return substituted(self.disturbed_model, {symbol(DISTURBANCE): symbol(DISTURBANCE) * 0})

    @cached_property
    def final_values(self) -> dict[str, float]:
        """The parameters once the change is over."""
        values, change = self.plant.values, self.change
        return values | ({change.name: values[change.name] * change.factor} if change else {})

    @cached_property
    def unknowns(self) -> list[Unknown]:
        """The free parameters, with their first estimates and the range that the DACs allow."""
        found = []
        for name, multiple in zip(self.plant.free, self.guesses, strict=True):
            truth, limits = self.plant.values[name], self.plant.model.parameters[name]
            size = abs(truth) or 0.3 * self.design.sizes[name]
            start = truth * multiple if truth else (multiple - 1) * size
            start = min(max(start, limits.min), limits.max)
            low, *_, high = sorted([start, truth, self.final_values[name]])
            if low * high > 0:
                low, high = min(low / _RANGE, low * _RANGE), max(high / _RANGE, high * _RANGE)
            else:
                size = max(size, -low, high)
                low, high = -2 * size, 2 * size
            found.append(Unknown(name, start, max(low, limits.min), min(high, limits.max), size))
        return found

    @property
    def window(self) -> float:
        """The samples that cover the plant's memory, and several changes of its input."""
        delay = max((self.plant.delays[name] for name in self.plant.free_delays), default=0)
        memory = (self.design.trial.times.memory + delay) / self.period
        return max(2 * memory, 4.0 * min(self.hold, 2 * memory), 20.0)

    @property
    def usual_samples(self) -> int:
        """The length of a run: 5,000 samples, or more if the plant's memory is long."""
        return int(np.clip(rounded(50 * self.window, 1), 5000, 50_000))

    @cached_property
    def pieces(self) -> list[Piece]:
        """The way from one reading to the next. The last piece is the instant of that reading."""
        delays = [
            constant(self.model.inputs[u].delay, self.plant.values) for u in self.plant.inputs
        ]
        # In periods, from the tick before the reading.
        lateness, end = [each / self.period for each in delays], self.read_delay / self.period
        steps = {round(each % 1 - back, 9) for each in (0.0, *lateness) for back in (0, 1)}
        edges = sorted(
            {end - 1, end, *(each for each in steps if end - 1 + 1e-9 < each < end - 1e-9)}
        )
        return [
            Piece(
                (stop - start) * self.period,
                tuple(-math.floor(start - each + 1e-8) for each in lateness),
                abs(start) < 1e-8,
            )
            for start, stop in zip(edges, [*edges[1:], end], strict=True)
        ]

    @property
    def richer(self) -> tuple[Design, int, float]:
        """The designed test at these offsets: its hold at this period, and its own period."""
        usual = design(self.plant, self.offsets, None)
        return usual, max(1, round(usual.trial.times.hold / self.period)), usual.period

    @property
    def lively(self) -> "Setup":
        """This test, or one that moves the plant if this does not. An open loop always does."""
        return self

    def weighed_slopes(
        self,
        drive: Drive,
        values: Mapping[str, float],
        sizes: Mapping[str, float],
        noise: FloatArray,
    ) -> FloatArray:
        """Return the slopes of a run's outputs over their noise, as [sample, output, parameter]."""
        drive = drive._replace(levels={u: drive.levels[u] for u in self.plant.inputs})
        times = np.arange(len(drive.levels[self.plant.inputs[0]])) * self.period + self.read_delay
        found = respond(self.true_model, values, drive, times, self.swings, sizes, 1e-5)
        return found.slopes / noise[:, None]

    def excitation(self, streams: Streams) -> Iterator[tuple[float, ...]]:
        """Yield the inputs of each sample, and then e if the plant has it."""
        names, signals = self.plant.inputs, []
        for which, name in enumerate(names):
            rng = streams(f"input {name}")
            levels = named_signal(self.signal, rng, hold=self.hold, which=which, inputs=len(names))
            signals.append(
                _about(levels, self.design.offsets[which], self.design.amplitudes[which])
            )
        if self.plant.is_disturbed:
            signals.append(_about(named_signal("gaussian", streams("noise")), 0, self.disturbance))
        return zip(*signals, strict=False)

    def drive(self, streams: Streams, samples: int) -> Drive:
        """Return so many samples of `excitation` for the digital solver."""
        table = np.array(list(islice(self.excitation(streams), samples))).T
        names = [*self.plant.inputs, DISTURBANCE][: len(table)]
        before = dict(zip(names, (*self.design.offsets, 0.0), strict=False))
        return Drive(self.period, dict(zip(names, table, strict=True)), before)


def _about(signal: Iterator[float], offset: float, size: float) -> Iterator[float]:
    return (offset + size * min(max(each, -GAUSSIAN_PEAK), GAUSSIAN_PEAK) for each in signal)

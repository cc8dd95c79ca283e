"""Kiefer-Wolfowitz on one copy of the model, run fast and in turn (Hargreaves, §4.1b).

    u ──► plant ─────────────────────────────────► y ─┐
    stored u ──► model at θ, θ₁ + α₁, θ₁ − α₁, … ─► ŷ ─┴─► 640 ─► θ, the state and u, through DACs

The 640 stores a block of samples. During the next block it plays their inputs to the copy 2p + 1
times, each from the state at which that turn last ended. During the block after, it steps on the
errors. The plant runs on undisturbed.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from digital.checks import FloatArray
from digital.language.expressions import symbol
from experiments.identify.methods.copies import HAT
from experiments.identify.methods.method import UnsuitedError
from experiments.identify.methods.perturbing import Perturbing, Search
from experiments.identify.plant import expressions, names_in
from experiments.identify.rig import Port, Rig, Sample
from hybrid import IO, Steps

_SHARE = 0.2  # of the time, the copy is in OP


@dataclass
class Turns:
    """A run's estimator, with the blocks that are on their way to it."""

    search: Search
    states: FloatArray
    then: FloatArray
    inputs: deque[Any]
    stored: list[tuple[list[Any], FloatArray]] = field(default_factory=list)
    playing: Iterator[Steps] = field(default_factory=lambda: iter(()))
    played: deque[tuple[FloatArray, FloatArray, FloatArray]] = field(default_factory=deque)
    written: list[float] | None = None
    owed: float = 0.0

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "search"), name)


class TimeShared(Perturbing):
    """One copy, with its own modes, initial conditions and inputs."""

    def __init__(self, rig: Rig, settings: Mapping[str, Any]) -> None:
        super().__init__(rig, settings)
        setup, patch, hardware = self.setup, rig.patch, rig.hardware
        if "t" in names_in(expressions(setup.model)):
            raise UnsuitedError("an equation holds t, which a time-shared copy cannot go back in")
        self._turns = 1 + 2 * len(self.unknowns)
        self._block, self._speed = round(setup.window), self._turns / _SHARE
        self._inputs, renamed = [], self.parameters(HAT)
        for name, own in zip(setup.plant.inputs, rig.inputs, strict=False):
            course, stored = self.courses.signals[name], f"stored {name}"
            self._inputs.append(rig.dac(stored, course, own.scale / 1.03, own.level))
            renamed[symbol(name)] = symbol(stored)
        states, self._outputs = self.copy(HAT, renamed)
        self._operate = patch.control_line(rig.board.name("operate"))
        self._starts: list[str] = []
        self._first = [integrator.initial for integrator, _ in states.values()]
        for integrator, _ in states.values():
            start = patch.dac(rig.board.name(f"-{integrator.name}(0)"), scale=integrator.scale)
            integrator.control(op=self._operate).connect_initial(start).initial = 0.0
            patch.adc(f"last {integrator.name}", integrator)
            rig.speeds[integrator] = self._speed
            self._starts.append(start.name)
        self._ends = [f"last {integrator.name}" for integrator, _ in states.values()]

        self.count_coefficients(len(self.unknowns))
        self.flops += (2 * len(self._outputs) + 2 * len(self._inputs)) * self._turns
        step = len(setup.pieces) * (4 * hardware.call_time + len(self._inputs) * hardware.dac_time)
        step += hardware.call_time + len(self._outputs) * hardware.adc_time
        turn = 6 * hardware.call_time + len(states) * (hardware.dac_time + hardware.adc_time)
        self.calls = self._turns * (step + turn + self.calls)
        self.waiting = _SHARE

    def start(self, io: IO) -> Steps:
        """Begin every turn at the plant's initial state."""
        search, setup = self.search(), self.setup
        yield io.load_dacs(self._start_at(self._first) | self.coefficients(search.parameters))
        yield io.set_control(self.reset.name, True)
        length = 1 + max(max(piece.lags) for piece in setup.pieces)
        inputs = deque([setup.offsets] * length, maxlen=length)
        return Turns(search, np.tile(self._first, (self._turns, 1)), search.coordinates, inputs)

    def take(self, io: IO, estimator: Turns, sample: Sample) -> Steps:
        """Play a share of the last block, step on a sample of the one before, and store this."""
        turns, search = estimator, estimator.search
        for steps in islice(turns.playing, self._turns):
            yield from steps
        if turns.played:
            errors, then, alphas = turns.played.popleft()
            p = len(alphas)
            plus, minus = errors[1 : 1 + p], errors[1 + p :]
            # The errors are those of an earlier θ, and the differences carry them to the present.
            moved = ((search.coordinates - then) / (2 * alphas)).dot(plus - minus)
            search.compare(errors[0] + moved, plus + moved, minus + moved)
        yield io.compute(self.flops)

        turns.inputs.appendleft(sample.inputs)
        levels = [
            [turns.inputs[lag][j] for j, lag in enumerate(piece.lags)]
            for piece in self.setup.pieces
        ]
        turns.stored.append((levels, sample.outputs))
        if len(turns.stored) == self._block:
            deque(turns.playing, 0)  # lets the last block hand in its errors
            turns.playing, turns.stored = self._play(io, turns, turns.stored), []

    def _play(
        self, io: IO, turns: Turns, block: list[tuple[list[Any], FloatArray]]
    ) -> Iterator[Steps]:
        """Yield the work of each step of each turn."""
        search = turns.search
        then, alphas = search.coordinates, search.perturbations
        # Each turn's state is that of the last block's θ, and the differences carry it on.
        plus, minus = np.split(turns.states[1:], 2)
        turns.states += ((then - turns.then) / (2 * alphas)).dot(plus - minus)
        turns.states, turns.then = turns.states.clip(-0.95, 0.95), then
        moves = np.vstack([0 * alphas, np.diag(alphas), -np.diag(alphas)])
        raw = np.zeros((len(block), self._turns, len(self._outputs)))

        def step(turn: int, row: int) -> Steps:
            if row == 0:
                coefficients = self.coefficients(search.at(then + moves[turn]))
                yield io.set_control(self.reset.name, True)
                yield io.write_dacs(self._start_at(turns.states[turn].tolist()) | coefficients)
                yield io.delay(10 * self.rig.hardware.dac_settling + self.rig.hardware.logic_period)
                yield io.set_control(self.reset.name, False)
            yield from self._advance(io, turns, block[row][0])
            raw[row, turn] = yield io.read_adcs(*(port.name for port in self._outputs))
            if row == len(block) - 1:
                state = yield io.read_adcs(*self._ends)
                is_lost = max(map(abs, state), default=0) > 0.95
                turns.states[turn] = self._first if is_lost else state

        yield from (step(turn, row) for turn in range(self._turns) for row in range(len(block)))
        _, scales, levels = zip(*self._outputs, strict=True)
        errors = np.array([y for _, y in block])[:, None] - (raw * scales + levels)
        turns.played.extend((each, then, alphas) for each in errors)

    def _advance(self, io: IO, turns: Turns, levels: list[list[float]]) -> Steps:
        """Run the copy from one reading to the next, and leave it in HOLD."""
        hardware, operate = self.rig.hardware, self._operate.name
        grain = hardware.logic_period or 1e-9
        for piece, inputs in zip(self.setup.pieces, levels, strict=True):
            if inputs != turns.written:
                turns.written = inputs
                yield io.write_dacs(_in_machine_units(self._inputs, inputs))
                if hardware.dac_settling:
                    yield io.delay(8 * hardware.dac_settling)
            # The logic switches on its own clock, so what one step lacks goes to the next.
            turns.owed += piece.duration * self.rig.time_scale / self._speed
            seconds = round(turns.owed / grain) * grain
            if piece.duration and seconds > hardware.call_time:
                turns.owed -= seconds
                yield io.set_control(operate, True)
                yield io.delay(seconds - hardware.call_time)
                yield io.set_control(operate, False)

    def _start_at(self, state: list[float]) -> dict[str, float]:
        return {name: -value for name, value in zip(self._starts, state, strict=True)}


def _in_machine_units(dacs: list[Port], values: list[float]) -> dict[str, float]:
    return {dac.name: dac.to_machine(value) for dac, value in zip(dacs, values, strict=True)}

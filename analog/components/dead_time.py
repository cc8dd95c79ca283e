"""Exact dead time, for a signal that only steps: each step is kept, and given out later.

The 680 has no such unit. It stands for the pipe or the belt of the plant, so it has no errors, and
it keeps the integrators' time: it runs in OP at the console's speed, and IC empties it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from analog.components.amplifiers import Integrator
from analog.components.base import Signal, Sum, reach
from analog.components.linkage import Dac, settled
from analog.components.sources import OneInput
from analog.components.switching import TrackStore
from analog.errors import PatchError
from analog.timebase import NEVER

if TYPE_CHECKING:
    from analog.components.layout import Layout
    from analog.components.wiring import Wiring
    from analog.spec import ConsoleSpec


def feeding(signal: Signal) -> set[Signal]:
    """Return a signal and all that reach it through analog inputs, as far as any capacitor."""

    def inputs(each: Signal) -> list[Signal]:
        ports = [] if isinstance(each, Integrator | TrackStore) else each.ports()
        return [source for _, source in ports if isinstance(source, Signal)]

    return reach([signal], inputs)


def only_steps(signal: Signal) -> bool:
    """Return whether a signal stands still between events, as all made of DACs and noise do."""
    return not any(isinstance(each, Integrator | TrackStore) for each in feeding(signal))


class DeadTime(OneInput):
    """out = the input as it was `seconds` ago, and `before` until then."""

    kind = "dead time"
    amplifies = False
    passes_on = True

    def __init__(self, name: str, seconds: float, before: float) -> None:
        super().__init__(name)
        self.ticks = self._duration("length", seconds, 0)
        self.seconds, self.before = float(seconds), self._number("first value", before)

    def check(self) -> None:
        """Raise a PatchError unless the input only steps."""
        super().check()
        if not only_steps(self):
            raise PatchError(
                f"The {self!r} is exact only behind DACs and noise, and {self.source!r} moves all "
                "the time. Use transfer_function(delay=), which then builds a Padé circuit."
            )

    def slot_count(self, spec: ConsoleSpec) -> int:
        """Count the step that has come out, and an output that settles as the DACs' did."""
        dacs = (each for each in feeding(self) if isinstance(each, Dac))
        return max((dac.slot_count(spec) for dac in dacs), default=1)

    def start(self) -> float:
        """Return what comes out first."""
        return self.before

    def output(self, wiring: Wiring) -> Sum:
        """Return the last step that has come out."""
        if self.slot_count(wiring.spec) == 1:
            return [(wiring.slot(self), 1.0)]
        return [(settled(self, wiring), 1.0)]


class DelayLines:
    """The steps that are on their way through the dead times of one run.

    Attributes:
        due: When the next step comes out, as things stand.
    """

    def __init__(self, layout: Layout) -> None:
        units = [signal for signal in layout.signals if isinstance(signal, DeadTime)]
        self._lines = [_Line(unit, layout) for unit in units]
        upstream = {each for unit in units for each in feeding(unit)}
        settling = [each for each in upstream if each.slot_count(layout.spec) == 2]
        self._registers = np.array([layout.slots[each] for each in settling], dtype=np.intp)
        self.due = NEVER
        self._time = self._elapsed = self._speed = 0

    def __bool__(self) -> bool:
        return bool(self._lines)

    def watch(
        self,
        time: int,
        mode: str,
        speed: int,
        state: NDArray[np.float64],
        values_of: Callable[[NDArray[np.float64]], NDArray[np.float64]],
    ) -> None:
        """Take in the inputs of a circuit that has just settled."""
        self._pass(time)
        self._speed = speed if mode == "OP" else 0
        if mode == "IC":
            for line in self._lines:
                line.empty(self._elapsed, state)
        elif mode == "OP":
            if len(self._registers):
                state = state.copy()
                state[self._registers + 1] = state[self._registers]
            values = values_of(state)
            for line in self._lines:
                line.take(self._elapsed, values.item(line.row))
        self._plan()

    def release(self, time: int, state: NDArray[np.float64]) -> None:
        """Write the steps that are due into the state."""
        self._pass(time)
        for line in self._lines:
            while line.steps and line.steps[0][0] <= self._elapsed:
                state[line.slot] = line.steps.popleft()[1]
        self._plan()

    def _pass(self, time: int) -> None:
        self._elapsed += (time - self._time) * self._speed
        self._time = time

    def _plan(self) -> None:
        waits = [line.steps[0][0] - self._elapsed for line in self._lines if line.steps]
        self.due = NEVER
        if waits and min(waits) <= 0:
            self.due = self._time
        elif waits and self._speed:
            self.due = self._time - (-min(waits) // self._speed)


class _Line:
    """One dead time. `steps` holds each value with the integrators' time at which it comes out."""

    def __init__(self, unit: DeadTime, layout: Layout) -> None:
        assert unit.source
        self.slot, self.row = layout.slots[unit], layout.index[unit.source]
        self.steps: deque[tuple[int, float]] = deque()
        self._ticks, self._before = unit.ticks, unit.before
        self._latest = self._previous = unit.before

    def take(self, now: int, value: float) -> None:
        if value == self._latest:
            return
        # Only an instant's last value counts, however often the circuit settled within it.
        if self.steps and self.steps[-1][0] == now + self._ticks:
            self.steps.pop()
            self._latest = self._previous
        if value != self._latest:
            self.steps.append((now + self._ticks, value))
            self._previous, self._latest = self._latest, value

    def empty(self, now: int, state: NDArray[np.float64]) -> None:
        self.steps.clear()
        self._latest = self._previous = self._before
        if state[self.slot] != self._before:
            self.steps.append((now, self._before))

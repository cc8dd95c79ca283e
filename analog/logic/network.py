"""The logic of a running console: levels, gates, clocked parts and their agenda."""

import heapq
from graphlib import CycleError, TopologicalSorter

from analog.chatter import ChatterWatch
from analog.components.base import Logic
from analog.components.beat import LogicClock
from analog.components.clocked import Behaviour, Clocked, RepetitionTimer, Timer
from analog.components.gates import OPERATIONS, Gate, PushButton
from analog.components.linkage import ControlLine, SenseLine
from analog.errors import PatchError
from analog.log import Log
from analog.logic.latch import Latch
from analog.panel import Panel
from analog.timebase import NEVER


class Network:
    """Gates act at once. Parts with memory all sample their inputs, then all change, at an edge.

    Attributes:
        beats: The schedules of the timers that feed only sense lines, and so cause no events.
        due: The time of the next event.
    """

    def __init__(self, patch: Panel, clock: LogicClock, keep: int) -> None:
        components = patch.components
        self.parts = [part for part in components if isinstance(part, Logic)]
        self.edges: Log[tuple[int, Logic, bool]] = Log(keep, 3)
        self.levels: dict[Logic | None, bool] = dict.fromkeys([None, *self.parts], False)
        self.due = NEVER
        used = {patch.ic, patch.op} | {
            source
            for part in components
            if not isinstance(part, SenseLine)
            for _, source in part.ports()
        }
        self.beats = {
            part: clock.beat(part)
            for part in self.parts
            if type(part) is Timer and part not in used and not part.ports()
        }
        self.latches: dict[str, Latch] = {}
        self._senses: dict[Logic, list[Latch]] = {part: [] for part in self.parts}
        for line in components:
            if isinstance(line, SenseLine):
                beat = self.beats.get(line.source) if isinstance(line.source, Timer) else None
                self.latches[line.name] = Latch(beat, keep)
                self._senses[line.source].append(self.latches[line.name])
        self._clock, self._mode = clock, "IC"
        self._number = {part: number for number, part in enumerate(self.parts)}
        self._gates = _in_order([part for part in self.parts if isinstance(part, Gate)])
        self._clocked = [
            part for part in self.parts if isinstance(part, Clocked) and part not in self.beats
        ]
        self._listeners = {
            part: [user for user in self._clocked if part in user.inputs.values()]
            for part in self.parts
        }
        self._agenda = [(NEVER, 0)]
        self._behaviours: dict[Logic, Behaviour] = {}
        self._alarms: dict[Logic, int] = {}
        self._presses: dict[Logic, list[int]] = {}
        self._gated = {source for gate in self._gates for source in gate.inputs}
        # Only these can switch themselves again within an instant. The circuit minds comparators.
        self._looped = {part for part in self._clocked if part.ports()}
        self._chatter = ChatterWatch(window=0)

    def preset(self, levels: dict[Logic, bool]) -> None:
        """Set levels before time starts, which makes no edges."""
        for part in self.parts:
            if isinstance(part, ControlLine):
                self.levels[part] = part.initial
        for part in self._clocked:
            self.levels[part], _ = next(part.behave(self._inputs(part), self._clock))
        self.levels.update(levels.items())
        for gate in self._gates:
            self.levels[gate] = self._output(gate)

    def start(self) -> None:
        """Start the clocked parts from the preset levels. A line that is high sets its latches."""
        for part in self._clocked:
            self._behaviours[part] = part.behave(self._inputs(part), self._clock)
            self._set_alarm(part, next(self._behaviours[part])[1])
            self._wake(part, self._clock.next_edge(0))
        for source in self.parts:
            self.edges.add((0, source, self.levels[source]))
            for latch in self._senses[source] * self.levels[source]:
                latch.pulse(0)
            if isinstance(source, PushButton):
                for time in source.press_ticks:
                    self.press(source, time)

    def press(self, button: PushButton, time: int) -> None:
        """Have a button pressed at `time`, which is not in the past."""
        self._presses.setdefault(button, []).append(time)
        self._wake(button, time)
        self._wake(button, time + button.width_ticks)

    def set_mode(self, mode: str, time: int) -> None:
        """Tell repetitive operation which of the console's mode buttons is down."""
        self._mode = mode
        for part in self._clocked:
            if isinstance(part, RepetitionTimer):
                self._wake(part, self._clock.align(time))

    def tick(self) -> list[Logic]:
        """Take the clock edge that is due, and return the signals that change."""
        agenda, time, levels = self._agenda, self.due, self.levels
        due = [heapq.heappop(agenda)[1]]
        while agenda[0][0] == time:
            if (number := heapq.heappop(agenda)[1]) != due[-1]:
                due.append(number)
        self.due = agenda[0][0]
        changed: list[Logic] = []
        for number in due:
            part = self.parts[number]
            if isinstance(part, Clocked):
                level, alarm = self._behaviours[part].send((time, self._inputs(part)))
                if alarm != NEVER:
                    self._set_alarm(part, alarm, time)
            else:
                assert isinstance(part, PushButton)
                presses = [at for at in self._presses[part] if at + part.width_ticks > time]
                self._presses[part] = presses
                level = any(at <= time for at in presses)
            if level != levels[part]:
                changed.append(part)
        return self._toggle(changed, time) if changed else changed

    def drive(self, levels: dict[Logic, bool], time: int) -> list[Logic]:
        """Change some levels together, and return the signals that change, gates included."""
        changed = [part for part, level in levels.items() if self.levels[part] != level]
        return self._toggle(changed, time) if changed else changed

    def _toggle(self, changed: list[Logic], time: int) -> list[Logic]:
        levels = self.levels
        for part in changed:
            levels[part] ^= True
            if part in self._looped:
                self._chatter.note(part, time)
        if not self._gated.isdisjoint(changed):
            for gate in self._gates:
                if self._output(gate) != levels[gate]:
                    levels[gate] ^= True
                    changed.append(gate)
        for part in changed:
            level = levels[part]
            self.edges.add((time, part, level))
            for listener in self._listeners[part]:
                self._wake(listener, self._clock.next_edge(time))
            if level:
                for latch in self._senses[part]:
                    latch.pulse(time)
        return changed

    def supposed(self, levels: dict[Logic, bool]) -> dict[Logic | None, bool]:
        """Return what all levels would be at once, were some of them these."""
        result = self.levels.copy()
        result.update(levels.items())
        for gate in self._gates:
            result[gate] = OPERATIONS[gate.operation]([result[source] for source in gate.inputs])
        return result

    def _output(self, gate: Gate) -> bool:
        return OPERATIONS[gate.operation]([self.levels[source] for source in gate.inputs])

    def _inputs(self, part: Clocked) -> list[bool]:
        levels = [*map(self.levels.__getitem__, part.inputs.values())]
        if type(part) is RepetitionTimer:
            levels += [self._mode == "OP", self._mode == "IC"]
        return levels

    def _set_alarm(self, part: Logic, alarm: int, now: int = -1) -> None:
        if alarm != NEVER and (alarm == now or alarm != self._alarms.get(part)):
            self._alarms[part] = alarm
            self._wake(part, alarm)

    def _wake(self, part: Logic, time: int) -> None:
        heapq.heappush(self._agenda, (time, self._number[part]))
        self.due = self._agenda[0][0]


def _in_order(gates: list[Gate]) -> list[Gate]:
    graph = {gate: [part for part in gate.inputs if isinstance(part, Gate)] for gate in gates}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as cycle:
        raise PatchError(
            f"There is a loop of gates: {', '.join(map(repr, cycle.args[1][1:]))}. "
            "Put a flip-flop in it."
        ) from None

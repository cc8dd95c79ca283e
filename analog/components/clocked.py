"""Logic with memory. Each part changes at the first clock edge after its input did.

A part's behaviour is a generator. It yields its level and the time at which it must be clocked
again, and is sent the time and its inputs at that edge, or sooner if an input changes.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from numbers import Integral
from typing import TYPE_CHECKING, Self, TypeAlias

from analog.components.base import Component, Logic, wired
from analog.errors import PatchError
from analog.timebase import NEVER

if TYPE_CHECKING:
    from analog.components.beat import LogicClock

Behaviour: TypeAlias = Generator[tuple[bool, int], tuple[int, list[bool]], None]
MOST_COUNTS = 10**9


class Clocked(Logic):
    """A part that the logic clock steps."""

    def __init__(self, name: str, **inputs: Logic | None) -> None:
        super().__init__(name)
        self.inputs = {label: self._optional_logic(source) for label, source in inputs.items()}

    def _wire(self, **inputs: Logic | None) -> Self:
        self.inputs |= {label: self._logic(new) for label, new in inputs.items() if new is not None}
        return self

    def ports(self) -> list[tuple[str, Component]]:
        """Return the inputs that are wired."""
        return wired(**self.inputs)

    def behave(self, inputs: list[bool], clock: LogicClock) -> Behaviour:
        """Start from these input levels; an input that is not wired is low."""
        raise NotImplementedError


class Timer(Clocked):
    """An interval timer: high for `width` from `phase`, and again every `period`.

    With a `run` input it is low while that is low, and counts from each of its rises.
    """

    kind = "timer"
    uses = ("timers",)

    def __init__(
        self, name: str, period: float, phase: float | None, width: float | None, jitter: float
    ) -> None:
        super().__init__(name, run=None)
        self.ticks = self._duration("period", period, 2e-9)
        self.period = float(period)
        self.phase_ticks = self.ticks if phase is None else self._duration("phase", phase, 0)
        self.width_ticks = self.ticks // 2 if width is None else self._duration("width", width)
        self.jitter_ticks = self._duration("jitter", jitter, 0)
        if self.width_ticks >= self.ticks:
            raise PatchError(f"The width of {self!r} must be shorter than its period.")

    def connect(self, *, run: Logic | None) -> Self:
        """Wire the input that starts and stops it."""
        return self._wire(run=run)

    def behave(self, inputs: list[bool], clock: LogicClock) -> Behaviour:
        """Rise and fall on the beat."""
        beat, gated = clock.beat(self), self.inputs["run"] is not None
        now = 0
        while True:
            while gated and not inputs[0]:
                now, inputs = yield False, NEVER
            origin, count, level, due = now, 0, False, now + beat.rise(0)
            while not gated or inputs[0]:
                now, inputs = yield level, due
                if now >= due:
                    count, level = count + level, not level
                    due = origin + (beat.fall(count) if level else beat.rise(count))


class RepetitionTimer(Timer):
    """The timer of repetitive operation. It counts only the time that the console spends in OP.

    After `run`, its inputs are whether the console is in OP, and whether it is in IC.
    """

    def __init__(self, name: str, operate: float, reset: float) -> None:
        Logic.__init__(self, name)
        for what, seconds in (("operate time", operate), ("reset time", reset)):
            self._duration(what, seconds)
        super().__init__(name, operate + reset, 0, reset, 0)

    def behave(self, inputs: list[bool], clock: LogicClock) -> Behaviour:
        """Keep the beat on a time of its own."""
        beat, gated = clock.beat(self), self.inputs["run"] is not None
        level, count, elapsed, now, due, is_counting = False, 0, 0, 0, 0, False
        while True:
            before = now
            now, (run, in_op, in_ic) = yield level, due
            elapsed += (now - before) * is_counting
            is_on = run or not gated
            if in_ic or not is_on:
                level, count, elapsed = is_on, 0, 0
            elif elapsed >= (beat.fall(count) if level else beat.rise(count)):
                count, level = count + level, not level
            edge, is_counting = beat.fall(count) if level else beat.rise(count), is_on and in_op
            due = now + edge - elapsed if is_counting else NEVER


class FlipFlop(Clocked):
    """High after `set`, low after `reset`, which wins; a rise of `toggle` changes it."""

    kind = "flip-flop"
    uses = ("flip-flops",)

    def __init__(self, name: str, initial: bool) -> None:
        super().__init__(name, set=None, reset=None, toggle=None)
        self.initial = bool(initial)

    def connect(
        self,
        *,
        set: Logic | None = None,
        reset: Logic | None = None,
        toggle: Logic | None = None,
    ) -> Self:
        """Wire any of the inputs."""
        return self._wire(set=set, reset=reset, toggle=toggle)

    def check(self) -> None:
        """Raise a PatchError if nothing is connected."""
        self._require(self.ports())

    def behave(self, inputs: list[bool], clock: LogicClock) -> Behaviour:
        """Remember one bit."""
        level, toggle = self.initial, inputs[2]
        while True:
            before = toggle
            _, (set_, reset, toggle) = yield level, NEVER
            level = not reset and (set_ or level != (toggle and not before))


class Triggered(Clocked):
    """A clocked part with one main input, which may be connected later to close a loop."""

    def connect(self, source: Logic) -> Self:
        """Connect the input."""
        return self._wire(input=self._logic(source))

    def check(self) -> None:
        """Raise a PatchError if nothing is connected."""
        self._require(self.inputs["input"])


class Monostable(Triggered):
    """High for `width` after a rising edge. An edge during the pulse is ignored."""

    kind = "monostable"
    uses = ("monostables",)

    def __init__(self, name: str, source: Logic | None, width: float) -> None:
        super().__init__(name, input=source)
        self.width_ticks = self._duration("width", width)
        self.width = float(width)

    def behave(self, inputs: list[bool], clock: LogicClock) -> Behaviour:
        """Time one pulse for each edge."""
        end, (level,) = NEVER, inputs
        while True:
            before = level
            now, (level,) = yield end != NEVER, end
            if now >= end:
                end = NEVER
            if level and not before and end == NEVER:
                end = clock.align(now + self.width_ticks)


class EdgeDetector(Triggered):
    """High for one clock period after a rising edge, a falling edge or both."""

    kind = "edge detector"
    uses = ("edge detectors",)

    def __init__(self, name: str, source: Logic | None, edge: str) -> None:
        super().__init__(name, input=source)
        if edge not in ("rising", "falling", "both"):
            raise PatchError(f"The edge of {self!r} is rising, falling or both, not {edge!r}.")
        self.edge = edge

    def behave(self, inputs: list[bool], clock: LogicClock) -> Behaviour:
        """Compare the input with what it was one edge ago."""
        pulse, now, (level,) = False, 0, inputs
        while True:
            before = level
            now, (level,) = yield pulse, clock.next_edge(now) if pulse else NEVER
            pulse = level != before and self.edge in ("both", "rising" if level else "falling")


class Counter(Triggered):
    """A BCD counter of rising edges, whose output is its carry.

    On reaching `count` it returns to 0, and the carry is high until the next edge. While `clear`
    is high, the count is 0 and the carry low.
    """

    kind = "counter"
    uses = ("counters",)
    count: int

    def __init__(self, name: str, source: Logic | None, count: int, clear: Logic | None) -> None:
        super().__init__(name, input=source, clear=clear)
        if not isinstance(count, Integral) or not 2 <= count <= MOST_COUNTS:
            raise PatchError(
                f"The count of {self!r} is a whole number from 2 to {MOST_COUNTS:,}, not {count!r}."
            )
        self.count = int(count)

    def connect(self, source: Logic | None = None, *, clear: Logic | None = None) -> Self:
        """Connect the input, the clear line or both."""
        return self._wire(input=source, clear=clear)

    def behave(self, inputs: list[bool], clock: LogicClock) -> Behaviour:
        """Show the carry."""
        return self.counting(inputs, lambda total: total == self.count)

    def counting(self, inputs: list[bool], show: Callable[[int], bool]) -> Behaviour:
        """Count from 1 up to `count` and round again, and yield what `show` makes of the total."""
        total, level = 0, inputs[0]
        while True:
            before = level
            _, (level, clear) = yield show(total), NEVER
            if clear:
                total = 0
            elif level and not before:
                total = total % self.count + 1


class CounterBit(Clocked):
    """One of a counter's BCD outputs: the bit of weight 1, 2, 4, 8, 10, 20, 40, 80, 100…"""

    kind = "counter bit"
    counter: Counter
    weight: int

    def __init__(self, name: str, counter: Counter, weight: int) -> None:
        Logic.__init__(self, name)
        if not isinstance(counter, Counter):
            raise PatchError(f"The {self!r} needs a counter, not {counter!r}.")
        if not isinstance(weight, Integral) or str(weight).rstrip("0") not in ("1", "2", "4", "8"):
            raise PatchError(f"The weight of {self!r} is 1, 2, 4, 8, 10, 20…, not {weight!r}.")
        self.counter, self.weight = counter, int(weight)
        # The same dictionary, so that inputs which the counter gains later reach this bit too.
        self.inputs = counter.inputs

    def ports(self) -> list[tuple[str, Component]]:
        """Return the counter."""
        return [(str(self.weight), self.counter)]

    def behave(self, inputs: list[bool], clock: LogicClock) -> Behaviour:
        """Count alongside the counter, and show one bit of one digit."""
        decade = 10 ** (len(str(self.weight)) - 1)
        bit, count = self.weight // decade, self.counter.count
        return self.counter.counting(inputs, lambda total: bool(total % count // decade % 10 & bit))

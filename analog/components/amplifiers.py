"""Operational amplifiers. These three invert; no other component does."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Self

from analog.callers import Line, calling_line
from analog.components.base import ONE, Component, Logic, Signal, Sum, times, wired
from analog.errors import PatchError

if TYPE_CHECKING:
    from analog.components.wiring import Wiring

GAINS = (1, 10)
SPEEDS = (1, 10, 500, 5000)


def checked_speed(owner: object, speed: float) -> int:
    """Return one of the four time scales that the capacitors give."""
    if speed not in SPEEDS:
        raise PatchError(f"The speed of {owner} must be 1, 10, 500 or 5000, not {speed!r}.")
    return int(speed)


class Summand(NamedTuple):
    """An input as the user asked for it, before any pot or inverter was chosen.

    Attributes:
        size: The weight without its sign.
        follows_reading: Whether the weight could have been worked out from the source's scale.
    """

    source: Signal
    size: float
    in_problem_units: bool
    follows_reading: bool
    line: Line


class Amplifier(Signal):
    """An amplifier with a summing junction."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.inputs: list[tuple[Signal, int]] = []
        self.summands: list[Summand] = []

    def connect(self, *sources: Signal, gain: int = 1) -> Self:
        """Add inputs, each with a gain of 1 or 10."""
        self.attach(*sources, gain=gain)
        for source in sources:
            self.note_summand(source, gain)
        return self

    def note_summand(self, source: Signal, weight: float, in_problem_units: bool = False) -> None:
        """Keep what was asked for, which tells what the amplifier's scale can be."""
        size = abs(weight)
        informed = size != 1 and source.is_scale_read()
        self.summands.append(Summand(source, size, in_problem_units, informed, calling_line()))
        self.summands.sort(key=lambda summand: summand.source.name)
        self._rewired()

    def attach(self, *sources: Signal, gain: int) -> None:
        """Plug in the wires, and no more."""
        if gain not in GAINS:
            raise PatchError(
                f"An input of {self!r} has a gain of 1 or 10, not {gain!r}. "
                "Put a pot before it, or let patch.feed() choose both."
            )
        self.inputs += [(self._signal(source), int(gain)) for source in sources]
        # A fixed order keeps rounding independent of the order of patching.
        self.inputs.sort(key=lambda entry: (entry[0].name, entry[1]))

    def ports(self) -> list[tuple[str, Component]]:
        """Return the inputs, labelled with their gains."""
        return [(str(gain), source) for source, gain in self.inputs]

    def check(self) -> None:
        """Raise a PatchError if nothing is connected."""
        self._require(self.inputs)

    def inverted_sum(self, wiring: Wiring) -> Sum:
        """Return −Σ gain · input, with each gain's own error."""
        return [(source, -gain * wiring.error(self, source.name)) for source, gain in self.inputs]


class Summer(Amplifier):
    """out = −Σ gain · input."""

    kind = "summer"
    uses = ("amplifiers",)

    def scale_sources(self) -> list[Signal]:
        """Return the inputs of a plain sum. Any other weight may be there to change a scale."""
        is_plain = all(each.size == 1 and not each.in_problem_units for each in self.summands)
        return [summand.source for summand in self.summands] if is_plain else []

    def output(self, wiring: Wiring) -> Sum:
        """Return the inverted sum."""
        return [*self.inverted_sum(wiring), (ONE, wiring.offset(self))]


class Inverter(Summer):
    """out = −input."""

    kind = "inverter"

    def attach(self, *sources: Signal, gain: int) -> None:
        """Plug in the one input."""
        if gain != 1 or len(self.inputs) + len(sources) > 1:
            raise PatchError(f"The {self!r} has one input, of gain 1. Use a summer for more.")
        super().attach(*sources, gain=1)


class Integrator(Amplifier):
    """d out/dt = −speed · Σ gain · input in OP; the initial value in IC; constant in HOLD."""

    kind = "integrator"
    uses = ("integrators", "amplifiers")
    remembers = True

    def __init__(self, name: str, initial: float, speed: int) -> None:
        super().__init__(name)
        self.initial = self._number("initial value", initial)
        self.speed = checked_speed(self, speed)
        self.initial_source: Signal | None = None
        self.ic: Logic | None = None
        self.op: Logic | None = None

    def connect_initial(self, source: Signal) -> Self:
        """Wire the IC input, which inverts too: in IC, out = initial − source."""
        self.initial_source = self._signal(source)
        return self

    def control(self, *, ic: Logic | None = None, op: Logic | None = None) -> Self:
        """Take the IC line, the OP line or both from logic instead of from the console.

        IC overrides OP, and with both low the integrator holds.
        """
        self.ic = self._optional_logic(ic) or self.ic
        self.op = self._optional_logic(op) or self.op
        return self

    def ports(self) -> list[tuple[str, Component]]:
        """Return the inputs, then the IC input and the mode lines."""
        return super().ports() + wired(initial=self.initial_source, ic=self.ic, op=self.op)

    def start(self) -> float:
        """Return the initial value."""
        return self.initial

    def output(self, wiring: Wiring) -> Sum:
        """Return the output in the present mode."""
        slot = wiring.slot(self)
        if wiring.level(self.ic, unwired=wiring.mode == "IC"):
            wiring.follow(self)
            initial: Sum = [(ONE, self.initial)]
            if self.initial_source:
                initial.append((self.initial_source, -1.0))
            return times(initial, wiring.error(self))
        rate: Sum = [(ONE, wiring.drift(self))]
        if wiring.mode != "POTSET" and wiring.level(self.op, unwired=wiring.mode == "OP"):
            rate += self.inverted_sum(wiring)
        wiring.integrate(self, slot, times(rate, self.speed * wiring.speed))
        return [(slot, 1.0)]

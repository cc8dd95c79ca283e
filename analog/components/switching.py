"""Where analog meets logic: comparators, electronic switches and track/store units."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

from analog.components.base import ONE, Component, Logic, Signal, Sum, wired
from analog.components.sources import OneInput
from analog.errors import PatchError

if TYPE_CHECKING:
    from analog.components.wiring import Wiring

#: How far a switching condition must be passed, so that rounding alone switches nothing.
MARGIN = 1e-12


class Comparator(Logic):
    """High while the sum of its inputs is above `threshold`; frozen while its latch is high.

    With hysteresis it rises that much above the threshold, and falls that much below.
    """

    kind = "comparator"
    uses = ("comparators",)

    def __init__(self, name: str, threshold: float, hysteresis: float) -> None:
        super().__init__(name)
        self.threshold = self._number("threshold", threshold)
        self.hysteresis = self._number("hysteresis", hysteresis)
        if self.hysteresis < 0:
            raise PatchError(f"The hysteresis of {self!r} cannot be negative.")
        self.inputs: list[Signal] = []
        self.latch: Logic | None = None

    def connect(self, *sources: Signal, latch: Logic | None = None) -> Self:
        """Add inputs, or wire the latch."""
        self.inputs += map(self._signal, sources)
        self.inputs.sort(key=lambda source: source.name)
        self.latch = self._optional_logic(latch) or self.latch
        return self

    def ports(self) -> list[tuple[str, Component]]:
        """Return the inputs and the latch."""
        return [*(("input", source) for source in self.inputs), *wired(latch=self.latch)]

    def check(self) -> None:
        """Raise a PatchError if nothing is connected."""
        self._require(self.inputs)

    def watch(self, wiring: Wiring) -> None:
        """Tell `wiring` when the output changes."""
        if wiring.level(self.latch, unwired=False):
            return
        high = wiring.region(self)
        sign = -1.0 if high else 1.0
        # A sum of exactly zero is not positive, so a high comparator must fall there.
        band = self.hysteresis - (1.5 * MARGIN if high else 0.0)
        constant = sign * (wiring.offset(self) - self.threshold) - band
        excess: Sum = [(source, sign) for source in self.inputs]
        wiring.leave_when(self, [*excess, (ONE, constant)], 1 - high)


class Switch(Signal):
    """out = `high` while the control is high, else `low`; an input left out is 0."""

    kind = "switch"
    uses = ("switches",)
    amplifies = False
    passes_on = True

    def __init__(self, name: str, control: Logic, high: Signal | None, low: Signal | None) -> None:
        super().__init__(name)
        self.control = self._logic(control)
        self.high = None if high is None else self._signal(high)
        self.low = None if low is None else self._signal(low)
        if not (self.high or self.low):
            raise PatchError(f"The {self!r} has no input. Give it `high`, `low` or both.")

    def ports(self) -> list[tuple[str, Component]]:
        """Return the inputs and the control."""
        return wired(high=self.high, low=self.low, control=self.control)

    def output(self, wiring: Wiring) -> Sum:
        """Return the chosen input."""
        chosen = self.high if wiring.level(self.control) else self.low
        return [(chosen, wiring.error(self))] if chosen else []


class TrackStore(OneInput):
    """out = the input while `track` is high, and its last value while `track` is low."""

    kind = "track/store"
    uses = ("track/stores", "amplifiers")
    remembers = True
    passes_on = True

    def __init__(self, name: str, track: Logic, initial: float) -> None:
        super().__init__(name)
        self.track = self._logic(track)
        self.initial = self._number("initial value", initial)

    def ports(self) -> list[tuple[str, Component]]:
        """Return the input and the control."""
        return wired(input=self.source, track=self.track)

    def start(self) -> float:
        """Return what is stored before the first track."""
        return self.initial

    def output(self, wiring: Wiring) -> Sum:
        """Return the input or the stored value."""
        if wiring.level(self.track):
            wiring.follow(self)
            return [*self._input(wiring.error(self)), (ONE, wiring.offset(self))]
        slot = wiring.slot(self)
        wiring.integrate(self, slot, [(ONE, wiring.drift(self))])
        return [(slot, 1.0)]

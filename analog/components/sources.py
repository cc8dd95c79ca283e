"""Signals that need no amplifier: the reference, pots and noise."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

from analog.components.base import ONE, Component, Signal, Sum, wired
from analog.errors import PatchError

if TYPE_CHECKING:
    from analog.components.wiring import Wiring


class Reference(Signal):
    """out = ±1, which is ±10 V."""

    kind = "reference"
    amplifies = False

    def __init__(self, sign: int) -> None:
        if sign not in (1, -1):
            raise PatchError(f"The reference is +1 or -1, not {sign!r}. Put a pot on it for less.")
        super().__init__("+ref" if sign > 0 else "-ref")
        self.sign = sign

    def output(self, wiring: Wiring) -> Sum:
        """Return the constant."""
        return [(ONE, float(self.sign))]


class OneInput(Signal):
    """A component with a single analog input, which may be connected later to close a loop."""

    source: Signal | None = None

    def connect(self, source: Signal) -> Self:
        """Connect the input."""
        if self.source is not None:
            raise PatchError(f"The {self!r} has one input, and {self.source!r} is already on it.")
        self.source = self._signal(source)
        self._rewired()
        return self

    def ports(self) -> list[tuple[str, Component]]:
        """Return the input."""
        return wired(input=self.source)

    def check(self) -> None:
        """Raise a PatchError if nothing is connected."""
        self._require(self.source)

    def _input(self, weight: float = 1.0) -> Sum:
        return [(self._signal(self.source), weight)]


class Pot(OneInput):
    """out = value · input, with a value from 0 to 1. A servo can set it during a run."""

    kind = "pot"
    uses = ("pots",)
    amplifies = False
    passes_on = True

    def __init__(self, name: str, value: float) -> None:
        super().__init__(name)
        self.value = self.checked(value)

    def checked(self, value: float) -> float:
        """Return a setting that this pot can take."""
        if not 0 <= self._number("setting", value) <= 1:
            raise PatchError(
                f"The {self!r} can be set from 0 to 1, not to {value:g}. Use an input gain of 10 "
                "for more and an inverter for a sign, or let patch.feed() choose them."
            )
        return float(value)

    def output(self, wiring: Wiring) -> Sum:
        """Return the fraction of the input, or in pot-set of the reference."""
        fraction = wiring.setting(self) * wiring.error(self)
        return [(ONE, fraction)] if wiring.mode == "POTSET" else self._input(fraction)


class Noise(Signal):
    """Gaussian noise, drawn anew every `period` and held in between."""

    kind = "noise source"
    uses = ("noise sources",)
    amplifies = False
    remembers = True

    def __init__(self, name: str, std: float, period: float) -> None:
        super().__init__(name)
        self.std = self._number("standard deviation", std)
        if self.std < 0:
            raise PatchError(f"The standard deviation of {self!r} cannot be negative.")
        self.ticks = self._duration("period", period)
        self.period = float(period)

    def output(self, wiring: Wiring) -> Sum:
        """Return the value being held."""
        return [(wiring.slot(self), 1.0)]

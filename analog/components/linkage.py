"""The console's ends of the linkage: DACs, ADCs, control lines and sense lines."""

from __future__ import annotations

from typing import TYPE_CHECKING

from analog.components.base import Component, Logic, Signal, Sum

if TYPE_CHECKING:
    from analog.components.wiring import Wiring
    from analog.spec import ConsoleSpec


def settled(signal: Signal, wiring: Wiring) -> int:
    """Have a signal's second slot settle toward its first as a DAC does, and return the second."""
    register, rate = wiring.slot(signal), 1 / wiring.spec.dac_settling
    wiring.integrate(signal, register + 1, [(register, rate), (register + 1, -rate)])
    return register + 1


class Dac(Signal):
    """out = the value that the program last transferred."""

    kind = "DAC"
    uses = ("DACs",)
    amplifies = False
    #: What the register holds until the first transfer.
    initial = 0.0

    def start(self) -> float:
        """Return what the register holds at first."""
        return self.initial

    def slot_count(self, spec: ConsoleSpec) -> int:
        """Count the register, and the output that settles toward it."""
        return 2 if spec.dac_settling else 1

    def output(self, wiring: Wiring) -> Sum:
        """Return the register, through a first-order lag where the hardware has one."""
        slot = settled(self, wiring) if wiring.spec.dac_settling else wiring.slot(self)
        return [(slot, wiring.error(self))]


class MultiplyingDac(Dac):
    """out = the transferred value · input: a coefficient that a program sets at once."""

    kind = "multiplying DAC"
    passes_on = True

    def __init__(self, name: str, source: Signal) -> None:
        super().__init__(name)
        self.source = self._signal(source)

    def ports(self) -> list[tuple[str, Component]]:
        """Return the input."""
        return [("input", self.source)]

    def slot_count(self, spec: ConsoleSpec) -> int:
        """Count the register alone: a coefficient that settled would make the patch nonlinear."""
        return 1

    def output(self, wiring: Wiring) -> Sum:
        """Return the product."""
        return [(wiring.product(self, wiring.slot(self), self.source), wiring.error(self))]


class Adc(Component):
    """A channel of the multiplexed ADC. It may share its name with its source."""

    kind = "ADC"
    uses = ("ADC channels",)

    def __init__(self, name: str, source: Signal) -> None:
        super().__init__(name)
        self.source = self._signal(source)

    def ports(self) -> list[tuple[str, Component]]:
        """Return the input."""
        return [("input", self.source)]


class ControlLine(Logic):
    """A level that the program sets."""

    kind = "control line"
    uses = ("control lines",)

    def __init__(self, name: str, initial: bool) -> None:
        super().__init__(name)
        self.initial = bool(initial)


class SenseLine(Component):
    """A latch that a rising edge sets and the program's read clears."""

    kind = "sense line"
    uses = ("sense lines",)

    def __init__(self, name: str, source: Logic) -> None:
        super().__init__(name)
        self.source = self._logic(source)

    def ports(self) -> list[tuple[str, Component]]:
        """Return the input."""
        return [("input", self.source)]

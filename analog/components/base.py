"""What all components share: a name, inputs, and an analog or a logic output."""

from __future__ import annotations

import math
from numbers import Real
from typing import TYPE_CHECKING, ClassVar, TypeAlias

from analog.errors import PatchError
from analog.timebase import LONGEST_SECONDS, to_ticks

if TYPE_CHECKING:
    from analog.components.wiring import Wiring
    from analog.spec import ConsoleSpec

#: A weighted sum of signals and of columns of the console's state, given by their index.
Sum: TypeAlias = "list[tuple[Signal | int, float]]"
#: The column of the state that always holds 1.
ONE = 0


class Component:
    """Anything on the patch panel."""

    kind: ClassVar[str]
    #: The entries of the hardware's inventory that one of these takes up.
    uses: ClassVar[tuple[str, ...]] = ()

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise PatchError(
                f"A {self.kind} needs a name as its first argument, one line of text, not {name!r}."
            )
        self.name = name

    def __repr__(self) -> str:
        return f"{self.kind} {self.name!r}"

    def ports(self) -> list[tuple[str, Component]]:
        """Return what is wired to this component, each with the label of its input."""
        return []

    def check(self) -> None:
        """Raise a PatchError if an input that is needed is not connected."""

    def _require(self, connected: object) -> None:
        if not connected:
            raise PatchError(f"The {self!r} has no input. Give it one with .connect(…).")

    def _number(self, what: str, value: object) -> float:
        if not isinstance(value, Real) or not math.isfinite(value):
            raise PatchError(f"The {what} of {self!r} must be a finite number, not {value!r}.")
        return float(value)

    def _duration(self, what: str, seconds: object, shortest: float = 1e-9) -> int:
        value = self._number(what, seconds)
        if not shortest <= value <= LONGEST_SECONDS:
            raise PatchError(
                f"The {what} of {self!r} must be from {shortest:g} to {LONGEST_SECONDS:g} seconds, "
                f"not {value:g}."
            )
        return to_ticks(value)

    def _signal(self, source: object) -> Signal:
        if not isinstance(source, Signal):
            raise PatchError(
                f"The {self!r} needs an analog signal, not {source!r}. Pass what a method such as "
                "patch.integrator() returned; for a constant, use a pot on patch.reference()."
            )
        return source

    def _logic(self, source: object) -> Logic:
        if not isinstance(source, Logic):
            raise PatchError(
                f"The {self!r} needs a logic signal, not {source!r}. "
                "Use a timer, comparator, control line, gate or other logic component."
            )
        return source

    def _optional_logic(self, source: object) -> Logic | None:
        return None if source is None else self._logic(source)


class Signal(Component):
    """A component with an analog output, in machine units.

    Attributes:
        scale: The problem value that an output of +1 stands for.
    """

    #: Whether the output comes from an amplifier, and so can overload.
    amplifies: ClassVar[bool] = True
    remembers: ClassVar[bool] = False
    scale = 1.0

    def output(self, wiring: Wiring) -> Sum:
        """Return the output as a sum, and tell `wiring` of any rates and switching conditions."""
        raise NotImplementedError

    def slot_count(self, spec: ConsoleSpec) -> int:
        """Return how many columns of the console's state this component remembers."""
        return int(self.remembers)

    def start(self) -> float:
        """Return what the first slot holds when the console is switched on."""
        return 0.0

    def set_scale(self, scale: float) -> None:
        """Say what problem value an output of +1 stands for."""
        if self._number("scale", scale) == 0:
            raise PatchError(f"The scale of {self!r} cannot be 0.")
        self.scale = float(scale)


class Logic(Component):
    """A component whose output is high or low."""


def wired(**ports: Component | None) -> list[tuple[str, Component]]:
    """Return the ports that have something connected."""
    return [(label, source) for label, source in ports.items() if source is not None]


def times(terms: Sum, factor: float) -> Sum:
    """Return a sum multiplied by a number."""
    return [(source, weight * factor) for source, weight in terms]

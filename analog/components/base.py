"""What all components share: a name, inputs, and an analog or a logic output."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import TYPE_CHECKING, ClassVar, Protocol, TypeAlias

from analog.callers import Line, calling_line, is_called_by_user
from analog.errors import PatchError
from analog.timebase import LONGEST_SECONDS, to_ticks

if TYPE_CHECKING:
    from analog.components.wiring import Wiring
    from analog.spec import ConsoleSpec

#: A weighted sum of signals and of columns of the console's state, given by their index.
Sum: TypeAlias = "list[tuple[Signal | int, float]]"
#: The column of the state that always holds 1.
ONE = 0


class _Unstated(float):
    """A scale that was left out. It counts as 1 where the wiring gives no other."""


UNSTATED = _Unstated(1.0)


class Keeper(Protocol):
    """What a signal needs of the patch that it is in."""

    def scale_of(self, signal: Signal) -> float:
        """Return the scale that the wiring gives a signal."""

    def rewired(self, signal: Signal) -> None:
        """Take note that a signal has a new input or scale."""

    def warn_of_scale(self, signal: Signal) -> None:
        """Give a Python warning if a signal's scale is in doubt."""


class Block(Protocol):
    """Amplifiers that are scaled together, for the scales of their `sources`."""

    sources: list[Signal]

    def output_scale(self, scales: list[float]) -> float:
        """Return the scale that holds the output, for sources of these scales."""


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
        #: Where the user's program added it.
        self.line = calling_line()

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
        stated_scale: The scale, if it was given and is not left to the wiring.
        scale_readings: Each value that the user's program has read as `scale`, and where.
        block: The block that the component is an amplifier of.
    """

    #: Whether the output comes from an amplifier, and so can overload.
    amplifies: ClassVar[bool] = True
    remembers: ClassVar[bool] = False
    #: Whether the output is one of the analog inputs, changed in nothing but size.
    passes_on: ClassVar[bool] = False

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.stated_scale: float | None = None
        self.scale_readings: dict[float, Line] = {}
        self.block: Block | None = None
        self.keeper: Keeper | None = None

    @property
    def scale(self) -> float:
        """The problem value that an output of +1 stands for."""
        if self.stated_scale is not None or self.keeper is None:
            scale = self.stated_scale or 1.0
        else:
            scale = self.keeper.scale_of(self)
        if scale not in self.scale_readings and is_called_by_user():
            self.scale_readings[scale] = calling_line()
            if self.keeper:
                self.keeper.warn_of_scale(self)
        return scale

    @scale.setter
    def scale(self, scale: float) -> None:
        self.set_scale(scale)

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
        self.stated_scale = float(scale)
        self._rewired()

    def scale_sources(self) -> list[Signal]:
        """Return the inputs from whose scales this one's follows, unless it is stated."""
        ports = self.ports() if self.passes_on else []
        return [source for _, source in ports if isinstance(source, Signal)]

    def scale_from(self, scales: list[float]) -> float | None:
        """Return the scale that follows from those inputs' scales, or None if none does."""
        return scales[0] if all(math.isclose(scale, scales[0]) for scale in scales) else None

    def is_scale_read(self) -> bool:
        """Return whether the user's program has read this scale, here or where it comes from."""
        signal, visited = self, set()
        while not signal.scale_readings and signal not in visited:
            visited.add(signal)
            if signal.stated_scale is None and not signal.block:
                signal, *_ = *signal.scale_sources(), signal
        return bool(signal.scale_readings)

    def _rewired(self) -> None:
        if self.keeper:
            self.keeper.rewired(self)


class Logic(Component):
    """A component whose output is high or low."""


def reach(starts: Iterable[Signal], step: Callable[[Signal], Iterable[Signal]]) -> set[Signal]:
    """Return the starts, and all to which any number of steps lead from them."""
    found, waiting = set(), list(starts)
    while waiting:
        if (signal := waiting.pop()) not in found:
            found.add(signal)
            waiting += step(signal)
    return found


def wired(**ports: Component | None) -> list[tuple[str, Component]]:
    """Return the ports that have something connected."""
    return [(label, source) for label, source in ports.items() if source is not None]


def times(terms: Sum, factor: float) -> Sum:
    """Return a sum multiplied by a number."""
    return [(source, weight * factor) for source, weight in terms]

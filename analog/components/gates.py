"""Logic without memory: gates, which act at once, and push buttons."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Self

from analog.components.base import Component, Logic
from analog.errors import PatchError

OPERATIONS: dict[str, Callable[[list[bool]], bool]] = {
    "and": all,
    "or": any,
    "not": lambda levels: not levels[0],
    "nand": lambda levels: not all(levels),
    "nor": lambda levels: not any(levels),
    "xor": lambda levels: sum(levels) % 2 == 1,
}


class Gate(Logic):
    """and, or, not, nand, nor or xor of its inputs."""

    kind = "gate"
    uses = ("gates",)

    def __init__(self, name: str, operation: str) -> None:
        super().__init__(name)
        if not isinstance(operation, str) or operation.lower() not in OPERATIONS:
            raise PatchError(
                f"The operation of {self!r} is one of {', '.join(OPERATIONS)}, not {operation!r}."
            )
        self.operation = operation.lower()
        self.inputs: list[Logic] = []

    def connect(self, *sources: Logic) -> Self:
        """Add inputs."""
        if self.operation == "not" and len(self.inputs) + len(sources) > 1:
            raise PatchError(f"The not {self!r} has one input. Use nor or nand for more.")
        self.inputs += map(self._logic, sources)
        self.inputs.sort(key=lambda source: source.name)
        return self

    def ports(self) -> list[tuple[str, Component]]:
        """Return the inputs."""
        return [("input", source) for source in self.inputs]

    def check(self) -> None:
        """Raise a PatchError if nothing is connected."""
        self._require(self.inputs)


class PushButton(Logic):
    """High for `width` seconds from each press: at the times in `presses`, or by hand."""

    kind = "push button"
    uses = ("push buttons",)

    def __init__(self, name: str, presses: Iterable[float], width: float) -> None:
        super().__init__(name)
        self.press_ticks = sorted(self._duration("press time", time, 0) for time in presses)
        self.width_ticks = self._duration("width", width)

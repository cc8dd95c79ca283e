"""A multiplier, and the two things that it does in an amplifier's feedback path."""

from __future__ import annotations

from typing import TYPE_CHECKING

from analog.components.base import ONE, Component, Signal, Sum
from analog.components.sources import OneInput

if TYPE_CHECKING:
    from analog.components.wiring import Wiring


class TwoInputs(Signal):
    """A component with the inputs x and y."""

    def __init__(self, name: str, x: Signal, y: Signal) -> None:
        super().__init__(name)
        self.x = self._signal(x)
        self.y = self._signal(y)

    def ports(self) -> list[tuple[str, Component]]:
        """Return both inputs."""
        return [("x", self.x), ("y", self.y)]

    def scale_sources(self) -> list[Signal]:
        """Return both inputs."""
        return [self.x, self.y]


def _with_errors(component: Signal, term: int, wiring: Wiring) -> Sum:
    return [(term, wiring.error(component)), (ONE, wiring.offset(component))]


class Multiplier(TwoInputs):
    """out = x · y."""

    kind = "multiplier"
    uses = ("multipliers",)

    def scale_from(self, scales: list[float]) -> float:
        """Return the product of the scales."""
        return scales[0] * scales[1]

    def output(self, wiring: Wiring) -> Sum:
        """Return the product."""
        return _with_errors(self, wiring.product(self, self.x, self.y), wiring)


class Divider(TwoInputs):
    """out = x / y, and 0 where y is exactly 0."""

    kind = "divider"
    uses = ("multipliers", "amplifiers")

    def scale_from(self, scales: list[float]) -> float:
        """Return the quotient of the scales."""
        return scales[0] / scales[1]

    def output(self, wiring: Wiring) -> Sum:
        """Return the quotient."""
        return _with_errors(self, wiring.quotient(self, self.x, self.y), wiring)


class SquareRoot(OneInput):
    """out = √input, and 0 for a negative input, as the circuit's diode gives."""

    kind = "square root"
    uses = ("multipliers", "amplifiers")

    def scale_sources(self) -> list[Signal]:
        """Return the input."""
        return [self.source] if self.source else []

    def scale_from(self, scales: list[float]) -> float:
        """Return the root of the scale."""
        return float(abs(scales[0]) ** 0.5)

    def output(self, wiring: Wiring) -> Sum:
        """Return the root."""
        return _with_errors(self, wiring.root(self, self._signal(self.source)), wiring)

"""A function generator whose segments are so many that it has no corners to speak of."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from analog.components.base import ONE, Sum, times
from analog.components.diodes import FunctionGenerator
from analog.components.wiring import PRODUCT, Term

if TYPE_CHECKING:
    from analog.components.wiring import Wiring


class SmoothGenerator(FunctionGenerator):
    """A polynomial between each two points, and level beyond the first and the last.

    The run stops at every break point, so a few curved pieces cost far less than many straight
    ones. Each has its coefficients from the highest power of z, which goes from −1 to 1 across it.
    """

    def __init__(
        self, name: str, points: Iterable[tuple[float, float]], pieces: Sequence[Sequence[float]]
    ) -> None:
        super().__init__(name, points)
        self.pieces = pieces

    def output(self, wiring: Wiring) -> Sum:
        """Return the present piece, by Horner's rule."""
        line, segment = super().output(wiring), wiring.region(self)
        if not 0 < segment < len(self.points):
            return line
        (left, _), (right, _) = self.points[segment - 1 : segment + 1]
        z = [*self._input(2 / (right - left)), (ONE, (left + right) / (left - right))]
        first, second, *rest = self.pieces[segment - 1]
        value = [*times(z, first), (ONE, second)]
        for coefficient in rest:
            column = wiring.product(self, ONE, ONE)
            wiring.terms[-1] = Term(self, PRODUCT, (value, z))
            value = [(column, 1.0), (ONE, coefficient)]
        return times(value, wiring.error(self))

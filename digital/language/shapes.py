"""The sizes of a model's expressions, by which a hostile text is refused before it takes long."""

import math
from typing import Any, NamedTuple

LARGEST_EXACT = 1000
_SPARE = 20_000  # expressions measured, beyond four for each character


class Shape(NamedTuple):
    """The operations and operands, their nesting, and whether any is a name, and all are plain."""

    terms: int
    depth: int
    varies: bool
    plain: bool


class Shapes:
    """Measures each distinct expression once. `characters` counts the text that they came from."""

    def __init__(self) -> None:
        self._known: dict[Any, Shape] = {}
        self.characters = self._asked = 0

    def __call__(self, expression: Any) -> Shape:
        """Return the shape of a SymPy expression."""
        self._asked += 1
        if expression not in self._known:
            parts = [self(part) for part in expression.args]
            self._known[expression] = Shape(
                1 + sum(part.terms for part in parts),
                1 + max((part.depth for part in parts), default=0),
                expression.is_Symbol or any(part.varies for part in parts),
                all(part.plain for part in parts) if parts else is_plain(expression),
            )
        return self._known[expression]

    @property
    def too_many(self) -> bool:
        """Whether far more has been made than was written, as multiplying out long sums does."""
        return self._asked > _SPARE + 4 * self.characters


def is_plain(atom: Any) -> bool:
    """Tell whether it is a name, a finite float or a small exact number."""
    if atom.is_Rational:
        return bool(max(abs(atom.p), atom.q) <= LARGEST_EXACT)
    return bool(atom.is_Symbol or (atom.is_Float and math.isfinite(float(atom))))

"""Numbers as a study's tables and sentences give them."""

import math
from collections.abc import Sequence


def rounded(value: float, digits: int = 3) -> float | None:
    """Return a table's cell: so many significant digits, or nothing for what is not known."""
    return float(f"{value:.{digits}g}") + 0.0 if math.isfinite(value) else None


def plain(value: float, digits: int = 2) -> str:
    """Return so many significant digits, with no exponent unless the number is tiny."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def with_margin(value: float, margin: float) -> str:
    """Return "value ± margin", to the margin's first digit, or its second after a 1."""
    places = min(max(-math.floor(math.log10(margin / 2)), 0), 9) if margin > 0 else 3
    return f"{value:+.{places}f} ± {margin:.{places}f}"


def listed(items: Sequence[str]) -> str:
    """Return "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))

"""Sentences, equations and tables, as text for the terminal and as HTML for Jupyter."""

import math
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from digital.tables import Table, for_notebook, number, tagged

_WIDEST = 100
_BEFORE_OPERATOR = re.compile(r" (?=[-+=] )")


class Equations(NamedTuple):
    lines: Sequence[str]

    def wrapped(self, width: int = _WIDEST) -> str:
        """Return the lines, with each long one broken between its terms."""
        rows = []
        for line in self.lines:
            first, *terms = _BEFORE_OPERATOR.split(line)
            rows.append(first)
            for term in terms:
                if len(rows[-1]) + len(term) >= width:
                    rows.append("   ")
                rows[-1] += f" {term}"
        return "\n".join(rows)


Block: TypeAlias = str | Equations | Table


def percent(value: float, places: int = 1) -> str:
    """Write a percentage, and NaN as nothing."""
    return "" if math.isnan(value) else f"{value:.{places}f} %"


def fit_percent(fit: float) -> str:
    """Write a fit in per cent."""
    return "diverges" if fit < -1e4 else percent(fit)


def spread_rows(count: int, most: int = 10) -> list[int]:
    """Return the indices of a few of `count` rows, evenly spread, with the first and the last."""
    shown = min(count, most)
    return [round(n * (count - 1) / max(shown - 1, 1)) for n in range(shown)]


def with_error(value: float, error: float) -> tuple[str, str]:
    """Write an estimate and its standard error, both to the error's third digit."""
    if 1e-7 <= error < 1e5:
        places = max(2 - math.floor(math.log10(error)), 0)
        return f"{value:.{places}f}", f"{error:.{places}f}"
    if math.isfinite(error):
        return number(value, 6), number(error, 3)
    return number(value, 6), "unknown" if math.isnan(error) else "undetermined"


def estimate_table(estimates: Mapping[str, float], std_errors: Mapping[str, float]) -> Table:
    """Set each estimate beside its standard error."""
    rows = [(name, *with_error(value, std_errors[name])) for name, value in estimates.items()]
    return Table("", ("", "estimate", "std error"), rows)


def facts_line(facts: Mapping[str, str]) -> str:
    """Put named figures on one line."""
    return ", ".join(f"{name} {value}" for name, value in facts.items())


def as_text(blocks: Iterable[Block]) -> str:
    """Return the blocks as plain text, leaving out the empty ones."""
    width = min(shutil.get_terminal_size((_WIDEST, 24)).columns, _WIDEST)
    parts = []
    for block in blocks:
        if isinstance(block, Equations):
            parts.append(block.wrapped(width))
        elif isinstance(block, str):
            parts.append(block)
        elif block.rows:
            parts.append(block.text())
    return "\n\n".join(filter(None, parts))


def as_html(blocks: Iterable[Block], svg: str = "") -> str:
    """Return the blocks as HTML, with every text escaped, and then a picture."""
    parts = []
    for block in blocks:
        if isinstance(block, Equations):
            parts.append(tagged("pre", [block.wrapped()]))
        elif isinstance(block, str):
            parts.append(tagged("p", block.splitlines()))
        elif block.rows:
            parts.append(block.html())
    return for_notebook([*parts, svg])

"""Sentences, equations and tables, as text for the terminal and as HTML for Jupyter."""

import html
import math
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

_WIDEST = 100
_BEFORE_OPERATOR = re.compile(r" (?=[-+=] )")
_NUMBER = re.compile(r"[-<]?[\d.,]+(e[-+]\d+)?( %)?")


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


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


def number(value: float, digits: int = 5) -> str:
    """Write a number without an exponent where that reads better, and NaN as nothing."""
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"


def percent(value: float, places: int = 1) -> str:
    """Write a percentage, and NaN as nothing."""
    return "" if math.isnan(value) else f"{value:.{places}f} %"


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
    return Table(("", "estimate", "std error"), rows)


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
        else:
            parts.append(_aligned(block) if isinstance(block, Table) else block)
    return "\n\n".join(filter(None, parts))


def as_html(blocks: Iterable[Block]) -> str:
    """Return the blocks as HTML, with every text escaped."""
    parts = []
    for block in blocks:
        if isinstance(block, Equations):
            parts.append(_tagged("pre", [block.wrapped()]))
        elif isinstance(block, str):
            parts.append(_tagged("p", block.splitlines()))
        elif block.rows:
            rows = [_tagged("th", block.columns), *(_tagged("td", row) for row in block.rows)]
            body = "".join(f"<tr>{row}</tr>" for row in rows)
            parts.append(f"<table>{_tagged('caption', block.caption.splitlines())}{body}</table>")
    # These classes keep MathJax from reading a name such as $x_$ as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _tagged(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def _aligned(table: Table) -> str:
    if not table.rows:
        return ""
    columns = []
    for cells in zip(table.columns, *table.rows, strict=True):
        pad = str.rjust if any(map(_NUMBER.fullmatch, cells[1:])) else str.ljust
        width = max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    lines = ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
    return "\n".join([*table.caption.splitlines(), *lines])

"""A table, its cells and its alignment: the same on the terminal, in Jupyter and in a report."""

import html
import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

_GAP = "  "
_NARROWEST_TEXT = 30
_STARTS_AS_NUMBER = re.compile(r"[-+−±<>≤≥≈]? ?\.?\d([\d.,eE+\-−±%×() ]|to )*\S{0,3}$")
_IN_PLACE_OF_A_NUMBER = frozenset(
    {"", "undetermined", "unknown", "unstable", "diverges", "chosen", "inf", "-inf", "nan"}
)


class Table(NamedTuple):
    """Rows under column names. A cell is text, or any value that `format_cell` writes."""

    heading: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def cells(self, digits: int = 5) -> list[list[str]]:
        """Return the rows as text."""
        return [[format_cell(value, digits) for value in row] for row in self.rows]

    def text(self, digits: int = 5, *, ruled: bool = False, width: int | None = None) -> str:
        """Return the heading and the aligned lines, with numbers on the right.

        `ruled` underlines the column names. A last column of text wraps to `width`.
        """
        names, cells = [format_cell(name, digits) for name in self.columns], self.cells(digits)
        numeric = numeric_columns(cells, len(names))
        numeric[0] &= ruled  # in a result, the first column names the row, and scripts look for it
        widths = [max(map(len, column)) for column in zip(names, *cells, strict=True)]
        indent = sum(widths[:-1]) + len(_GAP) * (len(widths) - 1)
        if width is not None and not numeric[-1]:
            widths[-1] = min(widths[-1], max(width - indent, _NARROWEST_TEXT))
        rule = [["-" * each for each in widths]] if ruled else []
        lines = self.heading.splitlines()
        for *row, last in (names, *rule, *cells):
            first, *rest = [last] if width is None else wrapped(last, widths[-1]) or [""]
            aligned = (
                cell.rjust(each) if right else cell.ljust(each)
                for cell, each, right in zip([*row, first], widths, numeric, strict=True)
            )
            lines += [_GAP.join(aligned).rstrip(), *(" " * indent + line for line in rest)]
        return "\n".join(lines)

    def parts(
        self, width: int, keys: int = 1, gap: int = len(_GAP), wraps: bool = False
    ) -> list["Table"]:
        """Return the table cut into parts of at most `width` letters, where it can be.

        Each part repeats the first `keys` columns. With `wraps`, words may go on several lines.
        """
        cells, count = self.cells(), len(self.columns)
        widths = []
        for index, is_number in enumerate(numeric_columns(cells, count)):
            name, column = [format_cell(self.columns[index])], [row[index] for row in cells]
            if wraps:
                name, column = name[0].split(), column if is_number else " ".join(column).split()
            widths.append(gap + max(map(len, [*name, *column]), default=0))
        room = width + gap - sum(widths[:keys])
        groups = _filled(widths[keys:], room)
        # Parts of about one size read better than full ones and a stub.
        while len(groups) > 1 and room > 0:
            room -= 1
            if len(evener := _filled(widths[keys:], room)) > len(groups):
                break
            groups = evener
        chosen = ([*range(keys), *(keys + index for index in group)] for group in groups)
        return [
            Table(
                "" if number else self.heading,
                [self.columns[index] for index in indices],
                [[row[index] for index in indices] for row in self.rows],
            )
            for number, indices in enumerate(chosen)
        ]

    def html(self, digits: int = 5) -> str:
        """Return a `<table>` with every text escaped."""
        names = (format_cell(name, digits) for name in self.columns)
        rows = [tagged("th", names), *(tagged("td", row) for row in self.cells(digits))]
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table>{tagged('caption', self.heading.splitlines())}{body}</table>"


def _filled(widths: Sequence[int], room: int) -> list[list[int]]:
    """Return the indices of `widths` in groups, each as long as fits in `room` but never empty."""
    groups: list[list[int]] = [[]]
    for index, width in enumerate(widths):
        if groups[-1] and width + sum(widths[each] for each in groups[-1]) > room:
            groups.append([])
        groups[-1].append(index)
    return groups


def format_cell(value: object, digits: int = 5) -> str:
    """Return `value` as a short text: `digits` digits of a float, and nothing for None or NaN."""
    if hasattr(value, "tolist"):  # NumPy scalars and arrays, without importing NumPy
        value = value.tolist()
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return number(float(value), digits)
    if isinstance(value, list | tuple):
        return ", ".join(format_cell(each, digits) for each in value)
    return str(value)


def number(value: float, digits: int = 5) -> str:
    """Write a number without an exponent where that reads better, and NaN as nothing."""
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:z.{digits}g}"


def listed(values: Mapping[str, float], most: int = 20) -> str:
    """Write the first few named numbers on one line."""
    pairs = [f"{name} = {value:z.5g}" for name, value in values.items()]
    return ", ".join(pairs[:most] + ["…"] * (len(pairs) > most))


def numeric_columns(rows: Sequence[Sequence[str]], count: int) -> list[bool]:
    """Tell for each of `count` columns of formatted cells whether to align it on the right."""
    columns = ({row[index] for row in rows} - _IN_PLACE_OF_A_NUMBER for index in range(count))
    return [bool(cells) and all(map(_STARTS_AS_NUMBER.match, cells)) for cells in columns]


def wrapped(text: str, width: int) -> list[str]:
    """Return `text` in lines of at most `width`, broken only at spaces."""
    return textwrap.wrap(text, max(width, 1), break_long_words=False, break_on_hyphens=False)


def for_notebook(parts: Iterable[str]) -> str:
    """Join HTML for Jupyter, whose MathJax would read a name such as $x_$ as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def tagged(tag: str, texts: Iterable[str]) -> str:
    """Return each text, escaped, in an HTML element of its own."""
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

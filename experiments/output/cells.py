"""How a value reads in a table, on the terminal or on a page."""

import math
import re
from collections.abc import Sequence
from numbers import Integral, Real

_STARTS_AS_NUMBER = re.compile(r"[-+−±<>≤≥≈]? ?\.?\d([\d.,eE+\-−±%×() ]|to )*\S{0,3}$")


def format_cell(value: object) -> str:
    """Return `value` as a short text: five digits of a float, and nothing for None or NaN."""
    if hasattr(value, "tolist"):  # NumPy scalars and arrays, without importing NumPy
        value = value.tolist()
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        number = float(value) + 0.0  # adding zero turns -0.0 into 0.0
        if math.isnan(number):
            return ""
        return f"{number:.0f}" if 1e4 <= abs(number) < 1e9 else f"{number:.5g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(format_cell, value))
    return str(value)


def numeric_columns(rows: Sequence[Sequence[str]], count: int) -> list[bool]:
    """Tell for each of `count` columns of formatted cells whether to align it on the right."""
    columns = ([row[index] for row in rows if row[index]] for index in range(count))
    return [bool(cells) and all(map(_STARTS_AS_NUMBER.match, cells)) for cells in columns]

"""The lines of a model's tables, with each value checked as it is asked for."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, NoReturn

from digital.language.expressions import NAME
from digital.language.mistakes import ModelError, quoted, unknown

MAX_ENTRIES = 200

# The first key of each table is the one that a bare value stands for.
_KEYS = {
    "parameters": ("start", "min", "max", "fixed", "per_experiment"),
    "inputs": ("column", "delay", "before", "hold"),
    "states": ("rate", "next", "initial", "noise", "initial_std", "gain"),
    "outputs": (
        *("value", "column", "noise", "noise_column", "noise_density"),
        *("weight", "weight_column", "integrating"),
    ),
}


def real(key: str, value: object, *, infinite: bool = False) -> float:
    """Return `value`, which stands at `key`, as a float."""
    if isinstance(value, Real) and not isinstance(value, bool):
        result = math.nan if isinstance(value, int) and abs(value) > 1e308 else float(value)
        if math.isfinite(result) or (infinite and not math.isnan(result)):
            return result
    raise ModelError(f"{key} must be a finite number, not {quoted(value)}")


def column(key: str, value: object) -> str:
    """Return the name or number of a column as text."""
    if (isinstance(value, str) and value.strip()) or (
        isinstance(value, Integral) and not isinstance(value, bool) and 0 < int(value) < 10**9
    ):
        return str(value)
    raise ModelError(f"{key} must be a column's name or its number from 1, not {quoted(value)}")


def table_at(key: str, value: object) -> Mapping[str, Any]:
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise ModelError(f"{key} must be a table of names, not {quoted(value)}")
    if len(value) > MAX_ENTRIES:
        raise ModelError(f"{key} has {len(value):,} entries, and the limit is {MAX_ENTRIES}")
    for name in value:
        if not isinstance(name, str) or not NAME.fullmatch(name) or len(name) > 100:
            raise ModelError(
                f"{key}: {quoted(name)} cannot be a name. Use up to 100 letters, digits and _, "
                'and no digit first; to read a column of that name, add column = "…"'
            )
    return value


class Entry:
    """One line of a table, such as `k = { start = 0.2, min = 0 }`."""

    def __init__(self, table: str, name: str, value: object) -> None:
        self.name, self.key, keys = name, f"{table}.{name}", _KEYS[table]
        given = value if isinstance(value, Mapping) else {keys[0]: value}
        for key in given:
            if key not in keys:
                self.fail(unknown("key", key, keys))
        self.given = {key: item for key, item in given.items() if item is not None}

    def number(self, key: str, default: float, *, infinite: bool = False) -> float:
        return real(f"{self.key}.{key}", self.given.get(key, default), infinite=infinite)

    def flag(self, key: str) -> bool:
        value = self.given.get(key, False)
        if not isinstance(value, bool):
            raise ModelError(f"{self.key}.{key} must be true or false, not {quoted(value)}")
        return value

    def column(self, key: str) -> str | None:
        return column(f"{self.key}.{key}", self.given[key]) if key in self.given else None

    def one_of(self, *keys: str) -> str | None:
        present = [key for key in keys if key in self.given]
        if len(present) > 1:
            self.fail(f"give {present[0]} or {present[1]}, not both")
        return present[0] if present else None

    def fail(self, reason: str) -> NoReturn:
        raise ModelError(f"{self.key}: {reason}")

"""Check the tables of a model, and turn each entry into a part."""

import math
from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import Any, Literal, NoReturn

from digital.language.expressions import NAME, Expression, number, parse, symbol
from digital.language.mistakes import ModelError, quoted, unknown
from digital.language.parts import Input, Output, Parameter, State

MAX_ENTRIES = 200

# The first key of each table is the one that a bare value stands for.
_KEYS = {
    "parameters": ("start", "min", "max", "fixed", "per_experiment"),
    "inputs": ("column", "delay", "before"),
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


def _table(key: str, value: object) -> Mapping[str, Any]:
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


class _Entry:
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


class Tables:
    """The parts that a model's tables describe."""

    def __init__(self, **given: object) -> None:
        self._tables = {key: _table(key, value) for key, value in given.items()}
        if not self._tables["outputs"]:
            self._tables["outputs"] = {name: name for name in self._tables["states"]}
        if not self._tables["outputs"]:
            raise ModelError('the model is empty: add [states], such as x = { rate = "-k*x" }')
        self._kinds = self._claim_names()
        self._constants = {name: symbol(name) for name in self._tables["parameters"]}
        self.parameters = {each.name: _parameter(each) for each in self._entries("parameters")}
        self.derived: dict[str, Expression] = {}
        for name, text in self._tables["derived"].items():
            self.derived[name] = self._constants[name] = self._constant(f"derived.{name}", text)
        signals = (*self._tables["states"], *self._tables["inputs"], "t")
        self._everything = self._constants | {name: symbol(name) for name in signals}
        self.discrete = self._is_discrete()
        self.inputs = {each.name: self._input(each) for each in self._entries("inputs")}
        self.states = {each.name: self._state(each) for each in self._entries("states")}
        self.outputs = {each.name: self._output(each) for each in self._entries("outputs")}
        self.correlations = dict(self._correlations())

    def _entries(self, table: str) -> Iterator[_Entry]:
        return (_Entry(table, name, value) for name, value in self._tables[table].items())

    def _claim_names(self) -> dict[str, str]:
        kinds = {"t": "the time"}
        for table in ("parameters", "inputs", "states", "derived"):
            for name in self._tables[table]:
                if name in kinds:
                    raise ModelError(f"{table}.{name}: {name} is already {kinds[name]}; rename one")
                kinds[name] = f"in [{table}]"
        return kinds

    def _constant(self, key: str, value: object) -> Expression:
        barred = {
            name: f"{name} is {kind}, and only parameters can be used here"
            if kind != "in [derived]"
            else f"{name} must be defined above the line that uses it"
            for name, kind in self._kinds.items()
        }
        if isinstance(value, str):
            return parse(value, self._constants, key, barred)
        return number(real(key, value))

    def _signal(self, key: str, value: object) -> Expression:
        barred = {
            name: f"{name} is an output: write its value in states instead"
            for name in self._tables["outputs"]
            if key != f"outputs.{name}.value"
        }
        if isinstance(value, str):
            return parse(value, self._everything, key, barred)
        return number(real(key, value))

    def _size(self, entry: _Entry, key: str) -> Expression:
        size = self._constant(f"{entry.key}.{key}", entry.given.get(key, 0))
        if size.is_Number and size < 0:
            entry.fail(f"{key} cannot be negative")
        return size

    def _is_discrete(self) -> bool:
        first: dict[str, str] = {}
        for entry in self._entries("states"):
            kind = entry.one_of("rate", "next")
            if kind is None:
                entry.fail("give its rate (dx/dt), or next (its value at the next row)")
            first.setdefault(kind, entry.name)
        if len(first) > 1:
            raise ModelError(
                f"states.{first['rate']} has a rate and states.{first['next']} has next: "
                "use one of the two for every state"
            )
        return "next" in first

    def _input(self, entry: _Entry) -> Input:
        source = entry.column("column") or entry.name
        return Input(source, self._size(entry, "delay"), entry.number("before", 0))

    def _state(self, entry: _Entry) -> State:
        kind = "next" if self.discrete else "rate"
        outputs, key = self._tables["outputs"], f"{entry.key}.gain"
        gains = entry.given.get("gain", {})
        if not isinstance(gains, Mapping):
            if len(outputs) > 1:
                entry.fail(f'give a gain for each output: gain = {{ {next(iter(outputs))} = "…" }}')
            gains = dict.fromkeys(outputs, gains)
        for name in gains:
            if name not in outputs:
                raise ModelError(f"{key}: {unknown('output', name, outputs)}")
        return State(
            equation=self._signal(f"{entry.key}.{kind}", entry.given[kind]),
            initial=self._constant(f"{entry.key}.initial", entry.given.get("initial", 0)),
            noise=self._size(entry, "noise"),
            initial_std=self._size(entry, "initial_std"),
            gain={name: self._constant(f"{key}.{name}", gain) for name, gain in gains.items()},
        )

    def _output(self, entry: _Entry) -> Output:
        if "value" not in entry.given and entry.name not in self._tables["states"]:
            entry.fail('give its value, such as value = "x"')
        kind = entry.one_of("noise", "noise_density", "noise_column", "weight", "weight_column")
        integrating = self._integrating(entry)
        if kind == "noise_density" and not integrating:
            entry.fail("noise_density is for an integrating output; use noise")
        if entry.number("weight", 1) <= 0:
            entry.fail("weight must be above 0")
        return Output(
            value=self._signal(f"{entry.key}.value", entry.given.get("value", entry.name)),
            column=entry.column("column") or entry.name,
            noise=self._size(entry, kind) if kind in ("noise", "noise_density") else None,
            noise_column=entry.column("noise_column"),
            per_root_time=kind == "noise_density",
            weight=entry.number("weight", 1),
            weight_column=entry.column("weight_column"),
            integrating=integrating,
        )

    def _integrating(self, entry: _Entry) -> Literal["after", "before", False]:
        value = entry.given.get("integrating", False)
        if value is False:
            return False
        if value is not True and value not in ("after", "before"):
            entry.fail(f'integrating must be true, false or "before", not {quoted(value)}')
        if self.discrete:
            entry.fail("an integrating output needs states with a rate, not next")
        return "before" if value == "before" else "after"

    def _correlations(self) -> Iterator[tuple[tuple[str, str], Expression]]:
        seen = set()
        for first, partners in self._tables["correlations"].items():
            for second, value in _table(f"correlations.{first}", partners).items():
                key = f"correlations.{first}.{second}"
                pair = self._noise_source(key, first), self._noise_source(key, second)
                if pair[0] == pair[1] or frozenset(pair) in seen:
                    raise ModelError(f"{key}: name two different noises, and each pair once")
                seen.add(frozenset(pair))
                coefficient = self._constant(key, value)
                if coefficient.is_Number and abs(coefficient) > 1:
                    raise ModelError(f"{key}: a correlation lies between -1 and 1")
                yield pair, coefficient

    def _noise_source(self, key: str, name: str) -> str:
        noisy = name in self.states and self.states[name].noise != 0
        if noisy and name in self.outputs:
            raise ModelError(
                f"{key}: {name} is both a state and an output. Rename the output, "
                f'and give it column = "{name}"'
            )
        if noisy or name in self.outputs:
            return f"states.{name}" if noisy else f"outputs.{name}"
        if name in self.states:
            raise ModelError(f"{key}: the state {name} has no noise to correlate; give it one")
        choices = [*self.states, *self.outputs]
        raise ModelError(f"{key}: {unknown('state or output', name, choices)}")


def _parameter(entry: _Entry) -> Parameter:
    if "start" not in entry.given:
        entry.fail("give a first guess, such as start = 1")
    start = entry.number("start", 0)
    low = entry.number("min", -math.inf, infinite=True)
    high = entry.number("max", math.inf, infinite=True)
    if low > high:
        entry.fail(f"min ({low:g}) is above max ({high:g})")
    if not low <= start <= high:
        entry.fail(f"start ({start:g}) must lie between min ({low:g}) and max ({high:g})")
    return Parameter(
        start, low, high, entry.flag("fixed") or low == high, entry.flag("per_experiment")
    )

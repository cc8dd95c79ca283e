"""Check the tables of a model, and turn each entry into a part."""

import math
from collections.abc import Iterator, Mapping
from typing import Literal

from digital.language.entries import Entry, real, table_at
from digital.language.expressions import NAME, Expression, number, parse, symbol
from digital.language.mistakes import ModelError, quoted, unknown
from digital.language.parts import PREDICTED, Input, Output, Parameter, State
from digital.language.shapes import Shapes

MAX_WRITTEN_OUT = 200_000  # operations and operands that terms and derived quantities stand for
_ABOVE = "must be defined above the line that uses it"


class Tables:
    """The parts that a model's tables describe.

    `written` has, by key, each expression that uses a term, with the term's name left in it.
    """

    def __init__(self, **given: object) -> None:
        self._tables = {key: table_at(key, value) for key, value in given.items()}
        if not self._tables["outputs"]:
            self._tables["outputs"] = {name: name for name in self._tables["states"]}
        if not self._tables["outputs"]:
            raise ModelError('the model is empty: add [states], such as x = { rate = "-k*x" }')
        self._kinds = self._claim_names()
        self._sizes: dict[str, int] = {}
        self._written_out, self._shapes = 0, Shapes()
        self._constants = {name: symbol(name) for name in self._tables["parameters"]}
        self.parameters = {each.name: _parameter(each) for each in self._entries("parameters")}
        self.derived: dict[str, Expression] = {}
        for name, text in self._tables["derived"].items():
            self.derived[name] = self._constants[name] = self._constant(f"derived.{name}", text)
            self._sizes[name] = self._shapes(self.derived[name]).terms
        signals = (*self._tables["states"], *self._tables["inputs"], "t")
        self._everything = self._constants | {name: symbol(name) for name in signals}
        self.terms: dict[str, Expression] = {}
        self.written: dict[str, Expression] = {}
        for name, text in self._tables["terms"].items():
            self.terms[name] = self._everything[name] = self._signal(f"terms.{name}", text)
            self._sizes[name] = self._shapes(self.terms[name]).terms
        self.discrete = self._is_discrete()
        self.inputs = {each.name: self._input(each) for each in self._entries("inputs")}
        self.states = {each.name: self._state(each) for each in self._entries("states")}
        self.outputs = {each.name: self._output(each) for each in self._entries("outputs")}
        self.correlations = dict(self._correlations())

    def _entries(self, table: str) -> Iterator[Entry]:
        return (Entry(table, name, value) for name, value in self._tables[table].items())

    def _claim_names(self) -> dict[str, str]:
        kinds = {"t": "the time"}
        for table in ("parameters", "inputs", "states", "derived", "terms"):
            for name in self._tables[table]:
                if name in kinds:
                    raise ModelError(f"{table}.{name}: {name} is already {kinds[name]}; rename one")
                kinds[name] = f"in [{table}]"
        return kinds

    def _constant(self, key: str, value: object) -> Expression:
        barred = {
            name: f"{name} is {kind}, and only parameters can be used here"
            if kind != "in [derived]"
            else f"{name} {_ABOVE}"
            for name, kind in self._kinds.items()
        }
        return self._parse(key, value, self._constants, barred)

    def _signal(self, key: str, value: object) -> Expression:
        barred = {
            name: f"{name} is an output: write its value in states instead"
            for name in self._tables["outputs"]
            if key != f"outputs.{name}.value"
        } | {name: f"{name} {_ABOVE}" for name in self._tables["terms"]}
        expression = self._parse(key, value, self._everything, barred)
        if isinstance(value, str) and not self.terms.keys().isdisjoint(NAME.findall(value)):
            by_name = self._everything | {name: symbol(name) for name in self.terms}
            self.written[key] = parse(value, by_name, key)
        return expression

    def _parse(
        self, key: str, value: object, names: Mapping[str, Expression], barred: Mapping[str, str]
    ) -> Expression:
        if not isinstance(value, str):
            return number(real(key, value))
        self._written_out += sum(self._sizes.get(name, 0) for name in NAME.findall(value))
        if self._written_out > MAX_WRITTEN_OUT:
            raise ModelError(
                f"{key}: the model is too large once its terms and derived quantities are written "
                f"out (the limit is {MAX_WRITTEN_OUT:,} operations)"
            )
        return parse(value, names, key, barred, self._shapes)

    def _size(self, entry: Entry, key: str) -> Expression:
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

    def _input(self, entry: Entry) -> Input:
        source = entry.column("column") or entry.name
        hold, before = entry.given.get("hold", "step"), entry.given.get("before", 0)
        if hold not in ("step", "linear"):
            raise ModelError(f'{entry.key}.hold must be "step" or "linear", not {quoted(hold)}')
        if not isinstance(before, str):
            return Input(source, self._size(entry, "delay"), entry.number("before", 0), hold)
        if before != "first":
            raise ModelError(
                f'{entry.key}.before must be a number or "first", not {quoted(before)}'
            )
        return Input(source, self._size(entry, "delay"), "first", hold)

    def _state(self, entry: Entry) -> State:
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

    def _output(self, entry: Entry) -> Output:
        if "value" not in entry.given and entry.name not in (*self.states, *self.terms):
            entry.fail('give its value, such as value = "x"')
        kind = entry.one_of("noise", "noise_density", "noise_column", "weight", "weight_column")
        integrating = self._integrating(entry)
        if kind == "noise_density" and not integrating:
            entry.fail("noise_density is for an integrating output; use noise")
        if entry.number("weight", 1) <= 0:
            entry.fail("weight must be above 0")
        value = self._signal(f"{entry.key}.value", entry.given.get("value", entry.name))
        return Output(
            value=value,
            column=entry.column("column") or entry.name,
            noise=self._noise(entry, kind, value) if kind in ("noise", "noise_density") else None,
            noise_column=entry.column("noise_column"),
            per_root_time=kind == "noise_density",
            weight=entry.number("weight", 1),
            weight_column=entry.column("weight_column"),
            integrating=integrating,
        )

    def _noise(self, entry: Entry, key: str, value: Expression) -> Expression:
        """The output's name stands for its prediction, as does a state or term that it equals."""
        text = entry.given[key]
        same = [name for name in (*self.states, *self.terms) if self._everything[name] == value]
        own = [] if entry.name in self._constants else [entry.name]
        own += [] if entry.given.get("integrating") else same
        if not isinstance(text, str) or self._constants.keys() >= set(NAME.findall(text)):
            return self._size(entry, key)
        barred = dict.fromkeys(
            (*self._kinds, *self._tables["outputs"]),
            f"a noise may use only parameters, and {entry.name} for the output's predicted value",
        )
        names = self._constants | dict.fromkeys(own, PREDICTED)
        noise = self._parse(f"{entry.key}.{key}", text, names, barred)
        return noise if noise.has(PREDICTED) else self._size(entry, key)

    def _integrating(self, entry: Entry) -> Literal["after", "before", False]:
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
            for second, value in table_at(f"correlations.{first}", partners).items():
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


def _parameter(entry: Entry) -> Parameter:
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

"""A physical model, described once for fitting and for patching."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from digital.checks import finite_number
from digital.language.entries import column, real
from digital.language.expressions import Expression, as_text, symbol
from digital.language.mistakes import ModelError, quoted, unknown
from digital.language.parts import Input, Output, Parameter, State
from digital.language.tables import Tables
from digital.language.text import read_text, tables_in

FORMAT = 1
_KEYS = (
    *("format", "title", "time", "start", "experiment"),
    *("inputs", "parameters", "terms", "states", "outputs", "derived", "correlations"),
)


class Model:
    """Differential or difference equations with named parameters, inputs and outputs.

    The arguments are the keys and tables of a model file, as plain dictionaries:

        Model(time="t", parameters={"k": {"start": 0.2, "min": 0}},
              states={"x": {"rate": "-k*x", "initial": 1}}, outputs={"y": {"value": "x"}})

    The attributes of the same names hold them parsed, with SymPy expressions in the symbols
    that `symbol` gives. Without `outputs`, every state is one. The `terms` are written out in
    every expression that uses them. Treat a model as read-only.
    """

    def __init__(
        self,
        *,
        states: Mapping[str, Any] | None = None,
        outputs: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        inputs: Mapping[str, Any] | None = None,
        derived: Mapping[str, Any] | None = None,
        correlations: Mapping[str, Any] | None = None,
        time: str | int | None = None,
        start: float | None = None,
        experiment: str | int | None = None,
        title: str = "Model",
        terms: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(title, str):
            raise ModelError(f"title must be text, not {quoted(title)}")
        tables = Tables(
            parameters=parameters,
            inputs=inputs,
            states=states,
            outputs=outputs,
            derived=derived,
            terms=terms,
            correlations=correlations,
        )
        self.title = title
        self.time = None if time is None else column("time", time)
        self.start = None if start is None else real("start", start)
        self.experiment = None if experiment is None else column("experiment", experiment)
        self.discrete: bool = tables.discrete
        self.parameters: Mapping[str, Parameter] = tables.parameters
        self.inputs: Mapping[str, Input] = tables.inputs
        self.states: Mapping[str, State] = tables.states
        self.outputs: Mapping[str, Output] = tables.outputs
        self.derived: Mapping[str, Expression] = tables.derived
        self.correlations: Mapping[tuple[str, str], Expression] = tables.correlations
        self.terms: Mapping[str, Expression] = tables.terms
        self._written = tables.written

    @staticmethod
    def symbol(name: str) -> Expression:
        """Return the SymPy symbol of a parameter, state or input, or of the time "t"."""
        return symbol(name)

    @property
    def stochastic(self) -> bool:
        """Whether the states are uncertain, so that a fit needs the Kalman filter."""
        return bool(self.correlations) or any(
            state.noise != 0 or state.initial_std != 0 or state.gain
            for state in self.states.values()
        )

    def values(self, parameters: Mapping[str, float] | None = None) -> dict[str, float]:
        """Return every parameter's value: that in `parameters`, or else its start."""
        values = {name: parameter.start for name, parameter in self.parameters.items()}
        for name, value in (parameters or {}).items():
            if name not in values:
                raise ModelError(unknown("parameter", name, values))
            values[name] = finite_number(name, value)
        return values

    def equations(self) -> list[str]:
        """Return the terms, the equations of the states and outputs, and the delays, as lines."""

        def text(key: str, expression: Expression) -> str:
            return as_text(self._written.get(key, expression))

        lines = [f"{name} = {text(f'terms.{name}', term)}" for name, term in self.terms.items()]
        for name, state in self.states.items():
            left, kind = (f"next {name}", "next") if self.discrete else (f"d{name}/dt", "rate")
            lines.append(f"{left} = {text(f'states.{name}.{kind}', state.equation)}")
        for name, output in self.outputs.items():
            value = text(f"outputs.{name}.value", output.value)
            if output.integrating:
                lines.append(f"{name} = ∫ ({value}) dt")
            elif value != name:
                lines.append(f"{name} = {value}")
        delayed = {name: each.delay for name, each in self.inputs.items() if each.delay != 0}
        return lines + [f"{name} is delayed by {as_text(delay)}" for name, delay in delayed.items()]

    def __repr__(self) -> str:
        return "\n  ".join([self.title, *self.equations()])


def load_model(path: str | PathLike[str]) -> Model:
    """Read a model file. A mistake in it raises `ModelError`, which names the file and the key."""
    path = Path(path)
    try:
        text = read_text(path)
        if path.suffix != ".toml":
            return _described(tables_in(text, "Is this the data?"), path.stem)
        return parse_model(text, path.stem)
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


def parse_model(text: str, title: str = "Model") -> Model:
    """Read the text of a model file. A mistake's message starts with its key, or has its line."""
    return _described(tables_in(text), title)


def _described(content: dict[str, Any], title: str) -> Model:
    for key in content:
        if key not in _KEYS:
            raise ModelError(unknown("key", key, _KEYS))
    version = content.pop("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        raise ModelError(
            f"format = {quoted(version)}, but this version reads format {FORMAT}: "
            "correct the line, or upgrade hybrid690"
        )
    return Model(**{"title": title, **content})

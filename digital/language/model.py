"""A physical model, described once for fitting and for patching."""

import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from digital.checks import finite_number
from digital.language.expressions import Expression, as_text, symbol
from digital.language.mistakes import ModelError, quoted, unknown
from digital.language.parts import Input, Output, Parameter, State
from digital.language.tables import Tables, column, real

FORMAT = 1
MAX_BYTES = 1_000_000
_KEYS = (
    *("format", "title", "time", "start", "experiment"),
    *("inputs", "parameters", "states", "outputs", "derived", "correlations"),
)


class Model:
    """Differential or difference equations with named parameters, inputs and outputs.

    The arguments are the keys and tables of a model file, as plain dictionaries:

        Model(time="t", parameters={"k": {"start": 0.2, "min": 0}},
              states={"x": {"rate": "-k*x", "initial": 1}}, outputs={"y": {"value": "x"}})

    The attributes of the same names hold them parsed, with SymPy expressions in the symbols
    that `symbol` gives. Without `outputs`, every state is one. Treat a model as read-only.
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
    ) -> None:
        if not isinstance(title, str):
            raise ModelError(f"title must be text, not {quoted(title)}")
        tables = Tables(
            parameters=parameters,
            inputs=inputs,
            states=states,
            outputs=outputs,
            derived=derived,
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
        """Return the equations of the states and outputs, and the delays, a line for each."""
        lines = [
            f"{f'next {name}' if self.discrete else f'd{name}/dt'} = {as_text(state.equation)}"
            for name, state in self.states.items()
        ]
        for name, output in self.outputs.items():
            value = as_text(output.value)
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
        content = _read(path)
        for key in content:
            if key not in _KEYS:
                raise ModelError(unknown("key", key, _KEYS))
        version = content.pop("format", FORMAT)
        if type(version) is not int or version != FORMAT:
            raise ModelError(
                f"format = {quoted(version)}, but this version reads format {FORMAT}: "
                "correct the line, or upgrade hybrid690"
            )
        return Model(**{"title": path.stem, **content})
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(f"cannot read the model file ({error.strerror}); check the path") from None
    if len(content) > MAX_BYTES:
        raise ModelError(f"a model file may have {MAX_BYTES:,} bytes at most. Is this the data?")
    try:
        utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(content.decode("utf-16" if utf16 else "utf-8-sig"))
    except UnicodeDecodeError:
        raise ModelError("this is not UTF-8 text: save the model file as UTF-8") from None
    except RecursionError:
        raise ModelError("its brackets are nested too deeply") from None
    except ValueError as error:
        hint = "Is this the data?" if path.suffix != ".toml" else "Expressions go in quotes."
        raise ModelError(f"this is not valid TOML: {str(error)[:200]}. {hint}") from None

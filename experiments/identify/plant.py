"""A model file as a plant, and as the model that a method adjusts."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import sympy

from analog.naming import unknown
from analog.synthesis.dead_time import pade_polynomials
from digital import Model, ModelError, load_model
from digital.language.expressions import Expression, number, symbol
from digital.language.fitted import with_fit
from digital.language.model import parse_model
from digital.language.numeric import constant
from digital.language.parts import State
from experiments.identify.recorded import is_fit, recorded
from experiments.identify.shipped import ModelText, shipped_plants
from hybrid import SettingError
from hybrid.compiler.plant import DISTURBANCE

MOST_STATES, MOST_FREE = 30, 30
_ZERO = sympy.S.Zero


class Plant:
    """The equations that drive the outputs, with each parameter's start as its truth.

    Attributes:
        label: What messages call it.
        model: Those equations. The initial values are numbers.
        inputs: The inputs that the test signal drives, which are all but the disturbance.
        free: The parameters that shape the response to those inputs, and are not fixed.
        notes, warnings: What must be said of the file.
        test: The settings that come with it, in place of those that would be designed.
    """

    def __init__(self, label: str, model: Model, warnings: list[str] | None = None) -> None:
        self.label, self.warnings = label, warnings or []
        self.values = model.values()
        self.notes = _unused(model)
        self.test: dict[str, Any] = {}
        self.model = _essential(model, self.values)
        self.inputs = tuple(name for name in self.model.inputs if name != DISTURBANCE)
        self.outputs = tuple(model.outputs)
        self.is_disturbed = DISTURBANCE in self.model.inputs
        if not self.inputs:
            raise ModelError(
                "no input reaches an output, so there is nothing to drive. Name one under "
                f"[inputs], and use it in a rate. An input named {DISTURBANCE} is the noise."
            )
        self.delays = {name: self._delay(name) for name in self.inputs}
        quiet = substituted(self.model, {symbol(DISTURBANCE): _ZERO} if self.is_disturbed else {})
        quiet.inputs = {name: quiet.inputs[name] for name in self.inputs}
        #: The plant without its disturbance.
        self.quiet = quiet
        used = names_in([*expressions(quiet), *(each.delay for each in quiet.inputs.values())])
        unfixed = [name for name, each in model.parameters.items() if not each.fixed]
        self.free = tuple(name for name in unfixed if name in used)
        #: The parameters that are not fixed, but that no test of the inputs can show.
        self.hidden = tuple(name for name in unfixed if name not in used)
        if len(self.model.states) > MOST_STATES or len(self.free) > MOST_FREE:
            raise ModelError(
                f"a plant has up to {MOST_STATES} states and {MOST_FREE} free parameters, and this "
                f"has {len(self.model.states)} and {len(self.free)}. Simplify it, or fix some."
            )

    @cached_property
    def initial(self) -> dict[str, float]:
        """The file's initial state."""
        return {name: float(each.initial) for name, each in self.model.states.items()}

    @property
    def free_delays(self) -> list[str]:
        """The inputs whose dead time is to be estimated."""
        return [u for u in self.inputs if names_in([self.model.inputs[u].delay]) & {*self.free}]

    def adjustable(self, pade_order: int) -> Model:
        """Return the model that a method adjusts: Padé's circuit stands for a free dead time.

        A delay line cannot be set from a DAC, and the time constant of that circuit can.
        """
        model = self.model
        top, bottom = pade_polynomials(pade_order)
        speed = bottom[0] ** (-1 / pade_order)  # keeps the states of one size
        for name in self.free_delays:
            u, delay = symbol(name), model.inputs[name].delay
            lags = [symbol(f"{name} lag {n + 1}") for n in range(pade_order)]
            model = substituted(model, {u: lags[0]})
            states = dict(model.states)
            for n, lag in enumerate(lags):
                size = bottom[0] * speed**n
                rate = top[n] / size * u - bottom[n + 1] / size * lags[0]
                rate += speed * lags[n + 1] if n + 1 < pade_order else 0
                rest = (bottom[n] - (top[n - 1] if n else 0)) / size
                states[lag.name] = State(rate / delay, rest * u, _ZERO, _ZERO, {})
            model.states = states
            model.inputs = {**model.inputs, name: replace(model.inputs[name], delay=_ZERO)}
        return model

    def _delay(self, name: str) -> float:
        delay = constant(self.model.inputs[name].delay, self.values)
        if not 0 <= delay < math.inf:
            raise ModelError(f"inputs.{name}.delay is {delay:g}, and must be 0 or more.")
        return delay


def read_plant(source: str, parameters: str | None = None) -> Plant:
    """Return the plant of a shipped name, a file or a `ModelText`, perhaps with a fit's values."""
    shipped = shipped_plants()
    path = Path(source).expanduser()
    try:
        if isinstance(source, ModelText):
            model = _parsed(source.text, path.stem)
        elif source in shipped:
            model = _parsed(shipped[source], source)
        elif is_fit(source):
            if parameters is not None:
                raise SettingError(f"{source} has its own parameters. Leave parameters out.")
            return _recorded(str(source), _stamp(path))
        elif not (path.suffix or path.exists()):
            raise SettingError(
                f"{unknown('plant', source, shipped)} Give a model file, or one of "
                f"{', '.join(shipped)}."
            )
        else:
            model = _loaded(path, _stamp(path))
        if parameters is None:
            return _plant(str(source), model, None)
        with_fit(model, parameters)  # its mistakes name its own file
        return _plant(str(source), model, (parameters, _stamp(Path(parameters).expanduser())))
    except ModelError as error:
        if str(error).startswith((str(path), str(Path(parameters or path).expanduser()))):
            raise SettingError(str(error)) from error
        raise SettingError(f"{source} cannot be the plant: {error}") from error


def expressions(model: Model) -> list[Expression]:
    """Return the rates, and then the outputs' values."""
    rates = (state.equation for state in model.states.values())
    return [*rates, *(output.value for output in model.outputs.values())]


def names_in(parts: list[Expression]) -> set[str]:
    """Return the names of the symbols in these expressions."""
    return {each.name for part in parts for each in part.free_symbols}


def substituted(model: Model, changes: Mapping[Expression, Expression]) -> Model:
    """Return a copy of `model` with some symbols replaced in its rates and outputs."""
    changed = copy.copy(model)
    changed.states = {
        name: replace(state, equation=state.equation.xreplace(changes))
        for name, state in model.states.items()
    }
    changed.outputs = {
        name: replace(output, value=output.value.xreplace(changes))
        for name, output in model.outputs.items()
    }
    return changed


# One text gives one Plant, so that what has been worked out for it is found again.
_parsed = lru_cache(maxsize=16)(parse_model)


@lru_cache(maxsize=16)
def _loaded(path: Path, stamp: object) -> Model:
    return load_model(path)


@lru_cache(maxsize=16)
def _plant(label: str, model: Model, fit: tuple[str, object] | None) -> Plant:
    return Plant(label, model) if fit is None else Plant(label, *with_fit(model, fit[0]))


@lru_cache(maxsize=16)
def _recorded(source: str, stamp: object) -> Plant:
    found = recorded(Path(source).expanduser())
    plant = Plant(source, parse_model(found.text, "the fit"), found.warnings)
    plant.notes, plant.test = found.notes, found.settings
    return plant


def _stamp(path: Path) -> object:
    """Return something that changes whenever the file does."""
    try:
        with (path / "result.json" if path.is_dir() else path).open("rb") as file:
            return hash(file.read(10_000_000))
    except (OSError, ValueError):
        return None


def _essential(model: Model, values: Mapping[str, float]) -> Model:
    """Leave out the states and inputs that reach no output, and all that concerns a record."""
    if model.discrete:
        raise ModelError(
            f"states.{next(iter(model.states))} has next, so the model is a difference equation, "
            "and the console solves differential equations. Give each state a rate."
        )
    needed = names_in([output.value for output in model.outputs.values()])
    for _ in model.states:
        needed |= names_in([state.equation for x, state in model.states.items() if x in needed])
    essential = copy.copy(model)
    essential.inputs = {name: each for name, each in model.inputs.items() if name in needed}
    if DISTURBANCE in essential.inputs:
        essential.inputs[DISTURBANCE] = replace(model.inputs[DISTURBANCE], delay=_ZERO)
    essential.outputs = {y: replace(each, integrating=False) for y, each in model.outputs.items()}
    essential.correlations, essential.states = {}, {}
    for name in (name for name in model.states if name in needed):
        initial = constant(model.states[name].initial, values)
        if not math.isfinite(initial):
            raise ModelError(f"states.{name}.initial is not a finite number.")
        state = State(model.states[name].equation, number(initial), _ZERO, _ZERO, {})
        essential.states[name] = state
    return essential


def _unused(model: Model) -> list[str]:
    notes = []
    if model.stochastic:
        notes.append(
            f"The states' noise in the file is not used. An input named {DISTURBANCE} can carry it."
        )
    if summed := [name for name, output in model.outputs.items() if output.integrating]:
        notes.append(
            f"An ADC reads an instant, so {', '.join(summed)} is read without integrating."
        )
    return notes

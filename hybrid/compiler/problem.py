"""What is to be solved: the equations with their numbers, the stretch of time and the inputs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from digital import Model, ModelError
from digital.checks import FloatArray, finite_number
from digital.language.expressions import Expression, as_text
from digital.language.numeric import constant, is_constant
from digital.solving.holds import staircase
from digital.solving.run import Run
from hybrid.compiler.rows import rows_of
from hybrid.errors import SettingError

MOST_CHANGES = 20_000
#: Instants that differ by less than this part of the run are one instant.
SAME_INSTANT = 1e-11


class Held(NamedTuple):
    """An input: `levels[0]` from the start, and the next level from each of `changes` on."""

    changes: FloatArray
    levels: FloatArray

    def at(self, times: Any) -> Any:
        """Return the level in force at these times."""
        return self.levels[np.searchsorted(self.changes, times, side="right")]


@dataclass(frozen=True)
class Problem:
    """An initial-value problem. An integrating output has become a state named ∫output."""

    model: Model
    parameters: dict[str, float]
    rates: dict[str, Expression]
    initial: dict[str, float]
    outputs: dict[str, Expression]
    inputs: dict[str, Held]
    run: Run
    until: float
    measured: dict[str, tuple[FloatArray, FloatArray]]
    warnings: list[str]

    @property
    def start(self) -> float:
        """The time at which the initial values hold."""
        return self.run.origin

    @property
    def span(self) -> float:
        """The length of the run in problem time."""
        return self.until - self.start

    @property
    def changes(self) -> FloatArray:
        """The instants at which any input changes."""
        return np.unique(np.concatenate([[], *(held.changes for held in self.inputs.values())]))

    def slope_in_time(self, expression: Expression) -> Expression | None:
        """Return a if `expression` is a·t + b, and otherwise None."""
        time = Model.symbol("t")
        if not is_constant(expression, {**self.parameters, "t": 0}):
            return None
        slope = expression.diff(time) if expression.is_polynomial(time) else time
        return slope if is_constant(slope, self.parameters) else None


def pose(model: Model, data: Any, until: float, parameters: Mapping[str, float] | None) -> Problem:
    """Return the problem of running `model` up to the time `until`."""
    if model.discrete:
        raise ModelError(
            f"states.{next(iter(model.states))} has next, so the model is a difference equation, "
            "and the console solves differential equations. Give each state a rate."
        )
    if model.inputs and data is None:
        raise ModelError(
            f"The model has the input {next(iter(model.inputs))}, so it needs a record that holds "
            "it. Give the record after the model, or write the input as a function of t."
        )
    values, until = model.values(parameters), finite_number("until", until)
    run, measured, warnings = rows_of(model, data)
    start = run.origin
    if not max(1e-100, 1e-9 * abs(start)) < until - start < 1e100:
        raise SettingError(
            f"until is the time at which the run ends, and must come after its start at "
            f"t = {start:.12g}, by 1e-100 to 1e100. It is {until:.12g}."
        )
    rates = {name: state.equation for name, state in model.states.items()}
    initial = {
        name: _finite(f"states.{name}.initial", state.initial, values)
        for name, state in model.states.items()
    }
    outputs = {name: output.value for name, output in model.outputs.items()}
    for name in (name for name, output in model.outputs.items() if output.integrating):
        rates[f"∫{name}"], initial[f"∫{name}"] = outputs[name], 0.0
        outputs[name] = Model.symbol(f"∫{name}")
    if model.stochastic:
        warnings.append("The model's noise is left out: this is its solution without noise.")
    inputs, end = _inputs(model, run, values, until), start + run.times[-1]
    if inputs and until > end + 1.001 * run.lengths.max():
        warnings.append(f"The record ends at t = {end:.6g}, and then the inputs stay as they are.")
    measured = {name: (t[t <= until], y[t <= until]) for name, (t, y) in measured.items()}
    problem = Problem(
        model, values, rates, initial, outputs, inputs, run, until, measured, warnings
    )
    if len(problem.changes) > MOST_CHANGES:
        raise SettingError(
            f"The inputs change {len(problem.changes):,} times, and the limit is {MOST_CHANGES:,}. "
            f"End the run by t = {problem.changes[MOST_CHANGES - 1]:.6g}, or thin the record."
        )
    return problem


def _inputs(model: Model, run: Run, values: dict[str, float], until: float) -> dict[str, Held]:
    inputs, start, slack = {}, run.origin, SAME_INSTANT * (until - run.origin)
    for index, (name, described) in enumerate(model.inputs.items()):
        ages, levels = run.changes[index]
        delay = _finite(f"inputs.{name}.delay", described.delay, values)
        if delay < 0:
            raise ModelError(f"inputs.{name}.delay is {delay:g}, and cannot be negative.")
        if index in run.slopes:
            most = MOST_CHANGES // len(model.inputs)
            ages, levels = staircase(ages, levels, run.slopes[index], until - start - delay, most)
        times = start + ages + delay
        first, last = np.searchsorted(times, [start + slack, until + slack], side="right")
        times, levels = np.minimum(times[first:last], until), levels[first : last + 1]
        final = np.append(True, np.diff(times, append=math.inf) > 0)  # of rows that share a time
        inputs[name] = Held(times[final[1:]], levels[final])
    return inputs


def _finite(key: str, expression: Expression, values: dict[str, float]) -> float:
    value = constant(expression, values)
    if not math.isfinite(value):
        raise ModelError(f"{key} = {as_text(expression)} is not a finite number at these values.")
    return value

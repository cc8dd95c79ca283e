"""The errors in the estimates that more samples do not lessen.

Each term of the equations is patched with a slightly wrong gain, and a Padé circuit is not a dead
time. The estimates take up whatever part of that they can, and a ridge magnifies it.
"""

import copy
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import sympy

from analog.streams import stream
from digital import Model
from digital.checks import FloatArray, UnsolvableError
from digital.language.expressions import Expression, number, symbol
from digital.language.parts import Parameter
from experiments.identify.plant import expressions
from experiments.identify.response import respond
from experiments.identify.survey import Survey

# Standard deviations in tolerances, for the plant and the model together. An error that is uniform
# within one has 0.58, a term passes six or seven components, and a product several more.
_PARAMETER, _OUTPUT, _LINEAR, _NONLINEAR = 1.0, 0.8, 1.5, 2.5
_HOLDS, _MOST_GAINS = 60, 60


@lru_cache(maxsize=16)
def systematic_errors(survey: Survey, tolerance: float) -> FloatArray:
    """Return the standard deviation of each estimate's coordinate, over such consoles."""
    setup, plant = survey.setup, survey.setup.plant
    errors = np.full(len(plant.free), _PARAMETER * tolerance)
    if not (tolerance or plant.free_delays) or setup.design.swings_by_itself:
        return errors
    model, gains = _with_gains(survey) if tolerance else (setup.true_model, {})
    hold = min(setup.hold, 6)
    coarse = replace(setup, hold=hold, period=setup.period * (setup.hold // hold))
    drive = coarse.drive(partial(stream, 0, "survey"), _HOLDS * max(hold, 4))
    drive = drive._replace(levels={name: drive.levels[name] for name in plant.inputs})
    drive, weights = survey.compared(drive)
    times = np.arange(_HOLDS * max(hold, 4)) * coarse.period + setup.read_delay
    units = {each.name: each.unit(plant.values[each.name]) for each in setup.unknowns}
    units |= {name: size * tolerance for name, size in gains.items()}
    try:
        true = respond(model, model.values(), drive, times, setup.swings, units, 1e-5)
        flaws = true.slopes[:, :, len(errors) :]
        if plant.free_delays:
            approximate = respond(setup.model, plant.values, drive, times, setup.swings)
            flaws = np.dstack([flaws, 1.3 * (true.outputs - approximate.outputs)])
    except UnsolvableError:
        return errors
    weights = weights[:, None]
    slopes = (true.slopes[:, :, : len(errors)] * weights).reshape(-1, len(errors))
    taken_up = np.linalg.lstsq(slopes, (flaws * weights).reshape(len(slopes), -1), rcond=1e-5)[0]
    return np.asarray(np.hypot(errors, np.linalg.norm(taken_up, axis=1)))


def _with_gains(survey: Survey) -> tuple[Model, dict[str, float]]:
    """Return the plant with a gain error, now 0, on each term, and the size of each."""
    setup, model = survey.setup, copy.copy(survey.setup.true_model)
    values = {symbol(name): number(value) for name, value in setup.plant.values.items()}
    levels = {symbol(name): number(level) for name, level in survey.levels.items() if level}
    gains: dict[str, float] = {}

    def flawed(expression: Expression, is_output: bool) -> Expression:
        # The terms as they are patched: in departures from the levels, with one constant.
        patched = expression.xreplace(values).xreplace({x: x + at for x, at in levels.items()})
        for term in sympy.Add.make_args(patched)[: _MOST_GAINS - len(gains)]:
            is_linear = term.as_coeff_Mul()[1].is_Atom
            if not (is_output and term.is_Number):
                name = f"gain {len(gains)}"
                gains[name] = (_OUTPUT if is_output else _LINEAR) if is_linear else _NONLINEAR
                expression += symbol(name) * term.xreplace({x: x - at for x, at in levels.items()})
        return expression

    count = len(model.states)
    changed = [flawed(each, row >= count) for row, each in enumerate(expressions(model))]
    states = zip(model.states.items(), changed, strict=False)
    outputs = zip(model.outputs.items(), changed[count:], strict=True)
    model.states = {name: replace(state, equation=rate) for (name, state), rate in states}
    model.outputs = {name: replace(output, value=value) for (name, output), value in outputs}
    model.parameters = {**model.parameters, **dict.fromkeys(gains, Parameter(0.0))}
    return model, gains

"""The sizes at which a plant's terms balance: a first idea of its signals and its time.

The terms of a sum are taken to be of one size, and the argument of a sine to be near 1. In
logarithms these are linear equations, and their least-squares solution follows any change of units.
"""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np
import sympy

from digital.language.expressions import Expression
from digital.language.numeric import constant, is_constant
from experiments.identify.plant import Plant

#: The logarithm of a size: the exponent of each unknown size, and under "" the constant.
Size = dict[str, float]

_BENDING = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "tanh", "erf")
_HINT, _LAST_RESORT = 0.3, 1e-4  # the weights of equations that are less than a balance


def balanced_sizes(plant: Plant, offsets: Mapping[str, float]) -> dict[str, float]:
    """Return a size for each state and input, for `t`, and for each free parameter that is 0."""
    model, equations = plant.model, list[tuple[Size, float]]()
    zeros = [name for name in plant.free if not plant.values[name]]
    known = {name: value for name, value in plant.values.items() if name not in zeros}
    at_start = plant.values | dict.fromkeys([*model.inputs, "t"], 0.0) | plant.initial | {**offsets}
    names = ["t", *model.states, *model.inputs, *zeros]

    def equal(left: Size, right: Size, weight: float = 1.0) -> None:
        equations.append((_combined((left, 1), (right, -1)), weight))

    def number(value: float) -> Size | None:
        return {"": math.log(abs(value))} if value and math.isfinite(value) else None

    def size(expression: Expression) -> Size | None:
        if is_constant(expression, known):
            return number(constant(expression, known))
        if expression.is_Symbol:
            return {expression.name: 1.0}
        parts = [size(part) for part in expression.args]
        present = [part for part in parts if part is not None]
        if expression.is_Mul:
            return _combined(*((part, 1) for part in present)) if present == parts else None
        if expression.is_Pow and is_constant(expression.exp, known):
            return parts[0] and _combined((parts[0], constant(expression.exp, known)))
        if expression.func in (sympy.Add, sympy.Min, sympy.Max, sympy.Abs):
            whole = {f"sum {len(equations)}": 1.0}
            for part in present:
                equal(part, whole)
            return whole if present else None
        if expression.func.__name__ in _BENDING and present:
            equal(present[0], {}, _HINT)
        elif expression.func not in (sympy.sign, sympy.Heaviside):
            return number(constant(expression, at_start)) or {}
        return {}

    for name, state in model.states.items():
        if (rate := size(state.equation)) is not None:
            equal(rate, {name: 1, "t": -1})
    for output in model.outputs.values():
        size(output.value)
    for name, level in (*plant.initial.items(), *offsets.items()):
        if level:
            equal({name: 1}, number(level) or {}, _HINT)
    for name in names:  # in a linear plant nothing else sets the size of the inputs
        equal({name: 1}, {}, _LAST_RESORT if name == plant.inputs[0] else _LAST_RESORT**2)

    columns = list(dict.fromkeys([*names, *(key for each, _ in equations for key in each if key)]))
    rows = np.array([[w * each.get(key, 0) for key in (*columns, "")] for each, w in equations])
    logarithms = np.linalg.lstsq(rows[:, :-1], -rows[:, -1])[0].clip(-300, 300)
    return dict(zip(names, np.exp(logarithms).tolist(), strict=False))


def _combined(*powers: tuple[Size, float]) -> Size:
    total: Counter[str] = Counter()
    for size, exponent in powers:
        total.update({key: exponent * value for key, value in size.items()})
    return dict(total)

"""A model's expressions as functions of numbers or arrays."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from scipy.special import erf

from digital.language.expressions import Expression

#: Takes the value of each signal by name. What is undefined comes back as NaN or infinity.
Function: TypeAlias = Callable[[Mapping[str, Any]], Any]

_OF_TWO: dict[str, Callable[[Any, Any], Any]] = {
    "Add": operator.add,
    "Mul": operator.mul,
    "Pow": np.float_power,
    "Min": np.minimum,
    "Max": np.maximum,
    "atan2": np.arctan2,
    "Heaviside": np.heaviside,
}
_OF_ONE: dict[str, Callable[[Any], Any]] = {"erf": erf, "Abs": np.abs}


def operation(expression: Expression) -> Callable[..., Any]:
    """Return the outermost operation of `expression`, as a function of its arguments."""
    name = expression.func.__name__
    if name in _OF_TWO:
        return lambda *arguments: reduce(_OF_TWO[name], arguments)
    return _OF_ONE.get(name) or getattr(np, name)


def is_constant(expression: Expression, parameters: Mapping[str, float]) -> bool:
    """Tell whether `expression` holds nothing but numbers and parameters."""
    return all(symbol.name in parameters for symbol in expression.free_symbols)


def constant(expression: Expression, parameters: Mapping[str, float]) -> float:
    """Return the value of an expression in the parameters."""
    if expression.is_Symbol:
        return parameters[expression.name]
    if not expression.args:
        return float(expression) if expression.is_real else math.nan
    with np.errstate(all="ignore"):
        return float(operation(expression)(*(constant(a, parameters) for a in expression.args)))


def function_of(expression: Expression, parameters: Mapping[str, float]) -> Function:
    """Return `expression` as a function of its states, inputs and time."""
    if is_constant(expression, parameters):
        value = constant(expression, parameters)
        return lambda _: value
    if expression.is_Symbol:
        return operator.itemgetter(expression.name)
    parts = [function_of(argument, parameters) for argument in expression.args]
    if len(parts) == 1:
        apply, only = operation(expression), parts[0]
        return lambda signals: apply(only(signals))
    if expression.is_Pow and is_constant(expression.exp, parameters):
        base, exponent = parts[0], parts[1]({})
        if exponent > 0 and exponent % 1:
            # A solver steps just past the moment at which a tank runs dry.
            return lambda signals: np.maximum(base(signals), 0.0) ** exponent
    return _folded(_OF_TWO[expression.func.__name__], parts)


def _folded(join: Callable[[Any, Any], Any], parts: list[Function]) -> Function:
    if len(parts) == 1:
        return parts[0]
    left, right = _folded(join, parts[: len(parts) // 2]), _folded(join, parts[len(parts) // 2 :])
    return lambda signals: join(left(signals), right(signals))

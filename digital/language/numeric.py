"""One expression at a time, as a function of values given by name."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from digital.language.calculus import differentiable
from digital.language.code import generate
from digital.language.expressions import Expression, symbol

#: Takes the value of each signal by name. What is undefined comes back as NaN or infinity.
Function: TypeAlias = Callable[[Mapping[str, Any]], Any]


def is_constant(expression: Expression, parameters: Mapping[str, float]) -> bool:
    """Tell whether `expression` holds nothing but numbers and parameters."""
    return all(each.name in parameters for each in expression.free_symbols)


def constant(expression: Expression, parameters: Mapping[str, float]) -> float:
    """Return the value of an expression in the parameters."""
    if expression.is_Symbol:
        return parameters[expression.name]
    if not expression.args:
        return float(expression) if expression.is_real else math.nan
    with np.errstate(all="ignore"):
        return float(function_of(expression, parameters)({}))


def function_of(expression: Expression, parameters: Mapping[str, float]) -> Function:
    """Return `expression` as a function of its states, inputs and time."""
    names = sorted(each.name for each in expression.free_symbols)
    constants = tuple(name for name in names if name in parameters)
    signals = tuple(name for name in names if name not in parameters)
    values = np.array([parameters[name] for name in constants], dtype=np.float64)
    with np.errstate(all="ignore"):
        bound = _generated(expression, constants, signals)(values, 0.0)
    return lambda given: bound([np.asarray(given[name], np.float64) for name in signals], 0, ())[0]


@lru_cache(maxsize=4096)
def _generated(
    expression: Expression, constants: tuple[str, ...], signals: tuple[str, ...]
) -> Callable[[Any, float], Callable[..., list[Any]]]:
    p, x = ([symbol(name) for name in names] for names in (constants, signals))
    return generate([differentiable(expression, x)], p, x, symbol("no time"), (), arrays=True)

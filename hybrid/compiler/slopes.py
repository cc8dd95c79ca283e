"""Derivatives of a model's expressions, in the functions that the console can form."""

from collections.abc import Callable
from typing import Any

import sympy

from digital import Model
from digital.language import calculus
from digital.language.expressions import FUNCTIONS, Expression, symbol

_PLAIN: dict[Any, Callable[..., Expression]] = {
    calculus.step: FUNCTIONS["step"].symbolic,
    calculus.sign: FUNCTIONS["sign"].symbolic,
    calculus.size: FUNCTIONS["abs"].symbolic,
    calculus.larger: FUNCTIONS["max"].symbolic,
    calculus.smaller: FUNCTIONS["min"].symbolic,
    calculus.log_or_zero: FUNCTIONS["log"].symbolic,
    calculus.power: sympy.Pow,
}


def patchable_slope(expression: Expression, by: Expression, model: Model) -> Expression:
    """Return the derivative of an expression of `model` by one of its symbols."""
    signals = {symbol(name) for name in (*model.states, *model.inputs, "t")}
    return _plain(calculus.slope(calculus.differentiable(expression, signals), by))


def _plain(expression: Expression) -> Expression:
    parts = tuple(map(_plain, expression.args))
    if expression.func in _PLAIN:
        return _PLAIN[expression.func](*parts)
    if expression.is_Mul:  # x sign(x) is |x|, which needs no comparator
        for sign in (part for part in parts if part.func is sympy.sign):
            if sign.args[0] in parts:
                rest = (part for part in parts if part not in (sign, sign.args[0]))
                return sympy.Mul(*rest, _PLAIN[calculus.size](sign.args[0]))
    return expression if parts == expression.args else expression.func(*parts)

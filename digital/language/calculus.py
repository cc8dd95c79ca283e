"""Functions with corners and edges, given derivatives that a solver can evaluate everywhere.

SymPy's own bring in Dirac's delta and complex parts, and make 0/0 of a Hill function at zero.
"""

from collections.abc import Callable, Collection
from typing import Any

import sympy

from digital.language.expressions import Expression


def _function(name: str, *slopes: Callable[..., Expression]) -> Any:
    def fdiff(self: Expression, argindex: int = 1) -> Expression:
        return slopes[argindex - 1](*self.args)

    return type(name, (sympy.Function,), {"fdiff": fdiff})


step = _function("step", lambda x: sympy.S.Zero)
sign = _function("sign_of", lambda x: sympy.S.Zero)
size = _function("size", sign)
larger = _function("larger", lambda a, b: step(a - b), lambda a, b: 1 - step(a - b))
smaller = _function("smaller", lambda a, b: step(b - a), lambda a, b: 1 - step(b - a))
log_or_zero = _function("log_or_zero", lambda x: 1 / x)
power: Any = _function(
    "power", lambda x, p: p * power(x, p - 1), lambda x, p: power(x, p) * log_or_zero(x)
)
"""x^p, taken as 0 where a signal x has run down to 0 or been pushed just past it."""

# These steer a solver, and are no part of any model.
frozen = _function("frozen", lambda x: sympy.S.Zero)
soft_step = _function("soft_step", lambda x: (1 - sympy.tanh(x, evaluate=False) ** 2) / 2)
log_size = _function("log_size", lambda x: sign(x) / (size(x) + 1e-300))
log_distance = _function("log_distance")
"""log √(a² + b²)"""


def differentiable(expression: Expression, signals: Collection[Expression]) -> Expression:
    """Return `expression` in the functions above. `signals` are the states, inputs and time."""
    if not expression.args:
        return expression
    parts = [differentiable(part, signals) for part in expression.args]
    kind = expression.func
    if kind in (sympy.Min, sympy.Max):
        result = parts[0]
        for part in parts[1:]:
            result = (smaller if kind is sympy.Min else larger)(result, part)
        return result
    if kind in (sympy.Heaviside, sympy.sign, sympy.Abs):
        return {sympy.Heaviside: step, sympy.sign: sign, sympy.Abs: size}[kind](parts[0])
    if kind is sympy.Pow and not parts[1].is_Integer:
        dividing = parts[1].is_Number and parts[1] < 0
        if not dividing and not parts[0].free_symbols.isdisjoint(signals):
            return power(*parts)
    return expression if tuple(parts) == expression.args else kind(*parts, evaluate=False)


def slope(expression: Expression, symbol: Expression) -> Expression:
    """Return the derivative, quickly where it is zero."""
    return expression.diff(symbol) if symbol in expression.free_symbols else sympy.S.Zero


def jumps(expression: Expression) -> list[Expression]:
    """Return the steps and signs in `expression`, in a repeatable order."""
    return sorted(expression.atoms(step, sign), key=sympy.default_sort_key)

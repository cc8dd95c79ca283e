"""Make a solver's own control of its error find the events that depend on the states.

A solver that never lands in a brief event sees no error, and steps over it. So it is given one
more equation, the *sentinel*, whose rate is the logarithm of each feature's distance. That is
felt from afar, and the steps shrink on the way to the event.

A switch that undoes its own cause, as dry friction does, has a solution only as the limit of
ever steeper slopes (Filippov's). `softened` gives it a slope a hundred times as wide as the
solver's tolerance, through which the sensitivities pass as well.
"""

from collections.abc import Sequence

import sympy

from digital.language import calculus
from digital.language.expressions import Expression, symbol
from digital.language.features import Feature

_SOFT_WIDTH = 100
_RELATIVE = symbol("relative tolerance")


def tolerances(states: Sequence[Expression]) -> list[Expression]:
    """Return the further constants of the expressions below: the relative, then each absolute."""
    return [_RELATIVE, *map(_absolute, states)]


def sentinel(watched: Sequence[Feature], states: Sequence[Expression]) -> Expression:
    """Return the sentinel's rate. Its terms differ in weight, so that no two cancel."""
    terms = []
    for index, (distance, kind) in enumerate(watched):
        floor = 3 * _blur(distance, states) + (1 if kind == "slope" else 1e-300)
        terms.append((1 + 0.618 * index % 1) * calculus.log_distance(distance, floor))
    return sympy.Add(*terms)


def softened(expression: Expression, states: Sequence[Expression]) -> Expression:
    """Return `expression` with a steep slope for each step or sign of the states."""
    if not expression.args:
        return expression
    parts = [softened(part, states) for part in expression.args]
    kind = expression.func
    if kind in (calculus.step, calculus.sign) and expression.has(*states):
        width = calculus.frozen(_SOFT_WIDTH * _blur(expression.args[0], states) + 1e-300)
        soft = calculus.soft_step if kind is calculus.step else sympy.tanh
        return soft(parts[0] / width, evaluate=False)
    return expression if tuple(parts) == expression.args else kind(*parts, evaluate=False)


def _absolute(state: Expression) -> Expression:
    return symbol(f"tolerance of {state.name}")


def _blur(distance: Expression, states: Sequence[Expression]) -> Expression:
    """Return how far off the solver's error may put `distance`."""
    return sympy.Add(
        *(
            calculus.size(by_x) * (_absolute(x) + _RELATIVE * calculus.size(x))
            for x in states
            if (by_x := calculus.slope(distance, x)) != 0
        )
    )

"""A linear model file as the transfer functions of a plant.

The arithmetic is exact, so that a state which the input does not move or the output does not show
cancels: with it in, no estimator could find the coefficients that were called the truth.
"""

import math
from typing import Any, NamedTuple, NoReturn

import sympy

from digital import Model, ModelError
from digital.language.calculus import differentiable, jumps, slope
from digital.language.expressions import Expression, as_text
from digital.language.numeric import constant

DISTURBANCE = "e"
MOST_STATES = 30


class Polynomials(NamedTuple):
    """denominator · y = numerator · u + noise_numerator · e, in s or z from the highest power."""

    numerator: list[float]
    noise_numerator: list[float]
    denominator: list[float]


def polynomials(model: Model) -> Polynomials:
    """Return the plant of least order. Without an input named e, e is added to the output."""
    driven = [name for name in model.inputs if name != DISTURBANCE]
    if len(driven) != 1 or len(model.outputs) != 1:
        raise ModelError(
            f"a plant has one input (and perhaps the disturbance {DISTURBANCE}) and one output, "
            f"and this has {len(driven)} and {len(model.outputs)}. Change [inputs] or [outputs]."
        )
    if not 1 <= len(model.states) <= MOST_STATES:
        raise ModelError(f"a plant has 1 to {MOST_STATES} states, not {len(model.states)}.")
    values = model.values()
    for name, described in model.inputs.items():
        if constant(described.delay, values):
            raise ModelError(f"inputs.{name} has a delay, which a plant cannot: use a lag instead.")
    [(output_name, output)] = model.outputs.items()
    if output.integrating:
        raise ModelError(f"outputs.{output_name} is integrating, and the ADC reads an instant.")

    kind = "next" if model.discrete else "rate"
    keyed = {f"states.{name}.{kind}": state.equation for name, state in model.states.items()}
    keyed[f"outputs.{output_name}.value"] = output.value
    signals = [Model.symbol(name) for name in (*model.states, *driven, DISTURBANCE)]
    if DISTURBANCE not in model.inputs:
        signals[-1] = sympy.Dummy()  # a parameter or a state may have that name
    system = sympy.Matrix([_row(key, each, signals, values) for key, each in keyed.items()])
    n = len(model.states)
    if DISTURBANCE not in model.inputs:
        system[n, n + 1] = 1
    A, C = system[:n, :n], system[n, :n]
    s = sympy.Symbol("s")
    poles = A.charpoly(s).as_expr()
    # det(sI − A + BC) = det(sI − A) · (1 + C (sI − A)⁻¹ B)
    tops = [
        (A - system[:n, k] * C).charpoly(s).as_expr() + (system[n, k] - 1) * poles
        for k in (n, n + 1)
    ]
    whole = [sympy.Poly(each, s, domain="QQ") for each in (*tops, poles)]
    common = whole[0].gcd(whole[1]).gcd(whole[2])
    if whole[0].is_zero or common.degree() == n:
        raise ModelError(f"{driven[0]} does not reach {output_name} through any state.")
    return Polynomials(*([float(c) for c in each.quo(common).all_coeffs()] for each in whole))


def _row(
    key: str, expression: Expression, signals: list[Expression], values: dict[str, float]
) -> list[Any]:
    """Return the exact coefficient of each signal, having refused whatever else there is."""
    varying = {*signals, Model.symbol("t")}

    def slopes(term: Expression) -> list[Expression] | None:
        term = differentiable(term, varying)
        found = [slope(term, signal) for signal in signals]
        is_linear = not any(part.free_symbols & varying for part in (*found, *jumps(term)))
        return found if is_linear and not term.has(Model.symbol("t")) else None

    def refuse(problem: str) -> NoReturn:
        raise ModelError(f"{key}: {problem}. Write the model in departures from a working point.")

    row = slopes(expression)
    if row is None:
        term = next((t for t in expression.as_ordered_terms() if slopes(t) is None), expression)
        refuse(f"the term {as_text(term)[:200]} is not linear with constant coefficients")
    numbers = [constant(each, values) for each in row]
    at_rest = constant(expression, values | {signal.name: 0.0 for signal in signals})
    if not all(map(math.isfinite, (*numbers, at_rest))):
        raise ModelError(f"{key} is not a finite number at the parameters' start values.")
    if at_rest:
        refuse(f"it has the constant term {at_rest:g}, and a plant must rest at zero")
    return [sympy.Rational(f"{number:.15g}") for number in numbers]

"""A linear model file as the transfer functions of a plant.

The arithmetic is exact, so that a state which the input does not move or the output does not show
cancels: with it in, no estimator could find the coefficients that were called the truth.
"""

import math
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, NoReturn

import sympy
from sympy import QQ
from sympy.polys.matrices import DomainMatrix

from digital import Model, ModelError
from digital.language.calculus import differentiable, jumps, slope
from digital.language.expressions import Expression, as_text
from digital.language.numeric import constant

DISTURBANCE = "e"
MOST_STATES = 30
_S = sympy.Symbol("s")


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
    rows = [_row(key, each, signals, values) for key, each in keyed.items()]
    if DISTURBANCE not in model.inputs:
        rows[-1][-1] = 1.0
    found = Polynomials(*least_order(rows))
    if not any(found.numerator) or len(found.denominator) == 1:
        raise ModelError(f"{driven[0]} does not reach {output_name} through any state.")
    return found


def least_order(rows: list[list[float]]) -> list[list[float]]:
    """Return each input's numerator, and then the denominator, of the system [[A, B], [C, D]].

    Its last row is that of its one output.
    """
    if not all(math.isfinite(number) for row in rows for number in row):
        raise ModelError("a coefficient is not a finite number.")
    exact = [[QQ(*Fraction(f"{number:.15g}").as_integer_ratio()) for number in row] for row in rows]
    system, n = DomainMatrix(exact, (len(rows), len(rows[0])), QQ), len(rows) - 1
    A, C = system[:n, :n], system[n:, :n]

    def characteristic(matrix: DomainMatrix) -> sympy.Poly:
        return sympy.Poly.from_list(matrix.charpoly(), _S, domain=QQ)

    poles = characteristic(A)
    # det(sI − A + BC) = det(sI − A) · (1 + C (sI − A)⁻¹ B)
    tops = [
        characteristic(A - system[:n, k : k + 1] * C) + poles.mul_ground(exact[n][k] - 1)
        for k in range(n, len(rows[0]))
    ]
    common = reduce(sympy.Poly.gcd, tops, poles)
    return [[float(c) for c in each.quo(common).all_coeffs()] for each in (*tops, poles)]


def linear_slopes(term: Expression, signals: list[Expression]) -> list[Expression] | None:
    """Return the coefficient of each signal, or None unless they are all constant."""
    varying = {*signals, Model.symbol("t")}
    term = differentiable(term, varying)
    found = [slope(term, signal) for signal in signals]
    is_linear = not any(part.free_symbols & varying for part in (*found, *jumps(term)))
    return found if is_linear and not term.has(Model.symbol("t")) else None


def _row(
    key: str, expression: Expression, signals: list[Expression], values: dict[str, float]
) -> list[float]:
    """Return the coefficient of each signal, having refused whatever else there is."""

    def refuse(problem: str) -> NoReturn:
        raise ModelError(f"{key}: {problem}. Write the model in departures from a working point.")

    row = linear_slopes(expression, signals)
    if row is None:
        terms = expression.as_ordered_terms()
        term = next((t for t in terms if linear_slopes(t, signals) is None), expression)
        refuse(f"the term {as_text(term)[:200]} is not linear with constant coefficients")
    numbers = [constant(each, values) for each in row]
    at_rest = constant(expression, values | {signal.name: 0.0 for signal in signals})
    if not all(map(math.isfinite, (*numbers, at_rest))):
        raise ModelError(f"{key} is not a finite number at the parameters' start values.")
    if at_rest:
        refuse(f"it has the constant term {at_rest:g}, and a plant must rest at zero")
    return numbers

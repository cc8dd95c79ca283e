"""The places in an equation where something brief can happen.

Sums and products of a few smooth signals make nothing narrow. That takes a function with a corner,
a jump, a pole or a scale of its own, and happens where some *distance* in it comes near zero.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import sympy

from digital.language import calculus
from digital.language.expressions import EXPONENTIALS, Expression

_SCALED = (*EXPONENTIALS, sympy.tanh, sympy.erf, sympy.atan, sympy.sinh, sympy.cosh)
_STEEP = 8  # a higher power is as narrow as an exponential


class Feature(NamedTuple):
    """What happens as `distance` nears zero.

    A "corner" is at zero itself, a "pole" is felt at every size of the distance, and a "slope"
    where it is about 1. A "phase" is the argument of a sine within another feature's distance.
    """

    distance: Expression
    kind: Literal["corner", "pole", "slope", "phase"]


def features(expressions: Iterable[Expression]) -> list[Feature]:
    """Return the features of expressions in the functions of `calculus`, each once."""
    found: dict[Feature, None] = {}
    seen: set[tuple[Expression, bool]] = set()
    waiting = [(each, False) for each in expressions]
    while waiting:
        node, nested = entry = waiting.pop()
        if entry in seen or not node.args:
            continue
        seen.add(entry)
        own = _own_features(node)
        if nested and node.func in (sympy.sin, sympy.cos):
            found[Feature(node.args[0], "phase")] = None
        found |= dict.fromkeys(own)
        waiting += [(part, nested or bool(own)) for part in node.args]
    return list(found)


def _own_features(node: Expression) -> list[Feature]:
    kind, first = node.func, node.args[0]
    if kind in (calculus.step, calculus.sign, calculus.size):
        return [Feature(first, "corner")]
    if kind in (calculus.larger, calculus.smaller):
        return [Feature(first - node.args[1], "corner")]
    if kind in _SCALED:
        return [Feature(first, "slope")]
    if kind in (sympy.log, sympy.atan2):
        return [Feature(each, "pole") for each in node.args]
    if kind in (sympy.asin, sympy.acos):
        return [Feature(1 - first * first, "pole")]
    if kind is sympy.tan:
        return [Feature(sympy.cos(first, evaluate=False), "pole"), Feature(first, "phase")]
    if kind not in (sympy.Pow, calculus.power):
        return []
    exponent = node.args[1]
    own = [] if exponent.is_Integer and exponent > 0 else [Feature(first, "pole")]
    if not (exponent.is_Number and abs(exponent) <= _STEEP):
        own.append(Feature(exponent * calculus.log_size(first), "slope"))
    return own

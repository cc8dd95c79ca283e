"""Find the narrow pulses that one function generator should form as a whole.

A pulse that takes a thousandth of the range of t takes a millionth of that of t², and less still of
an exponential's. Formed step by step, it would be lost in the scales of those steps.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import sympy

from digital.checks import FloatArray
from digital.language.expressions import Expression, symbol
from digital.language.shapes import Shapes
from hybrid.compiler.segments import is_brief

if TYPE_CHECKING:
    from hybrid.compiler.terms import Terms

ARGUMENT = symbol("the argument")
_JUMPS = (sympy.Heaviside, sympy.sign)
_EXACT = (sympy.Add, sympy.Mul, sympy.sin, sympy.cos, *_JUMPS)
_PERIODIC = (sympy.sin, sympy.cos, sympy.tan)
_LARGEST = 300  # operations in a pulse
_BINS, _NARROW = 1000, 20  # a pulse takes no more than these of so many parts of its signal's range
_LOST = 1e4  # a step's peak, over its size during the pulse


def carrier(terms: Terms, expression: Expression) -> Expression | None:
    """Return the signal that `expression` is a narrow pulse of, if it should be formed whole."""
    course = terms.course(expression)
    if terms.smooth or not is_brief(course, terms.dwell) or Shapes()(expression).terms > _LARGEST:
        return None
    during = np.abs(course) > 0.01 * np.abs(course).max()
    times = terms.course(symbol("t"))
    if times[during].min() - times.min() < terms.dwell[during].sum() * np.ptp(times):
        return None  # it is how the run begins
    varying = [each for each in sympy.preorder_traversal(expression) if not terms.is_constant(each)]
    jumps = expression.atoms(*_JUMPS)
    rest = expression.xreplace({jump: symbol(f"jump {n}") for n, jump in enumerate(jumps)})
    curved = [each for each in varying if each.args and each.func not in _EXACT and rest.has(each)]
    if jumps:  # a comparator makes those more sharply
        sizes = (np.abs(terms.course(each)) for each in curved)
        curved = [each for each in sizes if not each.max() < _LOST * each[during].max()]
    found = _innermost(terms, expression, varying[1:]) if curved else None
    if found is None or not np.ptp(signal := terms.course(found)):
        return None
    places = (_BINS * (signal[during] - signal.min()) / np.ptp(signal)).astype(int)
    return found if len(np.unique(places)) <= _NARROW else None


def joined(terms: Terms, factors: list[Expression]) -> list[Expression]:
    """Return the factors of a product, with those in t as one if together they are a pulse."""
    time = symbol("t")
    timed = [each for each in factors if all(map(terms.is_constant, each.free_symbols - {time}))]
    if not 1 < len(timed) < len(factors) or carrier(terms, sympy.Mul(*timed)) is None:
        return factors
    return [sympy.Mul(*timed), *(each for each in factors if each not in timed)]


def with_argument(expression: Expression, argument: Expression) -> Expression:
    """Return `expression` with `ARGUMENT` in place of `argument`, and nothing simplified."""
    if expression == argument or not expression.has(*argument.free_symbols):
        return ARGUMENT if expression == argument else expression
    parts = tuple(with_argument(part, argument) for part in expression.args)
    return expression if parts == expression.args else expression.func(*parts, evaluate=False)


def sampled_closely(
    x: FloatArray,
    curve: Callable[[FloatArray], FloatArray],
    course: FloatArray,
    centre: float,
    scale: float,
) -> FloatArray:
    """Add to `x` the signal's values, more where the curve moves, and many around `centre`."""
    visited = np.unique(course)
    changes = np.abs(np.diff(curve(visited)))
    moving = np.flatnonzero(changes > 1e-6 * changes.max(initial=0))
    parts = np.linspace(0, 1, np.clip(20_000 // max(len(moving), 1), 2, 200))
    between = visited[moving, None] + np.diff(visited)[moving, None] * parts
    near = scale * np.geomspace(1e-8, 0.1, 1000)
    added = np.concatenate([between.ravel(), centre - near, centre + near])
    added = added[(x[0] < added) & (added < x[-1])]
    return np.asarray(np.unique(np.round(np.append(x, added) / scale, 11).clip(-1, 1)) * scale)


def _innermost(terms: Terms, expression: Expression, parts: list[Expression]) -> Expression | None:
    """Return the last part that holds all the signals, or a wave that does: it repeats a pulse."""
    found = None
    for part in dict.fromkeys(parts):
        left = with_argument(expression, part).free_symbols - {ARGUMENT}
        if all(map(terms.is_constant, left)):
            found = part
            if part.func in _PERIODIC:
                break
    return found

"""The terms that take diodes and switches: limits, steps, and any function of one signal."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import sympy

from analog.synthesis.weights import inverse, round_scale
from digital.checks import FloatArray
from digital.language.expressions import Expression, as_text, number
from digital.language.numeric import function_of
from hybrid.compiler import pulses
from hybrid.compiler.board import Linear, formula, plus, times
from hybrid.compiler.pieces import fit_pieces, smooth_generator
from hybrid.compiler.segments import fit_segments, is_brief

if TYPE_CHECKING:
    from hybrid.compiler.terms import Terms

MOST_SEGMENTS, MOST_IDEAL_SEGMENTS = 100, 300
_MOST_CROSSINGS = 5000  # of break points in a run, each of which stops the stepper
_FINEST = 2e-6
_WORST_ERROR = 0.02
_ONE = sympy.S.One


def form(terms: Terms, expression: Expression) -> Linear:
    """Return the sum of signals for a function that integrators and multipliers do not give."""
    first = expression.args[0]
    if expression.func in (sympy.Min, sympy.Max):
        return _extreme(terms, expression)
    if expression.func is sympy.Heaviside:
        return _step(terms, first, formula(expression), at_zero=True)
    if expression.func is sympy.sign:
        rising = _step(terms, first, formula(first > 0), at_zero=False)
        falling = _step(terms, -first, formula(first < 0), at_zero=False)
        return plus(rising, times(falling, -1))
    if expression.func is sympy.Abs:
        size, signal = terms.signal(first)
        board, name = terms.board, f"|{signal.name.removeprefix('-')}|"
        made = board.patch.function_generator(
            board.name(name), [(-1, 1), (0, 0), (1, 1)], signal, scale=signal.scale
        )
        return {board.note(made, np.abs(board.courses[signal])): sympy.Abs(size)}
    varying = [argument for argument in expression.args if not terms.is_constant(argument)]
    if len(varying) == 1:
        return generated(terms, expression, varying[0])
    if expression.is_Pow and terms.course(first).min() > 0:
        logarithm = sympy.log(first, evaluate=False)
        return terms.sum(sympy.exp(expression.exp * logarithm, evaluate=False))
    advice = "its base is not always positive" if expression.is_Pow else "try atan of a quotient"
    return terms.refuse(
        expression, f"it is a function of two signals, and a generator takes one; {advice}"
    )


def _extreme(terms: Terms, expression: Expression) -> Linear:
    """Use max(a, b) = b + max(a − b, 0), so that a limiter does the choosing."""
    board, is_max = terms.board, expression.func is sympy.Max
    first, *rest = sorted(expression.args, key=terms.is_constant)
    other = rest[0] if len(rest) == 1 else expression.func(*rest, evaluate=False)
    is_fixed = terms.is_constant(other)
    slope, signal, offset = terms.line(first if is_fixed else first - other)
    bound = board.value(other) if is_fixed else 0.0
    if not slope:
        limited = {board.one: number(max(offset, bound) if is_max else min(offset, bound))}
    else:
        corner = (bound - offset) / slope
        edge, is_floor = min(max(corner / signal.scale, -1.0), 1.0), is_max == (slope > 0)
        if edge == (1 if is_floor else -1):  # the signal never comes out of the limit
            limited = {board.one: number(bound)}
        else:
            low, high = (edge, 1) if is_floor else (-1, edge)
            name = f"{'max' if is_floor else 'min'}({signal.name}, {corner + 0.0:.5g})"
            limiter = board.patch.limiter(board.name(name), low, high, signal)
            course = np.clip(board.courses[signal], low * signal.scale, high * signal.scale)
            limited = {board.note(limiter, course): number(slope)}
            limited |= {board.one: number(offset)} if offset else {}
    return limited if is_fixed else plus(terms.sum(other), limited)


def _step(terms: Terms, argument: Expression, name: str, *, at_zero: bool) -> Linear:
    """Return 1 while `argument` is positive, and `at_zero` when it is zero, from a switch."""
    board, patch = terms.board, terms.board.patch
    slope, signal, offset = terms.line(argument)
    if not slope:
        return {board.one: number(float(np.heaviside(offset, at_zero)))}
    # A comparator is high only above its threshold, so a step that is 1 at zero is its opposite.
    sense = -1 if (slope > 0) == at_zero else 1
    threshold = -offset / slope
    label = board.name(f"{signal.name} {'>' if sense > 0 else '<'} {threshold + 0.0:.5g}?")
    source = signal if sense > 0 else inverse(patch, signal)
    test = patch.comparator(label, source, threshold=sense * threshold / signal.scale + 0.0)
    high, low = (None, board.one) if at_zero else (board.one, None)
    switch = patch.switch(board.name(name), test, high, low)
    return {board.note(switch, np.heaviside(terms.course(argument), at_zero)): _ONE}


def generated(terms: Terms, expression: Expression, argument: Expression) -> Linear:
    """Return a function generator for `expression`, whose signals are all within `argument`."""
    board = terms.board
    if expression.is_Pow and argument == expression.base and board.value(expression.exp) % 1:
        terms.check_not_negative(expression)
    slope, signal, offset = terms.line(argument)
    apply = function_of(pulses.with_argument(expression, argument), board.parameters)

    def curve(x: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            return np.asarray(apply({pulses.ARGUMENT.name: slope * x + offset}))

    if not slope:
        return {board.one: number(float(curve(np.zeros(1))[0]))}
    x = _domain(curve, board.courses[signal], signal.scale, board.headroom)
    y = curve(x)
    brief = is_brief(terms.course(expression), terms.dwell)
    if brief or np.abs(np.diff(y)).max(initial=0) > _WORST_ERROR * np.abs(y).max():
        x = pulses.sampled_closely(x, curve, board.courses[signal], -offset / slope, signal.scale)
        y = curve(x)
    peak = float(np.abs(y).max()) or 1.0
    if terms.smooth and peak < np.inf:
        pieces = fit_pieces(curve, x[0], x[-1], max(terms.tolerance, _FINEST) * peak)
        if max(piece.error for piece in pieces) <= _WORST_ERROR * peak:
            made = smooth_generator(board.name(formula(expression)), pieces, signal, peak)
            added = board.patch._add(made.connect(signal), made.scale)
            return {board.note(added, terms.course(expression)): _ONE}
    most = MOST_SEGMENTS if terms.tolerance else _ideal_segments(board.courses[signal])
    tolerance = max(terms.tolerance, _FINEST) * peak
    nearest = np.searchsorted((x[1:] + x[:-1]) / 2, board.courses[signal])
    dwell = np.bincount(nearest, terms.dwell, len(x)).astype(np.float64)
    lines = fit_segments(x, y, tolerance, most, dwell) if peak < np.inf else None
    if lines is None or lines.error > _WORST_ERROR * peak:
        course = terms.course(argument)
        terms.refuse(
            expression,
            f"{as_text(argument)} goes from {course.min():.4g} to {course.max():.4g}, over which "
            f"the {most} segments of a function generator cannot follow it. Shorten the "
            "run, or make the function a state with a rate of its own",
        )
    scale = round_scale(float(np.abs(lines.y).max()))
    points = zip((lines.x / signal.scale).tolist(), (lines.y / scale).tolist(), strict=True)
    name = board.name(formula(expression))
    generator = board.patch.function_generator(name, points, signal, scale=scale)
    error = max(lines.error / peak, lines.summed)
    terms.generators.append((formula(expression), len(lines.x) - 1, error))
    return {board.note(generator, terms.course(expression)): _ONE}


def _ideal_segments(course: FloatArray) -> int:
    """Return as many segments as a signal with this course can cross in reasonable time."""
    sweeps = float(np.abs(np.diff(course)).sum() / (np.ptp(course) or 1.0))
    return min(max(int(_MOST_CROSSINGS / max(sweeps, 1)), MOST_SEGMENTS), MOST_IDEAL_SEGMENTS)


def _domain(
    curve: Callable[[FloatArray], FloatArray], course: FloatArray, scale: float, headroom: float
) -> FloatArray:
    """Return points over the signal's range, and as far beyond it as the curve stays tame."""
    low, high = float(course.min()), float(course.max())
    margin = max(high - low, 0.05 * scale) * (headroom - 1) / 2
    tame = 2 * headroom * (np.abs(curve(np.linspace(low, high, 200))).max() or np.inf)

    def widened(end: float, reach: float) -> float:
        for _ in range(12):
            if (np.abs(curve(end + reach * np.linspace(0, 1, 20))) <= tame).all():
                return min(max(end + reach, -scale), scale)
            reach /= 4
        return end

    low, high = widened(low, -margin), widened(high, margin)
    visited = np.quantile(course, np.linspace(0, 1, 500))  # the signal may dwell in a steep part
    x = np.concatenate([np.linspace(low, high, 4001), visited])
    x = np.unique(np.round(x / scale, 9).clip(low / scale, high / scale)) * scale
    return np.unique(np.append(x, 0.0)) if low < 0 < high else x

"""An expression as components: sums, products, powers, and the functions of time."""

from functools import reduce
from typing import NoReturn

import numpy as np
import sympy

from analog import Signal
from digital import Model, ModelError
from digital.checks import FloatArray
from digital.language.expressions import EXPONENTIALS, Expression, as_text, number
from digital.language.numeric import function_of, is_constant
from hybrid.compiler import nonlinear, pulses
from hybrid.compiler.board import Board, Linear, formula, plus, times
from hybrid.compiler.problem import Problem
from hybrid.compiler.segments import dwell_times

_HIGHEST_POWER = 16  # by multipliers; a higher one goes to a function generator
_ONE = sympy.S.One


class Terms:
    """Patches expressions. Each is formed once, however often it occurs.

    Attributes:
        tolerance: The error that a function generator should keep within, as part of its range;
            0 on ideal hardware.
        generators: Each function generator's formula, number of segments and error.
        dwell: The share of the run that each instant of a course stands for.
    """

    #: Whether function generators are made of a few curved pieces, and not of many straight ones.
    smooth = False

    def __init__(
        self, problem: Problem, exact: dict[str, FloatArray], board: Board, tolerance: float
    ) -> None:
        self.problem, self.board, self.tolerance = problem, board, tolerance
        self.generators: list[tuple[str, int, float]] = []
        self._exact, self._key, self.dwell = exact, "", dwell_times(exact["t"])
        self._formed: dict[Expression, Linear] = {}
        self._roots: dict[Expression, tuple[Expression, Signal]] = {}

    def define(self, name: str, signal: Signal) -> None:
        """Say which signal carries a state or an input."""
        self._formed[Model.symbol(name)] = {signal: _ONE}

    def entry(self, key: str, expression: Expression) -> Linear:
        """Return the sum of signals for the model's entry `key`."""
        self._key = key
        return self.sum(expression)

    def sum(self, expression: Expression) -> Linear:
        """Return `expression` as a sum of signals, which no summer has yet added up."""
        if expression not in self._formed:
            course = self.course(expression)
            if not (finite := np.isfinite(course)).all():
                for argument in expression.args:
                    self.sum(argument)  # the innermost cause is the one to name
                time = self._exact["t"][~finite].min()
                self.refuse(expression, f"it is not a finite number at t = {time:.6g}")
            self._formed[expression] = self._form(expression)
        return self._formed[expression]

    def signal(self, expression: Expression) -> tuple[Expression, Signal]:
        """Return a coefficient and one signal whose product is `expression`."""
        terms = self.sum(expression)
        if len(terms) == 1:
            [(signal, coefficient)] = terms.items()
            return coefficient, signal
        sign, summer = self.board.summer(formula(expression), terms, either_sign=True)
        return sympy.Integer(sign), summer

    def line(self, expression: Expression) -> tuple[float, Signal, float]:
        """Return a, a signal and b such that `expression` is a · signal + b."""
        board, terms = self.board, dict(self.sum(expression))
        offset = board.value(terms.pop(board.one, sympy.S.Zero))
        if len(terms) > 1:
            coefficient, signal = self.signal(expression)
            return board.value(coefficient), signal, 0.0
        signal, coefficient = next(iter(terms.items()), (board.one, sympy.S.Zero))
        return board.value(coefficient), signal, offset

    def course(self, expression: Expression) -> FloatArray:
        """Return the exact values of `expression` along the solution."""
        with np.errstate(all="ignore"):
            values = function_of(expression, self.problem.parameters)(self._exact)
        return np.broadcast_to(values, self._exact["t"].shape)

    def is_constant(self, expression: Expression) -> bool:
        """Tell whether `expression` needs no signal."""
        return is_constant(expression, self.problem.parameters)

    def refuse(self, expression: Expression, reason: str) -> NoReturn:
        """Name a term that cannot be patched."""
        raise ModelError(f"{self._key}: the console cannot form {as_text(expression)}: {reason}.")

    def _form(self, expression: Expression) -> Linear:
        if self.is_constant(expression):
            return {self.board.one: expression}
        if expression.is_Symbol:
            return self._ramp()
        scaled = expression.is_Mul and any(map(self.is_constant, expression.args))
        if not scaled and (carrier := pulses.carrier(self, expression)) is not None:
            return nonlinear.generated(self, expression, carrier)
        if expression.is_Add:
            return plus(*map(self.sum, expression.as_ordered_terms()))
        if expression.is_Mul or self._half_steps(expression):
            return self._product(expression)
        if expression.func in (sympy.sin, sympy.cos, *EXPONENTIALS):
            slope = self.problem.slope_in_time(expression.args[0])
            if slope is not None:
                return self._solution_in_time(expression, slope)
        return nonlinear.form(self, expression)

    def _half_steps(self, factor: Expression) -> int:
        """Return twice the exponent of a power that multipliers and a root can form, or else 0."""
        if not (factor.is_Pow and self.is_constant(factor.exp)):
            return 0
        doubled = 2 * self.board.value(factor.exp)
        return int(doubled) if doubled.is_integer() and abs(doubled) <= 2 * _HIGHEST_POWER else 0

    def _product(self, expression: Expression) -> Linear:
        board, factors = self.board, expression.as_ordered_factors()
        coefficient = sympy.Mul(*filter(self.is_constant, factors))
        factors = [factor for factor in factors if not self.is_constant(factor)]
        if len(factors) == 1 and expression.is_Mul:
            return times(self.sum(factors[0]), coefficient)
        if coefficient != 1 and pulses.carrier(self, sympy.Mul(*factors)) is not None:
            return times(self.sum(sympy.Mul(*factors)), coefficient)
        above, below = [board.one], [board.one]
        for factor in self._grouped(pulses.joined(self, factors)):
            steps = self._half_steps(factor)
            base, steps = (factor.base, steps) if steps else (factor, 2)
            whole, half = divmod(abs(steps), 2)
            powers = [(*self._root(base), 1)] if half else []
            powers += [(*self.signal(base), whole)] if whole else []
            for size, signal, power in powers:
                course = board.courses[signal]
                if steps < 0 and course.min() <= 0 <= course.max():
                    self.refuse(expression, f"its divisor {as_text(base)} passes through zero")
                coefficient *= size ** (power if steps > 0 else -power)
                (above if steps > 0 else below).append(board.power(signal, power))
        top, bottom = reduce(board.product, above), reduce(board.product, below)
        return {top if bottom is board.one else board.quotient(top, bottom): coefficient}

    def _grouped(self, factors: list[Expression]) -> list[Expression]:
        """Join the factors that make up one of the model's terms, so that it is formed once."""
        for term in reversed(list(self.problem.model.terms.values())):
            own = [each for each in term.as_ordered_factors() if not self.is_constant(each)]
            left = dict(each.as_base_exp() for each in factors)
            shares = [left.get(base, 0) / power for base, power in (f.as_base_exp() for f in own)]
            if len(own) > 1 and all(share.is_Number and share >= 1 for share in shares):
                rest = sympy.Mul(*factors) / sympy.Mul(*own)
                if not self.is_constant(rest):
                    return [sympy.Mul(*own), *self._grouped(rest.as_ordered_factors())]
        return factors

    def _root(self, base: Expression) -> tuple[Expression, Signal]:
        board, root = self.board, sympy.Pow(base, sympy.S.Half, evaluate=False)
        if root not in self._roots:
            self.check_not_negative(root)
            size, source = _ONE, None
            if len(terms := self.sum(base)) == 1:
                [(source, size)] = terms.items()
            if source is None or board.value(size) < 0:
                size, source = board.summer(formula(base), terms)
            is_whole = source.name.isidentifier() or source.kind == "summer"
            name = board.name(f"√{source.name}" if is_whole else f"√({source.name})")
            made = board.patch.square_root(name, source, scale=source.scale**0.5)
            course = np.maximum(board.courses[source], 0) ** 0.5
            self._roots[root] = sympy.sqrt(size), board.note(made, course)
        return self._roots[root]

    def check_not_negative(self, power: Expression) -> None:
        """Refuse a fractional power whose base goes below zero by more than the solver's error."""
        course = self.course(power.base)
        if (negative := course < -1e-6 * np.abs(course).max()).any():
            time = self._exact["t"][negative].min()
            self.refuse(power, f"{as_text(power.base)} is negative from t = {time:.6g}")

    def _ramp(self) -> Linear:
        board, start = self.board, self.problem.start
        name = formula(Model.symbol("t") - number(start))
        ramp = board.integrator(name, self._exact["t"] - start)
        board.rates[ramp] = {board.one: _ONE}
        return {ramp: _ONE, board.one: number(start)} if start else {ramp: _ONE}

    def _solution_in_time(self, expression: Expression, slope: Expression) -> Linear:
        """Get an exponential from one integrator, and a sine and its cosine from two."""
        board = self.board
        if expression.func in EXPONENTIALS:
            growth = board.integrator(formula(expression), self.course(expression))
            board.rates[growth] = {growth: slope}
            return {growth: _ONE}
        pair = [wave(expression.args[0], evaluate=False) for wave in (sympy.sin, sympy.cos)]
        sine, cosine = (board.integrator(formula(wave), self.course(wave), 1.0) for wave in pair)
        board.rates |= {sine: {cosine: slope}, cosine: {sine: -slope}}
        self._formed |= {pair[0]: {sine: _ONE}, pair[1]: {cosine: _ONE}}
        return {sine if expression.func is sympy.sin else cosine: _ONE}

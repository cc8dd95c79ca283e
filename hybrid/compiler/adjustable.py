"""Equations whose parameters a program changes as they run, through DACs.

A coefficient is whatever multiplies a signal, such as k/m. The 640 works it out, and sets it on a
multiplying DAC, or on a plain DAC that feeds several multipliers.
"""

import copy
from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np
import sympy

from analog import Signal
from analog.components.amplifiers import Amplifier
from analog.components.linkage import Dac
from digital import Model
from digital.checks import FloatArray
from digital.language.expressions import Expression, symbol
from digital.language.numeric import function_of
from hybrid.compiler.board import Board, Linear, formula, plus
from hybrid.compiler.problem import Problem
from hybrid.compiler.rows import rows_of
from hybrid.compiler.terms import Terms

_FAINT = 0.03  # of the machine's range
_ROOM = 1.5  # a coefficient's DAC holds it with any one of its parameters so many times off


class AdjustableBoard(Board):
    """A board on which some parameters vary.

    Attributes:
        varying: The course of each such parameter, and how far it may stray from that.
        dacs: The coefficient that each DAC carries, as a fraction of its range.
        uses: How many signals each coefficient multiplies.
        pots: The coefficient of each pot that was set from the equations.
    """

    def __init__(
        self,
        parameters: Mapping[str, float],
        instants: int,
        headroom: float,
        multiplying: Collection[Expression],
    ) -> None:
        """Take the coefficients that get a multiplying DAC for each use."""
        super().__init__(dict(parameters), instants, headroom)
        self.varying: dict[str, tuple[FloatArray, float]] = {}
        self.dacs: dict[str, Expression] = {}
        self.uses: Counter[Expression] = Counter()
        self.pots: dict[str, Expression] = {}
        self._multiplying = multiplying
        self._scaled: dict[tuple[Expression, Signal], Signal] = {}
        self._plain: dict[Expression, Signal] = {}

    def vary(self, name: str, course: FloatArray, size: float = 0.0) -> Expression:
        """Return the symbol of a parameter that varies. One with a `size` may change its sign."""
        self.varying[name], self.parameters[name] = (course, size), float(course[0])
        return symbol(name)

    def varies(self, coefficient: Expression) -> bool:
        """Tell whether a program sets this coefficient."""
        return any(each.name in self.varying for each in coefficient.free_symbols)

    def realised(self, terms: Linear) -> Linear:
        """Return the same sum, with every coefficient that varies taken into its signal."""
        parts = []
        for signal, coefficient in terms.items():
            if self.varies(coefficient):
                fixed, coefficient = self._split(coefficient)
                parts.append({self._times(coefficient, signal): fixed})
            elif coefficient != 0:
                parts.append({signal: coefficient})
        return plus(*parts) or {self.one: sympy.S.Zero}

    def summer(self, name: str, terms: Linear, *, either_sign: bool = False) -> tuple[int, Signal]:
        """Add a summer, whose coefficients may vary."""
        return super().summer(name, self.realised(terms), either_sign=either_sign)

    def product(self, x: Signal, y: Signal, name: str = "") -> Signal:
        """Return x · y. A faint factor is amplified, or the multiplier's offset would drown it."""
        if self.one in (x, y):
            return super().product(x, y)
        return super().product(self._filling(x), self._filling(y), name)

    def feed(self, amplifier: Amplifier, terms: Linear, scale: float) -> None:
        """Wire each term to the amplifier, and remember what its pot stands for."""
        for signal, coefficient in terms.items():
            name = self.pot_name(coefficient)
            super().feed(amplifier, {signal: coefficient}, scale)
            if name in self.patch:
                self.pots[name] = coefficient

    def exact(self, expression: Expression, signals: Mapping[str, FloatArray]) -> FloatArray:
        """Return the values of an expression along the courses of the signals and parameters."""
        fixed = {name: value for name, value in self.parameters.items() if name not in self.varying}
        courses = {name: course for name, (course, _) in self.varying.items()}
        with np.errstate(all="ignore"):
            values = function_of(expression, fixed)(courses | dict(signals))
        return np.broadcast_to(values, self.courses[self.one].shape)

    def _filling(self, signal: Signal) -> Signal:
        if not 0 < np.abs(self.courses[signal]).max() < _FAINT * signal.scale:
            return signal
        return super().summer(signal.name, {signal: sympy.S.One})[1]

    def _split(self, coefficient: Expression) -> tuple[Expression, Expression]:
        """Take out fixed factors and the sign, so that k and −2k come from one DAC."""
        free = [each for each in coefficient.free_symbols if each.name in self.varying]
        fixed, rest = sympy.factor_terms(coefficient).as_independent(*free, as_Add=False)
        return (-fixed, -rest) if rest.could_extract_minus_sign() else (fixed, rest)

    def _times(self, coefficient: Expression, signal: Signal) -> Signal:
        if (key := (coefficient, signal)) in self._scaled:
            return self._scaled[key]
        self.uses[coefficient] += 1
        course, label = self.exact(coefficient, {}), formula(coefficient)
        if coefficient in self._multiplying and signal is not self.one:
            scale, signal = self._range(coefficient), self._filling(signal)
            sign = "-" * signal.name.startswith("-")
            name = self.name(f"{sign}{label}·{signal.name.removeprefix('-')}")
            dac: Dac = self.patch.multiplying_dac(name, signal, scale=scale * signal.scale)
            dac.initial = float(course[-1]) / scale
            self.dacs[name] = coefficient / scale
            made: Signal = self.note(dac, course * self.courses[signal])
        else:
            if coefficient not in self._plain:
                dac = self.patch.dac(self.name(label), scale=self._range(coefficient))
                dac.initial = float(course[-1]) / dac.scale
                self.dacs[dac.name] = coefficient / dac.scale
                self._plain[coefficient] = self.note(dac, course)
            made = self.product(self._plain[coefficient], signal)
        self._scaled[key] = made
        return made

    def _range(self, coefficient: Expression) -> float:
        trials = [self.exact(coefficient, {})]
        for name in (each.name for each in coefficient.free_symbols if each.name in self.varying):
            course, size = self.varying[name]
            moved = (course + size, course - size) if size else (course * _ROOM, course / _ROOM)
            trials += [self.exact(coefficient, {name: each}) for each in moved]
        sizes = np.abs(trials)
        peak = float(sizes[np.isfinite(sizes)].max(initial=0))
        # A steep function of a parameter would leave the DAC no digits for the usual values.
        usual = float(sizes[0].max())
        return self.scale_for(_ROOM * min(peak, 4 * usual or peak) / self.headroom)


class AdjustableTerms(Terms):
    """Patches expressions on an adjustable board, with smooth function generators."""

    board: AdjustableBoard
    smooth = True
    #: Whether (a·x + b·y)/m takes DACs for a, b and 1/m, and not for a/m and b/m.
    factored = False

    def __init__(self, model: Model, times: FloatArray, board: AdjustableBoard) -> None:
        """Take the instants of the board's courses. The caller defines each signal with `let`."""
        self._terms, model = model.terms, copy.copy(model)
        problem = Problem(
            model, board.parameters, {}, {}, {}, {}, rows_of(model, None).run, times.max(), {}, []
        )
        super().__init__(problem, {"t": times}, board, tolerance=0.0)

    def rename(self, renamed: Mapping[Expression, Expression]) -> None:
        """Say what stands for the model's symbols from here on, so that its terms are known."""
        self.problem.model.terms = {name: x.xreplace(renamed) for name, x in self._terms.items()}

    def let(self, name: str, terms: Linear, course: FloatArray) -> Expression:
        """Return a symbol that stands for this sum."""
        self._formed[symbol(name)], self._exact[name] = terms, course
        return symbol(name)

    def course(self, expression: Expression) -> FloatArray:
        """Return the exact values of `expression`, as the parameters vary."""
        return self.board.exact(expression, self._exact)

    def line(self, expression: Expression) -> tuple[float, Signal, float]:
        """Return a, a signal and b, of which only the signal may hold what varies."""
        self._formed[expression] = self.board.realised(self.sum(expression))
        return super().line(expression)

    def _half_steps(self, factor: Expression) -> int:
        return 0 if factor.is_Pow and self.board.varies(factor.exp) else super()._half_steps(factor)

    def _form(self, expression: Expression) -> Linear:
        """Make a signal of a limit or an exponent that varies, where it would be a setting."""
        is_set = expression.func in (sympy.Min, sympy.Max, sympy.Pow, sympy.atan2)
        if is_set and not self.is_constant(expression):
            arguments = tuple(map(self._as_signal, expression.args))
            if arguments != expression.args:
                return self.sum(expression.func(*arguments, evaluate=False))
        if self.factored and expression.is_Mul and not self.is_constant(expression):
            coefficient = sympy.Mul(*filter(self.is_constant, expression.args))
            if self.board.varies(coefficient) and (rest := expression / coefficient).is_Add:
                size, signal = self.signal(rest)
                return {signal: size * coefficient}
        return super()._form(expression)

    def _as_signal(self, argument: Expression) -> Expression:
        board = self.board
        if not (self.is_constant(argument) and board.varies(argument)):
            return argument
        terms = board.realised({board.one: argument})
        return self.let(f"[{formula(argument)}]", terms, self.course(argument))


def on_multiplying_dacs(
    uses: Mapping[Expression, int], spare_dacs: float, lacking_multipliers: float
) -> set[Expression]:
    """Choose the coefficients that get a DAC for each use, given a patch in which none has.

    One that is used once costs nothing more. Others follow while multipliers are short.
    """
    chosen = set()
    for coefficient, count in sorted(uses.items(), key=lambda each: each[1]):
        if count == 1 or (lacking_multipliers > 0 and count - 1 <= spare_dacs):
            chosen.add(coefficient)
            spare_dacs, lacking_multipliers = spare_dacs - (count - 1), lacking_multipliers - count
    return chosen

"""A patch in the making, whose every signal has a formula for a name and a known course."""

import re
from itertools import count
from typing import TypeAlias, TypeVar

import numpy as np
import sympy

from analog import Patch, Signal
from analog.components.amplifiers import Amplifier, Integrator, Inverter
from analog.synthesis.weights import free_name, round_scale, wire
from digital.checks import FloatArray
from digital.language.expressions import Expression, as_text
from digital.language.numeric import constant

#: Σ coefficient · signal, in problem units. The coefficients are expressions in the parameters.
Linear: TypeAlias = dict[Signal, Expression]
Added = TypeVar("Added", bound=Signal)

_LONGEST_POT_NAME, _LONGEST_NAME = 14, 20
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def formula(expression: Expression) -> str:
    """Return `expression` as the name of a signal. A minus before that name negates it all."""
    text = as_text(expression).replace("*", "·").replace(" - ", " − ")
    text = re.sub(r"\^([2-9])(?![\d.])", lambda found: found[1].translate(_RAISED), text)
    text = re.sub(r"(?<![\w.])\d+\.\d+(?![\de])", lambda found: f"{float(found[0]):.5g}", text)
    return f"({text})" if expression.is_Add or text.startswith("-") else text


def times(terms: Linear, factor: Expression) -> Linear:
    """Return a sum multiplied by a coefficient."""
    return {signal: coefficient * factor for signal, coefficient in terms.items()}


def plus(*sums: Linear) -> Linear:
    """Return the sum of sums."""
    total: Linear = {}
    for terms in sums:
        for signal, coefficient in terms.items():
            total[signal] = total.get(signal, sympy.S.Zero) + coefficient
    return total


class Board:
    """Adds the linear components and the multipliers, each scaled by the course that it will take.

    Attributes:
        one: The reference, which stands for the number 1 in a sum.
        courses: The exact problem values of each signal, all at the same instants.
        rates: What each integrator is to be fed, once the time scale is known.
        glossary: The formula behind each short name that stands for a long one.
    """

    def __init__(self, parameters: dict[str, float], instants: int, headroom: float) -> None:
        self.patch, self.parameters, self.headroom = Patch(), parameters, headroom
        self.one = self.patch.reference()
        self.courses: dict[Signal, FloatArray] = {self.one: np.ones(instants)}
        self.rates: dict[Integrator, Linear] = {}
        self.glossary: dict[str, str] = {}
        self._sums: dict[frozenset[tuple[Signal, Expression]], Signal] = {}
        self._products: dict[frozenset[Signal], Signal] = {}
        self._quotients: dict[tuple[Signal, Signal], Signal] = {}

    def value(self, coefficient: Expression) -> float:
        """Return a coefficient as a number."""
        return constant(coefficient, self.parameters)

    def course(self, terms: Linear) -> FloatArray:
        """Return the exact values of a sum."""
        return np.asarray(sum(self.value(c) * self.courses[signal] for signal, c in terms.items()))

    def weights(self, terms: Linear, scale: float) -> dict[Signal, float]:
        """Return the gain of each term into an amplifier of this scale, without rounding's dust."""
        return {s: float(f"{self.value(c) * s.scale / scale:.13g}") for s, c in terms.items()}

    def scale_for(self, course: FloatArray | float) -> float:
        """Return a round scale that holds these values with room to spare."""
        return round_scale(self.headroom * float(np.abs(course).max()))

    def name(self, wanted: str) -> str:
        """Return a name that no component has yet, and that is short enough for a diagram."""
        bare = wanted.removeprefix("-")
        if len(bare) <= _LONGEST_NAME or bare.lstrip("∫").isidentifier():
            return free_name(self.patch, wanted)
        short = next(f"f{n}" for n in count(1) if not self._is_taken(f"f{n}"))
        self.glossary[short] = bare
        return wanted.removesuffix(bare) + short

    def pot_name(self, coefficient: Expression = sympy.S.One) -> str:
        """Return a name for a pot: the parameters that it sets, or else a number."""
        _, parameters = coefficient.as_coeff_Mul()
        label = formula(parameters)
        if parameters.free_symbols and len(label) <= _LONGEST_POT_NAME:
            names = (f"{label} #{n}" if n > 1 else label for n in count(1))
            return next(name for name in names if name not in self.patch)
        return next(f"P{n}" for n in count(1) if not self._is_taken(f"P{n}"))

    def note(self, signal: Added, course: FloatArray) -> Added:
        """Keep the course of a new signal, and return the signal."""
        self.courses[signal] = course
        return signal

    def integrator(self, name: str, course: FloatArray, peak: float = 0.0) -> Integrator:
        """Add an integrator that starts where `course` does. Its rate goes into `rates`."""
        scale = self.scale_for(peak or course)
        integrator = self.patch.integrator(self.name(name), course[0] / scale, scale=scale)
        return self.note(integrator, course)

    def feed(self, amplifier: Amplifier, terms: Linear, scale: float) -> None:
        """Wire each term to the amplifier, through a pot named after its parameters."""
        for signal, weight in self.weights(terms, scale).items():
            wire(self.patch, amplifier, signal, weight, self.pot_name(terms[signal]))

    def summer(self, name: str, terms: Linear, *, either_sign: bool = False) -> tuple[int, Signal]:
        """Add a summer for the sum, or for its negative if that saves inverters; say which."""
        for sign in (1, -1) if either_sign else (1,):
            if known := self._sums.get(frozenset(times(terms, sign).items())):
                return sign, known
        sign = 1
        if either_sign and self._inverters(terms, -1) < self._inverters(terms, 1):
            sign, name, terms = -1, f"-{name}", times(terms, -1)
        course = self.course(terms)
        # Where large terms cancel, more gain than 10 would only magnify their errors.
        largest = max(map(abs, self.weights(terms, 1.0).values()))
        scale = self.scale_for(max(float(np.abs(course).max()), largest / 10))
        summer = self.patch.summer(self.name(name), scale=scale)
        self._sums[frozenset(terms.items())] = summer
        self.feed(summer, terms, scale)
        return sign, self.note(summer, course)

    def product(self, x: Signal, y: Signal, name: str = "") -> Signal:
        """Return x · y, from a multiplier that all who need it share."""
        if self.one in (x, y):
            return y if x is self.one else x
        if (key := frozenset((x, y))) not in self._products:
            name = name or _joined(x, "·", y)
            made = self.patch.multiplier(self.name(name), x, y, scale=x.scale * y.scale)
            self._products[key] = self.note(made, self.courses[x] * self.courses[y])
        return self._products[key]

    def power(self, x: Signal, exponent: int) -> Signal:
        """Return x to a positive whole power, by repeated squaring."""
        if exponent == 1:
            return x
        sign = "-" * (exponent % 2 and x.name.startswith("-"))
        name = f"{sign}{_factor(x)}{str(exponent).translate(_RAISED)}"
        if exponent % 2:
            return self.product(self.power(x, exponent - 1), x, name)
        half = self.power(x, exponent // 2)
        return self.product(half, half, name)

    def quotient(self, x: Signal, y: Signal) -> Signal:
        """Return x / y, with a pot on x that keeps the divider within range."""
        if (key := (x, y)) in self._quotients:
            return self._quotients[key]
        course, name = self.courses[x] / self.courses[y], self.name(_joined(x, "/", y))
        natural = x.scale / y.scale
        scale = natural
        if self.headroom * np.abs(course).max() > natural:
            scale = self.scale_for(course)
            x = self.patch.pot(self.pot_name(), natural / scale, x)
        self._quotients[key] = self.patch.divider(name, x, y, scale=scale)
        return self.note(self._quotients[key], course)

    def _is_taken(self, name: str) -> bool:
        return name in self.patch or name in self.glossary or name in self.parameters

    def _inverters(self, terms: Linear, sign: int) -> int:
        inverted = {p.inputs[0][0] for p in self.patch.components if isinstance(p, Inverter)}
        return sum(
            sign * self.value(coefficient) > 0 and signal not in (self.one, *inverted)
            for signal, coefficient in terms.items()
        )


def _factor(signal: Signal) -> str:
    """Return the signal's name without its sign, in brackets unless it is one factor."""
    name = "1" if signal.kind == "reference" else signal.name.removeprefix("-")
    outside = name
    while (shorter := re.sub(r"\([^()]*\)", "", outside)) != outside:
        outside = shorter
    return f"({name})" if re.search("[·/^⁰¹²³⁴⁵⁶⁷⁸⁹]", outside) else name


def _joined(x: Signal, mark: str, y: Signal) -> str:
    sign = "-" if x.name.startswith("-") != y.name.startswith("-") else ""
    left = "1" if x.kind == "reference" else x.name.removeprefix("-")
    right = y.name.removeprefix("-") if mark == "·" else _factor(y)
    return f"{sign}{left}{mark}{right}"

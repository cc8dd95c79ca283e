"""Parse arithmetic into SymPy expressions. The text never reaches `eval` or `sympify`.

    sum     = product (("+" | "-") product)*
    product = signed (("*" | "/") signed)*
    signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
    atom    = number | name | name "(" sum ("," sum)* ")" | "(" sum ")"

Constants are folded in floating point and only small whole numbers stay exact, so no expression
can make SymPy compute a huge integer.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, NoReturn, TypeAlias

import sympy

from digital.language.mistakes import ModelError, quoted, unknown
from digital.language.shapes import LARGEST_EXACT, Shapes, is_plain

Expression: TypeAlias = Any  # sympy.Expr, which has no type annotations

MAX_LENGTH = 10_000
MAX_DEPTH = 40
MAX_TERMS = 20_000
_LARGEST_SPLIT = 30

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<mark>\*\*|\S))"
)


class _Function(NamedTuple):
    symbolic: Callable[..., Expression]
    numeric: Callable[..., float]
    fewest: int = 1
    most: float = 1


def _held(function: Any, *more: object) -> Callable[..., Expression]:
    """SymPy's own simplifications can be slow, and can bring in complex numbers."""
    return lambda *arguments: function(*arguments, *more, evaluate=False)


class exp(sympy.Function):  # type: ignore[misc]  # noqa: N801
    """An exponential that SymPy leaves whole: split up, exp(t - 1900) would be 0 times infinity."""

    def fdiff(self, argindex: int = 1) -> Expression:
        return self


#: Either class may stand for an exponential.
EXPONENTIALS = (exp, sympy.exp)


def _exponential(x: Expression) -> Expression:
    return exp(x) if abs(x.as_coeff_Add()[0]) > _LARGEST_SPLIT else sympy.exp(x, evaluate=False)


def _logarithm(base: float) -> Callable[..., Expression]:
    return lambda x: sympy.log(x, evaluate=False) / math.log(base)


FUNCTIONS = {
    **{
        name: _Function(_held(getattr(sympy, name)), getattr(math, name))
        for name in (
            *("log", "sin", "cos", "tan", "asin", "acos", "atan"),
            *("sinh", "cosh", "tanh", "erf"),
        )
    },
    "exp": _Function(_exponential, math.exp),
    "ln": _Function(_held(sympy.log), math.log),
    "log2": _Function(_logarithm(2), math.log2),
    "log10": _Function(_logarithm(10), math.log10),
    "sqrt": _Function(sympy.sqrt, math.sqrt),
    "atan2": _Function(_held(sympy.atan2), math.atan2, 2, 2),
    "abs": _Function(_held(sympy.Abs), abs),
    "sign": _Function(_held(sympy.sign), lambda x: (x > 0) - (x < 0)),
    "step": _Function(_held(sympy.Heaviside, 1), lambda x: float(x >= 0)),
    "min": _Function(_held(sympy.Min), min, 2, 20),
    "max": _Function(_held(sympy.Max), max, 2, 20),
}


def symbol(name: str) -> Expression:
    """Return the SymPy symbol that stands for `name` in every model."""
    return sympy.Symbol(name, real=True)


def number(value: float) -> Expression:
    """Return `value` for SymPy: exact if it is a small whole number."""
    if abs(value) <= LARGEST_EXACT and value == int(value):
        return sympy.Integer(int(value))
    return sympy.Float(float(value))


def symbols_in(expressions: Iterable[Expression]) -> set[Expression]:
    """Return the symbols that any of the expressions holds."""
    return set().union(*(each.free_symbols for each in expressions))


class _Printer(sympy.StrPrinter):  # type: ignore[misc]
    def _print_Heaviside(self, step: Expression) -> str:  # noqa: N802
        return f"step({self._print(step.args[0])})"


def as_text(expression: Expression) -> str:
    """Return `expression` as a model file would spell it."""
    text = _Printer({"full_prec": False}).doprint(expression).replace("**", "^")
    return re.sub(r"\b(Abs|Min|Max)(?=\()", lambda found: found[1].lower(), text)


def parse(
    text: str,
    names: Mapping[str, Expression],
    key: str,
    barred: Mapping[str, str] | None = None,
    shapes: Shapes | None = None,
) -> Expression:
    """Return the expression that `text` spells, in which `names` may stand.

    `key` says where the text is, and `barred` why each other name of the model cannot be used.
    The expressions of one model share their `shapes`.
    """
    if len(text) > MAX_LENGTH:
        raise ModelError(f"{key}: the expression is longer than {MAX_LENGTH:,} characters")
    shapes = shapes or Shapes()
    shapes.characters += len(text)
    return _Parser(text, names, key, barred or {}, shapes).whole()


class _Parser:
    def __init__(
        self,
        text: str,
        names: Mapping[str, Expression],
        key: str,
        barred: Mapping[str, str],
        shapes: Shapes,
    ) -> None:
        self.text, self.names, self.key, self.barred = text, names, key, barred
        found = _TOKEN.finditer(text.rstrip().replace("−", "-"))
        self.tokens = [(str(each.lastgroup), each[str(each.lastgroup)]) for each in found]
        self.tokens.append(("end", ""))
        self.position = self.depth = 0
        self.shapes = shapes

    def whole(self) -> Expression:
        expression = self.sum()
        if self.tokens[self.position][0] != "end":
            self.unexpected("an operator such as *")
        return expression

    def sum(self) -> Expression:
        terms = [self.product()]
        while mark := self.take("+", "-"):
            terms.append(self.product() if mark == "+" else -self.product())
        return self.checked(sympy.Add(*terms))

    def product(self) -> Expression:
        factors = [self.signed()]
        while mark := self.take("*", "/"):
            factor = self.signed()
            if mark == "/" and factor == 0:
                self.fail("it divides by zero")
            factors.append(factor if mark == "*" else 1 / factor)
        return self.checked(sympy.Mul(*factors))

    def signed(self) -> Expression:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"it is nested more than {MAX_DEPTH} deep")
        if mark := self.take("+", "-"):
            value = self.signed() if mark == "+" else -self.signed()
        else:
            value = self.atom()
            if self.take("^", "**"):
                value = self.apply("a power", _Function(sympy.Pow, math.pow), value, self.signed())
        self.depth -= 1
        return value

    def atom(self) -> Expression:
        kind, word = self.tokens[self.position]
        if self.take("("):
            value = self.sum()
            if not self.take(")"):
                self.unexpected("an operator or ')'")
            return value
        if kind not in ("number", "name"):
            self.unexpected("a number, a name or '('")
        self.position += 1
        if kind == "number":
            return self.constant(float(word))
        return self.call(word) if self.take("(") else self.named(word)

    def named(self, name: str) -> Expression:
        if name in self.names:
            return self.names[name]
        if name in self.barred:
            self.fail(self.barred[name])
        if name == "pi":
            return number(math.pi)
        if name in FUNCTIONS:
            self.fail(f"{name} is a function: write {name}(…)")
        raise ModelError(f"{self.key}: {unknown('name', name, self.names)}")

    def call(self, name: str) -> Expression:
        if name not in FUNCTIONS:
            if name in self.names:
                self.fail(f"{name} is not a function: to multiply, write {name}*(…)")
            raise ModelError(f"{self.key}: {unknown('function', name, FUNCTIONS)}")
        function, arguments = FUNCTIONS[name], [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        if not self.take(")"):
            self.unexpected("an operator or ')'")
        if not function.fewest <= len(arguments) <= function.most:
            most = "" if function.most == function.fewest else f" to {function.most}"
            self.fail(f"{name} takes {function.fewest}{most} argument(s), not {len(arguments)}")
        return self.apply(name, function, *arguments)

    def apply(self, name: str, function: _Function, *arguments: Expression) -> Expression:
        if not all(argument.is_Number for argument in arguments):
            return self.checked(function.symbolic(*arguments))
        try:
            return self.constant(function.numeric(*map(float, arguments)))
        except OverflowError:
            return self.constant(math.inf)
        except ValueError:
            values = " and ".join(f"{float(argument):g}" for argument in arguments)
            self.fail(f"{name} of {values} is not a real number")

    def constant(self, value: float) -> Expression:
        if not math.isfinite(value):
            self.fail("a number in it is too large (the limit is 1.8e308)")
        return number(value)

    def checked(self, expression: Expression) -> Expression:
        """Return `expression` with no large exact number, having refused one that is too big."""
        shape = self.shapes(expression)
        if shape.terms > MAX_TERMS or shape.depth > 3 * MAX_DEPTH or self.shapes.too_many:
            self.fail("it is too large once its terms and derived quantities are written out")
        if shape.varies and shape.plain:
            return expression
        if expression.has(sympy.I, sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
            self.fail("it is not a finite real number")
        if not expression.free_symbols:
            return self.constant(float(expression))
        inexact = (atom for atom in expression.atoms(sympy.Number) if not is_plain(atom))
        return expression.xreplace({atom: self.constant(float(atom)) for atom in inexact})

    def take(self, *marks: str) -> str:
        kind, word = self.tokens[self.position]
        if kind != "mark" or word not in marks:
            return ""
        self.position += 1
        return word

    def unexpected(self, wanted: str) -> NoReturn:
        kind, word = self.tokens[self.position]
        if kind == "mark" and word not in "+-**/^(),":
            hint = "; for a switch, use step(…), min or max" if word in "<>=?" else ""
            self.fail(f"{word!r} is not allowed: an expression is arithmetic only{hint}")
        self.fail(f"expected {wanted}, but found {'the end' if kind == 'end' else quoted(word)}")

    def fail(self, reason: str) -> NoReturn:
        raise ModelError(f"{self.key} = {quoted(self.text)}: {reason}")

"""Turn expressions into Python functions.

The source is written from the expression tree alone: numbered variables, floats, operators and the
functions of the tables below. No name or other text of the user's is in it.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import erf

from digital.language.expressions import Expression
from digital.language.mistakes import ModelError

_LONGEST_TEXT = 300  # longer terms get a line of their own, as Python's compiler limits nesting
_LARGEST_EXPONENT = 600.0  # past it 1/(1 + exp(x)) and its slope are 0, and must not overflow
_PLAIN = ("log", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "tanh")


def _power(x: float, p: float) -> float:
    return math.pow(x, p) if x > 0 or (p == int(p) and (x < 0 or p >= 0)) else 0.0


def _powers(x: Any, p: Any) -> Any:
    return np.where((x <= 0) & ((p != np.round(p)) | ((x == 0) & (p < 0))), 0.0, np.power(x, p))


_FOR_FLOATS: dict[str, Any] = {
    **{name: getattr(math, name) for name in (*_PLAIN, "erf", "pow")},
    "exp": lambda x: math.exp(_LARGEST_EXPONENT if x > _LARGEST_EXPONENT else x),  # noqa: FURB136
    "sinh": lambda x: math.sinh(max(min(x, _LARGEST_EXPONENT), -_LARGEST_EXPONENT)),
    "cosh": lambda x: math.cosh(min(abs(x), _LARGEST_EXPONENT)),
    "step": lambda x: 1.0 if x >= 0 else 0.0,
    "sign_of": lambda x: float((x > 0) - (x < 0)),
    "log_or_zero": lambda x: math.log(x) if x > 0 else 0.0,
    "size": abs,
    "larger": max,
    "smaller": min,
    "power": _power,
    "frozen": float,
    "soft_step": lambda x: 0.5 + 0.5 * math.tanh(x) if x else 1.0,
    "log_size": lambda x: math.log(abs(x) + 1e-300),
    "log_distance": lambda a, b: math.log(min(1e300, math.hypot(a, b))),
}
_FOR_ARRAYS: dict[str, Any] = {
    **{name: getattr(np, name) for name in (*_PLAIN, "pow")},
    "exp": lambda x: np.exp(np.minimum(x, _LARGEST_EXPONENT)),
    "sinh": lambda x: np.sinh(np.clip(x, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)),
    "cosh": lambda x: np.cosh(np.minimum(np.abs(x), _LARGEST_EXPONENT)),
    "step": lambda x: np.heaviside(x, 1.0),
    "log_or_zero": lambda x: np.log(np.where(x > 0, x, 1.0)),
    "erf": erf,
    "sign_of": np.sign,
    "size": np.abs,
    "power": _powers,
    "larger": np.maximum,
    "smaller": np.minimum,
    "log_size": lambda x: np.log(np.abs(x) + 1e-300),
}


def generate(
    expressions: Sequence[Expression],
    constants: Sequence[Expression],
    states: Sequence[Expression],
    time: Expression,
    inputs: Sequence[Expression],
    *,
    arrays: bool,
    named: Mapping[Expression, Expression] | None = None,
) -> Callable[[Any, float], Callable[..., list[Any]]]:
    """Return `bind(constants, origin)`, which returns `f(states, time - origin, inputs)`.

    `f` gives a list of the expressions' values. Terms in the constants alone are worked out by
    `bind`, and repeated terms once. `named` defines further symbols. With `arrays`, each argument
    may hold arrays, and a value out of range gives NaN where floats would raise an error.
    """
    writer = _Writer(expressions, named or {})
    unpack = [
        writer.declare(symbols, prefix, fixed=prefix == "p")
        for symbols, prefix in ((constants, "p"), (states, "x"), (inputs, "u"))
    ]
    writer.written[time] = ("(origin + t)", False)
    results = [writer.write(expression)[0] for expression in expressions]
    lines = [
        "def bind(p, origin):",
        f" [{unpack[0]}] = p",
        *(f" {line}" for line in writer.outer),
        " def f(x, t, u):",
        f"  [{unpack[1]}] = x{'' if arrays else '.tolist()'}",
        *([f"  [{unpack[2]}] = u"] if inputs else []),
        *(f"  {line}" for line in writer.inner),
        f"  return [{', '.join(results)}]",
        " return f",
    ]
    namespace = {"__builtins__": {}, **(_FOR_ARRAYS if arrays else _FOR_FLOATS)}
    exec(compile("\n".join(lines), "<model>", "exec"), namespace)  # noqa: S102
    bind: Callable[[Any, float], Callable[..., list[Any]]] = namespace["bind"]
    return bind


class _Writer:
    def __init__(
        self, expressions: Sequence[Expression], named: Mapping[Expression, Expression]
    ) -> None:
        self.named = named
        self.written: dict[Expression, tuple[str, bool]] = {}  # the text, and whether it is fixed
        self.outer: list[str] = []
        self.inner: list[str] = []
        self.uses: Counter[Expression] = Counter()
        waiting = list(expressions)
        while waiting:
            node = waiting.pop()
            self.uses[node] += 1
            if self.uses[node] == 1:
                waiting += [named[node]] if node in named else node.args

    def declare(self, symbols: Sequence[Expression], prefix: str, *, fixed: bool) -> str:
        names = [f"{prefix}{index}" for index in range(len(symbols))]
        self.written |= {each: (name, fixed) for each, name in zip(symbols, names, strict=True)}
        return ", ".join(names)

    def write(self, node: Expression) -> tuple[str, bool]:
        if node not in self.written:
            text, fixed = self._spell(node)
            if not node.is_number and (fixed or self.uses[node] > 1):
                text = self._keep(text, fixed)
            self.written[node] = (text, fixed)
        return self.written[node]

    def _spell(self, node: Expression) -> tuple[str, bool]:
        if node in self.named:
            return self.write(self.named[node])
        if node.is_Number or node.is_NumberSymbol:
            if not math.isfinite(value := float(node)):
                raise ModelError("a number in an equation or its derivative is too large")
            return f"({value!r})", True
        parts = [self.write(part) for part in node.args]
        fixed = all(each for _, each in parts)
        if node.is_Add or node.is_Mul:
            return self._chain("+" if node.is_Add else "*", parts), fixed
        texts = [text for text, _ in parts]
        if node.is_Pow and node.exp in (-2, -1, 2):
            base = self._keep(*parts[0])
            square = f"({base}*{base})"
            return {-2: f"(1.0/{square})", -1: f"(1.0/{base})", 2: square}[int(node.exp)], fixed
        name = "pow" if node.is_Pow else type(node).__name__
        if name not in _FOR_FLOATS:
            raise ModelError(f"an equation simplifies to {name}, which cannot be computed")
        return self._short(f"{name}({', '.join(texts)})", fixed), fixed

    def _chain(self, operator: str, parts: list[tuple[str, bool]]) -> str:
        constant = [part for part in parts if part[1]]
        if 1 < len(constant) < len(parts):
            merged = self._keep(self._chain(operator, constant), True)
            parts = [(merged, True), *(part for part in parts if not part[1])]
        fixed = all(each for _, each in parts)
        text = parts[0][0]
        for part, _ in parts[1:]:
            text = self._short(f"{text}{operator}{part}", fixed)
        return f"({text})"

    def _short(self, text: str, fixed: bool) -> str:
        return self._keep(text, fixed) if len(text) > _LONGEST_TEXT else text

    def _keep(self, text: str, fixed: bool) -> str:
        if text.isidentifier():
            return text
        name = f"v{len(self.outer) + len(self.inner)}"
        (self.outer if fixed else self.inner).append(f"{name} = {text}")
        return name

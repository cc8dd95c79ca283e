"""A model's expressions, made ready for differentiating and evaluating."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from digital.checks import FloatArray
from digital.language import calculus
from digital.language.code import generate
from digital.language.expressions import Expression, symbol
from digital.language.model import Model


class Constants:
    """Expressions in the parameters alone."""

    def __init__(self, expressions: Sequence[Expression], parameters: Sequence[Expression]) -> None:
        self.expressions = [calculus.differentiable(each, ()) for each in expressions]
        self._parameters = parameters

    def __call__(self, p: FloatArray) -> FloatArray:
        """Return their values, with NaN for one that is out of its function's range."""
        return np.array(self._values(p, 0.0)((), 0.0, ()), dtype=np.float64)

    def gradient(self, p: FloatArray) -> FloatArray:
        """Return a row of derivatives for each expression."""
        slopes = np.array(self._slopes(p, 0.0)((), 0.0, ()), dtype=np.float64)
        return slopes.reshape(len(self.expressions), len(p))

    @cached_property
    def _values(self) -> Callable[..., Any]:
        return generate(self.expressions, self._parameters, (), symbol("t"), (), arrays=True)

    @cached_property
    def _slopes(self) -> Callable[..., Any]:
        slopes = [calculus.slope(each, p) for each in self.expressions for p in self._parameters]
        return generate(slopes, self._parameters, (), symbol("t"), (), arrays=True)


class Switch(NamedTuple):
    """A step in an equation whose argument is `speed`·(t - `instant`)."""

    instant: Expression
    speed: Expression


class Equations:
    """The right-hand sides of a model, in lists.

    `rates` has the states' equations, and `values` the outputs' (for an integrating output, what
    is integrated). Where either is integrated, a step in time has become one more held input, so
    that a solver stops there as it does for any other. `shifts` has each input's delay, and then
    each switch's instant.
    """

    def __init__(self, model: Model) -> None:
        self.discrete = model.discrete
        self.time = symbol("t")
        self.parameters = [symbol(name) for name in model.parameters]
        self.states = [symbol(name) for name in model.states]
        self.inputs = [symbol(name) for name in model.inputs]
        outputs = list(model.outputs.values())
        self.integrating = np.array([bool(output.integrating) for output in outputs])
        self.per_root_time = np.array([output.per_root_time for output in outputs])
        self._signals = {*self.states, *self.inputs, self.time}
        self._switches: dict[Switch, Expression] = {}
        self.rates = [
            self._prepare(state.equation, not model.discrete) for state in model.states.values()
        ]
        self.values = [self._prepare(each.value, bool(each.integrating)) for each in outputs]
        self.inputs += self._switches.values()
        delays = [each.delay for each in model.inputs.values()]
        self.shifts = self.constants([*delays, *(each.instant for each in self._switches)])
        self.speeds = self.constants([each.speed for each in self._switches])
        self.initial = self.constants([state.initial for state in model.states.values()])
        self.levels = self.constants(
            [sympy.S.One if output.noise is None else output.noise for output in outputs]
        )
        self.derived = self.constants(list(model.derived.values()))

    def poles(self, p: FloatArray) -> NDArray[Any]:
        """Return the eigenvalues of ∂f/∂x at the initial state, with the time and inputs at 0."""
        n, zero = len(self.states), np.zeros((1, len(self.inputs)))
        A = self._jacobian(p, 0.0, self.initial(p)[None], np.zeros(1), zero).reshape(n, n)
        return np.linalg.eigvals(A) if np.isfinite(A).all() else np.zeros(0)

    @cached_property
    def _jacobian(self) -> Callable[..., FloatArray]:
        return self.on_arrays([calculus.slope(f, x) for f in self.rates for x in self.states])

    def constants(self, expressions: Sequence[Expression]) -> Constants:
        """Return the function of the parameters that gives these expressions."""
        return Constants(expressions, self.parameters)

    def on_arrays(
        self, expressions: Sequence[Expression], *, states: bool = True
    ) -> Callable[[FloatArray, float, FloatArray | tuple[()], FloatArray, FloatArray], FloatArray]:
        """Return `f(p, origin, x, t, u)`, which gives a row of the expressions for each time."""
        x = self.states if states else ()
        bind = generate(expressions, self.parameters, x, self.time, self.inputs, arrays=True)

        def evaluate(
            p: FloatArray, origin: float, x: FloatArray | tuple[()], t: FloatArray, u: FloatArray
        ) -> FloatArray:
            result = np.empty((len(expressions), len(t)))
            for index, value in enumerate(bind(p, origin)(np.transpose(x), t, u.T)):
                result[index] = value
            return result.T

        return evaluate

    def _prepare(self, expression: Expression, integrated: bool) -> Expression:
        expression = calculus.differentiable(expression, self._signals)
        held = {}
        for jump in calculus.jumps(expression) if integrated else ():
            (argument,) = jump.args
            if argument.free_symbols & self._signals != {self.time} or calculus.jumps(argument):
                continue
            speed = calculus.slope(argument, self.time)
            if speed != 0 and self.time not in speed.free_symbols:
                switch = Switch(-argument.xreplace({self.time: sympy.S.Zero}) / speed, speed)
                u: Expression = symbol(f"switch {len(self._switches)}")
                u = self._switches.setdefault(switch, u)
                held[jump] = u if jump.func is calculus.step else 2 * u - 1
        return expression.xreplace(held)

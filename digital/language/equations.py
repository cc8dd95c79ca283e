"""A model's expressions, made ready for differentiating and evaluating."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy

from digital.checks import FloatArray
from digital.language import calculus
from digital.language.code import generate
from digital.language.expressions import Expression, symbol, symbols_in
from digital.language.features import Feature, features
from digital.language.growing_noise import GrowingNoise
from digital.language.model import Model


class Constants:
    """Expressions in the parameters alone."""

    def __init__(self, expressions: Sequence[Expression], parameters: Sequence[Expression]) -> None:
        self.expressions = [calculus.differentiable(each, ()) for each in expressions]
        self._parameters = parameters
        self._plain = all(each.is_Number for each in self.expressions)

    def __call__(self, p: FloatArray) -> FloatArray:
        """Return their values, with NaN for one that is out of its function's range."""
        values = self._numbers if self._plain else self._values(p, 0.0)((), 0.0, ())
        return np.array(values, dtype=np.float64)

    def gradient(self, p: FloatArray) -> FloatArray:
        """Return a row of derivatives for each expression."""
        if self._plain:
            return np.zeros((len(self.expressions), len(p)))
        slopes = np.array(self._slopes(p, 0.0)((), 0.0, ()), dtype=np.float64)
        return slopes.reshape(len(self.expressions), len(p))

    @cached_property
    def _numbers(self) -> list[float]:
        return [float(each) for each in self.expressions]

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
    that a solver stops there as it does for any other. It is a *switch* if its argument is linear
    in t, and otherwise one of the `gates`, which come last. `shifts` has each input's delay, and
    then each switch's instant. `levels` are the outputs' noises, with 1 where `growth` gives it.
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
        self.gates: dict[Expression, Expression] = {}
        self.rates = [
            self._prepare(state.equation, not model.discrete) for state in model.states.values()
        ]
        self.values = [self._prepare(each.value, bool(each.integrating)) for each in outputs]
        self._logged = list(self.inputs)
        self.inputs += [*self._switches.values(), *self.gates.values()]
        self.integrated = [] if model.discrete else list(self.rates)
        self.integrated += [self.values[index] for index in np.flatnonzero(self.integrating)]
        self.timed = any(each.has(self.time) for each in self.integrated)
        delays = [each.delay for each in model.inputs.values()]
        self.shifts = self.constants([*delays, *(each.instant for each in self._switches)])
        self.speeds = self.constants([each.speed for each in self._switches])
        self.initial = self.constants([state.initial for state in model.states.values()])
        self.levels = self.constants(
            [sympy.S.One if y.noise is None or y.noise_grows else y.noise for y in outputs]
        )
        self.growth = GrowingNoise(outputs, self.parameters)
        self.derived = self.constants(list(model.derived.values()))

    @cached_property
    def in_time(self) -> list[Feature]:
        """The features of what is integrated that depend on no signal but t."""
        steps = {
            u: calculus.step(s.speed * (self.time - s.instant)) for s, u in self._switches.items()
        }
        steps |= {u: gate for gate, u in self.gates.items()}
        found = features([*self.integrated, *self.gates])
        found = [Feature(distance.xreplace(steps), kind) for distance, kind in found]
        return [each for each in found if each.distance.free_symbols & self._signals == {self.time}]

    def watched(self, *, ramps: bool) -> list[Feature]:
        """Return the features that are not known beforehand. With `ramps`, inputs move too."""
        moving = {*self.states, self.time, *(self._logged if ramps else ())}
        return [
            each
            for each in features(self.integrated)
            if each.kind != "phase"
            and each.distance.free_symbols & moving
            and each.distance.free_symbols & {*self.states, *self._logged}
        ]

    @cached_property
    def timing(self) -> list[int]:
        """The indices of the parameters that move an input, a switch or an event in time."""
        moved = [*self.shifts.expressions, *self.speeds.expressions]
        moved += [each.distance for each in self.in_time]
        return [i for i, p in enumerate(self.parameters) if any(each.has(p) for each in moved)]

    def distances_at(self, p: FloatArray, origin: float) -> Callable[[FloatArray], FloatArray]:
        """Return the function of time that gives the distances of the features `in_time`."""
        return lambda t: self._distances(p, origin, (), t, np.zeros((1, len(self.inputs))))

    def gates_at(self, p: FloatArray, origin: float) -> Callable[[FloatArray], FloatArray]:
        """Return the function of time that gives the gates."""
        return lambda t: self._gates(p, origin, (), t, np.zeros((1, len(self.inputs))))

    def affine_in(self, inputs: Collection[int]) -> bool:
        """Whether what is integrated changes in proportion as the inputs at these indices do."""
        return all(self._entangled[index].isdisjoint(inputs) for index in inputs)

    @cached_property
    def _entangled(self) -> list[set[int]]:
        """For each logged input, those on which its effect depends. A state counts as itself."""
        jumps = [jump for each in self.integrated for jump in calculus.jumps(each)]
        found = []
        for own, u in enumerate(self._logged):
            parts = [calculus.slope(each, u) for each in self.integrated]
            used = symbols_in(parts + [jump for jump in jumps if jump.has(u)])
            found.append({index for index, other in enumerate(self._logged) if other in used})
            found[-1] |= {own} if used & set(self.states) else set()
        return found

    @cached_property
    def _distances(self) -> Callable[..., FloatArray]:
        return self.on_arrays([each.distance for each in self.in_time], states=False)

    @cached_property
    def _gates(self) -> Callable[..., FloatArray]:
        return self.on_arrays(list(self.gates), states=False)

    def linearised(self, p: FloatArray) -> FloatArray:
        """Return ∂f/∂x at the initial state, with the time and inputs at 0."""
        n, zero = len(self.states), np.float64(0)
        entries = self._jacobian(p, 0.0)(self.initial(p), zero, [zero] * len(self.inputs))
        return np.array(entries, dtype=np.float64).reshape(n, n)

    @cached_property
    def _jacobian(self) -> Callable[..., Any]:
        slopes = [calculus.slope(f, x) for f in self.rates for x in self.states]
        return generate(slopes, self.parameters, self.states, self.time, self.inputs, arrays=True)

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
        return self._with_steps_held(expression) if integrated else expression

    def _with_steps_held(self, expression: Expression) -> Expression:
        jumps = calculus.jumps(expression)
        timed = [jump for jump in jumps if jump.free_symbols & self._signals == {self.time}]
        return expression.xreplace({jump: self._held(jump) for jump in timed})

    def _held(self, jump: Expression) -> Expression:
        (argument,) = jump.args
        speed = calculus.slope(argument, self.time)
        if speed == 0 or speed.has(self.time) or calculus.jumps(argument):
            return self.gates.setdefault(jump, symbol(f"gate {len(self.gates)}"))
        switch = Switch(-argument.xreplace({self.time: sympy.S.Zero}) / speed, speed)
        u: Expression = symbol(f"switch {len(self._switches)}")
        u = self._switches.setdefault(switch, u)
        return u if jump.func is calculus.step else 2 * u - 1

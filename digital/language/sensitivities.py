"""The equations with their sensitivities alongside (Hemker, eq. 4.3).

    dx/dt = f(t, x, u, p)        dS/dt = ∂f/∂x S + ∂f/∂p        S = ∂x/∂p

The vector holds x, then a copy of its size for each parameter. x includes the running integral of
each integrating output. For a discrete model the same expressions give the next x and S.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy

from digital.checks import FloatArray
from digital.language.calculus import jumps, slope
from digital.language.code import generate
from digital.language.equations import Equations
from digital.language.expressions import Expression, symbol, symbols_in
from digital.language.watching import sentinel, softened, tolerances


class Guarded(NamedTuple):
    """`rate` and `band` for a solver that chooses its steps.

    If `watched`, the vector ends with a sentinel, and the parameters with the `tolerances`.
    """

    rate: Callable[..., Any]
    band: Callable[..., Any]
    watched: bool


class Sensitivities:
    """Generated functions for the sensitivities to the parameters at `indices`, if any.

    With `soft`, the `guarded` equations have a steep slope for each step or sign of the states.
    """

    def __init__(self, equations: Equations, indices: Sequence[int], *, soft: bool = False) -> None:
        self.equations, self.indices = equations, list(indices)
        integrated = np.flatnonzero(equations.integrating)
        self._rates = [*equations.rates, *(equations.values[index] for index in integrated)]
        self._x = [*equations.states, *(symbol(f"integral {index}") for index in integrated)]
        self._p = [equations.parameters[index] for index in indices]
        self._by_x = self._jacobian(self._rates)
        self.soft = soft
        self._guarded: dict[bool, Guarded] = {}
        self.size, self.copies = len(self._x), 1 + len(indices)
        self._vector = [symbol(f"z {index}") for index in range(self.size * self.copies)]
        self._vector[: self.size] = self._x

        used = symbols_in(self._rates)
        self.timed = equations.time in used
        signals = {*self._x, *equations.inputs, equations.time}
        switching = symbols_in([jump for rate in self._rates for jump in jumps(rate)])
        self.switched_by_states = not switching.isdisjoint(self._x)
        rest = dict.fromkeys(self._x, sympy.S.Zero)
        arguments = [jump.args[0] for rate in self._rates for jump in jumps(rate)]
        at_zero = symbols_in(each for each in arguments if each.xreplace(rest) == 0)
        self.switching_at_zero = np.array([x in at_zero for x in self._x], dtype=bool)
        """Marks the states that have a switch at zero, where they may come to rest."""
        self.linear = not (
            self.timed
            or symbols_in([each for row in self._by_x for each in row]) & signals
            or self.switched_by_states
        )
        """Whether the vector obeys dz/dt = M z + b(u), with a constant M."""

    @cached_property
    def rate(self) -> Callable[..., Any]:
        """`bind(p, origin)` gives `f(z, t, u)`, the rate of the whole vector."""
        return self._rate(self._rates, self._by_x, [])

    @cached_property
    def band(self) -> Callable[..., Any]:
        """`bind(p, origin)` gives the Jacobian's diagonal blocks, as LSODA's band.

        Every block is ∂f/∂x (eq. 4.4). The blocks below them only slow Newton's iteration a
        little when they are left out, so the cost of solving grows with the copies, not their cube.
        """
        return self._band(self._by_x, watched=False)

    def guarded(self, *, ramps: bool) -> Guarded:
        """Return the functions for a run whose inputs are held, or with `ramps` move."""
        if ramps not in self._guarded:
            self._guarded[ramps] = self._guard(ramps)
        return self._guarded[ramps]

    @cached_property
    def outputs(self) -> Callable[..., FloatArray]:
        """Gives each output's value, and its derivatives by the states and by the parameters."""
        equations = self.equations
        by = [*equations.states, *self._p] if self._p else []
        return equations.on_arrays(
            [each for y in equations.values for each in (y, *(slope(y, x) for x in by))]
        )

    def _guard(self, ramps: bool) -> Guarded:
        states, watched = self.equations.states, self.equations.watched(ramps=ramps)
        if not watched:
            return Guarded(self.rate, self.band, watched=False)
        rates, by_x = self._rates, self._by_x
        if self.soft and self.switched_by_states:
            rates = [softened(rate, states) for rate in rates]
            by_x = self._jacobian(rates)
        rate = self._rate(rates, by_x, [sentinel(watched, states)])
        return Guarded(rate, self._band(by_x, watched=True), watched=True)

    def _jacobian(self, rates: list[Expression]) -> list[list[Expression]]:
        return [[slope(rate, x) for x in self._x] for rate in rates]

    def _rate(
        self, rates: list[Expression], by_x: list[list[Expression]], sentinels: list[Expression]
    ) -> Callable[..., Any]:
        named: dict[Expression, Expression] = {}
        whole = list(rates)
        for copy, p in enumerate(self._p, 1):
            S = self._vector[copy * self.size : (copy + 1) * self.size]
            for row, rate in enumerate(rates):
                terms = [slope(rate, p)]
                for column, entry in enumerate(by_x[row]):
                    if entry != 0:
                        name = symbol(f"slope {row} {column}")
                        named[name] = entry
                        terms.append(name * S[column])
                whole.append(sympy.Add(*terms))
        return self._generate(whole + sentinels, named, watched=bool(sentinels))

    def _band(self, by_x: list[list[Expression]], *, watched: bool) -> Callable[..., Any]:
        n = self.size
        bind_block = self._generate([each for row in by_x for each in row], {}, watched=watched)
        rows, columns = np.divmod(np.arange(n * n), n)
        layout = np.full((2 * n - 1, n), n * n)
        layout[n - 1 + rows - columns, columns] = np.arange(n * n)
        layout = np.hstack(
            [np.tile(layout, self.copies), np.full((2 * n - 1, int(watched)), n * n)]
        )

        def bind(p: list[float], origin: float) -> Callable[..., FloatArray]:
            block = bind_block(p, origin)
            return lambda z, t, u: np.array([*block(z, t, u), 0.0])[layout]

        return bind

    def _generate(
        self, expressions: list[Expression], named: dict[Expression, Expression], *, watched: bool
    ) -> Callable[..., Any]:
        given = self.equations
        constants = [*given.parameters, *(tolerances(given.states) if watched else ())]
        vector = [*self._vector, *[symbol("the sentinel")] * watched]
        return generate(
            expressions, constants, vector, given.time, given.inputs, arrays=False, named=named
        )


def underivable(equations: Equations, *, soft: bool = False) -> set[Expression]:
    """Return the parameters whose sensitivities the equations above would get wrong.

    They are those that move a gate or a jump which is neither held nor `soft`, and a discrete
    model's delays.
    """
    if equations.discrete:
        return symbols_in(equations.shifts.expressions)
    states = set(equations.states)
    hard = [jump for rate in equations.integrated for jump in jumps(rate)]
    hard = [jump for jump in hard if not (soft and jump.free_symbols & states)]
    moving = symbols_in([*hard, *equations.gates])
    return set(equations.parameters) if moving & states else moving

"""The equations with their sensitivities alongside (Hemker, eq. 4.3).

    dx/dt = f(t, x, u, p)        dS/dt = ∂f/∂x S + ∂f/∂p        S = ∂x/∂p

The vector holds x, then a copy of its size for each parameter. x includes the running integral of
each integrating output. For a discrete model the same expressions give the next x and S.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from digital.checks import FloatArray
from digital.language.calculus import jumps, slope
from digital.language.code import generate
from digital.language.equations import Equations
from digital.language.expressions import Expression, symbol


class Sensitivities:
    """Generated functions for the sensitivities to the parameters at `indices`, if any."""

    def __init__(self, equations: Equations, indices: Sequence[int]) -> None:
        self.equations, self.indices = equations, list(indices)
        integrated = np.flatnonzero(equations.integrating)
        self._rates = [*equations.rates, *(equations.values[index] for index in integrated)]
        self._x = [*equations.states, *(symbol(f"integral {index}") for index in integrated)]
        self._p = [equations.parameters[index] for index in indices]
        self._by_x = [[slope(rate, x) for x in self._x] for rate in self._rates]
        self.size, self.copies = len(self._x), 1 + len(indices)
        self._vector = [symbol(f"z {index}") for index in range(self.size * self.copies)]
        self._vector[: self.size] = self._x

        used = _symbols(self._rates)
        self.timed = equations.time in used
        signals = {*self._x, *equations.inputs, equations.time}
        switching = _symbols([jump for rate in self._rates for jump in jumps(rate)])
        self.switched_by_states = not switching.isdisjoint(self._x)
        self.linear = not (
            self.timed
            or _symbols([each for row in self._by_x for each in row]) & signals
            or self.switched_by_states
        )
        """Whether the vector obeys dz/dt = M z + b(u), with a constant M."""

    @cached_property
    def rate(self) -> Callable[..., Any]:
        """`bind(p, origin)` gives `f(z, t, u)`, the rate of the whole vector."""
        named: dict[Expression, Expression] = {}
        rates = list(self._rates)
        for copy, p in enumerate(self._p, 1):
            S = self._vector[copy * self.size : (copy + 1) * self.size]
            for row, rate in enumerate(self._rates):
                terms = [slope(rate, p)]
                for column, by_x in enumerate(self._by_x[row]):
                    if by_x != 0:
                        name = symbol(f"slope {row} {column}")
                        named[name] = by_x
                        terms.append(name * S[column])
                rates.append(sympy.Add(*terms))
        return self._generate(rates, named)

    @cached_property
    def band(self) -> Callable[..., Any]:
        """`bind(p, origin)` gives the Jacobian's diagonal blocks, as LSODA's band.

        Every block is ∂f/∂x (eq. 4.4). The blocks below them only slow Newton's iteration a
        little when they are left out, so the cost of solving grows with the copies, not their cube.
        """
        n = self.size
        bind_block = self._generate([each for row in self._by_x for each in row], {})
        rows, columns = np.divmod(np.arange(n * n), n)
        layout = np.full((2 * n - 1, n), n * n)
        layout[n - 1 + rows - columns, columns] = np.arange(n * n)
        layout = np.tile(layout, self.copies)

        def bind(p: list[float], origin: float) -> Callable[..., FloatArray]:
            block = bind_block(p, origin)
            return lambda z, t, u: np.array([*block(z, t, u), 0.0])[layout]

        return bind

    @cached_property
    def outputs(self) -> Callable[..., FloatArray]:
        """Gives each output's value, and its derivatives by the states and by the parameters."""
        equations = self.equations
        by = [*equations.states, *self._p] if self._p else []
        return equations.on_arrays(
            [each for y in equations.values for each in (y, *(slope(y, x) for x in by))]
        )

    def _generate(
        self, expressions: list[Expression], named: dict[Expression, Expression]
    ) -> Callable[..., Any]:
        given = self.equations
        return generate(
            expressions,
            given.parameters,
            self._vector,
            given.time,
            given.inputs,
            arrays=False,
            named=named,
        )


def underivable(equations: Equations) -> set[Expression]:
    """Return the parameters whose sensitivities the equations above would get wrong.

    They are those that move a jump which is not a held input, and a discrete model's delays.
    """
    if equations.discrete:
        return _symbols(equations.shifts.expressions)
    integrated = [y for y, yes in zip(equations.values, equations.integrating, strict=True) if yes]
    moving = _symbols([jump for rate in (*equations.rates, *integrated) for jump in jumps(rate)])
    return set(equations.parameters) if moving & set(equations.states) else moving


def _symbols(expressions: Sequence[Expression]) -> set[Expression]:
    return set().union(*(each.free_symbols for each in expressions))

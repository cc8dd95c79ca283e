"""Solve the equations and their sensitivities through one run (Hemker, §4).

Linear equations are stepped exactly, and others are left to `integration`.
"""

from collections.abc import Callable

import numpy as np

from digital.checks import FloatArray, UnsolvableError
from digital.language.sensitivities import Sensitivities
from digital.linear.exponential import sample
from digital.solving.held import held_inputs
from digital.solving.holds import ramp_integrals
from digital.solving.integration import HUGE, Integration
from digital.solving.integration import Tolerance as Tolerance
from digital.solving.run import Run, distinct

_MOST_EXACT_ENTRIES = 2_000_000


class Trajectory:
    """The solution at the rows of a run.

    `states` is [row, copy, state], with one more row for the end of the last. `steps` is the most
    that LSODA took between two rows, and `calls` counts the evaluations of the equations.
    """

    def __init__(self, system: Sensitivities, run: Run, p: FloatArray, tolerance: Tolerance):
        self._system, self._run, self._p, self._tolerance = system, run, p, tolerance
        self.parameters = p.tolist()
        self._held = held_inputs(system.equations, run, p, tolerance.looks)
        self.steps, self.calls, self.exact = 0, 0, True
        try:
            self._rate = system.rate(self.parameters, run.origin)
            vectors = self._solve(self._initial())
        except UnsolvableError:
            raise
        except (ArithmeticError, ValueError) as error:
            kind = "overflow" if isinstance(error, OverflowError) else "leave a function's range"
            division = isinstance(error, ZeroDivisionError)
            raise UnsolvableError(
                f"the equations {'divide by zero' if division else kind}"
            ) from None
        finite = np.isfinite(vectors).all(axis=1)
        if not finite.all():
            time = run.origin + run.grid[finite.argmin()]
            raise UnsolvableError(f"the states are not finite by t = {time:g}")
        self.states = vectors.reshape(len(vectors), system.copies, system.size)

    def outputs(self) -> FloatArray:
        """Return [row, output, copy]: each output's value, and then its sensitivities."""
        system, run = self._system, self._run
        n, integrating = len(system.equations.states), system.equations.integrating
        x = self.states[:-1, :, :n]
        table = system.outputs(self._p, run.origin, x[:, 0], run.times, self._held.in_rows)
        table = table.reshape(len(x), len(integrating), -1)
        if system.indices:
            slopes = table[:, :, 1 : 1 + n] @ x[:, 1:].mT + table[:, :, 1 + n :]
            table = np.concatenate([table[:, :, :1], slopes], axis=2)
        if system.size > n:
            table[:, integrating] = np.diff(self.states[:, :, n:], axis=0).mT
        return table

    def inputs_at(self, times: FloatArray) -> FloatArray:
        """Return a row of the inputs, as in `Equations`, for each time from the run's origin."""
        return self._held.at(times)

    def _initial(self) -> FloatArray:
        system, initial = self._system, self._system.equations.initial
        z = np.zeros((system.copies, system.size))
        n = len(initial.expressions)
        z[0, :n] = initial(self._p)
        if system.indices:
            z[1:, :n] = initial.gradient(self._p)[:, system.indices].T
        if not np.isfinite(z).all():
            raise UnsolvableError("an initial value is not a finite number")
        return z.ravel()

    def _solve(self, z: FloatArray) -> FloatArray:
        run, system = self._run, self._system
        if not system.size or not (run.grid[-1] or system.equations.discrete):
            return np.tile(z, (len(run.grid), 1))
        if system.equations.discrete:
            return self._iterate(z)
        points, edges = self._held.points, self._held.starts
        linear = system.linear and system.equations.affine_in(run.slopes)
        pieces = distinct(np.diff(points), run.resolution) if linear else None
        if pieces and len(pieces[0]) * len(z) ** 2 <= _MOST_EXACT_ENTRIES:
            vectors = self._step_exactly(z, points, edges, pieces[0], pieces[1].tolist())
        else:
            solver = Integration(system, run, self._held, self._p, self._tolerance)
            vectors = solver.through(z, self._jumps(edges))
            self.steps, self.calls, self.exact = solver.steps, solver.calls, False
        return vectors[self._held.rows]

    def _iterate(self, z: FloatArray) -> FloatArray:
        run = self._run
        vectors = np.empty((len(run.grid), len(z)))
        vectors[0] = z
        rows = zip(run.times.tolist(), self._held.in_rows.tolist(), strict=True)
        for row, (t, u) in enumerate(rows):
            vectors[row + 1] = self._rate(vectors[row], t, u)
        self.calls = len(vectors)
        return vectors

    def _step_exactly(
        self,
        z: FloatArray,
        points: FloatArray,
        edges: FloatArray,
        lengths: FloatArray,
        kinds: list[int],
    ) -> FloatArray:
        """z(h) = z + ∫exp(Ms)ds f(z), where f(z) = M z + b, and more if b is a ramp."""
        rate, inputs = self._rate, self._held.at(points[:-1]).tolist()
        # So far out, b is lost in rounding, and the rate is a column of M.
        far = np.array([rate(axis, 0.0, inputs[0]) for axis in HUGE * np.eye(len(z))])
        M = (far - rate(0 * z, 0.0, inputs[0])).T / HUGE
        integrals, jump = list(sample(M, lengths).integral), self._jumps(edges)
        vectors = np.empty((len(points), len(z)))
        vectors[0], ends = z, []
        if self._run.slopes:
            ramps = ramp_integrals(M, lengths) / lengths[:, None, None]
            ends = (inputs + self._held.slopes(points[:-1]) * lengths[kinds, None]).tolist()
        for row, (t, u, kind) in enumerate(zip(points.tolist(), inputs, kinds, strict=False)):
            z = jump(z, t)
            first = rate(z, t, u)
            change = integrals[kind] @ first
            if ends:
                change += ramps[kind] @ np.subtract(rate(z, t, ends[row]), first)
            z = vectors[row + 1] = z + change
        self.calls = 2 * len(vectors)
        return vectors

    def _jumps(self, edges: FloatArray) -> Callable[[FloatArray, float], FloatArray]:
        """Return the function that adds to the sensitivities the effect of moving an input's step.

        A step that comes later by dτ leaves the old rate in force for that much longer. This does
        not cover the delay of an input that is joined by lines.
        """
        system, n = self._system, self._system.size
        if not (system.indices and system.equations.inputs):
            return lambda z, t: z
        moves = system.equations.shifts.gradient(self._p)[:, system.indices]
        if not moves.any():
            return lambda z, t: z
        held = self._held
        sides = zip(held.at(held.just_before(edges)).tolist(), held.at(edges).tolist(), strict=True)
        around = dict(zip(edges.tolist(), sides, strict=True))
        moving = np.flatnonzero(moves.any(axis=1)).tolist()

        def jump(z: FloatArray, t: float) -> FloatArray:
            if t not in around:
                return z
            old, u = around[t][0], list(around[t][1])
            z = z.copy()
            for index in moving:
                if u[index] != old[index]:
                    new_rate = self._rate(z, t, u)[:n]
                    u[index] = old[index]
                    change = np.subtract(self._rate(z, t, u)[:n], new_rate)
                    z[n:] += np.outer(moves[index], change).ravel()
            return z

        return jump

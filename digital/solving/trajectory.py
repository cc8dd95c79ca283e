"""Solve the equations and their sensitivities through one run (Hemker, §4).

LSODA changes between Adams' and stiffly stable formulas, as Hemker's procedure does. It is started
afresh at each step of an input. Linear equations are stepped exactly instead.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from digital.checks import FloatArray, UnsolvableError
from digital.language.sensitivities import Sensitivities
from digital.linear.exponential import sample
from digital.solving.held import held_inputs
from digital.solving.run import Run, distinct

MOST_STEPS = 100_000  # between two rows
_MOST_EXACT_ENTRIES = 2_000_000
_HUGE = 2.0**200
_BLOWN_UP = 1e9  # times the size at the start
_LOOKS_AT_TIME = 1000  # in a run at least, so that a pulse written in t is not stepped over


@dataclass(frozen=True)
class Tolerance:
    """LSODA's bounds on the local error of each entry of the vector, and on its steps."""

    relative: FloatArray | float
    absolute: FloatArray | float
    steps: int = MOST_STEPS


class Trajectory:
    """The solution at the rows of a run.

    `states` is [row, copy, state], with one more row for the end of the last. `steps` is the most
    that LSODA took between two rows, and `calls` counts the evaluations of the equations.
    """

    def __init__(self, system: Sensitivities, run: Run, p: FloatArray, tolerance: Tolerance):
        self._system, self._run, self._p, self._tolerance = system, run, p, tolerance
        self.parameters = p.tolist()
        self._held = held_inputs(system.equations, run, p)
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
        table[:, integrating] = np.diff(self.states[:, :, n:], axis=0).mT
        return table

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
        points = self._held.points
        edges = points[np.searchsorted(points, self._held.edges, "right") - 1]
        pieces = distinct(np.diff(points), run.resolution) if system.linear else None
        if pieces and len(pieces[0]) * len(z) ** 2 <= _MOST_EXACT_ENTRIES:
            vectors = self._step_exactly(z, points, edges, pieces[0], pieces[1].tolist())
        else:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # LSODA's failure is in its message as well
                vectors = self._integrate(z, points, edges)
        return vectors[np.searchsorted(points, run.grid, "right") - 1]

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
        """z(h) = z + ∫exp(Ms)ds f(z), where f(z) = M z + b."""
        rate, inputs = self._rate, self._held.at(points[:-1]).tolist()
        # So far out, b is lost in rounding, and the rate is a column of M.
        far = np.array([rate(axis, 0.0, inputs[0]) for axis in _HUGE * np.eye(len(z))])
        M = (far - rate(0 * z, 0.0, inputs[0])).T / _HUGE
        integrals, jump = list(sample(M, lengths).integral), self._jumps(edges)
        vectors = np.empty((len(points), len(z)))
        vectors[0] = z
        for row, (t, u, kind) in enumerate(zip(points.tolist(), inputs, kinds, strict=False)):
            z = jump(z, t)
            z = vectors[row + 1] = z + integrals[kind] @ rate(z, t, u)
        self.calls = 2 * len(vectors)
        return vectors

    def _integrate(self, z: FloatArray, points: FloatArray, edges: FloatArray) -> FloatArray:
        from scipy.integrate import odeint

        system, run, tolerance = self._system, self._run, self._tolerance
        self.exact = False
        options: dict[str, Any] = {
            "Dfun": system.band(self.parameters, run.origin),
            "ml": system.size - 1,
            "mu": system.size - 1,
            "rtol": tolerance.relative,
            "atol": tolerance.absolute,
            "mxstep": tolerance.steps,
            "hmax": points[-1] / max(_LOOKS_AT_TIME, len(points)) if system.timed else 0.0,
            "full_output": True,
        }
        jump = self._jumps(edges)
        vectors = np.empty((len(points), len(z)))
        vectors[0] = z
        bounds = [*np.searchsorted(points, edges).tolist(), len(points) - 1]
        for first, last, u in zip(bounds, bounds[1:], self._held.at(edges).tolist(), strict=False):
            times = points[first : last + 1]
            z = jump(vectors[first], float(times[0]))
            found, report = odeint(self._rate, z, times, (u,), tcrit=times[-1:], **options)
            if report["message"] != "Integration successful.":
                raise self._stuck(times, found, report)
            vectors[first + 1 : last + 1] = found[1:]
            counts = report["nst"].tolist()
            self.steps = max(self.steps, *map(int.__sub__, counts, [0, *counts]))
            self.calls += int(report["nfe"][-1])
        return vectors

    def _stuck(
        self, times: FloatArray, found: FloatArray, report: dict[str, Any]
    ) -> UnsolvableError:
        """Tell why LSODA gave up, from its last step and the states that it had reached."""
        row = int((report["tcur"] >= times[1:]).argmin())
        stopped = np.nan_to_num(report["tcur"][row]).clip(times[row], times[row + 1])
        sizes = np.abs(found[: row + 2, : self._system.size]).max(axis=1)
        steps = self._tolerance.steps
        steady = report["hu"][row] * steps > 1e-3 * (stopped - times[row]) > 0
        if not sizes[-1] <= (_HUGE if steady or not sizes[0] else _BLOWN_UP * sizes[0]):
            cause = "the states blow up"
        elif self._system.switched_by_states:
            cause = "a step or a sign switches without end (tanh can smooth it)"
        elif steady:
            cause = f"the states swing too fast to follow in {steps:,} steps"
        else:
            cause = "a rate grows without limit or jumps there, as when a divisor reaches zero"
        return UnsolvableError(
            f"the solver cannot get past t = {self._run.origin + stopped:g}, because {cause}"
        )

    def _jumps(self, edges: FloatArray) -> Callable[[FloatArray, float], FloatArray]:
        """Return the function that adds to the sensitivities the effect of moving an input's step.

        A step that comes later by dτ leaves the old rate in force for that much longer.
        """
        system, n = self._system, self._system.size
        if not (system.indices and system.equations.inputs):
            return lambda z, t: z
        moves = system.equations.shifts.gradient(self._p)[:, system.indices]
        if not moves.any():
            return lambda z, t: z
        sides = zip(self._held.before(edges).tolist(), self._held.at(edges).tolist(), strict=True)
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

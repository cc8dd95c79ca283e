"""The solution by the digital solver: the machine's is scaled by it, and judged against it."""

import math
from typing import NamedTuple

import numpy as np
import sympy

from digital import Model, ModelError
from digital.checks import FloatArray, UnsolvableError
from digital.language.equations import Equations
from digital.language.expressions import as_text
from digital.language.sensitivities import Sensitivities
from digital.solving.trajectory import Tolerance, Trajectory
from hybrid.compiler.numeric import function_of
from hybrid.compiler.problem import SAME_INSTANT, Problem

MOST_EVALUATIONS = 300_000  # of the rates, in the rough solution
_MOST_INSTANTS = 100_000
_LARGEST = 1e100
_LARGEST_STRIDE = 0.05  # of a state between two instants, as part of its peak
_ADVICE = "End the run sooner, or check the signs, sizes and divisors in the rates."
_FIRST_GRID = np.union1d(np.linspace(0, 1, 1001), np.geomspace(1e-9, 1e-3, 40))


class Solution(NamedTuple):
    """`t`, the states and the inputs: at instants that catch every peak, and at the readings."""

    everywhere: dict[str, FloatArray]
    at_readings: dict[str, FloatArray]


class Solver:
    """Solves a problem roughly, on a grid that is fine wherever a state moves fast.

    Attributes:
        rough: That solution, with a column for each state.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._system = Sensitivities(Equations(problem.model), [])
        self._ages = np.union1d(_FIRST_GRID * problem.span, problem.changes - problem.start)
        _check_start(problem)
        # Tolerances follow each state's own size, so that the model's units do not matter.
        given = np.abs(list(problem.initial.values()))
        sizes = np.where(given > 0, given, min(given[given > 0], default=1.0))
        most_calls = MOST_EVALUATIONS + 200 * len(problem.changes)
        for _ in range(10):
            self.rough = self._states(self._ages, Tolerance(1e-7, 1e-10 * sizes, 3000), most_calls)
            peaks = np.abs(self.rough).max(axis=0)
            coarse = (peaks > 0) & (peaks < 1e-3 * sizes)
            sizes = np.where(coarse, peaks, sizes)
            if not (coarse.any() or self._refine(peaks)):
                break
        self._sizes = np.where(given > 0, given, np.where(peaks > 0, peaks, sizes))

    def solve(self, readings: FloatArray) -> Solution:
        """Return the solution to about ten digits."""
        problem = self._problem
        ages = np.union1d(self._ages, readings - problem.start)
        states = self._states(ages, Tolerance(1e-11, 1e-13 * self._sizes, 100_000), math.inf)

        def signals(times: FloatArray, held_at: FloatArray) -> dict[str, FloatArray]:
            rows = np.searchsorted(ages, times - problem.start - 1e-15 * np.abs(times))
            values = states[rows.clip(max=len(ages) - 1)].T
            inputs = {name: held.at(held_at) for name, held in problem.inputs.items()}
            return {"t": times, **dict(zip(problem.rates, values, strict=True)), **inputs}

        # A term may be at its largest just before an input changes.
        changes, times = problem.changes, problem.start + ages
        before = np.nextafter(changes, -math.inf)
        everywhere = signals(*(np.concatenate([times, changes, at]) for at in (changes, before)))
        return Solution(everywhere, signals(readings, readings))

    def _refine(self, peaks: FloatArray) -> bool:
        lengths = np.diff(self._ages)
        hasty = (np.abs(np.diff(self.rough, axis=0)) > _LARGEST_STRIDE * peaks).any(axis=1)
        hasty &= lengths > 100 * SAME_INSTANT * self._problem.span
        parts = min(8, (_MOST_INSTANTS - len(lengths)) // max(int(hasty.sum()), 1))
        if parts < 2 or not hasty.any():
            return False
        added = self._ages[:-1][hasty, None] + lengths[hasty, None] * np.arange(1, parts) / parts
        self._ages = np.union1d(self._ages, added)
        return True

    def _states(self, ages: FloatArray, tolerance: Tolerance, most_calls: float) -> FloatArray:
        problem = self._problem
        values = np.array(list(problem.parameters.values()), dtype=float)
        try:
            with np.errstate(all="ignore"):
                found = Trajectory(self._system, problem.run.unmeasured(ages), values, tolerance)
        except UnsolvableError as error:
            advice = _smoothing(problem) if "switches" in str(error) else _ADVICE
            raise ModelError(f"The model cannot be solved: {error}. {advice}") from None
        states = found.states[:-1, 0]
        if (huge := np.abs(states) > _LARGEST).any():
            row, column = np.argwhere(huge)[0]
            raise ModelError(
                f"The solution blows up: {list(problem.rates)[column]} passes {_LARGEST:g} by "
                f"t = {problem.start + ages[row]:.6g}. {_ADVICE}"
            )
        if found.calls > most_calls:
            raise ModelError(
                f"The solution swings too often for one run: it took {found.calls:,} evaluations "
                f"of the rates, and the limit is {most_calls:,}. End the run sooner."
            )
        return states


def _check_start(problem: Problem) -> None:
    inputs = {name: held.levels[0] for name, held in problem.inputs.items()}
    signals = {"t": problem.start, **problem.initial, **inputs}
    for name, rate in problem.rates.items():
        with np.errstate(all="ignore"):
            if not np.isfinite(function_of(rate, problem.parameters)(signals)):
                raise ModelError(
                    f"The rate of {name}, {as_text(rate)}, is not a finite number at the start. "
                    "Check its divisors and logarithms, the parameters and the initial values."
                )


def _smoothing(problem: Problem) -> str:
    states = set(map(Model.symbol, problem.rates))
    for name, rate in problem.rates.items():
        for switch in sorted(rate.atoms(sympy.Heaviside, sympy.sign), key=str):
            if switch.free_symbols & states:
                return (
                    f"If {as_text(switch)} in the rate of {name} undoes its own cause, smooth it: "
                    "tanh(x/0.01) can stand for sign(x). Otherwise end the run sooner."
                )
    return _ADVICE

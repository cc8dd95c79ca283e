"""The solution by the digital solver: the machine's is scaled by it, and judged against it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import sympy

from digital import Model, ModelError
from digital.checks import FloatArray, UnsolvableError
from digital.language.equations import Equations
from digital.language.expressions import as_text
from digital.language.numeric import function_of
from digital.language.sensitivities import Sensitivities
from digital.solving.course import LARGEST, Course, TooLongError
from hybrid.compiler.problem import Problem

MOST_EVALUATIONS = 300_000  # of the rates, in the rough solution
_ADVICE = "End the run sooner, or check the signs, sizes and divisors in the rates."


class Solution(NamedTuple):
    """`t`, the states and the inputs: at instants that catch every peak, and at the readings."""

    everywhere: dict[str, FloatArray]
    at_readings: dict[str, FloatArray]


class Solver:
    """The course of a problem's solution, with each failure put in a user's words.

    Attributes:
        rough: A rough solution that shows every swing, with a column for each state.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        system = Sensitivities(Equations(problem.model), [])
        _check_start(problem)
        values = np.array(list(problem.parameters.values()), dtype=float)
        most_calls = MOST_EVALUATIONS + 200 * len(problem.changes)
        with _explained(problem):
            self._course = Course(system, problem.run, values, problem.span, most_calls)
        self.rough = self._course.rough
        if (huge := np.abs(self.rough) > LARGEST).any():
            row, column = np.argwhere(huge)[0]
            raise ModelError(
                f"The solution blows up: {list(problem.rates)[column]} passes {LARGEST:g} by "
                f"t = {problem.start + self._course.ages[row]:.6g}. {_ADVICE}"
            )

    def solve(self, readings: FloatArray) -> Solution:
        """Return the solution to about ten digits."""
        problem = self._problem
        ages = np.union1d(self._course.ages, np.append(problem.changes, readings) - problem.start)
        with _explained(problem):
            found = self._course.finely(ages)

        def signals(times: FloatArray, held_at: FloatArray) -> dict[str, FloatArray]:
            rows = np.searchsorted(ages, times - problem.start - 1e-15 * np.abs(times))
            rows = rows.clip(max=len(ages) - 1)
            values = found.states[rows, 0].T
            inputs = {name: held.at(held_at) for name, held in problem.inputs.items()}
            inputs |= {
                list(inputs)[i]: found.inputs_at(ages[rows])[:, i] for i in problem.run.slopes
            }
            return {"t": times, **dict(zip(problem.rates, values, strict=True)), **inputs}

        # A term may be at its largest just before an input changes.
        changes, times = problem.changes, problem.start + ages
        before = np.nextafter(changes, -math.inf)
        everywhere = signals(*(np.concatenate([times, changes, at]) for at in (changes, before)))
        return Solution(everywhere, signals(readings, readings))


@contextmanager
def _explained(problem: Problem) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except TooLongError as error:
        raise ModelError(
            f"The solution swings too often for one run: {error}. End the run sooner."
        ) from None
    except UnsolvableError as error:
        advice = _smoothing(problem) if "switches" in str(error) else _ADVICE
        raise ModelError(f"The model cannot be solved: {error}. {advice}") from None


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

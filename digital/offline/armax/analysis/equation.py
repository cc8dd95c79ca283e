"""The solution of the papers' model, one equation A y = B u + C e."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from digital.checks import FloatArray
from digital.linear.covariance import from_information, solve
from digital.linear.stability import pressed
from digital.offline.armax.analysis.prediction import Predictor, simulation
from digital.offline.armax.analysis.solution import Halves, Iteration, Measured, Solution
from digital.offline.armax.descent.newton import ROUNDING, Minimum
from digital.offline.armax.loss.likelihood import Likelihood, likelihood
from digital.offline.armax.loss.units import model_of, to_units
from digital.offline.diagnostics.feedback import Loop, LoopTest
from digital.offline.diagnostics.verdict import WARNING_LEVEL

_START_MATTERS = 0.05  # of the loss


class EquationSolution(Solution):
    """`feedback` is what the user has said of it, if anything."""

    def __init__(
        self,
        measured: Measured,
        problem: Likelihood,
        minimum: Minimum,
        options: dict[str, str],
        *,
        searched: bool,
        noise_free: bool,
        feedback: bool | None,
    ) -> None:
        self.measured, self.problem, self.minimum = measured, problem, minimum
        self.searched, self.noise_free, self._feedback = searched, noise_free, feedback
        self.record, structure = problem.record, problem.structure
        self.options = options | {"noise": "armax"}
        self.converged, self.doubts = minimum.converged, minimum.doubts
        self.parameters, self.rest = structure.size, tuple(self.record.rest.tolist())
        self.exact = 2 * minimum.loss < self.record.count * ROUNDING**2
        self._units, size = to_units(structure, self.record), float(self.record.scale[0])
        self._names = structure.names(measured.names[1:])

        self.errors = problem.errors(minimum.theta)
        self.residuals, self.loss = self.errors * size, minimum.loss * size**2
        if self.record.has_gaps:
            self.residuals = problem.residuals(minimum.theta) * size
            self.loss = float(np.nansum(self.residuals**2)) / 2
        noise_std = float(np.sqrt(2 * self.loss / self.record.count))
        values = self._in_units(minimum.theta)
        self.model = model_of(values, structure, noise_std, measured.names, measured.period)
        self.estimates = self._named(minimum.theta)
        self.history = tuple(
            Iteration(step, self._named(at), float(v * size**2)) for step, at, v in minimum.path
        )

    @cached_property
    def covariance(self) -> FloatArray:
        """λ² V_θθ⁻¹ (Gustavsson, eq. 14), of the coefficients and any estimated level.

        The exact V_θθ serves only at a minimum inside the circle, where it is positive definite.
        """
        problem, minimum, structure = self.problem, self.minimum, self.problem.structure
        slopes = minimum.derivatives or problem.derivatives(minimum.theta, self.errors)
        curvature = slopes.approximate.copy()
        if self.exact:
            curvature[structure.c] = curvature[:, structure.c] = 0.0
        elif (
            slopes.exact is not None
            and minimum.converged
            and not pressed(minimum.theta[structure.c])
            and not any(len(from_information(m).flat) for m in (slopes.exact, curvature))
        ):
            curvature = slopes.exact
        matrix = self._units[0][: structure.size - structure.pulses]
        covariance = from_information(curvature).matrix(matrix)
        covariance[np.isfinite(covariance)] *= 2 * minimum.loss / problem.record.count
        return covariance

    @cached_property
    def loops(self) -> tuple[Loop, ...]:
        found, y = [], self.record.bridged().y
        for u, delay in zip(self.record.u, self.model.delay, strict=True):
            test, closed = LoopTest(u, y), self._feedback
            if closed is None:
                # A delay that was given may hide feed-through, so only the past counts.
                closed = test.by_law() or test.by_residuals(self.errors, same_sample=False)
            found.append(
                test.verdict(closed, self.searched and not delay and self._feedback is None)
            )
        return tuple(found)

    def predictions(self, steps: int) -> FloatArray:
        y, u, moving = self.measured.y, self.measured.u, self.options["initial"] == "estimate"
        return Predictor(self.model, self.record.rest, y, u, fit_state=moving).predictions(steps)

    def simulation(self) -> FloatArray:
        y = self.measured.y if self.options["initial"] == "estimate" else None
        return simulation(self.model, self.record.rest, self.measured.u, y)

    def halves(self, middle: int) -> Halves:
        theta, shared = self.minimum.theta, slice(len(self._names))  # the state stays as it is
        parts = (range(middle), range(middle, len(self.errors)))
        slopes = [self.problem.derivatives(theta, self.errors, rows=rows) for rows in parts]
        return Halves(
            [(each.gradient[shared], each.approximate[shared, shared]) for each in slopes],
            lambda step: self._named(theta + np.pad(step, (0, len(theta) - len(step)))),
        )

    def of_the_start(self) -> tuple[list[str], float]:
        """Would an estimated initial state, or level, lower the loss or move the estimates by much?

        The number is the share of the loss that the initial state would remove.
        """
        problem, minimum = self.problem, self.minimum
        structure, count = problem.structure, problem.record.count
        freed = replace(structure, level=True).with_state()
        if freed == structure or 2 * freed.size > count:
            return [], 0.0
        theta = np.zeros(freed.size)
        given = [*range(structure.size - structure.pulses)]
        given += range(freed.state.start, freed.state.start + structure.pulses)
        theta[given] = minimum.theta
        wider = likelihood(problem.record, freed)
        gradient, curvature, _ = wider.derivatives(theta, wider.errors(theta))

        variance, kept = 2 * minimum.loss / count, structure.coefficients
        errors = np.sqrt(variance * from_information(curvature).matrix().diagonal()[:kept])

        def step(places: list[int]) -> FloatArray:
            found = np.zeros(freed.size)
            found[places] = solve(curvature[np.ix_(places, places)], gradient[places])
            return found

        def matters(less: list[int], more: list[int]) -> float:
            """Return the share of the loss that the further parameters remove, if that counts."""
            added = len(more) - len(less)
            linear = [[k for k in places if k in freed.linear] for places in (less, more)]
            fall = float(gradient @ (step(linear[1]) - step(linear[0]))) / variance
            if not (added and chdtrc(added, fall) < WARNING_LEVEL):
                return 0.0
            moves = (np.abs(step(more) - step(less))[:kept] > errors).any()
            return fall / count if moves or fall / count > _START_MATTERS else 0.0

        with_state = sorted({*given, *range(freed.state.start, freed.size)})
        found = []
        if of_state := matters(given, with_state):
            found.append(
                f"The record does not start at rest, and about {_percent(of_state)} of the loss "
                "comes from that. Estimate the initial state (--initial estimate)."
            )
        if share := matters(with_state, [*range(freed.size)]):
            found.append(
                f"The errors have an offset, and about {_percent(share)} of the loss comes from "
                "that. Estimate the level (--level estimate)."
            )
        return found, of_state

    def _in_units(self, theta: FloatArray) -> FloatArray:
        return self._units[0] @ theta + self._units[1]

    def _named(self, theta: FloatArray) -> dict[str, float]:
        return dict(zip(self._names, self._in_units(theta).tolist(), strict=False))


def _percent(share: float) -> str:
    return f"{100 * share:.{0 if share > 0.1 else 1}f} %"

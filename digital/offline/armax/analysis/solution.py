"""A minimum with the record that it belongs to, and what follows from the two."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from digital.checks import FloatArray
from digital.linear.covariance import from_information
from digital.linear.difference_equation import ArmaxModel
from digital.linear.stability import pressed
from digital.offline.armax.analysis.plant import Plant
from digital.offline.armax.descent.newton import ROUNDING, Minimum
from digital.offline.armax.loss.likelihood import Likelihood
from digital.offline.armax.loss.units import model_of, to_units


@dataclass(frozen=True, eq=False)
class Solution:
    """`y` and `u` are in the user's units, and `names` starts with the output's."""

    problem: Likelihood
    minimum: Minimum
    y: FloatArray
    u: FloatArray
    names: tuple[str, ...]
    period: float | None
    searched: bool
    noise_free: bool

    @cached_property
    def residuals(self) -> FloatArray:
        """ε in the output's units, with NaN in the gaps."""
        return np.asarray(self.problem.residuals(self.minimum.theta) * self.problem.record.scale[0])

    @cached_property
    def loss(self) -> float:
        """½Σε² in the output's units."""
        if self.problem.record.has_gaps:
            return float(np.nansum(self.residuals**2)) / 2
        return self.minimum.loss * float(self.problem.record.scale[0]) ** 2

    @cached_property
    def model(self) -> ArmaxModel:
        noise_std = float(np.sqrt(2 * self.loss / self.problem.record.count))
        values = self.in_units(self.minimum.theta)
        return model_of(values, self.problem.structure, noise_std, self.names, self.period)

    @property
    def exact(self) -> bool:
        """Whether the errors are no more than rounding."""
        return 2 * self.minimum.loss < self.problem.record.count * ROUNDING**2

    @cached_property
    def covariance(self) -> FloatArray:
        """λ² V_θθ⁻¹ (Gustavsson, eq. 14), of the coefficients and any estimated level.

        The exact V_θθ serves only at a minimum inside the circle, where it is positive definite.
        """
        problem, minimum, structure = self.problem, self.minimum, self.problem.structure
        slopes = minimum.derivatives or problem.derivatives(
            minimum.theta, problem.errors(minimum.theta)
        )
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
    def plant(self) -> Plant:
        return Plant.of(self.model, self.covariance)

    def in_units(self, theta: FloatArray) -> FloatArray:
        """Return the coefficients, then the level, in the user's units."""
        return self._units[0] @ theta + self._units[1]

    @cached_property
    def _units(self) -> tuple[FloatArray, FloatArray]:
        return to_units(self.problem.structure, self.problem.record)

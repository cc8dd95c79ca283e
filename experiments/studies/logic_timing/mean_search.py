"""Where timing leads the Kiefer-Wolfowitz search, from the exact means of what the 640 reads.

The plant and the three filter pairs are linear, and u and e are white and held. So a Lyapunov
equation gives the covariance of the nine readings, whenever in the period each is taken.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from digital.linear.exponential import sample
from experiments.studies.repeated import Array
from experiments.thesis.kw.first_order import HIGHEST, LOWEST_C
from experiments.thesis.kw.instant import KwInstant

_POWER = 0.125  # of α = E1/n^0.125 (eq. 4.10)
_STRIDES = 40
_U, _E = 7, 8  # the state is y − e, then R and W of each pair, then the held u and e


@dataclass(frozen=True)
class MeanSearch:
    """The adaptive search of an experiment on ideal hardware, with its read delay and skew."""

    experiment: KwInstant

    def after(self, iterations: int) -> Array:
        """Return a, b, c after so many steps from the truth, each step replaced by its mean."""
        point = np.array(list(self.experiment.truth().values()))
        weight = np.eye(3) / self.experiment.gain
        for first, last in pairwise(np.unique(np.geomspace(1, iterations + 1, _STRIDES).round())):
            alpha = self._perturbation((first + last - 1) / 2)
            slope, curvature = _means(self._readings(point[2], alpha), point[:2], alpha)
            halfway = weight + (last - first + 1) / 2 * curvature
            point = point - (last - first) * np.linalg.solve(halfway, slope)
            point = point.clip([alpha, alpha, LOWEST_C + alpha], HIGHEST - alpha)
            weight = weight + (last - first) * curvature
        return point

    def resting_point(self, iterations: int) -> Array:
        """Return the a, b, c at which the mean step is nil, with the last step's perturbation.

        They are NaN if c is driven all the way to its bound.
        """
        from scipy.optimize import brentq

        alpha = self._perturbation(iterations)

        def rest(c: float) -> tuple[Array, float]:
            """Return the a and b that are best for this c, and the slope in c there."""
            readings = self._readings(c, alpha)
            slope, curvature = _means(readings, np.zeros(2), alpha)
            best = -np.linalg.solve(curvature[:2, :2], slope[:2]).astype(float)
            return best, float(_means(readings, best, alpha)[0][2])

        for low, high in pairwise(np.geomspace(0.9 * self.experiment.c, HIGHEST - alpha, 12)):
            if rest(high)[1] > 0:
                c = brentq(lambda c: rest(c)[1], low, high, xtol=1e-8)
                return np.append(rest(c)[0], c)
        return np.full(3, np.nan)

    def _perturbation(self, step: float) -> float:
        return float(self.experiment.perturbation / step**_POWER)

    def _readings(self, c: float, alpha: float) -> Array:
        """Return the covariance of sR, R and W at ĉ, ĉ + α and ĉ − α, in the order of the scan."""
        from scipy.linalg import solve_discrete_lyapunov

        plant, unit = self.experiment, np.eye(9)
        rates, channels = np.zeros((9, 9)), []
        rates[0] = -plant.a * unit[0] + plant.b * unit[_U] + (plant.c - plant.a) * unit[_E]
        for r, pole in zip((1, 3, 5), (c, c + alpha, c - alpha), strict=True):
            rates[r] = unit[0] + unit[_E] - pole * unit[r]
            rates[r + 1] = unit[_U] - pole * unit[r + 1]
            channels += [rates[r], unit[r], unit[r + 1]]

        skew = 0.0 if plant.simultaneous_hold else plant.adc_time
        lengths = np.array([plant.period, plant.read_delay, skew])
        step, at_read, to_next = sample(rates, lengths).transition
        step[_U:] = 0.0  # each tick brings a new u and e
        fresh = np.diag([0.0] * _U + [plant.amplitude**2, plant.noise_std**2])
        covariance = solve_discrete_lyapunov(step, fresh)

        rows = []
        for channel in channels:
            rows.append(channel @ at_read)
            at_read = to_next @ at_read
        return np.asarray(rows @ covariance @ np.transpose(rows))


def _means(readings: Array, ab: Array, alpha: float) -> tuple[Array, Array]:
    """Return E[ψε] and E[ψψᵀ], with ε as in eq. 4.8 and ψ its three slopes as in eq. 4.9."""
    error, above, below = np.kron(np.eye(3), [1.0, ab[0], -ab[1]])
    slopes = np.array([np.eye(9)[1], -np.eye(9)[2], (above - below) / (2 * alpha)])
    return slopes @ readings @ error, slopes @ readings @ slopes.T

"""The continuous plant, the model that sampling makes of it, and errors free of the period."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import digital
from digital.linear.exponential import sample
from experiments.studies.repeated import Array

_SETTLING = 5  # time constants of the slowest pole, over which step responses are compared
_STEP_POINTS = 60
_LARGEST_EXPONENT = 50.0


@dataclass(frozen=True)
class Plant:
    """denominator(s) · y = numerator(s) · u + denominator(0) · e, where e is nearly white.

    The plant is stable and strictly proper, and its poles are distinct.
    """

    numerator: tuple[float, ...]
    denominator: tuple[float, ...]

    @cached_property
    def poles(self) -> NDArray[np.complex128]:
        """The roots of the denominator."""
        return np.roots(self.denominator).astype(np.complex128)

    @property
    def aliasing_period(self) -> float:
        """The period that gives the fastest oscillation only two samples a cycle."""
        fastest = float(self.poles.imag.max())
        return math.pi / fastest if fastest > 0 else math.inf

    def noise_density(self, rms: float) -> float:
        """Return the spectral density of the white e that gives y this RMS."""
        slope = np.polyval(np.polyder(self.denominator), self.poles)
        mirrored = np.polyval(self.denominator, -self.poles)
        return rms**2 / float(np.sum(self.denominator[-1] ** 2 / (slope * mirrored)).real)

    def sampled(self, period: float, disturbance: float, adc_error: float) -> digital.ArmaxModel:
        """Return the exact model of the readings, given the RMS of e in y and of the ADC's error.

        Its C and λ are those of the stationary Kalman filter. Without an ADC error, C has one
        coefficient fewer than A.
        """
        from scipy.linalg import solve_discrete_are

        model = digital.sampled_model(self.numerator, self.denominator, period)
        order = len(self.poles)
        step, spread = _one_period(np.poly(self.poles * period).real.astype(float))
        gain = np.prod(np.abs(self.poles) * period)
        spread *= gain**2 * self.noise_density(disturbance) / period
        size = spread[0, 0] + adc_error**2
        read, doubt = np.eye(order)[:, :1], adc_error**2 / size
        covariance = solve_discrete_are(step.T, read, spread / size, [[doubt]])
        variance = covariance[0, 0] + doubt
        c = np.poly(step - step @ covariance @ read @ read.T / variance).real
        return digital.ArmaxModel(
            model.a,
            model.b[0][1:],
            c[1 : order + bool(adc_error)],
            noise_std=math.sqrt(variance * size),
            period=period,
        )

    def errors(self, coefficients: Array, period: float) -> tuple[Array, Array]:
        """Return the errors of the poles and of the step response that a1…, b1… stand for.

        Each is a vector whose RMS is a relative error. A pole is log(z)/period, with the lowest
        frequency that fits. Without any b, the errors of the step response are NaN.
        """
        from scipy.optimize import linear_sum_assignment

        order = len(self.poles)
        a, b = np.append(1.0, coefficients[:order]), coefficients[order:]
        roots = np.roots(a).astype(np.complex128)
        poles = np.log(roots + np.finfo(float).tiny) / period
        gaps = (poles - self.poles[:, None]) / np.abs(self.poles[:, None])
        matched = gaps[linear_sum_assignment(np.abs(gaps) ** 2)]
        of_poles = math.sqrt(2) * np.concatenate([matched.real, matched.imag])
        if not len(b):
            return of_poles, np.full(_STEP_POINTS, np.nan)
        weights = np.polyval(b, roots) / np.polyval(np.polyder(a), roots) / (roots - 1)
        truth = self._true_step
        return of_poles, (self._step(poles, weights) - truth) / np.sqrt(np.mean(truth**2))

    @cached_property
    def _true_step(self) -> Array:
        poles = self.poles
        slope = np.polyval(np.polyder(self.denominator), poles)
        return self._step(poles, np.polyval(self.numerator, poles) / slope / poles)

    def _step(self, poles: NDArray[Any], weights: NDArray[Any]) -> Array:
        """Return Σ weight · (exp(pole · t) − 1), until the true plant has settled."""
        times = np.linspace(0, _SETTLING / -self.poles.real.max(), _STEP_POINTS)
        exponents = np.outer(times, poles)
        exponents.real = exponents.real.clip(max=_LARGEST_EXPONENT)
        return np.asarray((np.expm1(exponents) @ weights).real)


def _one_period(monic: Array) -> tuple[Array, Array]:
    """Return how the state of 1/monic(s) moves in unit time, and what unit white noise adds."""
    order = len(monic) - 1
    rates, drive = np.eye(order, k=1), np.diag(np.eye(order)[-1])
    rates[-1] = -monic[:0:-1]
    [step], _, [spread] = sample(rates, np.ones(1), drive)
    return step, (spread + spread.T) / 2

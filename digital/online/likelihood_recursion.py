"""Gauss-Newton steps on the prediction errors of an ARMAX model, one for each sample.

With v the regressors and ε the error, this is the recursive prediction error method:

    ψ = v / C          the gradient of the prediction
    x ← x + Γψ ε / β   with Γ as in matrix gain, but built from ψ

Early gradients come from wrong estimates, so the rest of this file sees that they are forgotten.
"""

import math
from collections.abc import Sequence
from operator import mul

import numpy as np

from digital.checks import FloatArray
from digital.linear.covariance import solve
from digital.linear.stability import inside
from digital.online.arithmetic import LARGEST, Arithmetic
from digital.online.monitor import beyond_chance
from digital.online.recursions import MatrixRecursion

_FIRST_FORGETTING, _FADING = 0.05, 0.99  # λ ← 0.99 λ + 0.01, from 0.95
_FIRST_VARIANCE = 0.1  # of A and B, for signals of unit size
_C_VARIANCE = 0.01  # C is at first mostly a prefilter, while A and B find their places
_FINEST = 1e-8  # the least noise, as a share of the output's peak
_YOUNG = 100  # samples
_LEEWAY_OF_C = 3.0  # near the unit circle, C settles later than its variance says
_REOPENING = 10.0


class LikelihoodRecursion(MatrixRecursion):
    """The recursion for parameters in the order `na` of A, those of B, and `nc` of C."""

    def __init__(
        self,
        start: Sequence[float],
        na: int,
        nc: int,
        *,
        gain: float,
        forgetting: float,
        bound: float,
        error_bound: float,
        arithmetic: Arithmetic,
    ) -> None:
        super().__init__(
            start,
            gain=0.0,
            forgetting=forgetting,
            bound=bound,
            error_bound=error_bound,
            arithmetic=arithmetic,
        )
        self.variance = 0.0
        """That of the latest errors."""
        self.reopened_at = 0
        """The last step at which the estimates were found to be still on their way."""
        self._na, self._first_c, self._gain = na, len(start) - nc, gain
        self._unopened = list(range(len(start)))
        self._gradients = np.zeros((nc, len(start)))
        self._gradient = np.zeros(len(start))
        self._peak = 0.0
        self._unit = 0.0  # the variance that Γ is scaled by
        self._early = _FIRST_FORGETTING
        self._age, self._next_review = 0, _YOUNG
        self._reviewed: list[float] | None = None

    def clear_past(self) -> None:
        """Start the filter 1/C from rest."""
        self._gradients[:] = 0

    def learn(self, regressors: Sequence[float], y: float, error: float) -> float:
        """Correct the estimates, and return the residual that they then leave."""
        gradient = self._filtered(regressors)
        self._peak = max(self._peak, abs(y))
        if self._peak < 1 / LARGEST**2:
            return y
        if not self.steps:
            self.variance = self._unit = self._peak**2
        if self._unopened:
            self._open(regressors)
        direction = self.direction(gradient)
        self._move(direction, error)
        self._keep_c_stable()
        self._forget(error * error * max(1 - sum(map(mul, direction, gradient)), 0))
        self._age += 1
        if self._age == self._next_review:
            self._review()
        residual = self.error(regressors, y)
        return residual if abs(residual) < abs(error) else error

    def surprise(self) -> float:
        """Return how far the estimates have come since the last review. Up to 1 is chance."""
        if self._reviewed is None or self._forgetting < 1:
            return 0.0
        way = np.subtract(self.values, self._reviewed, dtype=np.float64)
        covariance = self._unit * self.gain_matrix

        def of_first(count: int) -> float:
            chi_square = float(way[:count] @ solve(covariance[:count, :count], way[:count]))
            return chi_square / beyond_chance(count) if count else 0.0

        return max(of_first(self._first_c), of_first(len(way)) / _LEEWAY_OF_C)

    def std_errors(self) -> FloatArray:
        """Return those of the estimates. A parameter whose regressor was always 0 has infinity."""
        # With forgetting, Γ sums the weights, where the scatter goes by their squares.
        share = 1 - self._forgetting**self.steps
        variance = self._unit if self._forgetting == 1 else self.variance * (1 - share / 2)
        errors: FloatArray = np.sqrt(variance * np.diag(self.gain_matrix))
        errors[self._unopened] = np.inf
        return errors

    @property
    def flops(self) -> int:
        # Potter's update, the filter, two predictions and the step, and the test of C.
        size, nc = len(self.values), len(self._gradients)
        return 7 * size**2 + (2 * nc + 10) * size + 2 * nc**2 + 20

    def _filtered(self, regressors: Sequence[float]) -> list[float]:
        past = self._gradients
        self._gradient = gradient = regressors - np.dot(self.values[self._first_c :], past)
        if len(past):
            past[1:] = past[:-1]
            past[0] = gradient
        components: list[float] = gradient.tolist()
        return components

    def _open(self, regressors: Sequence[float]) -> None:
        """Give a parameter its first variance once its regressor shows, and so has a unit."""
        for index in [each for each in self._unopened if abs(regressors[each]) > 1 / LARGEST**2]:
            if index < self._na:
                variance = _FIRST_VARIANCE
            elif index < self._first_c:
                variance = _FIRST_VARIANCE * (self._peak / float(regressors[index])) ** 2
            else:
                variance = _C_VARIANCE
            self._root[index, index] = min(math.sqrt(self._gain * variance / self._unit), LARGEST)
            self._unopened.remove(index)

    def _keep_c_stable(self) -> None:
        """Draw C's roots inside a circle that widens toward 1 as the samples come."""
        radius = 1 - 5 / (self.steps + 25)
        while not inside(c := np.array(self.values[self._first_c :]), radius):
            self.values[self._first_c :] = map(self.real, c * 0.99 ** np.arange(1, len(c) + 1))

    def _forget(self, squared_error: float) -> None:
        """Weigh each sample by the inverse variance of its time, and let the first ones fade."""
        self.variance += (squared_error - self.variance) / min(self.steps + 1, 10 + self.steps / 20)
        self.variance = max(self.variance, (_FINEST * self._peak) ** 2)
        growth = 1 / (1 - self._early)
        self._early *= _FADING
        # To a tracker, larger errors mean that the plant has changed, and not that they count less.
        if self._forgetting == 1 or self.steps < _YOUNG:
            growth *= self._unit / self.variance
            self._unit = self.variance
        self._root *= math.sqrt(growth)

    def _review(self) -> None:
        """At each doubling of the samples, forget most of them if the estimates have moved far."""
        if self.surprise() > 1:
            self._root *= math.sqrt(_REOPENING)
            self._limit(np.abs(np.vstack([self._gradients, self._gradient])).max(axis=0))
            self._age, self.reopened_at = _YOUNG, self.steps
        self._next_review = 2 * self._age
        self._reviewed = list(self.values)

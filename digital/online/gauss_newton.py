"""Recursive Gauss-Newton on the output error ε = y − ŷ, given the sensitivities ψ = ∂ŷ/∂θ.

    R ← λR + ψᵀWψ        θ ← θ + (R + μI)⁻¹ψᵀWε

W weighs each output by the inverse of its mean squared error, so samples count for little while
the model is far off. During that search λ is below 1 and Levenberg's μ is large. Both fade once
the errors are down to the noise, and the rest of the run is plain least squares.
"""

import math
from collections.abc import Sequence

import numpy as np

from digital.checks import FloatArray
from digital.online.unknowns import PhysicalEstimator, Unknown

_FORGETTING = 0.4  # in each window of the search
_FADE, _LONGEST_SEARCH = 3, 80  # windows
_DAMPING = 3.0  # keeps the steps of one window to about 30 % in all
_VAGUE = 0.012  # while an estimate is less certain than this, the oldest samples fade
_CHANCE = 8.0  # noise alone seldom makes the latest squared errors so many times their least
_VALLEY = 5e-4  # of R's trace; along a flatter valley, the search goes slowly
_QUIETEST = 1e-14  # of an output's variance; errors below it are rounding


class GaussNewton(PhysicalEstimator):
    """Estimates the parameters of a model that runs freely beside the plant.

    Args:
        unknowns: The parameters.
        spreads: The standard deviation of each output.
        window: The samples over which an error is corrected, at the fastest. A model answers a
            step in θ only after a while, and this must cover that.
        forgetting: The weight that a sample keeps at each later one.
        block: Samples beyond which the noise is not correlated; 1 if it is white. The standard
            errors come from the scatter between such blocks.

    Attributes:
        step: How far the last sample moved the coordinates.
    """

    def __init__(
        self,
        unknowns: Sequence[Unknown],
        spreads: Sequence[float],
        window: float,
        *,
        forgetting: float = 1.0,
        block: int = 1,
    ) -> None:
        from scipy.linalg.lapack import dposv

        super().__init__(unknowns)
        size = len(self.names)
        self.step = np.zeros(size)
        self._solve, self._unit = dposv, np.eye(size)
        self._window, self._forgetting, self._block = window, forgetting, block
        self._levels = [_Level(spread**2, window, is_white=block == 1) for spread in spreads]
        self._count, self._searching, self._careful = 0, 1.0, 1.0
        self._pull, self._is_vague = np.zeros(size), False
        self._R: FloatArray = np.eye(size)
        self._scatter = np.zeros((size, size))
        self._gradient, self._kept = np.zeros(size), 1.0

    @staticmethod
    def flops_for(parameters: int, outputs: int) -> int:
        """Return the operations of an update: R and the scatter by halves, and Cholesky's solve."""
        p = parameters
        return outputs * (p * p + 4 * p + 18) + p**3 // 3 + 6 * p * p + 10 * p

    def update(self, errors: FloatArray, slopes: FloatArray) -> None:
        """Take one sample: each output's error, and its row of derivatives by the coordinates."""
        self._count += 1
        count, window, levels = self._count, self._window, self._levels
        for level, error in zip(levels, errors.tolist(), strict=True):
            level.add(error, count)
        weighted = slopes.T / [level.least for level in levels]
        if count <= window:  # the first window only measures the errors and the sensitivities
            self._R += weighted.dot(slopes)
            return
        gradient, before = weighted.dot(errors), self.coordinates
        self._fade(gradient)
        kept = min(self._forgetting, 1 - _FORGETTING * self._searching / window)
        if count % round(window) == 0:
            self._is_vague = count < _LONGEST_SEARCH * window and (
                np.linalg.pinv(self._R).diagonal().max() > _VAGUE**2
            )
        if self._is_vague:  # a curved valley makes what was learnt elsewhere in it misleading
            kept = min(kept, 1 - min(2 / count, _FORGETTING / window))
        # The unit matrix bounds the gain in a direction that the input never excites.
        self._R = kept * self._R + (1 - kept) * self._unit + weighted.dot(slopes)
        surprise = max(max(level.surprise for level in levels) - _CHANCE, 0.0)
        damping = _DAMPING * window * (self._careful + surprise)
        damping += _VALLEY * self._careful * self._R.trace()
        _, step, failed = self._solve(self._R + damping * self._unit, gradient)
        self._move_to(before if failed else before + step)
        self.step = self.coordinates - before

        self._gradient += gradient
        self._kept *= kept
        if count % self._block == 0:
            self._scatter = self._kept**2 * self._scatter + self._gradient[:, None] * self._gradient
            self._gradient, self._kept = np.zeros(len(gradient)), 1.0

    def _fade(self, gradient: FloatArray) -> None:
        """Lessen μ while the errors look like noise, and raise λ unless they still pull one way."""
        decay = math.exp(-1 / (_FADE * self._window))
        is_overdue = self._count > _LONGEST_SEARCH * self._window
        self._pull = decay * self._pull + gradient
        if not (is_overdue or all(level.is_noise for level in self._levels)):
            return
        self._careful *= decay
        if not is_overdue and self._searching > 0.05 and self._block == 1:
            # Along a valley the errors are small long before the estimates are right.
            score = self._pull.dot(self._solve(self._R, self._pull)[1])
            if score > (len(gradient) + 2) * max(level.excess for level in self._levels):
                return
        self._searching *= decay

    def _variances(self) -> FloatArray:
        if self._count <= 2 * self._window + 3 * self._block:
            return super()._variances()
        inverse = np.linalg.pinv(self._R, hermitian=True)
        return np.asarray(np.abs(np.diag(inverse @ self._scatter @ inverse)))


class _Level:
    """The size of one output's errors.

    Attributes:
        least: Their least mean square so far. Errors that rise again show that the past is stale,
            and must not lose weight for it.
        surprise: Their latest squares, as a multiple of that.
        is_noise: Whether they have stopped falling, and are as rough as noise or else small.
    """

    def __init__(self, variance: float, window: float, *, is_white: bool) -> None:
        self.least, self.surprise, self.is_noise = variance, 0.0, False
        self._variance, self._window, self._is_white = variance, window, is_white
        self._now = self._earlier = self._rough = self._last = 0.0

    @property
    def excess(self) -> float:
        """Their usual square, as a multiple of `least`."""
        return max(self._rough / self.least, 1.0)

    def add(self, error: float, count: int) -> None:
        square, window = error * error, self._window
        self._now += (square - self._now) / min(count, max(window / 2, 10))
        self._rough += ((error - self._last) ** 2 / 2 - self._rough) / min(count, max(window, 20))
        self._last = error
        if count <= window:
            self.least = max(self._now, self._variance)
            self._earlier = 4 * self.least
            return
        self._earlier += (self._now - self._earlier) / (2 * window)
        self.least = min(self.least, max(self._now, _QUIETEST * self._variance))
        self.surprise += (square / self.least - self.surprise) / max(window / 4, 5)
        is_rough = self._now < 1.5 * self._rough
        is_small = not self._is_white and self._now < 0.5 * self._variance
        self.is_noise = (is_rough or is_small) and self._earlier < 3 * self._now

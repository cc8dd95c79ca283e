"""Recursive Gauss-Newton on the output error ε = y − ŷ, given the sensitivities ψ = ∂ŷ/∂θ.

R ← λR + ψᵀWψ        θ ← θ + (R + μI)⁻¹ψᵀWε

W weighs each output by the inverse of its mean squared error. So samples count for little while
the model is far off, and the gain stays high until the errors are down to the noise.
"""

from collections.abc import Sequence

import numpy as np

from digital.checks import FloatArray
from digital.online.unknowns import PhysicalEstimator, Unknown, early_forgetting

_DAMPING, _DAMPED = 4.0, 10  # its size for each sample of a window, and the windows that it lasts
_QUIETEST = 1e-14  # of an output's variance; errors below it are rounding


class GaussNewton(PhysicalEstimator):
    """Estimates the parameters of a model that runs freely beside the plant.

    Args:
        unknowns: The parameters.
        spreads: The standard deviation of each output.
        window: Samples that cover the model's memory. It answers a step in θ only after so long,
            so no error is corrected faster than that.
        forgetting: The weight that a sample keeps at each later one.
        coloured: Whether the noise may be correlated within a window. The standard errors then
            come from the scatter between blocks of samples.
    """

    def __init__(
        self,
        unknowns: Sequence[Unknown],
        spreads: Sequence[float],
        window: float,
        *,
        forgetting: float = 1.0,
        coloured: bool = False,
    ) -> None:
        from scipy.linalg.lapack import dposv

        super().__init__(unknowns)
        size = len(self.names)
        self._solve = dposv
        self._window, self._forgetting = window, forgetting
        self._block = round(2 * window) if coloured else 1
        self._count, self._excess = 0, 0.0
        self._variance = np.square(spreads)
        self._level = np.zeros(len(spreads))
        self._least = self._variance
        self._floor = _QUIETEST * self._variance
        self._unit = np.eye(size)
        self._R: FloatArray = self._unit.copy()
        self._scatter = np.zeros((size, size))
        self._gradient, self._kept = np.zeros(size), 1.0

    @staticmethod
    def flops_for(parameters: int, outputs: int) -> int:
        """Return the operations of an update: R and the scatter by halves, and Cholesky's solve."""
        p = parameters
        return outputs * (p * p + 4 * p + 7) + p**3 // 3 + 4 * p * p + 6 * p

    def update(self, errors: FloatArray, slopes: FloatArray) -> None:
        """Take one sample: each output's error, and its row of derivatives by the coordinates."""
        self._count += 1
        count, window = self._count, self._window
        self._level += (errors * errors - self._level) / min(count, window)
        if count <= window:  # the first window only measures the errors and the sensitivities
            self._R += (slopes.T / np.maximum(self._level, self._variance)).dot(slopes)
            self._least = np.maximum(self._level, self._variance)
            if count + 1 > window:
                self._level = self._least.copy()
            return
        # Errors that rise again show that the past is stale, so the weights never fall.
        self._least = np.maximum(np.minimum(self._least, self._level), self._floor)
        weighted = slopes.T / self._least
        gradient = weighted.dot(errors)
        kept = min(self._forgetting, early_forgetting(count, window))
        # The unit matrix bounds the gain in a direction that the input never excites.
        self._R = kept * self._R + (1 - kept) * self._unit + weighted.dot(slopes)
        _, step, failed = self._solve(self._R + self._damping(errors) * self._unit, gradient)
        if not failed:
            self._move_to(self.coordinates + step)

        self._gradient += gradient
        self._kept *= kept
        if count % self._block == 0:
            self._scatter = self._kept**2 * self._scatter + self._gradient[:, None] * self._gradient
            self._gradient, self._kept = np.zeros(len(gradient)), 1.0

    def _damping(self, errors: FloatArray) -> float:
        """Return Levenberg's term, which keeps the steps of a window to about 25 % in all.

        It is there at first, and whenever the errors are larger than they have been.
        """
        window = self._window
        excess = float((errors * errors / self._least).max())
        self._excess += (excess - self._excess) * 4 / window
        early = min(1.0, (_DAMPED * window / self._count) ** 2)
        return _DAMPING * window * (early + max(self._excess - 3, 0.0))

    def _variances(self) -> FloatArray:
        if self._count <= self._window + 2 * self._block:
            return super()._variances()
        inverse = np.linalg.pinv(self._R, hermitian=True)
        return np.asarray(np.abs(np.diag(inverse @ self._scatter @ inverse)))

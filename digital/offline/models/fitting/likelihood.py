"""The Gaussian likelihood of prediction errors, and its local model.

    -log L = Σ (e/σ)²/2 + log σ + log(2π)/2        (Källström, Essebo and Åström, eq. 3.1)

Its gradient and Fisher's information are those of a linear least-squares problem. Where σ is
constant, that problem is Hemker's eq. 2.10.
"""

import math

import numpy as np
from numpy.typing import NDArray

from digital.checks import FloatArray
from digital.offline.models.fitting.predictors import Errors

_LOG_2PI = math.log(2 * math.pi)


class Likelihood:
    """The likelihood of errors in `measured`, averaged over the `horizons` that they come from.

    The outputs marked `sharing` have their σ multiplied by the factor that suits the errors best.
    """

    def __init__(self, measured: FloatArray, sharing: NDArray[np.bool_], horizons: int) -> None:
        self.seen = ~np.isnan(measured)
        self.count, self._horizons = int(self.seen.sum()), horizons
        self.shared = np.broadcast_to(sharing, measured.shape)[self.seen]
        self._sizes = np.abs(measured[self.seen])
        means = np.nansum(measured, axis=0) / np.maximum(self.seen.sum(axis=0), 1)
        swings = np.nan_to_num(np.abs(measured - means))
        self._swings = swings[self.seen]
        self._ranges = np.broadcast_to(swings.max(axis=0, initial=0), swings.shape)

    def factor(self, errors: Errors) -> float:
        """Return the maximum-likelihood standard deviation of the sharing outputs."""
        if not self.shared.any():
            return 1.0
        std = errors.std[self.seen][self.shared]
        rounding = 1e-16 * _rms(self._sizes[self.shared] / std) or 1e-100
        return max(_rms(errors.own[self.seen][self.shared] / std), rounding)

    def std(self, errors: Errors) -> FloatArray:
        """Return the standard deviation of each measurement's error, in a flat list."""
        std = errors.std[self.seen]
        return np.where(self.shared, self.factor(errors) * std, std) if self.shared.any() else std

    def __call__(self, errors: Errors) -> float:
        """Return -log L, or infinity if any error or variance is unusable."""
        std = self.std(errors)
        z = errors.own[self.seen] / std
        value = float(z @ z / 2 + np.log(std).sum()) + self.count * _LOG_2PI / 2
        return value / self._horizons if math.isfinite(value) else math.inf

    def linearised(self, errors: Errors, slopes: Errors) -> tuple[FloatArray, FloatArray]:
        """Return z and J, so that a step δ changes -log L by about (‖z + J δ‖² - ‖z‖²)/2.

        They have a row for each measurement, and as many again if any σ can change.
        """
        std = self.std(errors)
        z, J = errors.own[self.seen] / std, slopes.own[self.seen] / std[:, None]
        if (growth := slopes.std[self.seen]).any():
            z = np.append(z, (1 - z * z) / math.sqrt(2))
            J = np.vstack([J, math.sqrt(2) * growth / errors.std[self.seen][:, None]])
        return z / math.sqrt(self._horizons), J / math.sqrt(self._horizons)

    def doubt(self, errors: Errors, accuracy: float) -> float:
        """Return how far off -log L may be if the predictions have this relative accuracy."""
        slack = (3 * accuracy * self._swings + 4e-15 * self._sizes) / self.std(errors)
        return math.sqrt(slack @ slack) + 1e-14 * self.count

    def size_of(self, changes: FloatArray, errors: Errors, slight: float) -> float:
        """Return the length, in standard deviations, of these changes of the predictions.

        Exact data have almost none, so a change by the share `slight` of an output counts as 0.
        """
        sizes = np.nan_to_num(np.abs(changes[self.seen]), nan=np.inf)
        least = slight * self._ranges[self.seen] + 1e-9 * self._sizes
        return float(np.linalg.norm(np.where(sizes > least, sizes, 0) / self.std(errors)))


def _rms(values: FloatArray) -> float:
    return math.sqrt(values @ values / len(values))

"""The form of the load model, and the place of each parameter in its vector θ."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, FloatArray, whole_number
from digital.linear.difference_equation import coefficient_names

MAX_PERIOD = 1_000_000
MAX_PARAMETERS = 1000
_MOST_DEFAULT_HARMONICS = 48


@dataclass(frozen=True)
class Structure:
    """q = Φ(t)ᵀx + y, where A y = Σ B u + e (eq. 4.39 to 4.42).

    θ is a1…, then b0… of each input, then x: the mean, the sines and the cosines.
    """

    period: int
    harmonics: int
    na: int
    nb: int
    inputs: tuple[str, ...]

    @classmethod
    def checked(
        cls, period: int, harmonics: int | None, na: int, nb: int, inputs: tuple[str, ...]
    ) -> "Structure":
        """Check a user's orders. By default the shortest wave is four samples long."""
        if harmonics is None:
            harmonics = min(max(period // 4, 1), _MOST_DEFAULT_HARMONICS)
        if whole_number("harmonics", harmonics) > period // 2:
            raise DataError(
                f"{harmonics} harmonics are too many for a period of {period} samples: a wave "
                f"needs two samples. Use {period // 2} at most, or check the period."
            )
        structure = cls(
            period,
            int(harmonics),
            whole_number("na", na),
            whole_number("nb", nb, 1 if inputs else 0),
            inputs,
        )
        if structure.size > MAX_PARAMETERS:
            raise DataError(
                f"the model has {structure.size:,} parameters, and the limit is "
                f"{MAX_PARAMETERS:,}. Lower harmonics, na or nb."
            )
        return structure

    @property
    def dynamic(self) -> int:
        """The number of coefficients of A and B, which is where x starts."""
        return self.na + self.nb * len(self.inputs)

    @property
    def size(self) -> int:
        """The length of θ."""
        return self.dynamic + 1 + 2 * self.harmonics

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each entry of θ."""
        count = len(self.inputs)
        lagged = coefficient_names(self.na, [self.nb] * count, 0, [0] * count, self.inputs)
        waves = (f"{wave}{k + 1}" for wave in ("sin", "cos") for k in range(self.harmonics))
        return (*lagged, "mean", *waves)

    def split(self, values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return a, all the b's, and x."""
        return values[: self.na], values[self.na : self.dynamic], values[self.dynamic :]

    def basis(self, t: FloatArray) -> FloatArray:
        """Return Φ(t), a row for each time (eq. 4.41c)."""
        phases, places = np.unique(t % self.period, return_inverse=True)
        angles = np.outer(phases * (2 * np.pi / self.period), np.arange(1, self.harmonics + 1))
        table = np.hstack([np.ones((len(phases), 1)), np.sin(angles), np.cos(angles)])
        table[np.abs(table) < 1e-11] = 0.0  # so that a wave of two samples is seen to vanish
        return np.asarray(table[places])


def lagged(signals: FloatArray, rows: NDArray[np.intp], lags: range) -> FloatArray:
    """Return each column of `signals` at `rows`, at each lag in turn."""
    values = signals[rows[:, None] - np.array(lags, dtype=np.intp)]
    return np.reshape(values.transpose(0, 2, 1), (len(rows), signals.shape[1] * len(lags)))

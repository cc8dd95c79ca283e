"""Panuska's adaptive recursive least squares (Hargreaves, §3.2.2, §4.3 and the MXG listing)."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import DataError, FloatArray, whole_number
from digital.online.arithmetic import arithmetic_named
from digital.online.estimator import OnlineEstimator, checked_forgetting, checked_gain, limit
from digital.online.recursions import MatrixRecursion


class MatrixGain(OnlineEstimator):
    """On-line identification by extended least squares (eq. 3.24 to 3.26).

    With `nc=0` this is plain recursive least squares. The arguments are those of `ScalarGain`,
    but for these:

    Args:
        gain: The gain matrix Γ starts as this times the unit matrix. The larger it is, the less
            `start` counts.
        forgetting: Each sample's weight is multiplied by this at every later one, from 0.5 to 1.
        least_squares_start: The estimates wait for this many samples, and A and B then start
            from their least-squares fit (eq. 4.27).
    """

    _recursion: MatrixRecursion

    def __init__(
        self,
        na: int = 2,
        nb: int | Sequence[int] = 2,
        nc: int = 2,
        *,
        delay: int | Sequence[int] = 1,
        inputs: int | Sequence[str] = 1,
        gain: float = 1.0,
        bound: float | None = 5.0,
        error_bound: float | None = 10.0,
        start: Mapping[str, float] | ArrayLike | None = None,
        arithmetic: str = "float64",
        forgetting: float = 1.0,
        least_squares_start: int = 0,
    ) -> None:
        forgetting = checked_forgetting(forgetting)
        gain = checked_gain(gain)
        super().__init__(na, nb, nc, delay, inputs, forgetting)
        bound = limit("bound", bound)
        self._recursion = MatrixRecursion(
            self._start(start, bound),
            gain=gain,
            forgetting=forgetting,
            bound=bound,
            error_bound=limit("error_bound", error_bound),
            arithmetic=arithmetic_named(arithmetic),
        )
        self._fitted = len(self.names) - self._nc
        self._awaited = whole_number("least_squares_start", least_squares_start)
        if 0 < self._awaited <= self._fitted:
            raise DataError(
                f"least_squares_start must be 0, or more than the {self._fitted} coefficients "
                f"of A and B, not {self._awaited}"
            )
        self._first_rows: list[tuple[float, ...]] = []

    @property
    def gain_matrix(self) -> FloatArray:
        """Γ, in the order of `names`. With `nc=0`, noise_std² Γ is the estimates' covariance."""
        return self._recursion.gain_matrix

    @property
    def warnings(self) -> list[str]:
        """A sentence for each reason to doubt the present estimates."""
        if self._awaited:
            return [
                (
                    f"Nothing is estimated yet: the least-squares start needs {self._awaited} "
                    "more samples."
                )
            ]
        return super().warnings

    def _correct(self, regressors: Sequence[float], y: float, error: float) -> None:
        if not self._awaited:
            self._recursion.correct(regressors, error)
            return
        self._first_rows.append((*regressors[: self._fitted], y))
        self._register[self._error_slot] = 0.0  # these errors say nothing of the noise
        self._awaited -= 1
        if not self._awaited:
            rows = np.array(self._first_rows, np.float64)
            fit = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
            self._recursion.place([*fit.tolist(), *self.values[self._fitted :]])
            self._first_rows.clear()

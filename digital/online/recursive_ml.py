"""Recursive maximum likelihood: matrix gain with the gradient that Åström and Bohlin's fit uses."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import DataError, FloatArray
from digital.linear.stability import inside
from digital.online.arithmetic import arithmetic_named
from digital.online.estimator import OnlineEstimator, checked_forgetting, checked_gain, limit
from digital.online.likelihood_recursion import LikelihoodRecursion
from digital.online.monitor import NOTABLE, Monitor
from digital.online.recursions import Recursion

_PREFILTER_ROOT = 0.6


class RecursiveML(OnlineEstimator):
    """On-line identification that reaches the Cramér-Rao bound, in any units and for any C.

    The arguments are those of `MatrixGain`, but for these:

    Args:
        gain: Multiplies the variances of the first estimates, which follow from the data.
        bound, error_bound: There are none by default.
        start: By default A and C start equal, with roots at 0.6. That model is white noise, and its
            C keeps high-frequency noise out of the first steps.
        arithmetic: "float64" or "eai640".
    """

    _recursion: LikelihoodRecursion

    def __init__(
        self,
        na: int = 2,
        nb: int | Sequence[int] = 2,
        nc: int = 2,
        *,
        delay: int | Sequence[int] = 1,
        inputs: int | Sequence[str] = 1,
        gain: float = 1.0,
        bound: float | None = None,
        error_bound: float | None = None,
        start: Mapping[str, float] | ArrayLike | None = None,
        arithmetic: str = "float64",
        forgetting: float = 1.0,
    ) -> None:
        forgetting = checked_forgetting(forgetting)
        gain = checked_gain(gain)
        if (numbers := arithmetic_named(arithmetic)).fixed_point:
            raise DataError("recursive maximum likelihood needs floating point: use eai640")
        super().__init__(na, nb, nc, delay, inputs, forgetting)
        bound = limit("bound", bound)
        first = self._start(start, bound)
        first_c = len(first) - self._nc
        if start is None and self._inputs and (order := min(self._na, self._nc, 3)):
            prefilter = np.poly([_PREFILTER_ROOT] * order)[1:].tolist()
            first[:order] = first[first_c : first_c + order] = prefilter
        if not inside(np.array(first[first_c:])):
            raise DataError("start makes C unstable: give it roots inside the unit circle")
        self._recursion = LikelihoodRecursion(
            first,
            self._na,
            self._nc,
            gain=gain,
            forgetting=forgetting,
            bound=bound,
            error_bound=limit("error_bound", error_bound),
            arithmetic=numbers,
        )
        self._monitor = _LikelihoodMonitor(self.names, forgetting, self._recursion)

    @property
    def gain_matrix(self) -> FloatArray:
        """Γ, in the order of `names`. noise_std² Γ is the estimates' covariance."""
        return self._recursion.gain_matrix

    @property
    def std_errors(self) -> dict[str, float]:
        """The estimates' standard errors by name, infinite where no sample has borne on one."""
        return dict(zip(self.names, self._recursion.std_errors().tolist(), strict=True))

    def _clear_past(self) -> None:
        super()._clear_past()
        self._recursion.clear_past()

    def _correct(self, regressors: Sequence[float], y: float, error: float) -> None:
        self._register[self._error_slot] = self._recursion.learn(regressors, y, error)


class _LikelihoodMonitor(Monitor):
    """Judges by the standard errors too, which the other estimators lack."""

    def __init__(
        self, names: Sequence[str], forgetting: float, recursion: LikelihoodRecursion
    ) -> None:
        super().__init__(names, forgetting)
        self._recursion = recursion

    def _weak_parameters(self) -> list[str]:
        """Fast sampling makes the regressors alike, which does no harm if there is little noise."""
        sharp = 10 * self._recursion.std_errors() < np.abs(self._recursion.values)
        weak = super()._weak_parameters()
        return [] if all(sharp[self._names.index(name)] for name in weak) else weak

    def _not_converged(self, recursion: Recursion, recent: FloatArray) -> list[str]:
        if self._recursion.surprise() > 2 or 2 * self._recursion.reopened_at > recursion.steps:
            return [
                (
                    "The estimates have not converged: they still move by more than their standard "
                    "errors allow. Use more samples or other orders, or forgetting if the plant "
                    "changes."
                )
            ]
        regressors, errors = recent[:, :-2], recent[:, -1:]
        earlier = [np.roll(regressors, 2, axis=0), *(np.roll(errors, k, axis=0) for k in (1, 2, 3))]
        share = self._explained_share(recursion, recent, np.hstack([regressors, *earlier]))
        if share >= NOTABLE:
            return [
                (
                    f"The model misses something: the past explains {share:.0%} of the latest "
                    "errors. Use higher orders or another delay, remove any level, or sample more "
                    "slowly. A nonlinear plant needs a smaller input, and a false minimum another "
                    "start."
                )
            ]
        return []

    def _misled_by_c(self, recursion: Recursion, recent: FloatArray, c: FloatArray) -> list[str]:
        return []

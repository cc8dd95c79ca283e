"""Panuska's stochastic approximation (Hargreaves, §3.2.1 and the SGNA listing)."""

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from digital.online.arithmetic import arithmetic_named
from digital.online.estimator import OnlineEstimator, limit
from digital.online.recursions import ScalarRecursion
from digital.online.sequences import StepSequence, step_sequence


class ScalarGain(OnlineEstimator):
    """On-line identification by x ← x + Gₙ ε v (eq. 3.21), which is cheap and converges slowly.

    The regressors v are the past outputs, inputs and errors ε.

    Args:
        na, nb, nc: The number of coefficients of A, B and C. `nb` may be a list, by input.
        delay: The lag of B's first coefficient, or a list of them, by input.
        inputs: The number of inputs, or their names.
        gain: G of Gₙ = G/n, or a function of n such as a `RestartedGain`.
        bound, error_bound: Estimates and errors are cut off at ± these. None is no bound.
        start: The first estimates, by name or in the order of `names`. They default to zero.
        arithmetic: "float64", "eai640" (a 24-bit mantissa) or "fixed16" (16-bit fractions).
    """

    def __init__(
        self,
        na: int = 2,
        nb: int | Sequence[int] = 2,
        nc: int = 2,
        *,
        delay: int | Sequence[int] = 1,
        inputs: int | Sequence[str] = 1,
        gain: float | StepSequence = 1.0,
        bound: float | None = 5.0,
        error_bound: float | None = 10.0,
        start: Mapping[str, float] | ArrayLike | None = None,
        arithmetic: str = "float64",
    ) -> None:
        super().__init__(na, nb, nc, delay, inputs)
        bound = limit("bound", bound)
        self._recursion = ScalarRecursion(
            self._start(start, bound),
            gain=step_sequence("gain", gain, power=1),
            bound=bound,
            error_bound=limit("error_bound", error_bound),
            arithmetic=arithmetic_named(arithmetic),
        )

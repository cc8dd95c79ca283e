"""Panuska's two recursions for y = xᵀv + error, whatever the regressors v are.

They trust their data: the estimator that builds the regressors checks it.
"""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from operator import add, mul

import numpy as np

from digital.checks import FloatArray
from digital.online.arithmetic import LARGEST, Arithmetic
from digital.online.sequences import StepSequence, unusable_term

SIGNAL_SPAN = 4
"""In fixed point, words for signals cover this many times the bound on errors."""

# From Python 3.12 on `sum` rounds otherwise, and scalar gain magnifies the last bit.
_plain_sum: Callable[[Iterable[float]], float] = (
    sum if sys.version_info < (3, 12) else partial(reduce, add)
)

_LONGEST_STRETCH = 1024  # samples between two limitings of Γ
_SILENT = 1e-4  # of a regressor's peak


class Recursion(ABC):
    """Estimates `values`, each within ±`bound`, and errors within ±`error_bound`."""

    values: list[float]

    def __init__(
        self, start: Sequence[float], bound: float, error_bound: float, arithmetic: Arithmetic
    ) -> None:
        self.steps = 0
        self.real = arithmetic.real
        self.bound: float = self.real(min(bound, LARGEST))
        self.error_bound: float = self.real(min(error_bound, LARGEST))
        self.estimate_word = arithmetic.word("bound", bound)
        self.error_word = arithmetic.word("error_bound", error_bound)
        self.signal_word = arithmetic.word("error_bound", SIGNAL_SPAN * error_bound)
        self.place(start)

    def place(self, values: Sequence[float]) -> None:
        """Set the estimates, as near to `values` as the bound and the word length allow."""
        if self.estimate_word:
            values = self.estimate_word(values).tolist()
        self.values = [self.real(min(max(x, -self.bound), self.bound)) for x in values]

    def error(self, regressors: Sequence[float], y: float) -> float:
        """The error of the prediction from the present estimates, truncated (eq. 3.20, 3.26)."""
        error: float = y - _plain_sum(map(mul, self.values, regressors))
        if abs(error) > self.error_bound:
            error = self.error_bound if error > 0 else -self.error_bound
        return float(self.error_word(error)) if self.error_word else error

    @abstractmethod
    def correct(self, regressors: Sequence[float], error: float) -> None:
        """Move the estimates so as to reduce this error."""

    @property
    @abstractmethod
    def flops(self) -> int:
        """Floating-point operations of one error and correction, as the thesis lists them."""

    def _move(self, direction: Sequence[float], distance: float) -> None:
        values = self.values
        for i, component in enumerate(direction):
            values[i] += distance * component
        # The norm is the cheapest test that no estimate can have reached the bound.
        bound = self.bound
        if self.estimate_word or (math.hypot(*values) > bound and max(map(abs, values)) > bound):
            self.place(values)


class ScalarRecursion(Recursion):
    """x ← x + Gₙ ε v (eq. 3.21)."""

    def __init__(
        self,
        start: Sequence[float],
        *,
        gain: StepSequence,
        bound: float,
        error_bound: float,
        arithmetic: Arithmetic,
    ) -> None:
        super().__init__(start, bound, error_bound, arithmetic)
        self._gain = gain
        self._gain_word = arithmetic.word("gain", gain(1))

    def correct(self, regressors: Sequence[float], error: float) -> None:
        gain = self._gain(self.steps + 1)
        if not 0 <= gain <= LARGEST:
            raise unusable_term("gain", self.steps + 1, gain)
        self.steps += 1
        if self._gain_word:
            gain = float(self._gain_word(gain))
        self._move(regressors, self.real(gain) * error)

    @property
    def flops(self) -> int:
        # SGNA, for each parameter: 2 to predict, 3 to correct, 2 to bound. Once: 1 for the error,
        # 2 to bound it, 3 for its variance, 2 for the gain.
        return 7 * len(self.values) + 8


class MatrixRecursion(Recursion):
    """x ← x + Γv ε / β and Γ ← (Γ - Γv vᵀΓ / β) / λ, with β = λ + vᵀΓv (eq. 3.24, 3.25).

    `gain` is the diagonal of the first Γ, and λ is `forgetting`. Γ is kept as a square root,
    Γ = SSᵀ (Potter's form), so that no rounding can make it indefinite.

    Eq. 3.24 as printed divides by β and also uses the new Γ, which already holds that division.
    Here it is made once, which is least squares exactly.
    """

    def __init__(
        self,
        start: Sequence[float],
        *,
        gain: float | Sequence[float],
        forgetting: float = 1.0,
        bound: float,
        error_bound: float,
        arithmetic: Arithmetic,
    ) -> None:
        super().__init__(start, bound, error_bound, arithmetic)
        self._dtype = arithmetic.dtype
        self._forgetting = forgetting
        self._first_root = np.sqrt(np.broadcast_to(gain, len(start)))
        self._root = np.diag(self._first_root).astype(self._dtype)
        # Forgetting at most quadruples Γ, and so doubles its root, between two limitings.
        quadrupling = max(int(math.log(0.25, forgetting)), 1) if forgetting < 1 else 0
        self._limit_every = min(quadrupling, _LONGEST_STRETCH)
        self._stretch: list[Sequence[float]] = []
        self._peaks = np.zeros(len(start))
        growth = 2 if self._limit_every else 1
        self._root_word = arithmetic.word("gain", growth * self._first_root.max())

    @property
    def gain_matrix(self) -> FloatArray:
        """Γ."""
        root = self._root.astype(np.float64)
        return root @ root.T

    def correct(self, regressors: Sequence[float], error: float) -> None:
        self._move(self.direction(regressors), error)

    def direction(self, regressors: Sequence[float]) -> list[float]:
        """Take the regressors into Γ, and return Γv / β: the correction for a unit error."""
        root, forgetting = self._root, self._forgetting
        projected = np.array(regressors, self._dtype).dot(root)
        beta = forgetting + float(projected.dot(projected))
        direction = root.dot(projected)
        direction /= beta
        projected /= 1 + math.sqrt(forgetting / beta)
        root -= direction[:, None].dot(projected[None])
        self.steps += 1
        if self._limit_every:
            root /= math.sqrt(forgetting)
            self._stretch.append(tuple(regressors))
            if len(self._stretch) == self._limit_every:
                self._limit(np.abs(self._stretch).max(axis=0))
                self._stretch.clear()
        if self._root_word:
            root[:] = self._root_word(root)
        components: list[float] = direction.tolist()
        return components

    def _limit(self, sizes: FloatArray) -> None:
        """Bring Γ back under its ceiling, for regressors that lately had these sizes.

        Forgetting would otherwise inflate Γ without end wherever the data brings nothing new. The
        ceiling follows each regressor's own size, so that tracking does not depend on its unit.
        It is what one sample would leave of Γ if the regressor is silent, and otherwise as high as
        the precision allows.
        """
        ceiling = self._first_root
        if not self._root_word:  # a fixed word has no room above the first value
            peaks = self._peaks = np.maximum(self._peaks, sizes)
            headroom = float(np.finfo(self._dtype).eps) ** -0.2
            scales = np.where(sizes > _SILENT * peaks, sizes / headroom, peaks)
            ceiling = np.maximum(ceiling, 1 / np.where(scales > 1 / LARGEST, scales, np.inf))
        ceiling = np.where(ceiling > 0, ceiling, 1)[:, None]
        left, lengths, _ = np.linalg.svd(self._root / ceiling)
        if lengths[0] > 1:
            self._root[:] = ceiling * left * np.minimum(lengths, 1)

    @property
    def flops(self) -> int:
        # MXG forms Γv vᵀΓ by general matrix products, which is where the cube comes from.
        size = len(self.values)
        forgetting = size**2 if self._limit_every else 0
        return 2 * size**3 + 8 * size**2 + 10 * size + 7 + forgetting

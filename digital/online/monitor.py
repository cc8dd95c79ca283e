"""Watches the regressors and errors of a recursion, and says when its estimates are doubtful."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from digital.checks import FloatArray
from digital.linear.stability import inside
from digital.online.recursions import Recursion

BLOCK = 256
"""Samples are gathered in a list and summed a block at a time, which costs little for each."""

NOTABLE = 0.1
"""The share of the squared errors that is worth a warning, if other estimates would save it."""


class Monitor:
    """Keeps Σvvᵀ, Σy² and Σε² of a whole run, and its latest samples."""

    def __init__(self, names: Sequence[str], forgetting: float = 1.0) -> None:
        self._names = names
        self._forgetting = forgetting
        self._width = len(names) + 2
        self._block_size = BLOCK * self._width
        self._pending: list[float] = []
        self._last_blocks: deque[FloatArray] = deque(maxlen=6)
        self._information = np.zeros((len(names), len(names)))
        self._squared_errors: list[float] = []
        self._squared_outputs: list[float] = []

    def add(self, regressors: Sequence[float], y: float, error: float) -> None:
        """Take in one sample."""
        pending = self._pending
        pending += regressors
        pending += (y, error)
        if len(pending) == self._block_size:
            self._last_blocks.append(block := self._pending_rows())
            self._information = self._information_with(block)
            self._squared_errors.append(float(block[:, -1] @ block[:, -1]))
            self._squared_outputs.append(float(block[:, -2] @ block[:, -2]))
            pending.clear()

    @property
    def samples(self) -> int:
        """How many samples there have been."""
        return BLOCK * len(self._squared_errors) + len(self._pending) // self._width

    def mean_square_error(self, skip: int = 0) -> float:
        """The mean of ε², without about the first `skip` samples: blocks are kept or left whole."""
        return self._mean_square(self._squared_errors, -1, skip)

    def warnings(self, recursion: Recursion, c: FloatArray) -> list[str]:
        """Say what is doubtful about the recursion's present estimates, of which `c` are C's."""
        if self.samples < 5 * len(self._names):
            return [f"{self.samples} samples are too few for {len(self._names)} parameters."]
        window = min(self.samples // 2, max(self._memory, 5 * len(self._names)))
        kept = np.vstack([*self._last_blocks, self._pending_rows()])[-window:]
        recent = kept[-(BLOCK + self.samples % BLOCK) :]
        found = [
            *self._at_bounds(recursion),
            *self._truncated(recursion, recent),
            *self._poorly_excited(),
        ]
        unsettled = self._not_converged(recursion, recent)
        if not found:
            unsettled = unsettled or self._white_output() or self._misled_by_c(recursion, kept, c)
        return found + unsettled

    @property
    def _memory(self) -> int:
        """How many samples the estimates rest on."""
        if self._forgetting == 1:
            return self.samples
        return min(self.samples, round(1 / (1 - self._forgetting)))

    def _pending_rows(self) -> FloatArray:
        return np.fromiter(self._pending, np.float64, len(self._pending)).reshape(-1, self._width)

    def _mean_square(self, sums: list[float], column: int, skip: int) -> float:
        values = self._pending_rows()[0 if sums else skip :, column]
        blocks = sums[round(skip / BLOCK) :]
        return float(sum(blocks) + values @ values) / max(BLOCK * len(blocks) + len(values), 1)

    def _information_with(self, rows: FloatArray) -> FloatArray:
        regressors = rows[:, :-2]
        weights = self._forgetting ** np.arange(len(rows))[::-1]
        older = self._forgetting ** len(rows) * self._information
        return np.asarray(older + (regressors.T * weights) @ regressors)

    def _at_bounds(self, recursion: Recursion) -> list[str]:
        return [
            f"{name} is at its bound of {math.copysign(recursion.bound, value):g}: "
            "raise bound, or scale the data."
            for name, value in zip(self._names, recursion.values, strict=True)
            if abs(value) >= 0.99 * recursion.bound
        ]

    def _truncated(self, recursion: Recursion, recent: FloatArray) -> list[str]:
        found = []
        share = np.mean(np.abs(recent[:, -1]) >= 0.999 * recursion.error_bound)
        if share > 0.05:
            found.append(
                f"{share:.0%} of the latest errors were cut off at ±{recursion.error_bound:g}: "
                "raise error_bound, or scale the data."
            )
        word = recursion.signal_word
        if word and np.abs(recent[:, :-1]).max() >= word.full_scale - word.resolution:
            found.append(
                f"The signals saturate their 16-bit words at ±{word.full_scale:g}: "
                "raise error_bound, which sets that scale, or scale the data."
            )
        return found

    def _weak_parameters(self) -> list[str]:
        """Name the parameters of any combination that less than a few samples' worth inform."""
        information = self._information_with(self._pending_rows())
        sizes = np.sqrt(np.diag(information))
        # Forgetting shrinks a signal that has stopped, but never quite to zero.
        sizes[sizes <= (1e-9 * sizes.max() if self._forgetting < 1 else 0)] = np.inf
        strengths, combinations = np.linalg.eigh(information / sizes / sizes[:, None])
        weak = combinations[:, strengths < min(3 / self._memory, 0.01)]
        shares = (weak**2).sum(axis=1)
        return [n for n, share in zip(self._names, shares, strict=True) if share > 0.3 / len(sizes)]

    def _poorly_excited(self) -> list[str]:
        if not (names := self._weak_parameters()):
            return []
        return [
            (
                f"The data is poorly excited and does not determine {', '.join(names)}: "
                "use a richer input or a lower order."
            )
        ]

    def _white_output(self) -> list[str]:
        """Any A = C fits white noise, and the wander of the estimates hides that from Σvvᵀ."""
        half = self.samples // 2
        chance = 2 * len(self._names) / half
        output = self._mean_square(self._squared_outputs, -2, half)
        if {"a1", "c1"} - {*self._names} or output > (1 + chance) * self.mean_square_error(half):
            return []
        return [
            (
                "The model predicts the output no better than zero does, so A and C are not "
                "determined: use a larger input, or sample more slowly."
            )
        ]

    def _not_converged(self, recursion: Recursion, recent: FloatArray) -> list[str]:
        if (share := self._explained_share(recursion, recent)) < NOTABLE:
            return []
        return [
            (
                f"The estimates have not converged: others would cut the latest squared errors by "
                f"{share:.0%}. Use more samples, or another gain."
            )
        ]

    def _explained_share(
        self, recursion: Recursion, recent: FloatArray, columns: FloatArray | None = None
    ) -> float:
        """Return the share of the latest residuals that the regressors explain, or 0 if chance."""
        regressors, y = recent[:, :-2], recent[:, -2]
        residuals = y - regressors @ np.array(recursion.values, np.float64)
        total = residuals @ residuals
        if total <= 1e-6 * (y @ y):
            return 0.0
        columns = _unit_columns(regressors if columns is None else columns)
        explained = columns @ np.linalg.lstsq(columns, residuals)[0]
        share = float(explained @ explained / total)
        # By chance alone, share × samples is χ² with a degree of freedom for each column.
        return share if share * len(recent) >= beyond_chance(columns.shape[1]) else 0.0

    def _misled_by_c(self, recursion: Recursion, recent: FloatArray, c: FloatArray) -> list[str]:
        """Judge a recursion that corrects along v, although the errors change along v/C.

        Its error falls as n^-μ, where μ is the least real part among the eigenvalues of
        (Σ v vᵀ)⁻¹ Σ v (v/C)ᵀ (Ljung), or as n^-½ if that is slower. Where the truth has μ < 0, the
        estimates creep toward a place with μ = 0.
        """
        regressors, y, errors = _unit_columns(recent[:, :-2]), recent[:, -2], recent[:, -1]
        exact = errors @ errors <= 1e-6 * (y @ y)
        if exact or not len(c) or len(recent) < max(BLOCK, 20 * len(self._names)) or not inside(c):
            return []
        filtered = regressors.copy()
        for row in range(1, len(filtered)):  # importing scipy.signal would take far longer
            past = filtered[max(row - len(c), 0) : row][::-1]
            filtered[row] -= c[: len(past)] @ past
        rate = np.linalg.eigvals(np.linalg.lstsq(regressors, filtered)[0]).real.min()
        share = self._explained_share(recursion, recent, filtered)
        if rate < 0.25 or (rate < 0.5 and share >= NOTABLE / 2):
            cause = (
                "This method cannot find this C: it leaves out the filter 1/C, which here turns "
                "its corrections the wrong way (1/C - 1/2 is not positive real)."
            )
        elif share >= NOTABLE:
            cause = (
                f"The estimates have not converged: others would cut the latest squared errors by "
                f"{share:.0%}, and this method nears them very slowly with this C."
            )
        else:
            return []
        return [f"{cause} Use recursive maximum likelihood: RecursiveML, or recursive-ml."]


def beyond_chance(freedom: int) -> float:
    """Return the χ² that lies six standard deviations above its mean."""
    return freedom + 6 * math.sqrt(2 * freedom)


def _unit_columns(rows: FloatArray) -> FloatArray:
    lengths = np.linalg.norm(rows, axis=0)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1))

"""Watches the regressors and errors of a recursion, and says when its estimates are doubtful."""

import math
from collections.abc import Sequence

import numpy as np

from digital.checks import FloatArray
from digital.online.recursions import Recursion

BLOCK = 256
"""Samples are gathered in a list and summed a block at a time, which costs little for each."""


class Monitor:
    """Keeps Σvvᵀ, Σy² and Σε² of a whole run, and its latest samples."""

    def __init__(self, names: Sequence[str], forgetting: float = 1.0) -> None:
        self._names = names
        self._forgetting = forgetting
        self._width = len(names) + 2
        self._block_size = BLOCK * self._width
        self._pending: list[float] = []
        self._last_block = np.empty((0, self._width))
        self._information = np.zeros((len(names), len(names)))
        self._squared_errors: list[float] = []
        self._squared_outputs: list[float] = []

    def add(self, regressors: Sequence[float], y: float, error: float) -> None:
        """Take in one sample."""
        pending = self._pending
        pending += regressors
        pending += (y, error)
        if len(pending) == self._block_size:
            self._last_block = block = self._pending_rows()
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

    def warnings(self, recursion: Recursion) -> list[str]:
        """Say what is doubtful about the recursion's present estimates."""
        if self.samples < 5 * len(self._names):
            return [f"{self.samples} samples are too few for {len(self._names)} parameters."]
        window = min(self.samples // 2, max(self._memory, 5 * len(self._names)))
        recent = np.vstack([self._last_block, self._pending_rows()])[-window:]
        return [
            *self._at_bounds(recursion),
            *self._truncated(recursion, recent),
            *self._poorly_excited(),
            *self._not_converged(recursion, recent),
        ] or self._white_output()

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

    def _poorly_excited(self) -> list[str]:
        """Name the parameters of any combination that less than a few samples' worth inform."""
        information = self._information_with(self._pending_rows())
        sizes = np.sqrt(np.diag(information))
        # Forgetting shrinks a signal that has stopped, but never quite to zero.
        sizes[sizes <= (1e-9 * sizes.max() if self._forgetting < 1 else 0)] = np.inf
        strengths, combinations = np.linalg.eigh(information / sizes / sizes[:, None])
        weak = combinations[:, strengths < min(3 / self._memory, 0.01)]
        shares = (weak**2).sum(axis=1)
        names = [
            n for n, share in zip(self._names, shares, strict=True) if share > 0.3 / len(sizes)
        ]
        if not names:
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
        """Converged estimates leave residuals that the regressors cannot explain any further."""
        regressors, y = recent[:, :-2], recent[:, -2]
        residuals = y - regressors @ np.array(recursion.values, np.float64)
        total = residuals @ residuals
        if total <= 1e-6 * (y @ y):
            return []
        explained = regressors @ np.linalg.lstsq(regressors, residuals)[0]
        share = explained @ explained / total
        # By chance alone, share × samples is χ² with a degree of freedom for each parameter.
        size = len(self._names)
        if share < 0.1 or share * len(recent) < size + 6 * math.sqrt(2 * size):
            return []
        return [
            (
                f"The estimates have not converged: others would cut the latest squared errors by "
                f"{share:.0%}. Use more samples, or another gain."
            )
        ]

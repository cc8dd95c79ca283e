"""Spall's simultaneous perturbation: two copies at θ ± Δ, with all parameters moved at once.

Δ stays for a block of samples, over which d = (ŷ⁺ − ŷ⁻)/2 is the output's slope along it. Then

    θ ← θ + γ Δ Σdε / Σd²

and Δ is drawn anew. The directions come from a metric that is learnt on the way, so that all of
them move the output equally. Without it the steps would zigzag across a valley and never follow it.
"""

import math
from collections.abc import Sequence

import numpy as np

from digital.checks import FloatArray
from digital.online.unknowns import PhysicalEstimator, Unknown

_RESPONSE = 0.03  # the d to aim for, as part of the outputs' spread
_LARGEST_PERTURBATION, _LARGEST_STEP = 0.08, 0.3
_SETTLING = 0.45  # of a block, in which the copies still answer the last direction
_FIRST_GAIN, _GAIN = 0.9, 14.0  # γ = 14/n after n rounds of directions


class SimultaneousPerturbation(PhysicalEstimator):
    """Estimates any number of parameters from two copies of the model.

    `block` is the number of samples for each direction, and `perturbations` gives the size of Δ to
    begin with. The other arguments are those of `GaussNewton`.

    Attributes:
        perturbation: The Δ at which to measure, in the coordinates.
    """

    def __init__(
        self,
        unknowns: Sequence[Unknown],
        spreads: Sequence[float],
        perturbations: FloatArray,
        block: int,
        rng: np.random.Generator,
        *,
        forgetting: float = 1.0,
    ) -> None:
        super().__init__(unknowns)
        size = len(self.names)
        self._weights, self._block, self._rng = 1 / np.square(spreads), block, rng
        self._settling = int(_SETTLING * block)
        self._least_gain = 1 - forgetting ** (block * size)
        self._metric = np.diag(perturbations)
        self._directions: list[FloatArray] = []
        self._rounds = 0
        self._round_step, self._step_squares = np.zeros(size), np.zeros(size)
        self._share = self._gain = 1.0
        self._begin_block()

    @staticmethod
    def flops_for(parameters: int, outputs: int) -> int:
        """Return the operations of a sample that ends a block, with its share of a new round."""
        return 9 * outputs + 8 * parameters**2 + 8 * parameters

    def update(self, plus: FloatArray, minus: FloatArray) -> bool:
        """Take the output errors of the two copies, and return whether θ and Δ have changed."""
        slope = (minus - plus) / 2
        weighted = self._weights * slope
        self._count += 1
        if self._count > self._settling:
            self._pull += weighted.dot(plus + minus) / 2
            self._power += weighted.dot(slope)
        if self._count < self._block:
            return False
        # An input that happened to be quiet tells little, and must not make a long step.
        wanted = (self._block - self._settling) * (_RESPONSE * self._shrink) ** 2
        step = self.perturbation * self._pull / max(self._power, wanted / 4)
        self._round_step += step
        step *= self._gain
        self._move_to(self.coordinates + step / max(1.0, np.abs(step).max() / _LARGEST_STEP))

        stretch = min(max(self._power / wanted, 0.02), 50) ** -0.22
        along = self._metric @ self._direction
        if stretch < 1 or np.abs(along).max() < 30 * _LARGEST_PERTURBATION:
            self._metric += (stretch - 1) * np.outer(along, self._direction)
        self._begin_block()
        return True

    def _begin_block(self) -> None:
        if not self._directions:
            self._begin_round()
        self._direction = self._directions.pop()
        along = self._metric @ self._direction
        self._shrink = min(1.0, _LARGEST_PERTURBATION / np.abs(along).max())
        self.perturbation: FloatArray = self._shrink * along
        self._pull = self._power = 0.0
        self._count = 0

    def _begin_round(self) -> None:
        """Draw a direction for each parameter, at right angles, so that none is left out."""
        size, gain = len(self.names), self._gain
        if self._rounds:
            # A round's full step scatters as its noise does, and θ is a weighted mean of those.
            self._step_squares += (self._round_step**2 - self._step_squares) * max(gain / 2, 0.03)
            self._share = (1 - gain) ** 2 * self._share + gain**2
        self._rounds += 1
        self._round_step = np.zeros(size)
        self._gain = min(_FIRST_GAIN, max(_GAIN / self._rounds, self._least_gain))
        frame = np.linalg.qr(self._rng.standard_normal((size, size)))[0]
        self._directions = list(frame * self._rng.choice([-1.0, 1.0], (size, 1)))

    def _variances(self) -> FloatArray:
        return self._step_squares * (self._share if self._rounds > 5 else math.nan)

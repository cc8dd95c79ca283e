"""Simultaneous perturbation: two copies of the model, however many the parameters.

u ──┬─► plant ──────────► y  ─┐
    ├─► model at θ + Δ ─► ŷ⁺ ─┼─► 640 ─► θ ± Δ, through DACs
    └─► model at θ − Δ ─► ŷ⁻ ─┘
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from digital.online.simultaneous_perturbation import SimultaneousPerturbation
from experiments.identify.methods.copies import WithCopies
from experiments.identify.rig import Rig, Sample
from hybrid import IO, Steps

_ROUNDS = 45


class Spsa(WithCopies):
    """Two copies, moved apart in a new direction for each block of samples."""

    patience = 4

    def __init__(self, rig: Rig, settings: Mapping[str, Any]) -> None:
        super().__init__(rig, settings)
        for mark in "⁺⁻":
            rig.channels += self.copy(mark, self.inputs | self.parameters(mark))[1]
        self.flops = SimultaneousPerturbation.flops_for(len(self.unknowns), len(self.spreads))
        self.count_coefficients(2 * len(self.unknowns))

    def start(self, io: IO) -> Steps:
        """Set the copies about the guess."""
        # Long blocks see a valley better, and the run must still hold many rounds of directions.
        block, window = self.settings["samples"] / (_ROUNDS * len(self.unknowns)), self.setup.window
        search = SimultaneousPerturbation(
            self.unknowns,
            self.spreads,
            self.perturbations / 2,
            round(min(max(block, 1.3 * window), 5 * window)),
            io.random("directions"),
            forgetting=self.forgetting,
        )
        yield io.load_dacs(self._settings(search))
        return search

    def take(self, io: IO, estimator: SimultaneousPerturbation, sample: Sample) -> Steps:
        """Add to the block's sums, and at its end move θ and Δ."""
        plus, minus = sample.outputs - sample.readings.reshape(2, -1)
        has_moved = estimator.update(plus, minus)
        yield from self.recover(io, sample)
        yield io.compute(self.flops if has_moved else 9 * len(plus))
        if has_moved:
            yield io.load_dacs(self._settings(estimator))

    def _settings(self, search: SimultaneousPerturbation) -> dict[str, float]:
        moves = np.multiply.outer((1, -1), search.perturbation)
        return self.coefficients(search.at(search.coordinates + moves).ravel())

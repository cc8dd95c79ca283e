"""Kiefer-Wolfowitz with a copy of the model for each perturbed estimate (Hargreaves, Figure 3.1).

u ──┬─► plant ───────────────────────────► y  ─┐
    ├─► model at θ ──────────────────────► ŷ  ─┼─► 640 ─► θ and θ ± α, through DACs
    └─► for each θᵢ, models at θᵢ ± αᵢ ──► ŷ± ─┘
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from experiments.identify.methods.copies import HAT
from experiments.identify.methods.method import Method
from experiments.identify.methods.perturbing import Perturbing, Search
from experiments.identify.methods.time_shared import TimeShared
from experiments.identify.rig import Rig, Sample
from hybrid import IO, Steps


class KieferWolfowitz(Perturbing):
    """All the copies at once."""

    corrects = True

    def __init__(self, rig: Rig, settings: Mapping[str, Any]) -> None:
        super().__init__(rig, settings)
        estimates, *sides = (self.parameters(mark) for mark in (HAT, "⁺", "⁻"))
        rig.channels += self.copy(HAT, self.inputs | estimates)[1]
        states = []
        for side in sides:
            for theta, moved in side.items():
                renamed = self.inputs | estimates | {theta: moved}
                integrators, outputs = self.copy(f"({moved.name})", renamed)
                rig.channels += outputs
                states += [each for each, _ in integrators.values() if self.corrects]
        rig.channels += [rig.adc(each.name, {each: sympy.S.One}) for each in states]
        self.flops += len(states)
        self.count_coefficients(3 * len(self.unknowns))

    @classmethod
    def forms(cls, settings: Mapping[str, Any]) -> list[type[Method]]:
        """Time-share one copy if asked to, or if the console lacks room for all."""
        wanted = settings["time_shared"]
        at_once = [cls, Uncorrected] if settings["gain_rule"] == "adaptive" else [Uncorrected]
        return [*at_once, TimeShared] if wanted is None else [TimeShared] if wanted else [*at_once]

    def start(self, io: IO) -> Steps:
        """Set the copies about the guess."""
        search = self.search()
        yield io.load_dacs(self._settings(search))
        return search

    def take(self, io: IO, estimator: Search, sample: Sample) -> Steps:
        """Take one step on the differences (eq. 3.9)."""
        p = len(self.unknowns)
        outputs, states = np.split(sample.readings, [(1 + 2 * p) * len(sample.outputs)])
        errors, before = sample.outputs - outputs.reshape(1 + 2 * p, -1), estimator.coordinates
        estimator.compare(errors[0], errors[1 : 1 + p], errors[1 + p :])
        yield from self.recover(io, sample)
        yield io.compute(self.flops)
        settings = self._settings(estimator)
        if self.corrects:
            plus, minus = states.reshape(2, p, len(states) // (2 * p))
            slopes = (plus - minus).T / (2 * estimator.perturbations)
            settings |= self.corrections(slopes, estimator.coordinates - before)
        yield io.load_dacs(settings)

    def _settings(self, search: Search) -> dict[str, float]:
        moves = np.multiply.outer((0, 1, -1), search.perturbations)
        return self.coefficients(search.at(search.coordinates + moves).ravel())


class Uncorrected(KieferWolfowitz):
    """The same with fewer converters, and a slower search."""

    corrects = False

"""Kiefer-Wolfowitz for a physical model: two copies for each parameter, at θ ± α.

Both estimators take the output errors of the model itself, and those of the copies with a row for
each parameter (Hargreaves, eq. 3.9).
"""

from collections.abc import Sequence

import numpy as np

from digital.checks import FloatArray
from digital.online.gauss_newton import GaussNewton
from digital.online.kiefer_wolfowitz import KieferWolfowitz
from digital.online.unknowns import PhysicalEstimator, Unknown


class AdaptiveGain(GaussNewton):
    """Takes ψ = (ε⁻ − ε⁺)/2α for the sensitivities, and learns the gain from them.

    Attributes:
        perturbations: Each parameter's α, in its coordinate.
    """

    perturbations: FloatArray

    def compare(self, errors: FloatArray, plus: FloatArray, minus: FloatArray) -> None:
        """Take one step."""
        self.update(errors, (minus - plus).T / (2 * self.perturbations))


class PublishedGain(PhysicalEstimator):
    """Steps by −γ (J⁺ − J⁻)/2α, with γ = G/(n + n₀) and α falling as n^−0.125 (eq. 4.10).

    J is the sum of the squared errors, each over its output's spread. The thesis has n₀ = 0, whose
    first steps a model with memory cannot follow.
    """

    def __init__(
        self,
        unknowns: Sequence[Unknown],
        spreads: Sequence[float],
        perturbations: FloatArray,
        gain: float,
        start: float,
    ) -> None:
        super().__init__(unknowns)
        self._weights, self._first = 1 / np.square(spreads), perturbations
        # The search counts each coordinate in its first α, so that one α serves them all.
        ends = zip(self._low / perturbations - 1.01, self._high / perturbations + 1.01, strict=True)
        gains = (gain / np.square(perturbations)).tolist()
        self._search = KieferWolfowitz(
            dict.fromkeys(self.names, 0.0),
            gain={
                name: lambda n, G=G: G / (n + start)
                for name, G in zip(self.names, gains, strict=True)
            },
            perturbation=1.0,
            bounds=dict(zip(self.names, ends, strict=True)),
        )

    @property
    def perturbations(self) -> FloatArray:
        """Each parameter's α, in its coordinate."""
        return self._first * self._search.perturbation

    def compare(self, errors: FloatArray, plus: FloatArray, minus: FloatArray) -> None:
        """Take one step."""
        self._search.update(
            *(np.square(each).dot(self._weights).tolist() for each in (plus, minus))
        )
        self._move_to(self._first * self._search.values)

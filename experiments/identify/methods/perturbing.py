"""The 640's part in Kiefer-Wolfowitz, however the perturbed models are run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from digital.online.gauss_newton import GaussNewton
from digital.online.perturbed_copies import AdaptiveGain, PublishedGain
from experiments.identify.methods.copies import WithCopies
from experiments.identify.methods.method import UnsuitedError
from experiments.identify.rig import Rig

Search = AdaptiveGain | PublishedGain


class Perturbing(WithCopies):
    """A method that steps on the errors of models at θ ± α."""

    def __init__(self, rig: Rig, settings: Mapping[str, Any]) -> None:
        super().__init__(rig, settings)
        self.is_adaptive = settings["gain_rule"] == "adaptive"
        p, outputs = len(self.unknowns), len(self.spreads)
        if self.is_adaptive:
            self.flops = GaussNewton.flops_for(p, outputs) + 4 * p * outputs
        else:
            self.flops = 9 + 7 * p + 8 * p * outputs
        if self.forgetting < 1 and not self.is_adaptive:
            raise UnsuitedError("the published gain G/n cannot forget. Set gain_rule=adaptive")

    def search(self) -> Search:
        """Return a new estimator."""
        setup = self.setup
        if not self.is_adaptive:
            # The first gain corrects an error in half a window, and the model can follow that.
            gain, curvature = self.settings["gain"], 2 * np.square(self.rig.survey.effects).sum()
            start = gain * curvature * setup.window / 4
            return PublishedGain(self.unknowns, self.spreads, 2 * self.perturbations, gain, start)
        search = AdaptiveGain(**self.tuning())
        search.perturbations = self.perturbations
        return search

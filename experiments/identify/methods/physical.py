"""What the methods for the file's own parameters share."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from digital.checks import FloatArray
from digital.online.unknowns import PhysicalEstimator
from experiments.identify.doubts import judged
from experiments.identify.methods.method import Assessment, Method, Run, UnsuitedError
from experiments.identify.response import Drive, respond
from experiments.identify.rig import Rig


class PhysicalMethod(Method):
    """Estimates the free parameters of the plant's file."""

    def __init__(self, rig: Rig, settings: Mapping[str, Any]) -> None:
        super().__init__(rig, settings)
        self.unknowns, self.spreads = self.setup.unknowns, rig.survey.spreads
        self.forgetting: float = settings["forgetting"]
        if not self.unknowns:
            raise UnsuitedError(
                "the file has no free parameter that shapes its response. Name one under "
                "[parameters], or take `fixed = true` away"
            )

    def truth(self, values: Mapping[str, float]) -> dict[str, float]:
        """Return the free parameters."""
        return {name: values[name] for name in self.setup.plant.free}

    def response(self, estimator: Any, drive: Drive, times: FloatArray) -> FloatArray:
        """Solve the plant's equations at the estimates."""
        setup = self.setup
        values = setup.plant.values | estimator.estimates
        return respond(setup.true_model, values, drive, times, setup.swings).outputs

    def assess(self, estimator: PhysicalEstimator, run: Run) -> Assessment:
        """Judge the estimates by the information in the test, and against the truth."""
        return judged(self.rig, estimator, run, self.settings)

    def require_derivatives(self) -> None:
        """Refuse a model whose sensitivity equations would be wrong."""
        from digital.language.prepared import prepared

        model = self.setup.model
        for name, is_derivable in zip(model.parameters, prepared(model).derivable, strict=True):
            if name in self.setup.plant.free and not is_derivable:
                raise UnsuitedError(
                    f"a step or a sign in the equations moves with {name}, and has no derivative. "
                    "A steep tanh can stand for it"
                )

    @cached_property
    def perturbations(self) -> FloatArray:
        """A change in each coordinate that moves the outputs by a few per cent."""
        return np.minimum(0.05 / np.maximum(self.rig.survey.effects, 1e-9), 0.1)

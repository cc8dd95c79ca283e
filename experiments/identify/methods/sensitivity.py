"""Gauss-Newton steps on sensitivities that the console solves for (after Bekey and Maloney).

    u ──┬─► plant ─────────────────────────────► y ─┐
        └─► model  dx/dt = f(x, u, θ) ─────────► ŷ ─┼─► 640 ─► θ, through DACs
              └─►  ds/dt = ∂f/∂x s + θ ∂f/∂θ ──► ψ ─┘

There is one set of states s for each parameter. They give the effect of a change by a ratio, so
their forcing terms are products that the model has formed already.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from digital.checks import FloatArray
from digital.language.expressions import Expression, symbol
from digital.online.gauss_newton import GaussNewton
from experiments.identify.methods.copies import HAT, WithCopies
from experiments.identify.methods.method import Method
from experiments.identify.plant import expressions
from experiments.identify.rig import Rig, Sample
from hybrid import IO, Steps
from hybrid.compiler.board import Linear, plus
from hybrid.compiler.slopes import patchable_slope

_HEADROOM = 5.0  # a resonance that sharpens raises the sensitivities more than the states


class Sensitivity(WithCopies):
    """The model and its sensitivity equations."""

    corrects = True

    def __init__(self, rig: Rig, settings: Mapping[str, Any]) -> None:
        super().__init__(rig, settings)
        self.require_derivatives()
        model = self.setup.model
        self._renamed = self.inputs | self.parameters(HAT)
        rig.channels += self.copy(HAT, self._renamed)[1]
        # Sensitivities have rare peaks even at the truth, and a reset would then do harm.
        rig.board.headroom, rig.watched = _HEADROOM, len(rig.channels)
        self._keys = [f"states.{x}.rate" for x in model.states]
        self._keys += [f"outputs.{y}.value" for y in model.outputs]
        self._by_states = [
            [self._entry(key, equation, name) for name in model.states]
            for key, equation in zip(self._keys, expressions(model), strict=True)
        ]
        read = [place for k in range(len(self.unknowns)) for place in self._patch_for(k)]
        self._read = tuple(np.array(read).T)
        self.flops = GaussNewton.flops_for(len(self.unknowns), len(self.spreads))
        self.count_coefficients(len(self.unknowns))

    @classmethod
    def forms(cls, settings: Mapping[str, Any]) -> list[type[Method]]:
        """Leave the states uncorrected if the DACs or the ADC channels are too few."""
        return [cls, Uncorrected]

    def start(self, io: IO) -> Steps:
        """Set the model to the guess."""
        estimator = GaussNewton(**self.tuning())
        yield io.load_dacs(self.coefficients(estimator.parameters))
        return estimator

    def take(self, io: IO, estimator: GaussNewton, sample: Sample) -> Steps:
        """Take one step. The new coefficients go out with the next inputs."""
        n, outputs = len(self.setup.model.states), len(sample.outputs)
        slopes = np.zeros((n + outputs, len(self.unknowns)))
        slopes[self._read] = sample.readings[outputs:]
        estimator.update(sample.outputs - sample.readings[:outputs], slopes[n:])
        yield from self.recover(io, sample)
        yield io.compute(self.flops)
        corrections = self.corrections(slopes[:n], estimator.step)
        yield io.load_dacs(self.coefficients(estimator.parameters) | corrections)

    def _patch_for(self, k: int) -> list[tuple[int, int]]:
        """Patch the sensitivities to one parameter. Return the row and k of each channel."""
        rig, model, unknown = self.rig, self.setup.model, self.unknowns[k]
        forcing, count = self._forcing(k), len(model.states)
        moved: set[int] = {row for row, term in enumerate(forcing) if term != 0}
        for _ in range(count):
            moved |= {
                row
                for row, entries in enumerate(self._by_states)
                if any(entries[column] != 0 for column in moved if column < count)
            }
        names = [f"∂{name}/∂{unknown.name}" for name in (*model.states, *model.outputs)]
        states = {}
        for row, state in enumerate(model.states):
            if row in moved:
                course = self.courses.state_slopes[:, row, k]
                states[row] = self._integrator(names[row], course, self.setup.swings[state])

        def patched(row: int) -> Linear:
            own = (self._by_states[row][column] * symbol(names[column]) for column in states)
            parts = (*own, forcing[row].xreplace(self._renamed))
            return plus(*(rig.terms.entry(self._keys[row], part) for part in parts))

        for row, integrator in states.items():
            rig.board.rates[integrator] = rig.board.realised(patched(row))
        sums = {row: {x: sympy.S.One} for row, x in states.items() if self.corrects}
        sums |= {row: patched(row) for row in sorted(moved - states.keys())}
        rig.channels += [rig.adc(names[row], terms) for row, terms in sums.items()]
        return [(row, k) for row in sums]

    def _forcing(self, k: int) -> list[Expression]:
        """Return how a unit of one parameter's coordinate moves each rate and output directly."""
        model, unknown = self.setup.model, self.unknowns[k]
        theta = symbol(unknown.name)
        unit = theta if unknown.is_logarithmic else unknown.size
        return [unit * patchable_slope(each, theta, model) for each in expressions(model)]

    def _integrator(self, name: str, course: FloatArray, swing: float) -> Any:
        rig = self.rig
        integrator = rig.board.integrator(name, course, max(np.abs(course).max(), 0.01 * swing))
        rig.terms.let(name, {integrator: sympy.S.One}, course)
        return integrator.control(ic=self.reset)

    def _entry(self, key: str, equation: Expression, state: str) -> Expression:
        """Return ∂f/∂x, as one signal that all the parameters' equations share if it varies."""
        terms = self.rig.terms
        entry = patchable_slope(equation, symbol(state), self.setup.model).xreplace(self._renamed)
        if terms.is_constant(entry):
            return entry
        name = f"∂{key.split('.')[1]}{'′' * key.startswith('states')}/∂{state}"
        return terms.let(name, terms.entry(key, entry), terms.course(entry))


class Uncorrected(Sensitivity):
    """The same with fewer converters, and a slower search."""

    corrects = False

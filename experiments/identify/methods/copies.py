"""Copies of the model that run on the console beside the plant, with coefficients set by DACs."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import sympy

from analog import Signal
from analog.components.amplifiers import Integrator
from analog.synthesis.weights import round_scale
from digital.checks import FloatArray
from digital.language.calculus import differentiable
from digital.language.code import generate
from digital.language.expressions import Expression, symbol
from experiments.identify.methods.method import UnsuitedError
from experiments.identify.methods.physical import PhysicalMethod
from experiments.identify.rig import Port, Rig, Sample
from hybrid import IO, Steps

HAT = "\N{COMBINING CIRCUMFLEX ACCENT}"
_LARGEST_STEP = 0.05  # of a coordinate in one sample, for which the states can be corrected
_HEADROOM = 2.2  # on their way the estimates pass values that the survey did not try


class WithCopies(PhysicalMethod):
    """A method whose models get the plant's inputs, and never its outputs.

    After a step in θ a model's state is still that of the old θ, and the error takes a while to
    show the step. A method that `corrects` moves the state too, by ∂x/∂θ times the step, through a
    DAC on each integrator. It can then search twice as fast.
    """

    corrects: ClassVar[bool] = False

    def __init__(self, rig: Rig, settings: Mapping[str, Any]) -> None:
        super().__init__(rig, settings)
        if self.setup.design.swings_by_itself:
            raise UnsuitedError(
                "the plant oscillates by itself, and a model that runs freely would drift out of "
                "step with it"
            )
        rig.board.headroom = _HEADROOM
        self.courses = rig.survey.model
        self.reset = rig.patch.control_line(rig.board.name("reset"))
        free = self.setup.plant.free_delays
        self.inputs = {symbol(u): rig.acting[u, u not in free] for u in self.setup.plant.inputs}
        self._nudges: dict[str, Signal] = {}
        reaches = np.abs(self.courses.state_slopes).max(axis=0).sum(axis=1)
        for name, reach in zip(self.setup.model.states, reaches.tolist(), strict=True):
            if self.corrects and reach:
                scale = round_scale(_LARGEST_STEP * reach / self.setup.period)
                self._nudges[name] = rig.patch.dac(rig.board.name(f"move {name}"), scale=scale)

    def tuning(self) -> dict[str, Any]:
        """Return the arguments of `GaussNewton`."""
        setup = self.setup
        return {
            "unknowns": self.unknowns,
            "spreads": self.spreads,
            "window": setup.window / (2 if self.corrects else 1),
            "forgetting": self.forgetting,
            "block": round(2 * setup.window) if setup.disturbance else 1,
        }

    def parameters(self, mark: str) -> dict[Expression, Expression]:
        """Return a new symbol for each free parameter. `coefficients` takes them in this order."""
        return {
            symbol(each.name): self.rig.board.vary(
                each.name + mark,
                self.courses.signals[each.name],
                0.0 if each.is_logarithmic else each.size,
            )
            for each in self.unknowns
        }

    def copy(
        self, mark: str, renamed: dict[Expression, Expression]
    ) -> tuple[dict[str, tuple[Integrator, float]], list[Port]]:
        """Patch the model with these symbols, and return its integrators and its outputs."""
        label, model = "{}" + mark.replace("{", "{{").replace("}", "}}"), self.setup.model
        states = self.rig.integrators(model, self.courses.signals, renamed, label)
        for name, (integrator, _) in states.items():
            integrator.control(ic=self.reset)
            if name in self._nudges:
                self.rig.board.rates[integrator][self._nudges[name]] = sympy.S.One
        return states, self.rig.adcs(model, renamed, label)

    def coefficients(self, parameters: FloatArray) -> dict[str, float]:
        """Return the value of each coefficient's DAC, kept within its range."""
        with np.errstate(all="ignore"):
            try:
                values = self._coefficients(parameters, 0.0, ())
            except (ArithmeticError, ValueError):  # the DACs keep their last possible values
                return {}
        clipped = (-1.0 if each < -1 else 1.0 if each > 1 else each for each in values)
        return dict(zip(self.rig.board.dacs, clipped, strict=True))

    def corrections(self, slopes: FloatArray, step: FloatArray) -> dict[str, float]:
        """Return the DAC values that move the states within a period, given ∂x/∂θ and a step."""
        rates = dict(zip(self.setup.model.states, slopes.dot(step).tolist(), strict=True))
        return {
            dac.name: min(max(rates[name] / self.setup.period / dac.scale, -1.0), 1.0)
            for name, dac in self._nudges.items()
        }

    def count_coefficients(self, parameters: int) -> None:
        """Add the cost of working out so many parameters, and of loading the DACs."""
        dacs, hardware = self.rig.board.dacs, self.rig.hardware
        self.flops += 3 * parameters + sum(map(sympy.count_ops, dacs.values()))
        self.flops += 2 * len(self._nudges) * (len(self.unknowns) + 1)
        self.calls += 3 * hardware.call_time + (len(dacs) + len(self._nudges)) * hardware.dac_time

    def recover(self, io: IO, sample: Sample) -> Steps:
        """Put the copies back to their start if they are about to overload."""
        if sample.is_off_scale:
            yield io.set_control(self.reset.name, True)
            yield io.delay(max(2 * self.rig.hardware.logic_period, 1e-9))
            yield io.set_control(self.reset.name, False)

    @cached_property
    def _coefficients(self) -> Any:
        board = self.rig.board
        fixed = {name: x for name, x in board.parameters.items() if name not in board.varying}
        formulas = [differentiable(each, ()) for each in board.dacs.values()]
        constants, varying = ([symbol(name) for name in names] for names in (fixed, board.varying))
        bind = generate(formulas, constants, varying, symbol("t"), (), arrays=False)
        return bind(list(fixed.values()), 0.0)

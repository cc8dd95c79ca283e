"""A model file that has no input, running by itself on the console."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from analog import Patch
from experiments.identify.shipped import ModelText
from hybrid import IO, Experiment, SettingError, Steps, setting

if TYPE_CHECKING:
    from hybrid import Simulation


class SolveModel(Experiment):
    """A model with no input, scaled, patched and left to run.

    The 640 only reads the outputs. Give the model an input, and open it again, to identify its
    parameters.
    """

    name = "solve-model"

    plant: str = setting("", "a model file with no input")
    duration: float = setting(20.0, "of the run, in the model's time", low=1e-30, high=1e30)

    @property
    def scaled_equations(self) -> list[str]:
        """The equation of each integrator, in machine units and seconds."""
        return self._simulation.scaled_equations

    def patch(self) -> Patch:
        """Return the patch of `hybrid simulate`."""
        return self._simulation.patch

    def program(self, io: IO) -> Steps:
        """Start the integrators and the clock together, and read the outputs on each tick."""
        scales = self._simulation.output_scales
        [run], [tick] = (
            [part.name for part in self.patch().components if part.kind == kind]
            for kind in ("control line", "sense line")
        )
        yield io.set_mode("OP")
        yield io.set_control(run, True)
        for _ in self._simulation.time[1:]:
            yield io.wait_sense(tick)
            readings = zip(scales, (yield io.read_adcs(*scales)), strict=True)
            io.record(**{name: scales[name] * reading for name, reading in readings})

    @cached_property
    def _simulation(self) -> Simulation:
        from digital import load_model
        from digital.language.model import parse_model
        from hybrid import simulate

        if not (plant := self.plant):
            raise SettingError("solve-model needs a model file. Give it as plant=FILE.toml.")
        model = parse_model(plant.text) if isinstance(plant, ModelText) else load_model(plant)
        if model.inputs:
            raise SettingError(
                f"inputs.{next(iter(model.inputs))}: this runs a model with no input. Choose "
                "identify for one that has an input."
            )
        return simulate(model, until=(model.start or 0) + self.duration, hardware=self._hardware())

"""What a simulation gives back."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from digital.figures import Figures, Plotted, main_svg
from digital.plain import plain
from digital.tables import for_notebook
from hybrid.experiment.result import Result

if TYPE_CHECKING:
    from analog import Patch
    from digital import Model
    from digital.checks import FloatArray
    from hybrid.machine.hardware import Hardware
    from hybrid.machine.trace.trace import Trace

FORMAT = 1
_COUNTED = ("integrators", "amplifiers", "multipliers", "function generators", "limiters", "pots")


@dataclass(kw_only=True, repr=False, eq=False)
class Simulation(Plotted):
    """The machine's solution of a model, beside the exact one. It prints and plots itself.

    Attributes:
        parameters: The value of every parameter, as used.
        time: The problem times of the readings.
        outputs: What the ADC read of each output, in problem units.
        exact: The same from a digital solver.
        measured: The times and values of each output that the record holds.
        time_scale: The seconds that the machine takes for one unit of problem time.
        output_scales: The value of each output when its ADC reads +1.
        scaled_equations: Each integrator's equation, in machine units and seconds τ.
        patch, trace: The wiring, which draws itself, and what happened on it.
        notes: How the patch was set up.
        warnings: Each reason to doubt the outputs.
    """

    model: Model
    parameters: dict[str, float]
    hardware: Hardware
    seed: int
    time: FloatArray
    outputs: dict[str, FloatArray]
    exact: dict[str, FloatArray]
    measured: dict[str, tuple[FloatArray, FloatArray]]
    time_scale: float
    output_scales: dict[str, float]
    scaled_equations: list[str]
    patch: Patch
    trace: Trace
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def errors(self) -> dict[str, float]:
        """The largest difference between each output and the exact one, in problem units."""
        return {name: float(np.abs(y - self.exact[name]).max()) for name, y in self.outputs.items()}

    def to_dict(self) -> dict[str, Any]:
        """Return what `hybrid simulate --json` prints."""
        stored = {
            "format": FORMAT,
            "model": self.model.title,
            "parameters": self.parameters,
            "hardware": self.hardware.name,
            "seed": self.seed,
            "time": self.time,
            "outputs": self.outputs,
            "exact": self.exact,
            "errors": self.errors,
            "machine": {
                "seconds": self.trace.seconds,
                "overloads": self.trace.overload_count,
                "missed_deadlines": self.trace.missed_deadlines,
                "time_scale": self.time_scale,
                "output_scales": self.output_scales,
                "components": dict(sorted(_components(self.patch).items())),
            },
            "notes": self.notes,
            "warnings": self.warnings,
        }
        return dict(plain(stored))

    def _figures(self) -> Figures:
        from hybrid.simulation.drawing import figures

        return figures(self)

    def __str__(self) -> str:
        return str(self._summary())

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return for_notebook([self._summary()._repr_html_(), main_svg(self._figures())])

    def _summary(self) -> Result:
        return Result(
            experiment=f"{self.model.title} on {self.hardware.name}",
            seed=self.seed,
            settings={},
            tables=[("", *comparison(self))],
            notes=[set_up(self), *self.notes],
            warnings=self.warnings,
            trace=self.trace,
        )


def comparison(result: Simulation) -> tuple[list[str], list[list[str]]]:
    """Return the columns and rows of a table of the outputs at the end, and their errors."""
    end, errors = f"at t = {result.time[-1]:.6g}", result.errors
    rows = []
    for name, values in result.outputs.items():
        scale = abs(result.output_scales[name])
        share = f"{_two_digits(100 * errors[name] / scale)} %" if scale else ""
        last = (f"{each[-1]:.5g}" for each in (values, result.exact[name]))
        rows.append([name, *last, _two_digits(errors[name]), f"{scale:.6g}", share])
    return ["output", end, "exact", "largest error", "scale", "error / scale"], rows


def set_up(result: Simulation) -> str:
    """Return a sentence on the time scale, and one on the size of the patch."""
    counts = _components(result.patch)
    used = [f"{counts[k]} {k.removesuffix('s' * (counts[k] == 1))}" for k in _COUNTED if counts[k]]
    return (
        f"One unit of t takes {result.time_scale:g} s. "
        f"The patch uses {', '.join(used) or 'only the linkage'}."
    )


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"  # 130, where .2g alone would give 1.3e+02


def _components(patch: Patch) -> Counter[str]:
    return Counter(kind for component in patch.components for kind in component.uses)

"""Run a model on the machine."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

import digital
from hybrid.errors import SettingError
from hybrid.machine.hardware import EAI690, Hardware
from hybrid.machine.machine import Machine, checked_count
from hybrid.simulation.result import Simulation

if TYPE_CHECKING:
    from hybrid.compiler.plan import Plan
    from hybrid.machine.trace.trace import Trace

MOST_POINTS = 100_001
# The machine may stray beyond the exact solution, and then an operator scales down and runs again.
_HEADROOMS = (1.15, 3.0)


def simulate(
    model: digital.Model | str | PathLike[str],
    data: Any = None,
    *,
    until: float,
    parameters: Mapping[str, float] | str | PathLike[str] | None = None,
    hardware: Hardware = EAI690,
    seed: int = 0,
    points: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Simulation:
    """Scale a model's differential equations, patch them, and run them on the machine.

    Args:
        model: A `digital.Model`, or the path of a model file.
        data: The inputs, if the model has any: a path, a `digital.Record`, or arrays by column.
        until: The problem time at which the run ends.
        parameters: Values in place of the parameters' `start`, or the path of a fit's result.json.
        hardware: IDEAL, EAI690 or a variant of them.
        seed: Decides the components' errors and the noise.
        points: How many evenly spaced readings to take; by default 1,001 or enough for each swing.
        progress: Is told now and then what fraction of a run is done.

    Raises:
        digital.ModelError: If the console cannot form a term, or the solution blows up.
        analog.PatchError: If the patch needs more components than the hardware has.
    """
    # These bring in SymPy, which `import hybrid` should not wait for.
    from digital.language.fitted import with_fit
    from digital.language.numeric import function_of
    from hybrid.compiler import exact
    from hybrid.compiler.plan import plan
    from hybrid.compiler.problem import pose
    from hybrid.compiler.scaling import reading_times
    from hybrid.simulation import verdict
    from hybrid.simulation.program import program_for

    if isinstance(model, str | PathLike):
        model = digital.load_model(model)
    if not isinstance(model, digital.Model):
        raise SettingError(f"The model is a digital.Model or a file's path, not {model!r}.")
    if not isinstance(hardware, Hardware):
        raise SettingError(f"The hardware is hybrid.IDEAL or hybrid.EAI690, not {hardware!r}.")
    if points is not None and checked_count("points", points, 2) > MOST_POINTS:
        raise SettingError(f"points must be at most {MOST_POINTS:,}, not {points:,}.")
    doubts: list[str] = []
    if isinstance(parameters, str | PathLike):
        fitted, doubts = with_fit(model, parameters)
        parameters = fitted.values()
    problem = pose(model, data, until, parameters)
    solver = exact.Solver(problem)
    times = reading_times(problem, solver.rough, points)
    solution = solver.solve(times)

    runs: list[tuple[Plan, Trace]] = []
    for headroom in _HEADROOMS:
        scaled = plan(problem, solution, hardware, headroom)
        machine = Machine(scaled.patch, hardware, seed, tolerance=1e-10)
        runs.append((scaled, machine.run(program_for(problem, scaled, times, progress))))
        if not runs[-1][1].overload_count:
            break
    scaled, trace = runs[0] if runs[-1][1].overload_count else runs[-1]

    columns = zip(scaled.output_scales.items(), np.array(trace.returned).T, strict=True)
    with np.errstate(all="ignore"):
        true = {
            name: function_of(value, problem.parameters)(solution.at_readings) + 0 * times
            for name, value in problem.outputs.items()
        }
    result = Simulation(
        model=model,
        parameters=problem.parameters,
        hardware=hardware,
        seed=seed,
        time=times,
        outputs={name: scale * readings + 0.0 for (name, scale), readings in columns},
        exact=true,
        measured=problem.measured,
        time_scale=scaled.time_scale,
        output_scales=scaled.output_scales,
        scaled_equations=scaled.equations,
        patch=scaled.patch,
        trace=trace,
    )
    result.notes += verdict.notes(model, scaled, rescaled=trace is not runs[0][1])
    result.warnings += doubts + problem.warnings
    result.warnings += verdict.warnings(result, problem, solution.everywhere)
    return result

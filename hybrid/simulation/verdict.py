"""What a user should be told of a simulation: how it was set up, and each reason to doubt it."""

import numpy as np

from analog.components.base import Signal
from digital import Model
from digital.checks import FloatArray
from digital.language.numeric import function_of
from hybrid.compiler.plan import Plan
from hybrid.compiler.problem import Problem
from hybrid.simulation.result import Simulation

_NOTICEABLE = 0.05  # of an output's range
_FAINT = 2e-3  # of a scale: a hundred times a multiplier's zero error on the 690


def notes(model: Model, plan: Plan, *, rescaled: bool) -> list[str]:
    """Return sentences on what the patch does that the equations do not show."""
    lines = [
        f"A function generator forms {name} from {count} segments, to {100 * error:.2g} %."
        for name, count, error in plan.generators
    ]
    lines += [
        f"{name} is an integrating output, and is given as its integral from the start."
        for name, output in model.outputs.items()
        if output.integrating
    ]
    lines += [
        f"The 640 writes {name} in small steps along its straight lines, as a DAC holds its value."
        for name, given in model.inputs.items()
        if given.hold == "linear"
    ]
    if rescaled:
        lines.append("The first run overloaded, so it was made again with larger scales.")
    return lines


def warnings(result: Simulation, problem: Problem, exact: dict[str, FloatArray]) -> list[str]:
    """Return the overloads and missed deadlines, and where the machine leaves the solution."""
    trace, lines = result.trace, []
    if trace.overload_count:
        name, seconds = trace.overloads[0]
        began = trace.modes[-2][0] if len(trace.modes) > 1 else 0.0
        time = problem.start + max(seconds - began, 0.0) / result.time_scale
        lines.append(
            f"{trace.overload_count:,} overload(s), the first of {name} near t = {time:.4g}. "
            "The machine left the range of the exact solution, and larger scales did not help."
        )
    if trace.missed_deadlines:
        lines.append(f"{trace.missed_deadlines:,} missed deadline(s): some readings came late.")
    with np.errstate(all="ignore"):
        courses = {
            name: np.asarray(function_of(value, problem.parameters)(exact))
            for name, value in problem.outputs.items()
        }
    partings = {name: _parting(result, name, course) for name, course in courses.items()}
    if parted := {name: time for name, time in partings.items() if time is not None}:
        name = min(parted, key=parted.__getitem__)
        lines.append(
            f"From t = {parted[name]:.4g}, the machine's {name} is off the exact solution by more "
            f"than {100 * _NOTICEABLE:g} % of its range. {_cause(result, problem, exact, name)}"
        )
    return lines


def _parting(result: Simulation, name: str, course: FloatArray) -> float | None:
    """Return when an output first strays for more than the one reading that a jump explains.

    Its range is that of its whole `course`, since a brief peak may fall between the readings.
    """
    size = float(np.abs(course).max()) or abs(result.output_scales[name])
    swing = float(np.ptp(course))
    astray = np.abs(result.outputs[name] - result.exact[name]) > _NOTICEABLE * (
        swing if swing > 1e-9 * size else size
    )
    lasting = astray[:-1] & astray[1:]
    return float(result.time[lasting.argmax()]) if lasting.any() else None


def _cause(result: Simulation, problem: Problem, exact: dict[str, FloatArray], name: str) -> str:
    output = result.exact[name]
    if 0 < np.ptp(output) < 0.05 * abs(result.output_scales[name]):
        return (
            "It varies by a small part of its scale, so the console's errors show. Write the model "
            "in departures from the working point."
        )
    order = np.argsort(exact["t"], kind="stable")
    for state in problem.rates:
        integrator = result.patch[state]
        assert isinstance(integrator, Signal)
        sizes = np.abs(exact[state][order]) / integrator.scale
        # A state that is faint for long and grows later carries the console's errors up with it.
        faint = (sizes > 0) & (sizes < _FAINT) & (np.maximum.accumulate(sizes[::-1])[::-1] > 0.1)
        if np.diff(exact["t"][order]) @ faint[:-1] > 0.05 * problem.span:
            cure = " Make its logarithm the state." if (exact[state] > 0).all() else ""
            return (
                f"For a while {state} is about {np.median(sizes[faint]):.1g} of its scale, which "
                f"is lost in the console's errors, and later it grows.{cure}"
            )
    return (
        "Small errors of the components add up in an oscillation or where terms nearly cancel, "
        "and multiply in a chaotic or unstable model. A shorter run stays closer."
    )

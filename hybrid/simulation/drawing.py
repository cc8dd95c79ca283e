"""The machine's solution of a model, beside the exact one."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from digital.drawing import BLUE, GREY, INK, VERMILION, legend, new_figure, thin
from digital.figures import Figures

if TYPE_CHECKING:
    from hybrid.simulation.result import Simulation

MOST_OUTPUTS = 12
_MOST_DOTS = 2000


def figures(result: "Simulation") -> Figures:
    """Return the figures of a simulation."""
    return {
        "solution": partial(solution_figure, result),
        "phase-plane": partial(phase_figure, result),
    }


def solution_figure(result: "Simulation") -> Figure:
    """Return a row for each of the first outputs: both solutions, and then their difference."""
    names, time = list(result.outputs)[:MOST_OUTPUTS], result.time
    height = 0.9 + max(1.7 * len(names), 2.4)
    figure, panels = new_figure(len(names), 2, height=height, sharex="col", width_ratios=(5, 2))
    for name, both, error in zip(names, panels[::2], panels[1::2], strict=True):
        machine, exact = result.outputs[name], result.exact[name]
        both.plot(*thin(time, machine), color=BLUE, linewidth=1.8, label="machine")
        both.plot(*thin(time, exact), color=INK, linewidth=0.9, dashes=(4, 2), label="exact")
        if name in result.measured:
            dots = thin(*result.measured[name], points=_MOST_DOTS)
            size = 4 if len(dots[0]) < 100 else 1.5
            both.plot(*dots, "o", color=VERMILION, markersize=size, label="record", zorder=1.9)
        both.set_ylabel(name)
        error.axhline(0, color=GREY, linewidth=0.7)
        error.plot(*thin(time, machine - exact), color=BLUE, linewidth=0.9)
    legend(max(panels[::2], key=lambda axes: len(axes.lines)))
    panels[1].set_title("machine − exact", fontsize=9, color=INK, loc="right")
    for axes in panels[-2:]:
        axes.set(xlim=(time[0], time[-1]), xlabel="t")
    figure.align_ylabels()
    return figure


def phase_figure(result: "Simulation") -> Figure | None:
    """Return the first output against each of the next two, if it swings to and fro."""
    first, *others = list(result.outputs)[:3]
    course = result.exact[first]
    if not others or np.abs(np.diff(course)).sum() <= 1.5 * np.ptp(course):
        return None
    figure, panels = new_figure(1, 2, height=4)
    for axes, other in zip(panels, others, strict=False):
        machine, exact = result.outputs, result.exact
        axes.plot(machine[first], machine[other], color=BLUE, linewidth=1.1, label="machine")
        axes.plot(
            exact[first], exact[other], color=INK, linewidth=0.6, dashes=(5, 3), label="exact"
        )
        axes.set(xlabel=first, ylabel=other)
    legend(panels[len(others) - 1])
    panels[1].set_visible(len(others) > 1)
    return figure

"""The estimates of a run, converging beside the truth."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from digital.drawing import COLORS, GREY, INK, legend, new_figure
from hybrid.machine.trace.drawing import history_figure

if TYPE_CHECKING:
    from hybrid.experiment.result import Result


def result_figure(result: "Result") -> Figure:
    """Return a figure of the estimates against time, with the truth dashed.

    Coefficients of one polynomial share a panel. If the estimates were not recorded as they
    changed, the figure shows the columns that were, or else the final values.
    """
    recorded = [name for name in result.samples if name != "t"] if "t" in result.samples else []
    names = [name for name in recorded if name in result.estimates] or recorded
    if not names:
        return _final_values(result)
    return history_figure(result.samples, names, result.estimates, result.truth, result.printed)


def _final_values(result: "Result") -> Figure:
    names = list(result.estimates)[:40]
    figure, (axes,) = new_figure(height=1.4 + 0.3 * len(names))
    if not names:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "This run recorded nothing to plot.", ha="center", color=GREY)
        return figure
    for label, values, marker, color in (
        ("truth", result.truth, "|", INK),
        ("printed", result.printed, "x", GREY),
        ("estimate", result.estimates, "o", COLORS[0]),
    ):
        if values:
            points = [values.get(name, np.nan) for name in names]
            axes.plot(points, range(len(names)), marker, color=color, markersize=8, label=label)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    legend(axes)
    return figure

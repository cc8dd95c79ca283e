"""The pictures of the error budget."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.studies.error_budget.costs import IDEAL, MATRIX, SCALAR, WHOLE
from experiments.studies.wording import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def budget(details: dict[str, Any]) -> tuple[str, str, Figure]:
    """Return how far each source, the gain sequence among them, moves the best estimates."""
    from hybrid.drawing import COLORS, GREY, legend, new_figure

    costs = details["costs"][MATRIX]
    shifts = {label: cost.shift for label, cost in costs.items() if label != IDEAL}
    shifts[SCALAR] = details["sequence"].shift
    figure, [axes] = new_figure(height=3.4)
    for row, (label, (value, low, high)) in enumerate(shifts.items()):
        color = {SCALAR: COLORS[1], WHOLE: GREY}.get(label, COLORS[0])
        if value:
            axes.barh(row, value, 0.6, color=color, xerr=[[value - low], [high - value]])
            axes.annotate(plain(value), (high, row), (5, -3), textcoords="offset points", size=9)
    axes.axvline(details["bound"], color=COLORS[2], linestyle="--", label="Cramér-Rao bound")
    axes.set_yticks(range(len(shifts)), list(shifts))
    axes.set(xlabel="RMS distance by which the estimates move", xscale="log")
    axes.set(xlim=(None, 2 * axes.get_xlim()[1]), ylim=(len(shifts) - 0.4, -0.6))
    legend(axes)
    caption = (
        "Each source is switched on alone, against matrix gain on the ideal machine with the same "
        "seed. The scale is logarithmic. What lies well left of the bound is lost in the noise of "
        "the record. The whole 690 has the analog error, the converters, the mantissa and the "
        "delay, and its own times for the linkage."
    )
    return "The budget", caption, figure


def errors(details: dict[str, Any]) -> tuple[str, str, Figure]:
    """Return the error of each set-up under both gains."""
    from hybrid.drawing import COLORS, legend, new_figure

    figure, [axes] = new_figure(height=3.4)
    for (gain, costs), color in zip(details["costs"].items(), COLORS, strict=False):
        value, low, high = np.array([cost.error for cost in costs.values()]).T
        rows, bars = range(len(costs)), [value - low, high - value]
        axes.errorbar(value, rows, xerr=bars, fmt="o", color=color, capsize=3, ms=5, label=gain)
        axes.set_yticks(rows, list(costs))
    axes.axvline(details["bound"], color=COLORS[2], linestyle="--", label="Cramér-Rao bound")
    axes.set(xlabel="RMS error of the estimates", xlim=(0, None))
    axes.invert_yaxis()
    legend(axes)
    return "The errors", "Each set-up's distance from the truth, with its 95 % interval.", figure


def spread(details: dict[str, Any]) -> tuple[str, str, Figure]:
    """Return every run's estimates on the whole 690, with the truth and the thesis' figures."""
    from hybrid.drawing import COLORS, INK, legend, new_figure

    truth, printed = details["truth"], details["printed"]
    rows = np.arange(len(truth))
    values = np.array([details["estimates"][name] for name in truth])
    shown = values[:, :300]
    offsets = np.linspace(-0.25, 0.25, shown.shape[1])
    low, high = np.percentile(values, (5, 95), axis=1)
    figure, [axes] = new_figure(height=4)
    axes.barh(rows, high - low, 0.7, low, color=COLORS[0], alpha=0.15, label="5–95 %")
    axes.plot(shown.ravel(), (rows[:, None] + offsets).ravel(), ".", markersize=3, label="one run")
    axes.plot(list(truth.values()), rows, "|", color=INK, markersize=22, mew=2, label="truth")
    if printed:
        axes.plot([printed[name] for name in truth], rows, "D", color=COLORS[1], label="thesis")
    axes.set_yticks(rows, list(truth))
    axes.use_sticky_edges = False
    axes.invert_yaxis()
    axes.set(xlabel="estimate")
    legend(axes)
    caption = "Where scalar gain ends on the whole 690, seed by seed."
    if printed:
        caption += " The thesis prints the outcome of one such run."
    return "The spread of single runs", caption, figure

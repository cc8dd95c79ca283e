"""The pictures of the loop study."""

from __future__ import annotations

import math
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from experiments.studies.loop_timing.curves import Curve
from experiments.studies.loop_timing.findings import Curves, Points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_AXES = {
    "period": "period (s)",
    "delay": "delay from read to write (% of the period)",
    "jitter": "largest error or added delay (% of the period)",
    "load": "the estimator's load (% of the 640)",
}
_KEY = (
    "Lines are the exact stationary cost, and points are runs of the machine, with 95 % bars. All "
    "runs get the same noise, so the points tend to lie high or low together."
)
_OF_LOAD = (
    " An estimator that the controller preempts costs the loop nothing. At equal priority each of "
    "its jobs runs to its end, so reads come late, and with each lost tick the cost jumps."
)
_FIGURES = {"Period and delay": ("period", "delay"), "Jitter and load": ("jitter", "load")}
_DASHED = (0, (5, 3))
_HEADROOM = 2  # above the costliest point


def cost_figures(curves: Curves, points: Points) -> list[tuple[str, str, Figure]]:
    """Return two figures, with a panel for each effect."""
    from matplotlib.lines import Line2D

    from hybrid.drawing import GREY, new_figure

    keys = [
        Line2D([], [], color=GREY, linewidth=1.3, label="exact"),
        Line2D([], [], color=GREY, marker="o", markersize=4, linestyle="", label="runs, 95 % bars"),
        Line2D([], [], color=GREY, linewidth=1, linestyle=_DASHED, label="edge of stability"),
    ]
    figures = []
    for heading, effects in _FIGURES.items():
        if shown := [effect for effect in effects if curves[effect]]:
            figure, panels = new_figure(1, len(shown), height=4.1)
            for axes, effect in zip(panels, shown, strict=True):
                _draw(axes, curves[effect], points, 1 if effect == "period" else 100)
                axes.set(xlabel=_AXES[effect], ylabel="cost")
            has_edge = any(each.edge > each.low for effect in shown for each in curves[effect])
            handles = keys[: 2 + has_edge]
            figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
            figures.append((heading, _KEY + _OF_LOAD * ("load" in shown), figure))
    return figures


def _draw(axes: Axes, curves: list[Curve], points: Points, factor: float) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    from hybrid.drawing import COLORS, legend

    shown, lows = [], []
    for curve, color in zip(curves, cycle(COLORS)):
        sizes, costs = curve.line()
        label = curve.label + " (no exact cost)" * bool(np.isnan(costs[1:]).all())
        axes.plot(factor * sizes, costs, color=color, linewidth=1.3, label=label)
        exact, simulated, margin, _ = np.array([points[curve.timing(s)] for s in curve.sizes]).T
        places = factor * np.array(curve.sizes)
        axes.errorbar(places, simulated, margin, fmt="o", markersize=4, color=color)
        if curve.edge > curve.low:
            axes.axvline(factor * curve.edge, color=color, linewidth=1, linestyle=_DASHED)
        shown += [*exact, *(simulated + margin)]
        lows += [*costs, *np.maximum(simulated - margin, simulated / 2)]
    edges = [curve.edge for curve in curves if curve.edge > curve.low]
    if finite := [each for each in shown if math.isfinite(each)]:
        low, high = 0.95 * np.nanmin(lows), max(finite) * (_HEADROOM if edges else 1.05)
        if high > 8 * low:
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(NullFormatter())
        axes.set_ylim(low, high)
    if edges and len(edges) == len(curves):
        axes.set_xlim(right=1.05 * factor * max(*edges, *curves[0].sizes))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    legend(axes, columns=3)

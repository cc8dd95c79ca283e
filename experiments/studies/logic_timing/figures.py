"""The pictures of the timing study."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from experiments.studies.logic_timing.curves import COMPUTING, JITTER, READ_DELAY, SKEW, Curve
from experiments.thesis.kw.instant import KwInstant

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS = 15
_PANUSKA = (
    "Points are mean shifts from the same seeds with perfect timing, with 95 % bars, which may be "
    "smaller than the dot. Lines are the exact sampled model. A late read changes B and leaves A. "
    "Skew does the same, because y is converted after u. Computing costs nothing until it overruns "
    "the period, and then the program samples at its own slower pace. Jitter has no exact model."
)
_SEARCH = (
    "Points are mean shifts, with 95 % bars. Solid lines are the same search with each step "
    "replaced by its exact mean, which falls a little short in a short run. The dashed line is "
    "where c would come to rest in a longer run, and it ends where there is no such place. Jitter "
    "and overruns bring no bias in theory: the model is continuous, so at the truth ε equals e "
    "whenever it is read."
)


def bias_figure(curves: list[Curve]) -> tuple[str, str, Figure]:
    """Return one method's bias, with a panel for each effect."""
    from hybrid.drawing import new_figure

    method, columns = curves[0].method, min(len(curves), 2)
    rows = -(-len(curves) // columns)
    figure, panels = new_figure(rows, columns, height=0.6 + 2.7 * rows)
    for axes, curve in zip(panels, curves, strict=False):
        _draw(axes, curve)
    for axes in panels[len(curves) :]:
        axes.remove()
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=6, frameon=False, fontsize=9)
    caption = _SEARCH if isinstance(method.experiment, KwInstant) else _PANUSKA
    return f"Bias of {method.label}", caption, figure


def _draw(axes: Axes, curve: Curve) -> None:
    from hybrid.drawing import COLORS, GREY

    method, effect, largest = curve.method, curve.effect, curve.sizes[-1]
    grid = np.linspace(0, largest, _POINTS)
    if effect is COMPUTING and largest > 1:
        grid = np.append(0, np.linspace(1, largest, _POINTS))
        axes.axvspan(100, 100 * largest, color=GREY, alpha=0.1, linewidth=0)
        place = axes.get_xaxis_transform()
        axes.text(99, 0.92, "deadlines missed →", transform=place, ha="right", color=GREY, size=9)
    theory = np.array([method.predicted(effect, size) for size in grid])
    is_flat = not np.abs(theory).max() > 0
    for index, (name, value) in enumerate(method.truth.items()):
        # Side by side where there is no slope to lie on, so that one bar does not hide another.
        places = 100 * (curve.sizes + 0.008 * largest * (index - len(method.names) // 2) * is_flat)
        bias, margin, color = curve.bias[:, index], curve.margin[:, index], COLORS[index]
        label = f"{name} (truly {value:.3g})"
        axes.errorbar(places, bias, margin, fmt="o", markersize=4, color=color, label=label)
        axes.plot(100 * grid, theory[:, index], color=color, linewidth=1.2)
    if isinstance(method.experiment, KwInstant) and effect in (READ_DELAY, SKEW):
        resting = [method.settled(effect, size)[2] for size in grid]
        axes.plot(100 * grid, resting, "--", color=COLORS[2], linewidth=1, label="c at rest")
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=1)
    sign = "± " if effect is JITTER else ""
    axes.set(xlabel=f"{effect.label} ({sign}% of the period)", ylabel="bias")

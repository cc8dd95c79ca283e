"""The estimates of a run, converging beside the truth."""

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from digital.drawing import COLORS, GREY, INK, legend, new_figure, thin

if TYPE_CHECKING:
    from hybrid.experiment.result import Result

_MOST_PANELS = 6
_SETTLING = 0.1  # of the run; the wild first steps may leave the panel
_WILD = 3  # steps are wild if they would make the panel's range so many times larger


def result_figure(result: "Result") -> Figure:
    """Return a figure of the estimates against time, with the truth dashed.

    Coefficients of one polynomial share a panel. If the estimates were not recorded as they
    changed, the figure shows the columns that were, or else the final values.
    """
    recorded = [name for name in result.samples if name != "t"] if "t" in result.samples else []
    names = [name for name in recorded if name in result.estimates] or recorded
    if not names:
        return _final_values(result)

    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(name.rstrip("0123456789") or name, []).append(name)
    groups: list[list[str]] = [[] for _ in range(min(len(families), _MOST_PANELS))]
    for group, family in zip(cycle(groups), families.values()):
        group += family
    figure, panels = new_figure(len(groups), sharex=True, height=0.9 + 1.75 * max(len(groups), 1.5))
    for axes, group in zip(panels, groups, strict=True):
        _histories(axes, result, group)
    panels[-1].set_xlabel("time (s)")
    return figure


def _histories(axes: Axes, result: "Result", names: list[str]) -> None:
    shown = []
    for name, color in zip(names, cycle(COLORS)):
        is_filled = ~np.isnan(result.samples[name])  # a column of another rate has blanks
        times, values = result.samples["t"][is_filled], result.samples[name][is_filled]
        axes.plot(*thin(times, values), color=color, linewidth=1.4, label=name)
        skipped = int(_SETTLING * len(values)) if name in result.estimates else 0
        shown += [values[:1], values[skipped:]]
        if name in result.truth:
            axes.axhline(result.truth[name], color=color, linewidth=1, linestyle=(0, (5, 3)))
            shown.append(np.array([result.truth[name]]))
        if name in result.printed:
            axes.plot(
                times[-1:], result.printed[name], "D", color=color, mfc="white", clip_on=False
            )
            shown.append(np.array([result.printed[name]]))
    if result.truth.keys() & names:
        axes.plot([], [], color=GREY, linewidth=1, linestyle=(0, (5, 3)), label="truth")
    if result.printed.keys() & names:
        axes.plot([], [], "D", color=GREY, mfc="white", label="printed")

    settled = np.concatenate(shown)
    whole = np.concatenate([settled, *(result.samples[name] for name in names)])
    finite, whole = (values[np.abs(values) < 1e300] for values in (settled, whole))
    if finite.size and np.ptp(whole) <= _WILD * np.ptp(finite):
        finite = whole
    if finite.size and (span := float(np.ptp(finite))) > 1e-9 * np.abs(finite).max():
        axes.set_ylim(finite.min() - 0.1 * span, finite.max() + 0.1 * span)
    axes.margins(x=0)
    legend(axes, columns=8)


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

"""A varied setting as an axis of a plot: its scale, ticks and labels."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import NDArray

from hybrid.sweeps.grid import Axis

MOST_TICKS = 10
_LETTERS_ACROSS = 105  # of a figure
_LONGEST_LABEL = 24
_LOG_RATIO = 30  # values that span more than this get a logarithmic scale


def abscissa(panel: Axes, axis: Axis, ticks: int = MOST_TICKS) -> NDArray[np.float64]:
    """Label the horizontal axis, and return where each step lies on it."""
    if not is_numeric(axis):
        label_steps(panel.xaxis, axis, MOST_TICKS)
        panel.set_xlim(-0.5, len(axis.steps) - 0.5)
        return np.arange(len(axis.steps), dtype=float)
    x = np.array([step[0] for step in axis.steps], dtype=float)
    panel.set_xlabel(title_of(axis, first_only=True))
    if spans_decades(x):
        panel.set_xscale("log")
        if len(x) <= ticks and np.diff(np.log(np.sort(x))).min() > np.ptp(np.log(x)) / (2 * ticks):
            panel.set_xticks(x)
        panel.xaxis.set_major_formatter("{x:.4g}")
        panel.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        panel.xaxis.set_major_locator(
            ticker.MaxNLocator(ticks, integer=axis.settings[0].kind is int)
        )
    return x


def label_steps(side: Any, axis: Axis, most: int) -> None:
    places = range(0, len(axis.steps), math.ceil(len(axis.steps) / most))
    labels = [label_of(axis, axis.steps[place]) for place in places]
    room = _LETTERS_ACROSS // side.axes.get_subplotspec().get_gridspec().ncols - 8
    crowded = side.axis_name == "x" and (max(map(len, labels)) + 1) * len(labels) > room
    side.set_ticks(places, labels, **({"rotation": 30, "ha": "right"} if crowded else {}))
    side.set_label_text(title_of(axis))


def scale_errors(panel: Axes, rms: NDArray[np.float64]) -> None:
    if spans_decades(rms[~np.isnan(rms)]):
        panel.set_yscale("log")
    else:
        panel.set_ylim(bottom=0)


def spans_decades(values: NDArray[np.float64]) -> bool:
    return bool(values.size and 0 < _LOG_RATIO * values.min() < values.max())


def is_numeric(axis: Axis) -> bool:
    firsts = {step[0] for step in axis.steps if step and type(step[0]) in (int, float)}
    return len(firsts) == len(axis.steps) > 1


def shape_of(axes: Sequence[Axis]) -> list[int]:
    return [len(axis.steps) for axis in axes]


def title_of(axis: Axis, units: bool = True, first_only: bool = False) -> str:
    shown = axis.settings[:1] if first_only else axis.settings
    return " / ".join(s.name + (f" ({s.unit})" if s.unit and units else "") for s in shown)


def label_of(axis: Axis, step: tuple[Any, ...]) -> str:
    return short(axis.label(tuple(float(f"{v:.5g}") if type(v) is float else v for v in step)))


def short(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"

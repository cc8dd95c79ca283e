"""A statistic over two settings, as colours."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from numpy.typing import NDArray

from digital.drawing import INK
from hybrid.sweeps.drawing.scales import MOST_TICKS, is_numeric, label_steps, spans_decades
from hybrid.sweeps.grid import Axis
from hybrid.sweeps.result import figure_text

_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])


class Marks(NamedTuple):
    """A pattern over some squares of a map, and what it means."""

    pattern: str
    meaning: str


FAULTY = Marks("//", "overloaded, or missed deadlines")
BY_CHANCE = Marks("..", "could be chance: the 95 % interval holds 0")


def heat_map(
    panel: Axes,
    axes: list[Axis],
    values: NDArray[np.float64],
    norm: Normalize,
    title: str,
    marks: Marks,
    marked: NDArray[np.bool_],
) -> AxesImage:
    """Draw `values` over the first two axes, with the numbers too where there is room."""
    orders = [_rising(axis) for axis in axes[:2]]
    values, marked = values[np.ix_(*orders)], marked[np.ix_(*orders)]
    colours = "RdBu_r" if isinstance(norm, CenteredNorm) else "viridis"
    image = panel.imshow(values.T, colours, norm, aspect="auto", origin="lower")
    panel.grid(visible=False)
    panel.set_title(title[:70], fontsize=10, color=INK)
    for axis, order, side in zip(axes, orders, (panel.xaxis, panel.yaxis), strict=False):
        label_steps(side, replace(axis, steps=[axis.steps[n] for n in order]), MOST_TICKS)
    squares = [place + _CORNERS for place in np.argwhere(marked)]
    pattern = PolyCollection(squares, facecolor="none", edgecolor="0.6", lw=0, hatch=marks.pattern)
    panel.add_collection(pattern, autolim=False)
    if len(values) <= 8 and values.shape[1] <= 10:
        for (column, row), value in np.ndenumerate(values):
            if not math.isnan(value):
                behind = image.to_rgba(np.array([value]))[0]
                color = INK if np.dot(behind[:3], (0.3, 0.59, 0.11)) > 0.5 else "white"
                text = panel.text(column, row, figure_text(value), ha="center", va="center", size=8)
                text.set(color=color, bbox={"fc": behind, "lw": 0, "pad": 1.5})  # over any hatching
    return image


def colour_bar(image: AxesImage, panels: list[Axes], label: str) -> None:
    """Put the scale of `image` beside all the panels that share it."""
    bar = panels[0].figure.colorbar(image, ax=panels, aspect=18, pad=0.02)
    bar.ax.tick_params(which="both", labelsize=9)
    bar.set_label(label, fontsize=10, color=INK)


def explain(panel: Axes, marks: Marks) -> None:
    """Say under the figure what a pattern means."""
    key = Patch(fc="none", ec="0.5", hatch=marks.pattern, label=marks.meaning)
    panel.figure.legend(handles=[key], loc="outside lower right", frameon=False, fontsize=9)


def norm_of(values: NDArray[np.float64], what: str) -> Normalize:
    """Return the scale of the colours: about zero for a bias, and logarithmic over decades."""
    known = values[~np.isnan(values)]
    if not known.size:
        return Normalize(0, 1)
    if what == "bias":
        return CenteredNorm(0, np.abs(known).max() or 1)
    return (LogNorm if spans_decades(known) else Normalize)(known.min(), known.max())


def _rising(axis: Axis) -> list[int]:
    """Return the order of the steps: by value if they are numbers, and else as they were given."""
    order = range(len(axis.steps))
    return sorted(order, key=lambda n: axis.steps[n][0]) if is_numeric(axis) else list(order)

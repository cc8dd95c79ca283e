"""The one plot style. It is set on each figure, so a user's own plots stay as they were."""

import io
import re
import threading
import warnings
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure as Figure  # for annotations outside the drawing modules
from matplotlib.legend import Legend
from matplotlib.text import Text
from numpy.typing import ArrayLike, NDArray

# Okabe and Ito's palette for colour-blind viewers, without its yellow, which fades on white.
BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY = "#e69f00", "#56b4e9"
INK, GREY, GRID = "#22272e", "#6b7480", "#e4e7eb"
COLORS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK, GREY)

WIDTH = 9.0  # inches; a report scales this to its column
_SVG_SETTINGS = threading.Lock()
_LOG_TICK = re.compile(
    r"\$\\mathdefault\{([-−.\d]|\\times|\^\{[-−.\d]+\})*\}\$"
)  # matplotlib's own


class _PlainTextFigure(Figure):
    """A figure that draws its text as written: a name such as `$x_$` is not mathematics."""

    def draw(self, renderer: RendererBase) -> None:
        for text in self.findobj(Text):
            if "$" in text.get_text() and not _LOG_TICK.fullmatch(text.get_text()):
                text.set_parse_math(False)
        super().draw(renderer)

    def _repr_svg_(self) -> str:
        return figure_svg(self)


def new_figure(
    rows: int = 1, columns: int = 1, *, height: float | None = None, **subplots: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure in the house style and its axes as a flat list, row by row.

    `height` is in inches, and `subplots` goes to `Figure.subplots` (`sharex`, `height_ratios`).
    Text on this figure is never parsed as mathtext, so write symbols in Unicode.
    """
    figure = _PlainTextFigure(figsize=(WIDTH, height or 1.3 + 1.9 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **subplots).flat)
    for axes in panels:
        axes.set_prop_cycle(color=COLORS)
        axes.set_axisbelow(True)
        axes.grid(color=GRID, linewidth=0.7)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
        axes.xaxis.label.set(color=INK, fontsize=10)
        axes.yaxis.label.set(color=INK, fontsize=10)
    return figure, panels


def default_style() -> AbstractContextManager[None]:
    """Set a user's matplotlibrc aside, so that a report is the same for everyone."""
    return style.context("default")


def legend(axes: Axes, columns: int = 6) -> Legend:
    """Put the legend of `axes` in a row above it, where it hides no data."""
    return axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        fontsize=9,
        borderaxespad=0.1,
        columnspacing=1.4,
    )


def thin(x: ArrayLike, y: ArrayLike, points: int = 2000) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return about `points` points of a long curve, keeping its ends and its peaks."""
    x, y = np.asarray(x), np.asarray(y, dtype=float)
    if len(y) <= points:
        return x, y
    size = -(-2 * len(y) // points)
    blocks = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    gaps = np.isnan(blocks)
    starts = np.arange(len(blocks)) * size
    lowest = starts + np.where(gaps, np.inf, blocks).argmin(axis=1)
    highest = starts + np.where(gaps, -np.inf, blocks).argmax(axis=1)
    keep = np.unique(np.concatenate([[0, len(y) - 1], lowest, highest]).clip(max=len(y) - 1))
    return x[keep], y[keep]


def figure_svg(figure: Figure) -> str:
    """Return `figure` as an `<svg>` element, with the same bytes every time."""
    buffer = io.StringIO()
    undated = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    # These options exist only as rcParams, so they are set for the length of the call.
    options: Any = {"svg.hashsalt": "hybrid690", "svg.fonttype": "none", "svg.image_inline": True}
    with _SVG_SETTINGS, mpl.rc_context(options), warnings.catch_warnings():
        # The viewer draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format="svg", metadata=undated, dpi=150)
    markup = buffer.getvalue()
    return markup[markup.index("<svg") :]

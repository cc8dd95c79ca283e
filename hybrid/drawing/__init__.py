"""Plots of runs, and the style that every plot shares. Importing this imports matplotlib."""

from digital.drawing import COLORS, GREY, INK, figure_svg, legend, new_figure, thin
from hybrid.drawing.estimates import result_figure
from hybrid.drawing.strip_chart import strip_chart
from hybrid.drawing.timing import timing_diagram

__all__ = [
    "COLORS",
    "GREY",
    "INK",
    "figure_svg",
    "legend",
    "new_figure",
    "result_figure",
    "strip_chart",
    "thin",
    "timing_diagram",
]

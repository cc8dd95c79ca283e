"""Plots of runs, and the style that every plot shares. Importing this imports matplotlib."""

from hybrid.drawing.style import COLORS, GREY, INK, figure_svg, legend, new_figure, thin

__all__ = ["COLORS", "GREY", "INK", "figure_svg", "legend", "new_figure", "thin"]

"""The pictures of a run and the plot style, in one place. Importing this imports matplotlib."""

from digital.drawing import COLORS, GREY, INK, figure_svg, legend, new_figure, thin
from hybrid.experiment.drawing import result_figure
from hybrid.machine.trace.strip_chart import strip_chart
from hybrid.machine.trace.timing_diagram import timing_diagram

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

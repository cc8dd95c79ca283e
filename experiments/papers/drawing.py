"""A paper's figures among ours over seeds."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hybrid.drawing import COLORS, INK, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: By parameter: our value for each seed, the printed value, and the true value.
Panel = tuple[Mapping[str, ArrayLike], Mapping[str, float], Mapping[str, float]]


def seeds_figure(panels: Mapping[str, Panel], columns: int = 2) -> "Figure":
    """Return a panel for each title, with every estimate as its distance from the truth."""
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    figure, all_axes = new_figure(rows, columns, height=0.9 + 2.1 * rows)
    for axes, (title, (draws, printed, truth)) in zip(all_axes, panels.items(), strict=False):
        places, errors = [], []
        for place, (name, values) in enumerate(draws.items()):
            errors.append(np.asarray(values, float) - truth[name])
            places.append(place + np.linspace(-0.2, 0.2, len(errors[-1])))
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.plot(np.hstack(places), np.hstack(errors), ".", alpha=0.5, ms=5, label="our seeds")
        marks = [printed[name] - truth[name] for name in draws]
        axes.plot(marks, "D", color=COLORS[1], markeredgecolor="white", ms=7, label="printed")
        axes.set_xticks(range(len(draws)), list(draws))
        axes.set_title(title, loc="left", fontsize=10)
    for axes in all_axes[::columns]:
        axes.set_ylabel("estimate − truth")
    for axes in all_axes[len(panels) :]:
        axes.set_visible(False)
    entries = all_axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    return figure

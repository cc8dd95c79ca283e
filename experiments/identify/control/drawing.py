"""The pictures of a loop: the set point being followed, and a self-tuner's law."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from digital.drawing import BLUE, GREEN, GREY, INK, legend, new_figure, thin
from experiments.identify.control.tasks import IN_CHARGE, SET_POINT, WEIGHT

if TYPE_CHECKING:
    from experiments.identify.control.setup import LoopSetup
    from hybrid import Result

_HOLDS_SHOWN, _MOST_WEIGHTS = 25, 8
_TIME = "the model's time"


def loop_figures(result: Result, setup: LoopSetup) -> list[tuple[str, str, Figure]]:
    """Return a heading, a caption and a figure for the loop, and for any law that tunes itself."""
    if len(result.samples.get("t", ())) < 2:
        return []
    loop = setup.loop
    caption = (
        f"On each tick the task `control` reads {loop.output}, writes {loop.input}, and puts the "
        "sample in a buffer. The task `estimate` works through it in the time that is left."
    )
    figures = [("The loop", caption, _loop_figure(result, setup))]
    if IN_CHARGE in result.samples:
        caption = f"The weights in {loop.input}. Where it is shaded, the PID was in charge."
        figures.append(("The self-tuner's law", caption, _law_figure(result)))
    return figures


def _loop_figure(result: Result, setup: LoopSetup) -> Figure:
    samples, count = result.samples, _HOLDS_SHOWN * max(setup.hold, 8)
    columns = [values for name, values in samples.items() if name != "t"]
    u, y = columns[setup.which], columns[len(setup.plant.inputs) + setup.row]
    t = samples["t"]
    shown = t >= t[-1] - count * setup.period
    figure, (above, below) = new_figure(2, sharex=True, height=3.8, height_ratios=[3, 2])
    above.step(t[shown], samples[SET_POINT][shown], where="post", color=INK, lw=1, label=SET_POINT)
    above.plot(*thin(t[shown], y[shown]), ".", color=BLUE, markersize=3, label="reading")
    below.step(t[shown], u[shown], where="post", color=GREEN, linewidth=1)
    above.set_ylabel(setup.loop.output)
    below.set(ylabel=setup.loop.input, xlabel=_TIME)
    for axes in (above, below):
        axes.margins(x=0)
    legend(above)
    return figure


def _law_figure(result: Result) -> Figure:
    samples, t = result.samples, result.samples["t"]
    figure, (axes,) = new_figure(height=2.8)
    names = [name for name in samples if name.startswith(WEIGHT)][:_MOST_WEIGHTS]
    for name in names:
        axes.plot(*thin(t, samples[name]), linewidth=1.2, label=name)
    late = np.append([samples[name][len(t) // 4 :] for name in names], 0)
    if room := 0.6 * float(np.ptp(late)):
        axes.set_ylim(late.min() - room, late.max() + room)
    times, in_charge = thin(t, samples[IN_CHARGE])
    axes.fill_between(
        times,
        0,
        1,
        in_charge < 1,
        transform=axes.get_xaxis_transform(),
        color=GREY,
        alpha=0.2,
        lw=0,
    )
    axes.set_xlabel(_TIME)
    axes.margins(x=0)
    legend(axes)
    return figure

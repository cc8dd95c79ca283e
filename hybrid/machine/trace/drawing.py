"""The figures of a trace by name, and the one of its recorded columns."""

from collections.abc import Container, Mapping
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analog.timebase import to_seconds
from digital.checks import FloatArray
from digital.drawing import COLORS, GREY, legend, new_figure, thin
from digital.figures import Figures
from hybrid.machine.trace.strip_chart import strip_chart
from hybrid.machine.trace.timing_diagram import timing_diagram

if TYPE_CHECKING:
    from hybrid.machine.trace.trace import Trace

Columns = Mapping[str, FloatArray]
Numbers = Mapping[str, float]

_MOST_PANELS = 6
_LONGEST_IN_SECONDS = 1e6
_SETTLING = 0.1  # of the run; the wild first steps may leave the panel
_WILD = 3  # steps are wild if they would make the panel's range so many times larger


def figures(trace: "Trace") -> Figures:
    """Return the three figures: of the trace's stretch, or else each of a stretch that suits it."""
    window = [to_seconds(tick) for tick in trace._stretch or ()]
    return {
        "strip-chart": partial(strip_chart, trace, *window),
        "timing": partial(timing_diagram, trace, *window),
        "samples": partial(_samples_figure, trace, *window),
    }


def _samples_figure(trace: "Trace", start: float = 0.0, stop: float = np.inf) -> Figure | None:
    samples = trace.samples
    names = [name for name in samples if name != "t"]
    if not names or not (kept := (start <= samples["t"]) & (samples["t"] <= stop)).any():
        return None
    return history_figure({name: each[kept] for name, each in samples.items()}, names, (), {}, {})


def history_figure(
    samples: Columns, names: list[str], estimates: Container[str], truth: Numbers, printed: Numbers
) -> Figure:
    """Return columns against time. Those of one polynomial share a panel, with the truth dashed."""
    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(name.rstrip("0123456789") or name, []).append(name)
    groups: list[list[str]] = [[] for _ in range(min(len(families), _MOST_PANELS))]
    for group, family in zip(cycle(groups), families.values()):
        group += family
    figure, panels = new_figure(len(groups), sharex=True, height=0.9 + 1.75 * max(len(groups), 1.5))
    unit = "s"
    if len(samples["t"]) and samples["t"][-1] >= _LONGEST_IN_SECONDS:
        samples, unit = {**samples, "t": samples["t"] / 86_400}, "days"
    for axes, group in zip(panels, groups, strict=True):
        _histories(axes, samples, group, estimates, truth, printed)
    panels[-1].set_xlabel(f"time ({unit})")
    return figure


def _histories(
    axes: Axes,
    samples: Columns,
    names: list[str],
    estimates: Container[str],
    truth: Numbers,
    printed: Numbers,
) -> None:
    shown = []
    for name, color in zip(names, cycle(COLORS)):
        is_filled = ~np.isnan(samples[name])  # a column of another rate has blanks
        times, values = samples["t"][is_filled], samples[name][is_filled]
        axes.plot(*thin(times, values), color=color, linewidth=1.4, label=name)
        skipped = int(_SETTLING * len(values)) if name in estimates else 0
        shown += [values[:1], values[skipped:]]
        if name in truth:
            axes.axhline(truth[name], color=color, linewidth=1, linestyle=(0, (5, 3)))
            shown.append(np.array([truth[name]]))
        if name in printed:
            axes.plot(times[-1:], printed[name], "D", color=color, mfc="white", clip_on=False)
            shown.append(np.array([printed[name]]))
    if truth.keys() & names:
        axes.plot([], [], color=GREY, linewidth=1, linestyle=(0, (5, 3)), label="truth")
    if printed.keys() & names:
        axes.plot([], [], "D", color=GREY, mfc="white", label="printed")

    settled = np.concatenate(shown)
    whole = np.concatenate([settled, *(samples[name] for name in names)])
    finite, whole = (values[np.abs(values) < 1e300] for values in (settled, whole))
    if finite.size and np.ptp(whole) <= _WILD * np.ptp(finite):
        finite = whole
    if finite.size and (span := float(np.ptp(finite))) > 1e-9 * np.abs(finite).max():
        axes.set_ylim(finite.min() - 0.1 * span, finite.max() + 0.1 * span)
    axes.margins(x=0)
    legend(axes, columns=8)

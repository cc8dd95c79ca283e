"""The pictures of a comparison."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from experiments.identify.methods import METHODS
from experiments.studies.compare_methods.scores import Score
from experiments.studies.wording import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_ERROR = "response error (%)"


def figures(scores: Sequence[Score]) -> list[tuple[str, str, Figure]]:
    """Return the error beside its cost, and against the period if there are several."""
    by_method: dict[str, list[Score]] = {}
    for score in scores:
        by_method.setdefault(score.method, []).append(score)
    best = [min(each, key=lambda score: score.error[0]) for each in by_method.values()]
    several = len({score.period for score in scores}) > 1
    caption = (
        "Each method's response error with its 95 % interval, the machine's time for a run, and "
        "the amplifiers, multipliers and DACs of its patch, with the plant's. The first two scales "
        "are logarithmic." + " Each method is at its best period." * several
    )
    found = [("Error and cost", caption, _costs(sorted(best, key=lambda x: x.error[0])))]
    if several:
        caption = "The response error at each period, with its 95 % interval."
        found.append(("The period", caption, _periods(by_method)))
    return found


def _costs(scores: Sequence[Score]) -> Figure:
    from hybrid.drawing import new_figure

    figure, (error, time, parts) = new_figure(
        1, 3, height=1.2 + 0.36 * len(scores), sharey=True, width_ratios=[3, 1.6, 1.2]
    )
    for row, score in enumerate(scores):
        color, (value, low, high) = _color(score.method), 100 * np.array(score.error)
        error.errorbar(
            value, row, xerr=[[value - low], [high - value]], fmt="o", c=color, capsize=3
        )
        time.plot(score.seconds, row, "o", color=color)
        parts.barh(row, score.parts, 0.55, color=color)
        _label(error, high, row, value)
        _label(time, score.seconds, row, score.seconds)
        _label(parts, score.parts, row, score.parts)
    error.set_yticks(range(len(scores)), [score.method for score in scores])
    error.set(xlabel=_ERROR, xscale="log", ylim=(len(scores) - 0.4, -0.6))
    time.set(xlabel="machine's time (s)", xscale="log")
    parts.set(xlabel="parts", xlim=(0, 1.3 * max(score.parts for score in scores)))
    for axes in (error, time):
        low, high = axes.get_xlim()
        axes.set_xlim(low / 1.3, high * max(high / low, 8) ** 0.25)
        _plain_ticks(axes.xaxis)
    return figure


def _periods(by_method: dict[str, list[Score]]) -> Figure:
    from hybrid.drawing import legend, new_figure

    figure, [axes] = new_figure(height=4.6)
    for place, (method, scores) in enumerate(by_method.items()):
        value, low, high = 100 * np.array([score.error for score in scores]).T
        apart = 1.012 ** (
            place - (len(by_method) - 1) / 2
        )  # so that the bars do not hide each other
        periods = [apart * score.period for score in scores]
        bars = [value - low, high - value]
        axes.errorbar(periods, value, bars, fmt="o-", c=_color(method), ms=4, lw=1.2, label=method)
    axes.set(xlabel="period", ylabel=_ERROR, xscale="log", yscale="log")
    ticks = sorted({score.period for scores in by_method.values() for score in scores})
    axes.set_xticks(ticks, [f"{each:g}" for each in ticks])
    axes.set_xticks([], minor=True)
    _plain_ticks(axes.yaxis)
    legend(axes, 4)
    return figure


def _label(axes: Axes, place: float, row: int, number: float) -> None:
    axes.annotate(plain(number), (place, row), (7, -3), textcoords="offset points", size=9)


def _color(method: str) -> str:
    from hybrid.drawing import COLORS

    return COLORS[list(METHODS).index(method) % len(COLORS)]


def _plain_ticks(axis: Axis) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 3) if high < 100 * low else (1,)))
    axis.set_major_formatter(lambda value, _: plain(value))
    axis.set_minor_formatter(NullFormatter())

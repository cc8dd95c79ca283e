"""A sweep's statistics as curves over one setting, or as heat maps over two."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from analog.naming import unknown
from digital.drawing import COLORS, GREY, INK, legend, new_figure
from hybrid.errors import SettingError
from hybrid.sweeps.grid import Axis
from hybrid.sweeps.result import SweepResult, estimate_names, figure_text, has_truth
from hybrid.sweeps.statistics import Cell, Statistics

MOST_PANELS = 12
_MOST_TICKS = 10
_LONGEST_LABEL = 24
_LOG_RATIO = 30  # values that span more than this get a logarithmic scale
_ABSENT = Statistics(count=0)


def varied_axes(result: SweepResult) -> list[Axis]:
    """Return the axes that have more than one step; or, if none has, one to label the cell."""
    found = [axis for axis in result._axes if len(axis.steps) > 1]
    return found or result._axes[:1] or [Axis((), [()])]


def sweep_figure(result: SweepResult, estimate: str | None = None) -> Figure:
    """Return the main picture of one estimate, or of all together."""
    names = estimate_names(result)
    if not names:
        raise SettingError("There is nothing to plot: no run of this sweep gave an estimate.")
    if estimate is not None and estimate not in names:
        raise SettingError(unknown("estimate", estimate, names))
    axes = varied_axes(result)
    if estimate is None and not has_truth(result):
        return estimates_figure(result)
    if len(axes) > 1:
        return _sliced_maps(result, axes, estimate)
    if estimate is not None and not has_truth(result, estimate):
        return estimates_figure(result, [estimate])

    figure, panels = new_figure(1, 1 if estimate is None else 2, height=3.8)
    _error_curves(panels[0], axes[0], result.cells, estimate)
    if estimate is not None:
        _estimate_curve(panels[1], axes[0], result.cells, estimate)
    return figure


def estimates_figure(result: SweepResult, names: Sequence[str] = ()) -> Figure:
    """Return a panel for each estimate: its bias, or its mean if it has no truth.

    Settings after the first two stay at their first values.
    """
    names = (names or estimate_names(result))[:MOST_PANELS]
    axes = varied_axes(result)
    figure, panels = _panels(len(names), 3 if len(axes) == 1 else 2)
    for panel, name in zip(panels, names, strict=True):
        if len(axes) == 1:
            _estimate_curve(panel, axes[0], result.cells, name)
        else:
            what = "bias" if has_truth(result, name) else "mean"
            values = _values(result.cells, name, what).reshape(*_shape(axes[:2]), -1)[..., 0]
            _heat_map(panel, axes, values, _norm(values, what), f"{what} of {name}")
    return figure


def comparison_figure(result: SweepResult) -> Figure:
    """Return the RMS error over one of two axes, with a colour for each step of the other."""
    axes = varied_axes(result)
    cells = np.array(result.cells, dtype=object).reshape(_shape(axes))
    # Along the bottom goes the one with too many steps to colour, or else one that has a scale.
    first, second = ((len(a.steps) > len(COLORS), _is_numeric(a), len(a.steps)) for a in axes)
    if first >= second:
        axes, cells = axes[::-1], cells.T
    figure, (panel,) = new_figure(height=3.8)
    x = _abscissa(panel, axes[1])
    joined, count = _is_numeric(axes[1]), len(cells)
    for n, (step, row, color) in enumerate(zip(axes[0].steps, cells, itertools.cycle(COLORS))):
        label = f"{_title(axes[0], units=False)} = {_label(axes[0], step)}"
        aside = 0 if joined else 0.5 * (n - (count - 1) / 2) / count
        _rms_curve(panel, x + aside, list(row), None, color, label, joined)
    _scale_errors(panel, _values(result.cells, None, "rms"))
    panel.set_ylabel("RMS error")
    legend(panel, 4)
    return figure


def _error_curves(panel: Axes, axis: Axis, cells: list[Cell], estimate: str | None) -> None:
    x, joined = _abscissa(panel, axis), _is_numeric(axis)
    order = np.argsort(x)
    _rms_curve(panel, x, cells, estimate, COLORS[0], "RMS error", joined)
    for what, label, color, marker in (
        ("bias", "size of bias", COLORS[1], "s"),
        ("spread", "spread", COLORS[2], "^"),
    ):
        y = np.abs(_values(cells, estimate, what))
        style = "--" if joined else "none"
        panel.plot(x[order], y[order], marker=marker, ls=style, lw=1, ms=4, c=color, label=label)
    rms = _values(cells, estimate, "rms")
    _scale_errors(panel, rms)
    for what, marker in (("overloads", "x"), ("missed_deadlines", "o")):
        if (hit := _values(cells, None, what) > 0).any():
            label = what.replace("_", " ")
            panel.plot(x[hit], rms[hit], marker, ms=11, c=INK, mfc="none", label=label)
    panel.set_ylabel(f"error of {_short(estimate)}" if estimate else "error of all the estimates")
    legend(panel, 3 if estimate else 5)


def _rms_curve(
    panel: Axes,
    x: NDArray[np.float64],
    cells: list[Cell],
    estimate: str | None,
    color: str,
    label: str,
    joined: bool,
) -> None:
    order = np.argsort(x)
    rms = _values(cells, estimate, "rms")[order]
    low, high = _values(cells, estimate, "rms_interval")[order].T
    panel.plot(x[order], rms, "o-" if joined else "o", c=color, lw=1.6, ms=5, label=label)
    if joined:
        panel.fill_between(x[order], low, high, color=color, alpha=0.15, lw=0)
    else:
        panel.vlines(x[order], low, high, color=color, alpha=0.3, lw=6)


def _estimate_curve(panel: Axes, axis: Axis, cells: list[Cell], name: str) -> None:
    x = _abscissa(panel, axis, ticks=5)
    order = np.argsort(x)
    is_bias = not np.isnan(_values(cells, name, "bias")).all()
    centre = _values(cells, name, "bias" if is_bias else "mean")[order]
    spread, error = (_values(cells, name, what)[order] for what in ("spread", "std_error"))
    if is_bias:
        panel.axhline(0, color=GREY, lw=1, ls=(0, (5, 3)))
    if _is_numeric(axis):
        panel.fill_between(x[order], centre - spread, centre + spread, alpha=0.15, lw=0)
    else:
        panel.vlines(x[order], centre - spread, centre + spread, color=COLORS[0], alpha=0.2, lw=8)
    style = "o-" if _is_numeric(axis) else "o"
    panel.errorbar(x[order], centre, error, fmt=style, c=COLORS[0], lw=1.3, ms=4, capsize=2)
    panel.set_ylabel(f"{'bias' if is_bias else 'mean'} of {_short(name)}")


def _sliced_maps(result: SweepResult, axes: list[Axis], estimate: str | None) -> Figure:
    """Return a heat map over the first two axes for each combination of the others."""
    what = "rms" if has_truth(result, estimate) else "mean"
    title = ("RMS error" if what == "rms" else what) + (f" of {estimate}" if estimate else "")
    values = _values(result.cells, estimate, what).reshape(*_shape(axes[:2]), -1)
    faults = sum(_values(result.cells, None, each) for each in ("overloads", "missed_deadlines"))
    figure, panels = _panels(min(values.shape[2], MOST_PANELS), 2)
    slices = itertools.product(*(axis.steps for axis in axes[2:]))
    for n, (panel, steps) in enumerate(zip(panels, slices, strict=False)):
        fixed = [
            f"{_title(axis, units=False)} = {_label(axis, step)}"
            for axis, step in zip(axes[2:], steps, strict=True)
        ]
        _heat_map(panel, axes, values[..., n], _norm(values, what), ", ".join([title, *fixed]))
        _hatch(panel, np.argwhere(np.reshape(faults, values.shape)[..., n] > 0))
    return figure


def _hatch(panel: Axes, places: NDArray[np.intp]) -> None:
    corners = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
    squares = [place + corners for place in places]
    hatching = PolyCollection(squares, facecolor="none", edgecolor="0.75", lw=0, hatch="//")
    panel.add_collection(hatching, autolim=False)


def _heat_map(
    panel: Axes, axes: list[Axis], values: NDArray[np.float64], norm: Normalize, title: str
) -> None:
    colours = "RdBu_r" if isinstance(norm, CenteredNorm) else "viridis"
    image = panel.imshow(values.T, colours, norm, aspect="auto", origin="lower")
    panel.grid(visible=False)
    panel.set_title(title[:70], fontsize=10, color=INK)
    for axis, side in zip(axes, (panel.xaxis, panel.yaxis), strict=False):
        _label_steps(side, axis, _MOST_TICKS)
    if len(values) <= 8 and values.shape[1] <= 10:
        for (column, row), value in np.ndenumerate(values):
            if not math.isnan(value):
                behind = image.to_rgba(np.array([value]))[0]
                color = INK if np.dot(behind[:3], (0.3, 0.59, 0.11)) > 0.5 else "white"
                text = panel.text(column, row, figure_text(value), ha="center", va="center", size=8)
                text.set(color=color, bbox={"fc": behind, "lw": 0, "pad": 1.5})  # over any hatching
    elif not np.isnan(values).all():
        panel.figure.colorbar(image, ax=panel).ax.tick_params(labelsize=9)


def _norm(values: NDArray[np.float64], what: str) -> Normalize:
    known = values[~np.isnan(values)]
    if not known.size:
        return Normalize(0, 1)
    if what == "bias":
        return CenteredNorm(0, np.abs(known).max() or 1)
    return (LogNorm if _spans_decades(known) else Normalize)(known.min(), known.max())


def _panels(count: int, most_columns: int) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / most_columns)
    height = 3.8 if count == 1 else 0.4 + 2.4 * rows
    figure, panels = new_figure(rows, math.ceil(count / rows), height=height)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def _values(cells: Sequence[Cell], estimate: str | None, what: str) -> NDArray[np.float64]:
    sources = [c if estimate is None else c.estimates.get(estimate, _ABSENT) for c in cells]
    values = np.array([getattr(source, what) for source in sources], dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def _abscissa(panel: Axes, axis: Axis, ticks: int = _MOST_TICKS) -> NDArray[np.float64]:
    """Label the horizontal axis, and return where each step lies on it."""
    if not _is_numeric(axis):
        _label_steps(panel.xaxis, axis, _MOST_TICKS)
        panel.set_xlim(-0.5, len(axis.steps) - 0.5)
        return np.arange(len(axis.steps), dtype=float)
    x = np.array([step[0] for step in axis.steps], dtype=float)
    panel.set_xlabel(_title(axis, first_only=True))
    if _spans_decades(x):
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


def _label_steps(side: Any, axis: Axis, most: int) -> None:
    places = range(0, len(axis.steps), math.ceil(len(axis.steps) / most))
    labels = [_label(axis, axis.steps[place]) for place in places]
    crowded = side.axis_name == "x" and max(map(len, labels)) * len(labels) > 32
    side.set_ticks(places, labels, **({"rotation": 30, "ha": "right"} if crowded else {}))
    side.set_label_text(_title(axis))


def _scale_errors(panel: Axes, rms: NDArray[np.float64]) -> None:
    if _spans_decades(rms[~np.isnan(rms)]):
        panel.set_yscale("log")
    else:
        panel.set_ylim(bottom=0)


def _spans_decades(values: NDArray[np.float64]) -> bool:
    return bool(values.size and 0 < _LOG_RATIO * values.min() < values.max())


def _is_numeric(axis: Axis) -> bool:
    firsts = {step[0] for step in axis.steps if step and type(step[0]) in (int, float)}
    return len(firsts) == len(axis.steps) > 1


def _shape(axes: Sequence[Axis]) -> list[int]:
    return [len(axis.steps) for axis in axes]


def _title(axis: Axis, units: bool = True, first_only: bool = False) -> str:
    shown = axis.settings[:1] if first_only else axis.settings
    return " / ".join(s.name + (f" ({s.unit})" if s.unit and units else "") for s in shown)


def _label(axis: Axis, step: tuple[Any, ...]) -> str:
    return _short(axis.label(tuple(float(f"{v:.5g}") if type(v) is float else v for v in step)))


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"

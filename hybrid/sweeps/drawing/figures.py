"""A sweep's statistics as curves over one setting, or as heat maps over two."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from digital.drawing import COLORS, GREY, INK, legend, new_figure
from digital.figures import Figures, draw, plain_name
from hybrid.errors import SettingError
from hybrid.sweeps.drawing.maps import BY_CHANCE, FAULTY, colour_bar, explain, heat_map, norm_of
from hybrid.sweeps.drawing.scales import (
    abscissa,
    is_numeric,
    label_of,
    scale_errors,
    shape_of,
    short,
    title_of,
)
from hybrid.sweeps.grid import Axis
from hybrid.sweeps.result import SweepResult, estimate_names, has_response, has_truth
from hybrid.sweeps.statistics import Cell, Statistics, response_interval, response_rms

MOST_PANELS = 12
_ABSENT = Statistics(count=0)
_OF_RUNS = {"response": response_rms, "response_interval": response_interval}
_NAMES = {"rms": "RMS error", "response": "response error", "mean": "mean"}


def varied_axes(result: SweepResult) -> list[Axis]:
    """Return the axes that have more than one step; or, if none has, one to label the cell."""
    found = [axis for axis in result._axes if len(axis.steps) > 1]
    return found or result._axes[:1] or [Axis((), [()])]


def figures(result: SweepResult) -> Figures:
    """Return the figures that this sweep has."""
    found: Figures = {}
    lengths = shape_of(varied_axes(result))
    if has_response(result):
        found["response-error"] = partial(_response_figure, result)
    if has_truth(result):
        found["errors"] = partial(_errors_figure, result, None)
    if found and len(lengths) == 2 and min(lengths) <= len(COLORS):
        what = "response" if has_response(result) else "rms"
        found["side-by-side"] = partial(_comparison_figure, result, what)
    if estimate_names(result):
        found["each-estimate"] = partial(_estimates_figure, result)
    return found


def sweep_figure(result: SweepResult, name: str | None = None) -> Figure:
    """Return the main figure, or that of the estimate or the figure called `name`."""
    estimates, known = estimate_names(result), figures(result)
    if not known:
        raise SettingError("There is nothing to plot: no run of this sweep gave an estimate.")
    if name is not None and name in estimates:
        return _errors_figure(result, name)
    if name is not None and plain_name(str(name)) not in known:
        listed = ", ".join([*known, *estimates[:MOST_PANELS]])
        more = ", …" if len(estimates) > MOST_PANELS else "."
        raise SettingError(
            f"There is no estimate {name!r}, nor such a figure. Choose from: {listed}{more}"
        )
    return draw(known, name)


def _errors_figure(result: SweepResult, estimate: str | None) -> Figure:
    axes = varied_axes(result)
    if len(axes) > 1:
        return _sliced_maps(result, estimate, "rms" if has_truth(result, estimate) else "mean")
    if estimate is not None and not has_truth(result, estimate):
        return _estimates_figure(result, [estimate])
    figure, panels = new_figure(1, 1 if estimate is None else 2, height=3.8)
    _error_curves(panels[0], axes[0], result.cells, estimate)
    if estimate is not None:
        _estimate_curve(panels[1], axes[0], result.cells, estimate)
    return figure


def _response_figure(result: SweepResult) -> Figure:
    axis, *others = varied_axes(result)
    if others:
        return _sliced_maps(result, None, "response")
    figure, (panel,) = new_figure(height=3.4)
    x, label = abscissa(panel, axis), "RMS over the seeds, in its 95 % interval"
    _rms_curve(panel, x, result.cells, None, COLORS[0], label, is_numeric(axis), "response")
    scale_errors(panel, _values(result.cells, None, "response"))
    panel.set_ylabel("response error")
    legend(panel)
    return figure


def _estimates_figure(result: SweepResult, names: Sequence[str] = ()) -> Figure:
    """Return a panel for each estimate: its bias, or its mean if it has no truth."""
    names = (names or estimate_names(result))[:MOST_PANELS]
    axis, *others = varied_axes(result)
    if others:
        return _estimate_maps(result, names)
    figure, panels = _panels(len(names), 3)
    for panel, name in zip(panels, names, strict=True):
        _estimate_curve(panel, axis, result.cells, name)
    if result.seeds > 1:
        keys = [
            Line2D([], [], c=COLORS[0], marker="o", ms=4, label="± standard error"),
            Patch(color=COLORS[0], alpha=0.2, lw=0, label="± spread of single runs"),
        ]
        figure.legend(handles=keys, loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    return figure


def _estimate_maps(result: SweepResult, names: Sequence[str]) -> Figure:
    """Settings after the first two stay at their first values."""
    axes, any_marked = varied_axes(result), False
    shape = shape_of(axes[:2])
    cells = result.cells[:: len(result.cells) // math.prod(shape)]
    figure, panels = _panels(len(names), 2)
    for panel, name in zip(panels, names, strict=True):
        what = "bias" if has_truth(result, name) else "mean"
        values = _values(cells, name, what).reshape(shape)
        low, high = _values(cells, name, "bias_interval").T
        marked = ((low < 0) & (high > 0)).reshape(shape)
        title, norm = f"{what} of {name}", norm_of(values, what)
        colour_bar(heat_map(panel, axes, values, norm, title, BY_CHANCE, marked), [panel], "")
        any_marked |= bool(marked.any())
    if any_marked:
        explain(panels[0], BY_CHANCE)
    if others := axes[2:]:
        fixed = _fixed(others, [axis.steps[0] for axis in others])
        figure.suptitle(f"with {fixed}"[:110], fontsize=10, color=INK)
    return figure


def _comparison_figure(result: SweepResult, what: str) -> Figure:
    """Return an error over one of two axes, with a colour for each step of the other."""
    axes = varied_axes(result)
    cells = np.array(result.cells, dtype=object).reshape(shape_of(axes))
    # Along the bottom goes the one with too many steps to colour, or else one that has a scale.
    first, second = ((len(a.steps) > len(COLORS), is_numeric(a), len(a.steps)) for a in axes)
    if first >= second:
        axes, cells = axes[::-1], cells.T
    figure, (panel,) = new_figure(height=3.8)
    x = abscissa(panel, axes[1])
    joined, count = is_numeric(axes[1]), len(cells)
    for n, (step, row, color) in enumerate(zip(axes[0].steps, cells, itertools.cycle(COLORS))):
        label = _fixed(axes[:1], [step])
        aside = 0 if joined else 0.5 * (n - (count - 1) / 2) / count
        _rms_curve(panel, x + aside, list(row), None, color, label, joined, what)
    scale_errors(panel, _values(result.cells, None, what))
    panel.set_ylabel(_NAMES[what])
    legend(panel, 4)
    return figure


def _error_curves(panel: Axes, axis: Axis, cells: list[Cell], estimate: str | None) -> None:
    x, joined = abscissa(panel, axis), is_numeric(axis)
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
    scale_errors(panel, rms)
    for what, marker in (("overloads", "x"), ("missed_deadlines", "o")):
        if (hit := _values(cells, None, what) > 0).any():
            label = what.replace("_", " ")
            panel.plot(x[hit], rms[hit], marker, ms=11, c=INK, mfc="none", label=label)
    panel.set_ylabel(f"error of {short(estimate)}" if estimate else "error of all the estimates")
    legend(panel, 3 if estimate else 5)


def _rms_curve(
    panel: Axes,
    x: NDArray[np.float64],
    cells: list[Cell],
    estimate: str | None,
    color: str,
    label: str,
    joined: bool,
    what: str = "rms",
) -> None:
    order = np.argsort(x)
    rms = _values(cells, estimate, what)[order]
    low, high = _values(cells, estimate, f"{what}_interval")[order].T
    panel.plot(x[order], rms, "o-" if joined else "o", c=color, lw=1.6, ms=5, label=label)
    if joined:
        panel.fill_between(x[order], low, high, color=color, alpha=0.15, lw=0)
    else:
        panel.vlines(x[order], low, high, color=color, alpha=0.3, lw=6)


def _estimate_curve(panel: Axes, axis: Axis, cells: list[Cell], name: str) -> None:
    x = abscissa(panel, axis, ticks=5)
    order = np.argsort(x)
    is_bias = not np.isnan(_values(cells, name, "bias")).all()
    centre = _values(cells, name, "bias" if is_bias else "mean")[order]
    spread, error = (_values(cells, name, what)[order] for what in ("spread", "std_error"))
    if is_bias:
        panel.axhline(0, color=GREY, lw=1, ls=(0, (5, 3)))
    if is_numeric(axis):
        panel.fill_between(x[order], centre - spread, centre + spread, alpha=0.15, lw=0)
    else:
        panel.vlines(x[order], centre - spread, centre + spread, color=COLORS[0], alpha=0.2, lw=8)
    style = "o-" if is_numeric(axis) else "o"
    panel.errorbar(x[order], centre, error, fmt=style, c=COLORS[0], lw=1.3, ms=4, capsize=2)
    panel.set_ylabel(f"{'bias' if is_bias else 'mean'} of {short(name)}")


def _sliced_maps(result: SweepResult, estimate: str | None, what: str) -> Figure:
    """Return a heat map over the first two axes for each combination of the others."""
    axes = varied_axes(result)
    values = _values(result.cells, estimate, what).reshape(*shape_of(axes[:2]), -1)
    faults = sum(_values(result.cells, None, each) for each in ("overloads", "missed_deadlines"))
    figure, panels = _panels(min(values.shape[2], MOST_PANELS), 2)
    slices = itertools.product(*(axis.steps for axis in axes[2:]))
    for n, (panel, steps) in enumerate(zip(panels, slices, strict=False)):
        title, marked = _fixed(axes[2:], steps), np.reshape(faults, values.shape)[..., n] > 0
        image = heat_map(panel, axes, values[..., n], norm_of(values, what), title, FAULTY, marked)
    colour_bar(image, panels, _NAMES[what] + (f" of {short(estimate)}" if estimate else ""))
    if np.any(faults):
        explain(panels[0], FAULTY)
    return figure


def _fixed(axes: Sequence[Axis], steps: Sequence[tuple[Any, ...]]) -> str:
    pairs = zip(axes, steps, strict=True)
    return ", ".join(f"{title_of(a, units=False)} = {label_of(a, step)}" for a, step in pairs)


def _panels(count: int, most_columns: int) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / most_columns)
    height = 3.8 if count == 1 else 0.4 + 2.4 * rows
    figure, panels = new_figure(rows, math.ceil(count / rows), height=height)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def _values(cells: Sequence[Cell], estimate: str | None, what: str) -> NDArray[np.float64]:
    sources = [c if estimate is None else c.estimates.get(estimate, _ABSENT) for c in cells]
    read: Callable[[Any], Any] = _OF_RUNS.get(what, attrgetter(what))
    values = np.array([read(source) for source in sources], dtype=float)
    return np.where(np.isfinite(values), values, np.nan)

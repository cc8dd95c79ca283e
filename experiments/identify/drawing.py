"""The pictures of a run: the estimates, the test, and the identified model beside the plant."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from digital.drawing import BLUE, GREEN, GREY, INK, VERMILION, legend, new_figure, thin
from experiments.identify.control.drawing import loop_figures
from experiments.identify.control.setup import LoopSetup

if TYPE_CHECKING:
    from experiments.identify.outcome import Comparison
    from experiments.identify.result import Identified
    from experiments.identify.setup import Setup
    from hybrid import Result

_MOST_PANELS, _MOST_SIGNALS, _HOLDS_SHOWN = 12, 4, 40
_DASHED = (0, (5, 3))
_TIME = "the model's time"


def estimates_figure(result: Identified) -> Figure:
    """Return a row for each estimate: its whole way, and its error magnified."""
    names = list(result.estimates)[:_MOST_PANELS]
    figure, panels = new_figure(len(names), 2, sharex=True, height=1.1 + 1.25 * len(names))
    for name, whole, near in zip(names, panels[::2], panels[1::2], strict=True):
        times, values, truth = _columns(result, name)
        whole.plot(*thin(times, values), color=BLUE, linewidth=1.5, label="estimate")
        whole.plot(*thin(times, truth), color=INK, linewidth=1, linestyle=_DASHED, label="truth")
        whole.set_ylabel(name, rotation=0, ha="right", va="center", fontsize=11)
        _magnified(near, result, name, times, values - truth)
        for axes in (whole, near):
            axes.margins(x=0)
    for axes in panels[:2]:
        legend(axes)
    for axes in panels[-2:]:
        axes.set_xlabel(_TIME)
    if len(names) < len(result.estimates):
        figure.suptitle(f"the first {len(names)} of {len(result.estimates)} estimates", fontsize=10)
    return figure


def report_figures(result: Result, setup: Setup) -> list[tuple[str, str, Figure]]:
    """Return a heading, a caption and a figure for the test and for the response."""
    figures = loop_figures(result, setup) if isinstance(setup, LoopSetup) else []
    if not figures and len(result.samples.get("t", ())) > 1:
        caption = "The start of the run as the 640 saw it: what it wrote, and what it read."
        figures.append(("The test", caption, _test_figure(result, setup)))
    if comparison := result.details.get("comparison"):
        caption = (
            "The plant and the identified model on an input that the method never saw, without "
            "noise. The response error is the RMS of the difference over the output's spread."
        )
        figures.append(("The model beside the plant", caption, _response_figure(comparison, setup)))
    return figures


def _columns(result: Identified, name: str) -> list[np.ndarray]:
    samples = result.samples
    truth = samples.get(f"true {name}", np.full(len(samples["t"]), result.truth.get(name, np.nan)))
    kept = ~np.isnan(samples[name])
    return [samples["t"][kept], samples[name][kept], truth[kept]]


def _magnified(
    axes: Axes, result: Identified, name: str, times: np.ndarray, errors: np.ndarray
) -> None:
    """Draw the error as a percentage, or as it is if the truth is 0, within twice the bound."""
    size = abs(result.truth.get(name, 0.0))
    unit = 100 / size if size > 0 else 1.0
    axes.plot(*thin(times, unit * errors), color=BLUE, linewidth=1.2, label="error")
    axes.axhline(0, color=INK, linewidth=1, linestyle=_DASHED)
    late = np.abs(unit * errors[len(errors) // 3 :])
    reach = 1.3 * float(late[np.isfinite(late)].max(initial=0))
    if math.isfinite(bound := result.cramer_rao.get(name, math.nan)):
        rows = np.unique(np.geomspace(1, len(times), 100).astype(int))
        band = 2 * unit * bound * np.sqrt(len(times) / rows)
        axes.fill_between(
            times[rows - 1], -band, band, color=GREY, alpha=0.2, lw=0, label="twice the bound"
        )
        reach = max(reach, 3 * band[-1])
    if reach > 0:
        axes.set_ylim(-reach, reach)
    axes.set_ylabel("%" if size > 0 else "")


def _test_figure(result: Result, setup: Setup) -> Figure:
    plant, samples = setup.plant, result.samples
    recorded = [name for name in samples if name != "t"]
    inputs = recorded[: len(plant.inputs)][:_MOST_SIGNALS]
    outputs = recorded[len(plant.inputs) :][: len(plant.outputs)][:_MOST_SIGNALS]
    shown = samples["t"] <= _HOLDS_SHOWN * max(setup.hold, 3) * setup.period
    count = len(inputs) + len(outputs)
    figure, panels = new_figure(count, sharex=True, height=0.8 + 1.3 * count)
    for axes, name in zip(panels, (*inputs, *outputs), strict=True):
        kept = shown & ~np.isnan(samples[name])
        points = samples["t"][kept], samples[name][kept]
        if name in inputs:
            axes.step(*points, where="post", color=GREEN, linewidth=1.2)
        else:
            axes.plot(*thin(*points), ".", color=BLUE, markersize=3.5)
        axes.set_ylabel(name)
        axes.margins(x=0)
    panels[-1].set_xlabel(_TIME)
    return figure


def _response_figure(comparison: Comparison, setup: Setup) -> Figure:
    outputs = setup.plant.outputs[:_MOST_SIGNALS]
    shown = slice(_HOLDS_SHOWN * max(setup.hold, 3))
    times = comparison.times[shown]
    figure, panels = new_figure(
        2 * len(outputs),
        sharex=True,
        height=0.9 + 2.5 * len(outputs),
        height_ratios=[2, 1] * len(outputs),
    )
    for n, (name, both, apart) in enumerate(zip(outputs, panels[::2], panels[1::2], strict=True)):
        plant, model = comparison.plant[shown, n], comparison.model[shown, n]
        model = np.where(np.abs(model - plant.mean()) <= 10 * np.ptp(plant), model, np.nan)
        both.plot(times, plant, color=GREY, linewidth=3.5, alpha=0.5, label="plant")
        both.plot(times, model, color=BLUE, linewidth=1.2, label="identified model")
        both.set_ylabel(name)
        apart.plot(times, model - plant, color=VERMILION, linewidth=1)
        apart.set_ylabel("difference")
        both.margins(x=0)
    legend(panels[0])
    panels[-1].set_xlabel(_TIME)
    return figure

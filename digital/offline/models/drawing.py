"""Draw each output's measurements beside the fitted model. Importing this imports matplotlib."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from digital.checks import FloatArray
from digital.drawing import COLORS, GREY, legend, new_figure, thin
from digital.figures import Figures, names_for
from digital.offline.diagnostics.drawing import residual_figures
from digital.offline.models.fitting.profile import Curve

if TYPE_CHECKING:
    from digital.offline.models.result import ModelFit

MOST_OUTPUTS = 12
MOST_EXPERIMENTS = 8
MOST_CURVES = 20
_MOST_MARKS = 400
_MOST_BAND_POINTS = 2000


def figures(fit: "ModelFit") -> Figures:
    """Return the figures that this fit has."""
    found: Figures = {"fit": partial(fit_figure, fit)}
    time = fit.experiments[0].time if len(fit.experiments) == 1 else None
    # Rows that crowd together, as those of a stiff problem do, are clearer by their number.
    if time is not None and np.median(time) - time[0] < np.ptp(time) / 10:
        time = None
    label = "row" if time is None else time_label(fit)
    for output, names in residual_names(fit).items():
        found |= residual_figures(fit.checks[output], time, label, names, output)
    if fit.free:
        found["loss"] = partial(_loss_figure, fit)
    if fit.free and fit._solution.likely:
        found["profiles"] = partial(_profile_figure, fit)
    return found


def residual_names(fit: "ModelFit") -> dict[str, tuple[str, str]]:
    """Return the names of the two figures of each output's residuals."""
    series, correlations = (names_for(stem, fit.checks) for stem in ("residuals", "correlations"))
    return {output: (series[output], correlations[output]) for output in fit.checks}


def fit_figure(fit: "ModelFit") -> Figure:
    """Draw each output in a panel."""
    rows = min(len(fit.model.outputs), MOST_OUTPUTS)
    figure, panels = new_figure(rows, sharex=True, height=1.4 + 2.0 * rows)
    several = len(fit.experiments) > 1
    for index, series in enumerate(fit.experiments[:MOST_EXPERIMENTS]):
        times, simulated = fit.simulate(index)
        marks, line = COLORS[index], COLORS[index if several else 1]
        for axes, name in zip(panels, fit.model.outputs, strict=False):
            seen = ~np.isnan(series.measured[name])
            few, label = seen.sum() <= _MOST_MARKS, series.label if several else "measured"
            axes.plot(
                *thin(series.time[seen], series.measured[name][seen]),
                "o" if few else ".",
                color=marks,
                markersize=(4.5 if seen.sum() <= 60 else 3) if few else 2,
                label=label.replace("_", " ") if label.startswith("_") else label,
            )
            if fit.model.outputs[name].noise_column and few and not fit.model.stochastic:
                y, std = series.measured[name], series.std[name]
                axes.vlines(series.time, y - std, y + std, color=marks, linewidth=0.8)
            if fit.model.stochastic:
                _draw_prediction(axes, series.time, series, name, line, not several)
                # A simulation that drifts away must not flatten the rest.
                axes.set_ylim(axes.get_ylim(), auto=several)
            style = (COLORS[index if several else 2], "--") if fit.model.stochastic else (line, "-")
            axes.plot(
                *thin(times, simulated[name]),
                color=style[0],
                linestyle=style[1],
                linewidth=1.3,
                label=None if several else "simulated" if fit.model.stochastic else "model",
            )
            axes.set_ylabel(name)
    panels[-1].set_xlabel(time_label(fit))
    if first := _start_of_log_axis(fit):
        panels[-1].set_xscale("log")
        panels[-1].set_xlim(first / 2, 1.5 * max(each.time[-1] for each in fit.experiments))
    legend(panels[0])
    return figure


def time_label(fit: "ModelFit") -> str:
    """Return the name of the time axis."""
    return (
        "row" if fit.model.time is None else "t" if fit.model.time.isdecimal() else fit.model.time
    )


def profiles(fit: "ModelFit") -> dict[str, Curve]:
    """Return the profiles that were asked for, or else as many as a few seconds allow."""
    found = fit._solution.affordable_profiles(len(fit.free), fit.confidence)
    return {fit.free[index]: curve for index, curve in found.items()}


def _loss_figure(fit: "ModelFit") -> Figure:
    names = fit.free[:MOST_CURVES]
    figure, panels = _panel_for_each(fit, names, "rise of the loss")
    for axes, name in zip(panels, names, strict=False):
        axes.plot(*fit.loss_along(name), marker=".", linewidth=1.2)
    return figure


def _profile_figure(fit: "ModelFit") -> Figure | None:
    curves = dict([each for each in profiles(fit).items() if len(each[1].values) > 1][:MOST_CURVES])
    if not curves:
        return None
    figure, panels = _panel_for_each(fit, tuple(curves), "rise of −log L")
    for axes, (name, curve) in zip(panels, curves.items(), strict=False):
        value, error = fit.parameters[name], fit.std_errors[name]
        shown = curve.rises <= 2 * curve.level
        if curve.values[0] > 0:  # a profile that has levelled off is followed for many decades
            shown &= np.abs(np.log10(curve.values / value)) < 3.5
        values, rises = curve.values[shown], curve.rises[shown]
        wide = values[0] > 0 and values[-1] > 30 * values[0]
        x = (np.geomspace if wide else np.linspace)(values[0], values[-1], 300)
        # The signed root of a profile is nearly straight, so a few points give its shape.
        roots = np.sign(values - value) * np.sqrt(rises.clip(0))
        between = (
            np.interp(np.log(x), np.log(values), roots) if wide else np.interp(x, values, roots)
        )
        axes.plot(x, between**2, linewidth=1.2, label="profile")
        axes.plot(values, rises, ".", color=COLORS[0])
        if 0 < error < np.inf:
            parabola = ((x - value) / error) ** 2 / 2
            axes.plot(x, parabola, "--", color=COLORS[1], linewidth=1, label="by the std error")
        level = f"{100 * fit.confidence:g} %"
        axes.axhline(curve.level, color=GREY, linewidth=0.8, label=level)
        axes.set_ylim(min(rises.min(), 0) - 0.05 * curve.level, 1.3 * curve.level)
        if wide:
            axes.set_xscale("log")
    lines = max(
        (axes.get_legend_handles_labels() for axes in panels), key=lambda each: len(each[0])
    )
    figure.legend(*lines, loc="outside upper right", ncols=3, frameon=False, fontsize=9)
    return figure


def _panel_for_each(
    fit: "ModelFit", names: tuple[str, ...], label: str
) -> tuple[Figure, list[Axes]]:
    columns = max(len(names), 2) if len(names) <= 4 else 3 if len(names) <= 6 else 4
    rows = -(-len(names) // columns)
    figure, panels = new_figure(rows, columns, height=0.4 + 2.0 * rows)
    for axes, name in zip(panels, names, strict=False):
        axes.axvline(fit.parameters[name], color=GREY, linewidth=0.8, linestyle=":")
        axes.locator_params(axis="x", nbins=3)
        axes.ticklabel_format(axis="x", scilimits=(-3, 5))
        axes.set_title(name, loc="left", fontsize=10)
    for axes in panels[::columns]:
        axes.set_ylabel(label)
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    return figure, list(panels)


def _draw_prediction(
    axes: Axes, time: FloatArray, series: Any, name: str, color: str, labelled: bool
) -> None:
    predicted, std = series.predicted[name], series.std[name]
    # The first predictions from a vague initial state would dwarf everything else.
    known = std[np.isfinite(std) & ~np.isnan(series.measured[name])]
    if len(known):
        vague = np.logical_and.accumulate(~(std <= 5 * np.median(known)))
        predicted = np.where(vague, np.nan, predicted)
    label = "predicted, ±2 std" if labelled else None
    axes.plot(*thin(time, predicted), color=color, linewidth=1.2, label=label)
    if len(time) <= _MOST_BAND_POINTS:
        low, high = predicted - 2 * std, predicted + 2 * std
        axes.fill_between(time, low, high, color=color, alpha=0.15, linewidth=0)


def _start_of_log_axis(fit: "ModelFit") -> float:
    """Return the first time if half of the rows crowd into the first fiftieth, or else 0."""
    times = np.concatenate([each.time for each in fit.experiments])
    crowded = times.min() > 0 and np.median(times) < times.max() / 50
    return float(times.min()) if crowded else 0.0

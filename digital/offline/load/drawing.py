"""The pictures of a load fit."""

from functools import partial

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from digital.checks import FloatArray
from digital.drawing import COLORS, GREY, INK, legend, new_figure, thin
from digital.figures import Figures
from digital.linear.difference_equation import ArmaxModel, root_radius
from digital.offline.diagnostics.drawing import residual_figures
from digital.offline.load.backtest import Backtest
from digital.offline.load.forecast import band_factor
from digital.offline.load.result import LoadFit
from digital.offline.load.signals import Thresholds

BLUE, VERMILION = COLORS[:2]
_PAST_PERIODS = 3
_MOST_PERIODS = 40
_MOST_POINTS = 1500
_MOST_INPUTS = 6
_DRAWABLE = 1e100


def figures(fit: LoadFit) -> Figures:
    """Return the figures that this fit has."""
    found: Figures = {"forecast": partial(forecast_figure, fit)} if len(fit.forecast) else {}
    found["daily-shape"] = partial(shape_figure, fit)
    if fit.model.b:
        found["input-response"] = partial(response_figure, fit)
    found["one-step-error"] = partial(one_step_figure, fit)
    if fit.backtest is not None:
        found["backtest"] = partial(backtest_figure, fit, fit.backtest)
        found["backtest-by-day"] = partial(daily_error_figure, fit, fit.backtest)
    periods = np.arange(len(fit.checks.residuals)) / fit.period
    return found | residual_figures(fit.checks, periods, "periods fitted")


def forecast_figure(fit: LoadFit) -> Figure:
    """The last periods, the forecast in its band, and the first input."""
    forecaster, span = fit._solution.forecaster, fit._solution.span
    line = forecaster.line
    past = np.arange(max(span.stop - _PAST_PERIODS * fit.period, span.start), span.stop)
    every = -(-len(line.wanted) // _MOST_POINTS)
    ahead = line.wanted[::every]
    mean, lower, upper = (
        np.where(np.abs(each) < _DRAWABLE, each, np.nan)[::every]
        for each in (fit.forecast, fit.forecast_lower, fit.forecast_upper)
    )
    ratios = (3, 1) if fit.model.b else (1,)
    figure, panels = new_figure(
        len(ratios), height=2.2 + 1.1 * len(ratios), sharex=True, height_ratios=ratios
    )
    axes = panels[0]
    axes.plot(*thin(*_broken(fit, past, line.load[past])), color=INK, lw=1.2, label="measured")
    at, low = _broken(fit, ahead, lower, every)
    high = _broken(fit, ahead, upper, every)[1]
    axes.fill_between(at, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95 % band")
    if len(ahead) == 1:
        axes.vlines(at, low, high, color=BLUE, alpha=0.3, linewidth=5)
    marker = "." if len(ahead) < 10 else ""
    axes.plot(*_broken(fit, ahead, mean, every), color=BLUE, marker=marker, label="forecast")
    axes.set_ylabel(fit._solution.output_name)
    legend(axes)
    if fit.model.b:
        shown = np.arange(past[0], ahead[-1] + 1)
        given, assumed = line.inputs[shown, 0], forecaster.assumed[shown, 0]
        panels[1].plot(*thin(*_broken(fit, shown, given)), color=INK, linewidth=1.2)
        if np.isnan(given).any():
            at, values = thin(*_broken(fit, shown, np.where(np.isnan(given), assumed, np.nan)))
            panels[1].plot(at, values, "--", color=VERMILION, linewidth=1.2, label="assumed")
            legend(panels[1])
        panels[1].set_ylabel(fit._solution.input_names[0])
    _label_time(fit, panels[-1])
    return figure


def shape_figure(fit: LoadFit) -> Figure:
    """The fitted periods over one another, and the periodic part."""
    line, structure, span = (
        fit._solution.forecaster.line,
        fit._solution.forecaster.structure,
        fit._solution.span,
    )
    figure, (days, shape) = new_figure(1, 2, height=3.2)
    scale = _hours(fit)
    fitted = [day for day in line.days if day[0] >= span.start]
    for day in fitted[:: -(-len(fitted) // _MOST_PERIODS)]:
        at = (line.t[day] - fit.period * line.period_of(line.t[day])) * scale
        days.plot(*thin(at, line.load[day], 300), color=GREY, alpha=0.35, linewidth=0.7)
    days.plot([], [], color=GREY, linewidth=0.7, label="each period")
    known = np.concatenate(fitted)
    days.plot(*thin(*_mean_by_time(fit, line.t[known], line.load[known])), color=INK, label="mean")
    days.set_ylabel(fit._solution.output_name)

    t = np.linspace(0, fit.period, min(8 * fit.period, _MOST_POINTS) + 1)
    waves = structure.basis(t)[:, 1:] @ fit._solution.estimate.root[structure.dynamic + 1 :]
    half = band_factor(fit._solution.estimate) * np.linalg.norm(waves, axis=1)
    values = fit.periodic(t) - fit.estimates["mean"]
    shape.fill_between(
        t * scale, values - half, values + half, color=BLUE, alpha=0.2, lw=0, label="95 %"
    )
    shape.plot(t * scale, values, color=BLUE, label="periodic part, less its mean")
    for axes in (days, shape):
        _label_time_of_day(fit, axes)
        legend(axes)
    return figure


def response_figure(fit: LoadFit) -> Figure:
    """For each input, its settled effect on the load and the step response."""
    forecaster, estimate = fit._solution.forecaster, fit._solution.estimate
    structure, names = forecaster.structure, fit._solution.input_names[:_MOST_INPUTS]
    figure, panels = new_figure(len(names), 2, height=0.5 + 2.5 * len(names))
    a, b, _ = structure.split(estimate.values)
    settles = root_radius(a) < 1
    extra = len(structure.inputs) - len(fit._solution.input_names)
    for index, name in enumerate(names):
        settled, steps = panels[2 * index : 2 * index + 2]
        seen = forecaster.assumed[fit._solution.span, index]
        own = range(1 + extra) if index == 0 else range(index + extra, index + extra + 1)
        if settles:
            at = np.linspace(seen.min(), seen.max(), 201)
            levels = np.zeros((len(at), len(fit._solution.input_names)))
            levels[:, index] = at
            effects = forecaster.thresholds.effects(levels)
            if index or forecaster.thresholds == Thresholds():
                effects = effects - effects[np.abs(at - seen.mean()).argmin()]
            effects = effects * np.isin(np.arange(effects.shape[1]), own)
            per_b = np.repeat(effects, structure.nb, axis=1) / (1 + a.sum())
            gain = per_b @ b
            gradient = np.hstack([np.outer(-gain / (1 + a.sum()), np.ones(len(a))), per_b])
            deviation = np.linalg.norm(gradient @ estimate.root[: structure.dynamic], axis=1)
            half = band_factor(estimate) * deviation
            settled.fill_between(
                at, gain - half, gain + half, color=BLUE, alpha=0.2, lw=0, label="95 % interval"
            )
            settled.plot(at, gain, color=BLUE)
            legend(settled)
        else:
            settled.text(
                0.5,
                0.5,
                "A is unstable: nothing settles.",
                ha="center",
                color=GREY,
                transform=settled.transAxes,
            )
        settled.set(xlabel=name, ylabel=f"added {fit._solution.output_name}")
        count = min(fit.period, _MOST_POINTS) + 1
        for column in own:
            part = ArmaxModel(a, fit.model.b[column], delay=0)
            values = part.simulate(np.ones(count)).clip(-_DRAWABLE, _DRAWABLE)
            steps.plot(np.arange(count) * _hours(fit), values, label=structure.inputs[column])
        steps.axhline(0, color=GREY, linewidth=0.7)
        steps.set_xlabel(f"{'samples' if forecaster.line.clock is None else 'hours'} after a step")
        steps.set_ylabel("added per unit")
        legend(steps)
    return figure


def backtest_figure(fit: LoadFit, test: Backtest) -> Figure:
    """The backtest's error and coverage at each time of day."""
    figure, (errors, held) = new_figure(1, 2, height=3.0)
    scores, at = test.by_time_of_day(), np.arange(fit.period) * _hours(fit)
    errors.plot(*thin(at, scores["error"]), color=BLUE, label="model")
    errors.plot(*thin(at, scores["repeat_error"]), color=VERMILION, label="repeat")
    errors.set(ylabel="mean absolute error", ylim=(0, None))
    held.plot(*thin(at, 100 * scores["coverage"]), color=BLUE, label="held")
    held.axhline(95, color=GREY, linestyle="--", linewidth=1, label="promised")
    held.set_ylabel("loads in the band (%)")
    for axes in (errors, held):
        _label_time_of_day(fit, axes)
        legend(axes)
    return figure


def daily_error_figure(fit: LoadFit, test: Backtest) -> Figure:
    """The backtest's error through the record."""
    figure, (axes,) = new_figure(height=2.6)
    line = fit._solution.forecaster.line
    _, firsts, days = np.unique(line.period_of(test.t), return_index=True, return_inverse=True)
    at = _times(fit, np.maximum.accumulate(line.t).searchsorted(test.t[firsts]))
    for name, values, color in (("repeat", test.repeat, VERMILION), ("model", test.forecast, BLUE)):
        errors = np.bincount(days, np.abs(values - test.load)) / np.bincount(days)
        axes.plot(*thin(at, errors), ".-", color=color, linewidth=0.7, markersize=3, label=name)
    axes.set(ylabel="mean absolute error", ylim=(0, None))
    _label_time(fit, axes)
    legend(axes)
    return figure


def one_step_figure(fit: LoadFit) -> Figure:
    """The fit's own errors at each time of day."""
    figure, (axes,) = new_figure(height=2.6)
    phases, errors = fit._solution.estimate.equations.phases, fit._solution.estimate.errors
    axes.plot(*thin(*_mean_by_time(fit, phases, np.abs(errors))), label="mean absolute error")
    axes.plot(*thin(*_mean_by_time(fit, phases, errors)), label="mean error")
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.set_ylabel(fit._solution.output_name)
    _label_time_of_day(fit, axes)
    legend(axes)
    return figure


def _hours(fit: LoadFit) -> float:
    return fit._solution.forecaster.line.step_hours or 1.0


def _mean_by_time(fit: LoadFit, t: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    phases, groups = np.unique(t % fit.period, return_inverse=True)
    return phases * _hours(fit), np.bincount(groups, values) / np.bincount(groups)


def _times(fit: LoadFit, samples: ArrayLike) -> FloatArray:
    line, chosen = fit._solution.forecaster.line, np.asarray(samples)
    if line.clock is None:
        return np.asarray(line.t[chosen] + 1)
    return np.asarray(dates.date2num(line.clock[chosen].astype("datetime64[us]")))  # type: ignore[no-untyped-call]


def _broken(
    fit: LoadFit, samples: ArrayLike, values: FloatArray, every: int = 1
) -> tuple[FloatArray, FloatArray]:
    """Return a curve in time that is cut where whole days were left out."""
    t, at = fit._solution.forecaster.line.t[np.asarray(samples)], _times(fit, samples)
    cuts = np.flatnonzero(np.diff(t) > every + fit.period / 4) + 1
    return np.insert(at, cuts, at[cuts]), np.insert(values, cuts, np.nan)


def _label_time(fit: LoadFit, axes: Axes) -> None:
    line = fit._solution.forecaster.line
    if line.clock is None:
        axes.set_xlabel("row" if line.by_row else "sample")
        return
    locator = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def _label_time_of_day(fit: LoadFit, axes: Axes) -> None:
    length = fit.period * _hours(fit)
    dated = fit._solution.forecaster.line.clock is not None
    label = "hour of the day" if length == 24 else "hours from the first midnight"
    axes.set(xlabel=label if dated else "sample of the period", xlim=(0, length))
    if length % 8 == 0:
        axes.set_xticks(np.linspace(0, length, 9))

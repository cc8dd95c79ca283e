"""The pictures of a score, a step response and a frequency response."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from digital.checks import FloatArray
from digital.drawing import COLORS, GREY, legend, new_figure, thin
from digital.offline.fits.display import fit_percent

if TYPE_CHECKING:
    from digital.offline.armax.analysis.frequency import FrequencyResponse
    from digital.offline.armax.analysis.plant import StepResponse
    from digital.offline.armax.analysis.prediction import Score

DECIBELS = 20 / np.log(10)
_Z95 = 1.96
_DETAIL = 150  # rows of the close-up


def score_figure(score: "Score") -> Figure:
    """The one-step prediction above the simulation, with a close-up of each if they are long."""
    kinds = [("One-step prediction", score.prediction, score.prediction_fit, COLORS[0])]
    if score.has_inputs:
        kinds.append(
            ("Simulation, inputs alone", score.simulation, score.simulation_fit, COLORS[1])
        )
    rows, parts = np.arange(1, len(score.y) + 1), views_of(len(score.y))
    figure, panels = grid(len(kinds), parts, 0.4 + 2.4 * len(kinds))
    low, high = np.nanmin(score.y), np.nanmax(score.y)
    span = high - low or 1.0
    for row, (title, series, fit, color) in zip(panels, kinds, strict=True):
        shown = np.where((low - span < series) & (series < high + span), series, np.nan)
        for axes, part in zip(row, parts, strict=True):
            measured(axes, rows[part], score.y[part], GREY)
            axes.plot(*thin(rows[part], shown[part]), color=color, linewidth=0.9, label="model")
        row[0].set_title(f"{title}: fit {fit_percent(fit) or 'undefined'}", loc="left", fontsize=10)
        row[0].set_ylabel(score._output_name)
        legend(row[-1])
    return figure


def step_figure(
    step: "StepResponse",
    input: str = "the input",
    output: str = "the output",
    unit: str | None = None,
) -> Figure:
    """The response to a unit step of one input, in its band."""
    figure, (axes,) = new_figure(height=3.0)
    part = slice(None, None, len(step.time) // 2000 + 1)
    drawable = np.abs(step.value[part]) < 1e100  # an unstable plant's may overflow
    time, value = step.time[part][drawable], step.value[part][drawable]
    size = float(np.abs(value).max()) or 1.0
    width = np.minimum(_Z95 * step.std_error[part][drawable], 4 * size)
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.fill_between(
        time,
        value - width,
        value + width,
        color=COLORS[0],
        alpha=0.2,
        linewidth=0,
        label="95 % band",
    )
    axes.plot(time, value, color=COLORS[0], linewidth=1.4, label=f"after a unit step of {input}")
    legend(axes)
    low, high = axes.get_ylim()
    axes.set(
        xlim=(0, time[-1] or 1), ylim=(max(low, value.min() - size), min(high, value.max() + size))
    )
    axes.set(xlabel=f"time ({unit})" if unit else "time", ylabel=f"change of {output}")
    return figure


def bode_figure(
    response: "FrequencyResponse",
    title: str = "",
    period: float | None = None,
    time_unit: str | None = None,
) -> Figure:
    """The gain and the phase, in their bands."""
    figure, (gain, phase) = new_figure(2, height=4.2, sharex=True)
    order = np.argsort(response.frequencies)
    x = frequency_axis(phase, response.frequencies[order], period, time_unit)
    band(gain, x, decibels(response.gain[order]), DECIBELS * response.log_gain_std[order], 20)
    band(phase, x, np.degrees(response.phase[order]), np.degrees(response.phase_std[order]), 90)
    gain.set_title(title, loc="left", fontsize=10)
    gain.set_ylabel("gain (dB)")
    phase.set_ylabel("phase (°)")
    legend(gain)
    return figure


def frequency_axis(
    axes: Axes, frequencies: FloatArray, period: float | None, time_unit: str | None
) -> FloatArray:
    """Label the axis, and return where `frequencies`, in radians a sample, lie on it."""
    unit = f"rad per {time_unit or 'unit of time'}" if period else "rad a sample"
    x = frequencies / (period or 1.0)
    axes.set(xscale="log" if x[0] > 0 else "linear", xlabel=f"frequency ({unit})")
    if x[0] < x[-1]:
        axes.set_xlim(x[0], x[-1])
    return x


def views_of(rows: int) -> list[slice]:
    """Return the whole record, and a close-up of its middle if it is long."""
    middle = slice((rows - _DETAIL) // 2, (rows + _DETAIL) // 2)
    return [slice(None), middle] if rows > 2 * _DETAIL else [slice(None)]


def grid(rows: int, views: list[slice], height: float) -> tuple[Figure, list[list[Axes]]]:
    """Return a figure with a column for each view, and its panels by row."""
    count = len(views)
    figure, panels = new_figure(
        rows, count, height=height, sharex="col", sharey="row", width_ratios=(1.5, 1)[:count]
    )
    for axes, label in zip(panels[-count:], ("row", "row (close-up)"), strict=False):
        axes.set_xlabel(label)
    return figure, [panels[first : first + count] for first in range(0, len(panels), count)]


def measured(axes: Axes, rows: np.ndarray, y: FloatArray, color: str) -> None:
    """Draw the measurements."""
    # A measurement between two gaps has no line to show it.
    marker = "." if len(y) <= _DETAIL or np.isnan(y).mean() > 0.2 else ""
    axes.plot(*thin(rows, y), color=color, linewidth=0.8, marker=marker, ms=3, label="measured")


def decibels(gain: FloatArray) -> FloatArray:
    """Return a gain in dB, finite even where it is zero or infinite."""
    return np.asarray(DECIBELS * np.log(np.nan_to_num(gain, posinf=1e150).clip(1e-150)))


def band(axes: Axes, x: FloatArray, values: FloatArray, std: FloatArray, most: float) -> None:
    """Draw a curve in its 95 % band, and give the band at most `most` more of the axis."""
    width = np.minimum(_Z95 * std, np.ptp(values) + 2 * most)
    lower, upper = values - width, values + width
    axes.fill_between(x, lower, upper, color=COLORS[0], alpha=0.2, lw=0, label="95 % band")
    axes.plot(x, values, color=COLORS[0], lw=1.4, marker="." * (len(x) < 20), label="model")
    low, high = axes.get_ylim()
    axes.set_ylim(max(low, values.min() - most), min(high, values.max() + most))

"""The pictures of an ARMAX fit."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from digital.checks import FloatArray
from digital.drawing import COLORS, GREY, INK, legend, new_figure, thin
from digital.figures import Figures, names_for
from digital.offline.armax.analysis.drawing import (
    DECIBELS,
    band,
    bode_figure,
    decibels,
    frequency_axis,
    grid,
    measured,
    score_figure,
    step_figure,
    views_of,
)
from digital.offline.armax.loss.units import structure_of
from digital.offline.armax.result import ArmaxFit
from digital.offline.diagnostics.drawing import residual_figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWS = 150
_FARTHEST_ROOT = 2.0
_BANDS = 60


def figures(fit: ArmaxFit, time_unit: str | None = None) -> Figures:
    """Return the figures that this fit has. A loaded one has none of its record."""
    model = fit.model
    found: Figures = {}
    if fit._solution is not None:
        inputs = dict(zip(model.input_names, fit._solution.measured.u, strict=True))
        found["prediction"] = partial(score_figure, fit.score)
        found["record"] = partial(record_figure, model.output_name, fit.score.y, inputs)
        found |= residual_figures(fit.checks.residuals)
    for each, name in names_for("step-response", model.input_names).items():
        if not np.isnan(fit.dynamics.gain[each]):
            found[name] = partial(_step_figure, fit, each, time_unit)
    for each, name in names_for("frequency-response", model.input_names).items():
        found[name] = partial(_bode_figure, fit, each, time_unit)
    if len(model.poles) or len(model.noise_zeros) or any(map(len, model.zeros)):
        found["poles-and-zeros"] = partial(roots_figure, fit)
    if model.noise_std:
        found["spectrum"] = partial(spectrum_figure, fit, time_unit)
    return found


def record_figure(output: str, y: FloatArray, inputs: Mapping[str, FloatArray]) -> "Figure":
    """The output above each input, with a close-up if the record is long."""
    rows, parts = np.arange(1, len(y) + 1), views_of(len(y))
    figure, panels = grid(1 + len(inputs), parts, 2 + 1.3 * len(inputs))
    for index, (name, signal) in enumerate([(output, y), *inputs.items()]):
        panels[index][0].set_ylabel(name)
        for axes, part in zip(panels[index], parts, strict=True):
            if index:
                points = thin(rows[part], signal[part])
                axes.plot(*points, drawstyle="steps-post", linewidth=0.7, color=COLORS[2])
            else:
                measured(axes, rows[part], signal[part], INK)
    return figure


def roots_figure(fit: ArmaxFit) -> "Figure":
    """The roots of A with those of each B, and with those of C."""
    model, structure = fit.model, structure_of(fit.model, level=False)
    draws = _draws(fit, structure.size)
    ones = np.ones((len(draws), 1))
    tops = [
        (f"from {n}: B/A", draws[:, b]) for n, b in zip(model.input_names, structure.b, strict=True)
    ]
    tops.append(("from the noise: C/A", np.hstack([ones, draws[:, structure.c]])))
    columns = max(min(len(tops), 3), 2)
    rows = -(-len(tops) // columns)
    figure, panels = new_figure(rows, columns, height=0.3 + rows * 8.4 / columns)
    poles = [np.roots(each) for each in np.hstack([ones, draws[:, structure.a]])]
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 121))
    for axes, (title, polynomials) in zip(panels, tops, strict=False):
        axes.plot(circle.real, circle.imag, color=GREY, linewidth=0.8)
        zeros, reach = [np.roots(each) for each in polynomials], 1.0
        for roots, mark, color, label in (
            (poles, "x", COLORS[0], "pole"),
            (zeros, "o", COLORS[1], "zero"),
        ):
            cloud, own = np.concatenate(roots), roots[0][np.abs(roots[0]) <= _FARTHEST_ROOT]
            axes.plot(
                cloud.real, cloud.imag, ".", c=color, ms=3, mew=0, alpha=0.25, rasterized=True
            )
            axes.plot(own.real, own.imag, mark, c=color, ms=9, mew=1.5, mfc="none", label=label)
            reach = float(np.abs(own).max(initial=reach))
        limits = (-1.15 * reach, 1.15 * reach)
        axes.set(xlim=limits, ylim=limits, aspect="equal", xlabel="real", ylabel="imaginary")
        axes.set_title(title, loc="left", fontsize=10)
    marks = panels[0].get_legend_handles_labels()
    figure.legend(*marks, loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    for axes in panels[len(tops) :]:
        axes.set_visible(False)
    return figure


def _step_figure(fit: ArmaxFit, input: str, time_unit: str | None) -> "Figure":
    unit = time_unit if fit.model.period else "samples"
    return step_figure(fit.step_response(input), input, fit.model.output_name, unit)


def _bode_figure(fit: ArmaxFit, input: str, time_unit: str | None) -> "Figure":
    title = f"from {input} to {fit.model.output_name}"
    return bode_figure(fit.frequency_response(input), title, fit.model.period, time_unit)


def spectrum_figure(fit: ArmaxFit, time_unit: str | None) -> "Figure":
    """The model's spectrum of the disturbance, over that of the record."""
    response = fit.noise_response()
    figure, (axes,) = new_figure(height=2.9)
    x = frequency_axis(axes, response.frequencies, fit.model.period, time_unit)
    band(axes, x, decibels(response.gain), DECIBELS * response.log_gain_std, 20)
    # Gaps would spread the power over all frequencies.
    if fit._solution and fit.samples == len(fit.score.y) and fit.score.simulation_fit > -1e4:
        disturbance = fit.score.y - fit.score.simulation
        frequencies, power = _periodogram(disturbance, response.frequencies[0])
        dots = frequencies * x[0] / response.frequencies[0], decibels(np.sqrt(power))
        axes.plot(*dots, ".", color=GREY, markersize=5, label="the record less its simulation")
        low, high = axes.get_ylim()
        lowest = max(dots[1].min(initial=np.inf) - 2, low - 15)
        axes.set_ylim(min(low, lowest), max(high, dots[1].max(initial=-np.inf) + 2))
    legend(axes)
    axes.set_ylabel("spectrum (dB)")
    return figure


def _draws(fit: ArmaxFit, size: int) -> FloatArray:
    """The coefficients, and then draws from their distribution if they are all determined."""
    values, covariance = np.array(list(fit.estimates.values()))[:size], fit.covariance[:size, :size]
    errors = np.sqrt(covariance.diagonal())
    if not (np.isfinite(errors).all() and errors.all()):
        return values[None]
    variances, directions = np.linalg.eigh(covariance / errors / errors[:, None])
    normal = np.random.default_rng(0).standard_normal((_DRAWS, size))
    return np.vstack([values, values + normal * np.sqrt(variances.clip(0)) @ directions.T * errors])


def _periodogram(signal: FloatArray, lowest: float) -> tuple[FloatArray, FloatArray]:
    """Average a tapered periodogram over bands that are even on a logarithmic axis."""
    taper = np.minimum(10 * np.hanning(len(signal) + 2)[1:-1], 1)
    power = np.abs(np.fft.rfft((signal - signal.mean()) * taper)) ** 2 / (taper @ taper)
    step = 2 * np.pi / len(signal)
    edges = [first := max(round(lowest / step), 1)]
    for edge in np.geomspace(first, max(len(power), first), _BANDS).round().astype(int):
        if edge >= edges[-1] + 3:
            edges.append(edge)
    starts, ends = np.array(edges[:-1], int), np.array(edges[1:], int)
    means = np.array([power[start:end].mean() for start, end in zip(starts, ends, strict=True)])
    return (starts + ends - 1) / 2 * step, means

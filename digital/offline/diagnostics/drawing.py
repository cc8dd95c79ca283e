"""The pictures of a series of residuals, which every kind of fit shares."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.special import ndtri

from digital.drawing import COLORS, GREY, legend, new_figure, thin
from digital.figures import Figures

if TYPE_CHECKING:
    from digital.offline.diagnostics.residuals import ResidualChecks

_MOST_MARKS = 300


def residual_figures(
    checks: "ResidualChecks",
    time: ArrayLike | None = None,
    label: str = "row",
    names: tuple[str, str] = ("residuals", "correlations"),
    output: str = "",
) -> Figures:
    """Return both figures, if any test was made. `time` has a value for each residual."""
    if not checks.verdicts:
        return {}
    of = f" of {output}" if output else ""
    return {
        names[0]: partial(_series_figure, checks, time, label, of),
        names[1]: partial(_correlation_figure, checks, of),
    }


def _series_figure(checks: "ResidualChecks", time: ArrayLike | None, label: str, of: str) -> Figure:
    figure, (series, quantiles) = new_figure(1, 2, height=2.8, width_ratios=(2.6, 1))
    residuals = checks.residuals
    times = np.arange(1, len(residuals) + 1) if time is None else np.asarray(time)
    present = ~np.isnan(residuals)
    marker = "." if present.sum() <= _MOST_MARKS else ""
    series.plot(*thin(times[present], residuals[present]), linewidth=0.7, marker=marker)
    series.axhline(0, color=GREY, linewidth=0.7)
    if len(checks.outliers):
        worst = checks.outliers[np.argsort(-np.abs(residuals[checks.outliers]))[:_MOST_MARKS]]
        series.plot(times[worst], residuals[worst], "o", mfc="none", c=COLORS[1], label="outlier")
        legend(series)
    series.set(xlabel=label, ylabel=f"residual{of}")

    ordered = np.sort(residuals[present])
    normal = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    # Evenly spaced along the axis, so that the tails keep all their points.
    shown = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], _MOST_MARKS)))
    ends = normal[[0, -1]]
    quantiles.plot(ends, ordered.mean() + ordered.std() * ends, color=GREY, linewidth=1)
    quantiles.plot(normal[shown], ordered[shown], ".", markersize=3.5, color=COLORS[0])
    quantiles.set(xlabel="normal quantile", ylabel="sorted residual")
    return figure


def _correlation_figure(checks: "ResidualChecks", of: str) -> Figure:
    count = 1 + len(checks.cross_correlation)
    columns = min(count, 2)
    rows = -(-count // columns)
    figure, panels = new_figure(rows, columns, height=0.3 + 2.2 * rows)
    _stems(panels[0], 1, checks.autocorrelation, checks.band, f"residuals{of} with themselves")
    for axes, (name, values) in zip(panels[1:], checks.cross_correlation.items(), strict=False):
        _stems(axes, -checks.lags, values, checks.band, f"residuals with {name}")
    legend(panels[columns - 1])
    for axes in panels[count:]:
        axes.set_visible(False)
    return figure


def _stems(axes: Axes, first: int, values: ArrayLike, band: float, title: str) -> None:
    lags = first + np.arange(np.size(values))
    axes.axhspan(-band, band, color=COLORS[0], alpha=0.12, linewidth=0, label="99 % by chance")
    axes.vlines(lags, 0, values, color=COLORS[0], linewidth=1.2)
    axes.plot(lags, values, ".", color=COLORS[0], markersize=5)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="lag", ylabel="correlation")
    axes.set_title(title, loc="left", fontsize=10)

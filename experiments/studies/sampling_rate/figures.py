"""The pictures of the sampling study."""

from __future__ import annotations

from typing import TYPE_CHECKING

from experiments.studies.sampling_rate.curves import POLES, Curve, Theory
from experiments.studies.wording import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HEADINGS = ("Error of the poles", "Error of the step response")
_CAPTIONS = (
    (
        "The RMS distance of the fitted continuous poles from the true ones, as a part of their "
        "size, with its 95 % interval. The line is the Cramér-Rao bound, which holds for long "
        "records. The ring is its least. Where the poles alias, the fit takes them for slower ones."
    ),
    (
        "The RMS error of the fitted continuous step response until the plant has settled, as a "
        "part of the true response."
    ),
)


def error_figure(
    curves: list[Curve], theory: Theory, deadline: float, measure: int = POLES
) -> tuple[str, str, Figure]:
    """Return one measure of error against the period, with a panel for each design."""
    from hybrid.drawing import COLORS, GREY, INK, new_figure

    figure, panels = new_figure(1, len(curves), height=4.4, sharey=True)
    for axes, curve in zip(panels, curves, strict=True):
        value, low, high = 100 * curve.errors[:, measure].T
        # An interval from a few wild runs could span many decades, and flatten the rest.
        bars = [value - low.clip(value / 10), high.clip(max=10 * value) - value]
        axes.errorbar(curve.periods, value, bars, fmt="o", ms=4, capsize=2, label="runs", zorder=3)
        bound = 100 * theory.curve(curve.design, measure)
        axes.plot(theory.periods, bound, color=COLORS[1], label="Cramér-Rao bound")
        if theory.adc_error:
            exact = 100 * theory.curve(curve.design, measure, exact=True)
            axes.plot(theory.periods, exact, ":", color=GREY, label="bound with an exact ADC")
        best = curve.best[measure]
        axes.plot(best.period, 100 * best.bound, "o", ms=11, mfc="none", mec=INK, label="best")
        axes.set(xscale="log", yscale="log", xlabel="period (s)")
        axes.set_title(curve.design.label, loc="left", fontsize=10)
        axes.xaxis.set_major_formatter(lambda value, _: plain(value))
        axes.yaxis.set_major_formatter(lambda value, _: plain(value))
        _mark_limits(axes, curve, theory, deadline)
    errors = [100 * each for curve in curves for each in curve.errors[:, measure, 0]]
    least = min(*errors, *(100 * curve.best[measure].bound for curve in curves))
    panels[0].set(ylabel="RMS error (%)", ylim=(least / 2, min(3 * max(errors), 1e4 * least)))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=4, frameon=False, fontsize=9)
    return _HEADINGS[measure], _CAPTIONS[measure], figure


def _mark_limits(axes: Axes, curve: Curve, theory: Theory, deadline: float) -> None:
    from hybrid.drawing import COLORS, GREY, INK

    left, right = curve.periods[0] / 1.4, curve.periods[-1] * 1.4
    axes.set_xlim(left, right)

    def label(period: float, text: str) -> None:
        axes.annotate(
            text,
            (period, 0.98),
            (-2, 0),
            xycoords=axes.get_xaxis_transform(),
            textcoords="offset points",
            rotation=90,
            ha="right",
            va="top",
            color=INK,
            size=9,
        )

    if (aliasing := theory.setup.plant.aliasing_period) < right:
        axes.axvspan(aliasing, right, color=COLORS[3], alpha=0.15, linewidth=0)
        label(right, "aliasing")
    if theory.quantised_below:
        axes.axvspan(left, theory.quantised_below, color=COLORS[4], alpha=0.18, linewidth=0)
        label(theory.quantised_below, "quantisation")
    if left < deadline < right:
        axes.axvline(deadline, color=GREY, linestyle="--", linewidth=1)
        label(deadline, "the 640's deadline")

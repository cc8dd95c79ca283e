"""The thesis' Figures 4.4, 4.5 and 4.9 from fresh runs, and each criterion against ĉ."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from experiments.thesis.kw.first_order import FirstOrder
    from experiments.thesis.kw.instant import KwInstant
    from experiments.thesis.kw.integral import KwIntegral

Plot = tuple[str, str, "Figure"]
_TRIALS = [0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9]
_DELAYS = (0.0, 0.1, 0.25, 0.5)


def instant_figures(experiment: KwInstant, seed: int) -> list[Plot]:
    """Return Figures 4.4 and 4.5, and E[ε²] for several read delays."""
    from hybrid.drawing import legend, new_figure

    alone, [quiet, noisy] = new_figure(1, 2, sharey=True)
    _draw(quiet, experiment, seed, "without noise", estimate="a", noise_std=0)
    _draw(noisy, experiment, seed, "with noise", estimate="a")
    both, [axes] = new_figure()
    _draw(axes, experiment, seed, "", estimate="ab")
    curves, [axes] = new_figure(height=3.6)
    means = experiment.criterion(_TRIALS, [part * experiment.period for part in _DELAYS])
    for part, curve in zip(_DELAYS, means.T / (experiment.noise_std**2 or 1), strict=True):
        [line] = axes.plot(_TRIALS, curve, label=f"read {part:.0%} of a period late")
        axes.plot(_TRIALS[curve.argmin()], curve.min(), "o", color=line.get_color())
    _label_criterion(axes, experiment, "mean of ε² / σ²")
    legend(axes, 4)
    return [
        (
            "Figure 4.4 redrawn",
            (
                "The estimate of a with b and c held, G1 = 10, on the thesis' plant with this "
                "hardware and seed. The dashed line is the truth."
            ),
            alone,
        ),
        (
            "Figure 4.5 redrawn",
            "Both a and b, with c held. Finding b takes G1 = 100, which makes a restless.",
            both,
        ),
        (
            "The criterion against ĉ",
            (
                "At the true a and b, measured on the ideal machine; a dot marks each lowest "
                "point. Only a read straight after the DAC transfer has its minimum at the true c. "
                "Later, a faster filter has had time to cancel part of the held noise."
            ),
            curves,
        ),
    ]


def integral_figures(experiment: KwIntegral, seed: int) -> list[Plot]:
    """Return Figure 4.9, and the mean of ∫ε²."""
    from hybrid.drawing import new_figure

    runs, [alone, both] = new_figure(1, 2, sharey=True)
    _draw(alone, experiment, seed, "G1 = 50", estimate="a")
    _draw(both, experiment, seed, "G1 = 200", estimate="ab")
    curve, [axes] = new_figure()
    means = np.array([experiment.mean_criterion(experiment.a, experiment.b, c) for c in _TRIALS])
    at_truth = experiment.mean_criterion(**experiment.truth())
    axes.plot(_TRIALS, means / (at_truth if experiment.noise_std else 1))
    _label_criterion(axes, experiment, "mean of J, relative to the true c")
    return [
        (
            "Figure 4.9 redrawn",
            (
                "200 iterations of 10 samples on the thesis' plant, with this hardware and seed. "
                "Dashed lines are the truth, which the biased criterion does not lead to."
            ),
            runs,
        ),
        (
            "The criterion against ĉ",
            (
                "At the true a and b, measured on the ideal machine. The integral covers the whole "
                "period in which the noise is held, and a faster filter cancels more of it."
            ),
            curve,
        ),
    ]


def _draw(axes: Axes, experiment: FirstOrder, seed: int, title: str, **settings: Any) -> None:
    from hybrid.drawing import legend, thin

    result = type(experiment)(hardware=experiment.hardware, **settings).run(seed)
    for name in settings["estimate"]:
        [line] = axes.plot(*thin(result.samples["t"], result.samples[name]), label=name)
        axes.axhline(result.truth[name], color=line.get_color(), linestyle="--", linewidth=1)
    axes.set(xlabel="time (s)", ylabel="estimate")
    axes.set_title(title, loc="left", fontsize=10)
    legend(axes)


def _label_criterion(axes: Axes, experiment: FirstOrder, label: str) -> None:
    from hybrid.drawing import GREY

    axes.axvline(experiment.c, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel=f"ĉ (the true c = {experiment.c:g} is dashed)", ylabel=label)

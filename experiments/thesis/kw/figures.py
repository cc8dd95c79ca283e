"""The thesis' Figures 4.4, 4.5 and 4.9 from fresh runs, and each criterion against ĉ."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.thesis.kw.first_order import HIGHEST

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

    from experiments.thesis.kw.first_order import FirstOrder
    from experiments.thesis.kw.instant import KwInstant
    from experiments.thesis.kw.integral import KwIntegral
    from hybrid import Result

Plot = tuple[str, str, "Figure"]
_DELAYS = (0.0, 0.1, 0.25, 0.5)  # of a period


def instant_figures(experiment: KwInstant, seed: int) -> list[Plot]:
    """Return Figures 4.4 and 4.5, and E[ε²] for several read delays."""
    from hybrid.drawing import legend, new_figure

    alone, [quiet, noisy] = new_figure(1, 2, sharey=True)
    _draw(quiet, "without noise", *_thesis_run(experiment, seed, estimate="a", noise_std=0))
    _draw(noisy, "with noise", *_thesis_run(experiment, seed, estimate="a"))
    both, [axes] = new_figure()
    _draw(axes, "", *_thesis_run(experiment, seed, estimate="ab"))
    curves, [axes] = new_figure(height=3.6)
    delays = [part * experiment.period for part in _DELAYS]
    trials = _trials(experiment)
    means = _noise_alone(experiment).criterion(trials, delays)
    for part, curve in zip(_DELAYS, means.T, strict=True):
        _draw_criterion(
            axes, trials, curve, f"read {part:.0%} of a period late" if part else "read at once"
        )
    _label_criterion(axes, experiment, "mean of ε² / σ²")
    legend(axes, 4)
    return [
        (
            "Figure 4.4 redrawn",
            (
                "The estimate of a with b and c held: 1,000 iterations with G1 = 10, on the "
                "thesis' plant with this hardware and seed."
            ),
            alone,
        ),
        (
            "Figure 4.5 redrawn",
            (
                "Both a and b, with c held: 2,000 iterations with G1 = 100. As the thesis found, "
                "b needs this tenfold gain, and the estimate of a is less steady for it."
            ),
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

    runs, panels = new_figure(1, 2, sharey=True, height=3.6)
    for axes, names in zip(panels, ("a", "ab"), strict=True):
        setup, run = _thesis_run(experiment, seed, estimate=names)
        _draw(axes, f"G1 = {setup.gain:g}", setup, run, setup.minimum())
    curve, [axes] = new_figure()
    noisy, (a, b, c) = _noise_alone(experiment), experiment.truth().values()
    trials = _trials(experiment)
    means = np.array([noisy.mean_criterion(a, b, trial) for trial in trials])
    _draw_criterion(axes, trials, means / noisy.mean_criterion(a, b, c), "")
    _label_criterion(axes, experiment, "mean of J, relative to the true c")
    return [
        (
            "Figure 4.9 redrawn",
            (
                "Estimates of a alone, and of a and b: 200 iterations of 10 samples on the thesis' "
                f"plant, with this hardware and seed. The second takes {run.samples['t'][-1]:.0f} "
                "s, where the thesis reports 170 s. Runs so short move the criterion's minimum "
                "away from the truth, and the estimates follow it."
            ),
            runs,
        ),
        (
            "The criterion against ĉ",
            (
                "At the true a and b, measured on the ideal machine; the dot marks the lowest "
                "point. The integral covers the whole period in which the noise is held, and a "
                "faster filter cancels more of it."
            ),
            curve,
        ),
    ]


def _thesis_run(experiment: FirstOrder, seed: int, **settings: Any) -> tuple[Any, Result]:
    """Return the thesis' set-up on this hardware, and its run."""
    setup = type(experiment)(hardware=experiment.hardware, **settings)
    return setup, setup.run(seed)


def _trials(experiment: FirstOrder) -> list[float]:
    """Return values of ĉ from below the truth to the search's upper bound."""
    return [float(c) for c in np.geomspace(min(0.5, experiment.c / 2), HIGHEST, 15)]


def _noise_alone(experiment: FirstOrder) -> Any:
    """At the true a and b, ε does not depend on u and is proportional to σ, which may be 0."""
    return experiment.replace(noise_std=1)


def _draw(
    axes: Axes, title: str, setup: FirstOrder, run: Result, least: dict[str, float] | None = None
) -> None:
    from hybrid.drawing import GREY, legend, thin

    times = np.append(0, run.samples["t"])
    for name in setup.estimate:
        [line] = axes.plot(*thin(times, np.append(setup.initial, run.samples[name])), label=name)
        axes.axhline(run.truth[name], color=line.get_color(), linestyle="--", linewidth=1)
        if least:
            axes.axhline(least[name], color=line.get_color(), linestyle=":", linewidth=1.2)
    axes.plot([], [], "--", color=GREY, linewidth=1, label="truth")
    if least:
        axes.plot([], [], ":", color=GREY, linewidth=1.2, label="minimum")
    axes.set(xlabel="time (s)", ylabel="estimate")
    axes.label_outer()
    axes.set_title(title, loc="left", fontsize=10)
    legend(axes)


def _draw_criterion(
    axes: Axes, trials: list[float], means: NDArray[np.float64], label: str
) -> None:
    from scipy.interpolate import CubicSpline

    c = np.geomspace(trials[0], trials[-1], 1000)
    curve = np.exp(CubicSpline(np.log(trials), np.log(means))(np.log(c)))
    [line] = axes.plot(c, curve, label=label)
    axes.plot(c[curve.argmin()], curve.min(), "o", color=line.get_color())


def _label_criterion(axes: Axes, experiment: FirstOrder, label: str) -> None:
    from hybrid.drawing import GREY

    axes.axvline(experiment.c, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel=f"ĉ (the true c = {experiment.c:g} is dashed)", ylabel=label)

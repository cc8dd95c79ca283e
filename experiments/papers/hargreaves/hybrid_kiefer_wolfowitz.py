"""Hargreaves' §4.1: Kiefer-Wolfowitz on the hybrid, with both criteria.

The thesis gives these results as strip charts, which the scan has lost, so its statements about
them are checked. A parameter counts as found if its median error over the seeds is under 10 %.
"""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import bdtr

from experiments.papers.check import Check, within
from experiments.papers.hargreaves import SOURCE, TIME_RULE, TIME_TOLERANCE
from experiments.thesis.kw.instant import KwInstant
from experiments.thesis.kw.integral import KwIntegral
from hybrid import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER = "hargreaves"
SEEDS = 20
_DRAWN = 5
FOUND = 0.1

_A_ALONE = KwInstant(estimate="a")
_BOTH = KwInstant(estimate="ab")
_ALL_THREE = KwInstant(estimate="abc", iterations=2000)
_TRIALS_OF_C = (0.5, 1.0, 2.0, 4.0, 8.0)


def checks() -> list[Check]:
    """Return the statements about both criteria, and the times."""
    return [*_instantaneous(), *_integral(), *_times()]


def figures() -> list[tuple[str, "Figure"]]:
    """Redraw Figures 4.4, 4.5 and 4.9."""
    from hybrid.drawing import COLORS, GREY, new_figure, thin

    figure, panels = new_figure(1, 3, height=3.2, sharey=True)
    charts = {
        "Figure 4.4: ε², a alone": (_runs(_A_ALONE), "a"),
        "Figure 4.5: ε², a and b": (_runs(_BOTH), "ab"),
        "Figure 4.9: ∫ε², a and b": (_runs(KwIntegral()), "ab"),
    }
    for axes, (title, (results, names)) in zip(panels, charts.items(), strict=True):
        for name, color in zip(names, COLORS, strict=False):
            for result in results[:_DRAWN]:
                axes.plot(*thin(result.samples["t"], result.samples[name], 400), c=color, lw=0.9)
            axes.axhline(results[0].truth[name], color=color, linestyle="--", linewidth=1)
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_xlabel("time (s)")
    panels[0].set_ylabel("estimate")
    for name, color, style in (("a", COLORS[0], "-"), ("b", COLORS[1], "-"), ("truth", GREY, "--")):
        panels[0].plot([], [], style, color=color, label=name)
    figure.legend(loc="outside upper right", ncols=3, frameon=False, fontsize=9)
    caption = (
        f"Kiefer-Wolfowitz on the simulated 690, for {_DRAWN} seeds. The integral criterion does "
        "not lead to the truth."
    )
    return [(caption, figure)]


@cache
def _runs(
    experiment: KwInstant | KwIntegral,
) -> list[Result]:
    return [experiment.run(seed) for seed in range(SEEDS)]


def _statement(item: str, name: str, results: list[Result], *, found: bool, why: str = "") -> Check:
    errors = [abs(result.estimates[name] / result.truth[name] - 1) for result in results]
    error = float(np.median(errors))
    hits = sum(each < FOUND for each in errors)
    note = (
        f"Found means that the median error is under {100 * FOUND:g} %, which {hits} of "
        f"{len(errors)} seeds reach. {why}"
    ).strip()
    printed = f"{name} is found" if found else f"{name} is not found"
    ours = f"{name} is off by {100 * error:.2g} %" if error < 1 else f"{name} is off by over 100 %"
    check = Check(SOURCE, item, printed, ours, (error < FOUND) == found, note)
    evenly_split = bdtr(min(hits, len(errors) - hits), len(errors), 0.5) > 0.025
    return check.weakened("Other seeds could turn the median.") if evenly_split else check


def _instantaneous() -> list[Check]:
    quiet = _runs(_A_ALONE.replace(noise_std=0))
    return [
        _statement("Figure 4.4, ε², G1 = 10, without noise", "a", quiet, found=True),
        _statement("Figure 4.4, ε², G1 = 10", "a", _runs(_A_ALONE), found=True),
        _statement(
            "§4.1a, ε², G1 = 10 for a and b",
            "b",
            _runs(_BOTH.replace(gain=10)),
            found=False,
            why="The thesis' gains are in scaled machine units, and ours in problem units, where "
            "G1 = 10 is enough. It does not print its start either; ours is 4.",
        ),
        _statement("Figure 4.5, ε², G1 = 100", "b", _runs(_BOTH), found=True),
        _statement(
            "§4.1a, ε², G1 = 100 for a, b and c",
            "c",
            _runs(_ALL_THREE),
            found=False,
            why="An adaptive gain finds c, if ε is read straight after the DAC transfer.",
        ),
    ]


def _integral() -> list[Check]:
    experiment = KwIntegral()
    least = KwIntegral(estimate="a").minimum()["a"]
    means = [experiment.mean_criterion(experiment.a, experiment.b, c) for c in _TRIALS_OF_C]
    falls = bool((np.diff(means) < 0).all())
    return [
        Check(
            SOURCE,
            "§4.1b, ∫ε² for a alone",
            "a more reasonable criterion than ε²",
            f"its mean is least at a = {least:.3f}, where the truth is 1",
            abs(least - experiment.a) < FOUND * experiment.a,
            f"The minimum must be within {100 * FOUND:g} % of the truth. Each run starts from IC "
            "and lasts one time constant of the plant, which biases J whatever the gain.",
        ),
        _statement(
            "Figure 4.9, ∫ε², G1 = 200",
            "b",
            _runs(experiment),
            found=False,
            why="The thesis blames the gain, but the criterion's own minimum is at "
            f"b = {experiment.minimum()['b']:.2f}, where the truth is 6.",
        ),
        Check(
            SOURCE,
            "§4.1b, ∫ε² for c",
            "c is not found",
            f"the mean of J {'falls' if falls else 'does not fall'} all the way from ĉ = 0.5 to 8",
            falls,
            "The thesis suspects amplitude scaling, but on ideal hardware too J has no minimum.",
        ),
    ]


def _times() -> list[Check]:
    def seconds(result: Result) -> float:
        assert result.trace is not None
        return result.trace.seconds

    integral = seconds(_runs(KwIntegral())[0])
    # With a clock that it cannot keep up with, the 640 goes as fast as it can.
    instantaneous = seconds(KwInstant(iterations=200, period=1e-3).run())
    two_iterations = KwIntegral(run_samples=100, iterations=2)
    long_runs = 1000 / 2 * two_iterations.machine().run(two_iterations.program).seconds
    paced = integral / (200 * _BOTH.period)
    unpaced = (
        "Ours runs ε² as fast as the 640 can. The thesis prints neither that program nor its "
        f"period; at Figure 4.4's 200 s for 1,000 samples, the ratio is {paced:.2f}."
    )
    estimated = (
        "The thesis estimates this time. The analog runs alone take 1.1 h, and drawing ten times "
        "as many Gaussian numbers takes 0.8 h more, most of which it seems to leave out."
    )
    rows = [
        ("Figure 4.9, seconds for 200 iterations", 170, integral, ""),
        ("§4.1b, times slower than ε²", 5, integral / instantaneous, unpaced),
        (
            "§4.1b, hours for 1,000 long iterations",
            1.33,
            long_runs / 3600,
            estimated,
        ),
    ]
    return [
        within(SOURCE, item, printed, ours, TIME_TOLERANCE * printed, TIME_RULE, reason=reason)
        for item, printed, ours, reason in rows
    ]

"""The picture of docs/finding-c.md: `python -m experiments.thesis.kw.finding_c FILE.png`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

import numpy as np

from experiments.thesis.kw.first_order import FirstOrder
from experiments.thesis.kw.instant import KwInstant
from experiments.thesis.kw.integral import KwIntegral

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRIALS = np.linspace(0.5, 9, 35).tolist()
_POINTS = 300


def picture(iterations: int = 20_000, seeds: int = 3) -> Figure:
    """Return the mean criteria against ĉ beside the searches on them, and print where they end."""
    from hybrid.drawing import COLORS, GREY, new_figure

    published = KwInstant(estimate="abc", hardware="ideal", iterations=iterations)
    adaptive = published.replace(gain_rule="adaptive")
    late = adaptive.replace(read_delay=adaptive.period / 2)
    integral = KwIntegral(estimate="abc", hardware="ideal", iterations=-(-iterations // 100))
    searches: dict[str, tuple[FirstOrder, str]] = {
        "∫ε², published gain": (integral, COLORS[3]),
        "ε² read half a period late, adaptive gain": (late, COLORS[1]),
        "ε² read at once, published gain": (published, COLORS[4]),
        "ε² read at once, adaptive gain": (adaptive, COLORS[0]),
    }

    figure, [left, right] = new_figure(1, 2, height=4.2)
    prompt, delayed = published.criterion(_TRIALS, [0.0, late.read_delay]).T
    integrated = np.array([integral.mean_criterion(integral.a, integral.b, c) for c in _TRIALS])
    for means, color in ((integrated, COLORS[3]), (delayed, COLORS[1]), (prompt, COLORS[0])):
        left.plot(_TRIALS, means / np.interp(published.c, _TRIALS, means), color=color)
    left.axvline(published.c, color=GREY, linestyle="--", linewidth=1)
    left.set(xlabel="ĉ", ylabel="mean criterion, relative to the true c")

    for label, (experiment, color) in searches.items():
        for seed in range(seeds):
            result = experiment.run(seed)
            path = result.samples["c"]
            steps = np.unique(np.geomspace(1, len(path), _POINTS).round().astype(int))
            right.plot(steps, path[steps - 1], color=color, lw=1, label=None if seed else label)
            ends = ", ".join(f"{name} = {value:.2f}" for name, value in result.estimates.items())
            print(f"{label}, seed {seed}: {ends}")
    right.axhline(published.c, color=GREY, linestyle="--", linewidth=1)
    right.set(xscale="log", xlabel="iteration", ylabel="ĉ")
    figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=9)
    return figure


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    picture().savefig(sys.argv[1], dpi=90)

"""Hargreaves' electric load problem: Table 8 and Figure 4.16."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from digital.checks import FloatArray
from digital.offline.load.offline import by_fletcher_powell
from digital.offline.load.online import ExtraGain, matrix_gain
from experiments.papers.check import Check, among_seeds
from experiments.thesis.power_load import ERROR_BOUND, START, TABLE_8, TRUTH, PowerLoad

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER = "hargreaves"
SOURCE = "Hargreaves 1973"

_SHORT_SEEDS, _LONG_SEEDS, _FIGURE_SEEDS = 20, 6, 3
_KA = 30_000
_COLUMNS = ("a1", "a2", "b1", "b2", "XP1", "XP2", "XP3", "VAR(e)")  # as Table 8 heads them
_AS_PRINTED = np.array([-1, -1, 1, 1, 1, 1, 1, 1])
_XP3 = 6
_FIGURE_PASSES = 6


def checks() -> list[Check]:
    """Set each figure of Table 8 among ours over seeds, since its random numbers are lost."""
    found = []
    for key, row in TABLE_8.items():
        method, passes, ka = key
        label = f"matrix gain, {passes} pass{'es' * (passes > 1)}" if passes else "Fletcher-Powell"
        label += f", KA = {ka:,}" if ka else ""
        draws = _draws(method, passes, ka) * _AS_PRINTED
        for column, (name, text) in enumerate(zip(_COLUMNS, row.split(), strict=True)):
            if _AS_PRINTED[column] < 0:
                text = text[1:] if text.startswith("-") else f"-{text}"
            item = f"Table 8, {label}: {name}"
            found.append(
                among_seeds(SOURCE, item, text, draws[:, column], logarithmic=name == "VAR(e)")
            )
    plain, boosted = (float(np.mean(_share_of_start(ka)[:, -1])) for ka in (0, _KA))
    found.append(
        Check(
            SOURCE,
            "Figure 4.16: the extra gain speeds up XP3",
            "faster",
            f"{plain:.2f} without, {boosted:.2f} with",
            bool((np.abs(_share_of_start(_KA)[:, -1]) < _share_of_start(0)[:, -1]).all()),
            f"What is left of the starting error of 5 after {_FIGURE_PASSES} passes, which must "
            f"be less for each of {_FIGURE_SEEDS} seeds. The gain also lets more noise through. "
            "The figure's curves and its KA are lost from the scan; KA is that of Table 8.",
        )
    )
    return found


def figures() -> "list[tuple[str, Figure]]":
    """Draw Figure 4.16 again."""
    from hybrid.drawing import COLORS, GREY, legend, new_figure, thin

    figure, (whole, start) = new_figure(1, 2, height=3.2)
    for ka, color in zip((0, _KA), COLORS, strict=False):
        label = f"KA = {ka:,}" if ka else "no extra gain"
        errors = _errors_of_xp3(ka, 105.0)
        samples = np.arange(1, errors.shape[1] + 1)
        for each in errors:
            whole.plot(*thin(samples, each, 600), color=color, linewidth=0.7)
        whole.plot([], [], color=color, label=label)
        start.plot(*thin(samples, _share_of_start(ka).mean(axis=0), 600), color=color, label=label)
    whole.set(xlabel="sample", ylabel="error of XP3")
    start.set(xlabel="sample", ylabel="part of it due to the start")
    for axes in (whole, start):
        axes.axhline(0, color=GREY, linewidth=0.7)
        legend(axes)
    caption = (
        f"Figure 4.16: XP3 from 5 % too high, with the rest held true, for {_FIGURE_SEEDS} seeds. "
        "The extra gain, from the second pass on, forgets the start at once but follows the noise."
    )
    return [(caption, figure)]


@cache
def _draws(method: str, passes: int, ka: int) -> FloatArray:
    """θ and the variance of the errors, a row for each seed."""
    rows = []
    if method == "fletcher-powell":
        for equations in map(PowerLoad().equations, range(_SHORT_SEEDS)):
            values, _ = by_fletcher_powell(equations, np.array(START))
            rows.append([*values, np.mean(equations.errors(values) ** 2)])
        return np.array(rows)
    study = PowerLoad(passes=passes, extra_gain=ka)
    for seed in range(_SHORT_SEEDS if passes < 10 else _LONG_SEEDS):
        course = study.course(study.equations(seed))
        rows.append([*course.values[-1], course.variances[-1]])
    return np.array(rows)


@cache
def _errors_of_xp3(ka: int, first: float) -> FloatArray:
    """XP3's error at each sample, a row for each seed. Each pass has new noise, as in PMXG."""
    study = PowerLoad(days=12 * _FIGURE_PASSES)
    start = np.array([*TRUTH.values()])
    start[_XP3] = first
    courses = (
        matrix_gain(
            study.equations(seed),
            start,
            np.eye(len(start))[_XP3],
            error_bound=ERROR_BOUND,
            extra=ExtraGain(ka, [_XP3], after=288) if ka else None,
            every_sample=True,
        )
        for seed in range(_FIGURE_SEEDS)
    )
    return np.array([course.values[:, _XP3] - TRUTH["cos1"] for course in courses])


def _share_of_start(ka: int) -> FloatArray:
    """The error less that of a run from the truth on the same noise, which would swamp it."""
    return _errors_of_xp3(ka, 105.0) - _errors_of_xp3(ka, 100.0)

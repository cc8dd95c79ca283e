"""What the figures of the Kiefer-Wolfowitz reports show."""

import pytest

from experiments.thesis.kw import figures
from experiments.thesis.kw.instant import KwInstant
from experiments.thesis.kw.integral import KwIntegral


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    whole = figures._thesis_run
    monkeypatch.setattr(figures, "_thesis_run", lambda *a, **k: whole(*a, iterations=3, **k))


def lowest_points(figure):
    return [line.get_xdata()[0] for line in figure.axes[0].lines if line.get_marker() == "o"]


def test_the_dots_mark_the_minima_in_c_even_for_a_run_without_noise():
    plots = figures.instant_figures(KwInstant(hardware="ideal", noise_std=0), seed=0)
    assert [heading[:10] for heading, *_ in plots] == ["Figure 4.4", "Figure 4.5", "The criter"]
    # The closed form of test_kiefer_wolfowitz.py is least at these.
    assert lowest_points(plots[2][2]) == pytest.approx([2, 2.62, 9, 9], abs=0.02)


def test_figure_4_9_starts_from_4_and_marks_the_truth_and_the_biased_minimum():
    (_, _, runs), (_, _, criterion) = figures.integral_figures(KwIntegral(hardware="ideal"), 0)
    alone, both = ([line.get_ydata()[0] for line in axes.lines[:-2]] for axes in runs.axes)
    assert alone == pytest.approx([4, 1, 0.447], abs=0.003)
    assert both == pytest.approx([4, 1, 0.135, 4, 6, 4.83], abs=0.003)
    assert lowest_points(criterion) == pytest.approx([9])

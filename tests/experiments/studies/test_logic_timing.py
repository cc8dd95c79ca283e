"""The timing study, against sampled models and minima computed without the product."""

import numpy as np
import pytest

from experiments.studies.logic_timing.curves import COMPUTING, READ_DELAY, SKEW
from experiments.studies.logic_timing.study import LogicTiming

NONE = {"read_delays": (), "jitters": (), "skews": (), "compute_times": (), "jobs": 0}
PANUSKA, SEARCH = LogicTiming().methods()


@pytest.mark.parametrize(
    ("effect", "size", "expected"),
    [
        (READ_DELAY, 0.01, (-1.5, 0.7, 0.00263, 1.00972, 0.48765)),
        (SKEW, 0.01, (-1.5, 0.7, 0.00263, 1.00972, 0.48765)),
        (READ_DELAY, 0.5, (-1.5, 0.7, 0.32863, 1.09945, 0.07192)),
        (COMPUTING, 0.9, (-1.5, 0.7, 0, 1, 0.5)),
        (COMPUTING, 2, (-0.85, 0.49, 0, 3, 1.8)),
    ],
)
def test_the_line_for_panuska_is_the_exact_sampled_model(effect, size, expected):
    bias = np.subtract(expected, (-1.5, 0.7, 0, 1, 0.5))
    assert PANUSKA.predicted(effect, size) == pytest.approx(bias, abs=1e-5)


def test_the_search_rests_at_the_joint_minimum_or_nowhere():
    # A tiny perturbation makes the differences true slopes.
    fine = type(SEARCH)("", SEARCH.experiment.replace(perturbation=1e-3), SEARCH.names)
    assert 2 + fine.settled(READ_DELAY, 0.01)[2] == pytest.approx(2.044, abs=1e-3)
    assert 2 + fine.settled(READ_DELAY, 0.1)[2] == pytest.approx(2.68, abs=5e-3)
    assert np.isnan(fine.settled(READ_DELAY, 0.25)).all()


@pytest.mark.slow
def test_the_read_delay_curve_meets_the_exact_model_within_its_error_bars():
    study = LogicTiming(**NONE | {"read_delays": (0.01, 0.5)}, method="panuska", samples=200)
    curves = [study.run(seed).details["curves"]["Panuska"][0] for seed in range(3)]
    gaps = np.array([np.abs(each.bias - each.predicted)[1:] for each in curves])
    margins = np.array([each.margin[1:] for each in curves])
    # The ten bars of one study share their seeds, so they tend to miss together.
    assert (gaps <= margins).mean() >= 0.8
    assert margins[:, 0].max() < 0.001 and margins[:, 1].max() < 0.03


def test_the_search_follows_its_mean_under_read_delay_and_skew():
    sizes = {"read_delays": (0.25,), "skews": (0.05,)}
    study = LogicTiming(**NONE | sizes, method="kiefer-wolfowitz", iterations=200, seeds=6)
    result = study.run()
    for curve in result.details["curves"]["Kiefer-Wolfowitz"]:
        assert curve.is_moved[1, 2]
        # The mean search ignores the scatter, and so falls 9 % short of 50 seeds at 200 steps.
        allowed = curve.margin[1, 2] + 0.09 * curve.predicted[1, 2]
        assert abs(curve.bias[1, 2] - curve.predicted[1, 2]) < allowed
    assert "At 25 % and beyond, theory gives c no resting point" in result.notes[0]


def test_computing_costs_nothing_until_it_overruns():
    sizes = {"compute_times": (0.9, 2)}
    result = LogicTiming(**NONE | sizes, method="panuska", samples=200, seeds=3).run()
    [curve] = result.details["curves"]["Panuska"]
    assert not curve.bias[1].any()
    assert curve.mean[2] == pytest.approx((-0.85, 0.49, 0, 3, 1.8), abs=0.05)
    assert curve.missed_deadlines[1] == 0 < curve.missed_deadlines[2]
    assert "90 % of a period changes nothing" in result.notes[0]
    assert f"misses deadlines, and moves Panuska's b1 by {curve.bias[2, 3]:+.1f}"[:-1] in str(
        result
    )

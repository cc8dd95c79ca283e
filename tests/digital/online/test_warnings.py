"""A doubtful answer says so, and a sound one does not."""

import re

import numpy as np
import pytest

from digital import ArmaxModel, MatrixGain, ScalarGain


def warnings_after(estimator, u, y):
    estimator.run(u, y)
    return " ".join(estimator.warnings)


@pytest.mark.parametrize("samples", [300, 1000])
def test_sound_runs_are_seldom_warned_of(record, samples):
    assert sum(bool(warnings_after(MatrixGain(), *record(s, samples))) for s in range(30)) <= 3


def test_scalar_gain_is_told_that_it_has_not_converged_when_it_is_far_off(record):
    verdicts = []
    for seed in range(40):
        estimator = ScalarGain()
        text = warnings_after(estimator, *record(seed, 1000))
        if estimator.estimates["c1"] > -0.4:
            verdicts.append("not converged" in text)
    assert len(verdicts) >= 5
    assert np.mean(verdicts) >= 0.9


@pytest.mark.parametrize("kind", [ScalarGain, MatrixGain])
@pytest.mark.parametrize("level", [0, 1])
def test_a_constant_input(kind, level, record):
    text = warnings_after(kind(), *record(0, 1000, np.full(1000, level)))
    assert re.search("does not determine .*b1, b2", text)


def test_two_identical_inputs(record):
    u, y = record(0, 1000)
    text = warnings_after(MatrixGain(inputs=2), np.column_stack([u, u]), y)
    assert "does not determine b1[u1], b2[u1], b1[u2], b2[u2]" in text


def test_a_slow_input_is_still_exciting(record):
    u = np.random.default_rng(1).choice([-1.0, 1], 100).repeat(30)
    assert warnings_after(MatrixGain(), *record(0, 3000, u)) == ""


def test_data_in_awkward_units(record):
    u, y = record(0, 1000)
    assert "b1 is at its bound of 5" in warnings_after(MatrixGain(), u / 10, y)
    assert "cut off at ±10" in warnings_after(MatrixGain(), 100 * u, 100 * y)
    assert "not converged" in warnings_after(MatrixGain(), u / 1000, y / 1000)
    assert "saturate" in warnings_after(MatrixGain(arithmetic="fixed16"), 9 * u, 9 * y)


def test_too_few_samples(record):
    assert "0 samples are too few" in MatrixGain().warnings[0]
    assert "10 samples are too few" in warnings_after(MatrixGain(), *record(0, 10))


def test_roots_on_and_outside_the_circle():
    assert "C is unstable" in ScalarGain(start={"c1": -1.5}).warnings[-1]
    assert "C has a root on the unit circle" in ScalarGain(start={"c1": -1}).warnings[-1]
    assert "A is unstable" in ScalarGain(start={"a1": -1.5}).warnings[-1]


def test_a_perfect_fit_is_not_doubted():
    u = np.random.default_rng(0).standard_normal(1000)
    assert warnings_after(MatrixGain(1, 1, 0), u, ArmaxModel([-0.5], [2]).simulate(u)) == ""


def test_a_white_output_does_not_determine_a_and_c():
    records = (np.random.default_rng(seed).standard_normal((2, 1000)) for seed in range(20))
    assert sum("determine" in warnings_after(MatrixGain(), *each) for each in records) >= 18

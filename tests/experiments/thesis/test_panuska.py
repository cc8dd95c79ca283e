"""Panuska's estimators on the machine, against the difference equation and exact sampling."""

import numpy as np
import pytest
from scipy.signal import lfilter

from analog.streams import stream
from experiments.thesis.panuska import MatrixGain, ScalarGain
from hybrid import SettingError

NAMES = ("a1", "a2", "b0", "b1", "b2")


@pytest.mark.parametrize(
    "plant",
    [
        {},
        {"plant_period": 1e-3, "period": 1e-3},
        {"a": (-0.8,), "b": (0.3, 2), "c": (0.4,)},
        {"a": (-1.9, 1.42, -0.4), "b": (0, 1, -0.3), "c": (), "noise_std": 0.2, "amplitude": 30},
    ],
)
def test_the_samples_obey_equation_4_12a(plant):
    experiment = ScalarGain(hardware="ideal", **plant)
    result = experiment.run(seed=5)
    e = experiment.noise_std * stream(5, "program", "noise").standard_normal(1000)
    a = (1, *experiment.a)
    expected = lfilter(experiment.b, a, result.samples["u"]) + lfilter((1, *experiment.c), a, e)
    assert result.samples["y"] == pytest.approx(expected, abs=1e-9)
    assert not result.trace.overloads


@pytest.mark.slow
def test_matrix_gain_has_the_all_digital_medians():
    runs = np.array([[*MatrixGain().run(seed).estimates.values()] for seed in range(9)])
    expected = [-1.495, 0.693, 0, 0.999, 0.508, -0.961, 0.127]
    standard_errors = 1.25 * runs.std(axis=0, ddof=1) / 3
    assert (np.abs(np.median(runs, axis=0) - expected) < 4 * standard_errors).all()


@pytest.mark.parametrize(
    ("timing", "expected"),
    [
        ({"read_delay": 0.01}, (-1.5, 0.7, 0.00263, 1.00972, 0.48765)),
        ({"read_delay": 0.5}, (-1.5, 0.7, 0.32863, 1.09945, 0.07192)),
        ({"period": 0.5}, (-1.78138, 0.83666, 0, 0.32863, 0.08596)),
        ({"period": 2}, (-0.85, 0.49, 0, 3, 1.8)),
    ],
)
def test_timing_changes_the_plant_that_is_found(timing, expected):
    settings = {"hardware": "ideal", "noise_std": 0, "nc": 0, "gain": 1e8, "samples": 200}
    result = MatrixGain(**settings, **timing).run()
    assert [result.estimates[name] for name in NAMES] == pytest.approx(expected, abs=1e-5)
    if "period" in timing:
        assert [result.truth[name] for name in NAMES] == pytest.approx(expected, abs=1e-5)


def test_scalar_gain_just_keeps_up_at_a_tenth_of_a_second():
    trace = ScalarGain().run().trace
    assert trace.seconds == pytest.approx(100, abs=0.1)
    assert (trace.missed_deadlines, trace.overload_count) == (0, 0)
    hurried = ScalarGain(period=0.05, samples=100).run()
    assert hurried.trace.missed_deadlines > 80
    assert "missed deadline" in hurried.warnings[0]
    assert not ScalarGain(period=0.05, samples=100, compute_time=0.04).run().trace.missed_deadlines


def test_the_cost_grows_with_the_order():
    third = ScalarGain(a=(-1.9, 1.42, -0.4), samples=100).run()
    assert third.trace.missed_deadlines


@pytest.mark.parametrize("experiment", [ScalarGain, MatrixGain])
@pytest.mark.parametrize("signal", ["binary", "maximal-length", "quadratic-residue", "gaussian"])
def test_the_defaults_neither_overload_nor_miss(experiment, signal):
    trace = experiment(samples=300, input_signal=signal).run(seed=1).trace
    assert (trace.missed_deadlines, trace.overload_count) == (0, 0)


def test_the_same_seed_gives_the_same_bytes():
    first, second, other = (ScalarGain(samples=200).run(seed).samples for seed in (1, 1, 2))
    assert [column.tobytes() for column in first.values()] == [
        column.tobytes() for column in second.values()
    ]
    assert (first["y"] != other["y"]).any()


def test_a_disturbance_on_its_own_clock_is_the_same_at_any_period():
    settings = {"hardware": "ideal", "amplitude": 0, "disturbance_period": 0.03}
    fast = ScalarGain(period=0.1, samples=40, **settings).run().samples["y"]
    slow = ScalarGain(period=0.2, samples=20, **settings).run().samples["y"]
    assert slow == pytest.approx(fast[1::2], abs=1e-12)


def test_the_anti_alias_filter_adds_its_pole():
    settings = {"hardware": "ideal", "noise_std": 0, "samples": 50, "anti_alias": 2}
    samples = ScalarGain(**settings).run().samples
    a = np.convolve([1, -1.5, 0.7], [1, -np.exp(-2 * np.pi * 2 * 0.1)])
    past = np.column_stack([samples["u"][3 - lag : -lag] for lag in (1, 2, 3)])
    assert np.linalg.lstsq(past, np.convolve(samples["y"], a, "valid"))[1] < 1e-18


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"a": (-2.5, 0.7)}, "unstable"),
        ({"a": (1.5, 0.54)}, "no continuous equivalent"),
        ({"a": (-0.5,)}, "Set a, b and c together"),
        ({"read_delay": 0.2}, "longer than the period"),
        ({"samples": 10**12}, "at most 100,000,000"),
        ({"period": -1}, "period must be at least"),
    ],
)
def test_impossible_settings_are_refused_before_any_work(settings, message):
    with pytest.raises(SettingError, match=message):
        ScalarGain(**settings)


@pytest.mark.parametrize("nc", [None, 0])
def test_without_noise_c_is_said_to_be_undetermined(nc):
    warnings = MatrixGain(noise_std=0, samples=50, nc=nc).run().warnings
    assert any("does not determine C" in warning for warning in warnings) == (nc is None)

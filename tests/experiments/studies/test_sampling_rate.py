"""The sampling study, against closed forms, SciPy and its own bound."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from experiments.studies.sampling_rate.curves import POLES
from experiments.studies.sampling_rate.plant import Plant
from experiments.studies.sampling_rate.study import SamplingRate

THESIS = Plant((2.54, 182.0), (1.0, 3.567, 24.26))


def test_the_bound_on_a_first_order_pole_is_least_at_0_7968():
    first_order = {"numerator": (1,), "denominator": (1, 2.5), "amplitude": 0}
    study = SamplingRate(**first_order, hardware="ideal", samples=500)
    best = study.theory().best(study.designs()[0], POLES)
    assert 2.5 * best.period == pytest.approx(0.7968, abs=1e-4)
    assert 500 * best.bound**2 == pytest.approx(6.177, abs=1e-3)


@given(st.floats(0.002, 0.6), st.sampled_from([0, 0.01, 0.3]))
def test_the_sampled_noise_has_the_continuous_autocovariance(period, adc_error):
    model = THESIS.sampled(period, 0.5, adc_error)
    pulse = signal.lfilter((1, *model.c), (1, *model.a), np.eye(1, 8000)[0]) * model.noise_std
    lags = np.arange(4)
    decay, frequency = 3.567 / 2, np.sqrt(24.26 - 3.567**2 / 4)
    angle = frequency * period * lags
    expected = np.exp(-decay * period * lags) * (np.cos(angle) + decay / frequency * np.sin(angle))
    found = [pulse[lag:] @ pulse[: len(pulse) - lag] for lag in lags]
    assert found == pytest.approx(0.25 * expected + adc_error**2 * (lags == 0), abs=1e-7)


@given(st.floats(0.005, 0.65))
def test_the_errors_of_a_model_do_not_depend_on_its_period(period):
    other = ((3.0, 200.0), (1.0, 4.0, 23.0))
    b, a, _ = signal.cont2discrete(other, period)
    of_poles, of_step = THESIS.errors(np.concatenate([a[1:], b[0, 1:]]), period)
    gap = abs(np.roots(other[1])[0] / THESIS.poles[0] - 1)
    assert np.sqrt(np.mean(of_poles**2)) == pytest.approx(gap, rel=1e-6)
    times = np.linspace(0, 10 / 3.567, len(of_step))
    ours, true = (
        signal.step(x, T=times)[1] for x in (other, (THESIS.numerator, THESIS.denominator))
    )
    assert of_step == pytest.approx((ours - true) / np.sqrt(np.mean(true**2)), abs=1e-6)


@pytest.mark.slow
def test_the_runs_meet_the_bound_until_the_poles_alias():
    settings = {"periods": (0.05, 0.3, 0.8), "samples": 100, "running_time": 16, "adc_bits": 9}
    result = SamplingRate(**settings, seeds=12, jobs=0).run()
    for curve in result.details["curves"]:
        # Twelve runs give an RMS to about a fifth, so this is three standard errors.
        assert np.abs(np.log(curve.errors[:2, :, 0] / curve.bounds[:2])).max() < 0.6
        assert curve.errors[2, POLES, 0] > 0.2 and np.isnan(curve.bounds[2]).all()
    limits = [row[-1] for row in result.tables[0][2]]
    assert limits == ["quantisation, off line only", "", "aliasing"]
    assert result.details["deadline"] == pytest.approx(0.1, rel=0.1)
    assert "alias from 0.68 s" in result.notes[2]
    assert result.warnings == []


def test_a_program_that_takes_two_periods_finds_poles_twice_too_fast():
    settings = {"periods": (0.1, 0.2), "compute_time": 0.2, "samples": 100, "running_time": 20}
    result = SamplingRate(**settings, hardware="ideal", seeds=3, jobs=0).run()
    errors = result.samples["fixed_samples_poles_error"]
    assert errors == pytest.approx([1, 0], abs=0.05)
    assert any("missed deadline" in warning for warning in result.warnings)
    assert any("Add longer periods" in warning for warning in result.warnings)

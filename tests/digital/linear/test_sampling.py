import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from digital import DataError, sampled_model


def thesis_plant(period, read_delay=0.0, unit=0.1):
    """Eq. 4.18, derived for a period of `unit`. The other times are in that unit."""
    powers = unit ** -np.arange(3.0)
    return sampled_model(
        [0, 0.254032, 1.819798] * powers,
        [1, 0.356675, 0.242640] * powers,
        period * unit,
        noise_numerator=[1, 0.975817, 0.242640] * powers,
        read_delay=read_delay * unit,
    )


@pytest.mark.parametrize("unit", [1e-9, 0.1, 1e6])
@pytest.mark.parametrize(
    ("period", "read_delay", "a", "b"),
    [
        (1, 0, (-1.5, 0.7), (0, 1, 0.5)),
        (1, 0.01, (-1.5, 0.7), (0.00263, 1.00972, 0.48765)),
        (1, 0.5, (-1.5, 0.7), (0.32863, 1.09945, 0.07192)),
        (1, 1, (-1.5, 0.7), (1, 0.5, 0)),
        (0.5, 0, (-1.78138, 0.83666), (0, 0.32863, 0.08596)),
        (2, 0, (-0.85, 0.49), (0, 3, 1.8)),
    ],
)
def test_timing_changes_the_thesis_plant(unit, period, read_delay, a, b):
    model = thesis_plant(period, read_delay, unit)
    assert model.a == pytest.approx(a, abs=1e-5)
    assert model.b[0] == pytest.approx(b, abs=1e-5)
    assert (model.delay, model.period) == ((0,), period * unit)


def test_the_thesis_plant_has_its_noise():
    model = thesis_plant(1)
    assert (*model.c, model.noise_std) == pytest.approx((-1, 0.2, 1), abs=1e-5)
    assert model.coefficients["b0"] == 0


@given(
    poles=st.lists(st.sampled_from([0, 0.3, -0.5, -1, -4]), min_size=1, max_size=5),
    zeros=st.lists(st.sampled_from([2, 0, -0.7, -3]), max_size=5),
    tenths=st.integers(0, 9),
)
def test_agrees_with_scipy_stepping_ten_times_as_finely(poles, zeros, tenths):
    numerator, denominator = 3 * np.atleast_1d(np.poly(zeros[: len(poles)])), 2 * np.poly(poles)
    model = sampled_model(
        numerator, denominator, 0.5, noise_numerator=numerator, read_delay=0.05 * tenths
    )
    u = np.random.default_rng(0).standard_normal(15)
    _, y, _ = signal.lsim(
        (numerator, denominator), u.repeat(10), 0.05 * np.arange(150), interp=False
    )
    assert model.simulate(u) == pytest.approx(y[tenths::10], abs=1e-7 * np.abs(y).max())

    # The noise went through the same filter, so λC must have the spectrum of B.
    spectrum = np.abs(np.fft.rfft(model.b[0], 32))
    noise_spectrum = model.noise_std * np.abs(np.fft.rfft((1, *model.c), 32))
    assert noise_spectrum == pytest.approx(spectrum, abs=1e-4 * spectrum.max())
    assert np.abs(model.noise_zeros).max() <= 1 + 1e-4


@given(delay=st.integers(0, 45), tenths=st.integers(0, 9), zeros=st.integers(0, 2))
def test_dead_time_agrees_with_scipy_given_a_late_input(delay, tenths, zeros):
    plant = [1, -2, 3][: zeros + 1], [1, 0.6, 2]
    model = sampled_model(*plant, 0.1, read_delay=0.01 * tenths, delay=0.01 * delay)
    u = np.random.default_rng(0).standard_normal(15)
    late = np.pad(u.repeat(10), (delay, 0))[:150]
    _, y, _ = signal.lsim(plant, late, 0.01 * np.arange(150), interp=False)
    assert model.simulate(u) == pytest.approx(y[tenths::10], abs=1e-9)


def test_a_lag_with_dead_time_has_its_closed_form_and_its_noise_is_not_late():
    model = sampled_model([2], [1, 1], 1, noise_numerator=[1, 3], delay=2.25)
    first, second = 2 - 2 * np.exp(-0.75), 2 * np.exp(-0.75) - 2 / np.e
    plain = sampled_model([2], [1, 1], 1, noise_numerator=[1, 3])
    expected = {"a1": -1 / np.e, "b3": first, "b4": second, "c1": plain.c[0]}
    assert model.coefficients == pytest.approx(expected)


def test_a_read_at_the_end_of_the_period_comes_before_a_change():
    assert sampled_model([1], [1], 0.1, read_delay=0.1, delay=0.3).coefficients == {"b3": 1}


def test_a_plain_gain():
    model = sampled_model([3], [0, 2], 1, noise_numerator=[-1], read_delay=0.5)
    assert (model.coefficients, model.noise_std) == ({"b0": 1.5}, 0.5)


def test_a_stiff_plant():
    model = sampled_model([1e6], np.poly([-1, -1e6]), 1)
    assert model.simulate(np.ones(4)) == pytest.approx(1 - np.exp(-np.arange(4)), abs=1e-5)


def test_no_noise():
    assert sampled_model([1], [1, 1], 1).noise_std == 0
    assert sampled_model([1], [1, 1], 1, noise_numerator=[0]).noise_std == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"period": 0}, "period must be above 0"),
        ({"read_delay": -1}, "read_delay must be 0 or more"),
        ({"delay": -1}, "delay must be 0 or more"),
        ({"delay": 1e300}, "more than 100,000 periods"),
        ({"read_delay": 2}, "longer than the period"),
        ({"denominator": [0]}, "non-zero"),
        ({"numerator": [1, 1, 1]}, "higher order"),
        ({"noise_numerator": [np.nan]}, "noise_numerator"),
        ({"denominator": [1, -1000]}, "overflows"),
        ({"denominator": [1, 1, 1], "period": 1e200}, "overflows"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(DataError, match=message):
        sampled_model(**{"numerator": [1], "denominator": [1, 1], "period": 1} | arguments)

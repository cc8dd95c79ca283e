import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.signal import cont2discrete, lfilter

from digital import ArmaxModel, DataError, MatrixGain, RecursiveML, fit_armax

TRUTH = (-1.5, 0.7, 1, 0.5, -1, 0.2)
BOUND_AT_10_000 = np.array([0.0030, 0.0026, 0.0099, 0.0130, 0.0104, 0.0101])


def after(estimator, u, y):
    estimator.run(u, y)
    return estimator


def test_it_reaches_the_bound_and_its_standard_errors_say_so(record):
    """The benchmark `estimators` has 200 seeds of 10,000 samples."""
    runs = [after(RecursiveML(), *record(seed, 2500, "binary")) for seed in range(24)]
    bound = 2 * BOUND_AT_10_000
    ratios = np.sqrt(np.mean([(np.subtract(run.values, TRUTH) / bound) ** 2 for run in runs], 0))
    assert ratios.max() < 1.15 * np.sqrt(stats.chi2.ppf(0.999, 24) / 24)
    claimed = np.median([list(run.std_errors.values()) for run in runs], axis=0)
    assert claimed == pytest.approx(bound, rel=0.1)
    assert sum(bool(run.warnings) for run in runs) <= 1


def test_it_ends_beside_the_off_line_fit(record):
    u, y = record(0, 5000)
    estimator, fit = after(RecursiveML(), u, y), fit_armax(u, y, order=2, delay=1)
    for name, error in estimator.std_errors.items():
        assert abs(estimator.estimates[name] - fit.model.coefficients[name]) < error


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_c_that_matrix_gain_is_told_it_cannot(seed):
    y = lfilter([1, 1.5, 0.75], [1, 0.9, 0.95], np.random.default_rng(seed).normal(size=8000))
    estimator = after(RecursiveML(inputs=0), None, y)
    assert estimator.values == pytest.approx((0.9, 0.95, 1.5, 0.75), abs=0.04)
    assert estimator.warnings == []
    assert "cannot find this C" in after(MatrixGain(inputs=0), None, y).warnings[0]


@pytest.mark.parametrize("seed", range(4))
def test_a_plant_sampled_fast_with_noise_on_its_readings(seed):
    """There C = A, with roots at 0.98, and a start from C = 1 ends in a false minimum."""
    (b,), a, _ = cont2discrete(([1], [1, 0.4, 1]), 0.1)
    rng = np.random.default_rng(seed)
    u = rng.choice([-1.0, 1], 300).repeat(10)
    y = lfilter(b, a, u)
    model = after(RecursiveML(), u, y + 0.1 * rng.normal(size=3000)).model
    assert np.std(model.simulate(u) - y) < 0.03 * y.std()


@settings(max_examples=10)
@given(st.floats(-6, 6), st.floats(-6, 6), st.sampled_from([1, 0.99]))
def test_units_change_nothing(record, u_power, y_power, forgetting):
    u, y = record(0, 300)
    plain = after(RecursiveML(forgetting=forgetting), u, y)
    scaled = after(RecursiveML(forgetting=forgetting), 10**u_power * u, 10**y_power * y)
    factors = np.array([1, 1, *[10 ** (y_power - u_power)] * 2, 1, 1])
    assert scaled.values / factors == pytest.approx(plain.values, rel=1e-6)


def test_without_noise_it_is_exact():
    plant = ArmaxModel([-0.5], [[1, -0.4], [700]], delay=[0, 3])
    u = np.random.default_rng(0).standard_normal((1500, 2)) * [1, 1e-3]
    estimator = after(RecursiveML(1, [2, 1], 0, delay=[0, 3], inputs=2), u, plant.simulate(u))
    assert estimator.estimates == pytest.approx(plant.coefficients, rel=1e-7)
    assert estimator.warnings == []


@pytest.mark.parametrize("noise", [0, 0.05])
def test_forgetting_follows_a_jump(noise):
    rng = np.random.default_rng(0)
    u = rng.choice([-1.0, 1], 2000)
    driven = np.where(np.arange(2000) < 1200, 0.8, 0.4) * u
    y = lfilter([0, 1], [1, -0.6], driven) + noise * rng.normal(size=2000)
    assert after(RecursiveML(1, 1, 1, forgetting=0.98), u, y).values[1] == pytest.approx(0.4, 0.05)
    assert after(RecursiveML(1, 1, 1), u[:1400], y[:1400]).warnings


def test_doubts(record):
    silent = after(RecursiveML(), *record(0, 1000, np.zeros(1000)))
    assert silent.std_errors["b1"] == np.inf
    assert "does not determine b1, b2" in silent.warnings[0]
    assert "determine" in after(RecursiveML(), *record(0, 1000, np.ones(1000))).warnings[0]


@pytest.mark.parametrize("seed", range(3))
def test_orders_that_are_too_low_are_doubted(record, seed):
    assert after(RecursiveML(1, 1, 0), *record(seed, 2000)).warnings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"arithmetic": "fixed16"}, "floating point"), ({"start": {"c1": 2}}, "C unstable")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(DataError, match=message):
        RecursiveML(**arguments)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from digital import ArmaxModel, MatrixGain

TRUTH = (-1.5, 0.7, 1, 0.5, -1, 0.2)


def lagged(signal, lags):
    return [np.pad(signal, (lag, 0))[: len(signal)] for lag in lags]


@given(
    seed=st.integers(0, 1000),
    na=st.integers(0, 3),
    inputs=st.lists(st.tuples(st.integers(1, 3), st.integers(0, 4)), min_size=1, max_size=3),
    forgetting=st.sampled_from([1, 0.98]),
    gain=st.sampled_from([1, 1e4]),
)
def test_without_c_it_is_weighted_batch_least_squares(seed, na, inputs, forgetting, gain):
    rng = np.random.default_rng(seed)
    u, y = rng.standard_normal((150, len(inputs))), rng.standard_normal(150)
    nb, delay = zip(*inputs, strict=True)
    estimator = MatrixGain(
        na, nb, 0, delay=delay, inputs=len(inputs), gain=gain, forgetting=forgetting,
        bound=None, error_bound=None,
    )  # fmt: skip
    estimator.run(u, y)

    columns = lagged(-y, range(1, na + 1))
    for column, (order, first) in zip(u.T, inputs, strict=True):
        columns += lagged(column, range(first, first + order))
    weighted = np.array(columns) * forgetting ** np.arange(150)[::-1]
    information = weighted @ np.transpose(columns) + forgetting**150 / gain * np.eye(len(columns))
    assert estimator.values == pytest.approx(np.linalg.solve(information, weighted @ y), abs=1e-9)
    assert estimator.gain_matrix == pytest.approx(np.linalg.inv(information), abs=1e-9)


def test_the_square_root_form_equals_eq_3_25(record):
    u, y = record(0, 300)
    x, v, gamma = np.zeros(6), np.zeros(6), np.eye(6)
    for n in range(300):
        error = np.clip(y[n] - x @ v, -10, 10)
        gamma -= np.outer(gamma @ v, v @ gamma) / (v @ gamma @ v + 1)
        x = np.clip(x + gamma @ v * error, -1.2, 1.2)
        v = np.array([-y[n], v[0], u[n], v[2], error, v[4]])
    estimator = MatrixGain(bound=1.2)
    estimator.run(u, y)
    assert estimator.values == pytest.approx(x, abs=1e-9)
    assert estimator.gain_matrix == pytest.approx(gamma, abs=1e-9)


@pytest.mark.slow
def test_medians_over_10_000_samples(record):
    """The expected medians come from 400 seeds of a separate program."""
    results = []
    for seed in range(16):
        estimator = MatrixGain()
        estimator.run(*record(seed, 10_000, "binary"))
        results.append(estimator.values)
        assert estimator.warnings == []
        assert estimator.model.noise_std == pytest.approx(1, abs=0.04)
    standard_error = 1.25 * np.std(results, axis=0, ddof=1) * np.sqrt(1 / 16 + 1 / 400)
    misses = np.median(results, axis=0) - (-1.495, 0.693, 0.999, 0.508, -0.961, 0.127)
    np.testing.assert_array_less(np.abs(misses), 4 * standard_error)


def test_least_squares_start(record):
    u, y = record(0, 101)
    estimator = MatrixGain(least_squares_start=100)
    for n in range(99):
        estimator.update(u[n], y[n])
    assert not any(estimator.values)
    assert "needs 1 more" in estimator.warnings[0]
    estimator.update(u[99], y[99])
    columns = np.transpose(lagged(-y, (1, 2)) + lagged(u, (1, 2)))
    fit = np.linalg.lstsq(columns[:100], y[:100])[0]
    assert estimator.values == pytest.approx([*fit, 0, 0])
    assert np.array_equal(estimator.gain_matrix, np.eye(6))
    assert estimator.update(u[100], y[100]) == pytest.approx(y[100] - columns[100] @ fit)


def test_forgetting_follows_a_plant_that_changes():
    u = np.random.default_rng(0).standard_normal(1000)
    y = np.concatenate([2 * u[:500], -u[500:]])
    estimator = MatrixGain(0, 1, 0, delay=0, forgetting=0.95)
    estimator.run(u, y)
    assert estimator.estimates == {"b0": pytest.approx(-1)}
    assert estimator.warnings == []


@pytest.mark.slow
def test_forgetting_survives_a_long_stretch_of_zero_input(record):
    """Unchecked, Γ would overflow in the silence: 0.99^-80,000 is 1e349."""
    u = np.random.default_rng(1).choice([-1.0, 1], 100_000)
    u[10_000:90_000] = 0
    u, y = record(0, len(u), u)
    estimator = MatrixGain(forgetting=0.99)
    estimator.run(u[:90_000], y[:90_000])
    assert np.linalg.eigvalsh(estimator.gain_matrix).max() <= 4.01
    assert any("does not determine b1, b2" in each for each in estimator.warnings)
    estimator.run(u[90_000:], y[90_000:])
    assert np.linalg.eigvalsh(estimator.gain_matrix).min() > 0
    standard_errors = np.sqrt(np.diag(estimator.gain_matrix))
    np.testing.assert_array_less(np.abs(np.subtract(estimator.values, TRUTH)), 4 * standard_errors)


@pytest.mark.parametrize("arithmetic", ["float64", "eai640", "fixed16"])
@pytest.mark.parametrize("forgetting", [0.5, 0.9])
def test_recovers_after_every_signal_has_stopped(arithmetic, forgetting):
    u = np.concatenate([np.zeros(1500), np.random.default_rng(0).standard_normal(300)])
    estimator = MatrixGain(1, 1, 0, forgetting=forgetting, arithmetic=arithmetic)
    estimator.run(u, ArmaxModel(a=[-0.5], b=[2]).simulate(u))
    assert estimator.values == pytest.approx((-0.5, 2), abs=0.01)


def test_flops_of_the_mxg_listing():
    size = 7
    products = 3 * 2 * size**2 + 2 * size**3  # Γv twice, Γv vᵀ, and that times Γ
    rest = 2 * 2 * size + 2 * size**2 + 6 * size + 7  # two PROs, Γ's and x's updates, scalars
    assert MatrixGain(2, 3, 2, delay=0).flops == products + rest


@pytest.mark.parametrize("size", [1e3, 1, 1e-2, 1e-6])
@pytest.mark.parametrize("hold", [1, 10])
def test_forgetting_tracks_signals_of_any_size(size, hold):
    u = size * np.random.default_rng(0).choice([-1.0, 1], 1200 // hold).repeat(hold)
    y = lfilter([0, 1], [1, -0.95], np.where(np.arange(1200) < 900, 0.08, 0.04) * u)
    estimator = MatrixGain(1, 1, 0, forgetting=0.95, error_bound=None)
    estimator.run(u, y)
    assert estimator.values == pytest.approx((-0.95, 0.04), abs=1e-5)

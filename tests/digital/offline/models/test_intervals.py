"""Profile intervals, and noise that grows with the signal."""

import pickle

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats
from scipy.optimize import brentq, minimize

from digital import DataError, Model, ModelError, fit_model

T = np.linspace(0, 8, 24)


def noise(seed, count=T.size):
    return np.random.default_rng(seed).normal(size=count)


def decay(output, state=None, **parameters):
    states = {"x": {"rate": "-k*x", "initial": "a", **(state or {})}}
    parameters = {"k": 1, "a": 5, **parameters}
    return Model(time="t", parameters=parameters, states=states, outputs={"y": output})


def test_in_a_linear_model_a_profile_interval_is_students():
    line = Model(time="t", parameters={"a": 1, "b": 1}, outputs={"y": "a + b*t"})
    y = 1 + T + noise(0)
    fit, peer = fit_model(line, {"t": T, "y": y}, profile=True), stats.linregress(T, y)
    reach = stats.t.ppf(0.995, len(T) - 2) * peer.stderr
    assert fit.profile_intervals["b"] == approx((peer.slope - reach, peer.slope + reach), 1e-4)
    assert "profile, 99 %" in str(fit)
    assert fit.to_dict()["profile_intervals"]["b"] == list(fit.profile_intervals["b"])


def test_a_lopsided_interval_is_where_the_likelihood_has_fallen():
    y = 10 * np.exp(-1.5 * T) + 2 * noise(1)
    fit = fit_model(decay({"value": "x", "noise": 2}), {"t": T, "y": y}, confidence=0.95)

    def rise(k):
        shape = np.exp(-k * T)
        return (y @ y - (shape @ y) ** 2 / (shape @ shape)) / 8 - fit.sum_of_squares / 2

    k, level = fit.parameters["k"], stats.chi2.ppf(0.95, 1) / 2
    ends = [brentq(lambda k: rise(k) - level, *span) for span in ((0.01, k), (k, 50))]
    values, rises = pickle.loads(pickle.dumps(fit)).profile("k")
    assert rises == approx([rise(value) for value in values], abs=3e-3)
    asked = fit_model(fit.model, {"t": T, "y": y}, confidence=0.95, profile=True)
    assert asked.profile_intervals["k"] == approx(ends, rel=3e-3)
    assert ends[1] - k > 1.3 * (k - ends[0])


def test_an_end_that_the_data_do_not_set():
    fast = decay("x", k={"start": 5, "min": 0})
    fit = fit_model(fast, {"t": T, "y": 10 * np.exp(-12 * T) + 0.2 * noise(0)}, profile=True)
    low, high = fit.profile_intervals["k"]
    assert 5 < low < 12 and high == np.inf and "no limit" in str(fit)
    with pytest.raises(DataError, match="a profile needs the likelihood"):
        fit_model(fast, {"t": T, "y": T}, profile=True, loss="V1")


def test_a_standard_error_that_is_far_too_large_is_replaced():
    """Beside b = 0 the slope of b³ vanishes, and the data still hold b within 0.2."""
    cubic = Model(time="t", parameters={"b": 1}, outputs={"y": {"value": "b^3*t", "noise": 0.1}})
    fit = fit_model(cubic, {"t": T, "y": 1e-6 * T})
    assert fit.std_errors["b"] == approx((0.1 / np.linalg.norm(T)) ** (1 / 3), rel=0.15)
    assert any("far too large" in line for line in fit.warnings)


@pytest.mark.parametrize(
    ("text", "std"),
    [
        ("s*y", lambda y, s, c: s * y),
        ("s*x + c", lambda y, s, c: s * y + c),
        ("sqrt(c^2 + (s*y)^2)", lambda y, s, c: np.hypot(c, s * y)),
    ],
)
def test_a_noise_that_grows_has_the_right_likelihood(text, std):
    truth = 10 * np.exp(-0.5 * T)
    y = truth + std(truth, 0.1, 0.1) * noise(2)
    floor = {"start": 0.1, "fixed": True}
    fit = fit_model(decay({"value": "x", "noise": text}, s=1, c=floor), {"t": T, "y": y})

    def loss(p):
        predicted = p[1] * np.exp(-p[0] * T)
        return -stats.norm.logpdf(y, predicted, std(predicted, p[2], 0.1)).sum()

    best = minimize(loss, [0.5, 10, 0.1], method="Nelder-Mead", tol=1e-9)
    assert [fit.parameters[name] for name in "kas"] == approx(best.x, rel=1e-3)
    assert fit.neg_log_likelihood == approx(best.fun, abs=1e-6)
    assert not fit.warnings


def test_with_state_noise_it_grows_with_the_filters_prediction():
    y = 10 + np.cumsum(noise(3))
    walk = Model(
        states={"x": {"next": "x", "initial": 10, "initial_std": 1, "noise": 0.8}},
        outputs={"y": {"value": "x", "noise": "0.1*y"}},
    )
    x, P, expected = 10, 1, 0
    for measured in y:
        S = P + (0.1 * x) ** 2
        expected -= stats.norm.logpdf(measured, x, S**0.5)
        x, P = x + P / S * (measured - x), P - P * P / S + 0.64
    assert fit_model(walk, {"y": y}).neg_log_likelihood == approx(expected, rel=1e-10)


@pytest.mark.slow
def test_intervals_cover_the_truth_as_often_as_they_claim():
    """Of 80 intervals at 80 %, chance gives 64 ± 4. The benchmark has many more."""
    model, truth, covered = decay({"value": "x", "noise": "s*y"}, s=0.3), {"k": 0.5, "a": 10}, []
    for seed in range(40):
        y = 10 * np.exp(-0.5 * T) * (1 + 0.2 * noise(seed))
        fit = fit_model(model, {"t": T, "y": y}, parameters=truth, confidence=0.8, profile=True)
        for name, value in truth.items():
            low, high = fit.profile_intervals[name]
            near = abs(fit.parameters[name] - value) < 1.32 * fit.std_errors[name]
            covered.append((low < value < high, near))
    assert np.sum(covered, axis=0) == approx([64, 64], abs=11)


def test_a_scatter_that_grows_is_named_and_an_even_one_is_not():
    truth = 10 * np.exp(-0.5 * T)
    for seed in range(5):
        growing = fit_model(decay("x"), {"t": T, "y": truth * (1 + 0.1 * noise(seed))})
        even = fit_model(decay("x"), {"t": T, "y": truth + 0.1 * noise(seed)})
        assert "scatter" not in " ".join(even.warnings)
    assert "scatter of y grows with its size" in " ".join(growing.warnings)


@pytest.mark.parametrize(("unit", "warned"), [(1000, True), (1, False), (1.5, False)])
def test_outputs_that_should_not_share_a_variance(unit, warned):
    both = Model(
        time="t",
        parameters={"k": 1, "c": 1},
        outputs={"A": f"{unit}*exp(-k*t)", "B": "exp(-c*t)"},
    )
    for seed in range(5):
        A, B = np.exp(-np.outer([0.5, 0.2], T)) + 0.02 * noise(seed, 48).reshape(2, -1)
        fit = fit_model(both, {"t": T, "A": unit * A, "B": B})
        assert any("A and B share one variance" in line for line in fit.warnings) == warned


def test_mistakes_in_a_growing_noise():
    with pytest.raises(ModelError, match="outputs.y.noise = .*only parameters, and y for"):
        decay({"value": "2*x", "noise": "0.1*x"})
    with pytest.raises(ModelError, match="the noise of y at t = 0 is 0.*give the noise a floor"):
        fit_model(decay({"value": "x - a", "noise": "0.1*y"}), {"t": T, "y": -T})

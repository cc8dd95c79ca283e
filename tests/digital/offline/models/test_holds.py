"""Inputs that are joined by lines, or that had their first value before the record."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.integrate import solve_ivp
from scipy.stats import multivariate_normal

from digital import DataError, Model, ModelError, fit_model
from hybrid import IDEAL, simulate

RANDOM = np.random.default_rng(0)
T = np.cumsum(RANDOM.uniform(0.5, 1.5, 25))
U = 2 + np.sin(T / 2) + 0.3 * RANDOM.normal(size=len(T))


def lag(rate="b*u - k*x", state=None, fixed=False, **given):
    values = {"k": 0.6, "b": 1.5, "d": 0.7} if fixed else {"k": 1, "b": 1, "d": 0.5}
    return Model(
        time="t",
        inputs={"u": {"delay": "d", **given}},
        parameters={name: {"start": value, "fixed": fixed} for name, value in values.items()},
        states={"x": {"rate": rate, "initial": 1, **(state or {})}},
        outputs={"y": {"value": "x", "noise": 0.01}},
    )


def finely(rate, known=slice(None), before=None):
    def rates(t, x):
        return rate(x, np.interp(t - 0.7, T[known], U[known], left=before))

    options = {"t_eval": T, "rtol": 1e-10, "atol": 1e-10, "max_step": 0.1}
    return solve_ivp(rates, T[[0, -1]], [1], **options).y[0]


RATES = {
    "b*u - k*x": lambda x, u: 1.5 * u - 0.6 * x,
    "b*u^2 - k*x": lambda x, u: 1.5 * u * u - 0.6 * x,
    "b - k*u*x": lambda x, u: 1.5 - 0.6 * u * x,
}
Y = {rate: finely(function) for rate, function in RATES.items()}


@pytest.mark.parametrize("state", [{}, {"noise": 1e-5}], ids=["", "Kalman"])
@pytest.mark.parametrize("rate", RATES)
def test_lines_agree_with_a_fine_simulation(rate, state):
    fit = fit_model(lag(rate, state, hold="linear", before="first"), {"t": T, "u": U, "y": Y[rate]})
    assert fit.parameters == approx({"k": 0.6, "b": 1.5, "d": 0.7}, rel=1e-5)
    assert not any("fits far better" in line for line in fit.warnings)


def test_the_likelihood_with_state_noise_is_exact():
    y = Y["b*u - k*x"] + 0.1 * np.random.default_rng(1).normal(size=len(T))
    model = lag(state={"noise": 0.2}, fixed=True, hold="linear", before="first")
    ages = T - T[0]
    apart, both = np.abs(np.subtract.outer(ages, ages)), np.add.outer(ages, ages)
    covariance = 0.04 / 1.2 * (np.exp(-0.6 * apart) - np.exp(-0.6 * both)) + 1e-4 * np.eye(len(T))
    expected = -multivariate_normal(Y["b*u - k*x"], covariance).logpdf(y)
    assert fit_model(model, {"t": T, "u": U, "y": y}).neg_log_likelihood == approx(expected, 1e-7)


def test_empty_cells_are_bridged_by_lines_alone():
    known = np.arange(len(T)) % 3 == 0
    data = {"t": T, "u": np.where(known, U, np.nan), "y": finely(RATES["b*u - k*x"], known, 0)}
    fit = fit_model(lag(hold="linear"), data)
    assert fit.parameters == approx({"k": 0.6, "b": 1.5, "d": 0.7}, rel=1e-5)
    with pytest.raises(DataError, match='empty cells if it has hold = "linear"'):
        fit_model(lag(), data)


def test_two_rows_at_one_time_make_a_jump():
    area = Model(
        time="t", inputs={"u": {"hold": "linear"}}, parameters={"a": 2}, states={"x": "a*u"}
    )
    data = {"t": [0, 2, 2, 3, 4], "u": [0, 2, 5, 5, 3], "x": [0, 2, 2, 7, 11]}
    assert fit_model(area, data).residuals["x"] == approx(0, abs=1e-9)


def test_the_machine_follows_the_lines():
    model = lag(fixed=True, hold="linear", before="first")
    known = np.arange(len(T)) % 3 == 0
    data = {"t": T, "u": np.where(known, U, np.nan)}
    result = simulate(model, data, until=T[-1], hardware=IDEAL, points=3)
    last = finely(RATES["b*u - k*x"], known)[-1]
    assert result.exact["y"][-1] == approx(last, rel=1e-7)
    assert result.outputs["y"][-1] == approx(last, rel=1e-5)


@pytest.mark.parametrize("state", [{}, {"noise": 1e-3}], ids=["", "Kalman"])
@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"before": "first"}, 'with hold = "linear" for u:'),
        ({"hold": "linear"}, 'with before = "first" for u:'),
        ({}, 'with before = "first" for u and hold = "linear" for u:'),
    ],
)
def test_the_better_choice_is_named(given, advice, state):
    y = Y["b*u - k*x"] + 0.01 * np.random.default_rng(1).normal(size=len(T))
    fit = fit_model(lag(state=state, **given), {"t": T, "u": U, "y": y}, starts=1)
    assert any(advice in line for line in fit.warnings)


def test_a_held_input_is_not_said_to_be_smooth():
    held = lag(fixed=True)
    y = fit_model(held, {"t": T, "u": U, "y": U}).experiments[0].predicted["y"]
    for seed in range(5):
        data = {"t": T, "u": U, "y": y + 0.01 * np.random.default_rng(seed).normal(size=len(T))}
        assert not fit_model(lag(), data).warnings
    assert 'with hold = "step"' in " ".join(fit_model(lag(hold="linear"), data).warnings)


@pytest.mark.parametrize("given", [{"hold": "cubic"}, {"hold": [1]}, {"before": "last"}])
def test_a_wrong_choice_starts_with_its_key(given):
    with pytest.raises(ModelError, match=f"inputs.u.{next(iter(given))} must be"):
        lag(**given)

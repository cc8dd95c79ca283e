"""A search that does not give up, and does not claim what it has not found."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.integrate import odeint

from digital import Model, fit_model
from digital.offline.models.fitting import search

T = np.arange(1.0, 21)
NOISE = np.random.default_rng(0).normal(size=len(T))
EPIDEMIC = Model(
    time="t",
    start=0,
    parameters={"b": {"start": 1, "min": 0}, "g": {"start": 1, "min": 0}},
    states={"S": {"rate": "-b*S*I", "initial": 4990}, "I": {"rate": "b*S*I - g*I", "initial": 10}},
    outputs={"I": "I"},
)
ILL = odeint(lambda x, t: [-2e-4 * x[0] * x[1], (2e-4 * x[0] - 0.3) * x[1]], [4990, 10], [0, *T])
OUTBREAK = {"t": T, "I": ILL[1:, 1] + 20 * NOISE}


@pytest.mark.parametrize("start", [{"b": 0.1, "g": 1}, {"b": 3, "g": 0.1}, {"b": 1e-6, "g": 1}])
def test_a_start_that_is_decades_off(start):
    fit = fit_model(EPIDEMIC, OUTBREAK, parameters=start)
    assert fit.parameters == approx({"b": 2e-4, "g": 0.3}, rel=0.02)
    assert fit.converged and not fit.warnings


def test_a_parameter_that_runs_off_has_not_converged():
    line = Model(time="t", parameters={"V": 1, "K": 1}, outputs={"y": "V*t/(K + t)"})
    fit = fit_model(line, {"t": T, "y": T + 0.005 * T**2 + 0.1 * NOISE})
    assert not fit.converged and "ran off to" in fit.warnings[0]


def test_a_large_factor_of_a_product_has_not_run_off():
    product = Model(time="t", parameters={"a": 1, "b": 1}, outputs={"y": "a*b*t"})
    fit = fit_model(product, {"t": T, "y": 1e6 * T + NOISE})
    assert fit.converged and "only a*b matters" in fit.warnings[0]


def test_wide_bounds_are_crossed_on_a_log_scale():
    wide = {"start": 1e-6, "min": 1e-8, "max": 1e8}
    power = Model(time="t", parameters={"a": wide, "n": 1}, outputs={"y": "log(a) + n*log(t)"})
    fit = fit_model(power, {"t": T, "y": np.log(1e6 * T**2) + 0.01 * NOISE})
    assert fit.parameters["a"] == approx(1e6, rel=0.02)
    assert fit.iterations < 12


def test_two_fits_that_are_equally_good_are_named():
    """Absorption and elimination can change places."""
    dose = Model(
        time="t",
        start=0,
        parameters={"ka": 0.5, "ke": 0.4, "V": 1},
        states={"gut": {"rate": "-ka*gut", "initial": 10}, "x": "ka*gut - ke*x"},
        outputs={"y": "x/V"},
    )
    y = 5 * (np.exp(-0.2 * T) - np.exp(-T)) + 0.01 * NOISE
    fit = fit_model(dose, {"t": T, "y": y}, starts=12)
    assert "The starts disagree: another fits nearly as well with ka =" in fit.warnings[0]


def test_a_rough_solver_that_misleads_gives_way_to_the_fine_one(monkeypatch):
    """The solution blows up just after the last row, and a rough one does so later."""
    monkeypatch.setattr(search, "COARSE", 0.02)
    growth = Model(time="t", parameters={"k": 0.04}, states={"x": {"rate": "k*x^2", "initial": 1}})
    t = np.array([0, 20.0])
    fit = fit_model(growth, {"t": t, "x": 1 / (1 - 0.04999 * t)})
    assert fit.parameters["k"] == approx(0.04999, rel=1e-6)

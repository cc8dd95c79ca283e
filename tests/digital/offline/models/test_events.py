"""No event is stepped over, however brief it is and however it is written."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from digital import Model, fit_model
from digital.language.equations import Equations
from digital.language.prepared import prepared
from digital.solving.integration import Tolerance
from digital.solving.reading import read_runs
from digital.solving.trajectory import Trajectory

T = np.array([0, 6, 12, 24, 36, 48, 60, 72, 84, 96.0])
ROOT_PI = np.pi**0.5
#: A pulse of the width w at the time c, and its area over w.
PULSES = {
    "Gaussian": ("exp(-((t-c)/w)^2)", ROOT_PI),
    "two steps": ("step(t-c+w)*step(c+w-t)", 2),
    "step of abs": ("step(w-abs(t-c))", 2),
    "step of a square": ("step(w^2-(t-c)^2)", 2),
    "parabola": ("max(0, 1-((t-c)/w)^2)", 4 / 3),
    "three abs": ("(abs(t-c+w)-2*abs(t-c)+abs(t-c-w))/w", 2),
    "half a sine": ("step(t-c)*step(c+w-t)*sin(pi*(t-c)/w)", 2 / np.pi),
    "rise and decay": ("step(t-c)*(t-c)/w*exp(-(t-c)/w)", 1),
    "two tanh": ("tanh((t-c)/w*5)-tanh((t-c-w)/w*5)", 2),
    "cosh": ("1/cosh((t-c)/w)^2", 2),
    "a high power": ("1/(1+((t-c)/w)^20)", np.pi / 10 / np.sin(np.pi / 20)),
    "a power of a cosine": ("((1+cos((t-c)/40))/2)^((80/w)^2)", ROOT_PI),
}


def dosed(pulse, parameters, *, clock=False, noise=0):
    """A dose of size a into a compartment. With `clock`, a state stands for the time."""
    rate = f"a*({pulse}) - k*x" + " + 1e-14*x^2" * (not noise)
    states = {"x": {"rate": re.sub(r"\bt\b", "s" if clock else "t", rate), "noise": noise}}
    states |= {"s": {"rate": 1}} if clock else {}
    outputs = {"y": {"value": "x", "noise": 0.01}}
    return Model(time="t", parameters=parameters, states=states, outputs=outputs)


def fixed(**values):
    return {name: {"start": value, "fixed": True} for name, value in values.items()}


@pytest.mark.parametrize("clock", [False, True], ids=["time", "state"])
@pytest.mark.parametrize("name", PULSES)
def test_a_pulse_is_seen_at_any_time(name, clock):
    pulse, area = PULSES[name]
    model = dosed(pulse, {"a": 1, "k": 0, "c": 1, "w": 1}, clock=clock)
    (run,), _ = read_runs(model, {"t": T, "y": T})
    random = np.random.default_rng(0)
    for c, w in zip([48, *random.uniform(1, 95, 5)], np.geomspace(1e-2, 1e-3, 6), strict=True):
        p = np.array([1 / w / area, 0, c, w])
        with np.errstate(all="ignore"):
            found = Trajectory(prepared(model).system(soft=True), run, p, Tolerance(1e-9, 1e-9))
        # A step of the clock is a slope, a hundredth as wide as the briefest of these pulses.
        assert found.states[-1, 0, 0] == approx(1, abs=1e-3 if clock else 1e-5)


@pytest.mark.parametrize("way", [{}, {"clock": True}, {"noise": 1e-4}], ids=["t", "x", "Kalman"])
@pytest.mark.parametrize("name", ["Gaussian", "step of a square", "parabola"])
def test_a_fit_finds_the_size_of_a_brief_dose(name, way):
    pulse, area = PULSES[name]
    model = dosed(f"({pulse})/({area}*w)", {"a": 1, "k": 0.05} | fixed(c=42.3, w=0.004), **way)
    fit = fit_model(model, {"t": T, "y": 2 * (T > 42.3) * np.exp(-0.02 * (T - 42.3))})
    assert (fit.parameters["a"], fit.parameters["k"]) == approx((2, 0.02), rel=1e-4)


@pytest.mark.parametrize("name", ["Gaussian", "step of abs", "cosh"])
def test_the_time_of_a_dose_may_be_unknown(name):
    pulse, area = PULSES[name]
    model = dosed(f"({pulse})/({area}*w)", {"c": 40} | fixed(a=2, k=0.1, w=0.005))
    fit = fit_model(model, {"t": T, "y": 2 * (T > 42.3) * np.exp(-0.1 * (T - 42.3))})
    assert fit.parameters["c"] == approx(42.3, abs=1e-4)


@pytest.mark.parametrize("way", [{}, {"clock": True}, {"noise": 1e-4}], ids=["t", "x", "Kalman"])
@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("step(cos(2*pi*(t-1)/8) - cos(2*pi*w/8))", 2),
        ("exp(-(sin(pi*(t-1)/8)*8/pi/w)^2)", ROOT_PI),
        ("step(w - abs(8/pi*atan(tan(pi*(t-1)/8))))", 2),
    ],
)
def test_a_dose_every_eight_hours(pulse, area, way):
    model = dosed(f"{pulse}/({area}*w)", {"a": 1, "k": 0.1} | fixed(w=0.005), **way)
    ages = T[:, None] - np.arange(1, 96, 8)
    fit = fit_model(model, {"t": T, "y": (2 * np.exp(-0.05 * ages) * (ages > 0)).sum(axis=1)})
    assert (fit.parameters["a"], fit.parameters["k"]) == approx((2, 0.05), rel=1e-4)


@settings(max_examples=4)
@given(st.floats(1e-5, 1e-2))
def test_a_threshold_that_is_passed_only_at_each_peak(margin):
    model = Model(
        time="t",
        parameters={"a": 1},
        states={"x": "v", "v": {"rate": "-x", "initial": 1}, "n": f"a*step(x - {1 - margin})"},
        outputs={"n": {"noise": 1e-5}},
    )
    cycles = np.arange(4)
    fit = fit_model(model, {"t": 2 * np.pi * cycles, "n": 3 * cycles * 2 * np.arccos(1 - margin)})
    assert fit.parameters["a"] == approx(3, rel=2e-3)


def test_the_final_check_finds_what_the_search_could_not(monkeypatch):
    monkeypatch.setattr(Equations, "in_time", [])
    model = dosed(f"exp(-((t-42.1)/0.02)^2)/({ROOT_PI}*0.02)", {"a": 1, "k": 0.05})
    fit = fit_model(model, {"t": T, "y": 2 * (T > 42.1) * np.exp(-0.02 * (T - 42.1))})
    assert fit.parameters == approx({"a": 2, "k": 0.02}, rel=1e-4)


def test_a_solution_that_no_solver_can_pin_down_is_named():
    rates = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}
    lorenz = Model(
        time="t",
        parameters={"b": 1},
        states={name: {"rate": rate, "initial": 1} for name, rate in rates.items()},
        outputs={"m": {"value": "x + b", "noise": 1}},
    )
    fit = fit_model(lorenz, {"t": [0, 42, 44], "m": [2, 0, 0]}, starts=1)
    assert any("A finer solution" in line for line in fit.warnings)


def test_dry_friction_sticks_and_slips():
    """A block is pushed for 2 s, slides to rest, and is then pushed too weakly to move."""
    t = np.arange(0, 8, 0.25)
    push, mass, friction = np.where(t < 2, 3.0, np.where(t < 6.5, 0, 0.9)), 2, 1
    sliding = (t - 2).clip(0, 4)
    x = (3 - friction) / mass * (t.clip(0, 2) ** 2 / 2 + 2 * sliding) - sliding**2 / 4
    block = Model(
        time="t",
        inputs={"u": {}},
        parameters={"M": {"start": 1, "min": 0}, "F": {"start": 0.5, "min": 0}},
        states={"x": "v", "v": "(u - F*sign(v))/M"},
        outputs={"x": {"noise": 0.01}},
    )
    fit = fit_model(block, {"t": t, "u": push, "x": x})
    assert fit.parameters == approx({"M": mass, "F": friction}, rel=1e-5)
    stop = np.minimum(t - 2, 4).clip(0)
    by_friction = -(t.clip(0, 2) ** 2 / 2 + 2 * stop + stop**2 / 2) / mass
    J = np.column_stack([-x / mass, by_friction]) / 0.01
    assert fit.covariance == approx(np.linalg.inv(J.T @ J), rel=1e-3)


def test_a_long_record_in_which_a_block_stays_stuck():
    """LSODA now and then fails to notice that such a row is stiff."""
    t = np.arange(100) / 10
    push = np.where(t < 1, 2, np.where(t < 4, 0, 0.5 * np.sin(t) ** 3))
    block = Model(
        time="t",
        inputs={"u": {}},
        parameters={"F": {"start": 1, "fixed": True}},
        states={"x": "v", "v": "u - F*sign(v)"},
        outputs={"x": {"noise": 0.01}},
    )
    x = t.clip(0, 1) ** 2 / 2 + 0.5 - (2 - t.clip(1, 2)) ** 2 / 2
    assert fit_model(block, {"t": t, "u": push, "x": x}).residuals["x"] == approx(0, abs=1e-6)

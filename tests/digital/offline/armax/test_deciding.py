"""The fit that is told nothing, on the records of a laboratory."""

import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import dlsim, lfilter

from digital import ArmaxFit, ArmaxModel, DataError, fit_armax

LAB = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "lab_records.py"))
STEP = 1.0 * (np.arange(300) >= 20)
BINARY = np.repeat(np.random.default_rng(0).choice([-1.0, 1.0], 50), 10)


def through(u, denominator, dead_time=3, noise=0.02, seed=0):
    clean = lfilter(*LAB["sampled"]([2], denominator, dead_time), u)
    return clean + noise * np.random.default_rng([1, seed + 1]).standard_normal(len(u))


def agrees(fit, gain, lags, dead_time):
    found, errors = fit.dynamics, fit.dynamics.std_errors
    values = [found.gain["u"], *found.time_constants, found.dead_time["u"]]
    sizes = np.array([errors["gain"]["u"], *errors["time_constants"], errors["dead_time"]["u"]])
    assert (abs(np.subtract(values, [gain, *lags, dead_time])) < 4 * sizes).all()
    assert sizes[0] < 0.03 * abs(gain) and not fit.warnings


@pytest.mark.slow
def test_records_drawn_at_random():
    """tests/benchmarks/lab_records.py does the same with hundreds of each kind."""
    outcomes = [
        LAB["judge"](kind, seed)[1:] for kind in LAB["KINDS"][:6] for seed in range(500, 504)
    ]
    assert np.mean([right or told for _, right, told in outcomes]) >= 0.95
    assert np.mean([bool(fit.warnings) for fit, _, _ in outcomes]) <= 0.1


@pytest.mark.parametrize("u", [STEP, np.sign(np.arange(300.0))], ids=["later", "in the second row"])
def test_a_step_test_from_an_operating_point(u):
    outputs = (55 + 10 * through(u, [400, 50, 1], noise=0.005, seed=seed) for seed in range(3))
    fits = [fit_armax(40 + 10 * u, y, period=0.5) for y in outputs]
    for fit in fits:
        agrees(fit, 2, [20, 5], 1.5)
    fit, _, *_ = (each for each in fits if each.options["noise"] == "output-error")
    assert fit.options["initial"] == "first"
    assert fit.model.c == fit.model.a and fit.rest == pytest.approx((55, 40), abs=0.05)
    assert fit.simulate(40 + 10 * u) == pytest.approx(fit.simulate())


def test_a_trend_is_estimated_and_validated_anew():
    y, ramp = through(BINARY, [10, 1]), np.arange(500.0)
    fit = fit_armax(BINARY, y + 0.004 * ramp, period=2)
    agrees(fit, 2, [20], 6)
    assert abs(fit.trend[0] - 0.002) < 4 * fit.trend[1] < 1e-4 and "trend" in str(fit)
    score = fit.validate(BINARY, y + 7 - 0.01 * ramp)
    assert (score.prediction_rms, score.simulation_rms) == pytest.approx((0.02, 0.02), rel=0.15)


def test_an_integrator_whose_input_is_not_balanced_at_zero():
    fit = fit_armax(BINARY + 5, through(BINARY, [10, 1, 0], 0.5), period=0.1)
    agrees(fit, 20, [1], 0.05)
    assert fit.dynamics.integrator and fit.continuous().denominator[-1] == 0
    assert -fit.model.level / sum(fit.model.b[0]) == pytest.approx(5, abs=0.01)


def test_a_long_delay_in_a_record_cut_from_the_middle():
    u = np.repeat(np.random.default_rng(2).choice([-1.0, 1.0], 300), 3)
    fit = fit_armax(u[300:], through(u, [5, 1], 130)[300:])
    agrees(fit, 2, [5], 130)
    assert fit.predict() + fit.residuals == pytest.approx(fit.score.y)


def test_runs_have_their_own_levels_and_starts():
    parts = [BINARY[first : first + 100] for first in range(0, 400, 100)]
    y = np.concatenate([through(u, [20, 1], 0, seed=k) + k for k, u in enumerate(parts)])
    fit = fit_armax(np.concatenate(parts), y, runs=[0, 100, 200, 300])
    agrees(fit, 2, [20], 0)
    assert fit.runs == (0, 100, 200, 300) and fit.noise_std == pytest.approx(0.02, rel=0.2)


def test_a_wandering_level_with_gaps_is_kept_out_of_the_plant(tmp_path):
    rng = np.random.default_rng(3)
    y = through(BINARY, [8, 1]) + 0.02 * rng.standard_normal(500).cumsum()
    y[rng.random(500) < 0.05] = np.nan
    fit = fit_armax(BINARY, y, max_order=2)
    agrees(fit, 2, [8], 3)
    assert fit.options["noise"] == "box-jenkins"
    assert sum(fit.model.b[0]) / (1 + sum(fit.model.a)) == pytest.approx(fit.dynamics.gain["u"])
    fit.save(tmp_path / "fit.json")
    loaded = ArmaxFit.load(tmp_path / "fit.json")
    assert (loaded.dynamics, loaded.continuous()) == (fit.dynamics, fit.continuous())
    assert repr(loaded) == repr(fit) and loaded.signals == fit.signals


def test_a_coarse_sensor_and_an_outlier_make_no_poles():
    agreed = fit_armax(STEP, (40 * through(STEP, [20, 1], noise=0.003)).round() / 40)
    assert agreed.dynamics.time_constants == pytest.approx([20], rel=0.02) and not agreed.warnings
    y = through(STEP, [20, 1]) + 2 * (np.arange(300) == 200)
    fit = fit_armax(STEP, y)
    assert fit.dynamics.gain["u"] == pytest.approx(2, rel=0.03) and "row 201" in fit.warnings[0]


def test_a_step_that_is_cut_short_says_so():
    fit = fit_armax(STEP, through(STEP, [3000, 1]), integrator=False)
    assert any("ends long before the output settles" in line for line in fit.warnings)


def closed(dither):
    """The plant 0.2/(z - 0.9) under PI control."""
    e, r = 0.1 * np.random.default_rng(4).standard_normal((2, 600))
    loop = np.convolve([1, -0.9], [1, -1]) + np.array([0, 0.36, -0.3])
    y = lfilter([1, -1], loop, e) + lfilter([0, 0.2, -0.2], loop, dither * r)
    return dither * r - lfilter([1.8, -1.5], [1, -1], y), y


def test_a_closed_loop_gives_the_plant_and_not_the_controller():
    fit = fit_armax(*closed(2))
    assert fit.feedback and fit.model.delay == (1,) and "loop is closed" in str(fit)
    for name, value in (("a1", -0.9), ("b1", 0.2)):
        assert abs(fit.estimates[name] - value) < 3 * fit.std_errors[name]
    assert "controller's inverse" in " ".join(fit_armax(*closed(2), order=1, delay=0).warnings)


def test_a_loop_without_a_test_signal_gives_no_gain():
    fit = fit_armax(*closed(0))
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["gain"] == {"u": None}
    assert any("cannot separate the plant from the controller" in line for line in fit.warnings)


def test_feed_through_in_open_loop_is_found():
    u, e = np.random.default_rng(5).standard_normal((2, 500))
    u = lfilter([1], [1, -0.8], u)
    fit = fit_armax(u, lfilter([0.5, -0.1], [1, -0.8], u) + 0.1 * e)
    assert fit.model.delay == (0,) and not fit.feedback and not fit.warnings


def test_a_time_series_with_a_trend():
    y = lfilter([1], [1, -0.5], np.random.default_rng(0).standard_normal(400))
    fit = fit_armax(None, y + 0.02 * np.arange(400))
    assert abs(fit.trend[0] - 0.02) < 3 * fit.trend[1] and fit.to_dict()["gain"] == {}


@pytest.mark.parametrize(
    ("u", "y"),
    [
        (STEP, through(STEP, [800, 90, 1], noise=0.005)),
        (BINARY, through(BINARY, [10, 1]) + 0.01 * np.arange(500)),
        (BINARY, through(BINARY, [5, 1], 70)),
    ],
    ids=["step", "drift", "long delay"],
)
def test_with_an_order_the_advice_leads_to_the_plant(u, y):
    (advice,) = (line for line in fit_armax(u, y, order=2).warnings if "calls for" in line)
    words = re.findall(r"--(\w+)(?: ([^-]\S*))?", advice)
    options = {name: int(word) if word.isdigit() else word or True for name, word in words}
    fit = fit_armax(u, y, **options)
    assert fit.dynamics.gain["u"] == pytest.approx(2, rel=0.02) and not fit.warnings


def test_what_is_told_is_kept():
    y = through(BINARY, [10, 1]) + 0.004 * np.arange(500)
    told = {"level": "mean", "initial": "estimate", "noise": "output-error"}
    fit = fit_armax(BINARY, y, trend=False, delay=2, max_order=1, **told)
    assert fit.options == told and fit.trend is None and fit.model.delay == (2,)
    assert "no effect" in fit_armax(BINARY, y, order=1, max_order=6).warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": "pink"}, "noise must be one of"),
        ({"trend": "yes"}, "True, False or None"),
        ({"runs": [0, 298]}, "has 2 row"),
        ({"runs": [0, 200, 100]}, "in order"),
        ({"initial": "first", "level": "mean"}, "leave out level"),
        ({"trend": True, "method": "matrix-gain"}, "leave out method"),
        ({"na": 1, "nc": 1, "noise": "output-error"}, "leave out nc"),
        ({"order": 0, "integrator": True}, "1 or more"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(DataError, match=message):
        fit_armax(STEP, through(STEP, [20, 1]), **options)


def test_scipy_is_not_let_drop_a_small_coefficient():
    model = ArmaxModel([-0.5], [2e-15, 1e-15])
    with pytest.raises(DataError, match=r"state_space\(\).to_scipy"):
        model.to_scipy()
    response = dlsim(model.state_space().to_scipy(), np.c_[np.ones(4), np.zeros(4)])[1][:, 0]
    assert response * 1e15 == pytest.approx([0, 2, 4, 5])


def test_a_plant_that_is_not_linear_is_named():
    u, speed = np.repeat(np.random.default_rng(0).uniform(-1, 3, 40), 15), np.zeros(600)
    for t in range(1, 600):
        v = speed[t - 1]
        speed[t] = v + 0.1 * (4 * u[t - 1] - 0.5 * v - 0.2 * v * abs(v))
    fit = fit_armax(u, speed + 0.03 * np.random.default_rng(1).standard_normal(600))
    assert any(line.startswith("The plant is not linear") for line in fit.warnings)

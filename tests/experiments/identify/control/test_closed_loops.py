import math

import numpy as np
import pytest
from scipy import signal

from experiments.identify.control.pid import Gains, Pid
from experiments.identify.experiment import Identify
from experiments.identify.response import Drive
from experiments.identify.shipped import ModelText
from hybrid import SettingError


def plant(parameters, states, output="x", delay=0):
    lines = ["format = 1", 'time = "t"', "[inputs]", f'u = {{ column = "u", delay = {delay} }}']
    lines += ["[parameters]", *(f"{name} = {value}" for name, value in parameters.items())]
    lines += ["[states]"]
    lines += [f'{x} = {{ rate = "{rate}", initial = {at} }}' for x, (rate, at) in states.items()]
    text = "\n".join([*lines, "[outputs]", f'y = {{ value = "{output}" }}'])
    return ModelText("plant.toml", text)


def unstable(a=1, b=2, **more):
    return plant({"a": a, "b": b}, {"x": ("a*x + b*u", 0)}, **more)


UNSTABLE = unstable()
POSITION = plant({"K": 25, "T": 0.08}, {"x": ("w", 0), "w": ("(K*u - w)/T", 0)})
MAGNET = plant({"k": 1e-3, "g": 9.81}, {"x": ("v", 0.009), "v": ("g - k*u^2/x^2", 0)})


def setup_of(source, **settings):
    return (
        Identify(plant=source, controller="pid", method="recursive-ml", **settings)._fitted[1].setup
    )


@pytest.mark.slow
def test_intervals_cover_the_truth_of_an_unstable_plant():
    experiment, scores = Identify(plant=UNSTABLE, controller="pid", samples=1500), []
    for seed in range(6):
        result = experiment.run(seed)
        assert result.warnings == []
        assert result.estimates == pytest.approx({"a": 1, "b": 2}, rel=0.015)
        scores += [
            (x - result.truth[k]) / result.std_errors[k] for k, x in result.estimates.items()
        ]
    assert np.mean(np.abs(scores) < 1.96) > 0.8
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.5
    control, estimate = result.trace.tasks["control"], result.trace.tasks["estimate"]
    assert control.priority > estimate.priority
    assert control.worst_latency < 1e-3 < estimate.worst_response


@pytest.mark.parametrize(
    ("source", "method"), [(POSITION, "kiefer-wolfowitz"), (MAGNET, "extended-kalman")]
)
def test_other_methods_find_an_integrator_and_a_magnet(source, method):
    result = Identify(plant=source, controller="pid", method=method, samples=1800).run()
    assert result.estimates == pytest.approx(result.truth, rel=0.015)
    assert result.response_error < 0.01
    assert result.warnings == []


def test_the_self_tuner_reaches_the_law_of_least_variance():
    result = Identify(
        plant="regulator",
        controller="self-tuning",
        amplitude=0,
        method="least-squares",
        samples=2500,
    ).run()
    # The law's standard deviation is 1/(3 √samples) = 0.007.
    assert result.to_dict()["controller"]["law"] == pytest.approx({"y": -0.2}, abs=0.025)
    u, y = (result.samples[name][1000:] for name in "uy")
    assert u @ y / (y @ y) == pytest.approx(-0.2, abs=0.03)
    assert y.var() == pytest.approx(1, abs=0.12)  # it would be 2.9 in open loop
    [warning] = result.warnings
    assert "poorly excited" in warning


def test_a_slow_estimator_loses_no_sample():
    settings = {"plant": UNSTABLE, "controller": "pid", "method": "recursive-ml", "samples": 1000}
    result = Identify(**settings, hardware="ideal", flop_time=1e-3, time_scale=1.05).run()
    assert result.samples["samples waiting"].max() > 10
    assert result.samples["t"] == pytest.approx(0.1 * np.arange(1000))
    assert result.trace.missed_deadlines == 0
    assert result.truth["a1"] == pytest.approx(-math.exp(0.1))
    assert result.estimates["a1"] == pytest.approx(-math.exp(0.1), abs=0.001)
    # C mirrors the unstable pole, and one coefficient of a C has the variance (1 − c²)/N.
    assert result.cramer_rao["c1"] == pytest.approx(math.sqrt(-math.expm1(-0.2) / 1000), rel=0.15)
    assert result.warnings == []


@pytest.mark.parametrize(
    "settings",
    [
        {"plant": POSITION, "controller": "pid", "method": "least-squares", "samples": 600},
        {"plant": "regulator", "controller": "self-tuning", "amplitude": 3, "samples": 1500},
    ],
)
def test_a_method_that_feedback_biases_is_named(settings):
    result = Identify(**settings).run()
    assert any("Feedback biases" in each and "recursive-ml" in each for each in result.warnings)
    assert result.response_error > 0.03


def test_the_gains_follow_the_units():
    usual = setup_of(UNSTABLE).loop
    scaled = setup_of(unstable(a=1e3, b=-2e-4)).loop  # time × 1e-3, and u × −1e7
    assert scaled.period == pytest.approx(usual.period / 1e3)
    assert scaled.gains[:2] == pytest.approx(np.multiply(usual.gains[:2], [-1e7, -1e10]), rel=0.02)


def test_the_digital_loop_agrees_with_scipy():
    setup = setup_of(unstable(delay=0.2), kp=1, ki=0.2, kd=0.1, period=0.1)
    loop, h, lag = setup.loop, 0.1, setup.loop.gains.lag
    drive = Drive(h, {"u": np.ones(80)}, {"u": 0.0})
    found = loop.solve(setup.true_model, setup.plant.values, drive, loop.pid()).outputs[:, 0, 0]
    z = np.polynomial.Polynomial([0, 1])
    top, bottom = 2 * math.expm1(h), (z - math.exp(h)) * z**2
    smoothing = (lag + h) * z - lag
    of_error = ((z - 1) + 0.2 * h) * smoothing
    closed = bottom * (z - 1) * smoothing + top * (of_error + 0.1 * (z - 1) ** 2)
    _, (y,) = signal.dstep(((top * of_error).coef[::-1], closed.coef[::-1], h), n=80)
    assert found == pytest.approx(y[:, 0], abs=1e-9)


def test_the_integral_does_not_wind_up():
    pid = Pid(Gains(1, 1, 0, 0.1), 1, 0, 0, limits=(-1, 1))
    assert [pid.step(5, 0) for _ in range(50)] == [1] * 50
    assert pid.step(0, 0) == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"plant": unstable(delay=2.5)}, "no PID from y to u .* dead time of 2.5"),
        ({"kp": 0.1}, "with kp=0.1 the loop is unstable.* stable with kp="),
        ({"period": 3}, "with period=3 the loop is unstable.* stable with period=0.1"),
        ({"plant": unstable(output="x + u")}, "u reaches y directly"),
        ({"controller": "self-tuning"}, "would diverge.*method=extended-kalman"),
        ({"controller": "none"}, "controller=pid"),
        ({"controller": "none", "kp": 1}, "kp belongs to a controller"),
        ({"controlled": "z"}, "controlled: .*'z'"),
        ({"read_delay": 0.01}, "read_delay must be 0"),
        ({"guess": -1}, "at the guess the PID cannot hold"),
        ({"method": "kiefer-wolfowitz", "time_shared": True}, "Leave time_shared out"),
    ],
)
def test_a_loop_that_cannot_work_is_refused(settings, message):
    with pytest.raises(SettingError, match=message):
        Identify(**{"plant": UNSTABLE, "controller": "pid", **settings})

"""No doubtful answer is silent, and the truth may move."""

import math

import numpy as np
import pytest

from experiments.identify.experiment import Identify

SHORT = {"samples": 1000, "hardware": "ideal"}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"samples": 50}, "have not converged"),
        ({"input_signal": "step"}, "poorly excited"),
        ({"amplitude": 0.01}, "poorly excited"),
        ({"noise_std": 1}, "too little effect beside the noise"),
        ({"change": "k"}, "Set forgetting="),
        ({"hardware": "eai690", "time_scale": 0.1, "samples": 200}, "Raise time_scale to"),
    ],
)
def test_a_warning_names_the_cause(settings, words):
    assert words in " ".join(Identify(**(SHORT | settings)).run().warnings)


def test_a_ridge_is_named_and_fixing_one_parameter_cures_it(plant):
    rates = {"x": "a*b*u - c*x"}
    result = Identify(plant=plant(rates, a=2, b=3, c=1), **SHORT).run()
    [warning] = result.warnings
    assert "ridge: a, b trade" in warning
    assert [math.isinf(result.std_errors[name]) for name in "abc"] == [True, True, False]
    fixed = plant(rates, a="{ start = 2, fixed = true }", b=3, c=1)
    assert Identify(plant=fixed, **SHORT).run().warnings == []


def test_an_estimate_at_a_bound_is_named(plant):
    lag = plant({"x": "u - a*x"}, a="{ start = 1, max = 1.1 }")
    result = Identify(plant=lag, change="a", change_at=0, change_to=1.5, **SHORT).run()
    assert any("a sits at its upper bound of 1.1" in line for line in result.warnings)


@pytest.mark.parametrize("method", ["sensitivity", "extended-kalman"])
@pytest.mark.parametrize("over", [0, 40])
def test_forgetting_follows_a_jump_or_a_drift(plant, method, over):
    lag = plant({"x": "(u - x)/T"}, T=1)
    change = {"change": "T", "change_to": 2, "change_at": 60, "change_over": over}
    result = Identify(plant=lag, method=method, forgetting=0.98, **change, **SHORT).run()
    t = result.samples["t"]
    assert result.samples["true T"] == pytest.approx(np.interp(t, [60 - 1e-6, 60 + over], [1, 2]))
    assert result.samples["T"][t < 60][-1] == pytest.approx(1, rel=0.02)
    assert result.truth == {"T": 2}
    assert result.estimates["T"] == pytest.approx(2, rel=0.02)
    assert result.warnings == []


def test_the_truth_follows_a_pot_that_is_turned_by_hand():
    experiment = Identify(forgetting=0.99, samples=1500, hardware="ideal")
    session = experiment.start()
    session.advance(0.4 * 1500 * experiment.period * experiment.time_scale)
    session.set_pot("c", 1.25 * session.pots["c"])
    assert experiment.truth_at(session) == pytest.approx({"k": 1, "c": 0.5, "g": 2, "b": 1})
    session.finish()
    result = experiment.result(session)
    assert result.samples["true c"][[0, -1]] == pytest.approx([0.4, 0.5])
    assert result.estimates == pytest.approx(result.truth, rel=0.03)


def test_a_pot_that_no_parameter_explains_leaves_no_truth():
    experiment = Identify(plant="tanks", samples=100, hardware="ideal")
    session = experiment.start()
    session.set_pot("a1", 0.5 * session.pots["a1"])  # a1 is on a second pot too
    session.finish()
    assert math.isnan(experiment.truth_at(session)["a1"])
    assert any("'a1' has been turned" in line for line in experiment.result(session).warnings)

"""What a simulation refuses, what it warns of, and how it shows itself."""

import numpy as np
import pytest

from analog import PatchError
from digital import DataError, Model, ModelError
from hybrid import IDEAL, SettingError, simulate
from hybrid.compiler.segments import fit_segments


def one_state(rate, initial=1, **keys):
    return Model(states={"x": {"rate": rate, "initial": initial}}, **keys)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (one_state("atan2(x, t + 1)"), r"states.x.rate: .* cannot form atan2\(x, t \+ 1\)"),
        (one_state("-1", outputs={"y": "1/(x - 0.1234)"}), "outputs.y.value: .*divisor x - 0.1234"),
        (one_state("-1", outputs={"y": "2 + log(x)"}), r"form log\(x\): it is not a finite"),
        (one_state("-1", outputs={"y": "sqrt(x)"}), r"form sqrt\(x\): x is negative from t = 1.0"),
        (one_state("-1", outputs={"y": "x^0.3"}), "x is negative"),
        (one_state("500", outputs={"y": "sin(x)"}), r"form sin\(x\): x goes from 1 to 1001"),
        (one_state("x^2"), "cannot get past t = 0.99.* the states blow up"),
        (one_state("-1/x"), "past t = 0.5, because a rate grows without limit"),
        (one_state("sin(1e8*t) - x"), "swing too fast"),
        (one_state("-x", outputs={"y": "sin(1e6*t)"}), r"it has 3.18e\+05 cycles"),
        (one_state("0.5 - step(x)", 0.1), r"switches without end.* If step\(x\) in the rate"),
        (one_state("200*x"), "blows up: x passes"),
        (one_state("-sign(x)"), r"sign\(x\) in the rate of x .* smooth it"),
        (one_state("1/x", 0), "rate of x, 1/x, is not a finite number at the start"),
        (one_state("-x", "log(k)", parameters={"k": -1}), "states.x.initial"),
        (one_state("-1e13*x"), "too stiff"),
        (one_state("u - x", inputs={"u": {}}), "has the input u, so it needs a record"),
        (Model(states={"x": {"next": "x/2"}}), "states.x has next"),
    ],
)
def test_what_cannot_be_run_is_named(model, words):
    with pytest.raises(ModelError, match=words):
        simulate(model, until=2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"until": 0}, "after its start"),
        ({"until": np.nan}, "until"),
        ({"points": 1}, "points"),
        ({"points": 10**9}, "at most"),
        ({"hardware": "ideal"}, "hybrid.IDEAL"),
        ({"parameters": {"kk": 1}}, "Did you mean 'k'"),
        ({"data": {"other": [1, 2]}}, "none of its outputs"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises((SettingError, DataError), match=words):
        simulate(one_state("-k*x", parameters={"k": 1}), **{"until": 1, **arguments})


def test_a_model_too_large_for_the_690_runs_on_ideal_hardware():
    states = {f"x{n}": {"rate": f"-x{n}", "initial": 1} for n in range(31)}
    large = Model(states=states, outputs={"y": "x30"})
    with pytest.raises(PatchError, match="31 integrators"):
        simulate(large, until=1)
    result = simulate(large, until=1, hardware=IDEAL, points=2)
    assert result.outputs["y"] == pytest.approx([1, np.exp(-1)])


@pytest.mark.parametrize(
    ("model", "until", "words"),
    [
        (one_state("x"), 20, "lost in the console's errors"),
        (one_state("1000.01 - x", 1000), 5, "small part of its scale"),
        (Model(states={"x": {"rate": "-x", "initial": 1, "noise": 1}}), 1, "noise is left out"),
    ],
)
def test_a_doubtful_solution_says_why(model, until, words):
    assert words in " ".join(simulate(model, until=until, points=51).warnings)


def test_a_peak_between_the_readings_counts_in_an_outputs_range():
    model = Model(states={"x": {"rate": "-1e4*x", "initial": 1}, "y": {"rate": "1e4*(x - y)"}})
    assert simulate(model, until=1, points=11).warnings == []


def test_an_overload_is_dated_in_problem_time():
    result = simulate(one_state("x", start=100), until=120, points=51)
    name, seconds = result.trace.overloads[0]
    assert (
        f"{name} near t = {100 + (seconds - 0.001) / result.time_scale:.4g}" in result.warnings[0]
    )


def test_a_record_gives_its_first_experiment_and_its_measurements():
    driven = one_state("u - x", time="t", experiment="day", inputs={"u": {}})
    record = {"day": [1, 1, 2], "t": [5, 6, 0], "u": [1, 1, 9], "x": [1.1, np.nan, 3]}
    result = simulate(driven, record, until=9, hardware=IDEAL, points=5)
    assert result.time.tolist() == [5, 6, 7, 8, 9]
    assert result.outputs["x"] == pytest.approx(1)
    assert np.ravel(result.measured["x"]).tolist() == [5, 1.1]
    assert ["several experiments" in result.warnings[0], "ends at t = 6" in result.warnings[1]] == [
        True,
        True,
    ]


def test_the_users_names_do_not_clash_with_the_patchs():
    states = {name: {"rate": f"-k*{name}", "initial": 1} for name in ("run", "clock", "tick")}
    model = Model(states=states, parameters={"k": 0.5}, outputs={"k": "run + clock", "run": "tick"})
    result = simulate(model, until=2, hardware=IDEAL, points=2)
    assert [result.outputs[name][-1] for name in ("k", "run")] == pytest.approx(
        [2 / np.e, 1 / np.e]
    )


def test_the_result_prints_and_displays_itself():
    model = one_state("-k*x", 4, parameters={"k": 0.25}, title="<script>")
    result = simulate(model, until=8, hardware=IDEAL, points=9)
    assert str(result).splitlines()[3].split()[:3] == ["x", "0.54134", "0.54134"]
    assert result.scaled_equations == ["d[x / 5]/dτ = − 0.25 [x / 5]"]
    assert result.patch["k"].value == 0.25
    shown = result._repr_html_()
    assert "<svg" in shown and "&lt;script&gt;" in shown and "<script>" not in shown


def test_segments_keep_their_tolerance_and_leave_no_mean_error():
    x = np.linspace(0, 2, 2001)
    lines = fit_segments(x, x**2, 1e-3, 100)
    errors = np.interp(x, lines.x, lines.y) - x**2
    assert np.abs(errors).max() == pytest.approx(lines.error) and lines.error < 1e-3
    assert abs(errors.mean()) < lines.error / 20
    assert lines.y[0] == 0

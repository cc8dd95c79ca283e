"""The machine's solutions of models, against SciPy and closed forms."""

import dataclasses
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from digital import Model, load_model
from hybrid import EAI690, IDEAL, simulate


def example(name):
    return load_model(files("experiments") / "examples" / f"{name}.toml")


def model(outputs=None, parameters=None, **states):
    states = {name: {"rate": rate, "initial": x0} for name, (rate, x0) in states.items()}
    return Model(states=states, outputs=outputs, parameters=parameters)


def by_scipy(rates, initial, time):
    options = {"method": "LSODA", "rtol": 1e-12, "atol": 1e-14, "t_eval": time}
    return solve_ivp(lambda t, x: rates(t, *x), time[[0, -1]], initial, **options).y


def readings(result):
    return np.array(list(result.outputs.values()))


def kinds(result):
    return [component.kind for component in result.patch.components]


EXAMPLES = {
    "van-der-pol": (20, [2, 0], lambda t, x, v: [v, (1 - x * x) * v - x]),
    "barnes": (20, [1, 0.3], lambda t, x, y: [x - x * y, x * y - 1.3 * y]),
    "lorenz": (
        5,
        [1, 1, 1],
        lambda t, x, y, z: [10 * (y - x), x * (28 - z) - y, x * y - 8 * z / 3],
    ),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_match_solve_ivp_on_ideal_hardware(name):
    until, initial, rates = EXAMPLES[name]
    result = simulate(example(name), until=until, hardware=IDEAL, points=201)
    expected = by_scipy(rates, initial, result.time)
    assert np.abs(readings(result) - expected).max() < 1e-5
    assert np.abs(np.array(list(result.exact.values())) - expected).max() < 1e-6
    assert result.warnings == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_do_not_overload_the_690(name):
    for seed in range(2):
        result = simulate(example(name), until=20, seed=seed, points=101)
        assert (result.trace.overload_count, result.trace.missed_deadlines) == (0, 0)
        assert not any("again" in note for note in result.notes)
        for output in result.outputs if seed == 0 else ():
            _, values = result.trace.signal(output, stop=3 * result.time_scale, points=100)
            assert 0.5 < np.abs(values).max() < 1


TEXTBOOK = {
    "stiff enzyme": (
        30,
        {"s": ("-(1-c)*s + 0.8*c", 1), "c": ("1600*((1-c)*s - 2*c)", 0)},
        lambda t, s, c: [-(1 - c) * s + 0.8 * c, 1600 * ((1 - c) * s - 2 * c)],
    ),
    "epidemic": (
        160,
        {"S": ("-0.3*S*I/1000", 990), "I": ("0.3*S*I/1000 - 0.1*I", 10)},
        lambda t, S, i: [-3e-4 * S * i, 3e-4 * S * i - 0.1 * i],
    ),
    "Michaelis-Menten": (20, {"S": ("-S/(0.5 + S)", 10)}, lambda t, S: [-S / (0.5 + S)]),
    "Duffing": (
        6,
        {"x": ("v", 1), "v": ("-0.3*v + x - x^3 + 0.2*cos(1.2*t + 1)", 0)},
        lambda t, x, v: [v, -0.3 * v + x - x**3 + 0.2 * np.cos(1.2 * t + 1)],
    ),
    "servo with limits": (
        8,
        {"x": ("v", 0), "v": ("max(-1, min(1, 5*(step(t-1) - x) - 2*v)) - abs(v)*v", 0)},
        lambda t, x, v: [v, np.clip(5 * ((t >= 1) - x) - 2 * v, -1, 1) - abs(v) * v],
    ),
    "dry friction": (
        8,
        {"x": ("v", 1), "v": ("-x - 0.1*sign(v) + min(x, v)/10", 0)},
        lambda t, x, v: [v, -x - 0.1 * np.sign(v) + min(x, v) / 10],
    ),
    "powers and time": (
        3,
        {"x": ("t*exp(-t) - x^1.5 + 1/sqrt(4 - x) + sqrt(-y)", 1), "y": ("-y^-2 - y^5/50", -2)},
        lambda t, x, y: [
            t * np.exp(-t) - x**1.5 + (4 - x) ** -0.5 + (-y) ** 0.5,
            -(y**-2) - y**5 / 50,
        ],
    ),
}


@pytest.mark.parametrize(("hardware", "within"), [(IDEAL, 1e-6), (EAI690, 0.02)], ids=["", "690"])
@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_models(name, hardware, within):
    until, states, rates = TEXTBOOK[name]
    result = simulate(model(**states), until=until, hardware=hardware, points=51)
    expected = by_scipy(rates, [x0 for _, x0 in states.values()], result.time)
    errors = np.abs(readings(result) - expected).max(axis=1) / np.abs(expected).max(axis=1)
    assert errors.max() < within
    assert result.trace.overload_count == 0


def test_a_pendulum_takes_its_sine_from_a_function_generator():
    result = simulate(model(a=("w", 2.5), w=("-sin(a)", 0)), until=3, hardware=IDEAL, points=51)
    expected = by_scipy(lambda t, a, w: [w, -np.sin(a)], [2.5, 0], result.time)
    assert np.abs(readings(result) - expected).max() < 1e-5
    assert kinds(result).count("function generator") == 1
    assert "sin(a)" in result.notes[0]


def test_an_exponential_of_a_late_time_comes_from_an_integrator():
    late = Model(start=1900, states={"x": {"rate": "exp(1900 - t) - x"}})
    result = simulate(late, until=1905, hardware=IDEAL, points=6)
    assert result.outputs["x"] == pytest.approx(np.arange(6) * np.exp(-np.arange(6)), abs=1e-9)
    assert "function generator" not in kinds(result)


def test_a_term_that_occurs_twice_is_formed_once():
    twice = model(s=("-2*s/(3 + s) - (1 - c)*s", 1), c=("s/(3 + s) - 4*s*(c - 1) - c", 0))
    found = kinds(simulate(twice, until=1, points=2))
    assert [found.count(kind) for kind in ("divider", "multiplier", "summer")] == [1, 1, 2]


def test_a_long_formula_gets_a_short_name_that_is_explained():
    result = simulate(model(x=("-x*(1 + 0.125*x + 0.375*x^2 + x^3)", 1)), until=1, points=2)
    assert result.scaled_equations[-1] == "f1 = (x³ + 0.375·x² + 0.125·x + 1)"
    assert max(len(component.name) for component in result.patch.components) < 8


def test_a_signal_raised_to_a_signal():
    result = simulate(model({"p": "x^t"}, x=("1", 1)), until=1, points=21)
    assert result.outputs["p"] == pytest.approx((1 + result.time) ** result.time, abs=0.01)


def test_a_tank_runs_dry_and_stays_dry():
    result = simulate(model(h=("-sqrt(h)", 4)), until=6, hardware=IDEAL, points=61)
    assert result.outputs["h"] == pytest.approx(np.maximum(2 - result.time / 2, 0) ** 2, abs=1e-6)


@settings(max_examples=6)
@given(size=st.integers(-30, 30), pace=st.integers(-15, 15))
def test_the_units_do_not_matter(size, pace):
    K, r = 3 * 10.0**size, 7 * 10.0**pace
    logistic = model(None, {"K": K, "r": r}, N=("r*N*(1 - N/K)", "K/10"), gone=("r*N", 0))
    result = simulate(logistic, until=8 / r, points=21)
    growth = np.exp(r * result.time)
    assert result.outputs["N"] == pytest.approx(K * growth / (9 + growth), abs=0.01 * K)
    assert result.exact["gone"] == pytest.approx(K * np.log((9 + growth) / 10), abs=1e-7 * K)
    assert 5 <= result.trace.seconds <= 201


def test_a_state_that_stays_at_zero_is_scaled_by_what_it_would_do():
    healthy = model(S=("-3e8*S*I", 1e-9), I=("3e8*S*I - I", 0), idle=("0", 0))
    result = simulate(healthy, until=10, points=21)
    assert result.outputs["S"] == pytest.approx(1e-9, rel=0.005)
    assert np.abs(result.outputs["I"]).max() < 1e-12
    assert result.warnings == []


def test_a_peak_between_the_readings_sets_the_scale():
    spike = model(a=("-1e5*a", 1), b=("1e5*a - 2e5*b", 0))  # b peaks at 1/4, after 7 µs
    result = simulate(spike, until=1, points=11)
    assert 0.25 < result.patch["b"].scale <= 0.4
    assert result.trace.overload_count == 0


def test_the_run_starts_at_the_models_start_and_ends_at_until():
    dated = Model(start=1900, outputs={"age": "t - 1900", "square": "(t - 1900)^2", "three": "3"})
    result = simulate(dated, until=1900 + np.pi, hardware=IDEAL, points=8)
    assert (result.time[0], result.time[-1]) == (1900, 1900 + np.pi)
    age = result.time - 1900
    assert readings(result) == pytest.approx(np.array([age, age**2, 3 + 0 * age]), abs=1e-8)


def infusion(delay=0.0, **keys):
    return Model(
        time="t",
        inputs={"u": {"column": "rate", "delay": "lag"}},
        parameters={"k": 0.25, "lag": delay},
        states={"x": {"rate": "100*u - k*x"}},
        outputs={"x": "x", "u": "u", "area": {"value": "u", "integrating": True}},
        **keys,
    )


@pytest.mark.parametrize(("hardware", "within"), [(IDEAL, 1e-8), (EAI690, 5e-3)], ids=["", "690"])
@pytest.mark.parametrize("delay", [0.0, 0.7317])
def test_inputs_come_through_a_dac_after_their_delay(delay, hardware, within):
    record = {"t": [0, 1, 2.5, 20], "rate": [0, 2, 0, 0]}
    result = simulate(infusion(delay), record, until=20, hardware=hardware, points=41)
    on, off = (np.maximum(result.time - delay - edge, 0) for edge in (1, 2.5))
    expected = 800 * (np.exp(-off / 4) - np.exp(-on / 4))
    assert result.outputs["x"] == pytest.approx(expected, abs=250 * within)
    assert result.outputs["area"] == pytest.approx(2 * (on - off), abs=3 * within)
    assert len(result.trace.transfers) == 3


def test_a_reading_at_a_row_sees_that_rows_input():
    rate = np.random.default_rng(0).normal(size=31)
    record = {"t": np.arange(31) * 0.1, "rate": rate}
    result = simulate(infusion(), record, until=3, hardware=IDEAL, points=31)
    assert result.outputs["u"] == pytest.approx(rate)
    assert result.exact["u"] == pytest.approx(rate)


def test_a_dense_record_slows_the_run_until_the_program_keeps_up():
    record = {"t": np.arange(600.0), "rate": np.arange(600) % 2}
    slow = dataclasses.replace(EAI690, dac_time=0.05)
    result = simulate(infusion(), record, until=599, hardware=slow, points=11)
    assert result.trace.missed_deadlines == 0
    assert result.outputs["area"][-1] == pytest.approx(299, rel=0.03)


def test_the_outputs_are_what_the_adc_read():
    coarse = dataclasses.replace(IDEAL, adc_bits=4)
    result = simulate(model(x=("-x", 1)), until=5, hardware=coarse, points=51)
    steps = result.outputs["x"] / result.output_scales["x"] * 8
    assert steps == pytest.approx(np.round(steps))
    assert steps / 8 == pytest.approx(result.trace.readings("x")[1])
    assert 0.05 < result.errors["x"] <= 1.5 / 16


def test_a_run_that_overloads_is_made_again_with_larger_scales():
    sloppy = dataclasses.replace(EAI690, tolerance=0.3)
    results = [
        simulate(model(x=("x", 1)), until=1.2, hardware=sloppy, seed=seed, points=11)
        for seed in range(12)
    ]
    again = [result for result in results if any("again" in note for note in result.notes)]
    assert again
    assert all(result.trace.overload_count == 0 for result in again)
    assert all(result.patch["x"].scale > 9 for result in again)


_LEAVES = st.sampled_from(["x", "y", "t", "k", "2", "0.3", "sin(2*t)"])
_FORMS = ["({} + {})", "({} - {})", "({} * {})", "({} / (1 + {}^2))", "max({}, {})"]
_FORMS += ["min(-{}, {})", "(abs({}) * {}^3)", "sqrt({}^2 + {}^2 + 1)"]
_EXPRESSIONS = st.recursive(
    _LEAVES,
    lambda inner: st.builds(str.format, st.sampled_from(_FORMS), inner, inner),
    max_leaves=6,
)


@settings(max_examples=15)
@given(_EXPRESSIONS)
def test_any_expression_is_formed_as_written_and_within_range(text):
    circle = model({"out": text}, {"k": -1.5}, x=("y", 0), y=("-x", 3))
    result = simulate(circle, until=5, hardware=IDEAL, points=11)
    t = result.time
    names = {"x": 3 * np.sin(t), "y": 3 * np.cos(t), "t": t, "k": -1.5, "sin": np.sin}
    names |= {"max": np.maximum, "min": np.minimum, "sqrt": np.sqrt}
    expected = eval(text.replace("^", "**"), names) + 0 * t  # noqa: S307
    within = 1e-6 * abs(result.output_scales["out"]) + 1e-12
    assert result.outputs["out"] == pytest.approx(expected, abs=within)
    assert result.trace.overload_count == 0

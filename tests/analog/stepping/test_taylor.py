"""Taylor series and the hand-over to a stiff method, against closed forms and SciPy."""

import gc
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from analog import Patch, SimulationError
from analog.stepping import taylor
from analog.stepping.lsoda import Lsoda
from hybrid import EAI690, IDEAL, Machine


def fed(patch, target, *parts):
    target = patch.summer(target) if isinstance(target, str) else target
    for source, weight in parts:
        patch.feed(target, source, weight)
    return target


def random_plant(seed, lag=None):
    """Return a patch with each kind of term, its rates for a held u, and its first state."""
    rng, patch = np.random.default_rng(seed), Patch()
    start = rng.uniform(-0.4, 0.4, 3)
    x, u = [patch.integrator(f"x{k}", value) for k, value in enumerate(start)], patch.dac("u")
    a, b, c, d = rng.integers(3, size=4)
    level = fed(patch, "level", (patch.square("square", x[c]), 1), (patch.reference(), 0.2))
    product = patch.multiplier("product", x[a], x[b])
    if lag:
        lagged = patch.integrator("x3", speed=5000)
        product, start = fed(patch, lagged, (product, 1 / lag), (lagged, -1 / lag)), [*start, 0]
    terms = [product, patch.divider("ratio", x[d], level), patch.square_root("root", level)]
    terms += [patch.multiplier("ux", u, x[a]), u]
    weights = np.hstack([rng.normal(size=(3, 3)) - 2.5 * np.eye(3), rng.uniform(-0.3, 0.3, (3, 5))])
    for state, row in zip(x, weights, strict=True):
        fed(patch, state, *zip([*x, *terms], row, strict=True))
    patch.adc("y", x[0])

    def rates(_, x, u):
        level, product = x[c] ** 2 + 0.2, x[3] if lag else x[a] * x[b]
        slow = weights @ [*x[:3], product, x[d] / level, level**0.5, u * x[a], u]
        return [*slow, (x[a] * x[b] - x[3]) / lag] if lag else slow

    return patch, rates, start


def held(inputs, waits):
    """Return a program that holds each input for its time, and returns what it then reads."""

    def program(io):
        readings = []
        yield io.set_mode("OP")
        for u, wait in zip(inputs, waits, strict=True):
            yield io.write_dacs(u=u)
            yield io.delay(wait)
            readings.append((yield io.read_adc("y")))
        return readings

    return program


@pytest.fixture
def stiff_starts(monkeypatch):
    starts, start = [], Lsoda.start
    monkeypatch.setattr(Lsoda, "start", lambda *given: starts.append(1) or start(*given))
    return starts


@pytest.mark.parametrize("lag", [None, 2e-5], ids=["gentle", "stiff"])
def test_each_path_agrees_with_scipy_on_random_patches(lag, stiff_starts):
    inputs, waits = [0.5, -0.7, 0.1], [0.6, 0.003, 1.0]
    for seed in range(3 if lag else 10):
        (patch, rates, state), expected = random_plant(seed, lag), []
        options = {"method": "Radau" if lag else "DOP853", "rtol": 1e-10, "atol": 1e-12}
        for u, wait in zip(inputs, waits, strict=True):
            solution = solve_ivp(rates, (0, wait), state, args=(u,), dense_output=True, **options)
            state = solution.y[:, -1]
            expected.append(state[0])
        for solver in ("auto", "general"):
            stiff_starts.clear()
            trace = Machine(patch, IDEAL, solver=solver).run(held(inputs, waits))
            assert bool(stiff_starts) == (bool(lag) or solver == "general")
            assert trace.returned == pytest.approx(expected, abs=3e-8)
            within = np.linspace(0, 1, 7)
            assert trace.at("x1", 0.603 + within) == pytest.approx(
                solution.sol(within)[1], abs=3e-8
            )


def orbit():
    """A circle of radius ½ under inverse-square gravity: x = cos(t)/2."""
    patch = Patch()
    x, y = patch.integrator("x", 0.5), patch.integrator("y")
    squared = fed(patch, "r²", (patch.square("x²", x), 1), (patch.square("y²", y), 1))
    cubed = patch.multiplier("r³", squared, patch.square_root("r", squared))
    for place, start in ((x, 0), (y, 0.5)):
        pull = patch.divider(
            f"pull {place.name}", patch.pot(f"k {place.name}", 0.125, place), cubed
        )
        fed(patch, place, (fed(patch, patch.integrator(f"v{place.name}", start), (pull, -1)), 1))
    return patch


@pytest.mark.parametrize(("order", "step"), [(3, 0.002), (5, 0.08), (8, 0.25)])
def test_the_error_of_a_step_has_the_order_of_the_series(order, step, monkeypatch):
    monkeypatch.setattr(taylor, "order_for", lambda _: order)
    trace = Machine(orbit(), IDEAL, tolerance=1e-2).run(until=1)
    times = np.array([step, step / 2])  # within the first step
    errors = np.abs(trace.at("x", times) + 1j * trace.at("y", times) - np.exp(1j * times) / 2)
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order + 1, abs=0.05)


def test_the_error_falls_with_the_tolerance_and_stays_within_it():
    times, tolerances = np.linspace(0, 10, 51), [1e-3, 1e-6, 1e-9, 1e-12]
    traces = (Machine(orbit(), IDEAL, tolerance=each).run(until=10) for each in tolerances)
    errors = [np.abs(trace.at("x", times) - np.cos(times) / 2).max() for trace in traces]
    assert np.less(errors, tolerances).all()
    assert errors[0] > errors[1] > errors[2]


@pytest.mark.parametrize("squarings", [2, 3, 5])
def test_a_series_with_gaps_is_not_taken_for_a_polynomial(squarings):
    patch = Patch()
    power = x = patch.integrator("x")
    for number in range(squarings):
        power = patch.square(f"power {number}", power)
    fed(patch, x, (patch.reference(), 1), (power, -1))
    patch.adc("y", x)
    patch.dac("u")
    options = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-13}
    expected = solve_ivp(lambda _, x: 1 - x**2**squarings, (0, 1), [0], **options).y[0, -1]
    assert Machine(patch, IDEAL).run(held([0], [1])).returned == pytest.approx([expected], abs=1e-8)


def coefficient_plant():
    """x″ = −x − u·x′ + u, and ∫x²."""
    patch = Patch()
    x, v, u = patch.integrator("x", 0.3), patch.integrator("v"), patch.dac("u")
    fed(patch, x, (v, 1))
    fed(patch, v, (x, -1), (patch.multiplier("uv", u, v), -1), (u, 1))
    fed(patch, patch.integrator("J"), (patch.square("x²", x), 0.01))
    patch.adc("y", x)
    return patch


def restless(kind):
    """Return inputs and waits of which one or the other never repeats."""
    rng = np.random.default_rng(0)
    varied, steady = rng.uniform(0.1, 0.3, 200).round(9), np.full(200, 0.2)
    return (varied, steady) if kind == "coefficients" else (steady, varied)


@pytest.mark.parametrize("kind", ["coefficients", "steps"])
def test_a_linear_patch_stays_exact_when_it_turns_to_series(kind):
    state, expected = [0.3, 0, 1], []
    for u, wait in zip(*restless(kind), strict=True):
        state = expm(wait * np.array([[0, 1, 0], [-1, -u, u], [0, 0, 0]])) @ state
        expected.append(state[0])
    session = Machine(coefficient_plant(), IDEAL, tolerance=1e-3).start(held(*restless(kind)))
    assert session.finish().returned == pytest.approx(expected, abs=1e-14)
    assert session._console.circuit.motion.taylor


def tank(level=0.0):
    patch = Patch()
    h = patch.integrator("h", level)
    fed(patch, h, (patch.dac("u"), 1), (patch.square_root("out", h), -1))
    patch.adc("y", h)
    return patch


SLICED = {
    "nonlinear": (lambda: random_plant(1)[0], [0.5, -0.7, 0.1] * 3, [7, 0.003, 0.1] * 3),
    "stiff": (lambda: random_plant(1, 2e-5)[0], [0.5, -0.7, 0.2, 0.4], [5, 0.02, 0.3, 0.2]),
    "roots": (tank, [0.5, 0, 1e-5, 0.5], [1, 3, 2, 1]),
    "coefficients": (coefficient_plant, *restless("coefficients")),
    "steps": (coefficient_plant, *restless("steps")),
}


@pytest.mark.parametrize("case", SLICED)
@settings(max_examples=4)
@given(seed=st.integers(0, 10_000))
def test_pauses_and_looks_change_no_bit(case, seed):
    (build, inputs, waits), rng = SLICED[case], np.random.default_rng(seed)
    patch = build()
    if seed % 2:
        patch.comparator("high", patch.adcs[0].source, threshold=0.1)
    machine = Machine(patch, IDEAL)
    whole, session = machine.run(held(inputs, waits)), machine.start(held(inputs, waits))
    for pause in np.sort(rng.uniform(0, sum(waits), 15)):
        session.advance(pause)
        session.voltmeter(patch.adcs[0].source.name)
    sliced = session.finish()
    assert (sliced.returned, sliced.overloads) == (whole.returned, whole.overloads)
    if seed % 2:
        np.testing.assert_equal(sliced.edges("high"), whole.edges("high"))


@given(st.floats(3, 8))
def test_a_narrow_pulse_of_a_nonlinear_patch_trips_its_comparator(decades):
    depth, patch = 10.0**-decades, orbit()
    patch.comparator("peak", patch["y"], threshold=0.5 * (1 - depth))
    edges, _ = Machine(patch, IDEAL, tolerance=1e-12).run(until=3).edges("peak")
    assert edges[1:] == pytest.approx(
        np.pi / 2 + np.arccos(1 - depth) * np.array([-1, 1]), abs=1e-7
    )


def test_an_overload_between_the_samples_of_a_nonlinear_loop_is_timed():
    patch = orbit()
    patch.adc("y", fed(patch, "loud", (patch["y"], 2.001)))
    patch.dac("u")
    trace = Machine(patch, IDEAL).run(held([0, 0], [1, 1]))
    assert max(trace.returned) < 0.92
    assert trace.overloads == [("loud", pytest.approx(np.arcsin(1.000001 / 1.0005), abs=1e-7))]


def test_a_tank_empties_stays_empty_and_fills_again(stiff_starts):
    filled = 0.3  # the root of the level, which is reached at the time below
    time = -2 * filled - np.log(1 - filled / 0.5)
    trace = Machine(tank(0.25), IDEAL).run(held([0, 0, 0.5], [0.6, 5, time]))
    assert trace.returned == pytest.approx([0.04, 0, filled**2], abs=1e-9)
    assert trace.at("out", [0.999, 1.001]) == pytest.approx([0.0005, 0], abs=1e-9)
    assert not stiff_starts


@pytest.mark.parametrize("solver", ["auto", "general"])
@pytest.mark.parametrize("trickle", [1e-4, 1e-6, 1e-9, 1e-12])
def test_a_trickle_into_an_empty_tank_comes_out_again(trickle, solver):
    trace = Machine(tank(0.1), IDEAL, solver=solver).run(held([trickle], [20]))
    assert trace.at("out", 20) == pytest.approx(trickle, rel=1e-3, abs=1e-8)


@pytest.mark.parametrize("hardware", [IDEAL, EAI690])
def test_two_joined_tanks_level_out(hardware):
    patch = Patch()
    a, b = patch.integrator("a", 0.8), patch.integrator("b", 0.2)
    for name, high, low in (("ab", a, b), ("ba", b, a)):
        flow = patch.square_root(name, fed(patch, f"head {name}", (high, 1), (low, -1)))
        fed(patch, high, (flow, -0.5))
        fed(patch, low, (flow, 0.5))
    levels = Machine(patch, hardware).run(until=100).at("a", [1, 100])
    expected = [0.5 + (0.6**0.5 - 0.5) ** 2 / 2, 0.5]
    assert levels == pytest.approx(expected, abs=1e-9 if hardware is IDEAL else 0.003)


def test_the_root_of_a_square_turns_the_corner():
    patch = orbit()
    fed(patch, patch.integrator("J"), (patch.square_root("|x|", patch["x²"]), 0.1))
    trace = Machine(patch, IDEAL).run(until=3 * np.pi)
    assert trace.at("J", 3 * np.pi) == pytest.approx(0.3, abs=1e-8)


def test_the_ratio_of_two_dying_signals_stays_right():
    patch = Patch()
    a, b = patch.integrator("a", 0.3), patch.integrator("b", 0.9)
    ratio = patch.divider("ratio", fed(patch, a, (a, -1.01)), fed(patch, b, (b, -1)))
    fed(patch, patch.integrator("J"), (ratio, 0.01))
    trace = Machine(patch, IDEAL).run(until=40)  # the divisor ends at 4e-18
    assert trace.at("J", 40) == pytest.approx((1 - np.exp(-0.4)) / 3, abs=1e-8)


def test_a_divisor_that_passes_zero_on_ideal_hardware_is_named():
    patch = Patch()
    x = fed(patch, patch.integrator("x", -0.5), (patch.reference(), 0.7))
    fed(patch, patch.integrator("J"), (patch.divider("quotient", patch.reference(), x), 0.01))
    with pytest.raises(SimulationError, match="divider 'quotient' escapes"):
        Machine(patch, IDEAL).run(until=1)


@pytest.mark.parametrize(("lag", "solver"), [(None, "auto"), (None, "general"), (2e-5, "auto")])
def test_a_sample_leaves_nothing_behind(lag, solver):
    machine = Machine(random_plant(0, lag)[0], IDEAL, solver=solver, trace_length=10)
    program, kept = held([0.3, -0.3] * 3, [0.2] * 6), []
    machine.run(program)
    tracemalloc.start()
    try:
        for _ in range(2):
            machine.run(program)
            gc.collect()
            arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
            kept.append(len(tracemalloc.take_snapshot().filter_traces([arrays]).traces))
    finally:
        tracemalloc.stop()
    assert kept[1] <= kept[0]


SCRIPT = """
import sys
from analog import Patch
from hybrid import EAI690, IDEAL, Machine

patch = Patch()
x = patch.integrator("x", 0.5)
x.connect(patch.square("x²", x))
Machine(patch, EAI690).static_check()
linear = Patch()
linear.integrator("x").connect(linear.multiplying_dac("k", linear.reference()))
Machine(linear, EAI690).run(until=1).signal("x")
assert "numba" not in sys.modules
print(Machine(patch, IDEAL).run(until=2).at("x", 2))
"""


def test_numba_is_imported_only_for_series_and_can_be_switched_off():
    command = [sys.executable, "-X", "utf8", "-W", "error", "-c", SCRIPT]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    process = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert process.stderr == ""
    assert float(process.stdout) == pytest.approx(0.25, abs=1e-9)

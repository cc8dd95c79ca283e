"""Exact and general stepping against closed forms, SciPy and each other."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from analog import Patch, SimulationError
from hybrid import EAI690, IDEAL, Machine

SOLVERS = pytest.mark.parametrize("solver", ["auto", "general"])
SATURATING = dataclasses.replace(IDEAL, saturates=True, overload_level=1.0)


def linear(matrix, start):
    patch = Patch()
    states = [patch.integrator(f"x{k}", value) for k, value in enumerate(start)]
    for state, row in zip(states, matrix, strict=True):
        for source, weight in zip(states, row, strict=True):
            patch.feed(state, source, weight)
    return patch, states


def oscillator(amplitude, frequency=1.0):
    """x0 = amplitude · sin(frequency · t)."""
    return linear([[0, frequency], [-frequency, 0]], [0, amplitude])


@given(st.integers(0, 10_000), st.integers(1, 4))
def test_both_paths_give_the_matrix_exponential(seed, order):
    rng = np.random.default_rng(seed)
    matrix, start = rng.normal(size=(order, order)) - np.eye(order), rng.uniform(-0.5, 0.5, order)
    expected = (expm(2 * matrix) @ start)[0]
    for solver, error in (("auto", 1e-12), ("general", 1e-7)):
        trace = Machine(linear(matrix, start)[0], IDEAL, solver=solver).run(until=2)
        assert trace.at("x0", 2) == pytest.approx(expected, abs=error, rel=error)


def test_the_integral_of_a_square_is_exact():
    patch, (x, _) = oscillator(0.5, 3)
    patch.integrator("J").connect(patch.square("x²", x))
    patch.adc("J", patch["J"])

    def program(io):
        yield io.set_mode("OP")
        yield io.delay(5)
        return (yield io.read_adc("J"))

    expected = -0.25 * (2.5 - np.sin(30) / 12)
    assert Machine(patch, IDEAL).run(program).returned == pytest.approx(expected, abs=1e-14)


@SOLVERS
@given(st.floats(3, 8), st.floats(0.3, 9))
def test_a_narrow_pulse_trips_its_comparator(solver, decades, frequency):
    depth = 10.0 ** -min(decades, 6 if solver == "general" else 8)
    patch, (x, _) = oscillator(0.5, frequency)
    patch.comparator("peak", x, threshold=0.5 * (1 - depth))
    trace = Machine(patch, IDEAL, solver=solver, tolerance=1e-11).run(until=2 * np.pi / frequency)
    half = np.arccos(1 - depth)
    expected = np.array([np.pi / 2 - half, np.pi / 2 + half]) / frequency
    assert trace.edges("peak")[0][1:] == pytest.approx(expected, abs=2e-6)


@SOLVERS
def test_a_pulse_is_seen_on_a_parabola_where_steps_could_be_endless(solver):
    patch = Patch()
    v = patch.integrator("v", -0.5).connect(patch.pot("g", 0.01, patch.reference(-1)))
    x = patch.integrator("x").connect(patch.pot("k", 0.01, v))
    patch.comparator("peak", x, threshold=0.125 - 5e-7)
    edges, _ = Machine(patch, IDEAL, solver=solver).run(until=140).edges("peak")
    assert edges[1:] == pytest.approx([49.9, 50.1], abs=1e-4)


@SOLVERS
def test_an_overload_between_samples_is_named_and_timed(solver):
    patch, (x, _) = oscillator(0.1001, 2 * np.pi)
    patch.adc("loud", patch.summer("loud", x, gain=10))

    def program(io):
        yield io.set_mode("OP")
        yield io.delay(0.5)
        return (yield io.read_adc("loud"))

    trace = Machine(patch, IDEAL, solver=solver).run(program)
    assert trace.returned == pytest.approx(0, abs=1e-7)
    [(name, time)] = trace.overloads
    assert name == "loud"
    assert time == pytest.approx(np.arcsin(IDEAL.overload_level / 1.001) / (2 * np.pi), abs=1e-7)


@SOLVERS
def test_an_integrator_saturates_and_does_not_wind_up(solver):
    patch = Patch()
    patch.integrator("x").connect(patch.dac("u"))

    def program(io):
        yield io.set_mode("OP")
        for u in (-1, 1):
            yield io.write_dacs(u=u)
            yield io.delay(3 if u < 0 else 1)

    for recovery in (0, 0.25):
        hardware = dataclasses.replace(SATURATING, recovery_time=recovery)
        trace = Machine(patch, hardware, solver=solver).run(program)
        assert trace.at("x", [0.5, 2, 4]) == pytest.approx([0.5, 1, recovery], abs=1e-8)
        assert trace.overloads == [("x", pytest.approx(1))]


def test_a_saturated_summer_clips_and_only_the_cause_is_blamed():
    patch, (x, _) = oscillator(0.2)
    patch.inverter("after", patch.summer("loud", x, gain=10))
    trace = Machine(patch, SATURATING).run(until=6)
    times, values = trace.signal("after")
    assert values == pytest.approx((2 * np.sin(times)).clip(-1, 1), abs=1e-8)
    assert [name for name, _ in trace.overloads] == ["loud", "loud"]


def test_a_stiff_nonlinear_patch_matches_radau():
    patch = Patch()
    slow, fast = patch.integrator("slow", 0.9), patch.integrator("fast", speed=5000)
    patch.feed(fast, fast, -50_000)
    patch.feed(fast, patch.square("slow²", slow), 50_000)
    patch.feed(slow, fast, -0.1)

    def rates(_, x):
        return [-0.1 * x[1], 50_000 * (x[0] ** 2 - x[1])]

    expected = solve_ivp(rates, (0, 100), [0.9, 0], "Radau", rtol=1e-10, atol=1e-12).y[0, -1]
    assert Machine(patch, IDEAL).run(until=100).at("slow", 100) == pytest.approx(expected, abs=1e-7)


def test_a_stiff_linear_patch_runs_for_days():
    patch = Patch()
    slow, fast = patch.integrator("slow", 0.9), patch.integrator("fast", speed=5000)
    slow.connect(patch.pot("k", 1e-5, slow))
    fast.connect(slow, fast, gain=10)
    trace = Machine(patch, IDEAL).run(until=2e5)
    assert trace.at("fast", 2e5) == pytest.approx(-0.9 * np.exp(-2), rel=1e-5)


@SOLVERS
def test_a_comparator_that_undoes_its_cause_holds_its_input_at_the_threshold(solver):
    patch = Patch()
    x = patch.integrator("x", 0.5)
    x.connect(
        patch.switch("s", patch.comparator("relay", x), patch.reference(), patch.reference(-1))
    )
    trace = Machine(patch, IDEAL, solver=solver).run(until=1)
    assert trace.at("x", [0.25, 0.75, 1]) == pytest.approx([0.25, 0, 0], abs=1e-9)


def test_with_hysteresis_it_oscillates_instead():
    patch = Patch()
    x = patch.integrator("x")
    relay = patch.comparator("relay", x, hysteresis=0.1)
    x.connect(patch.switch("s", relay, patch.reference(), patch.reference(-1)))
    edges, _ = Machine(patch, IDEAL).run(until=1).edges("relay")
    assert edges[1:] == pytest.approx([0.1, 0.3, 0.5, 0.7, 0.9], abs=1e-7)


ESCAPES = {
    "exponential": lambda p, x: p.feed(x, x, 5),
    "in finite time": lambda p, x: p.feed(x, p.square("x²", x), 1),
    "by division": lambda p, x: p.feed(x, p.divider("x²", p.reference(), x), -1),
}


@pytest.mark.parametrize("wire", ESCAPES.values(), ids=ESCAPES)
def test_a_solution_that_escapes_is_named(wire):
    patch = Patch()
    wire(patch, patch.integrator("x", 0.5))
    with pytest.raises(SimulationError, match="'x²?' (escapes|chatters)"):
        Machine(patch, IDEAL).run(until=100)


@pytest.mark.parametrize("wire", list(ESCAPES.values())[:2])
def test_on_real_hardware_it_saturates_instead(wire):
    patch = Patch()
    wire(patch, patch.integrator("x", 0.5))
    trace = Machine(patch, EAI690).run(until=100)
    assert trace.at("x", 100) == EAI690.overload_level
    assert trace.overload_count


def test_component_errors_are_within_the_tolerance_and_come_from_the_seed():
    def errors(seed):
        patch = Patch()
        pots = [patch.pot(f"p{k}", 0.5, patch.reference()) for k in range(100)]
        trace = Machine(patch, EAI690, seed).run(until=1)
        return np.array([trace.at(pot.name, 1) for pot in pots]) / 0.5 - 1

    first = errors(0)
    assert 0.9e-3 < np.abs(first).max() <= 1e-3
    assert (first == errors(0)).all()
    assert (first != errors(1)).all()


def test_a_held_integrator_drifts_steadily():
    patch = Patch()
    patch.integrator("x").connect(patch.reference())

    def program(io):
        yield io.set_mode("HOLD")
        yield io.delay(2000)

    early, late = Machine(patch, EAI690).run(program).at("x", [1000.001, 2000.001])
    assert 0 < abs(early) <= 1000 * EAI690.drift
    assert late == pytest.approx(2 * early)


def test_a_static_check_finds_the_amplifier_that_overloads():
    patch = Patch()
    x = patch.integrator("x", 0.5)
    x.connect(patch.pot("k", 0.3, x), gain=10)
    patch.summer("loud", x, gain=10)
    points = {point.name: point for point in Machine(patch, EAI690).static_check()}
    assert points["d x/dt"].expected == pytest.approx(-1.5)
    assert [name for name, point in points.items() if not point.agrees] == ["loud"]


def ramp():
    """x = t/10 − 1, which the solver can cross in one step."""
    patch = Patch()
    x = patch.integrator("x", -1)
    patch.feed(x, patch.reference(), 0.1)
    return patch, x


@pytest.mark.parametrize("half_width", [0.03, 0.001])
def test_a_narrow_pulse_made_from_a_smooth_state_trips_its_comparator(half_width):
    patch, x = ramp()
    floor, divisor = patch.pot("floor", half_width**2, patch.reference()), patch.summer("sum")
    patch.feed(divisor, patch.square("x²", x), 1)
    patch.feed(divisor, floor, 1)
    patch.comparator("pulse", patch.divider("bell", floor, divisor), threshold=0.5)
    edges, _ = Machine(patch, IDEAL).run(until=19).edges("pulse")
    assert edges[1:] == pytest.approx([10 - 10 * half_width, 10 + 10 * half_width], abs=1e-7)


def test_a_divisor_that_passes_zero_overloads_however_small_the_dividend():
    patch, x = ramp()
    patch.divider("quotient", patch.pot("small", 1e-4, patch.reference()), x)
    assert Machine(patch, SATURATING).run(until=19).overloads[0] == (
        "quotient",
        pytest.approx(9.999, abs=1e-7),
    )


def test_past_a_singularity_there_is_no_value():
    patch = Patch()
    x = patch.integrator("x", 0.5)
    patch.feed(x, patch.square("x²", x), 1)
    session = Machine(patch, IDEAL).start()
    session.set_mode("OP")
    circuit = session._console.circuit
    values = circuit.history.values(circuit.layout.index[x], np.array([1, 3, 4]) * 10**9)
    assert values == pytest.approx([1, np.nan, np.nan], nan_ok=True)


def test_a_limiter_with_positive_feedback_is_a_schmitt_trigger():
    patch, (x, _) = oscillator(0.4)
    total = patch.summer("total")
    patch.feed(total, patch.limiter("out", -0.5, 0.5, total), 1.4)
    patch.feed(total, x, 1)
    # It snaps where x = ±0.2, which is at π/6 and 7π/6.
    times = np.pi / 6 * np.array([0.99, 1.01, 6.99, 7.01])
    assert Machine(patch, IDEAL).run(until=6).at("out", times).tolist() == [-0.5, 0.5, 0.5, -0.5]


def test_an_integrator_run_by_logic_ignores_hold_but_not_pot_set():
    patch = Patch()
    patch.integrator("x").connect(patch.reference(-1)).control(op=patch.control_line("on", True))

    def program(io):
        for mode in ("HOLD", "POTSET"):
            yield io.set_mode(mode)
            yield io.delay(0.25)

    assert Machine(patch, IDEAL).run(program).at("x", [0.25, 0.5]) == pytest.approx([0.25, 0.25])

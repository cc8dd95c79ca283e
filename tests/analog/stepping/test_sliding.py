"""Relays in sliding mode, against closed forms and a time-stepping method that needs no events."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from analog import Patch, SimulationError
from hybrid import EAI690, IDEAL, Machine

SOLVERS = pytest.mark.parametrize("solver", ["auto", "general"])


def sign(patch, name, *sources, **options):
    relay = patch.comparator(name, *sources, **options)
    return patch.switch(f"sign {name}", relay, patch.reference(), patch.reference(-1))


def mass(x0=0.0, v0=0.0, patch=None, suffix=""):
    patch = patch or Patch()
    x, v = patch.integrator(f"x{suffix}", x0), patch.integrator(f"v{suffix}", v0)
    patch.feed(x, v, 1)
    return patch, x, v


def total(patch, name, *parts):
    summer = patch.summer(name)
    for source, weight in parts:
        patch.feed(summer, source, weight)
    return summer


def pushed(**options):
    """A mass with a friction of 0.3, pushed by a force of t/10."""
    patch, _, v = mass()
    force = patch.integrator("force")
    patch.feed(force, patch.reference(), 0.1)
    patch.feed(v, force, 1)
    patch.feed(v, sign(patch, "moving", v, **options), -0.3)
    return patch


def doubts(machine, until):
    trace = machine.run(until=until)
    return trace, [warning for warning in trace.warnings if "slid" in warning]


@SOLVERS
@pytest.mark.parametrize(("hardware", "error"), [(IDEAL, 1e-7), (EAI690, 0.005)])
def test_dry_friction_stops_a_spring_and_holds_it(solver, hardware, error):
    patch, x, v = mass(0.9)
    patch.feed(v, x, -1)
    patch.feed(v, sign(patch, "forward", v), -0.12)
    trace, warnings = doubts(Machine(patch, hardware, solver=solver), 20)
    assert trace.at("x", [3 * np.pi, 13, 20]) == pytest.approx([-0.18, -0.06, -0.06], abs=error)
    assert trace.at("sign forward", 20) == pytest.approx(0.5, abs=10 * error)  # the holding force
    assert not warnings


@SOLVERS
def test_a_mass_sticks_until_the_force_passes_the_friction(solver):
    trace = Machine(pushed(), IDEAL, solver=solver).run(until=5)
    assert trace.at("v", [1, 2.999, 4, 5]) == pytest.approx([0, 0, 0.05, 0.2], abs=1e-8)


def test_stick_slip_on_a_belt_with_more_friction_at_rest():
    patch, x, v = mass(v0=0.1)
    slip = total(patch, "slip", (v, 1), (patch.reference(), -0.1))
    grip = patch.function_generator(
        "grip", [(-2e-7, 0.3), (-1e-7, 0.5), (1e-7, 0.5), (2e-7, 0.3)], slip
    )
    patch.feed(v, x, -1)
    patch.feed(v, patch.multiplier("friction", grip, sign(patch, "ahead", slip)), -1)
    trace = Machine(patch, IDEAL).run(until=30)
    # It is carried to 0.5, swings about 0.3, and is caught again at 0.1.
    period = 4 + np.pi + 2 * np.arctan(0.5)
    times = [4.9, 5 + period - 3.9, 4.9 + period, 4.9 + 2 * period]
    assert trace.at("x", times) == pytest.approx([0.49, 0.11, 0.49, 0.49], abs=2e-3)


def test_friction_built_from_two_comparators_slides_too():
    patch, x, v = mass(0.9)
    patch.feed(v, x, -1)
    for name, source, weight in (("on", v, -0.12), ("back", patch.inverter("minus v", v), 0.12)):
        patch.feed(
            v, patch.switch(f"F {name}", patch.comparator(name, source), patch.reference()), weight
        )
    assert Machine(patch, IDEAL).run(until=20).at("x", 20) == pytest.approx(-0.06, abs=1e-7)


@SOLVERS
def test_a_switching_line_leads_to_the_origin(solver):
    patch, x, v = mass(0.75)
    patch.feed(v, sign(patch, "above", x, v), -0.5)  # it reaches x + v = 0 at t = 1
    times = np.array([1, 2, 5, 12])
    trace = Machine(patch, IDEAL, solver=solver).run(until=12)
    assert trace.at("x", times) == pytest.approx(0.5 * np.exp(1 - times), abs=1e-7)


@pytest.mark.parametrize("braking", [0.5, 0.6, 0.3])
@pytest.mark.parametrize("absolute", ["switch", "root", "diodes"])
def test_bang_bang_control_arrives_and_stays(braking, absolute):
    patch, x, v = mass(0.49)
    if absolute == "switch":
        speed = patch.switch("|v|", patch.comparator("forward", v), v, patch.inverter("minus v", v))
    elif absolute == "root":
        speed = patch.square_root("|v|", patch.square("v²", v))
    else:
        speed = patch.function_generator("|v|", [(-1, 1), (0, 0), (1, 1)], v)
    curve = total(patch, "curve", (x, 1), (patch.multiplier("v|v|", v, speed), braking))
    patch.feed(v, sign(patch, "beyond", curve), -1)
    trace = Machine(patch, IDEAL).run(until=10)
    if braking == 0.5:  # the least time, which is 1.4
        assert trace.at("x", [0.7, 1.3]) == pytest.approx([0.245, 0.005], abs=1e-7)
    assert trace.at("x", [5, 10]) == pytest.approx([0, 0], abs=1e-8)
    assert trace.at("v", [5, 10]) == pytest.approx([0, 0], abs=1e-8)


def test_two_relays_twist_a_mass_into_the_origin():
    patch, x, v = mass(0.3)
    patch.feed(v, sign(patch, "right", x), -0.6)
    patch.feed(v, sign(patch, "forward", v), -0.3)
    trace = Machine(patch, IDEAL).run(until=20)
    assert [trace.at("x", 20), trace.at("v", 20)] == pytest.approx([0, 0], abs=1e-8)


@pytest.mark.parametrize("speed", [1, 5000])
def test_a_thermostat_on_two_lags_settles_and_tells_of_the_ripple(speed):
    patch = Patch(speed=speed)
    heater, room = patch.integrator("heater"), patch.integrator("room")
    on = patch.switch("on", patch.comparator("warm", room, threshold=0.4), None, patch.reference())
    patch.feed(heater, on, 1)
    patch.feed(heater, heater, -1)
    patch.feed(room, heater, 1)
    patch.feed(room, room, -1)
    trace, (warning,) = doubts(Machine(patch, IDEAL), 100 / speed)
    assert [trace.at(name, 100 / speed) for name in ("room", "on")] == pytest.approx([0.4, 0.4])
    assert "'warm' slid" in warning and "ripple" in warning


def time_stepped(stiffness, contacts, limits, x, until, step=4e-3):
    """Moreau's method: in each step, the friction forces that stop all the slip that they can."""
    v, forces = np.zeros(len(x)), np.zeros(len(limits))
    for _ in range(round(until / step)):
        x = x + step / 2 * v
        v = v - step * stiffness @ x + step * contacts.T @ forces
        for _ in range(3):
            for k, contact in enumerate(contacts):
                wanted = forces[k] - contact @ v / (step * contact @ contact)
                change = min(max(wanted, -limits[k]), limits[k]) - forces[k]
                v, forces[k] = v + step * change * contact, forces[k] + change
        x = x + step / 2 * v
    return x


@settings(max_examples=3)
@example(0, "stack")
@example(6, "both")
@example(10, "both")
@given(st.integers(0, 10_000), st.sampled_from(["ground", "stack", "both"]))
def test_several_masses_with_friction_move_as_by_time_stepping(seed, kind):
    rng, patch = np.random.default_rng(seed), Patch()
    start, mixing = rng.uniform(-0.4, 0.4, 3), rng.normal(size=(3, 3))
    stiffness = mixing @ mixing.T / 3 + np.eye(3)
    ground, stack = np.eye(3), np.eye(3) - np.eye(3, k=-1)
    contacts = {"ground": ground, "stack": stack, "both": np.vstack([ground, stack[1]])}[kind]
    limits = rng.uniform(0.03, 0.3, len(contacts))
    _, xs, vs = zip(*(mass(x0, 0, patch, k) for k, x0 in enumerate(start)), strict=True)
    for v, row in zip(vs, stiffness, strict=True):
        for x, weight in zip(xs, row, strict=True):
            patch.feed(v, x, -weight)
    for k, (contact, limit) in enumerate(zip(contacts, limits, strict=True)):
        parts = [(v, weight) for v, weight in zip(vs, contact, strict=True) if weight]
        friction = sign(patch, f"c{k}", total(patch, f"slip{k}", *parts))
        for v, weight in parts:
            patch.feed(v, friction, -limit * weight)
    trace = Machine(patch, IDEAL).run(until=6)
    expected = time_stepped(stiffness, contacts, limits, start, 6)
    assert [trace.at(x.name, 6) for x in xs] == pytest.approx(expected, abs=2e-3)


def servo():
    """x follows a DAC at a rate of at most 1 − x², while a control line lets it."""
    patch = Patch()
    x = patch.integrator("x")
    below = patch.comparator("below", total(patch, "error", (patch.dac("goal"), 1), (x, -1)))
    up = patch.gate("up", "and", below, patch.control_line("on", True))
    push = patch.switch("push", up, patch.reference(), patch.reference(-1))
    patch.feed(x, push, 1)
    patch.feed(x, patch.multiplier("drag", patch.square("x²", x), push), -1)
    patch.adc("x", x)

    def program(io):
        readings = []
        yield io.set_mode("OP")
        for goal, wait in ((0.5, 1), (0.2, 0.1), (0.2, 1)):
            yield io.write_dacs(goal=goal)
            yield io.delay(wait)
            readings.append((yield io.read_adc("x")))
        yield io.set_control("on", False)
        yield io.delay(0.1)
        return [*readings, (yield io.read_adc("x"))]

    return patch, program


def test_a_slide_ends_when_its_set_point_jumps_or_a_gate_closes():
    patch, program = servo()
    falls = np.tanh(np.arctanh([0.5, 0.2]) - 0.1)
    readings = Machine(patch, IDEAL).run(program).returned
    assert readings == pytest.approx([0.5, falls[0], 0.2, falls[1]], abs=1e-8)


@given(st.lists(st.floats(0, 2.3), max_size=8))
@settings(max_examples=8)
def test_slicing_changes_no_slide(pauses):
    patch, program = servo()
    whole, session = Machine(patch, EAI690).run(program), Machine(patch, EAI690).start(program)
    for pause in sorted(pauses):
        session.advance(pause)
        session.voltmeter("push")
    sliced = session.finish()
    assert sliced.returned == whole.returned
    np.testing.assert_equal(sliced.edges("below"), whole.edges("below"))


def test_a_limiter_behind_the_switch_keeps_its_region_on_each_side():
    patch = Patch()
    x, load = patch.integrator("x", 0.1), patch.integrator("load")
    patch.feed(load, patch.reference(), 0.1)
    patch.feed(x, load, 1)
    patch.feed(x, patch.limiter("drive", -0.2, 0.4, sign(patch, "above", x)), -1)
    assert Machine(patch, IDEAL).run(until=6).at("x", [2, 4, 6]) == pytest.approx(
        [0, 0, 0.2], abs=1e-8
    )


def test_an_overload_on_either_side_of_a_slide_is_reported():
    for side in (1, -1):
        patch = pushed()
        total(patch, "loud", (patch["sign moving"], 0.8 * side), (patch["force"], 1))
        overloads = Machine(patch, IDEAL).run(until=2.5).overloads
        assert overloads == [("loud", pytest.approx(2, abs=1e-4))]


def test_a_tiny_hysteresis_slides_instead_of_switching_a_million_times():
    trace, warnings = doubts(Machine(pushed(hysteresis=1e-7), IDEAL), 5)
    assert trace.at("v", [2, 5]) == pytest.approx([0, 0.2], abs=1e-6)
    assert not warnings


def test_counting_the_edges_of_a_sliding_relay_is_warned_of():
    patch = pushed()
    patch.counter("reversals", patch.gate("not", "not", patch["moving"]), count=100)
    _, (warning,) = doubts(Machine(patch, IDEAL), 1)
    assert "counter 'reversals' got none" in warning


@pytest.mark.parametrize("is_closed", [False, True])
def test_a_fast_modulator_is_not_chatter(is_closed):
    patch = Patch(speed=5000)
    saw, out = patch.integrator("saw"), patch.integrator("out")
    patch.feed(saw, patch.reference(), 18)
    saw.control(ic=patch.timer("carrier", 1e-5, width=1e-8))
    pwm = patch.comparator("pwm", saw, *[out] * is_closed, threshold=0.6)
    patch.feed(out, patch.switch("on", pwm, None, patch.reference()), 1)
    patch.feed(out, out, -1)
    assert len(Machine(patch, IDEAL).run(until=0.007).edges("pwm")[0]) >= 1400


def test_a_relay_that_feeds_itself_with_no_integrator_chatters():
    patch = Patch()
    loop = patch.summer("loop")
    loop.connect(patch.pot("k", 0.5, sign(patch, "relay", loop)))
    with pytest.raises(SimulationError, match="comparator 'relay' chatters"):
        Machine(patch, IDEAL).run(until=1)


@pytest.mark.parametrize("hardware", [IDEAL, EAI690])
def test_a_relay_that_acts_through_a_flip_flop_chatters(hardware):
    patch = Patch()
    x = patch.integrator("x", 0.5)
    relay = patch.comparator("relay", x)
    latch = patch.flip_flop("latch", set=relay, reset=patch.gate("not", "not", relay))
    x.connect(patch.switch("s", latch, patch.reference(), patch.reference(-1)))
    with pytest.raises(
        SimulationError, match=r"comparator 'relay' chatters.*t = 0\.50.*hysteresis"
    ):
        Machine(patch, hardware).run(until=1)


def test_an_integrator_behind_a_sliding_relay_stays_at_its_rail_until_the_mean_turns():
    patch = pushed()
    z = patch.integrator("z", 1)  # it integrates 0.5 − t/3, which is mostly the friction
    patch.feed(z, patch["sign moving"], -1)
    patch.feed(z, patch.reference(), 0.5)
    trace = Machine(patch, EAI690).run(until=2.5)
    assert trace.at("z", [1, 2.5]) == pytest.approx([1.05, 1.05 - 1 / 6], abs=0.003)
    assert [name for name, _ in trace.overloads] == ["z"]

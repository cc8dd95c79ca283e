"""A run taken in slices is the run taken at once, to the last bit."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analog import Patch, PatchError, Signal, SimulationError
from experiments.catalog import find
from experiments.classics import lorenz
from hybrid import EAI690, IDEAL, Machine, ProgramError


def relay():
    """A comparator and a switch make a triangle wave, which overloads a summer on each swing."""
    patch = Patch()
    x = patch.integrator("x")
    high = patch.comparator("high", x, threshold=0.5)
    low = patch.comparator("low", patch.inverter("-x", x), threshold=0.5)
    down = patch.flip_flop("down", set=high, reset=low)
    x.connect(patch.switch("push", down, patch.reference(+1)))
    x.connect(patch.pot("lift", 0.5, patch.reference(-1)))
    patch.summer("loud").connect(patch.pot("volume", 0.3, x), gain=10)
    patch.adc("x", x)
    patch.sense_line("turn", down)
    return patch


def follow_relay(io):
    yield io.set_mode("OP")
    for _ in range(3):
        yield io.wait_sense("turn")
        io.record(x=(yield io.read_adc("x")))


def watch_lorenz(io):
    yield io.set_mode("OP")
    for _ in range(4):
        yield io.delay(0.25)
        io.record(x=(yield io.read_adc("x")))


def experiment(name, **changes):
    return lambda: find(name)(**changes).start(3)


STARTS = {
    "scalar gain": experiment("scalar-gain", samples=30),
    "ideal": experiment("scalar-gain", samples=30, hardware="ideal"),
    "late": experiment("matrix-gain", samples=30, compute_time=1.3, clock_jitter=0.01),
    "analog noise": experiment("scalar-gain", samples=20, disturbance_period=0.03),
    "multiplying DACs": experiment("kw-instant", iterations=10, estimate="abc"),
    "logic": experiment("kw-integral", iterations=2),
    "comparators": lambda: Machine(relay(), EAI690, 3).start(follow_relay),
    "after the program": lambda: Machine(relay(), IDEAL).start(follow_relay, until=14),
    "chaos": lambda: Machine(lorenz.build(), EAI690, 3).start(watch_lorenz),
}


def everything(trace):
    signals = [part.name for part in trace.patch.components if isinstance(part, Signal)]
    return {
        "counts": (trace.seconds, trace.overload_count, trace.missed_deadlines),
        "events": (trace.overloads, trace.modes, trace.activity, trace.transfers),
        "samples": trace.samples,
        "readings": [trace.readings(adc.name) for adc in trace.patch.adcs],
        "edges": [trace.edges(name) for name in trace.logic_names],
        "signals": [trace.at(name, np.linspace(0, trace.seconds, 5)) for name in signals[-3:]],
    }


@functools.cache
def at_once(name):
    return everything(STARTS[name]().finish())


def assert_same(trace, name):
    found, expected = everything(trace), dict(at_once(name))
    if name == "chaos":  # LSODA solves the past again from states that the slices choose
        np.testing.assert_allclose(found.pop("signals"), expected.pop("signals"), atol=1e-8)
    np.testing.assert_equal(found, expected)


# Hundredths of the run, so that cuts often fall on the instants of events; or a count of steps.
MOVES = st.floats(0, 0.5) | st.integers(0, 30).map(lambda n: n / 100) | st.integers(1, 12)


@pytest.mark.parametrize("name", STARTS)
@settings(max_examples=settings().max_examples // 5)
@given(st.lists(MOVES, min_size=1, max_size=8))
def test_any_slicing_gives_the_result_of_one_run(name, moves):
    session, length = STARTS[name](), round(at_once(name)["counts"][0], 1)
    probe = session.trace.patch.adcs[0].source.name
    for move in moves:
        if isinstance(move, int):
            for _ in range(move):
                session.step()
        else:
            session.advance(session.now + move * length)
        # Looking changes nothing either, and shows nothing of the future.
        session.voltmeter(probe)
        session.trace.signal(probe, max(session.now - 0.1, 0), points=3, most_jumps=99)
        assert (session.samples().get("t", np.zeros(0)) <= session.now).all()
    assert_same(session.finish(), name)
    assert not session.handled


@pytest.mark.parametrize("name", STARTS)
def test_stepping_to_the_end_gives_the_result_of_one_run(name):
    session, other = STARTS[name](), STARTS[name]()
    while not session.finished:
        before = session.now
        session.step()
        assert session.now > before or session.finished
        other.advance(session.now / 2)  # another tab's machine shares nothing with this one
    assert_same(session.trace, name)


def ramp():
    patch = Patch()
    patch.integrator("x", initial=-0.5).connect(patch.pot("rate", 0.1, patch.reference(-1)))
    return Machine(patch, IDEAL).start()


def test_modes_and_pots_act_at_the_present_instant():
    session = ramp()
    for act, seconds, expected in [
        (lambda: None, 1, -0.5),
        (lambda: session.set_mode("OP"), 2, -0.3),
        (lambda: session.set_mode("HOLD"), 5, -0.3),
        (lambda: session.set_pot("rate", 0.4), 1, -0.3),
        (lambda: session.set_mode("OP"), 2, 0.5),
        (lambda: session.set_mode("IC"), 0, -0.5),
    ]:
        act()
        session.advance(session.now + seconds)
        assert session.voltmeter("x") == pytest.approx(expected)
    assert session.handled
    assert session.pots == {"rate": 0.4}
    assert session.trace.patch["rate"].value == 0.1


def test_a_scheduled_action_happens_at_its_time_whatever_the_slices():
    session = ramp()
    session.set_mode("OP")
    session.schedule(1.5, lambda: session.set_pot("rate", 0.3))
    session.advance(4)
    assert session.voltmeter("x") == pytest.approx(-0.5 + 0.15 + 0.75)


def test_misuse_is_explained_and_leaves_the_session_alone():
    session = ramp()
    session.advance(2)
    for misuse, message in [
        (lambda: session.set_pot("rat", 0.5), "rate"),
        (lambda: session.set_pot("rate", 1.5), "0 to 1"),
        (lambda: session.set_mode("GO"), "OP"),
        (lambda: session.advance(float("nan")), "until"),
        (lambda: session.schedule(1, print), "past"),
        (session.finish, "never end"),
    ]:
        with pytest.raises((ProgramError, PatchError), match=message):
            misuse()
    session.advance(1)
    assert (session.now, session.finished, session.handled) == (2, False, False)


def test_a_run_that_escapes_to_infinity_keeps_the_trace_of_its_last_good_slice():
    patch = Patch()
    x = patch.integrator("x", initial=0.5)
    x.connect(patch.inverter("-x²", patch.square("x²", x)))  # x = 1/(2 − t)
    session = Machine(patch, IDEAL).start()
    session.set_mode("OP")
    session.advance(1.5)
    with pytest.raises(SimulationError, match="escapes"):
        session.advance(3)
    assert (session.finished, session.now) == (True, 1.5)
    assert session.voltmeter("x") == pytest.approx(2)


def test_a_stretch_of_a_trace_holds_the_events_of_that_stretch():
    whole = STARTS["scalar gain"]().finish()
    part = whole.between(1.05, 2.05)
    times, values = whole.readings("y")
    inside = (times >= 1.05) & (times <= 2.05)
    assert inside.sum() == 10
    np.testing.assert_equal(part.readings("y"), (times[inside], values[inside]))
    np.testing.assert_equal(part.edges("clock"), whole.edges("clock", 1.05, 2.05))
    assert [mode for _, mode in part.modes] == ["OP"]
    assert sum(stop - start for _, start, stop in part.activity) == pytest.approx(1)


@pytest.mark.parametrize(("poll_time", "pause"), [(0, 0.07), (0.003, 0.125)])
def test_a_pause_in_a_wait_for_the_clock_changes_no_bit_beside_a_comparator(poll_time, pause):
    patch = Patch()
    x = patch.integrator("x", 0.9)
    x.connect(patch.pot("k", 0.3, x))
    patch.comparator("low", x, threshold=0.01)
    patch.adc("x", x)
    patch.sense_line("tick", patch.timer("clock", 0.25))

    def program(io):
        yield io.set_mode("OP")
        for _ in range(20):
            yield io.wait_sense("tick")
            yield io.delay(0.1)
            io.record(x=(yield io.read_adc("x")))

    machine = Machine(patch, replace(IDEAL, poll_time=poll_time))
    session = machine.start(program)
    while not session.finished:
        session.advance(session.now + pause)
    assert session.samples()["x"].tolist() == machine.run(program).samples["x"].tolist()

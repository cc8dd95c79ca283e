"""The order of events, repeatability, and programs that go wrong."""

import inspect
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analog import Patch
from hybrid import EAI690, IDEAL, Machine, ProgramError, SettingError
from hybrid.machine import recorder


def bench():
    patch = Patch()
    x = patch.integrator("x")
    x.connect(x, patch.dac("u"))
    patch.adc("x", x)
    patch.sense_line("tick", patch.timer("clock", 0.1))
    patch.sense_line("high", patch.comparator("is high", x, threshold=0.5))
    return patch


def sample(io, count=20):
    yield io.set_mode("OP")
    for _ in range(count):
        yield io.wait_sense("tick")
        u = io.random("input").uniform(-1, 1)
        yield io.write_dacs(u=u)
        io.record(u=u, x=(yield io.read_adc("x")))


@given(st.integers(0, 1000), st.sampled_from([IDEAL, EAI690]))
def test_the_order_of_building_changes_nothing(shuffle, hardware):
    def run(order):
        patch = Patch()
        makers = [lambda: patch.dac("u"), lambda: patch.timer("clock", 0.1)]
        makers += [lambda name=name: patch.integrator(name) for name in "xyz"]
        for make in order(makers):
            make()
        wires = ["ux", "xx", "yx", "zx", "xy", "yy", "uy", "yz", "zz"]
        for source, target in order(wires):
            patch[target].connect(patch.pot(source + target, 0.3, patch[source]))
        patch.adc("x", patch["x"])
        patch.sense_line("tick", patch["clock"])
        return Machine(patch, hardware).run(sample).samples["x"].tobytes()

    assert run(list) == run(lambda items: random.Random(shuffle).sample(items, len(items)))


def test_the_hardware_leaves_the_programs_random_numbers_alone():
    ideal, real = (
        Machine(bench(), hardware, 3).run(sample).samples for hardware in (IDEAL, EAI690)
    )
    assert (ideal["u"] == real["u"]).all()
    assert (ideal["x"] != real["x"]).any()
    assert (ideal["u"] != Machine(bench(), IDEAL, 4).run(sample).samples["u"]).all()


def test_logic_settles_before_the_program_acts_and_a_read_sees_the_write():
    patch = Patch()
    u = patch.dac("u")
    patch.sense_line("positive", patch.edge_detector("edge", patch.comparator("sign", u)))
    patch.adc("chosen", patch.switch("chosen", patch.flip_flop("seen", set=patch["edge"]), u))

    def program(io):
        yield io.write_dacs(u=0.5)
        return (yield io.read_adc("chosen")), (yield io.read_sense("positive")), io.now

    assert Machine(patch, IDEAL).run(program).returned == (0.5, True, 0)


def test_an_event_at_the_very_end_happens_and_a_later_one_does_not():
    assert len(Machine(bench(), IDEAL).run(sample, until=0.3).samples["t"]) == 3
    assert len(Machine(bench(), EAI690).run(sample, until=0.3).transfers) == 2


def test_a_run_goes_on_to_its_end_after_the_program():
    trace = Machine(bench(), IDEAL).run(lambda io: sample(io, 1), until=3.1)
    assert trace.at("x", 3.1) == pytest.approx(trace.samples["u"][0] * np.expm1(-3))


def forgets_at_the_start(io):
    io.set_mode("OP")  # here
    yield io.delay(1)


def forgets_at_the_end(io):
    yield io.delay(1)
    io.write_dacs(u=0.5)  # here


def never_yields(io):
    io.set_mode("OP")  # here


@pytest.mark.parametrize("program", [forgets_at_the_start, forgets_at_the_end, never_yields])
def test_a_call_that_is_not_yielded_names_its_line(program):
    lines, first = inspect.getsourcelines(program)
    line = first + next(number for number, text in enumerate(lines) if "# here" in text)
    with pytest.raises(ProgramError, match=f"test_machine.py, line {line}, was not yielded"):
        Machine(bench(), IDEAL).run(program)


MISUSES = {
    "no DAC 'uu'. Did you mean 'u'": lambda io: io.write_dacs(uu=0),
    "cannot take nan": lambda io: io.write_dacs(u=float("nan")),
    "cannot take 'high'": lambda io: io.set_dac("u", "high"),
    "no ADC channel 'y'": lambda io: io.read_adcs("x", "y"),
    "no sense line 'tock'. Did you mean 'tick'": lambda io: io.wait_sense("tock"),
    "no control line": lambda io: io.set_control("go", True),
    "no mode 'run'": lambda io: io.set_mode("run"),
    "delay must be from 0": lambda io: io.delay(-1),
    "finite amounts": lambda io: io.compute(float("inf")),
    "yielded 3": lambda io: 3,
    "not yielded": lambda io: io.record(x=1.0),
    "without being yielded": lambda io: 2 * io.read_adc("x"),
    "plain numbers": lambda io: io.record(x="high"),
}


@pytest.mark.parametrize(("message", "call"), MISUSES.items(), ids=MISUSES)
def test_a_misuse_is_explained(message, call):
    def program(io):
        yield call(io)

    with pytest.raises(ProgramError, match=message):
        Machine(bench(), IDEAL).run(program)


@pytest.mark.parametrize("mode", ["IC", "OP"])
def test_a_wait_for_what_never_comes_ends(mode):
    def program(io):
        yield io.set_mode(mode)
        yield io.wait_sense("high")

    with pytest.raises(
        ProgramError, match=f"'high', and nothing sets it. The console is in {mode}"
    ):
        Machine(bench(), IDEAL).run(program)


def test_a_hopeless_wait_ends_while_other_things_go_on(monkeypatch):
    monkeypatch.setattr("hybrid.machine.linkage.sensing.PATIENCE", 3)
    patch = bench()
    patch.flip_flop("busy", toggle=patch["clock"])

    def program(io):
        yield io.wait_sense("high")

    with pytest.raises(ProgramError, match="nothing sets it"):
        Machine(patch, IDEAL).run(program)


def test_a_hopeless_wait_ends_as_soon_on_the_general_solver(monkeypatch):
    monkeypatch.setattr("hybrid.machine.linkage.sensing.PATIENCE", 1)
    patch = Patch()
    x, v = patch.integrator("x", 0.5), patch.integrator("v")
    patch.feed(x, v, 1)
    patch.feed(v, x, -1)
    patch.sense_line("high", patch.comparator("high", x, threshold=0.9))

    def program(io):
        yield io.set_mode("OP")
        yield io.wait_sense("high")

    session = Machine(patch, IDEAL, solver="general").start(program)
    with pytest.raises(ProgramError, match="nothing sets it"):
        session.finish()
    assert session._console.circuit.batches < 40


@pytest.mark.parametrize(("hardware", "message"), [(IDEAL, "no time passed"), (EAI690, "never")])
def test_a_program_that_spins_ends(monkeypatch, hardware, message):
    monkeypatch.setattr("hybrid.machine.driver._MOST_ROUNDS_IN_AN_INSTANT", 2)
    monkeypatch.setattr("hybrid.machine.linkage.sensing._MOST_EMPTY_POLLS", 10_000)

    def program(io):
        while not (yield io.read_sense("high")):
            pass

    with pytest.raises(ProgramError, match=message):
        Machine(bench(), hardware).run(program)


def test_the_programs_own_error_comes_through():
    def program(io):
        yield io.delay(1)
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine") as caught:
        Machine(bench(), IDEAL).run(program)
    assert caught.traceback[-1].name == "program"


def test_a_long_run_keeps_its_start_and_end_and_the_same_result(monkeypatch):
    whole = Machine(bench(), EAI690).run(lambda io: sample(io, 3000))
    monkeypatch.setattr(recorder, "MOST_ROWS", 1000)
    short = Machine(bench(), EAI690, trace_length=100).run(lambda io: sample(io, 3000))
    assert short.samples["x"].tolist() == whole.samples["x"][::4].tolist()
    assert 1 < short.recorded_until < 20
    assert short.at("x", [1, 300]).tolist() == whole.at("x", [1, 300]).tolist()
    with pytest.warns(RuntimeWarning, match="trace_length"):
        assert np.isnan(short.at("x", 150))


@pytest.mark.parametrize("figure", [{"adc_bits": 0}, {"flop_time": -1}, {"noise": float("nan")}])
def test_impossible_hardware_is_refused(figure):
    with pytest.raises(SettingError, match=next(iter(figure))):
        replace(EAI690, **figure)

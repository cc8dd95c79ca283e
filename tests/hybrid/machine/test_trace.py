"""The trace says why it is short, follows fast signals, and warns of what casts doubt on a run."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analog import Patch
from hybrid import EAI690, IDEAL, Machine, ProgramError, Task, drawing

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def lag():
    patch = Patch()
    y = patch.integrator("y")
    patch.adc("y", y.connect(y, patch.dac("u")))
    patch.sense_line("tick", patch.timer("clock", 0.1))
    return patch


def sampler(mode="OP", count=5, write="write_dacs"):
    def program(io):
        yield io.set_mode(mode)
        for _ in range(count):
            yield io.wait_sense("tick")
            yield getattr(io, write)(u=io.random("u").uniform(-1, 1))
            io.record(y=(yield io.read_adc("y")))

    return program


@pytest.fixture(scope="module")
def long_run():
    return Machine(lag(), EAI690, trace_length=100).run(sampler(count=1000))


ACROSS_THE_GAP = {
    "signal": lambda trace: trace.signal("y"),
    "stretch": lambda trace: trace.signal("y", 40, 60),
    "at": lambda trace: trace.at("y", [1, 50]),
    "readings": lambda trace: trace.readings("y"),
    "transfers": lambda trace: trace.transfers,
    "activity": lambda trace: trace.activity,
    "sense line": lambda trace: trace.edges("tick"),
    "timer": lambda trace: trace.edges("clock"),
}


@pytest.mark.parametrize("ask", ACROSS_THE_GAP.values(), ids=ACROSS_THE_GAP)
def test_asking_for_what_was_dropped_says_why_at_the_users_line(long_run, ask):
    with pytest.warns(RuntimeWarning, match="trace_length") as said:
        ask(long_run)
    assert [each.filename for each in said] == [__file__]


def test_what_was_kept_comes_whole_and_without_a_word(long_run):
    assert "trace_length" in long_run.warnings[0]
    for part in (long_run.between(0, long_run.recorded_until), long_run.between(99.8, 100)):
        for name in set(ACROSS_THE_GAP) - {"stretch", "at"}:
            ACROSS_THE_GAP[name](part)
        assert np.isfinite(part.signal("y")[1]).all()
    assert drawing.strip_chart(long_run) and drawing.timing_diagram(long_run)
    with warnings.catch_warnings(action="ignore"):
        assert np.isfinite(long_run.signal("y")[1]).all()


def sine(hertz, seconds):
    patch = Patch()
    x, v = patch.integrator("x", speed=500), patch.integrator("v", 0.5, speed=500)
    patch.feed(x, v, 2 * np.pi * hertz)
    patch.feed(v, x, -2 * np.pi * hertz)
    return Machine(patch, IDEAL).run(until=seconds)


@pytest.mark.parametrize("cycles_a_point", [1, 1.01, 3])
def test_a_signal_as_fast_as_the_grid_is_not_aliased(cycles_a_point):
    trace = sine(100 * cycles_a_point, 19.99)
    _, values = trace.signal("x")
    assert np.count_nonzero(np.diff(values > 0.1)) == pytest.approx(3998 * cycles_a_point, abs=1)
    assert np.ptp(values) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("numerator", "damping", "peak"),
    [([1e3, 0], 1, np.exp(-1)), ([1e6], 0.01, 1 + np.exp(-0.01 * np.pi))],
    ids=["pulse", "ringing"],
)
def test_a_transient_between_two_points_is_not_lost(numerator, damping, peak):
    patch = Patch()
    step = patch.switch("step", patch.push_button("go", [3], width=100), patch.reference())
    y = patch.transfer_function("y", {step: numerator}, [1, 2e3 * damping, 1e6])
    _, values = Machine(patch, IDEAL).run(until=25).signal("y")
    assert y.scale * values.max() == pytest.approx(peak, rel=0.02)


def test_a_slow_signal_gets_just_its_points_and_too_few_are_told():
    trace = sine(1, 10)
    assert len(trace.signal("x")[0]) == 2000
    with pytest.warns(RuntimeWarning, match="too fast"):
        assert len(trace.signal("x", points=11)[0]) == 11


def test_a_signal_too_fast_for_the_most_points_is_told_and_not_flat(monkeypatch):
    monkeypatch.setattr("hybrid.machine.trace.trace._MOST_POINTS", 3000)
    with pytest.warns(RuntimeWarning, match="too fast"):
        assert np.ptp(sine(100, 19.99).signal("x")[1]) > 0.3


@pytest.mark.parametrize(
    ("program", "words"),
    [
        (sampler("IC"), "never left IC"),
        (sampler("HOLD"), "never in OP"),
        (sampler(write="load_dacs"), "never transferred"),
    ],
)
def test_a_run_in_which_nothing_could_move_is_told(program, words):
    (warning,) = Machine(lag()).run(program).warnings
    assert words in warning


def test_logic_that_holds_the_console_in_ic_is_told():
    patch = lag()
    patch.control_modes(ic=patch.control_line("reset", True))
    assert "control_modes" in Machine(patch).run(sampler()).warnings[0]


def test_a_doubtful_scale_that_a_program_relies_on_is_told():
    patch = Patch()
    patch.adc("sum", patch.summer("sum", patch.dac("u", scale=2), patch.dac("v", scale=50)))

    def program(io):
        return io.scale("sum") * (yield io.read_adc("sum"))

    with warnings.catch_warnings(action="ignore"):
        (warning,) = Machine(patch).run(program).warnings
    assert "'u'" in warning and "'v'" in warning


def test_good_runs_have_no_warnings():
    assert Machine(lag()).run(sampler()).warnings == []
    assert Machine(lag()).run(until=5).warnings == []
    waiting = Machine(lag()).start()
    waiting.advance(5)
    assert waiting.trace.warnings == []

    static, steered = Patch(), lag()
    static.adc("y", static.dac("u"))
    static.sense_line("tick", static.timer("clock", 0.1))
    steered["y"].control(ic=steered.control_line("ic"), op=steered.control_line("op", True))
    for patch in (static, steered):
        assert Machine(patch).run(sampler("IC")).warnings == []


def test_one_program_records_at_two_rates():
    patch = lag()
    patch.sense_line("slow", patch.timer("slow", 1.0))

    def program(io):
        while True:
            if (yield io.wait_any("tick", "slow")) == "tick":
                io.record(y=io.now)
            else:
                io.record(set_point=0.5)

    trace = Machine(patch, IDEAL).run(program, until=3)
    assert {name: np.isfinite(column).sum() for name, column in trace.samples.items()} == {
        "t": 33,
        "y": 30,
        "set_point": 3,
    }
    np.testing.assert_equal(trace.recorded("set_point"), ([1, 2, 3], [0.5] * 3))
    with pytest.raises(ProgramError, match="Did you mean 'set_point'"):
        trace.recorded("setpoint")


@given(st.integers(1, 4), st.integers(-8, 8))
def test_each_task_keeps_its_own_rows(every, first):
    def task(name, period):
        def program(io):
            while True:
                yield io.delay(period)
                io.record(y=period)

        return Task(program, name=name)

    session = Machine(Patch(), IDEAL, record_every=every).start([task("a", 1), task("b", 3)], 12)
    trace = session.finish()
    for name, column, period in (("a", "y", 1), ("b", "b.y", 3)):
        times = np.arange(period, 13, period)[::every]
        np.testing.assert_equal(trace.tasks[name].samples, {"t": times, "y": 0 * times + period})
        np.testing.assert_equal(trace.recorded(column), (times, 0 * times + period))
    assert (np.diff(trace.samples["t"]) >= 0).all()
    np.testing.assert_equal(
        session.samples(first), {k: v[first:] for k, v in trace.samples.items()}
    )


def test_columns_named_after_values_are_refused():
    def program(io):
        for count in range(1000):
            io.record(**{f"y{count}": 1.0})
            yield io.delay(1)

    with pytest.raises(ProgramError, match="100 different sets of columns"):
        Machine(Patch(), IDEAL).run(program)

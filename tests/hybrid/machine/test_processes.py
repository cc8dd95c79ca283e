"""Users' own SimPy processes and events, and a running ahead that nothing can tell."""

import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

from analog import Patch
from hybrid import EAI690, IDEAL, Machine, ProgramError, Task

SECOND = 10**9


def bench():
    patch = Patch()
    patch.adc("y", patch.pot("k", 0.3, patch.dac("u")))
    patch.sense_line("go", patch.push_button("button"))
    return patch


def nothing(io):
    yield io.delay(0)


@pytest.fixture(params=["alone", "among others"])
def start(request):
    def start(program, until=None):
        tasks = [Task(program, name="it"), *[nothing] * (request.param != "alone")]
        return Machine(bench(), IDEAL).start(tasks, until)

    return start


def read_each_second(io):
    yield io.write_dacs(u=0.5)
    readings = []
    for _ in range(4):
        yield io.delay(1)
        readings.append((yield io.read_adc("y")))
    return readings


def test_an_action_that_a_program_schedules_happens(start):
    def program(io):
        yield io.delay(0.25)
        assert session.now == 0.25
        session.schedule(1.5, lambda: session.set_pot("k", 0.9))
        return (yield from read_each_second(io))

    session = start(program)
    assert session.finish().returned["it"] == [0.15, 0.45, 0.45, 0.45]
    assert not session.handled


def test_within_an_instant_processes_come_before_tasks_and_actions_after(start):
    def operator():
        yield session.environment.timeout(2 * SECOND)
        session.set_pot("k", 0.5)

    session = start(read_each_second)
    session.schedule(2, lambda: session.set_pot("k", 0.9))
    session.environment.process(operator())
    assert session.finish().returned["it"] == [0.15, 0.25, 0.45, 0.45]


def test_a_process_started_by_a_program_sees_the_time_and_the_console(start):
    seen = []

    def sensor(io):
        yield io.environment.timeout(0.1 * SECOND)
        seen.append((session.now, io.now, io.environment.now, session.voltmeter("k")))
        io.record(seen=1)
        return "reading"

    def program(io):
        yield io.compute(seconds=1)
        yield io.write_dacs(u=0.5)
        process = io.environment.process(sensor(io))
        yield io.compute(seconds=2)
        return (yield process), io.now

    session = start(program)
    assert isinstance(session.environment, simpy.Environment)
    assert session.finish().returned["it"] == ("reading", 3)
    assert seen == [(1.1, 1.1, 1_100_000_000, 0.15)]
    assert session.samples()["t"].tolist() == [1.1]


@pytest.mark.parametrize("by", ["hand", "action", "process"])
def test_a_press_and_an_event_wake_a_task_at_their_very_instant(start, by):
    def program(io):
        yield io.wait_sense("go")
        pressed = io.now
        return pressed, (yield event), io.now

    def later(seconds, action):
        yield session.environment.timeout(seconds * SECOND)
        action()

    session = start(program)
    event = session.environment.event()
    for seconds, action in [(1, lambda: session.press("button")), (2, lambda: event.succeed(7))]:
        if by == "hand":
            session.advance(seconds)
            action()
        elif by == "action":
            session.schedule(seconds, action)
        else:
            session.environment.process(later(seconds, action))
    assert session.finish().returned["it"] == (1, 7, 2)


def test_conditions_failures_and_interrupts_work_as_in_simpy(start):
    def interrupter(environment, victim):
        for _ in range(2):
            yield environment.timeout(SECOND)
            victim.interrupt("stop")

    def program(io):
        environment, log = io.environment, []
        soon = environment.timeout(SECOND, "soon")
        log.append(((yield soon | environment.event())[soon], io.now))
        log.append(((yield soon), io.now))
        try:
            yield environment.event().fail(OSError("broken"))
        except OSError as error:
            log.append((str(error), io.now))
        environment.process(interrupter(environment, environment.active_process))
        for wait in (environment.event, lambda: io.compute(seconds=5)):
            try:
                yield wait()
            except simpy.Interrupt as interrupt:
                log.append((interrupt.cause, io.now))
        return log

    expected = [("soon", 1), ("soon", 1), ("broken", 1), ("stop", 2), ("stop", 7)]
    assert start(program).finish().returned["it"] == expected


def test_a_process_runs_with_no_program():
    patch = Patch()
    patch.integrator("x").connect(patch.pot("rate", 0.1, patch.reference(-1)))
    session = Machine(patch, IDEAL).start(until=4)

    def operator():
        session.set_mode("OP")
        while session.voltmeter("x") < 0.249:
            yield session.environment.timeout(SECOND // 10)
        session.set_mode("HOLD")

    session.environment.process(operator())
    assert session.finish().modes == [(0, "IC"), (0, "OP"), (2.5, "HOLD")]


@pytest.mark.parametrize("hardware", [IDEAL, EAI690], ids=lambda each: each.name)
@given(st.integers(1, 300).map((10**6).__mul__) | st.integers(10**6, SECOND))
def test_an_idle_process_changes_nothing_for_a_lone_program(hardware, nap):
    patch = Patch()
    x = patch.integrator("x")
    patch.adc("x", x.connect(x, patch.dac("u")))
    patch.sense_line("tick", patch.timer("clock", 0.1))

    def program(io):
        yield io.set_mode("OP")
        for _ in range(8):
            yield io.wait_sense("tick")
            yield io.write_dacs(u=io.random("u").uniform(-1, 1))
            yield io.compute(seconds=0.05)
            io.record(x=(yield io.read_adc("x")))

    def idle():
        while True:
            yield session.environment.timeout(nap)

    session = Machine(patch, hardware).start(program)
    session.environment.process(idle())
    found, expected = (
        (trace.samples, trace.activity, trace.seconds, trace.tasks["program"].response_times)
        for trace in (session.finish(), Machine(patch, hardware).run(program))
    )
    np.testing.assert_equal(found, expected)


def test_a_process_that_fails_shows_its_own_line(start):
    class AwkwardError(Exception):
        def __init__(self, *, code):
            super().__init__(code)

    def faulty():
        yield session.environment.timeout(SECOND)
        raise AwkwardError(code=3)

    session = start(read_each_second)
    session.environment.process(faulty())
    with pytest.raises(AwkwardError) as caught:
        session.finish()
    assert caught.traceback[-1].name == "faulty"


def test_seconds_taken_for_nanoseconds_are_told(start, monkeypatch):
    monkeypatch.setattr("hybrid.machine.session._ROUNDS_OF_PATIENCE", 1)

    def sleeper(times):
        for _ in range(times):
            yield session.environment.timeout(0.25)

    session = start(read_each_second)
    session.environment.process(sleeper(1))
    assert "timeout(0.25 * 1e9)" in session.finish().warnings[0]
    session = start(read_each_second)
    session.environment.process(sleeper(10**12))
    with pytest.raises(ProgramError, match="nanoseconds"):
        session.finish()


@pytest.mark.parametrize(
    "wait", [lambda io: io.wait_sense("go"), lambda io: io.environment.event()]
)
def test_a_hopeless_wait_ends_while_a_process_goes_on(start, monkeypatch, wait):
    monkeypatch.setattr("hybrid.machine.session._ROUNDS_OF_PATIENCE", 1)

    def program(io):
        yield wait(io)

    def idle():
        while True:
            yield session.environment.timeout(SECOND)

    session = start(program)
    session.environment.process(idle())
    with pytest.raises(ProgramError, match="has woken any task. The task 'it'"):
        session.finish()


def yields_a_call(io):
    yield io.delay(1)


MISUSES = {
    "another SimPy environment": lambda io, session: simpy.Environment().timeout(1),
    "only by itself": lambda io, session: io.environment.event() | io.delay(1),
    "not nan": lambda io, session: io.environment.timeout(float("nan")),
    "cannot advance": lambda io, session: session.advance(5),
    "session runs this": lambda io, session: io.environment.run(),
    "only a task can yield it": lambda io, session: io.environment.process(yields_a_call(io)),
}


@pytest.mark.parametrize(("message", "misuse"), MISUSES.items(), ids=MISUSES)
def test_a_misuse_of_simpy_is_explained(start, message, misuse):
    def program(io):
        yield misuse(io, session)

    session = start(program)
    with pytest.raises(ProgramError, match=message):
        session.finish()

"""Several tasks on the 640: who runs when, and that nothing irrelevant changes it."""

import functools
import inspect
import math
import traceback
from dataclasses import replace

import numpy as np
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

from analog import Patch
from hybrid import EAI690, IDEAL, Machine, ProgramError, Task

MS = 1_000_000
RELEASES = ("timer", "logic", "delay", "timeout")


def periodic(specification, releases="timer", hardware=IDEAL, until=1.0, **options):
    """Run tasks of (period, computing) in ms, in falling priority and released together."""
    patch, tasks = Patch(), []

    def program(name, period, computing, io):
        for count in range(10**9):
            left = max(0, count * period * MS - io.environment.now)
            if releases in ("timer", "logic"):
                yield io.wait_sense(name)
            elif count:
                yield io.delay(left / 1e9) if releases == "delay" else io.environment.timeout(left)
            yield io.compute(seconds=computing / 1000)
            io.record(job=count)

    for place, (period, computing) in enumerate(specification):
        name = f"task {place}"
        if releases in ("timer", "logic"):
            source = patch.timer(f"clock {place}", period / 1000, phase=0)
            patch.sense_line(
                name, patch.gate(f"gate {place}", "or", source) if releases == "logic" else source
            )
        tasks.append(Task(functools.partial(program, name, period, computing), -place, name=name))
    return Machine(patch, hardware, **options).run(tasks, until)


def recurrence(specification):
    """The last task's worst response by the recurrence; None if it passes its period."""
    *higher, (period, computing) = specification
    response = computing
    while response <= period:
        longer = computing + sum(math.ceil(response / each) * cost for each, cost in higher)
        if longer == response:
            return response
        response = longer
    return None


@pytest.mark.parametrize("releases", RELEASES)
def test_three_tasks_first_finish_at_the_reference_times(releases):
    trace = periodic([(80, 27), (140, 44), (200, 25)], releases, until=2.8)
    tasks = trace.tasks.values()
    assert [task.samples["t"][0] for task in tasks] == [0.027, 0.071, 0.123]
    assert [task.worst_response for task in tasks] == [0.027, 0.071, 0.123]
    assert [task.latencies[0] for task in tasks] == [0, 0.027, 0.071]
    assert [task.jobs for task in tasks] == [35, 20, 14]
    assert [task.load for task in tasks] == pytest.approx([27 / 80, 44 / 140, 25 / 200])
    assert (trace.missed_deadlines, trace.warnings) == (0, [])


# Small whole numbers, so that a job often ends at the very instant of a release.
TASK_SETS = st.lists(st.tuples(st.integers(4, 40), st.integers(1, 5)), min_size=2, max_size=6)


@pytest.mark.parametrize("releases", RELEASES)
@given(TASK_SETS)
def test_worst_responses_follow_the_recurrence(releases, specification):
    trace = periodic(specification, releases, until=0.12)
    for count, task in enumerate(trace.tasks.values(), 1):
        expected = recurrence(specification[:count])
        if expected is None:
            assert not task.jobs or task.response_times[0] > specification[count - 1][0] / 1000
            break
        assert task.worst_response == task.response_times[0] == expected / 1000


def test_each_switch_takes_the_interrupt_time():
    def high(io):
        yield io.delay(0.010)
        yield io.compute(seconds=0.005)

    def low(io):
        yield io.compute(seconds=0.020)

    trace = Machine(Patch(), replace(IDEAL, interrupt_time=0.001)).run([Task(low), Task(high, 1)])
    assert trace.tasks["low"].activity == [
        ("switch", 0, 0.001),
        ("compute", 0.001, 0.010),
        ("ready", 0.010, 0.016),
        ("switch", 0.016, 0.017),
        ("compute", 0.017, 0.028),
    ]
    assert trace.tasks["high"].latencies.tolist() == [0.001]
    assert [kind for kind, _, _ in trace.activity] == ["switch", "compute"] * 3


def test_a_linkage_call_is_never_interrupted_but_the_next_waits():
    patch = Patch()
    patch.adc("u", patch.dac("u"))

    def high(io):
        yield io.delay(0.5)
        yield io.write_dacs(u=0.5)
        return io.now

    def low(io):
        return (yield io.read_adcs("u", "u")), (yield io.read_adc("u"))

    trace = Machine(patch, replace(IDEAL, adc_time=1)).run([Task(high, 1), Task(low)])
    assert trace.returned == {"high": 2, "low": ([0, 0], 0.5)}


def test_equals_do_not_preempt_and_go_in_the_order_of_becoming_ready():
    def task(name, delay, seconds, priority=0):
        def program(io):
            yield io.delay(delay)
            yield io.compute(seconds=seconds)
            return io.now

        return Task(program, priority, name=name)

    tasks = [task("late", 3, 1), task("tied", 2, 1), task("tied too", 2, 1), task("long", 1, 5)]
    trace = Machine(Patch(), IDEAL).run([*tasks, task("high", 4, 1, priority=1)])
    assert trace.returned == {"high": 5, "long": 7, "tied": 8, "tied too": 9, "late": 10}


def test_a_store_wakes_a_higher_priority_at_once_and_a_lower_one_later():
    def run(priority):
        log = []

        def producer(io):
            yield io.delay(1)
            yield store.put("item")
            log.append(("put", io.now))
            yield io.compute(seconds=2)

        def consumer(io):
            log.append(((yield store.get()), io.now))
            yield io.compute(seconds=1)

        session = Machine(Patch(), IDEAL).start([Task(producer), Task(consumer, priority)])
        store = simpy.Store(session.environment)
        session.finish()
        return log

    assert run(+1) == [("item", 1), ("put", 2)]
    assert run(-1) == [("put", 1), ("item", 3)]


def test_missed_deadlines_are_told_by_task():
    trace = periodic([(10, 6), (10, 8)])
    first, second = trace.tasks.values()
    assert (first.missed_deadlines, second.jobs) == (0, 50)
    assert second.missed_deadlines == trace.missed_deadlines == 50
    (warning,) = trace.warnings
    assert "'task 1'" in warning and "raise its priority" in warning


def test_a_starved_task_is_told():
    warnings = periodic([(10, 11), (100, 1)], "delay").warnings
    assert len(warnings) == 1 and "'task 1' never got the 640" in warnings[0]


def clocked():
    patch = Patch()
    patch.sense_line("tick", patch.timer("clock", 0.1))
    return patch


def follow(io, count=5):
    for _ in range(count):
        yield io.wait_sense("tick")


def test_a_task_that_has_returned_misses_no_deadlines():
    def busy(io):
        yield io.compute(seconds=10)

    assert Machine(clocked(), IDEAL).run([Task(follow, 1), Task(busy)]).warnings == []
    assert Machine(clocked(), IDEAL).run(follow, until=10).missed_deadlines == 0


def test_two_tasks_on_one_line_are_told():
    trace = Machine(clocked(), IDEAL).run([follow, follow])
    assert list(trace.tasks) == ["follow", "follow 2"] and trace.seconds == 1
    assert "share the sense line 'tick'" in trace.warnings[0]


def test_a_daemon_does_not_keep_the_run_going():
    forever = Task(functools.partial(follow, count=10**9), 1, daemon=True)

    def work(io):
        yield io.compute(seconds=0.55)

    trace = Machine(clocked(), IDEAL).run([forever, work])
    assert (trace.seconds, trace.tasks["follow"].jobs) == (0.55, 5)
    with pytest.raises(ProgramError, match="never end"):
        Machine(clocked(), IDEAL).run([forever])


def test_a_long_run_keeps_the_worst_of_the_jobs_that_it_drops():
    specification = [(7, 1), (11, 2), (1300, 900)]
    whole = periodic(specification, until=8).tasks["task 1"]
    short = periodic(specification, until=8, trace_length=10).tasks["task 1"]
    assert len(short.releases) < 20 and short.jobs == whole.jobs == len(whole.releases)
    assert (short.worst_latency, short.worst_response) == (0.001, 0.003)


def line_of(function, mark="# here"):
    lines, first = inspect.getsourcelines(function)
    return first + next(number for number, text in enumerate(lines) if mark in text)


@pytest.mark.parametrize("error", [KeyError("mine"), ProgramError("Mine.")], ids=repr)
def test_a_failure_names_the_task_and_its_line(error):
    def estimate(io):
        yield io.delay(0.25)
        raise error  # here

    with pytest.raises(type(error)) as caught:
        Machine(clocked(), IDEAL).run([follow, estimate])
    told = "".join(traceback.format_exception_only(caught.value))
    assert f"task 'estimate' (test_tasks.py, line {line_of(estimate)}), at t = 0.25 s" in told


def locking(locks, order):
    def program(io):
        for name in order:
            lock = locks.setdefault(name, simpy.Resource(io.environment))
            yield lock.request()  # here
            yield io.delay(0.1)

    return Task(program, name=order)


def test_a_deadlock_names_the_tasks_and_their_lines():
    def tasks():
        locks = {}
        return [locking(locks, "ab"), locking(locks, "ba")]

    place = rf"\(test_tasks.py, line {line_of(locking)}\)"
    with pytest.raises(ProgramError, match=f"deadlock.*'ab' {place}.*'ba' {place}") as caught:
        Machine(Patch(), IDEAL).run(tasks())
    assert caught.traceback[-1].name == "program"
    # With an end the run has a result, even while another task carries on.
    (warning,) = Machine(clocked(), IDEAL).run([*tasks(), follow], until=0.45).warnings
    assert "deadlock" in warning and "'ab'" in warning and "'follow'" not in warning


@pytest.mark.parametrize("busy_logic", [False, True])
def test_a_line_that_nothing_sets_is_a_deadlock(monkeypatch, busy_logic):
    monkeypatch.setattr("hybrid.machine.computer.scheduler.PATIENCE", 2)
    patch = clocked()
    patch.sense_line("go", patch.push_button("button"))
    if busy_logic:
        patch.flip_flop("busy", toggle=patch["clock"])

    def waiter(io):
        yield io.wait_sense("go")

    with pytest.raises(ProgramError, match="'waiter'.*sense line 'go'.*console is in IC"):
        Machine(patch, IDEAL).run([follow, waiter])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Task(3), "function of `io`"),
        (lambda: Task(follow, "high"), "finite number"),
        (lambda: [Task(follow, name="a"), Task(follow, name="a")], "Two tasks have the name 'a'"),
        (lambda: [follow] * 1001, "at most 1,000"),
    ],
)
def test_bad_tasks_are_refused(make, message):
    with pytest.raises(ProgramError, match=message):
        Machine(clocked(), IDEAL).run(make())


def plant_with_everything():
    patch = Patch()
    x = patch.integrator("x")
    x.connect(patch.pot("a", 0.5, x), patch.dac("u"), gain=10)
    x.connect(patch.noise("w", 0.3, period=0.013))
    patch.adc("x", x)
    patch.sense_line("tick", patch.timer("clock", 0.02, jitter=0.002))
    patch.sense_line("slow", patch.timer("slow clock", 0.1))
    patch.sense_line("high", patch.comparator("is high", x, threshold=0.05))
    return patch


def start_everything(hardware, order=range(4)):
    def control(io):
        yield io.set_mode("OP")
        for _ in range(25):
            yield io.wait_sense("tick")
            x = yield io.read_adc("x")
            yield io.compute(seconds=0.004)
            yield io.write_dacs(u=x + io.random("u").uniform(-0.5, 0.5))
            io.record(x=x)
            yield store.put(x)
        yield store.put(None)

    def alarm(io):
        while True:
            line = yield io.wait_any("high", "slow", timeout=0.03)
            io.record(is_high=line == "high", seen=(yield io.read_adc("x")))

    def estimate(io):
        while (x := (yield store.get())) is not None:
            yield io.compute(seconds=0.03 * io.random("work").random())
            io.record(square=x * x)

    def idle(io):
        while True:
            yield io.environment.timeout(10 * MS)
            yield io.delay(0.01)
            io.record(polled=(yield io.read_adcs("x", "x"))[1])

    tasks = [Task(control, 3), Task(alarm, 4, daemon=True), Task(estimate, 1)]
    tasks.append(Task(idle, 2, daemon=True))
    session = Machine(plant_with_everything(), hardware, 5).start([tasks[n] for n in order])
    store = simpy.Store(session.environment)
    return session


def everything(trace):
    return {
        "counts": (trace.seconds, trace.missed_deadlines, trace.overloads, trace.warnings),
        "events": (trace.activity, trace.transfers, trace.readings("x"), trace.edges("high")),
        "samples": trace.samples,
        "tasks": {
            name: (task.activity, task.releases, task.latencies, task.response_times)
            for name, task in trace.tasks.items()
        },
    }


@functools.cache
def undisturbed(hardware):
    trace = start_everything(hardware).finish()
    assert trace.recorded("is_high")[1].sum() > 2 and trace.tasks["estimate"].jobs > 2
    return everything(trace)


# Whole milliseconds often fall on the instant of an event.
GAPS = st.lists(st.integers(0, 40).map(MS.__mul__) | st.integers(1000, 40 * MS), max_size=30)


@pytest.mark.parametrize("hardware", [IDEAL, EAI690], ids=lambda each: each.name)
@settings(max_examples=settings().max_examples // 2)
@given(order=st.permutations(range(4)), naps=GAPS, slices=GAPS, steps=st.integers(0, 60))
def test_an_idle_process_slicing_and_the_order_of_listing_change_nothing(
    hardware, order, naps, slices, steps
):
    session = start_everything(hardware, order)

    def onlooker():
        for nap in naps:
            yield session.environment.timeout(nap)
            assert session.now == session.environment.now / 1e9
            session.voltmeter("x")

    session.environment.process(onlooker())
    for gap in slices:
        session.advance(session.now + gap / 1e9)
        assert (session.samples().get("t", np.zeros(0)) <= session.now).all()
    for _ in range(steps):
        before = session.now
        session.step()
        assert session.now > before or session.finished
    np.testing.assert_equal(everything(session.finish()), undisturbed(hardware))

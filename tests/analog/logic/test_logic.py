"""The parallel logic, edge by edge."""

import itertools

import numpy as np
import pytest

from analog import Patch, SimulationError
from hybrid import EAI690, IDEAL, Machine

HARDWARE = pytest.mark.parametrize(("hardware", "delay"), [(IDEAL, 0), (EAI690, 1e-6)])
TABLES = {"and": "0001", "or": "0111", "nand": "1110", "nor": "1000", "xor": "0110"}


def changes(trace, name):
    return pytest.approx(trace.edges(name)[0][1:].tolist(), abs=1e-10)


def level_at(trace, name, time):
    return bool(trace.edges(name, stop=time)[1][-1])


@pytest.mark.parametrize(("operation", "table"), TABLES.items())
def test_truth_tables(operation, table):
    for (a, b), expected in zip(itertools.product([0, 1], repeat=2), table, strict=True):
        patch = Patch()
        patch.gate("out", operation, patch.control_line("a", a), patch.control_line("b", b))
        assert level_at(Machine(patch, IDEAL).run(until=1), "out", 1) == int(expected)


@HARDWARE
def test_each_stage_of_a_ripple_counter_adds_one_clock_period(hardware, delay):
    patch = Patch()
    first = patch.flip_flop("first", toggle=patch.timer("clock", 1))
    patch.flip_flop("second", toggle=first)
    trace = Machine(patch, hardware).run(until=4.5)
    assert [1 + delay, 2 + delay, 3 + delay, 4 + delay] == changes(trace, "first")
    assert [1 + 2 * delay, 3 + 2 * delay] == changes(trace, "second")


@HARDWARE
def test_reset_wins_over_set(hardware, delay):
    patch = Patch()
    set_, reset = patch.push_button("set", [1, 3]), patch.push_button("reset", [2, 3])
    patch.flip_flop("memory", set=set_, reset=reset)
    assert [1 + delay, 2 + delay] == changes(Machine(patch, hardware).run(until=4), "memory")


@HARDWARE
def test_a_monostable_ignores_an_edge_during_its_pulse(hardware, delay):
    patch = Patch()
    patch.monostable("pulse", patch.push_button("go", [1, 1.3, 2]), width=0.5)
    trace = Machine(patch, hardware).run(until=3)
    assert [time + delay for time in (1, 1.5, 2, 2.5)] == changes(trace, "pulse")


@HARDWARE
@pytest.mark.parametrize(("edge", "times"), [("rising", [1]), ("falling", [2]), ("both", [1, 2])])
def test_an_edge_detector_gives_one_clock_period(hardware, delay, edge, times):
    patch = Patch()
    patch.edge_detector("pulse", patch.push_button("go", [1], width=1), edge=edge)
    expected = [time + k * delay for time in times for k in (1, 2)]
    assert expected == changes(Machine(patch, hardware).run(until=3), "pulse")


def test_a_counter_counts_in_bcd_carries_and_clears():
    patch = Patch()
    clear = patch.push_button("clear", [30.2])
    counter = patch.counter("carry", patch.timer("clock", 1), count=25, clear=clear)
    weights = (1, 2, 4, 8, 10, 20)
    for weight in weights:
        patch.counter_bit(str(weight), counter, weight)
    trace = Machine(patch, IDEAL).run(until=57)
    shown = [sum(w for w in weights if level_at(trace, str(w), n + 0.5)) for n in range(35)]
    assert shown == [*range(25), *range(5), *range(5)]
    assert changes(trace, "carry") == [25, 26, 55, 56]


def test_a_gated_timer_counts_from_its_start():
    patch = Patch()
    patch.timer("clock", 1, width=0.25, run=patch.push_button("run", [0.5], width=2.1))
    assert changes(Machine(patch, IDEAL).run(until=5), "clock") == [1.5, 1.75, 2.5, 2.6]


def test_a_timer_gives_the_same_jittered_edges_whether_or_not_logic_uses_it():
    def edges(is_used):
        patch = Patch()
        clock = patch.timer("clock", 0.01, jitter=0.004)
        if is_used:
            patch.gate("user", "not", clock)
        times, levels = Machine(patch, EAI690).run(until=20.005).edges("clock")
        return times[levels], times

    rises, all_edges = edges(is_used=False)
    assert all_edges.tolist() == edges(is_used=True)[1].tolist()
    errors = rises - 0.01 * np.arange(1, 2001)
    assert np.abs(errors).max() <= 0.004001
    assert errors.std() == pytest.approx(0.004 / np.sqrt(3), rel=0.05)


def test_logic_that_undoes_itself_without_delay_is_named():
    patch = Patch()
    ring = patch.flip_flop("ring")
    ring.connect(set=patch.gate("low", "not", ring), reset=ring)
    with pytest.raises(SimulationError, match="flip-flop 'ring' chatters"):
        Machine(patch, IDEAL).run(until=1)
    assert len(Machine(patch, EAI690).run(until=1e-4).edges("ring")[0]) == 101

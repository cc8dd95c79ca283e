"""Mistakes in a patch are refused, with the name of the component."""

import math

import pytest

from analog import Patch, PatchError
from hybrid import EAI690, IDEAL, Machine


def loop_of_gain_one(patch):
    first = patch.summer("first", patch.reference())
    first.connect(patch.inverter("second", first))


def loop_through_multiplier(patch):
    total = patch.summer("total", patch.reference())
    total.connect(patch.square("product", total))


def loop_of_gates(patch):
    ring = patch.gate("ring", "and", patch.control_line("go"))
    ring.connect(patch.gate("back", "not", ring))


MISTAKES = {
    "integrator 'lonely' has no input": lambda p: p.integrator("lonely"),
    "summer 'lonely' has no input": lambda p: p.summer("lonely"),
    "pot 'lonely' has no input": lambda p: p.pot("lonely", 0.5),
    "comparator 'lonely' has no input": lambda p: p.comparator("lonely"),
    "flip-flop 'lonely' has no input": lambda p: p.flip_flop("lonely"),
    "counter 'lonely' has no input": lambda p: p.counter("lonely"),
    "pot 'k' can be set from 0 to 1, not to 1.5": lambda p: p.pot("k", 1.5, p.reference()),
    "pot 'k' can be set from 0 to 1, not to -0.1": lambda p: p.pot("k", -0.1, p.reference()),
    "setting of pot 'k' must be a finite": lambda p: p.pot("k", math.nan, p.reference()),
    "already a DAC 'x'": lambda p: (p.dac("x"), p.integrator("x")),
    "gain of 1 or 10, not 5": lambda p: p.integrator("x").connect(p.reference(), gain=5),
    "summer 's' needs an analog signal, not 0.5": lambda p: p.summer("s", 0.5),
    "needs an analog signal, not timer": lambda p: p.summer("s", p.timer("clock", 1)),
    "needs a logic signal, not DAC": lambda p: p.sense_line("s", p.dac("u")),
    "belongs to another patch": lambda p: p.inverter("i", Patch().dac("u")),
    "needs a name": lambda p: p.integrator(0.5),
    "period of timer 'clock' must be from": lambda p: p.timer("clock", -1),
    "width of timer 'clock' must be shorter": lambda p: p.timer("clock", 1, width=1),
    "timer 'clock' is too fast": lambda p: p.timer("clock", 1, jitter=0.5),
    "must rise": lambda p: p.function_generator("f", [(0, 0), (0, 1)], p.reference()),
    "must be pairs": lambda p: p.function_generator("f", [0, 1], p.reference()),
    "must be 1, 10, 500 or 5000": lambda p: p.integrator("x", speed=2),
    "'first'.*'second' has no solution": loop_of_gain_one,
    "loop through a multiplier.*'product'": loop_through_multiplier,
    "loop of gates.*'ring'": loop_of_gates,
}


@pytest.mark.parametrize(("message", "mistake"), MISTAKES.items(), ids=MISTAKES)
def test_a_mistake_is_named(message, mistake):
    def attempt():
        patch = Patch()
        mistake(patch)
        Machine(patch, IDEAL).run(until=1)

    with pytest.raises(PatchError, match=message):
        attempt()


@pytest.mark.parametrize("seed", range(20))
def test_tolerance_does_not_hide_a_loop_without_a_solution(seed):
    patch = Patch()
    loop_of_gain_one(patch)
    with pytest.raises(PatchError, match="has no solution"):
        Machine(patch, EAI690, seed).run(until=1)


def test_an_algebraic_loop_with_a_solution_is_solved():
    patch = Patch()
    total = patch.summer("total", patch.pot("input", 0.6, patch.reference()))
    total.connect(patch.pot("feedback", 0.5, total))
    assert Machine(patch, IDEAL).run(until=1).at("total", 1) == pytest.approx(-0.6 / 1.5)
    assert Machine(patch, EAI690).run(until=1).at("total", 1) == pytest.approx(-0.4, abs=0.002)


def test_a_patch_that_does_not_fit_says_what_it_lacks():
    patch = Patch()
    for number in range(31):
        patch.square(f"s{number}", patch.integrator(f"x{number}").connect(patch.reference()))
    with pytest.raises(PatchError, match="31 integrators, and there are 30; 31 multipliers"):
        Machine(patch, EAI690)
    assert Machine(patch, IDEAL).run(until=0.5).at("s30", 0.5) == pytest.approx(0.25)


def test_a_name_is_never_run_as_code():
    patch = Patch()
    x = patch.integrator("__import__('os').abort()", 0.5)
    x.connect(patch.square("1/0", x))
    assert Machine(patch, IDEAL).run(until=2).at(x.name, 2) == pytest.approx(0.25)

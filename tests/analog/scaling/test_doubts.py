"""A scale that cannot be right is reported, and a patch in machine units is left in peace."""

import importlib
import linecache
import re

import pytest

from analog import Patch
from analog.drawing import pot_sheet
from hybrid import IDEAL, Machine

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def lag(patch, name, source, gain=1, **options):
    return patch.transfer_function(name, {source: [gain]}, [1, 1], **options)


def loop(feedback, **scale):
    patch = Patch()
    error = patch.summer("error", **scale)
    y = lag(patch, "y", error, 4)
    patch.feed(error, patch.reference(), 0.5)
    patch.feed(error, y, feedback(y))
    return patch


def test_a_loop_that_forgets_a_scale_is_reported_once_at_its_line():
    patch = loop(lambda y: -1)
    with pytest.warns(UserWarning, match=r"summer 'error'.*'y' \(scale 5\).*problem") as caught:
        trace = Machine(patch, IDEAL).run(until=40)
    [warning] = caught
    assert "feed(error, y," in linecache.getline(warning.filename, warning.lineno)
    assert trace.at("y", 40) == pytest.approx(2 / 9)  # as wired
    assert trace.warnings == patch.doubts() == [str(warning.message)]


def test_a_program_that_asks_for_a_doubtful_scale_hears_of_it():
    patch = Patch()
    patch.adc("s", patch.summer("s", patch.dac("a", scale=2), patch.dac("b", scale=10)))

    def program(io, asks):
        yield io.set_mode("OP")
        return (yield io.read_adc("s")) * (io.scale("s") if asks else 1)

    assert Machine(patch, IDEAL).run(lambda io: program(io, False)).warnings == []
    [warning] = Machine(patch, IDEAL).run(lambda io: program(io, True)).warnings
    assert "'a' (scale 2) and 'b' (scale 10)" in warning


@pytest.mark.parametrize(
    ("feedback", "scale", "expected"),
    [
        (lambda y: -y.scale, {}, 0.4),
        (lambda y: -5, {}, 0.4),
        (lambda y: -0.25 * y.scale, {}, 1),
        (lambda y: -1, {"scale": 1}, 10 / 9),
    ],
)
def test_a_loop_that_allows_for_the_scale_is_not(feedback, scale, expected):
    patch = loop(feedback, **scale)
    assert 5 * Machine(patch, IDEAL).run(until=40).at("y", 40) == pytest.approx(expected)
    assert patch.doubts() == []


def weighted(patch, amplifier, source):
    patch.feed(amplifier, source, 0.3)
    return amplifier


DOUBTFUL = {
    "summer 'k'.*'a' .scale 5. and 'b' .scale 2.": lambda p, a, b: p.summer("k", a, b),
    "switch 'k'.*'a' .scale 5. and 'b'": lambda p, a, b: p.switch("k", p.timer("t", 1), a, b),
    "summer 'k'.*'b' .scale 2.": lambda p, a, b: weighted(p, p.summer("k"), b),
    "integrator 'k'.*'a' .scale 5.": lambda p, a, b: weighted(p, p.integrator("k"), a),
    "generator 'k'.*'a'": lambda p, a, b: p.function_generator("k", [(0, 0), (1, 1)], a),
}


@pytest.mark.parametrize("message", DOUBTFUL)
@pytest.mark.parametrize("use", ["block", "feed", "reading"])
def test_a_scale_is_doubted_only_when_it_is_used(message, use):
    patch = Patch()
    part = DOUBTFUL[message](patch, lag(patch, "a", patch.reference(), 4), patch.dac("b", scale=2))
    after = patch.pot("after", 0.5, patch.inverter("minus", part))
    if "and 'b' .scale" not in message:  # a sum of a chosen scale and another is never right
        pot_sheet(patch)
        assert patch.doubts() == []
    if use == "block":
        lag(patch, "y", after)
    elif use == "feed":
        patch.feed(patch.summer("y"), after, 1, units="problem")
    with pytest.warns(UserWarning, match=message):
        after.scale if use == "reading" else patch.check()
    assert re.search(message, patch.doubts()[0])
    part.set_scale(5)
    assert all("was read as 1" in doubt and use == "reading" for doubt in patch.doubts(after))


def test_a_sum_of_two_blocks_is_doubted_at_once():
    patch = Patch()
    patch.summer("s", lag(patch, "a", patch.reference(), 4), lag(patch, "b", patch.reference(), 40))
    [doubt] = patch.doubts()
    assert "'a' (scale 5) and 'b' (scale 50)" in doubt


def test_a_set_point_and_a_blocks_output_are_not_compared_as_voltages():
    patch = Patch()
    y = lag(patch, "y", patch.reference(), 4)
    patch.comparator("half way", y, patch.pot("level", 0.5, patch.reference(-1)))
    patch.summer("noisy", y, patch.noise("e", 0.01, period=1))
    assert patch.doubts() == []
    minus_r = patch.inverter("-r", patch.dac("r", scale=1))
    patch.comparator("above", y, minus_r)
    patch.summer("error", y, minus_r)
    assert [doubt.count("'-r' (scale 1) and 'y' (scale 5)") for doubt in patch.doubts()] == [1, 1]


def test_a_scale_that_was_read_too_early_is_reported():
    patch = Patch()
    late = patch.inverter("late")
    y = lag(patch, "y", late)
    patch.limiter("stop", -1 / y.scale, 1 / y.scale, y)
    late.connect(patch.dac("u", scale=10))
    [doubt] = patch.doubts()
    assert "'y' was read as 1.5, and later wiring made it 15" in doubt


@pytest.mark.parametrize(
    "name", ["bessel", "bouncing_ball", "lorenz", "second_order", "van_der_pol"]
)
def test_patches_in_machine_units_raise_no_doubt(name):
    patch = importlib.import_module(f"experiments.classics.{name}").build()
    assert patch.doubts(*(adc.source for adc in patch.adcs)) == []

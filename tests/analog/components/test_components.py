"""Each analog component against its equation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analog import Patch
from hybrid import IDEAL, Machine

TIMES = np.linspace(0.013, 1.987, 41)


def ramp(patch):
    """From −1 at t = 0 to +1 at t = 2."""
    return patch.integrator("ramp", -1).connect(patch.reference(-1))


def output(patch, name="out", until=2, times=TIMES):
    return Machine(patch, IDEAL).run(until=until).at(name, times)


POINTS = [(-0.5, 0.2), (0, -0.4), (0.7, 1)]
STATIC = {
    "summer": (lambda p, x: p.summer("out", x, x).connect(p.pot("k", 0.05, x), gain=10), -2.5),
    "inverter": (lambda p, x: p.inverter("out", x), -1),
    "pot": (lambda p, x: p.pot("out", 0.3, x), 0.3),
    "square": (lambda p, x: p.square("out", x), np.square),
    "cube": (lambda p, x: p.multiplier("out", p.square("s", x), x), lambda x: x**3),
    "divider": (
        lambda p, x: p.divider("out", x, p.summer("y", x, p.reference(), p.reference())),
        lambda x: -x / (x + 2),
    ),
    "root": (lambda p, x: p.square_root("out", x), lambda x: np.sqrt(x.clip(0))),
    "limiter": (lambda p, x: p.limiter("out", -0.3, 0.6, x), lambda x: x.clip(-0.3, 0.6)),
    "function": (
        lambda p, x: p.function_generator("out", POINTS, x),
        lambda x: np.interp(x, *zip(*POINTS, strict=True)),
    ),
    "switch": (
        lambda p, x: p.switch("out", p.comparator("c", x), x, p.inverter("-x", x)),
        np.abs,
    ),
    "store": (
        lambda p, x: p.track_store(
            "out", x, track=p.gate("t", "not", p.comparator("c", x, threshold=0.25))
        ),
        lambda x: x.clip(max=0.25),
    ),
}


@pytest.mark.parametrize(("build", "expected"), STATIC.values(), ids=STATIC)
def test_a_component_follows_a_ramp(build, expected):
    patch = Patch()
    build(patch, ramp(patch))
    x = TIMES - 1
    assert output(patch) == pytest.approx(
        expected(x) if callable(expected) else expected * x, abs=3e-9
    )


@given(st.floats(-100, 100))
def test_feed_gives_any_weight(weight):
    patch = Patch()
    patch.feed(patch.summer("out"), ramp(patch), weight)
    assert output(patch) == pytest.approx(weight * (TIMES - 1), abs=1e-10)


@pytest.mark.parametrize("speed", [1, 10, 500, 5000])
def test_time_scaling_speeds_the_same_solution(speed):
    patch = Patch(speed=speed)
    x = patch.integrator("out", 0.8)
    x.connect(x)
    times = np.array([0.5, 1, 2])
    assert output(patch, until=2 / speed, times=times / speed) == pytest.approx(
        0.8 * np.exp(-times)
    )


def test_the_modes():
    patch = Patch()
    x = patch.integrator("x", 0.1).connect(patch.pot("rate", 0.2, patch.reference(-1)))
    patch.adc("x", x)
    patch.adc("rate", patch["rate"])

    def program(io):
        readings = []
        for mode in ("IC", "OP", "HOLD", "OP", "IC", "pot-set"):
            yield io.set_mode(mode)
            yield io.delay(1)
            readings.append((yield io.read_adc("x")))
        return readings, (yield io.read_adc("rate"))

    readings, setting = Machine(patch, IDEAL).run(program).returned
    assert readings == pytest.approx([0.1, 0.3, 0.3, 0.5, 0.1, 0.1])
    assert setting == 0.2


def test_logic_controls_one_integrator_and_ic_overrides_op():
    patch = Patch()
    x = patch.integrator("x").connect(patch.pot("rate", 0.1, patch.reference(-1)))
    x.connect_initial(patch.pot("start", 0.3, patch.reference()))
    x.control(ic=patch.control_line("ic"), op=patch.control_line("op"))
    patch.adc("x", x)

    def program(io):
        readings = []
        for ic, op in [(True, False), (False, True), (False, False), (True, True)]:
            yield io.set_control("ic", ic)
            yield io.set_control("op", op)
            yield io.delay(1)
            readings.append((yield io.read_adc("x")))
        return readings

    assert Machine(patch, IDEAL).run(program).returned == pytest.approx([-0.3, -0.2, -0.2, -0.3])


def test_repetitive_operation_repeats_the_solution():
    patch = Patch()
    x = patch.integrator("out", 1)
    x.connect(x)
    patch.repetitive_operation("reset", operate=0.4, reset=0.1)
    assert output(patch) == pytest.approx(np.exp(-(TIMES % 0.5 - 0.1).clip(0)))


def test_a_latch_freezes_its_comparator_and_hysteresis_delays_it():
    patch = Patch()
    x = ramp(patch)
    patch.comparator("latched", x, latch=patch.push_button("hold", [0.5], width=1))
    patch.comparator("slow", x, hysteresis=0.25)
    trace = Machine(patch, IDEAL).run(until=2)
    assert trace.edges("latched")[0] == pytest.approx([0, 1.5])
    assert trace.edges("slow")[0] == pytest.approx([0, 1.25])


def test_a_comparator_is_low_at_exactly_zero():
    patch = Patch()
    patch.comparator("positive", patch.dac("u"))

    def program(io):
        for value in (0.5, 0.0):
            yield io.delay(1)
            yield io.write_dacs(u=value)

    times, levels = Machine(patch, IDEAL).run(program).edges("positive")
    assert (times.tolist(), levels.tolist()) == ([0, 1, 2], [False, True, False])


def test_coefficients_change_during_a_run():
    patch = Patch()
    x = patch.integrator("x", 1)
    x.connect(patch.multiplying_dac("k", x), patch.pot("p", 0, x))
    patch.adc("x", x)

    def program(io):
        yield io.set_mode("OP")
        for change in (lambda: io.set_dac("k", 0.5), lambda: io.set_pot("p", 0.25)):
            yield change()
            yield io.delay(1)
        yield io.set_speed(10)
        yield io.delay(0.1)
        return (yield io.read_adc("x"))

    machine = Machine(patch, IDEAL)
    for _ in range(2):  # the patch keeps its own setting
        assert machine.run(program).returned == pytest.approx(np.exp(-2), rel=1e-13)


def test_noise_is_held_gaussian_and_its_own():
    def noise(seed, *others):
        patch = Patch()
        for name in ("e", *others):
            patch.noise(name, 0.1, period=0.01)
        trace = Machine(patch, IDEAL, seed).run(until=20)
        early, late = (trace.at("e", np.arange(2000) / 100 + shift) for shift in (0, 0.009))
        assert (early == late).all()
        return early

    values = noise(0)
    assert values.std() == pytest.approx(0.1, rel=4 / np.sqrt(2 * 2000))
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 4 / np.sqrt(2000)
    assert (values == noise(0, "another")).all()
    assert (values != noise(1)).all()

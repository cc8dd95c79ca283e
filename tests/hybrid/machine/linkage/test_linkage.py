"""Converters, lines and the time that each call takes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analog import Patch
from hybrid import EAI690, IDEAL, Machine


def loopback():
    patch = Patch()
    for name in "uv":
        patch.adc(name, patch.dac(name))
    ramp = patch.integrator("ramp").connect(patch.reference(-1))
    patch.adc("first", ramp)
    patch.adc("second", ramp)
    return patch


def clocked(*periods):
    patch = Patch()
    for period in periods:
        patch.sense_line(str(period), patch.timer(f"clock {period}", period))
    return patch


def through_logic(period):
    """The same line, but with events for every edge."""
    patch = Patch()
    patch.sense_line(str(period), patch.gate("buffer", "or", patch.timer("clock", period)))
    return patch


EITHER_CLOCK = pytest.mark.parametrize("build", [clocked, through_logic])


def test_the_design_example_is_a_first_order_lag():
    patch = Patch()
    u, y = patch.dac("u"), patch.integrator("y")
    y.connect(patch.pot("b", 0.6, u), patch.pot("a", 0.1, y), gain=10)
    patch.adc("y", y)
    patch.sense_line("tick", patch.timer("clock", period=0.1))

    def program(io):
        yield io.set_mode("OP")
        for _ in range(100):
            yield io.wait_sense("tick")
            yield io.write_dacs(u=0.1)
            yield io.read_adc("y")
            yield io.compute(flops=40)

    for hardware, error in ((IDEAL, 1e-13), (EAI690, 3e-3)):
        trace = Machine(patch, hardware=hardware, seed=0).run(program)
        for times, values in (trace.signal("y"), trace.readings("y")):
            assert values == pytest.approx(0.6 * np.expm1(-(times - 0.1).clip(0)), abs=error)


def test_loaded_dacs_wait_for_the_transfer():
    def program(io):
        yield io.load_dacs(u=0.5, v=0.25)
        before = yield io.read_adcs("u", "v")
        yield io.set_dac("v", -0.5)
        between = yield io.read_adcs("u", "v")
        yield io.transfer_dacs()
        return before, between, (yield io.read_adcs("u", "v"))

    assert Machine(loopback(), IDEAL).run(program).returned == ([0, 0], [0, -0.5], [0.5, -0.5])


@given(st.floats(-3, 3), st.integers(2, 16), st.sampled_from(["adc_bits", "dac_bits"]))
def test_a_converter_rounds_to_its_nearest_level_and_clips(value, bits, converter):
    def program(io):
        yield io.write_dacs(u=value)
        return (yield io.read_adc("u"))

    trace = Machine(loopback(), replace(IDEAL, **{converter: bits})).run(program)
    levels = np.linspace(-1, 1, 2**bits, endpoint=False)
    assert trace.returned in levels
    assert abs(trace.returned - value) == pytest.approx(np.abs(levels - value).min())
    assert bool(trace.overload_count) == (abs(value) > 1)


@pytest.mark.parametrize(("bits", "name"), [("dac_bits", "u"), ("adc_bits", "ADC u")])
def test_a_stretch_of_clipped_values_is_one_overload(bits, name):
    def program(io):
        for value in (2, 3, 2, 0.5, -2, -2):
            yield io.write_dacs(u=value, v=0.5)
            yield io.read_adcs("u", "v")
            yield io.delay(1)

    overloads = Machine(loopback(), replace(IDEAL, **{bits: 8})).run(program).overloads
    assert [time for each, time in overloads if each == name] == [0, 4]


@pytest.mark.parametrize(("hold", "expected"), [(False, [0.1, 0.11]), (True, [0.1, 0.1])])
def test_the_multiplexer_skews_channels_unless_they_are_held(hold, expected):
    def program(io):
        yield io.set_mode("OP")
        yield io.delay(0.1)
        return (yield io.read_adcs("first", "second"))

    trace = Machine(loopback(), replace(IDEAL, adc_time=0.01, simultaneous_hold=hold)).run(program)
    assert trace.returned == pytest.approx(expected)
    assert trace.seconds == 0.12


@pytest.mark.parametrize(("joint", "expected"), [(True, [0.02]), (False, [0.01, 0.02])])
def test_dacs_change_together_or_one_by_one(joint, expected):
    def program(io):
        yield io.write_dacs(u=0.5, v=0.5)

    trace = Machine(loopback(), replace(IDEAL, dac_time=0.01, joint_transfer=joint)).run(program)
    assert trace.transfers.tolist() == expected
    assert trace.at("u", 0.015) == (0 if joint else 0.5)


def test_a_dac_settles_exponentially():
    def program(io):
        yield io.write_dacs(u=0.5)
        yield io.delay(2e-4)
        return (yield io.read_adc("u"))

    trace = Machine(loopback(), replace(IDEAL, dac_settling=1e-4)).run(program)
    assert trace.returned == pytest.approx(-0.5 * np.expm1(-2))


def test_the_adc_sees_the_amplifiers_noise():
    def program(io):
        for _ in range(2000):
            yield io.read_adc("u")

    _, values = Machine(loopback(), replace(IDEAL, noise=0.01)).run(program).readings("u")
    assert values.std() == pytest.approx(0.01, rel=4 / np.sqrt(2 * 2000))


def test_computing_costs_its_counted_operations():
    def program(io):
        yield io.compute(100, gaussians=2, seconds=0.5)

    assert Machine(Patch(), IDEAL).run(program).seconds == 0.5
    assert Machine(Patch(), EAI690).run(program).seconds == pytest.approx(
        0.5 + 178 * EAI690.flop_time
    )


@EITHER_CLOCK
def test_a_sense_line_latches_and_clears_on_read(build):
    def program(io):
        seen = []
        for pause in (0.5, 0.5, 0, 1.9, 0):
            yield io.delay(pause)
            seen.append((yield io.read_sense("1")))
        return seen

    trace = Machine(build(1), IDEAL).run(program)
    assert trace.returned == [False, True, False, True, False]
    assert trace.edges("1")[0].tolist() == [0, 1, 1, 2, 2.9]


@EITHER_CLOCK
@pytest.mark.parametrize(("call", "missed"), [("read_sense", 3), ("clear_sense", 0), (None, 3)])
def test_pulses_that_pile_up_are_missed_deadlines_unless_discarded(build, call, missed):
    def program(io):
        yield io.delay(4)
        if call:
            yield getattr(io, call)("1")

    assert Machine(build(1), IDEAL).run(program).missed_deadlines == missed


@EITHER_CLOCK
@pytest.mark.parametrize(("interrupts", "expected"), [(False, 1.2), (True, 1.01)])
def test_polling_is_later_than_an_interrupt(build, interrupts, expected):
    def program(io):
        yield io.wait_sense("1")

    hardware = replace(IDEAL, poll_time=0.3, interrupt_time=0.01, interrupts=interrupts)
    assert Machine(build(1), hardware).run(program).seconds == expected


@EITHER_CLOCK
def test_a_wait_gives_up_at_its_timeout(build):
    def program(io):
        return [(yield io.wait_sense("1", timeout=0.5)), (yield io.wait_sense("1", timeout=0.5))]

    trace = Machine(build(1), IDEAL).run(program)
    assert (trace.returned, trace.seconds) == ([False, True], 1)


def test_a_program_waits_on_several_lines():
    def program(io):
        events = []
        for _ in range(6):
            line = yield io.wait_any("0.3", "0.2", timeout=0.15)
            events.append((io.now, line))
        return events

    assert Machine(clocked(0.2, 0.3), IDEAL).run(program).returned == [
        (0.15, None),
        (0.2, "0.2"),
        (0.3, "0.3"),
        (0.4, "0.2"),
        (0.55, None),
        (0.6, "0.3"),
    ]


@pytest.mark.slow
def test_clocks_of_a_tenth_and_three_tenths_coincide_for_a_million_ticks():
    def program(io):
        together = 0
        for tick in range(1, 1_000_001):
            yield io.wait_sense("0.1")
            if tick % 3 == 0:
                together += yield io.read_sense("0.3")
        return together

    trace = Machine(clocked(0.1, 0.3), IDEAL).run(program)
    assert (trace.returned, trace.seconds, trace.missed_deadlines) == (333_333, 100_000, 0)

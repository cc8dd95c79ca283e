"""Dead time, against closed forms, SciPy's difference equations and `sampled_model`."""

import dataclasses
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from analog import Patch, PatchError
from analog.drawing import patch_svg
from analog.synthesis.dead_time import exact_delay
from digital import sampled_model
from hybrid import EAI690, IDEAL, Machine

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
INPUT = np.random.default_rng(0).uniform(-1, 1, 100)


def staircase(period, read_delay=0.0, count=40):
    def program(io):
        yield io.set_mode("OP")
        for u in INPUT[:count]:
            yield io.wait_sense("tick")
            yield io.write_dacs(u=u)
            yield io.delay(read_delay)
            io.record(y=io.scale("y") * (yield io.read_adc("y")))

    return program


def sampled_patch(period, numerator, denominator=None, **options):
    patch = Patch()
    patch.adc(
        "y", patch.transfer_function("y", {patch.dac("u"): numerator}, denominator, **options)
    )
    patch.sense_line("tick", patch.timer("clock", period))
    return patch


def late_lag(times, delay):
    return 1 - np.exp(-(np.asarray(times) - delay).clip(0))


@given(st.integers(0, 45), st.integers(0, 9), st.sampled_from([[3], [1, 2], [2, -1, 3]]))
def test_behind_a_dac_the_machine_reads_the_sampled_model(delay, read_delay, numerator):
    delay, read_delay = 0.03 * delay, 0.03 * read_delay
    patch = sampled_patch(0.3, numerator, [1, 1.2, 4], delay=delay)
    y = Machine(patch, IDEAL).run(staircase(0.3, read_delay)).samples["y"]
    model = sampled_model(numerator, [1, 1.2, 4], 0.3, read_delay=read_delay, delay=delay)
    assert y == pytest.approx(model.simulate(INPUT[:40]), abs=1e-9)
    assert patch.notes == []


@pytest.mark.parametrize("solver", ["auto", "general"])
def test_behind_noise_it_is_a_shift_in_time(solver):
    patch = Patch()
    e = patch.noise("e", 0.2, period=0.07)
    patch.transfer_function("now", {e: [2]}, [1, 1])
    patch.transfer_function("late", {e: [2]}, [1, 1], delay=0.4567)
    trace, times = Machine(patch, IDEAL, solver=solver).run(until=4), np.linspace(0, 3, 50)
    assert trace.at("late", times + 0.4567) == pytest.approx(trace.at("now", times), abs=1e-7)


@pytest.mark.parametrize("settling", [0, 0.05])
def test_it_is_exact_behind_what_only_reshapes_a_dac_however_late_that_is_wired(settling):
    patch = Patch()
    valve = patch.limiter("valve", -0.3, 0.3) if not settling else patch.pot("valve", 0.3)
    patch.transfer_function("now", {valve: [2]}, [1, 1])
    patch.transfer_function("y", {valve: [2]}, [1, 1], delay=0.45)
    valve.connect(patch.dac("u", scale=7))
    patch.adc("y", patch["y"])
    patch.sense_line("tick", patch.timer("clock", 0.2))
    hardware = dataclasses.replace(IDEAL, dac_settling=settling)
    trace, times = Machine(patch, hardware).run(staircase(0.2)), np.linspace(0, 7, 50)
    assert trace.at("y", times + 0.45) == pytest.approx(trace.at("now", times), abs=1e-12)
    assert patch.notes == []


def test_it_is_exact_ahead_of_a_plant_that_is_not_linear():
    patch = Patch()
    e = patch.noise("e", 0.3, period=0.07)
    for name, source in (("now", e), ("late", exact_delay(patch, "e late", e, 0.4567))):
        x = patch.integrator(name).connect(source)
        x.connect(patch.multiplier(f"{name}³", patch.square(f"{name}²", x), x), gain=10)
    trace, times = Machine(patch, IDEAL).run(until=4), np.linspace(0, 3, 50)
    assert trace.at("late", times + 0.4567) == pytest.approx(trace.at("now", times), abs=1e-8)


def test_each_input_may_have_its_own():
    patch = Patch()
    up, down = patch.reference(), patch.reference(-1)
    y = patch.transfer_function("y", {up: [3], down: [1]}, [1, 1], delay={up: 2})
    times = np.linspace(0, 5, 21)
    values = Machine(patch, IDEAL).run(until=5).at("y", times) * y.scale
    assert values == pytest.approx(3 * late_lag(times, 2) - late_lag(times, 0))


def test_it_keeps_the_integrators_time():
    patch = Patch()
    y = patch.transfer_function("y", {patch.reference(): [1]}, [1, 1], delay=2)
    patch.adc("y", y)

    def program(io):
        readings = []
        for _ in range(2):
            for mode, speed, seconds in (
                ("IC", 1, 5),
                ("OP", 1, 1),
                ("HOLD", 1, 9),
                ("OP", 10, 0.2),
            ):
                yield io.set_mode(mode)
                yield io.set_speed(speed)
                yield io.delay(seconds)
            readings.append(y.scale * (yield io.read_adc("y")))
        return readings

    assert Machine(patch, IDEAL).run(program).returned == pytest.approx([late_lag(3, 2)] * 2)


def test_a_line_starts_full_of_what_came_before():
    patch = Patch()
    exact_delay(patch, "late", patch.pot("u", 0.5, patch.reference()), 1, before=-0.25)
    assert Machine(patch, IDEAL).run(until=2).at("late", [0, 0.999, 1]).tolist() == [-0.25] * 2 + [
        0.5
    ]
    assert "delay" in patch_svg(patch)


def test_a_relay_round_a_late_integrator_has_its_textbook_limit_cycle():
    patch = Patch()
    seen = patch.inverter("seen")
    relay = patch.switch("relay", patch.comparator("low", seen), *map(patch.reference, (1, -1)))
    seen.connect(patch.transfer_function("y", {relay: [1]}, [1, 0], scale=1, delay=0.3))
    trace = Machine(patch, IDEAL).run(until=6)
    assert np.diff(trace.edges("low")[0][2:]) == pytest.approx(0.6, abs=1e-7)


def test_slicing_changes_nothing():
    machine = Machine(sampled_patch(0.2, [1, 2], [1, 1, 3], delay=0.53), EAI690)
    session = machine.start(staircase(0.2))
    for time in np.arange(0, 8, 0.0731):
        session.advance(time)
    assert (session.finish().samples["y"] == machine.run(staircase(0.2)).samples["y"]).all()


DISCRETE = [
    ([1], [1, -0.5, 0, 0]),
    ([1, 0.5], [1, -0.5, 0, 0]),
    ([1, 0.5], [1, -1.5, 0.7, 0, 0, 0]),
    ([0.3, 1, 0.5, -0.2, 0.1], [1, -0.8, 0, 0, 0]),
    ([1, -2], [1, 0, 0, 0]),
    ([0.2], [1, -0.9] + [0] * 70),
]


@pytest.mark.parametrize(("b", "a"), DISCRETE)
@pytest.mark.parametrize("form", ["tf", "ss", "turned ss"])
def test_a_discrete_plant_may_have_a_pure_delay(b, a, form):
    system = signal.dlti(b, a, dt=1 / 3)
    if form != "tf":
        A, B, C, D = signal.tf2ss(b, a)
        turn = np.eye(len(A))
        if form == "turned ss" and len(A) < 10:
            turn, _ = np.linalg.qr(np.random.default_rng(1).normal(size=A.shape))
        system = signal.dlti(turn.T @ A @ turn, turn.T @ B, C @ turn, D, dt=1 / 3)
    y = Machine(sampled_patch(1 / 3, system), IDEAL).run(staircase(1 / 3, count=100)).samples["y"]
    assert y == pytest.approx(signal.lfilter(np.pad(b, (len(a) - len(b), 0)), a, INPUT), abs=1e-7)


def two_lags(delay, **options):
    patch = Patch()
    link = patch.pot("link", 1)
    y = patch.transfer_function("y", {link: [1]}, [1, 1], delay=delay, **options)
    link.connect(patch.transfer_function("x", {patch.reference(): [3]}, [1, 1]))
    return patch, y


@pytest.mark.parametrize(
    ("delay", "order"), [(0.01, None), (1, None), (4, None), (30, None), (2, 1), (30, 12)]
)
def test_behind_a_continuous_signal_the_stated_error_is_the_true_one(delay, order, recwarn):
    patch, y = two_lags(delay, pade_order=order)
    [note] = patch.notes
    times = np.linspace(0, 5 * delay, 1001)
    trace, since = Machine(patch, IDEAL).run(until=5 * delay), (times - delay).clip(0)
    error = np.abs(trace.at("y", times) * y.scale / 3 - (1 - (1 + since) * np.exp(-since))).max()
    assert float(re.search(r"off by up to (\S+) %", note)[1]) == pytest.approx(
        100 * error, rel=0.06
    )
    assert re.search(rf"Padé circuit of order {order or '(4|6|8|10|12),'}", note)
    assert len(patch.doubts()) == len(recwarn) == (error > 0.01)
    assert not trace.overloads


def test_a_well_tuned_loop_is_about_as_right_as_is_stated():
    patch = Patch()
    error = patch.summer("error", scale=2)
    y = patch.transfer_function("y", {error: [0.5]}, [1, 0], scale=2, delay=1)
    patch.feed(error, patch.reference(), 1, units="problem")
    patch.feed(error, y, -1, units="problem")
    times = np.linspace(0, 6, 601)
    # The method of steps solves y' = (1 − y(t − 1))/2.
    truth = -sum((-0.5 * (times - n).clip(0)) ** n / math.factorial(n) for n in range(1, 7))
    error = np.abs(2 * Machine(patch, IDEAL).run(until=6).at("y", times) - truth).max()
    stated = float(re.search(r"off by up to (\S+) %", patch.notes[0])[1])
    assert stated == pytest.approx(100 * error, rel=0.1)


def test_a_loop_through_a_pade_circuit_turns_unstable_where_the_true_one_does():
    def growth(gain):
        patch = Patch()
        back = patch.inverter("back")
        y = patch.transfer_function("y", {back: [gain]}, [1, 0], scale=1, delay=1, initial=0.1)
        back.connect(y)
        values = np.abs(Machine(patch, IDEAL).run(until=200).signal("y")[1])
        return values[-200:].max() / values[200:400].max()

    assert growth(0.999 * np.pi / 2) < 1 < growth(1.001 * np.pi / 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay": -1}, "delay of 'y' must be from 0"),
        ({"delay": "1 s"}, "delay of 'y' must be from 0"),
        ({"delay": {"u": 1}}, "not one of its input signals"),
        ({"delay": 1, "pade_order": 13}, "from 1 to 12"),
        ({"delay": 1e-7}, "too short"),
    ],
)
def test_a_bad_dead_time_is_refused(options, message):
    with pytest.raises(PatchError, match=message):
        two_lags(**options)[0].check()

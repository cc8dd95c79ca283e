"""What each step of each lesson tells the student to see, checked against the simulator.

`told` ties a figure in a test to the words of the step, so neither can change alone.
"""

import math
import shlex

import numpy as np
import pytest
from hypothesis import settings

from experiments.console.bench import Bench
from experiments.console.displays.indicators import lit_lamps

approx = pytest.approx
SEEDS = range(max(3, settings().max_examples // 25))  # 40 with --hypothesis-profile=thorough


@pytest.fixture
def told(menu):
    def prepared(key, number, *words):
        step = menu[key].lesson.steps[number - 1]
        assert all(word in step.see for word in words), step.see
        return menu[key].experiment(step)

    return prepared


def medians(experiment):
    runs = [experiment.run(seed).estimates for seed in SEEDS]
    return {name: np.median([run[name] for run in runs]) for name in runs[0]}


def test_the_lessons_are_on_the_menu_in_order_and_their_commands_repeat_them(menu, cli):
    keys = "integrator scaling sampling handshake kiefer-wolfowitz least-squares gains "
    assert " ".join(menu).startswith(keys)
    run = Bench(menu["scaling"]).run
    assert cli(*shlex.split(run.command)[1:], "--json").json["estimates"] == (
        run.experiment.run().estimates
    )


def test_the_integrator(menu, told):
    bench = Bench(menu["integrator"])

    def volts_after(seconds):
        bench.run.advance(seconds, math.inf, 1)
        return approx(10 * bench.run.session.voltmeter("x"), abs=0.03)

    told("integrator", 1, "from −8 V at 0.5 V a second")
    bench.set_mode("OP")
    assert (volts_after(0), volts_after(6)) == (-8, -5)

    told("integrator", 2, "keeps its value", "OP goes on from there")
    bench.set_mode("HOLD")
    assert not bench.is_running
    assert volts_after(10) == -5
    bench.set_mode("OP")
    assert volts_after(2) == -4

    told("integrator", 3, "back to −8 V", "to −3 V")
    bench.set_mode("IC")
    assert volts_after(1) == -8
    bench.set_pot("start", 0.3)
    assert volts_after(1) == -3

    told("integrator", 4, "settles at 6 V", "time constant of 2 s")
    bench.set_pot("leak", 0.5)
    bench.set_pot("rate", 0.3)
    assert volts_after(1) == -3
    bench.set_mode("OP")
    assert (volts_after(2), volts_after(20)) == (6 - 9 / math.e, 6)


def test_scaling(menu, told):
    bench = Bench(menu["scaling"])
    bench.run.advance(3, math.inf, 1)
    assert "x" in lit_lamps(bench)
    for seed in SEEDS:
        clipped = told("scaling", 1, "peak of 10 cm", "12.2 cm").run(seed)
        assert clipped.estimates["peak"] == approx(10, abs=0.05)
        assert clipped.truth["peak"] == approx(8 * 1.52662, abs=1e-4)

        fitting = told("scaling", 2, "No lamp", "12.2 cm", "later swings").run(seed)
        assert not fitting.trace.overload_count
        assert fitting.estimates["peak"] == approx(12.2, abs=0.05)
        later = fitting.samples["t"] > 6
        assert np.abs(fitting.samples["x"] - clipped.samples["x"])[later].max() > 0.5

        tiny = told("scaling", 3, "few millivolts", "steps of 2.4 cm").run(seed)
        assert not tiny.trace.overload_count
        assert 2e-3 < 10 * tiny.trace.signal("x")[1].max() < 1e-2
        assert np.diff(np.unique(tiny.samples["x"])).min() == approx(2.4, abs=0.05)


def test_sampling(told):
    def misses(result):
        times, readings = result.trace.readings("y")
        return 10 * np.abs(readings - result.trace.at("y", times)).max()

    for seed in SEEDS:
        fine = told("sampling", 1, "lie on the sine", "half a sample", "f = 1 Hz").run(seed)
        assert misses(fine) < 0.02
        assert fine.estimates["f"] == approx(1, abs=0.005)

        coarse = told("sampling", 2, "eight levels", "2.5 V apart", "1.25 V", "1.1 Hz").run(seed)
        levels = np.unique(coarse.samples["y"])
        assert len(levels) <= 8 and np.diff(levels) == approx(2.5)
        assert 1 < misses(coarse) < 1.27
        assert coarse.estimates["f"] > 1.1

        aliased = told("sampling", 3, "reading is right", "0.11 Hz").run(seed)
        assert misses(aliased) < 0.02
        assert aliased.estimates["f"] == approx(1 / 0.9 - 1, abs=0.005)

        enough = told("sampling", 4, "f is 1 Hz again").run(seed)
        assert enough.estimates["f"] == approx(1, abs=0.005)

    times = np.arange(1, 5, 0.001)
    y, echo = (fine.trace.at(name, times) @ np.exp(-2j * np.pi * times) for name in ("y", "echo"))
    assert np.angle(y / echo) / (2 * np.pi) == approx(0.1 / 2, abs=0.002)


def test_the_handshake(told):
    def rounds(experiment):
        trace = experiment.replace(samples=31).run().trace
        spans = [span for span in trace.activity if span[1] >= 1 and span[2] - span[1] > 1e-3]
        return trace, [kind for kind, _, _ in spans], [stop - start for _, start, stop in spans]

    trace, kinds, lengths = rounds(told("handshake", 1, "computes for 0.5 s"))
    assert kinds[:8] == ["dac", "adc", "compute", "wait"] * 2
    assert lengths[2] == approx(0.5) and not trace.missed_deadlines
    assert trace.edges("tick")[0][1:5] == approx([1, 1, 2, 2], abs=1e-3)

    trace, kinds, lengths = rounds(told("handshake", 2, "never waits", "Every third pulse"))
    assert "wait" not in kinds and sum(lengths[:3]) == approx(1.5, abs=1e-3)
    assert trace.missed_deadlines == int(trace.seconds) // 3

    late = told("handshake", 3, "near −1.18 and not −1.5", "every 1.5 s")
    assert late.truth()["a1"] == -1.5
    assert late.replace(period=1.5).truth()["a1"] == approx(-1.18, abs=0.01)
    assert medians(late)["a1"] == approx(-1.18, abs=0.03)

    timely = told("handshake", 4, "No deadline", "a1 = −0.85")
    assert timely.truth()["a1"] == approx(-0.85) and not rounds(timely)[0].missed_deadlines
    assert medians(timely)["a1"] == approx(-0.85, abs=0.03)


def test_kiefer_wolfowitz(told):
    found = medians(told("kiefer-wolfowitz", 1, "From 4", "near 1 and 6"))
    assert found == approx({"a": 1, "b": 6, "c": 2}, rel=0.15)

    prompt = told("kiefer-wolfowitz", 2, "All three", "c near 2", "least at the true c")
    assert medians(prompt) == approx({"a": 1, "b": 6, "c": 2}, rel=0.15)

    late = told("kiefer-wolfowitz", 3, "near 9", "falls all the way")
    assert late.read_delay == approx(0.3 * late.period)
    assert medians(late.replace(iterations=500))["c"] > 8.5
    at_once, later = late.criterion([1, 1.7, 2, 2.3, 5, 9], [0, late.read_delay]).T
    assert at_once.argmin() == 2 and (np.diff(later) < 0).all()


def test_least_squares(told):
    plain = told("least-squares", 1, "near −1.23", "more samples would not help")
    assert medians(plain)["a1"] == approx(-1.23, abs=0.03)
    assert plain.replace(samples=9000).run().estimates["a1"] == approx(-1.23, abs=0.03)
    assert medians(told("least-squares", 2, "near −1.5"))["a1"] == approx(-1.5, abs=0.03)
    cured = medians(told("least-squares", 3, "near −1.5 again", "close to −1"))
    assert (cured["a1"], cured["c1"]) == (approx(-1.5, abs=0.03), approx(-1, abs=0.15))


def test_scalar_against_matrix_gain(told):
    scalar, matrix = told("gains", 1, "stall short"), told("gains", 2, "less than half")
    halved = 0
    for seed in SEEDS:
        first, second = scalar.run(seed), matrix.run(seed)
        assert np.array_equal(first.samples["u"], second.samples["u"])
        errors = [
            math.dist([run.estimates[name] for name in run.truth], run.truth.values())
            for run in (first, second)
        ]
        assert errors[0] > 0.5
        halved += errors[1] < errors[0] / 2
    assert halved > len(SEEDS) / 2

    hurried = told("gains", 3, "0.84 s", "under 0.1 s", "seven or eight").replace(samples=100)
    trace = hurried.run().trace
    assert trace.seconds / 100 == approx(0.84, abs=0.01)
    assert 7 < trace.missed_deadlines / 100 < 8
    assert not scalar.replace(period=0.1, plant_period=0.1).run().trace.missed_deadlines

"""What each step of each lesson tells the student to see, checked against what the screen shows.

`told` and `seen` tie a figure in a test to the words of the step, so neither can change alone.
The seeds begin with the lessons' own.
"""

import math
import re
import shlex
import xml.etree.ElementTree as ET
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import settings

from experiments.console.bench import Bench
from experiments.console.displays.convergence import convergence_svg
from experiments.console.displays.indicators import lit_lamps

approx = pytest.approx
SEEDS = range(max(3, settings().max_examples // 25))  # 40 with --hypothesis-profile=thorough


@pytest.fixture
def told(menu):
    def prepared(key, number, *words):
        step = menu[key].lesson.steps[number - 1]
        assert all(word in step.see or word == step.answer for word in words), step.see
        return menu[key].experiment(step)

    return prepared


@pytest.fixture
def seen(menu, told, finish, chart):
    def screens(key, number, *words, **settings):
        """Run a step at each seed, and return its estimates chart with its run's result."""
        told(key, number, *words)
        found, lesson = [], menu[key].lesson
        # The runs of identify are the slowest, and get one seed fewer.
        count = len(SEEDS) - (lesson.experiment == "identify")
        for seed in range(lesson.seed, lesson.seed + count):
            bench = Bench(replace(menu[key], lesson=replace(lesson, seed=seed)))
            bench.show_step(number - 1)
            bench.run_step()
            for name, value in settings.items():
                bench.enter(name, str(value))
            result = finish(bench)
            assert settings or bench.course.is_revealed
            found.append(SimpleNamespace(**vars(chart(bench)), result=result, bench=bench))
        return found

    return screens


def typical(screens):
    """Return the estimates at the lesson's own seed, and their medians over the seeds."""
    own = screens[0].now
    return own, {name: np.median([each.now[name] for each in screens]) for name in own}


def test_the_lessons_are_on_the_menu_in_order_and_their_commands_repeat_them(menu, cli):
    keys = "integrator scaling sampling handshake kiefer-wolfowitz least-squares gains "
    keys += "order own-equations closed-loop "
    assert " ".join(menu).startswith(keys)
    run = Bench(menu["scaling"]).run
    assert run.command == "hybrid run lesson-spring --seed 0"
    assert cli(*shlex.split(run.command)[1:], "--json").json["estimates"] == (
        run.experiment.run().estimates
    )


def test_every_lesson_defines_its_symbols_and_every_step_asks_first(menu):
    for choice in (each for each in menu.values() if each.lesson.steps):
        assert choice.lesson.equation and all(step.ask for step in choice.lesson.steps)


def test_the_integrator(menu, told):
    bench = Bench(menu["integrator"])

    def volts_after(seconds):
        bench.run.advance(seconds, math.inf, 1)
        return approx(10 * bench.run.session.voltmeter("x"), abs=0.03)

    told("integrator", 1, "from −8 V at 0.5 V a second", "A ramp")
    bench.set_mode("OP")
    assert (volts_after(0), volts_after(6)) == (-8, -5)

    told("integrator", 2, "keeps its value", "OP goes on from there", "Nowhere")
    bench.set_mode("HOLD")
    assert not bench.is_running
    assert volts_after(10) == -5
    bench.set_mode("OP")
    assert volts_after(2) == -4

    told("integrator", 3, "back to −8 V", "to −3 V", "At −3 V")
    bench.set_mode("IC")
    assert volts_after(1) == -8
    bench.set_pot("start", 0.3)
    assert volts_after(1) == -3

    told("integrator", 4, "settles at 6 V", "time constant of 2 s", "At 6 V")
    bench.set_pot("leak", 0.5)
    bench.set_pot("rate", 0.3)
    assert volts_after(1) == -3
    bench.set_mode("OP")
    assert (volts_after(2), volts_after(20)) == (6 - 9 / math.e, 6)


def test_scaling(menu, seen):
    bench = Bench(menu["scaling"])
    bench.run.advance(3, math.inf, 1)
    assert "x" in lit_lamps(bench)
    for clipped, fitting, tiny in zip(
        seen("scaling", 1, "peak of 10 cm", "12.2 cm", "No"),
        seen("scaling", 2, "No lamp", "12.2 cm", "later swings", "All after the peak too"),
        seen("scaling", 3, "few millivolts", "steps of 3.7 cm", "over 1 cm out", "No"),
        strict=True,
    ):
        assert clipped.now["peak"] == approx(10, abs=0.05) and clipped.truth["peak"] == 12.21
        assert clipped.result.truth["peak"] == approx(8 * 1.52662, abs=1e-4)

        assert not fitting.result.trace.overload_count
        assert fitting.now["peak"] == approx(12.2, abs=0.05)
        good, bad = fitting.result.samples, clipped.result.samples
        assert np.abs(good["x"] - bad["x"])[good["t"] > 6].max() > 0.5

        assert not tiny.result.trace.overload_count
        assert abs(tiny.now["peak"] - tiny.truth["peak"]) > 1 and abs(tiny.error["peak"]) > 8
        assert 2e-3 < 10 * tiny.result.trace.signal("x")[1].max() < 1e-2
        assert np.diff(np.unique(tiny.result.samples["x"])).min() == approx(3.7, abs=0.05)


def test_sampling(seen):
    def misses(result):
        times, readings = result.trace.readings("y")
        return 10 * np.abs(readings - result.trace.at("y", times)).max()

    for each in seen("sampling", 1, "lie on the sine", "f = 1 Hz", "Half a sample"):
        fine = each.result
        assert misses(fine) < 0.02
        assert each.now["f"] == approx(1, abs=0.005)

    for coarse in seen(
        "sampling", 2, "eight levels", "2.5 V apart", "1.25 V", "1.1 Hz", "Too high"
    ):
        levels = np.unique(coarse.result.samples["y"])
        assert len(levels) <= 8 and np.diff(levels) == approx(2.5)
        assert 1 < misses(coarse.result) < 1.27
        assert coarse.now["f"] > 1.1

    for aliased in seen("sampling", 3, "reading is right", "0.11 Hz"):
        assert misses(aliased.result) < 0.02
        assert aliased.now["f"] == approx(1 / 0.9 - 1, abs=0.005)

    for enough in seen("sampling", 4, "f is 1 Hz again", "Yes"):
        assert enough.now["f"] == approx(1, abs=0.005)

    times = np.arange(1, 5, 0.001)
    y, echo = (fine.trace.at(name, times) @ np.exp(-2j * np.pi * times) for name in ("y", "echo"))
    assert np.angle(y / echo) / (2 * np.pi) == approx(0.1 / 2, abs=0.002)


def test_the_handshake(told, seen):
    def rounds(experiment):
        trace = experiment.replace(samples=31).run().trace
        spans = [span for span in trace.activity if span[1] >= 1 and span[2] - span[1] > 1e-3]
        return trace, [kind for kind, _, _ in spans], [stop - start for _, start, stop in spans]

    trace, kinds, lengths = rounds(told("handshake", 1, "computes for 0.5 s"))
    assert kinds[:8] == ["dac", "adc", "compute", "wait"] * 2
    assert lengths[2] == approx(0.5) and not trace.missed_deadlines
    assert trace.edges("tick")[0][1:5] == approx([1, 1, 2, 2], abs=1e-3)

    trace, kinds, lengths = rounds(
        told("handshake", 2, "never waits", "Every third pulse", "One in three")
    )
    assert "wait" not in kinds and sum(lengths[:3]) == approx(1.5, abs=1e-3)
    assert trace.missed_deadlines == int(trace.seconds) // 3

    late = told("handshake", 3, "near −1.18 and not −1.5", "every 1.5 s")
    assert late.truth()["a1"] == -1.5
    assert late.replace(period=1.5).truth()["a1"] == approx(-1.18, abs=0.01)
    for shown in typical(seen("handshake", 3, "They settle elsewhere")):
        assert shown["a1"] == approx(-1.18, abs=0.03)

    timely = told("handshake", 4, "No deadline", "a1 = −0.85")
    assert timely.truth()["a1"] == approx(-0.85) and not rounds(timely)[0].missed_deadlines
    for shown in typical(seen("handshake", 4, "No")):
        assert shown["a1"] == approx(-0.85, abs=0.03)


def test_kiefer_wolfowitz(told, seen):
    key = "kiefer-wolfowitz"
    own, median = typical(seen(key, 1, "From 4", "near 1 and 6", "Yes"))
    assert median == approx({"a": 1, "b": 6}, rel=0.15) and own == approx(median, rel=0.3)

    stalled = seen(key, 2, "On most seeds", "above 2.5", "Only creeps toward 2")
    assert all(2.5 < shown["c"] < 6 for shown in typical(stalled))
    for shown in typical(seen(key, 3, "near 9", "a is off too", "Runs away")):
        assert shown["c"] > 8.5 and abs(shown["a"] - 1) > 0.3

    for shown in typical(seen(key, 4, "All three", "c near 2", "Finds 2")):
        assert shown == approx({"a": 1, "b": 6, "c": 2}, rel=0.15)

    late = told(key, 5, "near 9", "falls all the way", "Runs away")
    assert late.read_delay == approx(0.3 * late.period)
    assert all(shown["c"] > 8.5 for shown in typical(seen(key, 5, iterations=500)))
    told(key, 2, "least at the true c")
    at_once, later = late.criterion([1, 1.7, 2, 2.3, 5, 9], [0, late.read_delay]).T
    assert at_once.argmin() == 2 and (np.diff(later) < 0).all()


def test_least_squares(told, seen):
    for shown in typical(seen("least-squares", 1, "near −1.5", "At the truth")):
        assert shown["a1"] == approx(-1.5, abs=0.03)

    biased = seen("least-squares", 2, "near −1.23", "more samples would not help", "Short of it")
    assert all(shown["a1"] == approx(-1.23, abs=0.03) for shown in typical(biased))
    assert all(each.error["a2"] < -0.15 and each.error["b2"] > 0.15 for each in biased)
    longer = told("least-squares", 2).replace(samples=9000)
    assert longer.run().estimates["a1"] == approx(-1.23, abs=0.03)

    for cured in typical(seen("least-squares", 3, "near −1.5 again", "close to −1", "No")):
        assert (cured["a1"], cured["c1"]) == (approx(-1.5, abs=0.03), approx(-1, abs=0.15))

    told("least-squares", 3, "ghost is the biased run")
    bench = biased[0].bench
    bench.turn_steps(1)
    bench.run_step()
    assert bench.ghost.outcome is biased[0].result and bench.ghost_label == "nc=0"


def test_scalar_against_matrix_gain(told, seen):
    scalar, halved = told("gains", 1), 0
    for first, second in zip(
        seen("gains", 1, "stall short", "No"), seen("gains", 2, "Less than half"), strict=True
    ):
        assert np.array_equal(first.result.samples["u"], second.result.samples["u"])
        errors = [math.hypot(*each.error.values()) for each in (first, second)]
        assert errors[0] > 0.5
        halved += errors[1] < errors[0] / 2
    assert halved > len(SEEDS) / 2

    hurried = told("gains", 3, "0.84 s", "under 0.1 s", "seven or eight").replace(samples=100)
    trace = hurried.run().trace
    assert trace.seconds / 100 == approx(0.84, abs=0.01)
    assert 7 < trace.missed_deadlines / 100 < 8
    assert not scalar.replace(period=0.1, plant_period=0.1).run().trace.missed_deadlines


def response_error(screen):
    """Return the percentage in the notes under the chart."""
    return float(re.search(r"response is ([\d.]+) ?% off", " ".join(screen.result.notes))[1])


def test_order_and_excitation(seen):
    for low in seen("order", 1, "They settle", "about 80 % off", "Yes, but it is wrong"):
        assert 70 < response_error(low) < 90
        assert np.ptp(low.result.samples["a1"][1000:]) < 0.05

    right = seen("order", 2, "finds its truth", "Under 5 %")
    for each in right:
        assert response_error(each) < 5 and each.now == approx(each.truth, abs=0.12)

    high = seen("order", 3, "about as good", "somewhere else on each seed", "Nothing")
    errors, spreads = zip(
        *(
            (np.median([*map(response_error, runs)]), np.std([each.now["a1"] for each in runs]))
            for runs in (right, high)
        ),
        strict=True,
    )
    assert 0.6 < errors[1] / errors[0] < 2 and spreads[1] > 10 * spreads[0]

    stepped = seen("order", 4, "only the sum", "On most seeds", "b1 and b2")
    far = [min(abs(each.error["b1"]), abs(each.error["b2"])) > 0.1 for each in stepped]
    assert far[0] and np.mean(far) > 0.5
    assert np.median([abs(each.error["a1"]) for each in stepped]) < 0.06
    sums = [abs(each.error["b1"] + each.error["b2"]) for each in stepped]
    assert np.median(sums) < np.median([abs(each.error["b1"]) for each in stepped])


def test_own_equations(menu, told, seen, chart):
    key = "own-equations"
    for each in seen(key, 1, "within 2 %", "sensitivity", "Within 2 %"):
        assert each.error == approx({"k": 0, "b": 0}, abs=2) and "∂v/∂k" in each.result.patch

    hybrid = seen(key, 2, "All three", "on most seeds b best", "b")
    best = [min(each.error, key=lambda name, e=each.error: abs(e[name])) for each in hybrid]
    assert best[0] == "b" and best.count("b") > len(best) / 2

    for first, second in zip(
        hybrid, seen(key, 3, "as good", "half as long again", "More time"), strict=True
    ):
        assert second.result.trace.seconds > 1.5 * first.result.trace.seconds
        assert all(abs(error) < 20 for each in (first, second) for error in each.error.values())

    for each in seen(key, 4, "so is b·g", "ridge", "Only their product"):
        assert each.now["b"] * each.now["g"] == approx(3, rel=0.02) and response_error(each) < 1
        assert "ridge" in " ".join(each.result.warnings)

    told(key, 5, "truth jumps", "few hundred samples", "Follows the pot")
    for seed in SEEDS[:-1]:
        bench = Bench(menu[key])
        bench.show_step(4)
        bench.run_step()
        bench.enter("seed", str(seed))
        period = bench.run.experiment.period * bench.run.experiment.time_scale
        bench.run.advance(500 * period, math.inf, 1)
        bench.set_pot("k", 1.5 * bench.run.session.pots["k"])
        assert chart(bench).truth["k"] == approx(3, abs=1e-3) and chart(bench).error["k"] < -25
        bench.run.advance(500 * period, math.inf, 1)
        assert abs(chart(bench).error["k"]) < 5
        line = ET.fromstring(convergence_svg(bench, 500, 400)).find(".//g[@class='truth']/path")
        heights = [float(y) for y in re.findall(r" ([-\d.]+)", line.get("d"))]
        assert len(set(heights)) == 2 and heights[0] > heights[-1]


def test_closed_loop(seen):
    key = "closed-loop"
    calm, hurried = seen(key, 1, "within 3 %", "Yes"), seen(key, 2, "over 200", "as good", "No")
    for first, second in zip(calm, hurried, strict=True):
        assert all(abs(error) < 3 for each in (first, second) for error in each.error.values())
        scales = [each.result.settings["time_scale"] for each in (first, second)]
        assert scales[0] == approx(4 * scales[1], rel=0.1)
        assert not second.result.trace.missed_deadlines and not second.result.warnings
        assert int(re.search(r"by up to (\d+) samples", " ".join(second.result.notes))[1]) > 200

    far = [abs(each.error["k"]) > 20 for each in seen(key, 3, "On most seeds", "over 20 %", "No")]
    assert far[0] and np.mean(far) > 0.5

    tuned = seen(key, 4, "miss their truth", "near u = −0.2 y", "Yes")
    for each in tuned:
        law = re.search(r"u = −([\d.]+) y,", " ".join(each.result.notes))
        assert float(law[1]) == approx(0.2, abs=0.03)
        assert each.now["a1"] / each.now["b1"] == approx(-0.2, abs=0.03)
    assert all(abs(shown["a1"] + 0.9) > 0.1 for shown in typical(tuned))

"""The console behind its page: running, stepping, settings, the ghost and the pictures."""

import math
import re
import shlex
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analog.drawing import patch_svg
from experiments.console import downloads
from experiments.console.bench import Bench
from experiments.console.displays import indicators
from experiments.console.displays.convergence import convergence_svg
from experiments.console.displays.listing import listing_html
from experiments.console.displays.recorder import recorder_svg
from experiments.console.groups import grouped
from experiments.console.history import MOST_POINTS
from experiments.console.menu import build_menu
from experiments.console.page.keys import KEYS
from hybrid.machine.trace.timing_diagram import WORK


def pictures(bench):
    run = bench.run
    diagram = indicators.live_diagram(patch_svg(run.patch), run, bench.probe, {bench.probe})
    return [
        recorder_svg(bench, 300, 200),
        convergence_svg(bench, 300, 200),
        indicators.lamps_html(bench),
        diagram,
    ]


@pytest.mark.parametrize(
    ("name", "length"),
    [
        ("scalar-gain", {"samples": "200"}),
        ("matrix-gain", {"samples": "200", "hardware": "ideal"}),
        ("kw-instant", {"iterations": "50"}),
        ("kw-integral", {"iterations": "3"}),
    ],
)
def test_a_run_with_pauses_steps_and_drawing_ends_as_hybrid_run_does(name, length, cli, finish):
    bench = Bench(build_menu([name], length, seed=7)[name])
    for key in "oehosppe":
        KEYS[key](bench)
        bench.tick(0.001)
        recorder_svg(bench, 300, 200)
    result = finish(bench)
    assert cli(*shlex.split(bench.run.command)[1:], "--json").json == result.to_dict()
    assert result.seed == 7


def test_a_step_stops_at_the_next_sample_or_event(menu):
    bench = Bench(menu["handshake"])
    for count in (1, 2):
        bench.step_sample()
        while bench.is_running:
            bench.tick(0.01)
        assert bench.run.session.sample_count == count
        assert bench.run.session.now == pytest.approx(count + 0.2, abs=1e-3)
    times = []
    for _ in range(3):
        bench.step_event()
        times.append(bench.run.session.now)
    assert times == pytest.approx([2.5, 2.7, 3], abs=1e-3)  # the clock falls; done; it rises


@pytest.mark.parametrize(
    "text", ["abc", "-1", "nan", "1e999", "__import__('os')", "../x", "9" * 5000, "1,2"]
)
def test_a_bad_setting_is_explained_and_leaves_the_run_alone(menu, text):
    bench = Bench(menu["scalar-gain"])
    bench.set_mode("OP")
    run = bench.run
    bench.enter("period", text)
    assert bench.run is run and bench.is_running
    assert "period" in bench.form.errors["period"]
    bench.enter("period", "")
    assert bench.run is run and not bench.form.errors


def test_settings_that_go_together_can_be_entered_in_turn(menu):
    bench = Bench(menu["scalar-gain"])
    for name, text in (("a", "-0.5"), ("b", "0,1")):
        bench.enter(name, text)
        assert "a" in bench.form.errors
    bench.enter("c", "0.2")
    assert not bench.form.errors
    assert bench.run.experiment.changes == {"a": (-0.5,), "b": (0, 1), "c": (0.2,)}


def test_the_page_can_give_a_script_no_text_and_its_error_ends_only_the_run(script, finish):
    bench = Bench(build_menu([str(script)])["mine"])
    bench.enter("path", "other.csv")
    assert bench.run.experiment.path == "data.csv"
    bench.enter("fails", "true")
    assert finish(bench) is None
    assert "ZeroDivisionError" in bench.run.failure and "line" in bench.run.failure
    assert b"had not finished" in downloads.report(bench)[0]
    for picture in pictures(bench):
        assert not ET.fromstring(picture).findall(".//{*}img")
    bench.reset()
    assert not bench.run.failure


def test_the_last_run_is_the_ghost_unless_one_is_kept(menu, finish):
    bench = Bench(menu["scaling"])
    finish(bench)
    bench.enter("scale", "15")
    assert bench.ghost_label == "scale=10"
    bench.enter("scale", "16")  # a run that never began is no ghost
    bench.toggle_ghost_kept()
    finish(bench)
    bench.enter("scale", "20")
    assert bench.ghost_label == "scale=10"
    bench.toggle_ghost_kept()
    bench.set_pot("damping", 0.1)
    assert "will not repeat" in finish(bench).warnings[-1]
    bench.reset()
    assert bench.ghost_label == "by hand"
    assert bench.run.session.pots["damping"] == 0.4


def test_running_a_set_up_again_keeps_the_ghost_that_differs(menu, finish):
    bench = Bench(menu["scaling"])
    finish(bench)
    bench.enter("scale", "15")
    for _ in range(2):
        finish(bench)
        assert bench.ghost_label == "scale=10"


def test_a_step_keeps_its_answer_back_until_it_has_run(menu, finish):
    bench = Bench(menu["scaling"])
    bench.show_step(1)
    bench.course.predict("Only its peak")
    finish(bench)  # the set-up of step 1
    assert not bench.course.is_revealed
    bench.enter("scale", "15")
    finish(bench)
    bench.course.predict(bench.course.step.answer)  # too late
    assert bench.course.is_revealed and bench.course.prediction == "Only its peak"

    KEYS["pagedown"](bench)
    KEYS["b"](bench)
    assert bench.is_running and bench.run.experiment.scale == 30000 and not bench.course.is_revealed
    KEYS["b"](bench)
    assert bench.course.is_revealed


def test_the_listing_follows_the_program(menu):
    bench, lines = Bench(menu["handshake"]), []
    for time in (0.9, 1.02, 1.15, 1.4):
        bench.run.advance(time - bench.run.session.now, math.inf, 1)
        lines += re.findall(r"aria-current=step>\s*([^<]*)", listing_html(bench.run, 70))
    calls = [re.search(r"io\.(\w+)", line)[1] for line in lines]
    assert calls == ["wait_sense", "write_dacs", "read_adc", "compute"]


def test_the_settings_are_in_groups_without_the_internal_ones(menu):
    run = Bench(menu["matrix-gain"]).run
    groups = grouped(run)
    shown = [name for names in groups.values() for name in names]
    hidden = {"plant", "plant_digest", "record_every", "trace_length"}
    assert sorted(shown) == sorted({"seed", *run.experiment.settings} - hidden)
    assert "nc" in groups["Method"] and "adc_bits" in groups["Converters"]
    assert max(map(len, groups.values())) <= 10


def test_the_diagram_shows_a_turned_pot(menu):
    bench = Bench(menu["integrator"])
    bench.set_pot("rate", 0.123)
    pot = ET.fromstring(pictures(bench)[-1]).find(".//*[@data-name='rate']")
    assert ".1230" in pot.itertext()


def test_the_history_is_a_bounded_part_of_the_samples(menu, finish):
    bench = Bench(menu["gains"])
    samples, curve = finish(bench).samples, bench.run.history.curves["a1"]
    assert MOST_POINTS / 2 <= len(curve.counts) <= MOST_POINTS + 2
    assert curve.counts[-1] == 1000
    np.testing.assert_equal(curve.values, samples["a1"][curve.counts.astype(int) - 1])


TASKS = """
from analog import Patch
from hybrid import Experiment, Task
class Two(Experiment):
    duration: float = 1.0
    def patch(self):
        return Patch()
    def tasks(self):
        return [Task(self.fast, 2), Task(self.slow, 1)]
    def fast(self, io):
        while True:
            yield io.delay(0.08)
            yield io.compute(seconds=0.02)
            io.record(quick=io.now)
    def slow(self, io):
        while True:
            yield io.compute(seconds=0.3)
            io.record(late=1)
"""


def test_each_task_has_its_lane_its_listing_and_its_own_curve(tmp_path, finish, chart):
    (path := tmp_path / "two.py").write_text(TASKS, encoding="utf-8")
    bench = Bench(build_menu([str(path)], {"hardware": "ideal"})["two"])
    bench.window = 1.0
    finish(bench)
    svg = ET.fromstring(recorder_svg(bench, 506, 300))  # 400 pixels for the second

    def seconds(task, kind):
        bars = svg.find(f"g[@data-name='{task}']/path[@fill='{WORK[kind][1]}']").get("d")
        return sum(map(float, re.findall(r"h([\d.]+)", bars))) / 400

    assert seconds("fast", "compute") == seconds("slow", "ready") == pytest.approx(0.2)
    assert seconds("slow", "compute") == pytest.approx(0.8)
    assert re.findall("<h3>(.*?)<", listing_html(bench.run, 200)) == ["fast", "slow"]
    assert chart(bench).now == {"quick": pytest.approx(1, abs=0.11), "late": 1}


@given(st.data(), st.lists(st.sampled_from([*KEYS, *"oooo", "pot", "step", "probe"]), max_size=12))
@pytest.mark.slow
def test_any_buttons_in_any_order_leave_a_console_that_draws(menu, data, keys):
    bench = Bench(data.draw(st.sampled_from(list(menu.values()))))
    others = {
        "pot": lambda bench: bench.set_pot(min(bench.run.session.pots), 1),
        "step": Bench.run_step,
        "probe": lambda bench: bench.set_probe(data.draw(st.sampled_from(bench.signals))),
    }
    for key in keys:
        (KEYS | others)[key](bench)
        if bench.is_running:
            bench.run.advance(bench.window / 3, math.inf, bench.window)
    assert not bench.run.failure
    for picture in (recorder_svg(bench, 300, 200), convergence_svg(bench, 300, 200)):
        assert not any("nan" in path.get("d") for path in ET.fromstring(picture).iter("path"))

"""The console behind its page: running, stepping, settings, the ghost and the pictures."""

import math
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
from experiments.console.displays.recorder import recorder_svg
from experiments.console.history import MOST_POINTS
from experiments.console.menu import build_menu
from experiments.console.page.controls import KEYS


def pictures(bench):
    run = bench.run
    diagram = indicators.live_diagram(patch_svg(run.patch), run, bench.probe, {bench.probe})
    return [
        recorder_svg(bench, 300, 200),
        convergence_svg(bench, 300, 200),
        indicators.lamps_html(bench),
        diagram,
    ]


def finish(bench):
    bench.start()
    bench.set_speed(math.inf)
    while bench.is_running:
        bench.tick(0.01)
    return bench.run.outcome


@pytest.mark.parametrize(
    ("name", "length"),
    [
        ("scalar-gain", {"samples": "200"}),
        ("matrix-gain", {"samples": "200", "hardware": "ideal"}),
        ("kw-instant", {"iterations": "50"}),
        ("kw-integral", {"iterations": "3"}),
    ],
)
def test_a_run_with_pauses_steps_and_drawing_ends_as_hybrid_run_does(name, length, cli):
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


def test_the_page_can_give_a_script_no_text_and_its_error_ends_only_the_run(script):
    bench = Bench(build_menu([str(script)])["mine"])
    bench.enter("path", "other.csv")
    assert bench.run.experiment.path == "data.csv"
    bench.enter("fails", "true")
    assert finish(bench) is None
    assert "ZeroDivisionError" in bench.run.failure and "line" in bench.run.failure
    assert b"had not finished" in downloads.report(bench.run)[0]
    for picture in pictures(bench):
        assert not ET.fromstring(picture).findall(".//{*}img")
    bench.reset()
    assert not bench.run.failure


def test_the_last_run_is_the_ghost_unless_one_is_kept(menu):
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


def test_the_diagram_shows_a_turned_pot(menu):
    bench = Bench(menu["integrator"])
    bench.set_pot("rate", 0.123)
    pot = ET.fromstring(pictures(bench)[-1]).find(".//*[@data-name='rate']")
    assert ".1230" in pot.itertext()


def test_the_history_is_a_bounded_part_of_the_samples(menu):
    bench = Bench(menu["gains"])
    samples, history = finish(bench).samples, bench.run.history
    assert MOST_POINTS / 2 <= len(history.counts) <= MOST_POINTS + 2
    assert history.counts[-1] == 1000
    np.testing.assert_equal(history.columns["a1"], samples["a1"][history.counts - 1])


@given(st.data(), st.lists(st.sampled_from([*KEYS, *"oooo", "pot", "step", "probe"]), max_size=12))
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

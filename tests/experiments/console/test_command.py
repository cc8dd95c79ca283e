"""`hybrid console` before it serves: teachers' files, and what it refuses."""

import importlib.util
import socket

import pytest

from experiments.console.menu import build_menu

LESSON = """
from experiments.console import Lesson, Step
LESSON = Lesson(title="T", question="Q?", steps=[Step(do="D", see="S", settings={step})], {more})
"""


def test_without_the_extra_it_prints_the_line_that_installs_it(cli, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    outcome = cli("console")
    assert outcome.exit_code == 2 and 'pip install "hybrid690[console]"' in outcome.stderr


def test_a_port_in_use_is_explained(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("console", "--port", port := taken.getsockname()[1])
    assert outcome.exit_code == 2
    assert f"Port {port} is in use" in outcome.stderr and "--port" in outcome.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["scalng"], "Did you mean 'scaling'"),
        (["missing.py"], "missing.py"),
        (["scaling", "--set", "scale=x"], "scale must be"),
        (["--port", "70000"], "65535"),
    ],
)
def test_bad_arguments_are_explained(cli, arguments, message):
    outcome = cli("console", *arguments)
    assert outcome.exit_code == 2 and message in outcome.stderr


def test_a_teachers_lesson_opens_first_and_may_use_a_script_beside_it(script):
    path = script.with_name("scaling.py")  # the name of a built-in lesson, which stays
    path.write_text(LESSON.format(step={}, more="experiment='mine.py'"), encoding="utf-8")
    menu = build_menu([str(path)], {"hardware": "ideal"}, seed=4)
    first = next(iter(menu.values()))
    assert (first.key, first.label, first.lesson.seed) == ("scaling-2", "T", 4)
    assert (first.experiment().name, first.experiment().hardware) == ("mine", "ideal")
    assert menu["scaling"].label.startswith("2.")


@pytest.mark.parametrize(
    ("step", "more", "message"),
    [
        ({"sample": 5}, "experiment='scalar-gain'", "Did you mean 'samples'"),
        ({}, "experiment='scalar-gain', knobs=['gian']", "Did you mean 'gain'"),
        ({}, "experiment='scalar-gain', pens=['nothing']", "no signal 'nothing'"),
        ({}, "experiment='scalar-gain', speed=0", "speed must be"),
        ({}, "experiment='scalar-gain', seed=-1", "seed must be"),
        ({}, "experiment=3", "a class or a name"),
        ({}, "experimnt='scalar-gain'", "line 3"),
        ({}, "experiment=(", "line 3"),
    ],
)
def test_a_mistake_in_a_lesson_is_found_before_the_class(cli, tmp_path, step, more, message):
    (tmp_path / "lesson.py").write_text(LESSON.format(step=step, more=more), encoding="utf-8")
    outcome = cli("console", tmp_path / "lesson.py")
    assert outcome.exit_code == 2 and message in outcome.stderr

"""A user's own files in the console: models, patches alone, and edits made while it serves."""

import math
import shlex
from urllib.parse import parse_qsl

import pytest

from experiments.console import downloads, link
from experiments.console.bench import Bench
from experiments.console.menu import build_menu, is_edited, read_again

PATCH = """
from analog import Patch
def build():
    patch = Patch()
    x = patch.integrator("x", initial=0.5)
    x.connect(patch.pot("leak", 0.5, x))
    return patch
"""
EXPERIMENT = f"""{PATCH}
from hybrid import Experiment
class Mine(Experiment):
    samples: int = 3
    def patch(self):
        return build()
"""
PROGRAM = """
    def program(self, io):
        yield io.delay(1)
        return {"answer": 1}
"""
DECAY = '[parameters]\nk = 0.25\n[states]\nx = { rate = "-k*x", initial = 3 }\n'


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return save


@pytest.mark.parametrize("text", [PATCH, PATCH + "wiring = build()\ndel build", EXPERIMENT])
def test_a_patch_needs_no_program(saved, text):
    bench = Bench(build_menu([saved("mine.py", text)], {"hardware": "ideal"})["mine"])
    bench.set_mode("OP")
    bench.run.advance(2, math.inf, 1)
    assert bench.run.session.voltmeter("x") == pytest.approx(0.5 / math.e, rel=1e-3)
    assert b"leak" in downloads.report(bench)[0]


def test_a_script_with_no_patch_is_explained(saved, cli):
    outcome = cli("console", saved("mine.py", "x = 1"))
    assert outcome.exit_code == 2 and "no experiment and no patch" in outcome.stderr


def test_an_edit_is_taken_up_and_a_bad_one_loses_nothing(saved, finish):
    menu = build_menu([saved("mine.py", EXPERIMENT + PROGRAM)], {"hardware": "ideal"})
    bench = Bench(menu["mine"])
    bench.enter("samples", "5")
    assert finish(bench).estimates == {"answer": 1} and not is_edited(menu["mine"])
    assert bench.run.command.startswith("hybrid run mine.py ")  # though it was given in full

    saved("mine.py", EXPERIMENT + "  (")
    broken = read_again(menu, "mine")
    assert "line" in broken.trouble and broken.lesson is bench.choice.lesson

    saved("mine.py", EXPERIMENT + PROGRAM.replace(": 1}", ": 42}"))
    bench.take_up(read_again(menu, "mine"))
    assert finish(bench).estimates == {"answer": 42} and not bench.choice.trouble
    assert bench.run.experiment.changes == {"samples": 5, "hardware": "ideal"}
    assert bench.ghost_label == "before the edit"


def test_a_model_with_no_input_is_solved(saved, finish, cli):
    bench = Bench(build_menu([saved("decay.toml", DECAY)], {"duration": "4"})["decay"])
    result = finish(bench)
    assert result.samples["x"][-1] == pytest.approx(3 / math.e, rel=0.01)
    assert cli(*shlex.split(bench.run.command)[1:], "--json").json == result.to_dict()


def test_a_model_file_is_identified_and_its_link_needs_no_file(saved, menu):
    text = "[inputs]\nu = {}\n" + DECAY.replace("-k*x", "u - k*x")
    mine = build_menu([saved("lag.toml", text.replace("\n", "\r\n"))])
    bench = Bench(mine["lag"])
    assert bench.run.truth == {"k": 0.25} and "--set plant=lag.toml" in bench.run.command

    saved("lag.toml", text.replace("0.25", "0.125"))
    bench.take_up(read_again(mine, "lag"))
    assert bench.run.truth == {"k": 0.125}

    parts = dict(parse_qsl(link.query_of(bench)))
    choice, problems = link.choice_of(menu, parts)
    link.follow(elsewhere := Bench(choice), parts, problems)
    assert elsewhere.run.truth == {"k": 0.125} and "no lesson 'lag'" in elsewhere.notice

"""Equations typed in the page: their mistakes, their limits, and a truth that moves."""

import itertools
import math
import shlex

import pytest

from experiments.console import downloads, equations
from experiments.console.bench import Bench
from experiments.console.watchdog import TooSlowError, within

LAG = """title = "A lag"
[inputs]
u = {}

[parameters]
k = 2
b = 3

[states.x]
initial = 0
rate = "b*u - k*x"
"""


@pytest.fixture
def bench(menu):
    bench = Bench(menu["identify"])
    bench.enter("samples", "400")
    return bench


def test_typed_equations_are_identified_as_their_download_is(
    bench, finish, chart, cli, tmp_path, monkeypatch
):
    bench.run_equations(LAG)
    assert bench.is_running
    result = finish(bench)
    assert chart(bench).now == pytest.approx({"k": 2, "b": 3}, rel=0.05)
    content, name = downloads.model(bench)
    (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)
    assert cli(*shlex.split(bench.run.command)[1:], "--json").json == result.to_dict()


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("k*x", "k*z", 11, "unknown name 'z'"),
        ("k*x", "k x", 11, "expected an operator"),
        ("k*x", "__import__('os')", 11, "unknown function"),
        ("b = 3", "b = 3 3", 7, "TOML"),
        ("b = 3", "b = { strat = 3 }", 7, "Did you mean 'start'"),
        ("[parameters]", "[paramters]", 5, "Did you mean 'parameters'"),
        ("initial = 0", "initial = 'x'", 10, "only parameters"),
        ("u = {}", "u = {}" + "\n" * 200, None, "120 lines"),
        ("A lag", "é" * 3000, None, "6,000 bytes"),
        (LAG, " ", None, "no equations"),
    ],
    ids=lambda value: str(value)[:15],
)
def test_a_mistake_has_its_line_and_leaves_the_run_alone(bench, old, new, line, words):
    bench.set_mode("OP")
    run = bench.run
    bench.run_equations(LAG.replace(old, new))
    assert bench.run is run and bench.is_running
    assert bench.form.mistake.line == line and words in bench.form.mistake.reason


def test_the_plant_is_a_shipped_one_or_the_typed_one_and_never_a_path(bench, tmp_path):
    (path := tmp_path / "lag.toml").write_text(LAG, encoding="utf-8")
    bench.enter("plant", str(path))
    assert "plant" in bench.form.errors and bench.run.experiment.plant == "spring"
    bench.enter_equations(LAG)
    bench.enter("plant", "pendulum")
    assert "sin(angle)" in bench.run.equations and not bench.form.errors
    bench.enter("plant", "model.toml")
    assert bench.run.equations == LAG


def test_work_is_stopped_at_its_limit_even_if_it_catches_errors():
    def stubborn():
        for _ in itertools.count():
            try:
                sum(range(1000))
            except Exception:
                continue

    with pytest.raises(TooSlowError, match="stopped after 0.1 s"):
        within(0.1, stubborn)
    assert within(0.1, lambda: 5) == 5


def test_a_run_of_typed_equations_that_sticks_is_stopped(bench, monkeypatch):
    bench.run_equations(LAG)
    monkeypatch.setattr(equations, "MOST_SECONDS", 0.1)
    bench.run.session.schedule(0.001, lambda: any(False for _ in itertools.count()))
    bench.run.advance(1, math.inf, 1)
    assert "stopped after" in bench.run.failure

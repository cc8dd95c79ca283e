"""The address holds a bench's set-up, and what it cannot use is said."""

from urllib.parse import parse_qsl

import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.console import link
from experiments.console.bench import Bench


@pytest.fixture(scope="session")
def opened(menu):
    def open_link(query):
        parts = dict(parse_qsl(query, keep_blank_values=True))
        choice, problems = link.choice_of(menu, parts)
        link.follow(bench := Bench(choice), parts, problems)
        assert not bench.is_running and bench.run.session.now == 0
        return bench

    return open_link


def test_a_link_gives_the_same_run(menu, opened, finish):
    bench = Bench(menu["gains"])
    bench.show_step(1)
    bench.run_step()  # of another experiment than the lesson's
    for name, text in {"samples": "60", "amplitude": "", "seed": "7", "c": "-0.5,0.1"}.items():
        bench.enter(name, text)
    bench.set_pot(min(bench.run.session.pots), 0.123456789)
    again = opened(query := link.query_of(bench))
    assert not again.notice and again.course.number == 1 and link.query_of(again) == query
    assert finish(again).to_dict() == finish(bench).to_dict()
    assert again.run.experiment.amplitude == 1  # the experiment's default, and not the lesson's


def test_a_link_written_by_hand_adds_to_the_lesson(opened):
    bench = opened("lesson=handshake&set.period=2")
    assert (bench.run.experiment.period, bench.run.experiment.compute_time) == (2, 0.5)


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ("step=9", "no step '9'"),
        ("step=-1", "no step '-1'"),
        ("seed=x", "seed must be"),
        ("set.perod=1", "Did you mean 'period'"),
        ("set.period=-1", "period must be"),
        ("set.plant=other.toml", "only on the command line"),
        ("period=2", "Write set.period"),
        ("pot.nothing=0.5", "no pot 'nothing'"),
        ("pot.e→y=nan", "from 0 to 1"),
        ("experiment=kw-instant", "no experiment 'kw-instant'"),
        ("model=x", "takes no equations"),
    ],
)
def test_a_part_that_cannot_be_used_is_reported_and_the_rest_is_used(opened, part, words):
    bench = opened(f"lesson=scalar-gain&set.samples=77&{part}")
    assert words in bench.notice and bench.notice.count("\n") == 1
    assert bench.run.experiment.changes == {"samples": 77} and not bench.form.errors


def test_an_unknown_lesson_is_reported(opened):
    assert "Did you mean 'scaling'" in opened("lesson=scalng").notice


NAMES = ["step", "seed", "experiment", "model", "draft", "set.scale", "pot.damping", "set.", "x"]


@given(st.dictionaries(st.sampled_from(NAMES), st.text() | st.floats().map(str)))
def test_any_link_opens_a_console_that_waits(menu, parts):
    link.follow(bench := Bench(menu["scaling"]), parts, [])
    assert not bench.is_running and not bench.run.failure and len(bench.notice) < 2000

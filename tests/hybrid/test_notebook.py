"""What Jupyter shows for each thing that a user is handed."""

import xml.etree.ElementTree as ET

import numpy as np
import pytest

import digital
from analog import Patch
from experiments import catalog
from hybrid import IDEAL, Machine, Result, Study, sweep

NAME = "<script>$x_$"


def shown(markup):
    """Parse strictly, and return the texts and the number of pictures."""
    root = ET.fromstring(f"<div>{markup}</div>")
    assert "$" not in markup or "mathjax_ignore" in markup[:60] or markup.startswith("<svg")
    assert not root.findall(".//{*}script")
    return [text.strip() for text in root.itertext()], len(root.findall(".//{*}svg"))


def test_a_result_shows_its_table_and_its_estimates_converging():
    result = catalog.run("scalar-gain", samples=20)
    texts, pictures = shown(result._repr_html_())
    assert f"{result.estimates['a1']:.4f}" in texts
    assert pictures == 1


def test_a_result_without_samples_shows_its_table_alone():
    result = Result(experiment=NAME, seed=0, settings={}, estimates={NAME: 1}, warnings=[NAME])
    texts, pictures = shown(result._repr_html_())
    assert (texts.count(NAME), pictures) == (2, 0)


def test_a_patch_shows_its_diagram_and_a_trace_its_signals_and_timing():
    patch = Patch()
    x = patch.integrator(NAME, initial=0.5)
    x.connect(x)
    texts, pictures = shown(patch._repr_svg_())
    assert NAME in texts and pictures == 1

    machine = Machine(patch, IDEAL)
    texts, pictures = shown(machine.run(until=2)._repr_html_())
    assert "Trace of 2 s, 0 overloads, 0 missed deadlines" in texts
    assert NAME in texts and pictures == 2
    assert shown(machine.start().trace._repr_html_())[1] == 0


@pytest.fixture(scope="module")
def fit():
    u, e = np.random.default_rng(0).normal(size=(2, 300))
    y = digital.ArmaxModel([-0.5], [1]).simulate(u) + 0.01 * e
    return digital.fit_armax({NAME: u}, y, na=1, nb=1, nc=1, delay=1)


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (lambda fit: fit.checks, NAME),
        (lambda fit: fit.checks.residuals, "whiteness"),
        (lambda fit: fit.score, "one-step prediction"),
        (lambda fit: fit.step_response(), "change"),
        (lambda fit: fit.frequency_response(), "gain"),
        (lambda fit: fit.noise_response([3, 0, 1]), "3"),
    ],
)
def test_each_part_of_a_fit_shows_a_short_table_and_a_plot(fit, part, words):
    texts, pictures = shown(part(fit)._repr_html_())
    assert words in texts and pictures == 1
    assert words in repr(part(fit)) and len(repr(part(fit)).splitlines()) < 25


def test_a_frequency_responses_table_holds_the_response(fit):
    rows = np.loadtxt(repr(fit.frequency_response()).splitlines()[2:])
    exact = 1 / (np.exp(1j * rows[:, 0]) - 0.5)
    assert rows[:, 1] == pytest.approx(np.abs(exact), rel=0.01)
    assert rows[:, 3] == pytest.approx(-np.degrees(np.abs(np.angle(exact))), abs=0.5)


def test_a_sweep_shows_its_tables_its_best_cell_and_a_plot():
    class Named(Study):
        label: str = ""

        def run(self, seed=0, progress=None):
            error = {"x": len(self.label) + seed}
            return Result(experiment="", seed=seed, settings={}, estimates=error, truth={"x": 0})

    markup = sweep(Named, {"label": [NAME, "a"]}, seeds=2, jobs=0)._repr_html_()
    texts, pictures = shown(markup)
    assert NAME in texts and pictures == 1 and "at label=a" in markup


def test_estimators_machines_and_sessions_say_where_they_stand():
    estimator = digital.RecursiveML(na=1, nb=1, nc=0, start=[-0.5, 2])
    assert repr(estimator) == "<RecursiveML after 0 samples: a1 = -0.5, b1 = 2>"
    assert repr(digital.KieferWolfowitz({"a": 3})) == "<KieferWolfowitz after 0 steps: a = 3>"
    machine = Machine(Patch(), IDEAL, seed=4)
    assert repr(machine) == "<Machine: Patch of 0 components on ideal, seed 4>"
    assert repr(machine.start()) == "<Session paused at 0 s>"

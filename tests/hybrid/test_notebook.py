"""What Jupyter shows for a patch, a trace and a result."""

import xml.etree.ElementTree as ET

from analog import Patch
from experiments import catalog
from hybrid import IDEAL, Machine, Result

NAME = "<script>$x_$"


def shown(markup):
    """Parse strictly, and return the texts and the number of pictures."""
    root = ET.fromstring(f"<div>{markup}</div>")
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

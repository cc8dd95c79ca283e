"""The estimates chart: each name is at its own curve's end, beside figures that are true."""

import re
import xml.etree.ElementTree as ET
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analog import Patch
from experiments.console import Lesson
from experiments.console.bench import Bench
from experiments.console.displays.convergence import _spread, convergence_svg, groups
from experiments.console.menu import Choice
from experiments.console.sources import Source
from hybrid import Experiment


def bench_of(truth, error):
    class Fixed(Experiment):
        name = "fixed"

        def patch(self):
            return Patch()

        def program(self, io):
            for n in (3, 2, 1):
                yield io.delay(1)
                io.record(**(found := {k: v * (1 + n * error) for k, v in truth.items()}))
            return found

        def truth(self):
            return truth

    lesson = Lesson(title="", question="", experiment=Fixed)
    return Bench(Choice("fixed", "", "", lesson, {Fixed: Source(Fixed, "fixed")}))


def test_a_polynomial_shares_a_panel():
    names = ["a1", "a2", "b0", "b1", "c1"]
    assert groups(names, True) == [["a1", "a2"], ["b0", "b1"], ["c1"]]
    assert groups(["a1", "a2", "b"], False) == [["a1"], ["a2"], ["b"]]


def test_parameters_in_any_units_can_be_read(finish, chart):
    truth = {"J": 4e-9, "L": 0.0123, "R": -2.0, "k": 4321.0, "E": 2.1e11}
    finish(bench := bench_of(truth, 0.03))
    shown = chart(bench)
    assert shown.truth == pytest.approx(truth, rel=5e-3, abs=0)
    assert shown.now == pytest.approx({k: 1.03 * v for k, v in truth.items()}, rel=5e-3, abs=0)
    assert shown.error == {"J": 3, "L": 3, "R": -3, "k": 3, "E": 3}


def test_a_label_is_at_its_curves_end_however_wrong_that_is(finish):
    finish(bench := bench_of({"a1": -1.0, "a2": 0.5, "b1": 1.0, "b2": 0.5}, 1.0))
    svg = ET.fromstring(convergence_svg(bench, 500, 420))
    for name in bench.run.truth:
        curve = svg.find(f".//g[@class='curve'][@data-name='{name}']/path")
        x, y = map(float, re.findall(r"[-\d.]+", curve.get("d"))[-2:])
        text = svg.find(f"g[@class='label'][@data-name='{name}']/text")
        assert 0 < float(text.get("x")) - x < 20 and abs(float(text.get("y")) - 5 - y) < 3
        assert text.get("fill") == curve.get("stroke")


def test_what_does_not_fit_is_counted(finish):
    finish(bench := bench_of({f"k{n}": 1.0 for n in range(40)}, 0.1))
    svg = ET.fromstring(convergence_svg(bench, 500, 420))
    assert f"{40 - len(svg.findall('g'))} more do not fit" in svg.itertext()


@given(st.lists(st.floats(0, 200), min_size=1, max_size=10))
def test_labels_keep_their_order_and_never_overlap(wanted):
    places = _spread(dict(enumerate(wanted)), 0, 200)
    ordered = [places[n] for n in sorted(places, key=wanted.__getitem__)]
    assert ordered[0] > -1e-9 and ordered[-1] < 200 + 1e-9
    assert all(lower - upper > 18.9 for upper, lower in pairwise(ordered))

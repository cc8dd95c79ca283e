import csv
import json
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from vcd.reader import TokenKind, tokenize

from analog import Patch
from digital.tables import format_cell, numeric_columns
from experiments.output import json_text, write_csv, write_vcd
from hybrid import IDEAL, Machine, Task


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_json_is_strict_and_takes_numpy_values():
    text = json_text({"x": np.array([1.5, np.nan, -np.inf]), "n": {1: np.int64(2)}, "ok": np.True_})
    expected = {"format": 1, "x": [1.5, None, None], "n": {"1": 2}, "ok": True, "warnings": []}
    assert json.loads(text) == expected


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_csv_numbers_read_back_exactly(tmp_path_factory, numbers):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    write_csv(path, {"array": np.array(numbers), "list": list(np.array(numbers))})
    assert [list(map(float, row)) for row in read_csv(path)[1:]] == [[x, x] for x in numbers]


def test_csv_text_is_never_a_formula(tmp_path):
    cells = ["=1+1", " @SUM(A1)", "-2+3", "\tx", "-1.5", 'a,"b"', None, np.nan]
    write_csv(tmp_path / "a.csv", {"=name": cells, "n": range(len(cells))})
    expected = ["'=name", "'=1+1", "' @SUM(A1)", "'-2+3", "'\tx", "-1.5", 'a,"b"', "", ""]
    assert [row[0] for row in read_csv(tmp_path / "a.csv")] == expected


def test_a_long_csv_keeps_every_row(tmp_path):
    write_csv(tmp_path / "a.csv", {"n": np.arange(20_001)})
    assert read_csv(tmp_path / "a.csv")[1:] == [[str(n)] for n in range(20_001)]


def test_columns_of_different_lengths_are_refused(tmp_path):
    with pytest.raises(ValueError, match="differ in length"):
        write_csv(tmp_path / "a.csv", {"u": [1], "y": [1, 2]})


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (np.float64(-1.4962912), "-1.4963"),
        (-0.0, "0"),
        (123456.7, "123457"),
        (4.5704e-6, "4.5704e-06"),
        (1_000_000, "1000000"),
        (np.nan, ""),
        (np.True_, "yes"),
        (np.array([1, 0.5]), "1, 0.5"),
    ],
)
def test_cells(value, text):
    assert format_cell(value) == text


def test_vcd_reads_back_with_awkward_names(tmp_path):
    edges = {"a b$end": ([0.1, 0.3], [1, 0]), "a_b_end": ([0.2], [1])}
    trace = SimpleNamespace(
        logic_names=list(edges),
        edges=edges.get,
        activity=[("compute", 0.1, 0.25)],
        transfers=[],
        recorded_until=0.4,
        seconds=0.4,
        tasks={},
        between=lambda start, stop: trace,
    )
    write_vcd(tmp_path / "logic.vcd", trace)

    names, changes, now = {}, [], 0
    with (tmp_path / "logic.vcd").open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.VAR:
                names[token.var.id_code] = token.var.reference
            elif token.kind is TokenKind.CHANGE_TIME:
                now = token.time_change
            elif token.kind is TokenKind.CHANGE_SCALAR and now:
                changes.append((now, names[token.data.id_code], token.data.value))
    assert changes == [
        (100_000_000, "a_b_end", "1"),
        (100_000_000, "compute", "1"),
        (200_000_000, "a_b_end_", "1"),
        (250_000_000, "compute", "0"),
        (300_000_000, "a_b_end", "0"),
    ]
    assert now == 400_000_000


def test_an_interval_is_aligned_as_a_number():
    assert numeric_columns([["-0.1 to 2.5", "2 to be read"]], 2) == [True, False]


def test_vcd_has_a_scope_for_each_task_and_a_transfer_at_the_start(tmp_path):
    def urgent(io):
        yield io.write_dacs(u=0.5)
        yield io.delay(1)
        yield io.compute(seconds=1)

    def slow(io):
        yield io.compute(seconds=2)

    patch = Patch()
    patch.dac("u")
    tasks = [Task(urgent, 2), Task(slow, 1, name="slow.$ one")]
    write_vcd(tmp_path / "logic.vcd", Machine(patch, IDEAL).run(tasks))

    names, rises, now, scope = {}, [], 0, ""
    with (tmp_path / "logic.vcd").open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.SCOPE:
                scope = token.scope.ident
            elif token.kind is TokenKind.VAR:
                names[token.var.id_code] = f"{scope}.{token.var.reference}"
            elif token.kind is TokenKind.CHANGE_TIME:
                now = token.time_change / 1e9
            elif token.kind is TokenKind.CHANGE_SCALAR and token.data.value == "1":
                rises.append((names[token.data.id_code], now))
    assert sorted(rise for rise in rises if rise[0] != "program.compute") == [
        ("program.dac_transfer", 0),
        ("slow___one.compute", 0),
        ("slow___one.compute", 2),
        ("slow___one.ready", 1),
        ("urgent.compute", 1),
        ("urgent.wait", 0),
    ]

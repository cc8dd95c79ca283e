import csv
import json
import shlex
from html import unescape

import numpy as np
import pytest

MODEL = """
title = "<script>$x_$"
time = "t"
[inputs]
u = { column = "=flow" }
[parameters]
k = { start = 1 }
[states]
x = { rate = "v" }
v = { rate = "k*(u - x)" }
"""


@pytest.fixture
def spring(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spring.toml").write_text(MODEL, encoding="utf-8")
    (tmp_path / "flow.csv").write_text("t,=flow,x\n0,3,0.1\n50,3,\n", encoding="utf-8")
    return ["simulate", "spring.toml", "flow.csv", "--until", "5"]


def test_json_is_in_problem_units_and_problem_time(cli, spring, tmp_path):
    document = cli(*spring, "--set", "k=400", "--set", "hardware=ideal", "--json").json
    time = np.array(document["time"])
    assert (time[0], time[-1], len(time)) == (0, 5, 1001)
    assert document["outputs"]["x"] == pytest.approx(3 - 3 * np.cos(20 * time), abs=1e-7)
    machine = document["machine"]
    assert (machine["overloads"], machine["missed_deadlines"]) == (0, 0)
    assert machine["seconds"] == pytest.approx(5 * machine["time_scale"])
    assert machine["time_scale"] == 10
    assert len(list(tmp_path.iterdir())) == 2


def test_the_report_and_its_line_that_repeats_the_run(cli, spring, tmp_path):
    outcome = cli(*spring, "--set", "k=4", "--points", "51", "--seed", "3", "--out", "out")
    assert outcome.exit_code == 0 and "on eai690" in outcome.stdout
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for part in ("Patch diagram", "Pot settings", "Scale factors", "machine − exact", "record"):
        assert part in page
    assert "<script>" not in page
    stored = json.loads((tmp_path / "out/result.json").read_text(encoding="utf-8"))
    with (tmp_path / "out/solution.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["x"]) for row in rows] == stored["outputs"]["x"]
    assert [float(row["v exact"]) for row in rows] == stored["exact"]["v"]
    line = unescape(page[page.index("hybrid simulate") :].split("<")[0])
    assert cli(*shlex.split(line)[1:], "--json").json == stored


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--set", "kk=1"], "Did you mean 'k'"),
        (["--set", "k=fast"], "k must be a number"),
        (["--set", "k=nan"], "finite"),
        (["--set", "x=1"], "x is a state"),
        (["--set", "hardware=pdp8"], "eai690 or ideal"),
        (["--until", "-1"], "after its start"),
    ],
)
def test_bad_input_is_explained(cli, spring, more, words):
    outcome = cli(*spring, *more)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert words in outcome.stderr


def test_a_missing_input_column_is_named(cli, spring, tmp_path):
    (tmp_path / "flow.csv").write_text("t,other\n0,3\n50,3\n", encoding="utf-8")
    outcome = cli(*spring)
    assert outcome.exit_code == 2 and "inputs.u" in outcome.stderr


def test_a_fit_gives_the_parameters(cli, spring, tmp_path):
    rows = "".join(f"{t},3,{3 - 3 * np.cos(1.2 * t)},\n" for t in range(6))
    (tmp_path / "flow.csv").write_text(f"t,=flow,x,v\n{rows}", encoding="utf-8")
    cli("fit", "model", "spring.toml", "flow.csv", "--out", "fit")
    fitted = [*spring, "--set", "parameters=fit/result.json", "--points", "2", "--json"]
    assert cli(*fitted).json["parameters"] == pytest.approx({"k": 1.44})
    assert cli(*fitted, "--set", "k=2").json["parameters"] == {"k": 2}

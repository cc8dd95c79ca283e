"""`hybrid sweep`: its options, tables and files."""

import csv
import io
import json
import re
import shlex
from contextlib import redirect_stdout
from html import unescape

import pytest

from experiments.cli import main

QUICK = ("sweep", "scalar-gain", "--set", "samples=20", "--seeds", 2, "--jobs", 0)

SCRIPT = """
from hybrid import Result, Study

class Named(Study):
    label: str = "plain"
    parameter: int = 1

    def run(self, seed=0, progress=None):
        x = self.parameter / len(self.label.removeprefix("fails")) + seed
        return Result(experiment="named", seed=seed, settings=self.settings,
                      estimates={"=1+1": x}, truth={"=1+1": 0})
"""


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_the_table_the_json_and_the_files_agree(cli, tmp_path):
    line = (*QUICK, "--vary", "period=0.1,0.05", "--set", "a=-1.2,0.5")
    printed = cli(*line, "--out", tmp_path).stdout
    document = json.loads((tmp_path / "result.json").read_bytes())
    assert document == cli(*line, "--json").json
    assert re.search("bias +spread +RMS error +95 % interval +overloads +missed deadlines", printed)
    slow, fast = document["cells"]
    assert slow["missed_deadlines"] == 0 < fast["missed_deadlines"]
    words = re.search(r"^0\.05 .*", printed, re.MULTILINE)[0].replace(" to ", " ").split()
    shown = [0.05, fast["bias"], fast["spread"], fast["rms"], *fast["rms_interval"], 0]
    assert [*map(float, words)] == pytest.approx([*shown, fast["missed_deadlines"]], rel=5e-3)

    assert [
        (float(row["period"]), int(row["seed"]), row["parameter"], float(row["estimate"]))
        for row in rows(tmp_path / "runs.csv")
    ] == [
        (run["settings"]["period"], run["seed"], name, value)
        for run in document["runs"]
        for name, value in run["estimates"].items()
    ]
    assert float(rows(tmp_path / "cells.csv")[-1]["rms"]) == fast["estimates"]["c2"]["rms"]

    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    repeat = shlex.split(unescape(re.search(r"<pre>hybrid (sweep .*?)</pre>", report)[1]))
    again = cli(*repeat, "--jobs", 0, "--json")
    assert again.json == document


def test_lists_are_parted_by_semicolons(cli):
    document = cli(*QUICK, "--vary", "a=-1.5,0.7;-1.2,0.5", "--json").json
    assert document["vary"] == {"a": [[-1.5, 0.7], [-1.2, 0.5]]}


def test_a_scripts_report_has_heat_maps_its_failures_and_its_text_as_text(cli, tmp_path):
    script, out = tmp_path / "named.py", tmp_path / "out"
    script.write_text(SCRIPT, encoding="utf-8")
    line = ("sweep", script, "--seeds", 2, "--jobs", 0, "--out", out)
    vary = ("--vary", "label=<script>,$x_$,fails", "--vary", "parameter=1,2")
    assert "4 of 12 runs failed" in cli(*line, *vary).stdout
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "<image" in report
    assert "<script" not in report
    assert ">$x_$</text>" in report
    first, *_, last = rows(out / "runs.csv")
    assert (first["setting:parameter"], first["parameter"]) == ("1", "'=1+1")
    assert "ZeroDivisionError" in last["error"]

    hopeless = cli(*line, "--set", "label=fails")
    assert hopeless.exit_code == 2
    assert "every run failed. The first did so here:\nnamed.py, line 9" in hopeless.stderr
    assert (out / "report.html").read_text(encoding="utf-8") == report


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--vary gian=1,2", "Did you mean 'gain'"),
        ("--vary gain", "KEY=VALUE"),
        ("--vary gain=1,,2", "lacks a value"),
        ("--vary gain=1,nan", "finite number"),
        ("--vary gain=1 --vary gain=2", "gain twice"),
        ("--vary samples=1,2", "both --set and --vary"),
        ("--vary seed=1,2", "--seeds N"),
        ("--vary hardware=ideal,eai960", "Did you mean 'eai690'"),
        ("--vary a=-3,1;-1.5,0.7", "With a=-3,1: The plant is unstable"),
        ("--vary gain=1,2 --seeds 100001", "200,000 runs"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(cli, tmp_path, arguments, words):
    outcome = cli(*QUICK, *arguments.split(), "--out", tmp_path / "out")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert words in outcome.stderr
    assert len(outcome.stderr.splitlines()) <= 2
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("line", [("run",), ("sweep", "--seeds", "1", "--jobs", "0")])
def test_a_reader_that_stops_early_does_not_cost_the_files(tmp_path, line):
    class ClosedPipe(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    (tmp_path / "named.py").write_text(SCRIPT, encoding="utf-8")
    with redirect_stdout(ClosedPipe()):
        main([*line, str(tmp_path / "named.py"), "--out", str(tmp_path)])
    assert (tmp_path / "report.html").exists()

"""`hybrid list` and `hybrid run`, as a user meets them."""

import csv
import json
import os
import re
import shlex
import subprocess
import sys
from html import unescape

import pytest

import experiments
from experiments.cli import launcher
from experiments.report import Page

QUICK = ("scalar-gain", "--set", "samples=40", "--set", "a=-1.2,0.5", "--seed", 3)

SCRIPT = '''
from analog import Patch
from hybrid import Experiment, setting

print("loading")

class Lag(Experiment):
    """A <b>lag</b>."""

    level: float = setting(0.5, "the step's size")

    def patch(self):
        patch = Patch()
        y = patch.integrator("<script>$x_$")
        patch.adc("y", y.connect(patch.dac("u"), y))
        return patch

    def program(self, io):
        yield io.write_dacs(u=1 / (1 / self.level))
        yield io.set_mode("OP")
        yield io.delay(20)
        y = yield io.read_adc("y")
        io.record(**{"=1+1": y, "$x_$": y})
        return {"=1+1": y, "$x_$": y}
'''


@pytest.fixture
def script(tmp_path):
    path = tmp_path / "my lag.py"
    path.write_text(SCRIPT, encoding="utf-8")
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_list_explains_every_experiment(cli):
    listed = cli("list", "--json").json["experiments"]
    thesis = {"scalar-gain", "matrix-gain", "kw-instant", "kw-integral"}
    assert thesis <= {entry["name"] for entry in listed}
    table = " ".join(cli("list").stdout.split())
    for entry in listed:
        assert entry["summary"]
        assert f"{entry['name']} {entry['summary']}" in table


def test_list_shows_settings_with_units_and_defaults(cli):
    assert re.search(r"^period +0\.1 +s +\w", cli("list", "scalar-gain").stdout, re.MULTILINE)
    (entry,) = cli("list", "scalar-gain", "--json").json["experiments"]
    settings = {each["name"]: (each["default"], each["unit"]) for each in entry["settings"]}
    assert (settings["period"], settings["a"]) == ((0.1, "s"), ([-1.5, 0.7], ""))


def test_the_command_and_the_python_call_agree(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = experiments.run("scalar-gain", seed=3, samples=40, a=(-1.2, 0.5))
    assert cli("run", *QUICK, "--json").json == result.to_dict()
    assert cli("run", *QUICK).stdout == f"{result}\n"
    assert contents(tmp_path) == {}


def test_the_reports_own_line_gives_the_same_files_again(cli, tmp_path):
    first = cli("run", *QUICK, "--out", tmp_path / "first", "--json")
    files = contents(tmp_path / "first")
    assert set(files) == {"result.json", "samples.csv", "logic.vcd", "report.html"}
    assert (tmp_path / "first" / "report.html").as_uri() in first.stderr
    assert json.loads(files["result.json"]) == first.json

    rows = list(csv.DictReader(files["samples.csv"].decode().splitlines()))
    assert (len(rows), list(rows[0])[:3]) == (40, ["t", "u", "y"])
    assert float(rows[-1]["a1"]) == first.json["estimates"]["a1"]

    report = files["report.html"].decode()
    headings = re.findall(r"<h2[^>]*>(.*?)<", report)
    assert {"Result", "Strip chart", "Timing", "Patch", "Set-up"} <= set(headings)
    line = unescape(re.search(r"<pre>hybrid (run .*?)</pre>", report)[1])
    assert cli(*shlex.split(line), "--out", tmp_path / "again").exit_code == 0
    assert contents(tmp_path / "again") == files


def test_a_script_gets_the_same_files_and_its_names_stay_text(cli, script, tmp_path):
    outcome = cli("run", script, "--set", "hardware=ideal", "--json", "--out", tmp_path / "out")
    assert outcome.json["estimates"]["=1+1"] == pytest.approx(-0.5)
    files = contents(tmp_path / "out")
    assert files["samples.csv"].startswith(b"t,'=1+1,$x_$")
    assert not re.search(rb"<script|<b>", files["report.html"])
    assert b">$x_$</text>" in files["report.html"]
    assert "the step's size" in cli("list", script).stdout


def test_a_study_without_a_machine_gets_a_report(cli, tmp_path):
    (tmp_path / "sums.py").write_text(
        "from hybrid import Result, Study\n"
        "class Sums(Study):\n"
        "    n: int\n"
        "    def run(self, seed=0, progress=None):\n"
        "        return Result(experiment='sums', seed=seed, settings=self.settings,\n"
        "                      tables=[('Twice', ['n'], [[2 * self.n]])])\n",
        encoding="utf-8",
    )
    assert cli("run", tmp_path / "sums.py", "--set", "n=21", "--out", tmp_path / "o").exit_code == 0
    files = contents(tmp_path / "o")
    assert set(files) == {"result.json", "report.html"}
    assert b">42</td>" in files["report.html"]


def test_a_failing_script_shows_its_line(cli, script):
    outcome = cli("run", script, "--set", "level=0")
    assert outcome.exit_code == 2
    assert "1 / (1 / self.level)" in outcome.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run matrix_gain", "Did you mean 'matrix-gain'"),
        ("list skalar", "Did you mean 'scalar-gain'"),
        ("run nothing.py", "nothing.py"),
        ("run", "NAME|SCRIPT.py"),
        ("run scalar-gain --set sample=5", "Did you mean 'samples'"),
        ("run scalar-gain --set samples=many", "samples"),
        ("run scalar-gain --set samples=1e15", "samples"),
        ("run scalar-gain --set gain=nan", "gain"),
        ("run scalar-gain --set period=-1", "period"),
        ("run scalar-gain --set a=-2.5,1.2", "stable"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(cli, tmp_path, arguments, words):
    out = ["--out", tmp_path / "out"] if arguments.startswith("run") else []
    outcome = cli(*arguments.split(), *out)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert words in outcome.stderr
    assert len(outcome.stderr.splitlines()) <= 4
    assert contents(tmp_path) == {}


def test_ctrl_c_while_writing_keeps_the_earlier_files(cli, tmp_path, monkeypatch):
    (tmp_path / "result.json").write_bytes(b"earlier")

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(Page, "figure", interrupt)
    assert cli("run", *QUICK, "--out", tmp_path).exit_code == 130
    assert contents(tmp_path) == {"result.json": b"earlier"}


def launch(*arguments, **options):
    """Start the command as its installed script does, and list what it imports on stderr."""
    start = f"import runpy; runpy.run_path({launcher.__file__!r}, run_name='__main__')"
    command = [sys.executable, "-X", "importtime", "-c", start, *arguments]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False, **options)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", "numpy scipy matplotlib rich jinja2"),
        ("list", "scipy.signal scipy.optimize scipy.stats sympy numba matplotlib rich jinja2"),
        ("run matrix-gain --set samples=30", "matplotlib sympy jinja2"),
    ],
)
def test_commands_start_light_beside_a_users_experiments_package(tmp_path, arguments, unwanted):
    (tmp_path / "experiments").mkdir()
    (tmp_path / "experiments" / "__init__.py").write_text("1 / 0", encoding="utf-8")
    process = launch(*arguments.split(), cwd=tmp_path, stdout=subprocess.PIPE)
    assert process.returncode == 0, process.stderr[-2000:]
    imported = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert "typer" in imported
    assert imported & set(unwanted.split()) == set()


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe as another error")
def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    process = launch("--version", stdout=writer)
    os.close(writer)
    complaints = [line for line in process.stderr.splitlines() if "import time:" not in line]
    assert (process.returncode, complaints) == (141, [])

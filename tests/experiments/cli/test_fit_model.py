import csv
import json
import subprocess
import sys

import pytest

from experiments.examples import FOLDER

INSULIN = (FOLDER / "insulin-1.toml", FOLDER / "insulin.csv")

LEVEL = """
title = "<script>$x_$"
time = "$t_$"
experiment = "run"
[parameters]
q = 1
[states]
x = { next = "x", noise = "q", initial_std = 100 }
[outputs]
y = { value = "x", column = 3 }
"""


def test_the_json(cli):
    result = cli("fit", "model", *INSULIN, "--json").json
    assert result["parameters"]["k"] == pytest.approx(0.2578, abs=1e-4)
    assert result["std_errors"]["k"] == pytest.approx(0.0103, abs=1e-4)
    assert result["derived"] == {"half_life": pytest.approx(2.688, abs=1e-3)}
    assert result["sum_of_squares"] == pytest.approx(11.18, abs=0.01)
    assert result["neg_log_likelihood"] == pytest.approx(30.023, abs=1e-3)
    assert result["aic"] == pytest.approx(64.05, abs=0.01)
    assert result["converged"] is True and result["warnings"] == []


def test_a_record_as_a_spreadsheet_saves_it_and_two_at_once(cli, tmp_path):
    text = INSULIN[1].read_text(encoding="utf-8").replace(",", ";").replace(".", ",")
    (tmp_path / "b.csv").write_text(f"Patient 7\n\n{text}", encoding="utf-16", newline="\r\n")
    result = cli("fit", "model", *INSULIN, tmp_path / "b.csv", "--json").json
    assert result["parameters"]["k"] == pytest.approx(0.2578, abs=1e-4)
    assert result["std_errors"]["k"] == pytest.approx(0.0103 / 2**0.5, abs=1e-4)


def test_the_table_and_the_files(cli, tmp_path):
    files = FOLDER / "escep.toml", FOLDER / "escep-c-early.csv"
    outcome = cli("fit", "model", *files, "--set", "M=10", "--confidence", 0.95, "--out", tmp_path)
    assert "independent, 95 %" in outcome.stdout and "in doubt" in outcome.stdout
    assert "Warning: p is poorly determined" in outcome.stderr
    result = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert result["undetermined"] == ["q", "p"]
    with (tmp_path / "predictions.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 12 and rows[0]["s measured"] == ""
    assert float(rows[0]["s predicted"]) == pytest.approx(0.9998, abs=1e-4)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("<svg") == 5 and "The loss along each parameter" in page
    assert "Profile likelihood" in page


def test_a_kalman_report_keeps_the_users_text_as_text(cli, tmp_path):
    (tmp_path / "m.toml").write_text(LEVEL, encoding="utf-8")
    rows = [f"{run},{t},{t * t % 7 + t / 3}" for run in ("=1+1", "$y_$") for t in range(7)]
    (tmp_path / "d.csv").write_text("\n".join(["run,$t_$,y", *rows]), encoding="utf-8")
    arguments = (tmp_path / "m.toml", tmp_path / "d.csv", "--out", tmp_path, "--json")
    result = cli("fit", "model", *arguments, "--steps", "1-2", "--starts", 2).json
    assert result["sum_of_squares"] is None and result["noise_std"] > 0
    assert result["method"] == "The loss V2, 1 to 2 steps ahead"
    assert "<script>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "\n'=1+1," in (tmp_path / "predictions.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "options", "words"),
    [
        ("sigma", "error", (), "outputs.y.noise_column"),
        ("109,3.2", "109,0", (), "at line 4, the column 'sigma' has 0"),
        ("109,3.2", "109,", (), "at line 4, the column 'sigma' is empty"),
        ("4,0,109", "4,,109", (), "line 4"),
        ("109", "high", (), "line 4"),
        ("", "", ("--set", "k=fast"), "takes a number"),
        ("", "", ("--set", "k=-1"), "outside its bounds"),
        ("", "", ("--steps", "x"), "a number or a range"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(cli, tmp_path, old, new, options, words):
    data = tmp_path / "d.csv"
    data.write_text(INSULIN[1].read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    outcome = cli("fit", "model", INSULIN[0], data, *options, "--out", tmp_path / "out")
    assert outcome.exit_code == 2 and words in outcome.stderr
    assert not outcome.stdout and not (tmp_path / "out").exists()


def test_the_files_in_the_wrong_order(cli):
    assert "comes first" in cli("fit", "model", *INSULIN[::-1]).stderr


def test_a_short_kalman_fit_loads_no_compiler_and_no_plots():
    script = """
import sys, digital
model = digital.Model(parameters={"q": 1}, states={"y": {"next": "y", "noise": "q"}})
assert digital.fit_model(model, {"y": [n * n % 7 + n / 9 + 1 for n in range(100)]}).converged
assert not {"numba", "matplotlib", "scipy.stats"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)

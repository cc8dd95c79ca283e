import csv
import json

import numpy as np
import pytest
from scipy.signal import lfilter


@pytest.fixture(scope="module")
def rows():
    """Hourly rows from a Monday, with a known truth and no noise. The last day has no load."""
    t = np.arange(17 * 24)
    u = 15 + lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=len(t)))
    load = 500 + 40 * np.sin(np.pi * t / 12) - 25 * np.cos(np.pi * t / 12)
    load += lfilter([3, 1], [1, -1.4, 0.49], u)
    stamps = np.datetime64("2024-01-08T00:00") + t * np.timedelta64(1, "h")
    kinds = np.where(t // 24 % 7 < 5, "Work", "Rest")
    table = zip(map(str, stamps), load.tolist(), u.tolist(), kinds.tolist(), strict=True)
    return [list(row) for row in table]


@pytest.fixture
def fit(cli, tmp_path):
    def run(rows, *options, header=("time", "load", "temp", "kind"), blank=24):
        path = tmp_path / "load.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            future = [[row[0], "", *row[2:]] for row in rows[len(rows) - blank :]]
            csv.writer(file).writerows([header, *rows[: len(rows) - blank], *future])
        return cli("fit", "load", path, "--output", 2, "--input", 3, *options)

    return run


@pytest.mark.parametrize("options", [(), ("--time", "none")])
def test_the_plain_command_finds_the_truth(fit, rows, options):
    result = fit(rows, "--period", 24, "--harmonics", 1, "--json", *options).json
    assert result["a"] == pytest.approx([-1.4, 0.49])
    assert result["b"] == {"temp": pytest.approx([3, 1])}
    assert result["periodic"] == {
        "mean": pytest.approx(500),
        "sin": pytest.approx([40]),
        "cos": pytest.approx([-25]),
    }
    assert result["forecast"] == pytest.approx([row[1] for row in rows[-24:]])
    assert max(result["noise_std"], *result["forecast_std"]) < 1e-8
    assert result["warnings"] == []


def test_dates_are_found_and_their_gaps_named(fit, rows):
    result = fit(rows[:100] + rows[105:], "--json").json
    assert result["a"] == pytest.approx([-1.4, 0.49])
    assert "5 from 2024-01-12 04:00" in result["warnings"][0]
    assert result["forecast_at"][0] == "2024-01-24 00:00"


def test_columns_without_headings_are_keyed_by_number(fit, rows):
    result = fit(rows[1:], "--heating", 15, "--json", header=rows[0]).json
    assert list(result["b"]) == list(result["std_errors"]["b"]) == ["heating(3)"]
    assert result["columns"] == {"load": "2", "u": "3"}


def test_absent_rows_show_in_a_column_of_numbers(fit, rows):
    numbered = [[hour, *row[1:]] for hour, row in enumerate(rows) if hour != 100]
    assert "not evenly spaced in 'time'" in fit(numbered, "--json").json["warnings"][0]


def test_days_by_date_and_by_column_agree(fit, rows):
    by_date, by_column = (fit(rows, "--days", d, "--json").json for d in ("working", "kind=work"))
    assert by_date["forecast"] == by_column["forecast"]
    assert by_date["notes"][0].startswith("286 loads")


def test_without_trailing_rows_it_says_what_it_assumed(fit, rows):
    outcome = fit(rows, "--horizon", 3, blank=0)
    assert "2024-01-25 02:00" in outcome.stdout
    assert "temp is not given for 3 of the samples forecast" in outcome.stderr


def test_the_files_keep_names_as_text(fit, rows, tmp_path):
    out = tmp_path / "out"
    options = ("--heating", 14, "--cooling", 16, "--backtest", "--window", 9, "--out", out)
    result = fit(rows, *options, "--json", header=("time", "<script>", "$x_$", "kind")).json
    assert result == json.loads((out / "result.json").read_text(encoding="utf-8"))
    assert list(result["b"]) == ["heating($x_$)", "cooling($x_$)"]
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "cooling($x_$)" in page
    for heading in ("Forecast", "Daily shape", "Response to the inputs", "Error by time of day"):
        assert f">{heading}</h2>" in page
    with (out / "backtest.csv").open(encoding="utf-8") as file:
        table = list(csv.DictReader(file))
    errors = [abs(float(row["forecast"]) - float(row["load"])) for row in table]
    assert np.mean(errors) == pytest.approx(result["backtest"]["error"])
    assert table[0]["at"] == "2024-01-17 00:00"


def test_a_load_of_zero_gets_an_answer_and_a_report(fit, rows, tmp_path):
    zeros = [[row[0], 0, *row[2:]] for row in rows]
    result = fit(zeros, "--time", "none", "--json", "--out", tmp_path).json
    assert result["forecast"] == [0] * 24
    assert "The load is 0 throughout" in result["warnings"][0]
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        (40, (), "too short"),
        (400, ("--harmonics", 13), "too many for a period of 24"),
        (400, ("--input", "load"), "given twice"),
        (400, ("--days", "kind=holiday"), "Choose from 'Work', 'Rest'"),
        (400, ("--time", "kind"), "is not a date"),
        (400, ("--timezone", "Oslo"), "no time zone"),
    ],
)
def test_refusals(fit, rows, count, options, message, tmp_path):
    outcome = fit(rows[:count], *options, "--out", tmp_path / "out")
    assert outcome.exit_code == 2 and message in outcome.stderr
    assert not (tmp_path / "out").exists()

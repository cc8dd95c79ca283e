import csv

import numpy as np
import pytest

from digital import ArmaxFit, ArmaxModel
from experiments.output import write_csv

PLANT = ArmaxModel(a=(-1.5, 0.7), b=(1, 0.5), c=(-1, 0.2))


@pytest.fixture
def lab(tmp_path):
    def write(name="lab.csv", rows=320, seed=0, noise=1, **more):
        generator = np.random.default_rng(seed)
        u = generator.choice([-1.0, 1.0], rows)
        y = PLANT.simulate(u, noise * generator.standard_normal(rows))
        columns = {"t": 0.1 * np.arange(rows), "u": u, "y": y}
        write_csv(tmp_path / name, columns | {k: f(columns) for k, f in more.items()})
        return tmp_path / name

    return write


def fit(cli, file, *options):
    return cli("fit", "armax", file, "--output", "y", "--input", "u", *options)


def test_the_json_has_the_promised_keys(cli, lab):
    found = fit(cli, lab(), "--order", 2, "--json").json
    assert found["a"] + found["b"]["u"] + found["c"] == pytest.approx(
        [-1.5, 0.7, 1, 0.5, -1, 0.2], abs=0.2
    )
    errors = found["std_errors"]
    assert [len(each) for each in (errors["a"], errors["b"]["u"], errors["c"])] == [2, 2, 2]
    assert (found["delay"], found["converged"], found["period"]) == ({"u": 1}, True, 0.1)
    assert found["noise_std"] == pytest.approx((2 * found["loss"] / 320) ** 0.5)
    assert abs(found["level"]) < 0.1 and not found["warnings"]


def test_the_samples_of_a_hybrid_run(cli, tmp_path):
    from experiments.thesis.panuska import MatrixGain

    result = MatrixGain(samples=1000).run()
    write_csv(tmp_path / "samples.csv", result.samples)
    found = fit(cli, tmp_path / "samples.csv", "--json").json
    assert found["a"] + found["b"]["u"] + found["c"] == pytest.approx(
        [-1.5, 0.7, 1, 0.5, -1, 0.2], abs=0.1
    )


def test_a_file_without_a_header(cli, shared_data):
    options = ["--output", "2", "--input", "1", "--order", "2", "--delay", "3", "--json"]
    found = cli("fit", "armax", shared_data / "public" / "dryer.dat", *options).json
    assert found["loss"] == pytest.approx(0.738646, abs=1e-6) and found["delay"] == {"1": 3}


def test_columns_without_headings_are_y_and_u_but_in_the_json(cli, lab, tmp_path):
    file = lab(v=lambda c: np.cos(c["t"] ** 2))
    file.write_text(file.read_text(encoding="utf-8").split("\n", 1)[1], encoding="utf-8")
    options = ("fit", "armax", file, "--output", 3, "--input", 4, "--input", 2, "--order", 3)
    text = cli(*options).stdout
    assert "y is column 3, u1 is column 4, u2 is column 2" in text and "u2(t-1)" in text
    assert max(map(len, text.splitlines())) <= 100
    outcome = cli(*options, "--json")
    found = outcome.json
    by_input = (found["b"], found["delay"], found["std_errors"]["b"], found["rest"]["inputs"])
    assert [list(each) for each in by_input] == [["4", "2"]] * 4
    (tmp_path / "fit.json").write_text(outcome.stdout, encoding="utf-8")
    assert str(ArmaxFit.load(tmp_path / "fit.json").model) == found["equation"]


def test_the_files_and_the_report(cli, lab, tmp_path):
    name = "<script>$x_$"
    more = {name: lambda c: np.cos(c["t"] ** 2)}
    file, other = lab(**more), lab("other.csv", seed=1, noise=3, **more)
    options = ("--input", name, "--delay", "1,0", "--max-order", 3, "--validate", other)
    outcome = fit(cli, file, *options, "--out", tmp_path / "out")
    assert outcome.exit_code == 0 and "does not carry over" in outcome.stderr
    assert all(word in outcome.stdout for word in ("chosen", "AIC", "simulation", "validation"))
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;$x_$" in page
    for heading in ("Order", "Residuals", "Time invariance", "Poles and zeros", "Validation"):
        assert f">{heading}</h2>" in page
    loaded = ArmaxFit.load(tmp_path / "out" / "result.json")
    assert loaded.model.input_names == ("u", name) and len(loaded.search) > 2
    with (tmp_path / "out" / "series.csv").open(encoding="utf-8") as series:
        residuals = np.array([float(row["residual"]) for row in csv.DictReader(series)])
    assert residuals @ residuals / 2 == pytest.approx(loaded.loss)


def test_lost_rows_are_noticed(cli, lab):
    file = lab(t=lambda c: c["t"] + 0.3 * (c["t"] > 4.95))
    assert (
        "the step to line 52 is 0.4" in fit(cli, file, "--order", 2, "--json").json["warnings"][0]
    )


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"u": lambda c: c["u"] * 0 + 2}, (), "input u is constant"),
        ({"v": lambda c: c["u"]}, ("--input", "v"), "u and v are identical"),
        ({}, ("--input", "2"), "given twice"),
        ({"rows": 8}, ("--order", 2), "too few rows"),
        ({"v": lambda c: ["on"] * 320}, ("--input", "v"), "column 'v'"),
        ({"u": lambda c: np.r_[c["u"][:9], np.nan, c["u"][10:]]}, (), "line 11 (row 10"),
        ({"t": lambda c: -c["t"]}, (), "run backwards"),
        ({}, ("--order", 2, "--na", 1), "not both"),
        ({}, ("--delay", "x"), "--delay takes a whole number"),
        ({}, ("--level", "high"), "level must be one of"),
        ({}, ("--validate", "absent.csv"), "no such file"),
    ],
)
def test_bad_input(cli, lab, tmp_path, columns, options, message):
    outcome = fit(cli, lab(**columns), *options, "--out", tmp_path / "out")
    assert outcome.exit_code == 2 and message in outcome.stderr
    assert not outcome.stdout and not (tmp_path / "out").exists()


def test_files_are_runs_with_one_period(cli, lab):
    files = lab(), lab("second.csv", seed=1)
    options = ("--output", "y", "--input", "u", "--order", 2, "--json")
    found = cli("fit", "armax", *files, *options, "--rows", "21:").json
    assert (found["runs"], found["samples"], found["warnings"]) == ([1, 301], 600, [])
    assert found["a"] == pytest.approx(PLANT.a, abs=0.05)
    slower = lab("slower.csv", t=lambda c: 2 * c["t"])
    assert "one period" in cli("fit", "armax", files[0], slower, *options).stderr
    assert cli("fit", "armax", files[0], slower, *options, "--period", 3).json["period"] == 3
    assert "given twice" in cli("fit", "armax", slower, slower, *options).stderr


def test_a_limit_of_the_search_beside_an_order_is_not_dropped_silently(cli, lab):
    assert "no effect" in fit(cli, lab(), "--order", 2, "--max-order", 6).stderr


@pytest.mark.parametrize(
    ("name", "gain", "lags", "delay", "said"),
    [
        ("step_from_operating_point", 2, [30], 9, "first value"),
        ("step_two_lags", 2, [80, 10], 4, "output error"),
        ("step_in_second_row", 0.7, [70, 10], 4, "at rest"),
        ("motor_position", 5, [0.2], 1, "integrator"),
        ("drift", 2, [10], 1, "trend"),
        ("dead_time_70", 2, [5], 71, "at rest"),
        ("four_runs", 2, [20], 1, "4 runs"),
    ],
)
def test_ordinary_records(cli, shared_data, name, gain, lags, delay, said):
    file = shared_data.parent / "faults" / "records" / f"{name}.csv"
    found = cli("fit", "armax", file, "--output", 3, "--input", 2, "--json").json
    assert list(found["gain"].values()) == pytest.approx([gain], rel=0.01)
    assert found["time_constants"] == pytest.approx(lags, rel=0.07)
    assert list(found["delay"].values()) == [delay] and said in " ".join(found["notes"])
    assert not found["warnings"] and not found["feedback"]

"""The grid, the order of the runs, failures and progress, all in this process."""

import gc
import itertools
import math
import weakref

import numpy as np
import pytest

from hybrid import Result, SettingError, Study, load_experiment, setting, sweep
from hybrid.drawing import figure_svg
from hybrid.sweeps import progress


class Line(Study):
    slope: float = setting(1.0, low=0)
    shift: float = 0.0
    rule: str = "plain"
    doubled: float = setting(...)

    def defaults(self):
        return {"doubled": 2 * self.slope}

    def check(self):
        if self.shift > 10 * self.slope:
            raise SettingError("shift is too large.")

    def run(self, seed=0, progress=None):
        x = math.nan if self.rule == "lost" and seed == 0 else self.shift + self.slope * seed
        estimates = {"x": x, "$free_$": self.doubled}
        return Result(
            experiment="line",
            seed=seed,
            settings=self.settings,
            estimates=estimates,
            truth={"x": 0},
        )


def test_every_combination_gets_the_same_seeds_in_a_fixed_order():
    result = sweep(Line(rule="kept"), {"slope": np.array([2, 1]), "shift": [0, 5]}, seeds=3, jobs=0)
    expected = [
        Line(rule="kept", slope=slope, shift=shift).run(seed).to_dict()
        for slope, shift, seed in itertools.product([2, 1], [0, 5], range(3))
    ]
    assert result.runs == expected
    assert result.vary == {"slope": [2, 1], "shift": [0, 5]}
    assert [cell.bias for cell in result.cells] == [2, 7, 1, 6]
    assert [cell.estimates["$free_$"].mean for cell in result.cells] == [4, 4, 2, 2]


def test_settings_under_one_key_change_together():
    result = sweep(Line, {("slope", "shift"): [(1, 2), (3, 4)]}, seeds=1, jobs=0)
    assert [tuple(cell.values.values()) for cell in result.cells] == [(1, 2), (3, 4)]


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"slop": [1]}, {}, "Did you mean 'slope'"),
        ({"slope": 1}, {}, "must be a list"),
        ({"slope": []}, {}, "from 1 to 10,000 values"),
        ({"slope": itertools.count()}, {}, "from 1 to 10,000 values"),
        ({"slope": [1, 1.0]}, {}, "value 1 twice"),
        ({"slope": [1, -1]}, {}, "at least 0"),
        ({"slope": [1], ("slope", "shift"): [(1, 2)]}, {}, "varied twice"),
        ({("slope", "shift"): [(1,)]}, {}, "needs 2 values"),
        ({"shift": [1, 11]}, {}, "With shift=11: shift is too large"),
        ({"slope": range(1000), "shift": range(1000)}, {}, "at most 10,000 combinations"),
        ({}, {"seeds": 10**6}, "200,000 runs"),
        ({}, {"seeds": 0}, "seeds"),
        ({}, {"jobs": 1000}, "at most 256"),
        ({}, {"progress": True}, "progress is a function"),
        (["slope"], {}, "values by name"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(vary, options, message, tmp_path):
    with pytest.raises(SettingError, match=message):
        sweep(Line, vary, out=tmp_path / "out", **options)
    assert list(tmp_path.iterdir()) == []


def test_a_failed_run_has_its_reason_and_the_rest_go_on(trial):
    result = sweep(load_experiment(trial), {"fault": ["raise", "none"]}, seeds=3, jobs=0)
    assert ["estimates" in run for run in result.runs] == [True, False, True, True, True, True]
    reason = result.runs[1]["error"]
    assert "trial.py, line 20:\n    self.gain / 0\nZeroDivisionError" in reason
    assert [(cell.failed, cell.estimates["x"].count) for cell in result.cells] == [(1, 2), (0, 3)]
    assert result.warnings == [f"1 of 6 runs failed, first with fault=raise seed 1: {reason}"]


def test_an_estimate_that_is_not_finite_is_left_out_and_said():
    result = sweep(Line(rule="lost"), seeds=3, jobs=0)
    assert result.cells[0].bias == 1.5
    assert "1 of 3 runs gave an estimate that is not finite" in str(result)


def test_no_result_outlives_its_run():
    made = []

    class Watched(Line):
        def run(self, seed=0, progress=None):
            result = super().run(seed)
            result.samples = {"t": np.zeros(10)}
            made.append(weakref.ref(result.samples["t"]))
            return result

    result = sweep(Watched, seeds=3, jobs=0)
    gc.collect()
    assert (len(result.runs), [each() for each in made]) == (3, [None] * 3)


def test_progress_counts_the_runs():
    told = []
    sweep(Line, {"slope": [1, 2]}, seeds=2, jobs=0, progress=told.append)
    assert told == [0.25, 0.5, 0.75, 1]


def test_a_long_sweep_says_what_time_is_left(monkeypatch, capsys):
    sweep(Line, seeds=4, jobs=0)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "monotonic", iter([0, 60, 61, 180, 240]).__next__)
    sweep(Line, seeds=4, jobs=0)
    lines = ["Line: 25% done, 0:03:00 left", "Line: 75% done, 0:01:00 left"]
    assert capsys.readouterr().err.splitlines() == lines


def test_one_setting_plots_as_curves():
    result = sweep(Line, {"slope": [4, 1, 2]}, seeds=3, jobs=0)
    rms, bias, spread = (line.get_xydata() for line in result.plot().axes[0].lines)
    assert bias.tolist() == spread.tolist() == [[1, 1], [2, 2], [4, 4]]
    assert rms[:, 1] == pytest.approx(math.sqrt(5 / 3) * rms[:, 0])
    assert "mean of $free_$" in figure_svg(result.plot("$free_$"))
    with pytest.raises(SettingError, match="no estimate 'y'"):
        result.plot("y")


def test_two_settings_plot_as_a_heat_map():
    result = sweep(Line, {"slope": [1, 2, 3], "shift": [4, 5]}, seeds=1, jobs=0)
    axes, bar = result.plot().axes
    assert (bar.get_ylabel(), bar.get_ylim()) == ("RMS error", (4, 5))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("slope", "shift")
    assert axes.images[0].get_array().tolist() == [[4, 4, 4], [5, 5, 5]]


def test_a_map_is_in_order_of_its_numbers_and_marks_a_bias_that_could_be_chance():
    result = sweep(Line, {"slope": [2, 1], "shift": [9, -1]}, seeds=3, jobs=0)
    axes = result.plot("each-estimate").axes[0]
    assert [each.get_text() for each in axes.get_yticklabels()] == ["-1", "9"]
    assert axes.images[0].get_array().tolist() == [[0, 1], [10, 11]]
    rows = [path.vertices[:4, 1].mean() for path in axes.collections[0].get_paths()]
    assert rows == [0, 0]


def test_the_tables_fit_the_terminal_and_lose_no_cell(monkeypatch):
    class Many(Line):
        def run(self, seed=0, progress=None):
            result = super().run(seed)
            result.estimates = {f"p{n}": 100 + n + seed for n in range(20)}
            return result

    result = sweep(Many, {"slope": [1, 2], "shift": [0, 1]}, seeds=3, jobs=0)
    monkeypatch.setenv("COLUMNS", "60")
    lines = str(result).splitlines()
    assert max(map(len, lines)) <= 60
    cells = [word for line in lines if line.split()[:2] == ["2", "1"] for word in line.split()[2:]]
    assert [each for each in cells if "±" in each] == [f"{101 + n}.0±0.6" for n in range(20)]

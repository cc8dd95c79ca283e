"""Saved runs are used again only where nothing that decides them has changed."""

import shutil
from pathlib import Path

import pytest

from hybrid import Result, Study, load_experiment, sweep
from hybrid.sweeps import fingerprint


@pytest.fixture
def again(tmp_path):
    def run(experiment, vary=None, seeds=2):
        return sweep(experiment, vary, seeds=seeds, jobs=0, out=tmp_path / "out")

    return run


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def test_more_seeds_and_values_add_only_the_new_runs(trial, again, attempts):
    kind = load_experiment(trial)
    again(kind, {"gain": [1, 2]})
    wider = again(load_experiment(trial), {"gain": [3, 2]}, seeds=3)
    assert wider.resumed == 2
    assert [len(attempts(2, seed)) for seed in range(3)] == [1, 1, 1]
    assert wider.runs == sweep(kind, {"gain": [3, 2]}, seeds=3, jobs=0).runs
    assert again(kind(gain=3), seeds=1).resumed == 1


def test_other_fixed_settings_are_not_mixed_in(trial, again):
    kind = load_experiment(trial)
    again(kind(gain=2))
    assert again(kind(gain=2.0000000001)).resumed == 0
    assert again(kind(gain=2)).resumed == 2


def test_an_edited_script_starts_afresh(trial, again):
    before = again(load_experiment(trial))
    edit(trial, "OFFSET = 1.0", "OFFSET = 2.0")
    after = again(load_experiment(trial))
    assert after.resumed == 0
    assert after.cells[0].estimates["x"].mean == pytest.approx(
        before.cells[0].estimates["x"].mean + 1
    )


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("beside_the_trial.py", "from beside_the_trial import OFFSET"),
        ("offset.txt", "OFFSET = float(Path(__file__).with_name('offset.txt').read_text()[-1])"),
    ],
)
def test_an_edited_module_or_loaded_number_starts_afresh(trial, again, name, line):
    edit(trial, "OFFSET = 1.0", line)
    for value, resumed in ((1, 0), (1, 2), (5, 0)):
        trial.with_name(name).write_text(f"OFFSET = {value}", encoding="utf-8")
        result = again(load_experiment(trial)(gain=0))
        assert (result.resumed, result.runs[0]["estimates"]["x"]) == (resumed, value)


class Reader(Study):
    file: str = ""

    def run(self, seed=0, progress=None):
        x = float(Path(self.file).read_text(encoding="utf-8"))
        return Result(experiment="reader", seed=seed, settings=self.settings, estimates={"x": x})


def test_an_edited_file_that_a_setting_names_starts_afresh(again, tmp_path):
    for value, resumed in ((1, 0), (1, 2), (5, 0)):
        (tmp_path / "x.txt").write_text(str(value), encoding="utf-8")
        result = again(Reader(file=tmp_path / "x.txt"))
        assert (result.resumed, result.runs[0]["estimates"]["x"]) == (resumed, value)


def test_a_notebook_cell_run_again_resumes_until_it_or_its_data_change(trial, again):
    def define(text, cell):
        namespace = {"__name__": "__main__"}
        exec(compile(text, f"<cell {cell}>", "exec"), namespace)  # noqa: S102
        return namespace

    text = trial.read_text(encoding="utf-8")
    again(define(text, 1)["Trial"])
    namespace = define("\n\n" + text, 2)
    assert again(namespace["Trial"]).resumed == 2
    namespace["OFFSET"] = 3.0
    assert again(namespace["Trial"]).resumed == 0
    assert again(define(text.replace("OFFSET +", "OFFSET -"), 3)["Trial"]).resumed == 0


def test_a_change_to_our_own_code_starts_afresh(trial, again, tmp_path, monkeypatch):
    copy = tmp_path / "hybrid" / "sweeps" / "fingerprint.py"
    copy.parent.mkdir(parents=True)
    shutil.copy(fingerprint.__file__, copy)
    monkeypatch.setattr(fingerprint, "__file__", str(copy))
    kind = load_experiment(trial)
    assert (again(kind).resumed, again(kind).resumed) == (0, 2)
    edit(copy, "sha256", "sha512")
    assert again(kind).resumed == 0


def test_spoilt_lines_and_failed_runs_are_made_again(trial, again, tmp_path, attempts):
    study = load_experiment(trial)(fault="raise")
    first = again(study, seeds=4)
    (saved,) = (tmp_path / "out" / "saved-runs").iterdir()
    whole, changed, cut = saved.read_bytes().splitlines(keepends=True)
    saved.write_bytes(b"[]\n\xff\n" + whole + changed.replace(b'"x": ', b'"x": 1') + cut[:-40])
    second = again(study, seeds=4)
    assert (second.resumed, second.runs) == (1, first.runs)
    assert [len(attempts(1, seed)) for seed in range(4)] == [1, 2, 2, 2]
    assert again(study, seeds=4).resumed == 3

"""What a release stored must open in every later one, and a command's JSON keeps its keys.

The files under stored/ were written by the release of their format. Never write them anew: add a
folder for a new format.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import digital
import experiments
from hybrid.sweeps.saved import SavedRuns

STORED = Path(__file__).with_name("stored") / "format-1"
COMMANDS = {
    "list": "list scalar-gain",
    "run": "run matrix-gain --set samples=120",
    "sweep": "sweep scalar-gain --set samples=50 --vary gain=1,2 --seeds 2 --jobs 0",
    "fit-armax": "fit armax samples.csv --output y --input u --order 2",
    "fit-load": "fit load samples.csv --output y --input u --period 12 --harmonics 1 --horizon 2",
    "fit-model": "fit model model.toml infusion.csv",
    "simulate": "simulate model.toml infusion.csv --until 8 --points 5",
    "examples": "examples",
    "reproduce": "reproduce hemker",
}


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))


def keys(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(keys(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {path}.union(*(keys(item, f"{path}[]") for item in value))
    return {path}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_keeps_its_keys(cli, monkeypatch, name):
    monkeypatch.chdir(STORED)
    assert keys(stored(name)) - keys(cli(*COMMANDS[name].split(), "--json").json) == set()


def test_a_saved_armax_fit_opens_whole():
    fit, then = digital.ArmaxFit.load(STORED / "fit-armax.json"), stored("fit-armax")
    assert fit.to_dict() == then
    assert (list(fit.model.a), fit.covariance.tolist()) == (then["a"], then["covariance"])
    record = digital.read_record(STORED / "samples.csv")
    u, y = record.numbers("u"), record.numbers("y")
    assert np.sum((y - fit.predict(u, y)) ** 2) / 2 == pytest.approx(then["loss"])


def test_a_model_file_gives_its_fit():
    fit = digital.fit_model(digital.load_model(STORED / "model.toml"), STORED / "infusion.csv")
    then = stored("fit-model")
    assert fit.parameters == pytest.approx(then["parameters"], rel=1e-4)
    assert fit.derived == pytest.approx(then["derived"], rel=1e-4)


def test_a_runs_samples_are_a_record():
    record = digital.read_record(STORED / "samples.csv")
    table = np.genfromtxt(STORED / "samples.csv", delimiter=",", names=True)
    assert list(record.names) == list(table.dtype.names)
    for name, estimate in stored("run")["estimates"].items():
        assert record.numbers(name) == pytest.approx(table[name])
        assert record.numbers(name)[-1] == pytest.approx(estimate)


def test_a_sweeps_saved_runs_open(tmp_path):
    shutil.copytree(STORED / "saved-runs", tmp_path / "saved-runs")
    runs = [run for _, run in SavedRuns(tmp_path, [experiments.find("scalar-gain")()])._entries()]
    runs.sort(key=lambda run: (run["settings"]["gain"], run["seed"]))
    assert runs == stored("sweep")["runs"]

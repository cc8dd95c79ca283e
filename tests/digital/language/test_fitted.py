"""A fit's result.json as a model's parameters."""

import json
from pathlib import Path

import numpy as np
import pytest

from digital import Model, ModelError, fit_model, load_model
from digital.language.fitted import with_fit
from hybrid import IDEAL, simulate

DECAY = Model(
    time="t",
    parameters={"k": {"start": 1, "min": 0}, "a": {"start": 1, "per_experiment": True}},
    states={"x": {"rate": "-k*x", "initial": "a"}},
)
T = np.arange(5.0)
RESULT = {"format": 1, "free": ["k", "a"], "parameters": {"k": 2, "a": 3}}


def test_a_fit_of_several_experiments_gives_its_first(tmp_path):
    fit = fit_model(DECAY, [{"t": T, "x": a * np.exp(-T / 4)} for a in (3, 5)])
    (tmp_path / "result.json").write_text(json.dumps(fit.to_dict()), encoding="utf-8")
    result = simulate(DECAY, until=4, parameters=tmp_path, hardware=IDEAL, points=5)
    assert result.outputs["x"] == pytest.approx(3 * np.exp(-T / 4))
    assert result.warnings == ["The fit has several experiments. These are the first's: a[1]."]
    assert DECAY.values() == {"k": 1, "a": 1}


def test_the_first_releases_result_opens():
    folder = Path(__file__).parents[2] / "release" / "stored" / "format-1"
    model, _ = with_fit(load_model(folder / "model.toml"), folder / "fit-model.json")
    stored = json.loads((folder / "fit-model.json").read_text(encoding="utf-8"))
    assert model.values() == stored["parameters"]


def test_a_doubtful_fit_says_so():
    _, warnings = with_fit(DECAY, RESULT | {"converged": False, "undetermined": ["k"]})
    assert "did not converge" in warnings[0] and "left k in doubt" in warnings[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,x", "not JSON"),
        ("[" * 100_000, "not JSON"),
        ("[1]", "not the fit of a model file"),
        (json.dumps(RESULT | {"format": 2}), "upgrade"),
        (json.dumps(RESULT | {"parameters": {"k": 1}}), "has no value for a"),
        (json.dumps(RESULT | {"parameters": {"k": None, "a": 1}}), "k must be a finite number"),
        (json.dumps(RESULT | {"parameters": {"k": -1, "a": 1}}), "outside the model's bounds"),
    ],
    ids=range(7),
)
def test_what_is_no_fit_of_this_model(tmp_path, text, words):
    (tmp_path / "r.json").write_text(text, encoding="utf-8")
    with pytest.raises(ModelError, match=f"r.json: .*{words}"):
        with_fit(DECAY, tmp_path / "r.json")

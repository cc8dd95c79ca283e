import numpy as np
import pytest
from scipy.signal import cont2discrete, lfilter

from experiments.thesis.panuska import MatrixGain, ScalarGain
from hybrid import SettingError, sweep


@pytest.fixture
def plant(tmp_path):
    def write(rate="3*u - 2*x - c*v", inputs="u = {}", output='"x"', more="", kind="rate"):
        path = tmp_path / "plant.toml"
        path.write_text(
            f"[parameters]\nc = 0.8\n[inputs]\n{inputs}\n[outputs]\ny = {output}\n"
            f'[states]\nx = {{ {kind} = "v" }}\nv = {{ {kind} = "{rate}" }}\n{more}',
            encoding="utf-8",
        )
        return path

    return write


@pytest.mark.parametrize("kind", [ScalarGain, MatrixGain])
def test_the_truth_is_the_files_plant_sampled_at_the_period(kind, plant):
    hidden = 'w = { rate = "x - w" }\nidle = { rate = "-7*idle" }'
    study = kind(plant=plant(output='"x + u/2 + idle"', more=hidden), period=0.5)
    (b,), a, _ = cont2discrete(([0.5, 0.4, 4], [1, 0.8, 2]), 0.5)
    assert list(study.truth()) == ["a1", "a2", "b0", "b1", "b2", "c1", "c2"]
    assert list(study.truth().values()) == pytest.approx([*a[1:], *b, *a[1:]], abs=1e-10)


@pytest.mark.parametrize("gain", ["3", "3e-15"])
def test_the_machines_samples_obey_the_truth(plant, gain):
    path = plant(f"{gain}*u - 2*x - c*v")
    result = MatrixGain(plant=path, hardware="ideal", noise_std=0, samples=50).run()
    a1, a2, b0, b1, b2 = list(result.truth.values())[:5]
    expected = lfilter([b0, b1, b2], [1, a1, a2], result.samples["u"])
    assert result.samples["y"] == pytest.approx(expected, abs=1e-9 * float(gain))
    assert result.printed == {}


def test_an_input_named_e_is_the_disturbance(plant):
    path = plant("3*u + e/2 - 2*x - c*v", inputs="u = {}\ne = {}")
    result = ScalarGain(plant=path, period=1, amplitude=0, samples=2000).run()
    (top,), _, _ = cont2discrete(([1], [1, 0.8, 2]), 1.0)
    assert (result.truth["c1"], result.truth["c2"]) == pytest.approx((top[2] / top[1], 0))
    a1, a2, *_, c1, _ = result.truth.values()
    e = lfilter([1, a1, a2], [1, c1], result.samples["y"])
    assert e.std() == pytest.approx(top[1] / 2, rel=4 / 4000**0.5)
    assert max(abs(np.corrcoef(e[lag:], e[:-lag])[0, 1]) for lag in (1, 2, 3)) < 4 / 2000**0.5


def test_a_difference_equation_steps_once_in_a_plant_period(plant):
    truth = ScalarGain(plant=plant("1.5*v - 0.7*x + u", kind="next")).truth()
    assert list(truth.values()) == pytest.approx([-1.5, 0.7, 0, 0, 1, -1.5, 0.7], abs=1e-9)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"rate": "u - sin(x) - v"}, r"states.v.rate: the term -sin\(x\) is not linear"),
        ({"rate": "u*x - x - v"}, r"u\*x is not linear"),
        ({"rate": "u - t*x - v"}, r"t\*x is not linear"),
        ({"rate": "u - x - v + step(x)"}, "step.* is not linear"),
        ({"rate": "u - x - v + 9.8"}, "constant term 9.8"),
        ({"rate": "u - x + v"}, "not stable, with a pole at s = 0.5 ± 0.866j"),
        ({"rate": "u - v"}, "not stable, with a pole at s = 0,"),
        ({"rate": "-x - v"}, "u does not reach y"),
        ({"inputs": "u = {}\nw = {}"}, "one input"),
        ({"inputs": "u = { delay = 1 }"}, "delay"),
        ({"rate": "u -"}, "expected a number"),
    ],
)
def test_a_file_that_cannot_be_the_plant_is_refused(plant, parts, words):
    with pytest.raises(SettingError, match=f"plant.toml.*{words}"):
        ScalarGain(plant=plant(**parts))


def test_the_file_and_the_coefficients_exclude_each_other(plant):
    with pytest.raises(SettingError, match="leave a out"):
        ScalarGain(plant=plant(), a=(-0.5,))


def test_a_true_coefficient_beyond_the_bound_is_warned_of(plant):
    result = ScalarGain(plant=plant(output='"x + 9*u"'), samples=5).run()
    assert any("Raise the bound" in warning for warning in result.warnings)


def test_an_edited_file_is_never_taken_for_the_old_one(plant, tmp_path):
    def true_b1():
        study = MatrixGain(plant=tmp_path / "plant.toml", samples=5)
        result = sweep(study, {"gain": [1]}, seeds=1, jobs=0, out=tmp_path / "out")
        return result.runs[0]["truth"]["b1"]

    before = MatrixGain(plant=plant())
    first = true_b1()
    plant("6*u - 2*x - c*v")
    assert true_b1() == pytest.approx(2 * first)
    with pytest.raises(SettingError, match="has changed"):
        MatrixGain(**before.changes)  # as a worker makes it

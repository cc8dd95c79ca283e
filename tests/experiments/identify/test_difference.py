"""The methods that estimate a difference equation, and an ARMAX fit as the plant."""

import numpy as np
import pytest
from scipy import signal, stats

import experiments
from digital import ArmaxModel, fit_armax
from digital.linear.information import cramer_rao, cramer_rao_of_input
from digital.linear.sampling import noise_of_sum
from experiments.identify.experiment import Identify
from experiments.identify.shipped import ModelText
from experiments.output import write_json
from hybrid import SettingError

THESIS = {"a1": -1.5, "a2": 0.7, "b1": 1, "b2": 0.5, "c1": -1, "c2": 0.2}
#: Two lags about 293, with dead time and a state that no output shows.
OVEN = ModelText(
    "oven.toml",
    """format = 1
[inputs]
heat = { column = "heat", delay = 12 }
[parameters]
K = 0.04
[states]
x = { rate = "(K*heat - x)/80" }
z = { rate = "(x + 293 - z)/15", initial = 293 }
twin = { rate = "(K*heat - twin)/80" }
[outputs]
temp = { value = "z + x - twin" }
""",
)


def run(seed=0, **settings):
    return Identify(**{"method": "recursive-ml", "hardware": "ideal", **settings}).run(seed)


def test_the_thesis_plant_has_its_coefficients_and_their_bound():
    result = run(plant="thesis", samples=2500)
    assert result.truth == pytest.approx(THESIS, abs=1e-9)
    bound = 2 * np.array([0.0030, 0.0026, 0.0099, 0.0130, 0.0104, 0.0101])
    assert list(result.cramer_rao.values()) == pytest.approx(bound, rel=0.06)
    assert list(result.std_errors.values()) == pytest.approx(bound, rel=0.2)
    assert result.warnings == [] and result.model.period == 1


def test_a_plant_about_a_level_with_dead_time_and_a_state_that_cancels():
    (b,), a, _ = signal.cont2discrete(([0.04], [80 * 15, 95, 1]), 6)
    runs = [run(seed, plant=OVEN, period=6, samples=1500) for seed in range(6)]
    expected = dict(
        zip(("a1", "a2", "b3", "b4", "c1", "c2"), (*a[1:], *b[1:], *a[1:]), strict=True)
    )
    assert runs[0].truth == pytest.approx(expected, rel=1e-8)
    errors = [(x.estimates[n] - x.truth[n]) / x.std_errors[n] for x in runs for n in ("a1", "b3")]
    assert np.sum(np.square(errors)) < stats.chi2.ppf(0.999, len(errors))
    assert max(each.response_error for each in runs) < 0.02
    model = runs[0].model
    assert model.level / (1 + sum(model.a)) == pytest.approx(293, rel=1e-3)


def test_each_output_has_its_own_equation():
    result = run(plant="motor", samples=1200)
    assert {"a1 of speed", "b2[load] of current"} <= result.estimates.keys() == result.truth.keys()
    assert result.response_error < 0.01 and result.model is None


def test_without_noise_least_squares_is_exact():
    result = run(plant="thesis", method="least-squares", noise_std=0, samples=300)
    assert result.estimates == pytest.approx({n: THESIS[n] for n in result.estimates}, abs=1e-5)
    assert len(result.estimates) == 4 and result.warnings == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"plant": "thesis", "method": "least-squares"}, "biases least squares"),
        ({"plant": "thesis", "method": "scalar-gain"}, "scalar-gain has not converged"),
        ({"plant": "thesis", "na": 1}, "too low, as it has na=2, nb=2 and delay=1"),
        ({"plant": OVEN, "input_signal": "step"}, "poorly"),
        ({"plant": "spring"}, "nonlinear terms"),
        ({"plant": "thesis", "change": "d4", "change_to": 2}, "Set forgetting="),
    ],
)
def test_a_poor_model_is_told_its_cause(settings, message):
    assert message in " ".join(run(samples=1000, **settings).warnings)


def test_forgetting_follows_a_change_of_gain():
    result = run(plant=OVEN, period=6, samples=3000, change="K", change_to=2, forgetting=0.995)
    before, after = (result.samples["true b3"][n] for n in (0, -1))
    assert after == pytest.approx(2 * before) == result.truth["b3"]
    assert result.response_error < 0.05


def test_the_bound_for_one_input_nears_that_for_its_kind():
    model = ArmaxModel([-1.2, 0.5], [[0.3], [1, -0.4]], [0.6], delay=[2, 0], noise_std=0.7)
    u = np.random.default_rng(0).choice([-2.0, 2], (10_000, 2)).repeat(4, axis=0)
    expected = cramer_rao(model, 500, amplitude=2, hold=4)
    assert np.diag(cramer_rao_of_input(model, u, 500)) == pytest.approx(np.diag(expected), rel=0.05)


def test_two_noises_have_the_spectrum_of_their_one():
    first, second = np.array([0, 2.0, -3]), np.array([0.5, -0.75, 0.35])
    c, size = noise_of_sum(first, second)
    one, *two = (np.abs(signal.freqz(each)[1]) ** 2 for each in ([1, *c], first, second))
    assert size**2 * one == pytest.approx(sum(two))
    assert np.abs(np.roots([1, *c])).max() < 1


def test_a_fit_of_a_record_is_a_plant(tmp_path):
    """3/(s² + 0.6 s + 1), two samples late, about u = 40 and y = 500."""
    (b,), a, _ = signal.cont2discrete(([3], [1, 0.6, 1]), 0.5)
    rng = np.random.default_rng(0)
    u = 2 * rng.choice([-1.0, 1], 200).repeat(4)
    y = signal.lfilter([0, 0, *b], a, u) + 0.05 * rng.normal(size=len(u))
    fit = fit_armax(u + 40, y + 500, period=0.5, input_names=['odd "name"'])
    write_json(tmp_path / "result.json", fit.to_dict())
    result = experiments.run("identify", plant=str(tmp_path), samples=1500, hardware="ideal")
    expected = {"frequency1": 1, "damping1": 0.3, "gain": 3}
    assert result.truth == pytest.approx(expected, rel=0.01)
    assert result.estimates == pytest.approx(expected, rel=0.02)
    settings = [result.settings[key] for key in ("offset", "amplitude", "noise_std")]
    assert settings == pytest.approx([40, 2, 0.05], rel=0.1)
    assert result.samples["y"].mean() == pytest.approx(500, abs=2)


@pytest.mark.parametrize(
    ("text", "message"), [("{}", "not a saved ARMAX fit.*parameters="), (None, "No such|cannot")]
)
def test_another_json_is_no_plant(tmp_path, text, message):
    if text:
        (tmp_path / "result.json").write_text(text)
    with pytest.raises(SettingError, match=message):
        Identify(plant=str(tmp_path / "result.json"))

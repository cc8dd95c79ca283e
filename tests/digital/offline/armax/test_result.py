import json
import pickle

import numpy as np
import pytest
from scipy.signal import dlsim, freqz

from digital import ArmaxFit, ArmaxModel, DataError, fit_armax


@pytest.fixture(scope="module")
def fit(record):
    u, y = record()
    return fit_armax({"<b>$x_$": u[:, 0] + 5}, y + 20, order=2, level="estimate", period=0.5)


def test_prediction_is_not_simulation(fit, record):
    u, y = record()
    assert fit.predict() + fit.residuals == pytest.approx(y + 20)
    assert fit.predict(u + 5, y + 20) == pytest.approx(fit.predict())
    assert fit.simulate(u + 5) == pytest.approx(fit.simulate())
    assert fit.predict(steps=300) == pytest.approx(fit.simulate(), abs=1e-6)
    assert fit.simulate()[200:] == pytest.approx(fit.model.simulate(u + 5)[200:])
    assert fit.score.prediction_rms == pytest.approx(fit.noise_std)
    assert fit.score.simulation_fit < fit.score.prediction_fit


def test_validation_fits_only_the_initial_state(fit, record):
    u = record(seed=1)[0] + 5
    score = fit.validate(u[3:], fit.model.simulate(u)[3:])
    assert (score.prediction_fit, score.simulation_fit) == pytest.approx((100, 100))
    u, y = record(rows=2000, seed=2)
    assert fit.validate(u + 5, y + 20).prediction_rms == pytest.approx(1, abs=0.08)
    with pytest.raises(DataError, match="should have these"):
        fit.validate(None, y)


def test_saving_loses_nothing_but_the_record(fit, record, tmp_path):
    fit.save(tmp_path / "fit.json")
    loaded = ArmaxFit.load(tmp_path / "fit.json")
    assert (loaded.model, loaded.std_errors) == (fit.model, fit.std_errors)
    assert loaded.history == fit.history and repr(loaded) == repr(fit)
    u, y = record(seed=1)
    assert np.array_equal(loaded.predict(u, y), fit.predict(u, y))
    with pytest.raises(DataError, match="has no record"):
        loaded.predict()
    assert pickle.loads(pickle.dumps(fit)).estimates == fit.estimates


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 2}, "has format 2"), ({"kind": "x"}, "not a saved"), ({"a": [1]}, "damaged")],
)
def test_files_that_cannot_be_loaded(fit, tmp_path, change, message):
    (path := tmp_path / "fit.json").write_text(json.dumps(fit.to_dict() | change), "utf-8")
    with pytest.raises(DataError, match=message):
        ArmaxFit.load(path)


def test_names_stay_text_in_jupyter(fit):
    assert "&lt;b&gt;$x_$(t-1)" in fit._repr_html_() and "<b>$x_$" not in fit._repr_html_()


def test_frequency_responses_and_their_errors(fit):
    response, noise = fit.frequency_response(), fit.noise_response()
    w, model = response.frequencies, fit.model
    expected = freqz([0, *model.b[0]], [1, *model.a], w)[1]
    assert response.gain * np.exp(1j * response.phase) == pytest.approx(expected)
    assert noise.gain == pytest.approx(
        fit.noise_std * abs(freqz([1, *model.c], [1, *model.a], w)[1])
    )
    mean = list(fit.estimates.values())
    draws = np.random.default_rng(0).multivariate_normal(mean, fit.covariance, 1000)
    logs = np.log([freqz([0, *x[2:4]], [1, *x[:2]], w[::40])[1] / expected[::40] for x in draws])
    assert response.log_gain_std[::40] == pytest.approx(logs.real.std(axis=0), rel=0.15)
    assert response.phase_std[::40] == pytest.approx(logs.imag.std(axis=0), rel=0.15)


@pytest.mark.parametrize(
    "model",
    [
        ArmaxModel((-1.5, 0.7), [[1, 0.5], [2]], (-1, 0.2, 0.1), delay=[0, 5], noise_std=2),
        ArmaxModel((-0.5,), (), (0.3,)),
    ],
)
def test_the_innovations_form_is_the_same_system(model):
    *u, e = np.random.default_rng(0).standard_normal((len(model.b) + 1, 40))
    output = dlsim(model.state_space().to_scipy(), np.array([*u, e]).T)[1][:, 0]
    assert output == pytest.approx(model.simulate(np.array(u).T if u else None, e))


def test_astroms_examples_in_both_forms():
    third = ArmaxModel([-0.95], [1], [-0.5], level=0.1).state_space()
    found = (third.A.item(), third.B.item(), third.G.item(), third.offset)
    assert found == pytest.approx((0.95, 1, 0.45, 2))
    # Example 2 is x(t) = 0.95 x(t-1) + e(t-1), y = x + v, and prints c0 = 1.5964, c1 = 0.9214.
    second = ArmaxModel([-0.95], (), [0.9214 / 1.5964 - 0.95], noise_std=1.5964)
    form = second.state_space("independent")
    assert (*form.G[0], *form.H[0]) == pytest.approx((1, 0, 0, 1), abs=1e-3)
    for coloured in (ArmaxModel([0.5], [1], [-0.5]), ArmaxModel([-0.5], (), [-0.9])):
        with pytest.raises(DataError, match="coloured"):
            coloured.state_space("independent")


@pytest.mark.parametrize("c", [(-1, 0.2), (-1.5, 0.7), (0.4,), ()])
def test_the_independent_form_has_the_same_spectrum(c):
    model = ArmaxModel((-1.5, 0.7), (1, 0.5), c, delay=3, noise_std=2)
    form = model.state_space("independent")
    for w in (0.1, 0.5, 2.0):
        gains = form.C @ np.linalg.solve(np.exp(1j * w) * np.eye(4) - form.A, form.G) + form.H
        assert np.linalg.norm(gains) == pytest.approx(
            2 * abs(freqz([1, *c], [1, -1.5, 0.7], [w])[1][0])
        )


def test_python_control(fit):
    pytest.importorskip("control")
    system = fit.state_space().to_control()
    assert system.dt == 0.5 and system.input_labels == ["<b>$x_$", "e"]
    assert system(2.0)[0, 0] == pytest.approx(fit.to_control()(2.0))

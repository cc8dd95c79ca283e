"""Each fault of a record or a model brings its own warning."""

import numpy as np
import pytest

from digital import ArmaxModel, fit_armax


def warns(fit, text):
    return any(text in warning for warning in fit.warnings)


def test_too_low_an_order(record):
    fit = fit_armax(*record(), order=1)
    assert warns(fit, "not white") and warns(fit, "correlated with u")


def test_too_high_an_order_shows_a_common_factor(record):
    fits = [fit_armax(*record(seed=seed), order=3) for seed in range(10)]
    assert sum(warns(fit, "common factor") for fit in fits) >= 5


def test_an_outlier_is_named_by_its_row(record):
    u, y = record()
    y[99] += 12
    assert warns(fit_armax(u, y, order=2), "at row 100")


def test_a_process_that_changes(record):
    u, first = record(ArmaxModel([-0.7], [1]))
    _, second = record(ArmaxModel([-0.7], [2]))
    fit = fit_armax(u, np.r_[first[:250], second[250:]], na=1)
    assert warns(fit, "rows 1 to 250 differs")
    assert [half["b1"] for half in fit.checks.halves] == pytest.approx([1, 2], abs=0.25)


def test_noise_that_grows():
    y = np.random.default_rng(0).standard_normal(400) * np.repeat([1, 3], 200)
    assert warns(fit_armax(None, y, order=0), "times the size of those before")


def test_the_split_record_test_keeps_its_level(record):
    p = [
        fit_armax(*record(rows=300, seed=seed), order=2, starts=1).checks.invariance[0].p_value
        for seed in range(40)
    ]
    assert 0.35 < np.mean(p) < 0.65 and np.mean(np.less(p, 0.05)) < 0.15


def test_a_sine_wave_is_too_poor_an_input(plant):
    u = np.sin(0.4 * np.arange(500))
    y = plant.simulate(u, np.random.default_rng(0).standard_normal(500))
    assert warns(fit_armax(u, y, order=2), "exciting of order 2 only")


def test_a_start_away_from_rest_and_an_offset(record):
    u, y = record()
    y += ArmaxModel((-1.5, 0.7), [60], delay=0).simulate(np.eye(500)[0])
    assert warns(fit_armax(u, y, order=2), "--initial estimate")
    assert not fit_armax(u, y, order=2, initial="estimate", level="estimate").warnings
    assert warns(fit_armax(u, y + 3, na=2, initial="estimate", level="none"), "--level estimate")


def test_an_unstable_plant(record):
    fit = fit_armax(*record(ArmaxModel([-1.02], [1]), 200), na=1, level="none")
    assert fit.model.a == pytest.approx([-1.02], abs=0.01) and warns(fit, "not stable")


def test_what_the_record_cannot_determine_has_no_standard_error(record):
    u, y = record()
    shifted = np.c_[u, np.r_[0, u[:-1, 0]]]
    fit = fit_armax(shifted, y, order=2, level="none")
    assert warns(fit, "does not determine b2[u1], b1[u2]:")
    assert fit.std_errors["b2[u1]"] == np.inf and fit.std_errors["a1"] < 0.05
    assert fit.to_dict()["std_errors"]["b"]["u2"][0] is None


def test_a_start_far_from_rest_is_not_blamed_on_the_measurements(record):
    u, y = record()
    (warning,) = fit_armax(
        u, y + ArmaxModel([-1.5, 0.7], [80], delay=0).simulate(np.eye(500)[0]), order=2, starts=1
    ).warnings
    assert "--initial estimate" in warning

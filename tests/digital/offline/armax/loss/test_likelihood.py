"""The loss, its derivatives and the stability of C, against dense algebra and differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.optimize import minimize

from digital import ArmaxModel, fit_armax
from digital.linear.stability import clamped, inside
from digital.offline.armax.loss.likelihood import likelihood
from digital.offline.armax.loss.scaled import scaled
from digital.offline.armax.loss.structure import Structure

GAPS = [0, 7, 8, 9, 20, 22, 59]


def moments(model, u):
    """The mean and covariance of the outputs, from a zero state."""
    pulse = np.eye(len(u))[0]
    response = ArmaxModel(model.a, (), model.c, noise_std=model.noise_std).simulate(None, pulse)
    root = np.tril(toeplitz(response))
    return model.simulate(u), root @ root.T


@pytest.mark.parametrize("gaps", [[], GAPS])
def test_derivatives_agree_with_differences(gaps):
    generator = np.random.default_rng(0)
    y, *u = generator.standard_normal((3, 60))
    y[gaps] = np.nan
    structure = Structure(2, (1, 3), 3, (4, 0), level=True, pulses=4)
    problem = likelihood(scaled(y, np.array(u)), structure)
    theta = generator.uniform(-0.3, 0.3, structure.size)

    def differences(function):
        steps = 1e-5 * np.eye(len(theta))
        return np.array([(function(theta + h) - function(theta - h)) / 2e-5 for h in steps])

    found = problem.derivatives(theta, problem.errors(theta), exact=True)
    slopes = differences(problem.errors)
    assert found.gradient == pytest.approx(slopes @ problem.errors(theta), abs=1e-6)
    assert found.approximate == pytest.approx(slopes @ slopes.T, abs=1e-6)
    hessian = differences(lambda at: problem.derivatives(at, problem.errors(at)).gradient)
    assert found.exact == pytest.approx(hessian, abs=1e-4)


def test_gaps_give_the_maximum_of_the_exact_likelihood(record):
    u, y = record(ArmaxModel([-0.8], [1], [0.5, 0.3]), rows=60)
    y[GAPS] = np.nan
    seen = ~np.isnan(y)

    def deviance(x):
        mean, covariance = moments(ArmaxModel(x[:1], x[1:2], x[2:4], noise_std=x[4]), u)
        errors, covariance = (y - mean)[seen], covariance[seen][:, seen]
        return np.linalg.slogdet(2 * np.pi * covariance)[1] + errors @ np.linalg.solve(
            covariance, errors
        )

    box = [(-0.99, 0), (0, 2), (0, 1), (0, 0.9), (0.5, 2)]
    fit = fit_armax(u, y, na=1, nc=2, level="none")
    found = [*fit.estimates.values(), fit.noise_std]
    assert fit.aic == pytest.approx(deviance(found) + 2 * 5)
    assert found == pytest.approx(
        minimize(deviance, [-0.8, 1, 0.5, 0.3, 1], bounds=box).x, abs=1e-4
    )
    assert np.array_equal(np.isnan(fit.residuals), ~seen)
    assert fit.loss == pytest.approx(np.nansum(fit.residuals**2) / 2)


@pytest.mark.parametrize("gaps", [[], GAPS])
@pytest.mark.parametrize("steps", [1, 4])
def test_predictions_are_conditional_means(record, gaps, steps):
    u, y = record(rows=60)
    fit = fit_armax(*record(), order=2, level="none")
    y[gaps] = np.nan
    mean, covariance = moments(fit.model, u)
    expected = []
    for t in range(60):
        known = np.flatnonzero(~np.isnan(y[: max(t - steps + 1, 0)]))
        weights = np.linalg.solve(covariance[np.ix_(known, known)], covariance[known, t])
        expected.append(mean[t] + weights @ (y - mean)[known])
    assert fit.predict(u, y, steps=steps) == pytest.approx(expected, abs=1e-7)


def test_a_long_record_is_summed_in_blocks_like_least_squares(record):
    u, y = record(rows=20_000)
    regressors = np.column_stack([-np.r_[0, y[:-1]], np.r_[0, 0, u[:-2, 0]]])
    fit = fit_armax(u, y, na=1, delay=2, level="none")
    assert list(fit.estimates.values()) == pytest.approx(np.linalg.lstsq(regressors, y)[0])
    assert fit.covariance == pytest.approx(
        fit.noise_std**2 * np.linalg.inv(regressors.T @ regressors)
    )


@given(st.lists(st.sampled_from([-1, 1]) | st.floats(-2, 2), min_size=1, max_size=6))
def test_clamping_leaves_every_root_inside(roots):
    c = np.poly(roots)[1:]
    if abs(max(map(abs, roots)) - 1) > 0.05:
        assert inside(c) == (max(map(abs, roots)) < 1)
    assert abs(np.roots([1, *clamped(c)])).max() < 1


def test_a_double_root_on_the_circle_stays_inside(record):
    for seed in range(3):
        u, y = record(ArmaxModel([-0.5], [1], [-2, 1]), 200, seed)
        fit = fit_armax(u, y, na=1, nc=2, level="none", starts=1)
        assert 0.99 < abs(fit.model.noise_zeros).max() < 1

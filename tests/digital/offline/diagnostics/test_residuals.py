import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from digital.offline.diagnostics.residuals import check_residuals

E, U = np.random.default_rng(0).standard_normal((2, 600))


def verdicts(*arguments, **options):
    return {each.name: each for each in check_residuals(*arguments, **options).verdicts}


def test_the_statistics_are_the_textbooks():
    found = verdicts(E, fitted=2)
    normality = found["normality"]
    assert (normality.statistic, normality.p_value) == pytest.approx(stats.normaltest(E))
    e = E - E.mean()
    q = 600 * 602 * sum((e[k:] @ e[:-k] / (e @ e)) ** 2 / (600 - k) for k in range(1, 26))
    whiteness = found["whiteness"]
    assert (whiteness.statistic, whiteness.p_value) == pytest.approx((q, stats.chi2.sf(q, 23)))


@pytest.mark.parametrize("missing", [0, 0.2])
def test_every_test_keeps_its_level(missing):
    generator, p_values = np.random.default_rng(0), []
    for _ in range(300):
        e, u = generator.standard_normal((2, 300))
        e[generator.random(300) < missing] = np.nan
        found = verdicts(e, {"u": lfilter([1], [1, -0.9], u)})
        p_values.append([each.p_value for each in found.values()])
    rates = np.mean(np.less(p_values, 0.1), axis=0)
    assert len(rates) == 5 and ((rates > 0.03) & (rates < 0.17)).all(), rates


@pytest.mark.parametrize(
    ("residuals", "name"),
    [
        (lfilter([1, 0.5], [1], E), "whiteness"),
        (lfilter([1, 0.5], [1], E), "sign changes"),
        (E**2, "normality"),
        (E + 8 * (np.arange(600) == 5), "outliers"),
        (E + 0.4 * np.roll(U, 3), "independence of u"),
    ],
)
def test_each_fault_is_found(residuals, name):
    assert verdicts(residuals, {"u": U})[name].alarming


def test_feedback_is_no_fault_of_the_model():
    checks = check_residuals(E, {"u": U + np.roll(E, 2)})
    assert checks.cross_correlation["u"].argmax() - checks.lags == -2 and not checks.advice()


@pytest.mark.parametrize("residuals", [E[:5], np.zeros(50), np.full(50, np.nan)])
def test_nothing_to_test(residuals):
    assert not check_residuals(residuals).verdicts

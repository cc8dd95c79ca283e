"""The errors of a form, against plain filters, the papers' likelihood and differences."""

import numpy as np
import pytest
from scipy.signal import lfilter

from digital.offline.armax.choice.scan import misfit
from digital.offline.armax.descent.projected import jacobian
from digital.offline.armax.loss.form import Form
from digital.offline.armax.loss.likelihood import likelihood
from digital.offline.armax.loss.scaled import scaled
from digital.offline.armax.loss.structure import Structure
from digital.offline.armax.loss.transfer import Guess, Transfer, moved

U, Y = np.random.default_rng(0).standard_normal((2, 120)).cumsum(axis=1)
F, C, D, ONE = map(np.array, ([1, -1.4, 0.45], [1, -0.3], [1, -0.8], [1.0]))


def test_box_and_jenkins_errors_are_those_of_plain_filters():
    record = scaled(Y, U[None])
    form = Form(2, (2,), (3,), nc=1, nd=1, start="mean", level=False)
    point = Transfer(record).at(form, Guess(F, C, D))
    simulated = lfilter([0, 0, 0, *point.numerators[0]], F, record.u[0])
    assert point.errors == pytest.approx(lfilter(D, C, record.y - simulated))


@pytest.mark.parametrize("missing", [[], [30, 31, 77]])
def test_skipped_rows_and_gaps_give_the_papers_loss(missing):
    y = Y.copy()
    y[missing] = np.nan
    record = scaled(y, U[None])
    start = "mean" if missing else "estimate"
    form = Form(2, (2,), (9,), True, 1, start=start, level=not missing)
    structure = Structure(2, (2,), 1, (9,), not missing, 10 * (not missing))
    papers, theta = likelihood(record, structure), np.zeros(structure.size)
    theta[structure.a], theta[structure.c] = F[1:], C[1:]
    errors = papers.errors(papers.least_squares(theta, structure.linear[2:]))
    assert Transfer(record).at(form, Guess(F, C, ONE)).squares == pytest.approx(errors @ errors)


@pytest.mark.parametrize("start", ["first", "rest", "estimate"])
@pytest.mark.parametrize(
    "form",
    [
        {"nb": (2,), "shared": True},
        {"nb": (2,), "nd": 1, "trend": True},
        {"nb": (2,), "shared": True, "integrator": True},
        {"nb": (3,), "nd": 1, "shape": "lags"},
    ],
)
def test_the_gradient_agrees_with_differences(form, start):
    problem, form = (
        Transfer(scaled(Y, U[None]), (0, 50)),
        Form(2, delay=(5,), nc=1, start=start, **form),
    )
    guess = Guess(F, C, D if form.nd else ONE, 4.4)
    count = 3 + form.nd + (form.shape == "lags")
    point = problem.at(form, guess)
    up, down = (
        np.array([problem.at(form, moved(form, guess, h * k)).squares for k in np.eye(count)])
        for h in (1e-6, -1e-6)
    )
    gradient = 2 * jacobian(problem, point)[:count] @ point.errors
    assert gradient == pytest.approx((up - down) / 2e-6, rel=1e-3, abs=1e-4)


def test_the_scan_is_a_regression_at_each_delay():
    fixed, moving = np.array([np.ones(115), np.arange(115.0)]), np.array([U, np.sin(U)])
    found = misfit([(Y[5:], fixed, moving[None])], 40)[0]
    for delay in (0, 3, 40):
        late = np.pad(moving, ((0, 0), (delay, 0)))[:, 5:120]
        assert found[delay] == pytest.approx(
            np.linalg.lstsq(np.vstack([fixed, late]).T, Y[5:])[1][0]
        )

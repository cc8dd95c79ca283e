"""The papers' examples and the public records, against values computed independently."""

import numpy as np
import pytest

from digital import ArmaxModel, fit_armax


def values(named):
    return list(named.values())


def test_gustavssons_first_example(columns):
    y, u = columns("printed/gustavsson-example-1.csv", "y", "u")
    fits = [fit_armax(u, y, order=order) for order in (1, 2, 3)]
    assert [fit.loss for fit in fits] == pytest.approx([2482.109, 484.853, 483.136], abs=1e-3)
    fit = fits[1]
    estimates = [-1.49629, 0.70047, 0.95387, 1.06755, -0.99983, 0.20804]
    assert values(fit.estimates) == pytest.approx(estimates, abs=1e-5)
    errors = [0.00683, 0.00590, 0.03099, 0.03918, 0.03332, 0.03302]
    assert values(fit.std_errors) == pytest.approx(errors, abs=1e-5)
    assert fit.noise_std == pytest.approx(0.98475, abs=2e-5)
    assert fit.converged and not fit.warnings


def test_the_order_test_picks_two(columns):
    y, u = columns("printed/gustavsson-example-1.csv", "y", "u")
    table = fit_armax(u, y, delay=1).search
    assert [row.na for row in table if row.chosen] == [2]
    assert (table[2].f, table[3].f) == pytest.approx((1365, 1.17), rel=5e-3)
    model = fit_armax(u, y).model
    assert (len(model.a), len(model.b[0]), model.delay) == (2, 2, (1,))


def test_gustavssons_second_example_with_its_gaps(columns):
    y, u1, u2 = columns("printed/gustavsson-example-2.csv", "y", "u1", "u2")
    found = np.array(values(fit_armax({"u1": u1, "u2": u2}, y, order=2).estimates))
    printed = [-1.517, 0.713, 0.939, 0.465, 0.725, -0.336, -1.043, 0.262]
    errors = np.array([0.019, 0.015, 0.068, 0.087, 0.069, 0.072, 0.053, 0.051])
    assert (abs(found - printed) < 1.5 * errors).all()
    assert found == pytest.approx(
        [-1.529, 0.721, 0.989, 0.38, 0.694, -0.313, -1.094, 0.313], abs=1e-3
    )


@pytest.mark.parametrize(
    ("name", "loss", "estimates"),
    [
        ("dryer.dat", 0.738646, [-1.31772, 0.43328, 0.06689, 0.03991, -0.36539, 0.09868]),
        ("gas-furnace.csv", 8.826005, [-1.24148, 0.4276, -0.5956, 0.00345, 0.28444, 0.25987]),
    ],
)
def test_public_records(columns, name, loss, estimates):
    y, u = columns(f"public/{name}", 2, 1)
    fit = fit_armax(u, y, order=2, delay=3)
    assert fit.loss == pytest.approx(loss, abs=1e-6)
    assert values(fit.estimates) == pytest.approx(estimates, abs=1e-5)


@pytest.mark.parametrize(
    "model",
    [ArmaxModel([-0.95], [1], [-0.95]), ArmaxModel([], [1, -1], [-1], delay=0, level=1)],
    ids=["example 1", "example 5"],
)
@pytest.mark.slow
def test_astroms_hard_examples_finish_and_warn_at_the_circle(record, model):
    reached = 0
    for seed in range(10):
        u, y = record(model, 100, seed)
        fit = fit_armax(u, y, order=1, nb=2, delay=0, level="estimate", initial="estimate")
        radius = abs(fit.model.noise_zeros).max()
        assert fit.converged and radius < 1
        if radius > 0.999:
            reached += 1
            assert any("root at the unit circle" in warning for warning in fit.warnings)
    assert reached >= 3


@pytest.mark.slow
def test_intervals_cover_the_truth(record, plant):
    covered, warned = np.zeros(6), 0
    for seed in range(200):
        fit = fit_armax(*record(seed=seed), order=2)
        assert fit.converged and abs(fit.model.noise_zeros).max() < 1
        misses = np.subtract(values(fit.estimates), values(plant.coefficients))
        covered += abs(misses) < 1.96 * np.array(values(fit.std_errors))
        warned += bool(fit.warnings)
    assert ((covered >= 180) & (covered <= 198)).all(), covered
    assert warned <= 10

"""What the three fits have in common."""

import json

import numpy as np
import pytest

from digital import ArmaxModel, DataError, Model, fit_armax, fit_load, fit_model
from digital.offline.fits.display import Equations

U, E = np.random.default_rng(0).standard_normal((2, 120))
Y = np.where(np.arange(120) == 50, np.nan, 2 * U + 0.1 * E)


def by_model(u, y):
    model = Model(inputs={"u": {}}, parameters={"b0": 1}, outputs={"y": {"value": "b0*u"}})
    return fit_model(model, {"u": u, "y": y})


@pytest.mark.parametrize(
    "fitted",
    [
        lambda u, y: fit_armax(u, y, order=0, delay=0, level="none"),
        lambda u, y: fit_load(u, y, na=0, nb=1, harmonics=0),
        by_model,
    ],
)
def test_one_regression_reads_the_same_from_each(fitted):
    fit, known = fitted(U, Y), ~np.isnan(Y)
    size = np.linalg.norm(U[known])
    slope = U[known] @ Y[known] / size**2
    residuals, checks = (x["y"] if isinstance(x, dict) else x for x in (fit.residuals, fit.checks))
    assert list(fit.estimates) == list(fit.std_errors)
    assert fit.estimates["b0"] == pytest.approx(
        slope, abs=0.005 if "mean" in fit.estimates else 1e-6
    )
    assert fit.std_errors["b0"] == pytest.approx(fit.noise_std / size, rel=0.02)
    assert fit.covariance[0, 0] == pytest.approx(fit.std_errors["b0"] ** 2)
    assert residuals == pytest.approx(Y - slope * U, abs=0.02, nan_ok=True)
    assert fit.samples == 119 and fit.converged and all(each.passed for each in checks.verdicts)
    document = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert (document["method"], document["warnings"]) == (fit.method, fit.warnings)
    assert "std error" in repr(fit) and "<th>std error</th>" in fit._repr_html_()
    assert fit.plot().axes[0].lines


@pytest.mark.parametrize("fit", [fit_armax, fit_load])
@pytest.mark.parametrize("u", [None, {"u": U}])
def test_the_output_given_first_is_named(fit, u):
    with pytest.raises(DataError, match="inputs first"):
        fit(Y, u)


def test_no_two_signals_share_a_name_in_an_equation():
    assert str(ArmaxModel(b=[1], input_names=["e"])) == "y(t) = e(t-1) + noise(t)"
    assert "y(t) = mean + residual(t)" in repr(fit_load(U, Y, harmonics=0, output_name="y"))


def test_an_equation_breaks_between_its_terms():
    wrapped = Equations(["y(t) - 0.5 y(t-1) = 2 u(t-1) + e(t)"]).wrapped(20)
    assert wrapped == "y(t) - 0.5 y(t-1)\n    = 2 u(t-1)\n    + e(t)"

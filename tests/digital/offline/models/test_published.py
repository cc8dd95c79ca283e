"""Optima that were computed by plain SciPy scripts, from the papers' data and public records."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from digital import Model, fit_model
from experiments.examples import FOLDER


def example(model, data=None, **options):
    return fit_model(FOLDER / f"{model}.toml", FOLDER / f"{data or model}.csv", **options)


def estimates(fit):
    return [fit.parameters[name] for name in fit.free]


@pytest.mark.parametrize(
    ("name", "optimum", "squares"),
    [
        ("escep", [999.894, 0.989997, 0.0099988], 3.663e-8),
        ("bellman", [4.5704e-6, 2.7845e-4], 22.031),
        ("gear", [0.79506, 0.84476, 0.89212, 0.93923], 2.212e-7),
        ("barnes", [0.86094, 2.07903, 1.81494], 0.164461),
        ("exponentials", [1, 2, -3, -1, -20], 0),
    ],
)
def test_hemkers_optima(name, optimum, squares):
    fit = example(name)
    assert estimates(fit) == approx(optimum, rel=1e-5)
    assert fit.sum_of_squares == approx(squares, rel=2e-4, abs=1e-20)
    assert fit.converged and not fit.undetermined and not fit.warnings


def test_hemkers_intervals_and_axes():
    fit = example("escep")
    assert list(fit.conditional_intervals.values()) == approx([0.266, 1.02e-4, 4.48e-6], rel=5e-3)
    assert list(fit.independent_intervals.values()) == approx([0.282, 1.09e-4, 4.50e-6], rel=5e-3)
    assert fit.correlation[0, 1] == approx(0.33, abs=0.005)  # as he prints, and so is the axis
    length, direction = fit.principal_axes[-1]
    assert length == approx(0.282, rel=5e-3)
    assert direction == approx([1, 1.3e-4, 0], abs=1e-5)
    barnes = example("barnes")
    assert list(barnes.independent_intervals.values()) == approx([0.219, 0.362, 0.379], rel=3e-3)
    assert barnes.aic == approx(20 * (math.log(2 * math.pi * 0.164461 / 20) + 1) + 2 * 4, rel=1e-5)


@pytest.mark.parametrize("start", [{}, {"M": 10, "q": 0.5, "p": 0.5}])
@pytest.mark.parametrize(
    ("subset", "open_"), [("c", ()), ("c-half", ()), ("c-late", ("M",)), ("c-early", ("q", "p"))]
)
def test_the_escep_subsets(subset, open_, start):
    fit = example("escep", f"escep-{subset}", parameters=start)
    assert fit.undetermined == open_
    assert all(f" {name}" in f" {fit.warnings[-1]}" for name in open_)
    for name, truth in {"M": 1000, "q": 0.99, "p": 0.01}.items():
        assert name in open_ or fit.parameters[name] == approx(truth, rel=4e-3)


def test_insulin():
    first, second = example("insulin-1", "insulin"), example("insulin-2", "insulin")
    assert (first.parameters["k"], first.std_errors["k"]) == approx((0.2578, 0.0103), abs=5e-5)
    assert first.std_errors["half_life"] == approx(math.log(2) * 0.010302 / 0.257846**2, rel=1e-3)
    assert (first.neg_log_likelihood, first.aic) == approx((30.023, 64.05), abs=5e-3)
    assert estimates(second)[:3] == approx([0.2949, 0.0079, 0.0422], abs=5e-5)
    assert second.derived["kel"] == approx(0.2484, abs=5e-5)
    assert (second.neg_log_likelihood, second.aic) == approx((26.809, 61.62), abs=5e-3)


@pytest.mark.parametrize(
    ("level", "noise", "starts"),
    [
        ("q", "r", {"q": 30, "r": 100}),
        ("q", "r", {"q": 1, "r": 1}),
        ("q", "r", {"q": 0, "r": 1e5}),
        ("sqrt(q)", "sqrt(r)", {"q": 1, "r": 1}),
        ("exp(q)", None, {"q": 0}),
    ],
)
@pytest.mark.parametrize("kind", [{"next": "x"}, {"rate": "0"}])
def test_the_nile(shared_data, kind, level, noise, starts):
    model = Model(
        time="time",
        parameters=starts,
        states={"x": {**kind, "noise": level, "initial": 1120, "initial_std": 10_000}},
        outputs={"value": {"value": "x", "noise": noise}},
        derived={"Q": f"({level})^2", "R": f"({noise or 0})^2"},
    )
    fit = fit_model(model, shared_data / "public" / "Nile.csv")
    assert fit.derived["Q"] == approx(1469.17, rel=2e-4)
    assert (fit.derived["R"] or fit.noise_std**2) == approx(15098.5, rel=1e-4)
    assert (fit.neg_log_likelihood, fit.aic) == approx((642.675, 1289.35), abs=1e-3)
    assert fit.converged and fit.sum_of_squares is None


@pytest.mark.parametrize("start", [(0.5, 0.02, 0.8, 0.02), (1, 0.05, 1, 0.05), (1, 1, 1, 1)])
@pytest.mark.slow
def test_lynx_and_hare(shared_data, start):
    model = Model(
        time="Year",
        parameters=dict(zip("abcd", start, strict=True)) | {"h0": 30, "l0": 4},
        states={
            "Hare": {"rate": "a*Hare - b*Hare*Lynx", "initial": "h0"},
            "Lynx": {"rate": "d*Hare*Lynx - c*Lynx", "initial": "l0"},
        },
    )
    fit = fit_model(model, shared_data / "public" / "hudson-bay-lynx-hare.csv")
    assert fit.sum_of_squares == approx(594.7446, abs=1e-4)
    assert np.allclose(estimates(fit), [0.4812, 0.02483, 0.92601, 0.02753, 34.914, 3.862], 2e-4)

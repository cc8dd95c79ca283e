"""Källström, Essebo and Åström (1975), section 5: insulin in plasma, and a monetary sector."""

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from digital import ModelFit, fit_model, load_model
from digital.checks import FloatArray
from experiments.examples import FOLDER
from experiments.papers.check import Check, among_seeds, within

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER = "kallstrom"
FIGURES = ("insulin", "monetary")
SOURCE = "Källström, Essebo and Åström 1975"

QUARTERS = 160
SEEDS = 8
TABLE_II = {
    "a1": 0.81,
    "a2": 0.00075,
    "a3": 1.3,
    "a4": -5100,
    "a5": 0.97,
    "a6": 0.000016,
    "a7": -0.00026,
    "a8": -0.22,
    "a9": 0.011,
    "a10": 1.0,
    "a11": 1.3,
    "a12": 0.53,
    "a13": 87,
    "a14": 0.0021,
    "a15": 0.0069,
    "a16": 0.00024,
    "a17": 0.0019,
}
_INSULIN = {
    1: {"k": (0.25, 0.01)},
    2: {"k21": (0.30, 0.05), "k12": (0.008, 0.008), "k32": (0.04, 0.07), "kel": (0.25, 0.05)},
}
_AIC = {1: 66.5, 2: 63.0}
_REMARKS = {
    "a16": "Beside a13 the data cannot determine this variance. They print it as ± 0.64.",
}
_FREE_RATE = "The rate of the infusion is not printed, so we estimate it too."


def checks() -> list[Check]:
    """Return the paper's estimates beside ours."""
    return [*_insulin_checks(), *_monetary_checks()]


def figures() -> list[tuple[str, "Figure"]]:
    """Return the two-compartment fit, and the counterpart of the paper's figure 1."""
    from digital.offline.models.drawing import fit_figure

    return [
        ("Insulin in plasma, and the model of two compartments.", fit_figure(_insulin(2))),
        ("The monetary model on simulated quarters.", fit_figure(_monetary()[0])),
    ]


def monetary_record(seed: int) -> dict[str, FloatArray]:
    """Simulate equation 5.2 with Table II and invented inputs. Seed 0 gives monetary.csv."""
    random, quarter = np.random.default_rng(seed), np.arange(QUARTERS)

    def wander(memory: float, size: float) -> FloatArray:
        x = np.zeros(QUARTERS)
        for k in range(1, QUARTERS):
            x[k] = memory * x[k - 1] + size * random.normal()
        return x

    season = 1 + 0.05 * np.sin(np.pi * quarter / 2 + 1)
    Y = np.round(30_000 * 1.002**quarter * season + wander(0.7, 600))
    B = np.round(195 * 1.002**quarter + wander(0.8, 6), 1)
    P = np.round(78 * 1.004**quarter + wander(0.9, 0.8), 1)
    RD = np.round(2 * (5 + wander(0.9, 0.4))) / 2
    a = dict(enumerate(TABLE_II.values(), 1))
    noises = random.normal(size=(QUARTERS, 6)) * np.sqrt([*(a[n] for n in range(13, 18)), 1e-4])
    M, spread, RL = 1100.0, 0.3, 7.0
    measured = noises[:, 3:].copy()
    for k, w in enumerate(noises):
        M = a[1] * M + a[2] * Y[k] + a[3] * B[k] + a[4] / P[k] + w[0]
        spread = a[5] * spread + a[6] * Y[k] + a[7] * M + a[8] + w[1]
        RL = a[9] * RL + a[10] * spread + a[11] * RD[k] + a[12] + w[2]
        measured[k] += M, spread, RL
    outputs = dict(zip(("M", "spread", "RL"), measured.T, strict=True))
    return {"quarter": quarter + 1.0, "Y": Y, "B": B, "P": P, "RD": RD, **outputs}


@cache
def _insulin(order: int) -> ModelFit:
    return fit_model(FOLDER / f"insulin-{order}.toml", FOLDER / "insulin.csv")


@cache
def _monetary() -> list[ModelFit]:
    model = load_model(FOLDER / "monetary.toml")
    return [fit_model(model, monetary_record(seed), starts=1) for seed in range(SEEDS)]


def _insulin_checks() -> Iterator[Check]:
    for order, printed in _INSULIN.items():
        fit, title = _insulin(order), f"§5 insulin, order {order}"
        for name, (value, error) in printed.items():
            ours = (fit.parameters | fit.derived)[name]
            yield within(SOURCE, f"{title}: {name}", value, ours, error, "their standard error")
        yield within(
            SOURCE,
            f"{title}: AIC",
            _AIC[order],
            fit.aic,
            0.5,
            "half of the last digit of 63",
            reason=f"{_FREE_RATE} Our fit is the closer one, and they do not say what they count.",
        )
    error = _insulin(1).std_errors["k"]
    yield within(SOURCE, "§5 insulin, order 1: error of k", 0.01, error, 0.005, "their rounding")
    preferred = min(_INSULIN, key=lambda order: _insulin(order).aic)
    yield Check(SOURCE, "§5 insulin: the order that AIC prefers", 2, preferred, preferred == 2)


def _monetary_checks() -> Iterator[Check]:
    for name, value in TABLE_II.items():
        yield among_seeds(
            SOURCE,
            f"Table II: {name}",
            value,
            [fit.parameters[name] for fit in _monetary()],
            remark=_REMARKS.get(name, ""),
        ).weakened("The data are not printed, so ours are simulated from Table II itself.")

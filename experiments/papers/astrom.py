"""The ten examples of Åström, Bohlin and Wensmark (§7), whose random numbers are lost.

The first nine are fitted as y(t) + α y(t-1) = β₀ u(t) + β₁ u(t-1) + λ [e(t) + γ e(t-1)] + κ, and
printed in the form of eq. 7.3:

    x(t+1) = -a1 x(t) + b1 u(t) + c1 e(t)
    y(t) = x(t) + b0 u(t) + c0 e(t) + k
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.signal import lfilter

import digital
from digital.checks import FloatArray
from experiments.papers.check import COVERAGE, Check, among_seeds, to_the_digit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER = "astrom"
SOURCE = "Åström, Bohlin and Wensmark 1965"
SEEDS = 30
NAMES = ("a1", "b1", "c1", "b0", "k", "c0")


@dataclass(frozen=True)
class Example:
    """How y comes from u, e and v, and what is printed for each of `NAMES`."""

    output: Callable[[FloatArray, FloatArray, FloatArray], FloatArray]
    true: str = ""
    estimated: str = ""
    variances: str = ""
    samples: int = 100


def _state(pole: float, drive: FloatArray) -> FloatArray:
    """Return x(t) = pole · x(t-1) + drive(t-1), from rest."""
    return np.asarray(lfilter([0, 1], [1, -pole], drive))


EXAMPLES = {
    1: Example(
        lambda u, e, v: _state(0.95, u) + v,
        "-0.95 1 0 0 0 1",
        "-0.948 1.034 0.012 0.081 -0.067 1.047",
        "0.000006 0.000959 0.000431 0.003873 0.007912 0.001828",
        samples=300,
    ),
    2: Example(
        lambda u, e, v: _state(0.95, e) + v,
        "-0.95 0 0.9214 0 0 1.5964",
        "-0.866 0.269 0.892 0.290 0.397 1.563",
        "0.004929 0.039480 0.027220 0.029278 0.863380 0.012215",
    ),
    3: Example(
        lambda u, e, v: _state(0.95, u + 0.45 * e) + e,  # C = 1 - 0.5 z⁻¹
        "-0.95 1 0.45 0 0 1",
        "-0.929 0.947 0.480 0.033 -0.100 0.941",
        "0.000664 0.012591 0.008556 0.011125 1.335370 0.004426",
    ),
    4: Example(
        lambda u, e, v: _state(0.95, e) + u + 1 + v,
        "-0.95 0 0.9214 1 1 1.5964",
        "-0.873 0.267 0.897 1.289 0.536 1.564",
        "0.004584 0.039964 0.027395 0.029409 0.990694 0.012234",
    ),
    5: Example(lambda u, e, v: np.diff(u + e, prepend=0) + 1),
    6: Example(
        lambda u, e, v: _state(-0.5, u) + v,
        "0.5 1 0 0 0 1",
        "0.624 0.868 0.010 0.023 -0.059 0.982",
        "0.005275 0.009763 0.009356 0.011608 0.010654 0.004823",
    ),
    7: Example(
        lambda u, e, v: _state(-0.5, e) + v,
        "0.5 0 -0.3878 0 0 1.4604",
        "0.663 -0.122 -0.328 0.314 0.083 1.469",
        "0.025971 0.022655 0.016009 0.025453 0.017474 0.010796",
    ),
    8: Example(
        lambda u, e, v: _state(-0.5, u - e) + e,  # C = 1 - 0.5 z⁻¹
        "0.5 1 -1 0 0 1",
        "0.610 0.903 -0.904 0.047 -0.008 0.934",
        "0.005049 0.018352 0.013692 0.010864 0.001692 0.004362",
    ),
    9: Example(
        lambda u, e, v: _state(-0.5, e) + u + 1 + v,
        "0.5 0 -0.3878 1 1 1.4604",
        "0.666 -0.126 -0.329 1.318 1.237 1.468",
        "0.021056 0.022326 0.015974 0.025426 0.017398 0.010772",
    ),
}
SERIES = digital.ArmaxModel(a=(-1.5, 0.7), c=(-1.0, 0.2))
EXAMPLE_10 = ("-1.524 0.689 -1.028 0.168 0.978", "-1.537 0.763 -1.034 0.246 1.020")


def checks() -> list[Check]:
    """Return the estimates and their variances, the true values, and the two failures."""
    found = []
    for number, example in EXAMPLES.items():
        if number in (1, 5):
            found.append(_on_the_circle(number))
        if number in (2, 7):
            found += _equivalent_noise(number)
        if example.estimated:
            found += _estimates(number)
    return [*found, *_example_10()]


def figures() -> list[tuple[str, "Figure"]]:
    """Plot the printed estimates among ours."""
    from experiments.papers.drawing import seeds_figure

    def named(values: str) -> dict[str, float]:
        return dict(zip(NAMES, map(float, values.split()), strict=True))

    panels = {
        f"Example {number}": (
            {name: _draws(number)[0][:, NAMES.index(name)] for name in NAMES if name != "k"},
            named(example.estimated),
            named(example.true),
        )
        for number, example in EXAMPLES.items()
        if example.estimated
    }
    caption = (
        f"The first-order examples for {SEEDS} seeds. The level k is left out: with a slow pole, "
        "its spread dwarfs the others."
    )
    return [(caption, seeds_figure(panels))]


def state_form(theta: FloatArray) -> FloatArray:
    """Return the parameters of eq. 7.3, in the order of `NAMES`, from α, β₀, β₁, γ, κ and λ."""
    alpha, beta0, beta1, gamma, kappa, scale = theta
    return np.array(
        [alpha, beta1 - alpha * beta0, scale * (gamma - alpha), beta0, kappa / (1 + alpha), scale]
    )


def _fits(number: int, samples: int) -> list[digital.ArmaxFit]:
    fits = []
    for seed in range(SEEDS):
        u, e, v = np.random.default_rng([number, seed]).standard_normal((3, samples))
        y = EXAMPLES[number].output(u, e, v)
        # The report's standard procedure: one descent, from least squares.
        fits.append(digital.fit_armax(u, y, order=1, nb=2, delay=0, level="estimate", starts=1))
    return fits


@cache
def _draws(number: int) -> tuple[FloatArray, FloatArray]:
    """Return the estimates of eq. 7.3 and their estimated variances, with a row for each seed."""
    estimates, variances = [], []
    for fit in _fits(number, EXAMPLES[number].samples):
        theta = np.array([*fit.estimates.values(), fit.noise_std])
        covariance = np.pad(fit.covariance, (0, 1))
        covariance[-1, -1] = fit.noise_std**2 / (2 * fit.samples)
        # An imaginary step gives the derivatives with no loss of digits.
        slopes = (
            np.transpose([state_form(theta + 1e-20j * step).imag for step in np.eye(6)]) / 1e-20
        )
        estimates.append(state_form(theta))
        variances.append((slopes @ covariance @ slopes.T).diagonal())
    return np.array(estimates), np.array(variances)


def _estimates(number: int) -> list[Check]:
    example, (estimates, variances) = EXAMPLES[number], _draws(number)
    title = f"Example {number}"
    return [
        *(
            among_seeds(SOURCE, f"{title}, {name}", value, ours)
            for name, value, ours in zip(NAMES, example.estimated.split(), estimates.T, strict=True)
        ),
        *(
            among_seeds(SOURCE, f"{title}, variance of {name}", value, ours, logarithmic=True)
            for name, value, ours in zip(NAMES, example.variances.split(), variances.T, strict=True)
        ),
    ]


def _equivalent_noise(number: int) -> list[Check]:
    """Factor the spectrum of e(t-1) + v(t) + α v(t-1) as that of λ [e(t) + γ e(t-1)]."""
    alpha, _, c1, _, _, c0 = EXAMPLES[number].true.split()
    covariance, variance = float(alpha), 2 + float(alpha) ** 2
    gamma = float(min(np.roots([covariance, -variance, covariance]), key=abs))
    ours = state_form(np.array([float(alpha), 0, 0, gamma, 0, math.sqrt(covariance / gamma)]))
    found = [
        to_the_digit(SOURCE, f"Example {number}, true c1", c1, ours[2]),
        to_the_digit(SOURCE, f"Example {number}, true c0", c0, ours[5]),
    ]
    if number == 2:
        reason = "A minus sign is missing, in the report or in its scan."
        found.append(to_the_digit(SOURCE, "Example 2, true γ", "0.372", gamma, reason=reason))
    return found


def _on_the_circle(number: int) -> Check:
    count = sum(abs(fit.model.c[0]) > 0.999 for fit in _fits(number, 100))
    return Check(
        SOURCE,
        f"Example {number}, N = 100",
        "the fit fails, since C reaches the unit circle",
        f"C ends on the circle for {count} of {SEEDS} seeds",
        count > (1 - COVERAGE) * SEEDS,
        "One failure agrees if it happens for more than 1 % of our seeds. Our fit stops at the "
        "circle, and warns.",
    )


def _example_10() -> list[Check]:
    noises = (np.random.default_rng([10, seed]).standard_normal(500) for seed in range(SEEDS))
    records = (SERIES.simulate(None, noise) for noise in noises)
    fits = [digital.fit_armax(None, y, order=2, level="none", starts=1) for y in records]
    draws = np.transpose([[*fit.estimates.values(), fit.noise_std] for fit in fits])
    return [
        among_seeds(SOURCE, f"Example 10, series {series}, {name}", value, ours)
        for series, printed in enumerate(EXAMPLE_10, 1)
        for name, value, ours in zip(
            ("α1", "α2", "γ1", "γ2", "λ"), printed.split(), draws, strict=True
        )
    ]

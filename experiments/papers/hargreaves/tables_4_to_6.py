"""Hargreaves' Tables 4 to 6: maximum likelihood by Newton's method and by Fletcher-Powell."""

import math
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

import digital
from experiments.papers.check import Check, among_seeds, to_the_digit
from experiments.papers.hargreaves import SOURCE
from experiments.papers.hargreaves.plant import NAMES, PLANT, SIGN_OF_A, record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER = "hargreaves"
SEEDS = 20

# a1, a2, b1, b2, c1, c2 and J after each step. The later steps repeat Table 5's last row.
TABLE_4 = {
    1: "-1.24 0.46 0.96 0.77 . . 810",
    2: "-1.40 0.60 0.97 0.60 -0.40 -0.97 611",
    3: "-1.482 0.678 0.980 0.509 -0.705 -0.756 503",
    4: "-1.498 0.702 0.997 0.486 -0.986 0.154 459.95",
    5: "-1.499 0.701 1.000 0.471 -1.011 0.195 458.49",
}
# The estimates and their standard errors, by the number of samples.
TABLE_5 = {
    300: ("-1.502 0.706 1.005 0.469 -0.978 0.092", ".017 .014 .057 .078 .057 .061"),
    500: ("-1.486 0.689 1.015 0.553 -0.945 0.156", ".013 .011 .044 .059 .045 .043"),
    1000: ("-1.499 0.701 1.001 0.472 -1.012 0.194", ".0090 .0075 .0301 .0403 .0332 .0318"),
}
# The estimates and J = Σε²/N, by the start's deviation in % and the number of iterations.
TABLE_6 = {
    (0, 50): "-1.524 0.712 0.979 0.482 -1.011 0.199 0.968",
    (20, 10): "-1.490 0.694 1.081 0.472 -1.042 0.273 1.013",
    (30, 50): "-1.568 0.751 1.019 0.273 -0.838 0.437 1.300",
}

_LOST_ZERO = (
    "An erratum: with this c2, C is unstable and J could not be what is printed. "
    "A zero seems to be lost after the point."
)
_STALLED = (
    "The thesis' routine stalled far above the minimum, perhaps because it had no guard against an "
    "unstable C. Ours shortens such a step, and converges."
)


def checks() -> list[Check]:
    """Return every estimate of the three tables, and the text's figures about them."""
    return [*_table_4(), *_table_5(), *_text(), *_table_6()]


def figures() -> list[tuple[str, "Figure"]]:
    """Plot Table 5 among our estimates."""
    from experiments.papers.drawing import seeds_figure

    panels = {
        f"Table 5, N = {samples:,}": (
            {name: [fit.estimates[name] for fit in _fits(samples)] for name in NAMES},
            dict(zip(NAMES, map(float, estimates.split()), strict=True)),
            PLANT.coefficients,
        )
        for samples, (estimates, _) in TABLE_5.items()
    }
    return [(f"Maximum likelihood for {SEEDS} seeds.", seeds_figure(panels, columns=3))]


@cache
def _fits(samples: int) -> list[digital.ArmaxFit]:
    records = (record(samples, seed) for seed in range(SEEDS))
    return [digital.fit_armax(u, y, order=2, level="none", starts=1) for u, y in records]


def _after(fit: digital.ArmaxFit, steps: int) -> list[float]:
    """Return the estimates and ½Σε² after so many steps, or at the end if that came sooner."""
    iteration = fit.history[min(steps, len(fit.history) - 1)]
    return [*iteration.estimates.values(), iteration.loss]


def _table_4() -> list[Check]:
    first = [fit.history[0].loss for fit in _fits(1000)]
    found = [among_seeds(SOURCE, "Table 4, step 0, J", "10918", first)]
    for step, printed in TABLE_4.items():
        draws = np.transpose([_after(fit, step) for fit in _fits(1000)])
        for name, value, ours in zip((*NAMES, "J"), printed.split(), draws, strict=True):
            if value != ".":  # least squares has no C
                reason = _LOST_ZERO if name == "c2" and step in (2, 3) else ""
                item = f"Table 4, step {step}, {name}"
                found.append(among_seeds(SOURCE, item, value, ours, reason=reason))
    return found


def _table_5() -> list[Check]:
    found = []
    for samples, (estimates, errors) in TABLE_5.items():
        title, fits = f"Table 5, N = {samples:,}", _fits(samples)
        for name, value, error in zip(NAMES, estimates.split(), errors.split(), strict=True):
            ours = [fit.estimates[name] for fit in fits]
            our_errors = [fit.std_errors[name] for fit in fits]
            found += [
                among_seeds(SOURCE, f"{title}, {name}", value, ours),
                among_seeds(SOURCE, f"{title}, σ of {name}", error, our_errors, logarithmic=True),
            ]
    return found


def _text() -> list[Check]:
    variance, reason = 2 * 458.49 / 1000, "An erratum: this follows from Table 4's own J = 458.49."
    errors = [np.mean([list(fit.std_errors.values()) for fit in _fits(n)]) for n in TABLE_5]
    power = float(np.polyfit(np.log(list(TABLE_5)), np.log(errors), 1)[0])
    return [
        to_the_digit(SOURCE, "Eq. 4.29, 2J/N", "0.922", variance, reason=reason),
        to_the_digit(SOURCE, "§4.4, λ", "0.967", math.sqrt(variance), reason=reason),
        Check(
            SOURCE,
            "§4.4, power of N in the standard errors",
            -1.0,
            power,
            abs(power + 1) < 0.1,
            "To agree, the fitted power must be within 0.1. The text has the errors inversely "
            "proportional to N, which holds for their squares, in its own Table 5 too.",
        ),
    ]


def _table_6() -> list[Check]:
    found = []
    for (deviation, iterations), printed in TABLE_6.items():
        draws = np.transpose([_after(_descent(deviation, s), iterations) for s in range(SEEDS)])
        draws[-1] *= 2 / 1000
        signs = "Which way each start deviated is not printed; ours go at random."
        for name, value, ours in zip((*NAMES, "J"), printed.split(), draws, strict=True):
            remarks = [SIGN_OF_A] * (name[0] == "a") + [signs] * bool(deviation)
            found.append(
                among_seeds(
                    SOURCE,
                    f"Table 6, D = {deviation} %, {name}",
                    value,
                    ours,
                    reason=_STALLED if deviation else "",
                    remark=" ".join(remarks),
                )
            )
    return found


def _descent(deviation: int, seed: int) -> digital.ArmaxFit:
    u, y = record(1000, seed)
    signs = digital.binary_signal(len(NAMES), np.random.default_rng(seed)).tolist()
    start = {
        name: value * (1 + sign * deviation / 100)
        for (name, value), sign in zip(PLANT.coefficients.items(), signs, strict=True)
    }
    return digital.fit_armax(u, y, order=2, method="fletcher-powell", level="none", start=start)

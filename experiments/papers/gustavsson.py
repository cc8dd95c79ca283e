"""Gustavsson's two test examples (§5), on the records that his appendices print."""

import math
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

import digital
from digital.checks import FloatArray
from experiments.papers.check import DATA, Check, last_digit, within

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER = "gustavsson"
SOURCE = "Gustavsson 1969"

# By order: Tables 3 and 4, and the third order's loss from appendix A.
EXAMPLE_1 = {
    1: {"a1": "-0.82686", "b1": "0.26107", "c1": "0.54098"}
    | {"σ of a1": "0.018", "σ of b1": "0.064", "σ of c1": "0.024"}
    | {"λ": "2.228", "loss": "2482.106"},
    2: {"a1": "-1.4963", "a2": "0.7005", "b1": "0.9539", "b2": "1.0675"}
    | {"c1": "-0.9998", "c2": "0.2080", "σ of a1": "0.0068", "σ of a2": "0.0059"}
    | {"σ of b1": "0.0310", "σ of b2": "0.0392", "σ of c1": "0.0333", "σ of c2": "0.0330"}
    | {"λ": "0.9848", "loss": "484.867"}
    | {f"loss at step {n}": loss for n, loss in enumerate(("17215", "897", "642", "544", "488"))},
    3: {"loss": "483.150"},
}
F_TESTS = {2: "1365", 3: "1.2"}
# Table 6: each estimate and its standard error.
EXAMPLE_2 = {
    "a1": (-1.517, 0.019),
    "a2": (0.713, 0.015),
    "b1[u1]": (0.939, 0.068),
    "b2[u1]": (0.465, 0.087),
    "b1[u2]": (0.725, 0.069),
    "b2[u2]": (-0.336, 0.072),
    "c1": (-1.043, 0.053),
    "c2": (0.262, 0.051),
    "λ": (1.419, 0.045),
}

_ROUNDING = 0.0005  # the outputs are printed to three decimals
_REFITS = 8
_GAPS = "The scan lost 33 of the 500 outputs, and a few of their neighbours may be displaced."


def checks() -> list[Check]:
    """Return the estimates, standard errors, losses and order tests of both examples."""
    return [*_example_1(), _order(1), *_example_2(), _order(2)]


def figures() -> list[tuple[str, "Figure"]]:
    """Redraw Figure 1."""
    from hybrid.drawing import COLORS, INK, legend, new_figure

    inputs, y = _record(1)
    fit, shown = digital.fit_armax(inputs, y, order=2), slice(200)
    figure, [top, middle, bottom] = new_figure(3, height=5, sharex=True, height_ratios=[1, 3, 1.5])
    top.plot(inputs["u"][shown], drawstyle="steps-post", linewidth=1)
    middle.plot(y[shown], color=INK, linewidth=1, label="output")
    middle.plot(fit.simulate()[shown], color=COLORS[1], label="simulated from u alone")
    bottom.plot(fit.residuals[shown], linewidth=1)
    top.set_ylabel("u")
    middle.set_ylabel("y")
    bottom.set(ylabel="residual", xlabel="sample")
    legend(middle)
    return [("Figure 1: the start of example 1, and our second-order model of it.", figure)]


@cache
def _record(example: int) -> tuple[dict[str, FloatArray], FloatArray]:
    record = digital.read_record(DATA / f"gustavsson-example-{example}.csv")
    inputs = {name: record.numbers(name) for name in record.names if name != "y"}
    return inputs, record.numbers("y", missing=True)


def _figures_of(fit: digital.ArmaxFit) -> dict[str, float]:
    errors = fit.std_errors | {"λ": fit.noise_std / math.sqrt(2 * fit.samples)}
    return (
        fit.estimates
        | {"λ": fit.noise_std, "loss": fit.loss}
        | {f"σ of {name}": error for name, error in errors.items()}
        | {f"loss at step {n}": iteration.loss for n, iteration in enumerate(fit.history)}
    )


def _all_orders(y: FloatArray, u: FloatArray) -> dict[str, float]:
    fits = {order: digital.fit_armax(u, y, order=order, starts=1) for order in EXAMPLE_1}
    found = {
        f"order {order}, {name}": value
        for order, fit in fits.items()
        for name, value in _figures_of(fit).items()
    }
    for order in F_TESTS:  # eq. 15
        gain = fits[order - 1].loss / fits[order].loss - 1
        found[f"F from order {order - 1} to {order}"] = gain * (len(y) - 3 * order) / 3
    return found


def _example_1() -> list[Check]:
    """The paper fitted unrounded outputs, so refits measure what the rounding can change."""
    inputs, y = _record(1)
    ours = _all_orders(y, inputs["u"])
    roundings = np.random.default_rng(0).uniform(-_ROUNDING, _ROUNDING, (_REFITS, len(y)))
    refits = [_all_orders(y + rounding, inputs["u"]) for rounding in roundings]
    printed = {
        f"order {order}, {name}": value
        for order, values in EXAMPLE_1.items()
        for name, value in values.items()
    } | {f"F from order {order - 1} to {order}": value for order, value in F_TESTS.items()}
    found = []
    for name, value in printed.items():
        shift = math.sqrt(np.mean([(refit[name] - ours[name]) ** 2 for refit in refits]))
        rule = "the last digit, plus 3 times the typical effect of the printed outputs' rounding"
        tolerance = last_digit(value) + 3 * shift
        found.append(within(SOURCE, f"Example 1, {name}", value, ours[name], tolerance, rule))
    return found


def _example_2() -> list[Check]:
    ours = _figures_of(digital.fit_armax(*_record(2), order=2))
    found = []
    for name, (value, error) in EXAMPLE_2.items():
        rows = [
            (name, value, 1.5 * error, "1.5 printed standard errors"),
            (f"σ of {name}", error, 0.1 * error, "10 %"),
        ]
        found += [
            within(SOURCE, f"Example 2, {key}", printed, ours[key], tolerance, rule, reason=_GAPS)
            for key, printed, tolerance, rule in rows
        ]
    return found


def _order(example: int) -> Check:
    chosen = len(digital.fit_armax(*_record(example), delay=1, max_order=3).model.a)
    note = "The order that our F tests choose, from 0 to 3."
    return Check(SOURCE, f"Example {example}, order chosen", 2, chosen, chosen == 2, note)

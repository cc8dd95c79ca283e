"""How far an identified difference equation can be trusted, and why not further.

The plant is simulated, so these checks may use its truth, which no method does.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from digital import ArmaxModel, DataError
from digital.linear.information import cramer_rao_of_input
from experiments.identify.design import rounded
from experiments.identify.methods.bank import Bank, Orders
from experiments.identify.methods.method import Assessment, Run
from experiments.identify.rig import Rig
from experiments.identify.sampled import Sampled
from experiments.identify.setup import Setup

_GOOD, _POOR = 0.01, 0.05  # response errors: no doubt is left, and one must be given
_TOO_FAR = 4.5  # standard errors from the truth


def judged(
    rig: Rig,
    sampled: Sampled,
    bank: Bank,
    std_errors: dict[str, float],
    run: Run,
    settings: Mapping[str, Any],
) -> Assessment:
    """Return the standard errors, the bound and the warnings of a run."""
    setup, found = rig.setup, Assessment(std_errors=std_errors)
    models = sampled.models(setup.plant.values)
    pairs = [
        (y, each.orders, true)
        for (y, each), true in zip(bank.equations.items(), models, strict=True)
    ]
    if not sampled.is_exact:
        found.notes.append("The plant is not linear, so no difference equation is its truth.")
    elif not all(orders.with_truth(true) for _, orders, true in pairs):
        found.notes.append(f"At these orders there is no one truth. The plant has {_own(models)}.")
    if sampled.is_exact and not run.has_moved:
        for y, orders, true in pairs:
            bounds = _bounds(setup, orders, true, run)
            found.cramer_rao |= {bank.label(name, y): bound for name, bound in bounds.items()}
    if analog := 2 * rig.hardware.tolerance:
        for y, orders, _ in pairs:
            for name in (bank.label(each, y) for each in orders.names if each[0] != "c"):
                # Components move a pole's distance from 1, which is what sets its time constant.
                moved = (
                    min(setup.period * setup.design.trial.times.fast, 1) if name[0] == "a" else 1
                )
                std_errors[name] = math.hypot(
                    std_errors[name], analog * moved * bank.estimates[name]
                )
    if any(map(math.isinf, found.cramer_rao.values())):
        found.warnings.append(
            "The plant is poorly excited: this test cannot tell the coefficients apart. Set "
            f"input_signal={setup.design.signal}, or lower the orders."
        )
        return found

    own = [
        f"For {y}: {warning}" if len(pairs) > 1 else warning
        for y, each in bank.equations.items()
        for warning in each.inner.warnings
    ]
    misled = [warning for warning in own if "cannot find this C" in warning]
    far = [
        name
        for name, truth in run.truth.items()
        if name[0] != "c" and abs(bank.estimates[name] - truth) > _TOO_FAR * std_errors[name]
    ]
    miss = run.response_error
    if math.isnan(miss):
        found.warnings += own
    elif miss < _GOOD:
        found.warnings += misled
    elif miss > _POOR or far or (own and sampled.is_exact):
        cause = _cause(setup, sampled, pairs, run, settings)
        size = f"{miss:.1%} off" if miss < 10 else "nowhere near"
        found.warnings += [f"The model's response is {size} the plant's. {cause}", *misled]
    return found


def _bounds(setup: Setup, orders: Orders, true: ArmaxModel, run: Run) -> dict[str, float]:
    """Return the bound for the plant's own orders, with those of C whether they are estimated."""
    u = np.transpose([run.drive.levels[name] for name in setup.plant.inputs]) - setup.offsets
    try:
        covariance = cramer_rao_of_input(true, u, run.samples)
    except DataError:  # there is no noise
        return {}
    bounds = dict(zip(true.coefficients, np.sqrt(np.diag(covariance)).tolist(), strict=True))
    return {name: bounds[name] for name in orders.with_truth(true) if name in bounds}


def _cause(
    setup: Setup,
    sampled: Sampled,
    pairs: list[tuple[str, Orders, ArmaxModel]],
    run: Run,
    settings: Mapping[str, Any],
) -> str:
    """Return the likeliest cause of a poor model, with its remedy."""
    method, forgetting = settings["method"], settings["forgetting"]
    memory = rounded(1 - 1 / max(10 * setup.window, 300), 4)
    if run.has_moved and forgetting == 1:
        return f"The plant has changed, and old samples still count. Set forgetting={memory:g}."
    if setup.signal in ("step", "sine"):
        return f"A {setup.signal} excites it poorly. Set input_signal={setup.design.signal}."
    if not all(orders.covers(true) for _, orders, true in pairs):
        return f"The orders are too low, as it has {_own([each[2] for each in pairs])}."
    is_biased = any(orders.nc < len(true.c) and true.noise_std for _, orders, true in pairs)
    if not sampled.is_exact:
        own = "" if method == "recursive-ml" else f", and {method} adds errors of its own"
        return (
            f"No difference equation can follow its nonlinear terms{own}. Set method=sensitivity, "
            "or take recursive-ml at a lower amplitude."
        )
    if is_biased:
        return (
            "The noise in its equation is not white, and that biases least squares, however many "
            "the samples. Set method=recursive-ml, and leave nc out."
        )
    if method != "recursive-ml":
        return (
            f"{method} has not converged, and nears the truth very slowly here. Set "
            "method=recursive-ml, or lengthen the period."
        )
    if forgetting < memory:
        return f"Few samples are remembered. Set forgetting={memory:g}."
    if any(orders.na > len(true.a) for _, orders, true in pairs):
        return f"The orders are higher than it needs, as it has {_own([x[2] for x in pairs])}."
    return "The estimates have not converged. Take more samples, or lengthen the period."


def _own(models: list[ArmaxModel]) -> str:
    """Return the settings that hold every one of these equations."""
    first = min(min(each.delay) for each in models)
    end = max(
        delay + len(b) for each in models for delay, b in zip(each.delay, each.b, strict=True)
    )
    return f"na={max(len(each.a) for each in models)}, nb={end - first} and delay={first}"

"""The doubts that feedback raises: too little excitation, and bias."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from digital import ArmaxModel
from experiments.identify.control.information import equation_bounds, shortened
from experiments.identify.control.setup import LoopSetup
from experiments.identify.design import is_linear, listed, rounded
from experiments.identify.methods.bank import Bank
from experiments.identify.methods.method import Assessment, Run
from experiments.identify.trial import NOISE

_STARVED, _LEAN, _NOISY = 0.1, 0.4, 0.98  # the test signals' share of the variance of the input
_NEAR, _TOO_FAR = 0.01, 4.0  # as part of the truth, and in standard errors


def with_feedback(
    setup: LoopSetup, found: Assessment, estimator: Any, run: Run, bias: str
) -> Assessment:
    """Return an assessment in which a cause that lies in the loop replaces any other.

    `bias` says why feedback biases the method, if it does.
    """
    errors = {
        name: abs(estimator.estimates[name] - truth)
        for name, truth in run.truth.items()
        if truth and not (isinstance(estimator, Bank) and name[0] == "c")
    }
    shares = {name: error / abs(run.truth[name]) for name, error in errors.items()}
    off = [name for name in errors if shares[name] > _NEAR]
    far = [name for name in off if not errors[name] < _TOO_FAR * found.std_errors[name]]
    vague = [x for x in errors if not found.std_errors[x] < _NEAR * abs(run.truth[x])]
    loop, share = setup.loop, _excited_share(setup, run)
    if share < _LEAN and (found.warnings or (share < _STARVED and (off or vague or not errors))):
        warning = (
            f"The loop is poorly excited: the set point makes {share:.0%} of the variance of "
            f"{loop.input}, and feedback makes the rest from the noise. Such a record shows the "
            f"controller more than the plant, and the estimates may be far off. " + _richer(setup)
        )
        found.warnings = [warning]
    elif bias and (far or (off and found.warnings and share < _NOISY)) and not run.has_moved:
        worst = max(far or off, key=shares.__getitem__)
        kept = [each for each in found.warnings if "poorly excited" in each or "ridge" in each]
        by = f"{worst} is {shares[worst]:.1%} from the truth"
        found.warnings = [f"Feedback biases this method, and {by}: {bias}", *kept]
    return found


def equation_bounds_of(
    setup: LoopSetup, models: Sequence[ArmaxModel], bank: Bank, run: Run
) -> dict[str, float]:
    """Return the bound for each coefficient that has a truth."""
    drive, point, found = shortened(run.drive), setup.loop.point, dict[str, float]()
    courses = setup.replay(drive)
    levels = {**drive.levels, setup.loop.input: courses.written[:, 0]}
    u = np.transpose([levels[name] - rest for name, rest in point.inputs.items()])
    for row, ((name, equation), true) in enumerate(
        zip(bank.equations.items(), models, strict=True)
    ):
        if not true.noise_std:
            continue
        # The noise on another output does not enter the loop, so any draw of it will do.
        noise = setup.noise[row] * np.random.default_rng(row).standard_normal(len(u))
        y = courses.outputs[:, row, 0] - point.outputs[name]
        y += levels[setup.loop.noise] if row == setup.row else noise
        bounds = dict(zip(true.coefficients, equation_bounds(true, u, y, run.samples), strict=True))
        names = (each for each in equation.orders.with_truth(true) if each in bounds)
        found |= {bank.label(each, name): float(bounds[each]) for each in names}
    return found


def _richer(setup: LoopSetup) -> str:
    """Return the settings that would excite the loop well."""
    usual, hold, _ = setup.richer
    assert usual.trial.late is not None
    noise = setup.noise[setup.row] / (NOISE * usual.trial.late.outputs[:, setup.row].std())
    louder = max(noise, setup.disturbance / (setup.held.disturbance or 1)) / 2
    larger = max(louder, 1) if is_linear(setup.plant) else 1
    return (
        f"Set amplitude={listed(tuple(rounded(larger * each) for each in usual.amplitudes))}, "
        f"input_signal={usual.signal} and input_hold={hold * setup.period:.4g}"
        f"{', and lower noise_std' * bool(louder > larger)}."
    )


def _excited_share(setup: LoopSetup, run: Run) -> float:
    """Return the share of the input's variance that would be there without any noise."""
    if not any(setup.design.amplitudes):
        return 0.0
    if run.samples < setup.window:  # too few to tell, which has its own warning
        return 1.0
    drive = run.drive._replace(levels={name: x[:2000] for name, x in run.drive.levels.items()})
    quiet = drive._replace(levels={name: drive.levels[name] for name in setup.plant.inputs})
    loop = setup.loop
    noisy, calm = (
        loop.solve(setup.true_model, setup.plant.values, each, loop.pid()).written
        for each in (drive, quiet)
    )
    share = float(calm.var() / (calm.var() + (noisy - calm).var() or 1.0))
    return share if math.isfinite(share) else 1.0

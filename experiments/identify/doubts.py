"""How far the estimates of a file's own parameters can be trusted, and why not further.

The plant is simulated, so these checks may use its truth, which no method does.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from digital.checks import FloatArray, UnsolvableError
from digital.linear.covariance import INTEGRATED, Covariance, from_derivatives, triangle
from digital.online.unknowns import PhysicalEstimator, Unknown
from experiments.identify.design import listed, rounded
from experiments.identify.methods.method import Assessment, Run
from experiments.identify.rig import Rig
from experiments.identify.setup import Setup
from experiments.identify.systematic import systematic_errors
from experiments.identify.trial import NOISE

POOR = 0.05  # a standard deviation, as part of the parameter, that makes it poorly determined
_TOO_FAR = 4.5  # standard errors from the truth
_NEAR = 0.005  # an error, as part of the parameter, that is no cause for a warning
_NEAR_IF_MOVED, _NEAR_WITHOUT_ERRORS = 0.01, 0.05
_FINEST = 1e-5  # of an output's spread; even with no noise, the solvers resolve no more


def judged(
    rig: Rig, estimator: PhysicalEstimator, run: Run, settings: Mapping[str, Any]
) -> Assessment:
    """Return the standard errors, the bound and the warnings of a run."""
    setup, plant = rig.setup, rig.setup.plant
    truth = {x: plant.values[x] if math.isnan(value) else value for x, value in run.truth.items()}
    sizes = {each.name: abs(each.unit(truth[each.name])) or each.size for each in setup.unknowns}
    found = Assessment(std_errors=estimator.std_errors, notes=_notes(rig))
    systematic = systematic_errors(rig.survey, rig.hardware.tolerance).tolist()
    for (name, size), error in zip(sizes.items(), systematic, strict=True):
        found.std_errors[name] = math.hypot(found.std_errors[name], error * size)

    if run.samples < 2 * setup.window:
        found.warnings.append(
            f"The estimates have not converged: {run.samples:,} sample(s) are too few for this "
            f"plant. Set samples={setup.usual_samples * settings['patience']}."
        )
    noise = np.array(setup.noise)
    if plant.is_disturbed:
        noise = np.hypot(noise, rig.survey.disturbance_spreads)
    noise = np.maximum(noise, _FINEST * np.array(rig.survey.spreads))
    try:
        covariance = _covariance(setup, run, truth, sizes, noise)
    except UnsolvableError as error:
        found.warnings.append(f"The plant's equations fail on this run's input: {error}.")
        return found
    bounds = dict(zip(sizes, covariance.std_errors(np.eye(len(sizes))).tolist(), strict=True))
    if all(setup.noise) and not (plant.is_disturbed and setup.disturbance) and not run.has_moved:
        found.cramer_rao = {name: bound * sizes[name] for name, bound in bounds.items()}
    for name in (name for name, bound in bounds.items() if math.isinf(bound)):
        found.std_errors[name] = math.inf

    if found.warnings:
        return found
    poor = _poorly_determined(rig, run, covariance, bounds, noise, found.warnings)
    stuck = _at_bounds(setup, estimator, found.warnings)
    errors = {
        name: abs(value - run.truth[name]) / sizes[name]
        for name, value in estimator.estimates.items()
        if name not in stuck and bounds[name] < 1
    }
    spreads = {name: found.std_errors[name] / sizes[name] for name in errors}
    # A method's own errors can be honest, and yet far larger than this test allows.
    is_plain = settings["forgetting"] == 1 and not setup.disturbance
    near = _NEAR_IF_MOVED if run.has_moved else _NEAR_WITHOUT_ERRORS
    least = {x: math.hypot(bounds[x], each) for x, each in zip(sizes, systematic, strict=True)}
    far = [
        x
        for x, error in errors.items()
        if error > max(_TOO_FAR * spreads[x], _NEAR)
        or ((is_plain or math.isnan(spreads[x])) and error > max(_TOO_FAR * least[x], near))
    ]
    vague = [x for x in errors if spreads[x] > POOR and x not in poor]
    if far:
        worst = max(far, key=errors.__getitem__)
        measure = errors[worst] / spreads[worst] if spreads[worst] > 0 else math.nan
        by = f", which is {measure:,.0f} standard errors" if measure > _TOO_FAR else ""
        found.warnings.append(
            f"{_listed(far)} not converged: {worst} is {errors[worst]:.1%} from the truth{by}. "
            + _remedy(rig, run, settings, errors[worst])
        )
    elif vague and not stuck:
        worst = max(vague, key=spreads.__getitem__)
        found.warnings.append(
            f"{_listed(vague)} not converged: {worst} still scatters by {spreads[worst]:.0%}. "
            + _remedy(rig, run, settings, spreads[worst])
        )
    elif run.response_error > POOR and not (found.warnings or setup.design.swings_by_itself):
        found.warnings.append(
            f"The model's response is {run.response_error:.1%} off, although the estimates are "
            "near the truth: the plant is that sensitive to them. "
            + _remedy(rig, run, settings, max(errors.values(), default=0.0))
        )
    return found


def _covariance(
    setup: Setup, run: Run, truth: dict[str, float], sizes: dict[str, float], noise: FloatArray
) -> Covariance:
    """Return the Cramér-Rao bound, with each parameter counted in its size."""
    slopes = setup.weighed_slopes(run.drive, setup.plant.values | truth, sizes, noise)
    count = len(slopes)
    # The later half of what was solved stands for the rest of a long run.
    slopes[count // 2 :] *= math.sqrt(1 + (run.samples - count) / (count - count // 2))
    columns = slopes.reshape(-1, len(sizes))
    columns = np.vstack([triangle(columns), np.zeros((len(sizes), len(sizes)))])
    return from_derivatives(columns, 100 * INTEGRATED, least=np.full(len(sizes), 1e-6))


def _poorly_determined(
    rig: Rig,
    run: Run,
    covariance: Covariance,
    bounds: dict[str, float],
    noise: FloatArray,
    warnings: list[str],
) -> list[str]:
    """Warn of what this test cannot determine by any method, and return those parameters."""
    setup, names = rig.setup, list(bounds)
    (usual, holds, period), late = setup.richer, setup.design.trial.late
    assert late is not None
    # What the designed test would give, at this share of noise.
    share = float(np.min(noise / np.maximum(late.outputs.std(axis=0), 1e-300))) / NOISE
    information = usual.trial.information * run.samples / share**2
    could = np.sqrt(np.abs(np.diag(np.linalg.pinv(information + 1e-6 * np.eye(len(names)), 1e-15))))
    gains = {x: min(bounds[x], 1e3) / each for x, each in zip(names, could, strict=True)}
    starved = [x for x in names if gains[x] > 3 and bounds[x] > (POOR if gains[x] < 6 else 0.01)]
    if starved:
        worst, signal = max(starved, key=bounds.__getitem__), usual.signal
        hold = holds * setup.period
        pace = f"period={period:g}" if setup.period > 3 * period else ""
        warnings.append(
            f"The plant is poorly excited: this test leaves {worst} {_doubt(bounds[worst])}. A "
            f"richer one would give about {could[names.index(worst)]:.1%}: set "
            f"input_signal={signal}, amplitude={listed(usual.amplitudes)} and "
            f"{pace or f'input_hold={hold:.4g}'}."
        )
    poor = [name for name in names if bounds[name] > POOR and name not in starved]
    alone = dict(zip(names, covariance.scales.tolist(), strict=True))
    idle = [name for name in poor if alone[name] > 1e3]
    ridge = [name for name in poor if name not in idle and bounds[name] > 10 * alone[name]]
    weak = [name for name in poor if name not in (*idle, *ridge)]
    if idle:
        warnings.append(
            f"{_listed(idle)} no effect on the outputs in this test, and cannot be estimated. Give "
            "it `fixed = true`, or choose an amplitude and an offset that bring it into play."
        )
    if ridge:
        worst = max(ridge, key=bounds.__getitem__)
        partners = [x for x in names if x in ridge or bounds[x] > 10 * alone[x]]
        more = "" if math.isinf(bounds[worst]) else f" Or take {_enough(bounds[worst], run)}."
        warnings.append(
            f"The estimates sit on a ridge: {', '.join(partners)} trade against each other, which "
            f"leaves {worst} {_doubt(bounds[worst])}. Give one of them `fixed = true`, or measure "
            f"another output.{more}"
        )
    if weak:
        worst = max(weak, key=bounds.__getitem__)
        warnings.append(
            f"{_listed(weak)} too little effect beside the noise, which leaves {worst} "
            f"{_doubt(bounds[worst])}. Lower noise_std, or take {_enough(bounds[worst], run)}."
        )
    return [*starved, *poor]


def _at_bounds(setup: Setup, estimator: PhysicalEstimator, warnings: list[str]) -> list[str]:
    stuck = []
    for unknown, value in zip(setup.unknowns, estimator.values, strict=True):
        limits = setup.plant.model.parameters[unknown.name]
        for side, end in (("lower", unknown.low), ("upper", unknown.high)):
            if _is_at(unknown, value, end):
                stuck.append(unknown.name)
                remedy = (
                    "Widen its min and max in the file."
                    if end in (limits.min, limits.max)
                    else "The search has gone astray: start from a nearer guess, or try another "
                    "method."
                )
                warnings.append(f"{unknown.name} sits at its {side} bound of {end:.4g}. {remedy}")
    return stuck


def _is_at(unknown: Unknown, value: float, end: float) -> bool:
    return abs(unknown.coordinate(value) - unknown.coordinate(end)) < 1e-3


def _remedy(rig: Rig, run: Run, settings: Mapping[str, Any], error: float) -> str:
    """Return the likeliest cause of estimates that are further off than they need be."""
    setup, forgetting = rig.setup, settings["forgetting"]
    suited = rounded(1 - 1 / max(3 * setup.window, 100), 3)
    if run.has_moved and forgetting == 1:
        return f"The plant has changed, and old samples still count. Set forgetting={suited:g}."
    if forgetting < 1 and 1 / (1 - forgetting) < setup.window:
        return f"The past is forgotten faster than the plant answers. Set forgetting={suited:g}."
    if run.has_moved:
        return "The estimates lag behind the plant. Lower forgetting, or take more samples."
    if setup.signal in ("step", "sine"):
        return f"A {setup.signal} excites the plant poorly. Set input_signal={setup.design.signal}."
    if run.samples < (needed := setup.usual_samples * settings["patience"]) / 2:
        return f"The run is too short for this plant. Set samples={needed}."
    if settings["gain_rule"] == "published" and settings["method"] == "kiefer-wolfowitz":
        return "The published gain is slow. Take more samples, or set gain_rule=adaptive."
    other = "sensitivity" if settings["method"] == "extended-kalman" else "extended-kalman"
    if error < 200 * rig.hardware.tolerance or (settings["adc_bits"] or 14) < 12:
        return (
            "The errors of the components and converters may be the cause: hardware=ideal tells. "
            f"If not, start from a nearer guess, or try method={other}."
        )
    return f"Start from a nearer guess, or try method={other}."


def _notes(rig: Rig) -> list[str]:
    plant, notes = rig.setup.plant, []
    if plant.hidden:
        notes.append(
            f"{_listed(list(plant.hidden))} no part in the response to the inputs, and kept the "
            "file's value."
        )
    if plant.free_delays:
        notes.append(
            "The plant has a true dead time. In the model, a Padé circuit of order "
            f"{rig.setup.pade_order} stands for it, and the standard errors include its bias."
        )
    if rig.hardware.tolerance:
        notes.append("The standard errors include the components' errors, and the bound does not.")
    return notes


def _listed(names: list[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last} have" if others else f"{last} has"


def _doubt(bound: float) -> str:
    return f"uncertain by {bound:.1%}" if bound < 1 else "undetermined"


def _enough(bound: float, run: Run) -> str:
    return f"about {rounded(2 * run.samples * (bound / POOR) ** 2, 1):,.0f} samples"

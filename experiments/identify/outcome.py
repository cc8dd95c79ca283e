"""What a run of any method comes to: its result, with the errors and the doubts."""

import math
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from analog.streams import stream
from digital.checks import DataError, FloatArray, UnsolvableError
from experiments.identify.control.outcome import describe_loop
from experiments.identify.control.rig import LoopRig
from experiments.identify.fitting import components
from experiments.identify.methods.method import Method, Run
from experiments.identify.response import Drive, respond
from experiments.identify.result import Identified
from experiments.identify.rig import Rig
from experiments.identify.truth import Turned
from hybrid import Result

_MOST_SOLVED = 20_000  # samples of a run, for its bound
_SCALE_DOWN = "Scale the signals down."
_FRESH_HOLDS, _MOST_FRESH = 150, 6000


class Comparison(NamedTuple):
    """The plant and the identified model on a fresh input. Outputs are [sample, output]."""

    times: FloatArray
    drive: Drive
    plant: FloatArray
    model: FloatArray

    @property
    def error(self) -> float:
        """The RMS distance over the standard deviation, as an RMS over the outputs that move."""
        spreads = self.plant.var(axis=0)
        with np.errstate(all="ignore"):
            squares = np.square(self.model - self.plant).mean(axis=0)
        shares = squares[spreads > 0] / spreads[spreads > 0]
        error = float(np.sqrt(shares.mean())) if len(shares) else math.nan
        return error if error < 1e6 or not len(shares) else math.inf


def outcome(plain: Result, method: Method, estimator: Any, count: int, now: Turned) -> Identified:
    """Return the result of a run of so many samples, at whose end the plant is as in `now`."""
    setup, plant = method.setup, method.setup.plant
    result = Identified(**{x.name: getattr(plain, x.name) for x in fields(plain) if x.init})
    result.truth, result.components = method.truth(now.values), components(method.rig.patch)
    result.warnings[:0] = plant.warnings
    if isinstance(method.rig, LoopRig):
        describe_loop(result, method.rig)
    if now.unexplained:
        result.warnings.append(
            f"The pot {now.unexplained[0]!r} has been turned so that no values of the parameters "
            "give the plant as it is. A parameter that is on several pots needs them all turned."
        )
    if estimator is None or not count:
        return result
    drive = setup.drive(partial(stream, result.seed, "program"), min(count, _MOST_SOLVED))
    has_moved = now.values != plant.values or any(
        np.ptp(result.samples.get(f"true {name}", 0.0)) > 0 for name in result.truth
    )
    if not now.unexplained and (comparison := _compared(method, estimator, now.values)):
        result.details["comparison"], result.response_error = comparison, comparison.error
        off = f"{comparison.error:.2%} off" if comparison.error < 10 else "nowhere near"
        result.notes.append(f"On a fresh input, the model's response is {off} the plant's.")
    run = Run(drive, count, result.truth, has_moved, result.response_error)
    assessed = method.assess(estimator, run)
    for name in result.estimates:
        result.std_errors[name] = assessed.std_errors.get(name, math.nan)
        result.cramer_rao[name] = assessed.cramer_rao.get(name, math.nan)
    result.warnings += assessed.warnings
    _explain_machine(result, method.rig, is_sound=not assessed.warnings)
    if setup.initial != plant.initial:
        result.notes.append(
            "The plant starts at its working point, not at the file's initial state."
        )
    result.notes += [*plant.notes, *assessed.notes]
    return result


def _explain_machine(result: Identified, rig: Rig, *, is_sound: bool) -> None:
    """Give overloads and missed deadlines the remedies that this experiment has."""
    trace, warnings = result.trace, result.warnings
    assert trace is not None
    if trace.missed_deadlines and rig.time_scale < rig.needed:
        cure = f"Raise time_scale to {rig.needed:g}, or leave it out."
        warnings[:] = [line.replace("Lengthen the period.", cure) for line in warnings]
    if not (found := [line for line in warnings if line.endswith(_SCALE_DOWN)]):
        return
    own = {part.name for part in rig.plant_parts()} | {f"ADC {port.name}" for port in rig.outputs}
    overloads, place = trace.overloads, warnings.index(found[0])
    if any(name in own for name, _ in overloads):
        cure = "The plant has left the range that a trial run foretold. Lower the amplitude."
    elif (
        is_sound and len(overloads) == trace.overload_count and overloads[-1][1] < trace.seconds / 2
    ):
        del warnings[place]
        result.notes.append("The model overloaded while it was still far off, which did no harm.")
        return
    else:
        cure = "The model left its range on the way. Start from a nearer guess."
    warnings[place] = found[0].replace(_SCALE_DOWN, cure)


def _compared(method: Method, estimator: Any, values: dict[str, float]) -> Comparison | None:
    """Drive both with the designed kind of signal, however poor the run's own was."""
    setup, design = method.setup.lively, method.setup.design
    is_random = setup.signal in ("binary", "uniform", "gaussian")
    hold = setup.hold if is_random else max(1, round(design.trial.times.hold / setup.period))
    fresh = replace(setup, signal=setup.signal if is_random else design.signal, hold=hold)
    count = max(min(_FRESH_HOLDS * hold, _MOST_FRESH), 600)
    if design.swings_by_itself:  # the least error would in time put the two out of step
        count = min(count, 20 * hold)
    drive = fresh.drive(partial(stream, 0, "fresh"), count)
    drive = drive._replace(levels={name: drive.levels[name] for name in setup.plant.inputs})
    times = np.arange(count) * setup.period + setup.read_delay
    try:
        plant = respond(setup.true_model, values, drive, times, setup.swings).outputs
    except UnsolvableError:
        return None
    try:
        model = method.response(estimator, drive, times)
    except (UnsolvableError, DataError):
        model = np.full_like(plant, math.inf)
    return Comparison(times, drive, plant, model)

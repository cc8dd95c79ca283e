"""A model's response to held inputs, by the digital solver. No method sees it."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from digital import Model
from digital.checks import FloatArray
from digital.language.expressions import number
from digital.language.numeric import constant
from digital.language.prepared import prepared
from digital.solving.run import Run
from digital.solving.trajectory import Tolerance, Trajectory

_MOST_STEPS = 3000  # between two rows
_NUDGE = 1e-3


class Drive(NamedTuple):
    """Each input's level in each period, and the level that it had before the first.

    In a closed loop one of them is the set point, and `solver` does the work of `respond`.
    """

    period: float
    levels: Mapping[str, FloatArray]
    before: Mapping[str, float]
    solver: "Callable[..., Response] | None" = None

    def at(self, name: str, times: FloatArray) -> FloatArray:
        """Return an input at these times. A step at that very time has happened."""
        levels = np.append(self.before[name], self.levels[name])
        steps = np.floor(times / self.period + 1e-9).astype(int) + 1
        return np.asarray(levels[steps.clip(0, len(levels) - 1)])


class Response(NamedTuple):
    """A solution at some times.

    Attributes:
        signals: `t`, the states, and the inputs as they act, after their dead times.
        outputs: [time, output].
        slopes: [time, output, parameter], by the units that were asked for.
        state_slopes: [time, state, parameter], likewise.
    """

    signals: dict[str, FloatArray]
    outputs: FloatArray
    slopes: FloatArray
    state_slopes: FloatArray


def respond(
    model: Model,
    values: Mapping[str, float],
    drive: Drive,
    times: FloatArray,
    swings: Mapping[str, float],
    units: Mapping[str, float] | None = None,
    accuracy: float = 1e-6,
) -> Response:
    """Solve `model`, or raise an UnsolvableError. Inputs that `drive` lacks stay at 0.

    `swings` says roughly how far each state moves. The slopes are for each parameter in `units`,
    and give the effect of changing it by that much.
    """
    if drive.solver:
        return drive.solver(model, values, drive, times, swings, units or {})
    units, derived = units or {}, prepared(model)
    names = list(model.parameters)
    indices = [names.index(name) for name in units]
    p, unit = np.array([values[name] for name in names]), np.array(list(units.values()))
    rows = np.union1d([0.0], times)
    run, kept = _run(model, drive, rows), np.searchsorted(rows, times)
    sizes = np.array([swings[name] for name in model.states])
    levels = np.abs([float(state.initial) for state in model.states.values()])
    # About a working point, it is the swing that must be accurate, and not the level.
    relative = max(accuracy * float(np.min(sizes / (sizes + levels), initial=1)), 1e-12)

    def solve(p: FloatArray, indices: Sequence[int]) -> tuple[FloatArray, FloatArray]:
        absolute = accuracy * np.outer(np.append(1, 10 / np.abs(unit[: len(indices)])), sizes)
        with np.errstate(all="ignore"):
            tolerance = Tolerance(relative, absolute.ravel(), _MOST_STEPS)
            found = Trajectory(derived.system(indices), run, p, tolerance)
            return found.states[kept].mT, found.outputs()[kept]

    if all(derived.derivable[index] for index in indices):
        x, y = solve(p, indices)
        state_slopes, slopes = x[:, :, 1:] * unit, y[:, :, 1:] * unit
    else:  # a parameter moves a jump, which the sensitivity equations would miss
        x, y = solve(p, [])
        moved = [solve(p + step, []) for step in _NUDGE * np.eye(len(p))[indices] * unit[:, None]]
        state_slopes = (np.concatenate([each for each, _ in moved], axis=2) - x) / _NUDGE
        slopes = (np.concatenate([each for _, each in moved], axis=2) - y) / _NUDGE
    signals = {"t": run.origin + times, **dict(zip(model.states, x[:, :, 0].T, strict=True))}
    for name, described in model.inputs.items():
        late = times - constant(described.delay, values)
        signals[name] = drive.at(name, late) if name in drive.levels else 0 * times
    return Response(signals, y[:, :, 0], slopes, state_slopes)


def started(model: Model, state: Mapping[str, float]) -> Model:
    """Return `model` with another initial state."""
    return _started(model, tuple(state.items()))


@lru_cache(maxsize=64)
def _started(model: Model, state: tuple[tuple[str, float], ...]) -> Model:
    moved = copy.copy(model)
    moved.states = {name: replace(model.states[name], initial=number(x)) for name, x in state}
    return moved


def _run(model: Model, drive: Drive, rows: FloatArray) -> Run:
    changes: list[Any] = []
    for name in model.inputs:
        levels = np.append(drive.before.get(name, 0.0), drive.levels.get(name, ()))
        steps = np.flatnonzero(np.diff(levels))
        changes.append((steps * drive.period, np.append(levels[0], levels[steps + 1])))
    empty = np.full((len(rows), len(model.outputs)), np.nan)
    lengths = np.diff(rows, append=rows[-1])
    return Run("", model.start or 0.0, rows, lengths, empty, np.ones_like(empty), tuple(changes))

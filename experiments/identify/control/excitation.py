"""A set point that suits a loop: the largest to which it answers much as it does to a small one."""

import math
from collections.abc import Mapping

import numpy as np

from digital.checks import FloatArray, UnsolvableError
from experiments.identify.balance import balanced_sizes
from experiments.identify.control.solver import Loop
from experiments.identify.control.working_point import output_size
from experiments.identify.design import Design, file_noise, is_graded, is_linear, rounded
from experiments.identify.plant import Plant
from experiments.identify.response import Drive, started
from experiments.identify.trial import NOISE, Times, Trial, strayed
from hybrid.compiler.plant import DISTURBANCE

_HOLD, _HOLDS = 2.0, 40  # over the pace; and their number in a trial
_LADDER = 2.0 ** -(np.arange(-1, 22) / 2)
_BENT, _HIGHER = 0.15, 1.25  # how far a safe test may be out of proportion: in shape, and in peaks
_OTHERS, _DISTURBANCE = 0.4, 0.05  # how far another input and e move the output, in amplitudes
_POOR = 0.015  # a relative standard deviation in 5,000 samples that is worth a bolder test


def usual_test(plant: Plant, loop: Loop, times: Times) -> tuple[Design, float] | None:
    """Return the test that suits a loop, and the size of e, unless even the smallest is unsafe."""
    point = loop.point
    sizes, which = balanced_sizes(plant, point.inputs), plant.inputs.index(loop.input)
    top = output_size(plant, point, loop.output, sizes)
    top *= 0.3 if any(point.states.values()) or any(point.inputs.values()) else 1
    alone = np.eye(len(plant.inputs))
    row, level = plant.outputs.index(loop.output), point.outputs[loop.output]
    model = started(plant.model, point.states)
    if not is_linear(plant):
        drive = _drive(plant, loop, times, top * alone[which])
        run = loop.solve(model, plant.values, drive, loop.pid(), sizes=_LADDER)
        moves = np.array([run.outputs[:, row] - level, run.written - point.inputs[loop.input]])
        rungs = _safe_rungs(np.nan_to_num(moves, nan=1e150).clip(-1e150, 1e150) / _LADDER)
        if not rungs:
            return None
        top *= _LADDER[rungs[0] + 1]
    elif noise := file_noise(plant)[row]:
        top = noise / NOISE

    def matching(name: str) -> float:
        """Return the size of an input that moves the output as far as the set point does."""
        small = 1e-3 * sizes[name]
        drive = _drive(plant, loop, times, small * np.equal(plant.inputs, name))
        if name == DISTURBANCE:
            e = small * np.random.default_rng(2).standard_normal(len(loop.ticks(drive)))
            drive = Drive(loop.period, {**drive.levels, name: e}, {**drive.before, name: 0.0})
        y = loop.solve(model, plant.values, drive, loop.pid()).outputs[:, row, 0]
        return small * top / spread if 0 < (spread := float(y.std())) < math.inf else sizes[name]

    amplitudes = np.array([top if u == loop.input else _OTHERS * matching(u) for u in plant.inputs])
    for retreat in (1, 2, 4, 8):
        trial = loop_trial(
            plant, loop, times, np.array([*map(rounded, amplitudes / retreat)]), sizes
        )
        if trial.late is not None:
            trial = trial if is_linear(plant) else _bolder(plant, loop, trial, sizes)
            offsets = tuple((point.inputs | {loop.input: level}).values())
            usual = Design(
                offsets, tuple(trial.amplitudes.tolist()), trial, sizes, is_graded(plant)
            )
            e = _DISTURBANCE * matching(DISTURBANCE) / retreat if plant.is_disturbed else 0.0
            return usual, rounded(e)
    return None


def _bolder(plant: Plant, loop: Loop, best: Trial, sizes: Mapping[str, float]) -> Trial:
    """Raise the amplitudes for as long as that safely betters a poorly determined parameter."""

    def doubt(tried: Trial) -> float:
        information = 5000 * tried.information + np.eye(len(plant.free))
        return float(np.sqrt(np.abs(np.diag(np.linalg.pinv(information)))).max(initial=0))

    def peak(factor: float) -> tuple[Trial, float]:
        amplitudes = np.array([*map(rounded, factor * best.amplitudes)])
        tried = loop_trial(plant, loop, best.times, amplitudes, sizes)
        if tried.late is None:
            return tried, math.inf
        y = tried.late.outputs[:, plant.outputs.index(loop.output)]
        return tried, np.ptp(y) / amplitudes[plant.inputs.index(loop.input)]

    for _ in range(4):
        if doubt(best) < _POOR:
            break
        (bolder, _), (_, beyond), (_, present) = peak(3), peak(4.5), peak(1)
        if bolder.late is None or beyond > 1.5 * present or doubt(bolder) > 0.7 * doubt(best):
            break
        best = bolder
    return best


def _safe_rungs(moves: FloatArray) -> list[int]:
    """Return the rungs from which three in a row are safe, given y and u as [which, tick, rung]."""
    small = np.median(moves[:, :, len(_LADDER) // 2 :], axis=2, keepdims=True)
    alike = (moves - small).std(axis=1) < _BENT * small.std(axis=1)
    # Friction makes small tests unlike each other, and then only the peaks can be compared.
    bounded = np.abs(moves).max(axis=1) < _HIGHER * np.abs(small).max(axis=1)
    is_smooth = alike[:, len(_LADDER) // 2 :].all()
    safe = (alike & bounded if is_smooth else bounded).all(axis=0)
    return [*map(int, np.flatnonzero(safe[:-2] & safe[1:-1] & safe[2:]))]


def loop_trial(
    plant: Plant, loop: Loop, times: Times, amplitudes: FloatArray, sizes: Mapping[str, float]
) -> Trial:
    """Return how the loop takes a test at these amplitudes."""
    model = started(plant.quiet, loop.point.states)
    drive = _drive(plant, loop, times, amplitudes)
    units = {name: plant.values[name] or sizes[name] for name in plant.free}
    swings = dict.fromkeys(model.states, math.inf)
    try:
        late = loop.respond(model, plant.values, drive, loop.ticks(drive), swings, units)
    except UnsolvableError as error:
        return Trial("escapes", amplitudes, times, cause=str(error))
    if term := strayed(model, plant.values, late.signals):
        return Trial("leaves", amplitudes, times, cause=term)
    away = np.ptp(late.outputs[:, plant.outputs.index(loop.output)])
    if not away < 60 * amplitudes[plant.inputs.index(loop.input)] and len(amplitudes) == 1:
        return Trial("escapes", amplitudes, times, cause="the controller loses hold of it")
    return Trial("settles", amplitudes, times, late)


def usual_hold(loop: Loop, times: Times) -> int:
    """Return the samples for which the set point stays: about the time that it takes to follow."""
    return max(1, round(_HOLD / times.slow / loop.period))


def _drive(plant: Plant, loop: Loop, times: Times, amplitudes: FloatArray) -> Drive:
    hold = usual_hold(loop, times)
    rest = loop.point.inputs | {loop.input: loop.point.outputs[loop.output]}
    holds = int(np.clip(10_000 // hold, 6, _HOLDS))
    signs = np.sign(np.random.default_rng(1).uniform(-1, 1, (holds, len(rest))))
    levels = np.repeat([*rest.values()] + amplitudes * signs, hold, axis=0)
    return Drive(loop.period, dict(zip(plant.inputs, levels.T, strict=True)), rest)

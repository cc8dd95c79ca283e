"""What a logged input is taken to do before its first row, and between its rows."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from digital.checks import FloatArray
from digital.language.parts import Input
from digital.linear.exponential import sample
from digital.solving.run import Run

_STAIR = 5e-4  # of an input's range: finer steps would be lost in a DAC's own
_STAIRS = 4000  # in a run, unless it has many corners


def held_as(run: Run, inputs: Iterable[Input]) -> Run:
    """Return the run with its logged inputs continued as `inputs` say."""
    changes, slopes = [], {}
    for index, ((times, values), given) in enumerate(zip(run.logged, inputs, strict=True)):
        before = values[0] if given.before == "first" else given.before
        if given.hold == "linear":
            instants, levels, slopes[index] = _lines(times, values, before)
            changes.append((instants, levels))
        else:
            steps = np.diff(values, prepend=before) != 0
            changes.append((times[steps], np.append(before, values[steps])))
    return replace(run, changes=tuple(changes), slopes=slopes)


def staircase(
    corners: FloatArray, levels: FloatArray, slopes: FloatArray, end: float, most: int
) -> tuple[FloatArray, FloatArray]:
    """Return the instants and levels of steps that follow lines up to `end`, as a DAC must.

    Each step is at the mean of its piece of line. There are up to `most`, if the corners allow.
    """
    stops = np.minimum(np.append(corners[1:], np.inf), end)
    lengths = (stops - corners).clip(0)
    rises = np.abs(slopes[1:]) * lengths
    wanted = np.ceil(rises / (_STAIR * np.ptp(levels[1:]) or 1.0)) if len(corners) else rises
    room = max(min(most, max(_STAIRS, 6 * len(corners))) - len(corners), 0)
    counts = np.maximum(wanted * min(room / max(wanted.sum(), 1), 1), 1).astype(int)
    line = np.repeat(np.arange(len(corners)), counts)
    places = np.arange(len(line)) - np.repeat(np.cumsum(counts) - counts, counts)
    widths = (lengths / counts)[line]
    means = levels[1:][line] + slopes[1:][line] * (places + 0.5) * widths
    return corners[line] + places * widths, np.append(levels[0], means)


def ramp_integrals(A: FloatArray, lengths: FloatArray) -> FloatArray:
    """Return Γ for each length h, such that dz/dt = A z + b t takes z from 0 to Γ b at t = h."""
    n = len(A)
    both = np.block([[A, np.eye(n) / (lengths.max(initial=0) or 1.0)], [np.zeros((n, 2 * n))]])
    return np.asarray(sample(both, lengths).integral[:, :n, n:] * (lengths.max(initial=0) or 1.0))


def _lines(
    times: FloatArray, values: FloatArray, before: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the corners, and the levels and slopes before and from each. Equal times jump."""
    gaps = np.diff(times, append=np.inf)
    slopes = np.diff(values, append=values[-1]) / np.where(gaps > 0, gaps, np.inf)
    arriving = values[np.append(True, gaps[:-1] > 0)]
    times, values, slopes = times[gaps > 0], values[gaps > 0], slopes[gaps > 0]
    corner = (np.diff(slopes, prepend=0) != 0) | (values != np.append(before, arriving[1:]))
    return times[corner], np.append(before, values[corner]), np.append(0.0, slopes[corner])

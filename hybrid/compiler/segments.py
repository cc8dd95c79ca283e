"""The straight lines by which a diode function generator follows a curve."""

import math
from typing import NamedTuple

import numpy as np

from digital.checks import FloatArray

_BRIEF = 0.03  # a function's mean size over the run, as part of its peak


class Segments(NamedTuple):
    """Break points, and the largest error of the lines between them.

    `summed` is the error added up over the run, as part of the function so added up.
    """

    x: FloatArray
    y: FloatArray
    error: float
    summed: float = 0.0


def dwell_times(times: FloatArray) -> FloatArray:
    """Return the share of the run that each of these instants, in any order, stands for."""
    order = np.argsort(times, kind="stable")
    gaps = np.diff(times[order])
    shares = np.empty(len(times))
    shares[order] = np.append(gaps, 0) + np.append(0, gaps)
    return shares / (shares.sum() or 1.0)


def is_brief(values: FloatArray, dwell: FloatArray) -> bool:
    """Tell whether a function is a pulse, beside which even a small error would add up."""
    return bool(0 < dwell @ np.abs(values) < _BRIEF * np.abs(values).max())


def fit_segments(
    x: FloatArray, y: FloatArray, tolerance: float, most: int, dwell: FloatArray | None = None
) -> Segments:
    """Return at most `most` lines through a finely sampled curve, within `tolerance` if they can.

    The worst line is broken in two until none errs too much. Chords all lie on one side of a
    curve, and an integrator would add that error up, so each inner break point is then moved to
    take out the mean error beside it. The ends stay, and so does x = 0, where motion often stops.

    `dwell` is the share of the run that is spent at each x. For a pulse, the error that adds up
    over the run must be as small beside its area as `tolerance` is beside its peak.
    """
    dwell = np.zeros(len(x)) if dwell is None else dwell
    area = float(dwell @ np.abs(y)) or math.inf
    emphasis = is_brief(y, dwell) * float(np.abs(y).max()) / area
    fixed = sorted({0, len(x) - 1, *np.flatnonzero(x == 0).tolist()})
    knots = list(fixed)
    while True:
        errors = y - np.interp(x, x[knots], y[knots])
        worst = int(np.abs(errors).argmax())
        excess = 2 / 3 * abs(errors[worst])
        if emphasis and (summed := emphasis * dwell @ np.abs(errors)) > excess:
            line = int(np.add.reduceat(dwell * np.abs(errors), knots[:-1]).argmax())
            worst = knots[line] + int(np.abs(errors[knots[line] : knots[line + 1]]).argmax())
            excess = summed
        if excess <= tolerance or len(knots) > most:
            break
        knots = sorted([*knots, worst])
    heights = y[knots]
    for place in range(1, len(knots) - 1):
        if knots[place] not in fixed:
            near = slice(knots[place - 1], knots[place + 1] + 1)
            share = np.interp(x[near], x[knots[place - 1 : place + 2]], [0, 1, 0])
            heights[place] += np.trapezoid(share * errors[near], x[near]) / np.trapezoid(
                share, x[near]
            )
    left = np.abs(y - np.interp(x, x[knots], heights))
    return Segments(x[knots], heights, float(left.max()), float(dwell @ left / area))

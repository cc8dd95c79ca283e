"""The straight lines by which a diode function generator follows a curve."""

from typing import NamedTuple

import numpy as np

from digital.checks import FloatArray


class Segments(NamedTuple):
    """Break points, and the largest error of the lines between them."""

    x: FloatArray
    y: FloatArray
    error: float


def fit_segments(x: FloatArray, y: FloatArray, tolerance: float, most: int) -> Segments:
    """Return at most `most` lines through a finely sampled curve, within `tolerance` if they can.

    The worst line is broken in two until none errs too much. Chords all lie on one side of a
    curve, and an integrator would add that error up, so each inner break point is then moved to
    take out the mean error beside it. The ends stay, and so does x = 0, where motion often stops.
    """
    fixed = sorted({0, len(x) - 1, *np.flatnonzero(x == 0).tolist()})
    knots = list(fixed)
    while True:
        errors = y - np.interp(x, x[knots], y[knots])
        worst = int(np.abs(errors).argmax())
        if 2 / 3 * abs(errors[worst]) <= tolerance or len(knots) > most:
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
    return Segments(x[knots], heights, float(np.abs(y - np.interp(x, x[knots], heights)).max()))

"""Chooses the times at which an analog signal is shown, so that a fast one is not aliased."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int64]
Values = NDArray[np.float64]

_PROBE = 0.381966  # of a step; the golden section shares a period with nothing that the grid does
_OVERSHOOT = 0.05  # of the signal's range: a sine with fewer than seven points a cycle
_FAINTEST = 1e-7  # of its size, which a solver's error may reach
_REFINEMENT = 4
# A transient may be over within a step. These parts of one follow it, and those between probe it.
_SOON, _SOON_PROBES = 2.0 ** (-np.arange(96).reshape(-1, 2).T / 4)
_MOST_PROBED_JUMPS = 20


def resolved(
    solve: Callable[[Ticks], Values], first: int, last: int, jumps: Ticks, points: int, most: int
) -> tuple[Ticks, Values, bool]:
    """Return ticks, values and whether they follow the signal, with from `points` to `most`.

    With `most` below `points`, nothing is looked into.
    """
    steps, starts = max(points - 1, 1), np.append(first, jumps)
    probed_starts = starts[:: -(-len(starts) // _MOST_PROBED_JUMPS)]
    has_room, is_crowded = points < most and len(starts) * len(_SOON) < most, False
    while True:
        step = max(1, -(-(last - first) // steps))
        grid = np.arange(first, last, step)
        soon = _after(starts, step * _SOON, last) if is_crowded else jumps
        ticks = np.unique(np.concatenate([grid, [last], jumps - 1, jumps, soon]))
        values = solve(ticks)
        if most < points or first == last:
            return ticks, values, True
        probes = _after(probed_starts, step * _SOON_PROBES, last)
        follows = _follows(ticks, values, probes, solve(probes))
        if not follows and has_room and not is_crowded:
            is_crowded = True
            continue
        probes = _after(grid, np.array([step * _PROBE]), last)
        if follows and _follows(ticks, values, probes, solve(probes)):
            return ticks, values, True
        steps *= _REFINEMENT
        if steps >= most:
            if most > points:  # at the least, it is not to look flat
                ticks = np.union1d(ticks, probes)
                values = solve(ticks)
            return ticks, values, False


def _after(starts: Ticks, offsets: Values, last: int) -> Ticks:
    ticks = np.unique(starts[:, None] + offsets.astype(np.int64))
    return ticks[ticks < last]


def _follows(ticks: Ticks, values: Values, probes: Ticks, probed: Values) -> bool:
    """Return whether no probe lies far outside the two values on either side of it."""
    after = np.searchsorted(ticks, probes, side="right")
    left, right = values[after - 1], values[after]
    beyond = np.maximum(probed - np.maximum(left, right), np.minimum(left, right) - probed)
    known = np.concatenate([values, probed])
    known = known[np.isfinite(known)]
    if not len(known):
        return True
    allowed = max(_OVERSHOOT * np.ptp(known), _FAINTEST * np.abs(known).max(), 1e-12)
    return not (beyond > allowed).any()

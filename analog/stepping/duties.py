"""Which of several relays slide, when all are at their thresholds at once."""

import numpy as np

from analog.equations.system import Array

_MOST_SWEEPS = 500
_SETTLED = 1e-12


def duties(gains: Array, drifts: Array, levels: Array) -> Array:
    """Return α from 0 to 1 at which each input is held, or else moves to the side of its level.

    The inputs' rates are drifts + gains·α. That is a complementarity problem, which projected
    Gauss-Seidel solves from the present `levels`. No more duties are left between 0 and 1 than
    the rates decide: of three frictions that hold two masses, one is put at its limit.
    """
    alpha = levels.astype(float)
    opposing = np.flatnonzero(gains.diagonal() < 0).tolist()
    for _ in range(_MOST_SWEEPS):
        before = alpha.copy()
        for i in opposing:
            alpha[i] = min(max(alpha[i] - (drifts[i] + gains[i] @ alpha) / gains[i, i], 0), 1)
        if np.abs(alpha - before).max() < _SETTLED:
            break
    while (free := np.flatnonzero((alpha > 0) & (alpha < 1))).size > 1:
        block = gains[np.ix_(free, free)]
        _, sizes, directions = np.linalg.svd(block / block.diagonal()[:, None])
        if sizes[-1] > 1e-6:
            break
        idle = directions[-1]
        room = np.where(idle > 0, 1 - alpha[free], alpha[free]) / (np.abs(idle) + 1e-300)
        alpha[free] += room.min() * idle
        alpha[free[room.argmin()]] = idle[room.argmin()] > 0
    return alpha

"""Is the plant linear? Surplus poles and a rich noise model can hide that it is not."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import fdtrc

from digital.checks import FloatArray
from digital.offline.armax.analysis.solution import Solution
from digital.offline.armax.loss.form import spread

_RISK = 1e-5
_MATTERS = 0.04  # of the errors' sum of squares
_FEWEST_ROWS = 100
_MOST_ROWS = 20_000


def of_linearity(solution: Solution) -> list[str]:
    """Warn if the square and the cube of the predicted output explain the errors (a score test)."""
    model, record, rows = solution.model, solution.record, slice(_MOST_ROWS)
    seen = (record.present & ~np.isnan(solution.errors))[rows]
    # One step shows only one pair of levels, and its shape is then the dynamics.
    moved = np.count_nonzero(np.diff(record.u)) > 1 and len(solution.measured.runs) == 1
    if not moved or seen.sum() < _FEWEST_ROWS or record.has_gaps:
        return []
    errors = np.nan_to_num(solution.errors[rows])
    x, (c, d) = record.y[rows] - errors, solution.noise

    def lags(signal: FloatArray, count: int, first: int) -> FloatArray:
        found = np.zeros((count, len(x)))
        spread(lfilter(np.eye(1, first + 1, first)[0], [1.0, *model.c], signal), found)
        return found

    # What a change of the linear model would explain does not count.
    linear = [lags(record.y[rows], len(model.a), 1), lags(errors, len(model.c), 1)]
    for u, b, delay in zip(record.u[:, rows], model.b, model.delay, strict=True):
        linear.append(lags(u, len(b), delay))
    linear += [lags(np.ones(len(x)), len(model.a) + len(model.c) + 1, 0)]
    # A term may act within the plant, or bend the reading.
    bent = [lags(x**power, 1, 1) for power in (2, 3)]
    bent += [lfilter([1.0, *d], [1.0, *c], [x**2, x**3])]

    def unexplained(blocks: list[FloatArray]) -> float:
        table = np.vstack(blocks).T[seen]
        table /= np.linalg.norm(table, axis=0) + 1e-300
        return float(np.sum((errors[seen] - table @ np.linalg.lstsq(table, errors[seen])[0]) ** 2))

    before, after = unexplained(linear), unexplained(linear + bent)
    more, freedom = sum(map(len, bent)), int(seen.sum()) - sum(map(len, linear + bent))
    ratio = max(before - after, 0) / (after + 1e-300) * freedom / more
    if after > (1 - _MATTERS) * before or not fdtrc(more, freedom, ratio) < _RISK:
        return []
    line = (
        "The plant is not linear: its errors depend on the size of the response, so the gain is "
        "an average, and some poles may be false. Use smaller steps about one operating point, "
        "or write the equations for hybrid fit model."
    )
    return [line]

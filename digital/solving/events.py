"""Find, before solving, the instants at which a function of time alone does something brief.

The cells of a grid are divided wherever a feature's distance changes by more than its own size,
which leads into every zero and near approach. Where a distance passes one of a few levels is then
found to the last digits, so that the instants move smoothly with the parameters.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from digital.checks import FloatArray, UnsolvableError
from digital.language.features import Feature

#: Gives [time, expression] for times counted from the run's origin.
OfTime = Callable[[FloatArray], FloatArray]

LOOKS = 211  # cells of the first grid: a prime, so that no round period fits it
_MOST_VALUES = 20_000_000
_PARTS = np.linspace(0, 1, 9)
_FINEST = 1e-13  # of the span
_LARGEST_TURN = 0.5  # radians in a cell
_LEVELS = 16  # of a pole, from its nearest approach


class Grid(NamedTuple):
    """Times from 0 to the span that show every feature. Cells shorter than `fine` were divided."""

    times: FloatArray
    fine: float
    resolution: float


def resolving(
    distances: OfTime, features: Sequence[Feature], span: float, resolution: float, looks: int
) -> Grid:
    """Return a grid for features with these distances."""
    resolution = max(resolution, _FINEST * span)
    cells = np.linspace(0, span, looks + 1)[None]
    found, count = [], 0
    while len(cells):
        found.append(cells.ravel())
        if (count := count + cells.size * len(features)) > _MOST_VALUES:
            raise UnsolvableError("a function of t in the equations switches too often to follow")
        values = distances(cells.ravel()).reshape(*cells.shape, -1)
        split = uneven(values, features)
        lengths = np.diff(cells, axis=1)
        split &= lengths > 8 * resolution
        cells = cells[:, :-1][split, None] + lengths[split, None] * _PARTS
    return Grid(np.unique(np.concatenate(found)), 0.5 * span / looks, resolution)


def uneven(values: FloatArray, features: Sequence[Feature]) -> NDArray[np.bool_]:
    """Mark the cells that need dividing, given the distances at [row of cells, edge, feature]."""
    sizes = np.hypot(values, [float(each.kind == "slope") for each in features])
    phases = [each.kind == "phase" for each in features]
    allowed = np.where(phases, _LARGEST_TURN, np.minimum(sizes[:, 1:], sizes[:, :-1]))
    steep = np.asarray((np.abs(np.diff(values, axis=1)) > allowed).any(axis=2))
    # A dip in the middle of a cell shows only in its neighbours.
    marked = steep.copy()
    marked[:, 1:] |= steep[:, :-1]
    marked[:, :-1] |= steep[:, 1:]
    return marked


def switchings(gates: OfTime, grid: Grid) -> list[tuple[FloatArray, FloatArray]]:
    """Return for each gate its instants of change, and its levels: the first, then after each."""
    values = gates(grid.times)
    if not np.isfinite(values).all():
        raise UnsolvableError("the argument of a step or a sign in t is not a finite number")
    rows, columns = np.nonzero(values[1:] != values[:-1])
    instants = _first_changes(gates, grid, rows, columns, values[rows, columns])
    return [
        (instants[columns == index], np.append(levels[0], levels[rows[columns == index] + 1]))
        for index, levels in enumerate(values.T)
    ]


def marks(distances: OfTime, features: Sequence[Feature], grid: Grid) -> FloatArray:
    """Return instants at which a solver must look, so as to see every feature that is brief."""
    brief = np.diff(grid.times) < grid.fine
    if not brief.any():
        return np.zeros(0)
    sizes = np.abs(np.nan_to_num(distances(grid.times))).T
    lowest, highest = np.transpose([*map(_levels, features, sizes)])
    counted = np.array([each.kind != "phase" for each in features])

    def bands(times: FloatArray) -> FloatArray:
        values = np.nan_to_num(distances(times))
        size = _level(values).clip(lowest, highest)
        return np.asarray(np.sign(values) * (1 + size - lowest) * counted)

    values = bands(grid.times)
    rows, columns = np.nonzero((values[1:] != values[:-1]) & brief[:, None])
    instants = np.sort(_first_changes(bands, grid, rows, columns, values[rows, columns]))
    # A pulse may vanish at both its ends, and an odd one in the middle too.
    return np.sort(np.append(instants, instants[:-1] + 0.382 * np.diff(instants)))


def _level(values: FloatArray) -> NDArray[np.intc]:
    """Return the k for which each size is from 4^k to 4^(k + 1)."""
    return np.asarray((np.frexp(values)[1] - 1) // 2)


def _levels(feature: Feature, sizes: FloatArray) -> tuple[int, int]:
    """Return the range of levels whose passing is marked. Passing zero always is."""
    if feature.kind != "pole":
        return (-2, 4) if feature.kind == "slope" else (0, 0)
    least, most = _level(np.array([sizes.min(), sizes.max()])).tolist()
    return (least, least + _LEVELS) if sizes.min() else (most - _LEVELS, most)


def _first_changes(
    function: OfTime, grid: Grid, rows: NDArray[np.intp], columns: NDArray[np.intp], old: FloatArray
) -> FloatArray:
    """Return where, in the cell after each of `rows`, that column leaves its `old` value."""
    low, high = grid.times[rows], grid.times[rows + 1]
    while len(wide := np.flatnonzero(high - low > 8 * grid.resolution)):
        times = low[wide, None] + (high - low)[wide, None] * _PARTS
        each = np.arange(len(wide))
        values = function(times.ravel()).reshape(*times.shape, -1)[each, :, columns[wide]]
        changed = values[:, 1:] != old[wide, None]
        changed[:, -1] = True
        first = changed.argmax(axis=1)
        low[wide], high[wide] = times[each, first], times[each, first + 1]
    return np.where(low > 0, high, 0.0)

"""Inputs that are held from one row to the next, and then delayed."""

from functools import cached_property

import numpy as np

from digital.checks import FloatArray, UnsolvableError
from digital.language.equations import Equations
from digital.solving.run import Run, merged


def held_inputs(equations: Equations, run: Run, p: FloatArray) -> "HeldInputs":
    """Return the inputs for these parameters. Most trials leave them as they were."""
    key = (tuple(equations.shifts(p).tolist()), tuple(equations.speeds(p).tolist()))
    if key not in run.kept:
        run.kept.clear()
        run.kept[key] = HeldInputs(run, np.array(key[0]), np.array(key[1]), equations.discrete)
    held: HeldInputs = run.kept[key]
    return held


class HeldInputs:
    """The inputs and switches of a run. `shifts` and `speeds` are as in `Equations`."""

    def __init__(self, run: Run, shifts: FloatArray, speeds: FloatArray, discrete: bool) -> None:
        count = len(run.changes)
        if not np.isfinite(shifts).all() or (shifts[:count] < 0).any():
            raise UnsolvableError("a delay is negative, or it or the time of a step is not finite")
        self._run, self._discrete, self._delays = run, discrete, shifts[:count]
        self._channels = [
            (instants + delay, levels)
            for (instants, levels), delay in zip(run.changes, shifts, strict=False)
        ] + [
            (np.array([instant - run.origin]), np.array([speed < 0, speed > 0], dtype=np.float64))
            for instant, speed in zip(shifts[count:], speeds, strict=True)
        ]
        self.between_rows = bool(self._delays.any() or len(speeds))
        """Whether an input may step anywhere but at a row."""

    def at(self, times: FloatArray) -> FloatArray:
        """Return a row of inputs for each time. A step at that very time has happened."""
        values = np.empty((len(times), len(self._channels)))
        late = times + self._run.resolution
        for index, (instants, levels) in enumerate(self._channels):
            values[:, index] = levels[np.searchsorted(instants, late, "right")]
        return values

    def before(self, times: FloatArray) -> FloatArray:
        """Return the inputs just before these times."""
        return self.at(times - 3 * self._run.resolution)

    @cached_property
    def in_rows(self) -> FloatArray:
        """The inputs at each row.

        A discrete model gets their mean over the row, so its delay can be a fraction of one.
        """
        run = self._run
        values = self.at(run.times)
        for index in np.flatnonzero(self._delays) if self._discrete else ():
            instants, levels = self._channels[index]
            knots = np.union1d(instants, run.grid)
            held = levels[np.searchsorted(instants, knots[:-1], "right")]
            area = np.interp(run.grid, knots, np.append(0, np.cumsum(held * np.diff(knots))))
            np.divide(np.diff(area), run.lengths, out=values[:, index], where=run.lengths > 0)
        return values

    @cached_property
    def edges(self) -> FloatArray:
        """The instants in the run at which any input steps, the start included.

        One that differs from a row's time only by rounding is given as that time.
        """
        grid, resolution = self._run.grid, self._run.resolution
        edges = np.concatenate([[0.0], *(instants for instants, _ in self._channels)])
        edges = edges[(edges >= 0) & (edges < grid[-1] - resolution)]
        nearest = grid[np.searchsorted(grid, edges - resolution)]
        return merged(np.where(nearest <= edges + resolution, nearest, edges), resolution)

    @cached_property
    def points(self) -> FloatArray:
        """The times of the rows and of the edges. Between two of them nothing steps."""
        return merged(np.append(self._run.grid, self.edges), self._run.resolution)

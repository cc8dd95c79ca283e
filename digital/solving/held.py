"""The inputs of a run at any time: held or joined by lines, delayed, and with the switches in t."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from digital.checks import FloatArray, UnsolvableError
from digital.language.equations import Equations
from digital.solving import events
from digital.solving.run import Run, merged


class Plan(NamedTuple):
    """The points and marks as `times`, and where in those the `points` are.

    Each of the `pieces` lasts from an edge to the next. It has the places of its ends, the times
    to land on, and its inputs: their levels, or if any has a slope, levels, slopes and the start.
    """

    times: FloatArray
    points: NDArray[np.intp]
    pieces: list[tuple[int, int, FloatArray, object]]


def held_inputs(
    equations: Equations, run: Run, p: FloatArray, looks: int = events.LOOKS
) -> "HeldInputs":
    """Return the inputs for these parameters. Most trials leave them as they were."""
    key = (equations, looks * bool(equations.in_time), *p[equations.timing].tolist())
    if key not in run.kept:
        run.kept.clear()
        run.kept[key] = HeldInputs(equations, run, p, looks)
    held: HeldInputs = run.kept[key]
    return held


class HeldInputs:
    """The inputs, switches and gates of a run, in the order of `Equations.inputs`.

    The search for events in time starts from `looks` even cells.
    """

    def __init__(self, equations: Equations, run: Run, p: FloatArray, looks: int) -> None:
        count, shifts, speeds = len(run.changes), equations.shifts(p), equations.speeds(p)
        if not np.isfinite(shifts).all() or (shifts[:count] < 0).any():
            raise UnsolvableError("a delay is negative, or it or the time of a step is not finite")
        self._run, self._discrete, self._delays = run, equations.discrete, shifts[:count]
        self._channels = [
            (instants + delay, levels)
            for (instants, levels), delay in zip(run.changes, shifts, strict=False)
        ] + [
            (np.array([instant - run.origin]), np.array([speed < 0, speed > 0], dtype=np.float64))
            for instant, speed in zip(shifts[count:], speeds, strict=True)
        ]
        self._marks = np.zeros(0)
        if equations.in_time:
            with np.errstate(all="ignore"):
                self._find_events(equations, p, looks)
        self.between_rows = bool(self._delays.any() or len(self._channels) > count)
        """Whether an input may step anywhere but at a row."""

    def at(self, times: FloatArray) -> FloatArray:
        """Return a row of inputs for each time. A step at that very time has happened."""
        values = np.empty((len(times), len(self._channels)))
        late = times + self._run.resolution
        for index, (instants, levels) in enumerate(self._channels):
            passed = np.searchsorted(instants, late, "right")
            values[:, index] = levels[passed]
            if index in self._run.slopes:
                since = times - np.append(0, instants)[passed]
                values[:, index] += self._run.slopes[index][passed] * since
        return values

    def slopes(self, times: FloatArray) -> FloatArray:
        """Return the rates at which the inputs change from these times on."""
        values = np.zeros((len(times), len(self._channels)))
        late = times + self._run.resolution
        for index, slopes in self._run.slopes.items():
            values[:, index] = slopes[np.searchsorted(self._channels[index][0], late, "right")]
        return values

    def just_before(self, times: FloatArray) -> FloatArray:
        """Return times at which a step at these has not yet happened."""
        return times - 3 * self._run.resolution

    @cached_property
    def in_rows(self) -> FloatArray:
        """The inputs at each row.

        A discrete model gets a held one's mean over the row, so its delay can be a fraction of one.
        """
        run = self._run
        values = self.at(run.times)
        delayed = np.flatnonzero(self._delays).tolist() if self._discrete else []
        for index in (each for each in delayed if each not in run.slopes):
            instants, levels = self._channels[index]
            knots = np.union1d(instants, run.grid)
            held = levels[np.searchsorted(instants, knots[:-1], "right")]
            area = np.interp(run.grid, knots, np.append(0, np.cumsum(held * np.diff(knots))))
            np.divide(np.diff(area), run.lengths, out=values[:, index], where=run.lengths > 0)
        return values

    @cached_property
    def edges(self) -> FloatArray:
        """The instants in the run at which any input steps or turns, the start included.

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

    @cached_property
    def marks(self) -> FloatArray:
        """The instants at which a rate in t does something brief, or the points they round to."""
        if not len(self._marks):
            return self._marks
        points = self.points
        near = max(100 * self._run.resolution, 1e-11 * points[-1])
        marks = self._marks[(self._marks > near) & (self._marks < points[-1])]
        nearest = points[np.searchsorted(points, marks - near)]
        return merged(np.where(nearest <= marks + near, nearest, marks), near)

    @cached_property
    def starts(self) -> FloatArray:
        """The edges, each as the point that stands for it."""
        return self.points[np.searchsorted(self.points, self.edges, "right") - 1]

    @cached_property
    def rows(self) -> NDArray[np.intp]:
        """The point of each row, and of the end of the last."""
        return np.searchsorted(self.points, self._run.grid, "right") - 1

    @cached_property
    def plan(self) -> Plan:
        """The run as a solver that chooses its steps must take it."""
        times, starts, marks = np.union1d(self.points, self.marks), self.starts, self.marks
        bounds = [*np.searchsorted(times, starts).tolist(), len(times) - 1]
        inputs = self.at(starts).tolist()
        if self._run.slopes:
            inputs = list(zip(inputs, self.slopes(starts).tolist(), starts.tolist(), strict=True))
        stops = np.union1d(marks, times[bounds])
        stops_of = np.split(stops, np.searchsorted(stops, times[bounds[:-1]], "right"))[1:]
        pieces = list(zip(bounds, bounds[1:], stops_of, inputs, strict=False))
        return Plan(times, np.searchsorted(times, self.points), pieces)

    def _find_events(self, equations: Equations, p: FloatArray, looks: int) -> None:
        run, gates = self._run, equations.gates_at(p, self._run.origin)
        distances = equations.distances_at(p, run.origin)
        span = float(run.grid[-1]) or 1.0
        grid = events.resolving(distances, equations.in_time, span, run.resolution, looks)
        if equations.gates:
            self._channels += events.switchings(gates, grid)
        if equations.timed:
            self._marks = events.marks(distances, equations.in_time, grid)

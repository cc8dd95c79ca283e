"""The whole course of a solution, between the rows too, and to about ten digits."""

import math

import numpy as np

from digital.checks import FloatArray, UnsolvableError
from digital.language.sensitivities import Sensitivities
from digital.solving.events import uneven
from digital.solving.held import held_inputs
from digital.solving.integration import MOST_STEPS, Tolerance
from digital.solving.run import Run
from digital.solving.trajectory import Trajectory

LARGEST = 1e100
_MOST_INSTANTS = 100_000
_LARGEST_STRIDE = 0.05  # of a state between two instants, as part of its peak
_SHORTEST = 1e-9  # of the span, between two instants
_BRIEFEST = 2e-6  # likewise, around an event of the states
_FIRST_GRID = np.union1d(np.linspace(0, 1, 1001), np.geomspace(1e-9, 1e-3, 40))


class TooLongError(UnsolvableError):
    """The solution exists, but took more evaluations of the equations than were allowed."""


class Course:
    """Solves a run roughly for `span`, on a grid that is fine wherever anything happens.

    Attributes:
        ages: That grid, counted from the run's origin.
        rough: The solution there, with a column for each state.
    """

    def __init__(
        self, system: Sensitivities, run: Run, p: FloatArray, span: float, most_calls: float
    ) -> None:
        self._system, self._run, self._p, self._span = system, run, p, span
        held = held_inputs(system.equations, run.unmeasured(np.array([0, span])), p)
        events = np.union1d(held.edges, held.marks)
        if system.timed and 1 < len(events) < _MOST_INSTANTS / 2:  # show each event's shape too
            parts = min(8, _MOST_INSTANTS // 2 // len(events))
            places = np.arange((len(events) - 1) * parts + 1) / parts
            events = np.interp(places, np.arange(len(events)), events)
        self.ages = np.union1d(_FIRST_GRID * span, events)
        self._watched = system.equations.watched(ramps=bool(run.slopes))
        self._distances = system.equations.on_arrays([each.distance for each in self._watched])
        # Tolerances follow each state's own size, so that the model's units do not matter.
        given = np.abs(system.equations.initial(p))
        given = np.append(given, np.zeros(system.size - len(given)))
        sizes = np.where(given > 0, given, min(given[given > 0], default=1.0))
        for _ in range(10):
            found = self._solve(self.ages, Tolerance(1e-7, 1e-10 * sizes, 3000), most_calls)
            self.rough = found.states[:-1, 0]
            peaks = np.abs(self.rough).max(axis=0)
            coarse = (peaks > 0) & (peaks < 1e-3 * sizes)
            sizes = np.where(coarse, peaks, sizes)
            if (peaks > LARGEST).any() or not (coarse.any() or self._refine(found, peaks)):
                break
        self._sizes = np.where(given > 0, given, np.where(peaks > 0, peaks, sizes))

    def finely(self, ages: FloatArray) -> Trajectory:
        """Return the solution at these ages, which start with 0."""
        return self._solve(ages, Tolerance(1e-11, 1e-13 * self._sizes, MOST_STEPS), math.inf)

    def _refine(self, found: Trajectory, peaks: FloatArray) -> bool:
        lengths = np.diff(self.ages)
        hasty = (np.abs(np.diff(self.rough, axis=0)) > _LARGEST_STRIDE * peaks).any(axis=1)
        hasty &= lengths > _SHORTEST * self._span
        if self._watched:
            x = self.rough[:, : len(self._system.equations.states)]
            u = found.inputs_at(self.ages)
            distances = self._distances(self._p, self._run.origin, x, self.ages, u)
            near = uneven(distances[None], self._watched)[0]
            hasty |= near & (lengths > _BRIEFEST * self._span)
        parts = min(8, (_MOST_INSTANTS - len(lengths)) // max(int(hasty.sum()), 1))
        if parts < 2 or not hasty.any():
            return False
        added = self.ages[:-1][hasty, None] + lengths[hasty, None] * np.arange(1, parts) / parts
        self.ages = np.union1d(self.ages, added)
        return True

    def _solve(self, ages: FloatArray, tolerance: Tolerance, most_calls: float) -> Trajectory:
        found = Trajectory(self._system, self._run.unmeasured(ages), self._p, tolerance)
        if found.calls > most_calls:
            raise TooLongError(
                f"it took {found.calls:,} evaluations of the rates, and the limit is {most_calls:,}"
            )
        return found

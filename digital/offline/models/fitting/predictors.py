"""The two ways to predict a run's outputs: by solving the equations, or by the Kalman filter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from digital.checks import FloatArray, UnsolvableError
from digital.language.linear_form import LinearForm
from digital.language.prepared import Prepared
from digital.solving.kalman import Filtered, kalman_filter
from digital.solving.run import Run
from digital.solving.trajectory import MOST_STEPS, Tolerance, Trajectory
from digital.solving.transitions import transitions

ROUNDING = 1e-14
_FINEST_SENSITIVITY = 1e-7
_MOST_PIECES = 200_000


class Errors(NamedTuple):
    """Measured less predicted, as [row, output], with NaN where there is no measurement.

    `own` is the part of `raw` that the row's earlier outputs do not explain, and `std` is its
    standard deviation. The derivatives of these have a last axis for the parameters.
    """

    raw: FloatArray
    own: FloatArray
    std: FloatArray


class Solver:
    """Predicts from the equations alone, with the sensitivities to the parameters at `indices`.

    `accuracy` is that of the last prediction, and `work` counts evaluations of the equations.
    """

    def __init__(self, prepared: Prepared, indices: Sequence[int]) -> None:
        self._prepared = prepared
        self.indices = [index for index in indices if prepared.derivable[index]]
        self._tolerances: dict[Run, tuple[Tolerance, Tolerance]] = {}
        self._latest: dict[Run, Trajectory] = {}
        self.accuracy, self.work = ROUNDING, 0

    def tune(self, run: Run, p: FloatArray, sizes: FloatArray, accuracy: float) -> None:
        """Scale the solver's tolerances to the states that `p` gives, as Hemker's YMAX does."""
        known = np.abs(np.append(self._prepared.equations.initial(p), run.measured))
        least = min(known[known > 0].min(initial=np.inf), 1.0)
        pilot = self._latest.get(run)
        if pilot is None or pilot.parameters != p.tolist():
            pilot = self._solve(run, p, Tolerance(1e-3, 1e-9 * least), ())
        x = pilot.states[:, 0]
        largest = np.abs(x).max(axis=0)
        largest[largest == 0] = least
        # A state of one sign may matter while it is tiny, as a population's does.
        smallest = np.where(x == 0, largest, np.abs(x)).min(axis=0).clip(1e-10 * largest)
        scales = np.where((x >= 0).all(axis=0), smallest, 0.1 * largest)
        loose, steps = max(accuracy, _FINEST_SENSITIVITY), min(2000 + 50 * pilot.steps, MOST_STEPS)
        relative = np.repeat([accuracy, *[loose] * len(self.indices)], len(scales))
        absolute = np.append(accuracy * scales, loose * np.outer(1 / sizes[self.indices], largest))
        self._tolerances[run] = (
            Tolerance(accuracy, accuracy * scales, steps),
            Tolerance(relative, absolute, steps),
        )
        self.accuracy = ROUNDING if pilot.exact else accuracy

    def outputs(self, run: Run, p: FloatArray, like: Run) -> FloatArray:
        """Return the outputs at the rows of `run`, with the tolerances of the run `like`."""
        return self._solve(run, p, self._tolerances[like][0], ()).outputs()[:, :, 0]

    def errors(self, run: Run, p: FloatArray, slopes: bool) -> tuple[Errors, Errors | None]:
        """Return the errors, and their derivatives by the parameters at `indices` if `slopes`."""
        equations, slopes = self._prepared.equations, slopes and bool(self.indices)
        indices = self.indices if slopes else ()
        outputs = self._solve(run, p, self._tolerances[run][slopes], indices).outputs()
        spread = run.spread * np.where(equations.per_root_time, run.lengths[:, None] ** 0.5, 1.0)
        raw, levels = run.measured - outputs[:, :, 0], equations.levels(p)
        errors = Errors(raw, raw, spread * np.abs(levels))
        if not slopes:
            return errors, None
        level_slopes = np.sign(levels)[:, None] * equations.levels.gradient(p)[:, self.indices]
        falls = -outputs[:, :, 1:]
        return errors, Errors(falls, falls, spread[:, :, None] * level_slopes)

    def _solve(
        self, run: Run, p: FloatArray, tolerance: Tolerance, indices: Sequence[int]
    ) -> Trajectory:
        try:
            trajectory = Trajectory(self._prepared.system(indices), run, p, tolerance)
        except UnsolvableError:
            self.work += min(tolerance.steps, 20_000)
            raise
        self.work += 100 + trajectory.calls
        if run in self._tolerances:
            self._latest[run] = trajectory
        return trajectory


class Filter:
    """Predicts from the earlier measurements too. `parts` divide the rows of a varying model."""

    def __init__(self, form: LinearForm) -> None:
        self._form = form
        self.accuracy, self.work, self.parts = ROUNDING, 0, 1

    def tune(self, run: Run, p: FloatArray, factors: FloatArray | float, accuracy: float) -> None:
        """Divide the rows until the time-varying coefficients are followed to this accuracy."""
        if not self._form.timed:
            return
        (coarse,) = self.predict(run, p, factors)
        while 2 * self.parts * len(run.times) <= _MOST_PIECES:
            self.parts *= 2
            (fine,) = self.predict(run, p, factors)
            change = np.abs(fine.predicted - coarse.predicted) / np.sqrt(fine.variances)
            change += np.abs(coarse.variances / fine.variances - 1)
            if not np.nanmax(change, initial=0) > max(accuracy, 1e-8) ** 0.5:
                self.parts //= 2
                return
            coarse = fine

    def predict(
        self, run: Run, p: FloatArray, factors: FloatArray | float, steps: range = range(1, 2)
    ) -> list[Filtered]:
        """Return the predictions for each number of steps. `factors` scale the outputs' noises."""
        levels = np.abs(self._form.equations.levels(p)) * factors
        model = transitions(self._form, run, p, levels, self.parts)
        self.work += 100 + len(run.times) * steps[-1] // 10 + len(model.maps) * self.parts
        return list(kalman_filter(model, run.measured, steps))

    def errors(self, run: Run, p: FloatArray, factors: FloatArray | float, steps: range) -> Errors:
        """Return a row of errors for each origin in turn, and in it for each number of steps."""
        ahead = self.predict(run, p, factors, steps)
        parts = [
            (
                run.measured[step - 1 :][: len(each.predicted)] - each.predicted,
                each.innovations,
                np.sqrt(each.innovation_variances),
            )
            for step, each in zip(steps, ahead, strict=True)
        ]
        return (
            Errors(*parts[0])
            if len(parts) == 1
            else Errors(*map(by_origin, zip(*parts, strict=True)))
        )


def by_origin(parts: Sequence[FloatArray]) -> FloatArray:
    """Interleave the rows of one array for each number of steps."""
    return np.stack(parts, axis=1).reshape(-1, parts[0].shape[1])

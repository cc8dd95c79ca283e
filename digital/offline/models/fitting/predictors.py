"""The two ways to predict a run's outputs: by solving the equations, or by the Kalman filter."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from digital.checks import FloatArray, UnsolvableError
from digital.language.linear_form import LinearForm
from digital.language.prepared import Prepared
from digital.solving.events import LOOKS
from digital.solving.integration import MOST_STEPS, Tolerance
from digital.solving.kalman import Filtered, kalman_filter
from digital.solving.run import Run
from digital.solving.trajectory import Trajectory
from digital.solving.transitions import transitions, varies_within_rows

ROUNDING = 1e-14
_FINEST_SENSITIVITY = 1e-7
_MOST_PIECES = 200_000
_FINER, _SHARPER = 10, 100  # times as accurate: a check than its fit; a sharp fit than a plain one
_LOOKS = (LOOKS, 1009, 10_007)  # for a plain fit; its check, and a sharp fit; that one's check
_SOFTEST = 1e-7
_MOST_PASSES = 60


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

    `accuracy` is that of the last prediction, and `work` counts evaluations of the equations. While
    `sharp` is set, `tune` asks more of the solver. `ramps` are the inputs that are joined by lines.
    """

    def __init__(self, prepared: Prepared, indices: Sequence[int], ramps: Collection[int]) -> None:
        self._prepared, barred = prepared, prepared.underivable(ramps)
        self.indices = [index for index in indices if index not in barred]
        self._tolerances: dict[Run, tuple[Tolerance, Tolerance]] = {}
        self._latest: dict[Run, Trajectory] = {}
        self.accuracy, self.work, self.sharp = ROUNDING, 0, False

    def tune(self, run: Run, p: FloatArray, sizes: FloatArray, accuracy: float) -> None:
        """Scale the solver's tolerances to the states that `p` gives, as Hemker's YMAX does."""
        known = np.abs(np.append(self._prepared.equations.initial(p), run.measured))
        least = min(known[known > 0].min(initial=np.inf), 1.0)
        system, looks = self._prepared.system(soft=True), _LOOKS[self.sharp]
        sticking = system.switching_at_zero
        if system.switched_by_states:  # a switch is as soft as the tolerance is wide
            accuracy = min(accuracy, _SOFTEST)
        accuracy /= _SHARPER**self.sharp
        pilot = self._latest.get(run)
        if pilot is None or pilot.parameters != p.tolist():
            rough = accuracy if system.switched_by_states else 1e-3
            floors = np.where(sticking, 1e-6, 1e-9) * least
            pilot = self._solve(run, p, Tolerance(rough, floors, looks=looks), ())
        x = pilot.states[:, 0]
        largest = np.abs(x).max(axis=0)
        largest[largest == 0] = least
        # A state of one sign may matter while it is tiny, as a population's does.
        smallest = np.where(x == 0, largest, np.abs(x)).min(axis=0).clip(1e-10 * largest)
        scales = np.where((x >= 0).all(axis=0) & ~sticking, smallest, 0.1 * largest)
        scales[sticking] = scales[sticking].clip(1e-3 * least)
        loose = max(100 * accuracy, _FINEST_SENSITIVITY)  # a slope need only point the way
        steps = min(2000 + 50 * pilot.steps, MOST_STEPS)
        relative = np.repeat([accuracy, *[loose] * len(self.indices)], len(scales))
        absolute = np.append(accuracy * scales, loose * np.outer(1 / sizes[self.indices], largest))
        self._tolerances[run] = (
            Tolerance(accuracy, accuracy * scales, steps, looks),
            Tolerance(relative, absolute, steps, looks),
        )
        self.accuracy = ROUNDING if pilot.exact else accuracy

    def overlooked(self, run: Run, p: FloatArray, errors: FloatArray) -> FloatArray:
        """Return what a finer solution, with other steps, adds to the predictions with `errors`."""
        given = self._tolerances[run][0]
        tighter = given.relative / _FINER, given.absolute / _FINER
        finer = Tolerance(*tighter, MOST_STEPS, _LOOKS[1 + self.sharp])
        found = Trajectory(self._prepared.system(soft=True), run, p, finer)
        return found.outputs()[:, :, 0] - (run.measured - errors)

    def outputs(self, run: Run, p: FloatArray, like: Run) -> FloatArray:
        """Return the outputs at the rows of `run`, with the tolerances of the run `like`."""
        return self._solve(run, p, self._tolerances[like][0], ()).outputs()[:, :, 0]

    def errors(self, run: Run, p: FloatArray, slopes: bool) -> tuple[Errors, Errors | None]:
        """Return the errors, and their derivatives by the parameters at `indices` if `slopes`."""
        equations, slopes = self._prepared.equations, slopes and bool(self.indices)
        indices = self.indices if slopes else ()
        outputs = self._solve(run, p, self._tolerances[run][slopes], indices).outputs()
        spread, growth = run.spread, equations.growth
        if equations.per_root_time.any():
            spread = spread * np.where(equations.per_root_time, run.lengths[:, None] ** 0.5, 1.0)
        raw, levels = run.measured - outputs[:, :, 0], equations.levels(p)
        std = spread * np.abs(levels)
        errors = Errors(raw, raw, std * growth(p, outputs[:, :, 0]) if growth.outputs else std)
        if not slopes:
            return errors, None
        level_slopes = np.sign(levels)[:, None] * equations.levels.gradient(p)[:, self.indices]
        if growth.outputs:
            level_slopes = level_slopes + growth.slopes(p, outputs, self.indices)
        falls = -outputs[:, :, 1:]
        return errors, Errors(falls, falls, spread[:, :, None] * level_slopes)

    def _solve(
        self, run: Run, p: FloatArray, tolerance: Tolerance, indices: Sequence[int]
    ) -> Trajectory:
        try:
            trajectory = Trajectory(self._prepared.system(indices, soft=True), run, p, tolerance)
        except UnsolvableError:
            self.work += min(tolerance.steps, 20_000)
            raise
        self.work += 100 + trajectory.calls + len(run.times) // 20
        if run in self._tolerances:
            self._latest[run] = trajectory
        return trajectory


class Filter:
    """Predicts from the earlier measurements too. `parts` divide the rows of a varying model."""

    def __init__(self, prepared: Prepared, form: LinearForm) -> None:
        self._prepared, self._form = prepared, form
        self.accuracy, self.work, self.parts, self.sharp = ROUNDING, 0, 1, False

    def tune(self, run: Run, p: FloatArray, factors: FloatArray | float, accuracy: float) -> None:
        """Divide the rows until the time-varying coefficients are followed to this accuracy."""
        if not varies_within_rows(self._form, run):
            return
        if self.sharp:
            self.parts = max(self.parts, _MOST_PIECES // 8 // len(run.times))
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

    def overlooked(self, run: Run, p: FloatArray, errors: FloatArray) -> FloatArray:
        """Return what LSODA adds in each row to the filter's solution without measurements."""
        form = self._form
        if not (varies_within_rows(form, run) or form.equations.gates):
            return np.zeros_like(errors)
        ours = self.predict(run.unmeasured(), p, 1.0)[0].predicted
        reached = np.maximum.accumulate(np.abs(np.nan_to_num(ours)), axis=0)
        size = np.nanmax(np.abs(run.measured), initial=0) or 1.0
        finer = Tolerance(1e-10, 1e-12 * size, MOST_STEPS, _LOOKS[1 + self.sharp])
        try:
            theirs = Trajectory(self._prepared.system(), run, p, finer).outputs()[:, :, 0]
        except UnsolvableError:  # an unstable plant has only its measurements to hold it
            return np.zeros_like(errors)
        added = np.diff(theirs - ours, axis=0, prepend=0)
        return np.where((np.abs(added) > 1e-6 * reached) & (reached < 1e3 * size), added, 0.0)

    def predict(
        self, run: Run, p: FloatArray, factors: FloatArray | float, steps: range = range(1, 2)
    ) -> list[Filtered]:
        """Return the predictions for each number of steps. `factors` scale the outputs' noises."""
        levels = np.abs(self._form.equations.levels(p)) * factors
        if self._form.equations.growth.outputs:
            levels = self._grown(run, p, levels)
        return self._filtered(run, p, levels, steps)

    def _grown(self, run: Run, p: FloatArray, levels: FloatArray) -> FloatArray:
        """Return each measurement's noise at its prediction from the rows before.

        That depends on the earlier noises, but only slightly, so a few passes settle it.
        """
        growth = self._form.equations.growth
        sizes = np.nan_to_num(np.abs(run.measured)).max(axis=0)
        noises = growth(p, np.broadcast_to(np.where(sizes > 0, sizes, 1.0), run.measured.shape))
        for _ in range(_MOST_PASSES):
            last = noises
            noises = growth(p, self._filtered(run, p, levels * last, range(1, 2))[0].predicted)
            if not (np.abs(noises - last) > 1e-12 * last.max(axis=0)).any():
                return levels * noises
        raise UnsolvableError("a noise depends too steeply on its output's predicted value")

    def _filtered(
        self, run: Run, p: FloatArray, levels: FloatArray, steps: range
    ) -> list[Filtered]:
        model = transitions(self._form, run, p, levels, self.parts, _LOOKS[self.sharp])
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

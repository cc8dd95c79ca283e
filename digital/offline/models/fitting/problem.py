"""A model and its runs, as a function of the unknowns that a search can minimise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from digital.checks import DataError, FloatArray, UnsolvableError
from digital.language.model import Model
from digital.language.prepared import prepared
from digital.offline.models.fitting.likelihood import Likelihood
from digital.offline.models.fitting.predictors import Errors, Filter, Solver, by_origin
from digital.offline.models.fitting.unknowns import Unknowns
from digital.solving.run import Run

COARSE, FINE = 1e-5, 1e-9
"""Relative accuracies of the solver: for the search, and for its last steps."""

MAX_STATES = 5000
MAX_ENTRIES = 100_000_000
_NO_ERRORS = Errors(*np.empty((3, 0, 0)))


@dataclass(frozen=True, eq=False)
class Point:
    """Values of the unknowns, and -log L there. If that is infinite, `failure` says why."""

    theta: FloatArray
    value: float
    errors: Errors
    slopes: Errors | None = None
    failure: str = ""


class Problem:
    """The errors of prediction `steps` ahead, over all the runs.

    `sizes` are changes of the unknowns that count as large. `linearised` keeps them up to date.
    While `bar_aliases` is set, a point that is `aliased` counts as a failure.
    """

    def __init__(
        self, model: Model, runs: Sequence[Run], unknowns: Unknowns, steps: range = range(1, 2)
    ) -> None:
        self.model, self.runs, self.unknowns, self.steps = model, runs, unknowns, steps
        ready = prepared(model)
        self.equations = ready.equations
        free = np.flatnonzero(unknowns.places[0] >= 0).tolist()
        form = ready.linear_form
        self.predictor = Filter(ready, form) if form else Solver(ready, free, runs[0].slopes)
        self.measured = np.vstack([_targets(run, steps) for run in runs])
        sharing = unknowns.sharing & (not model.stochastic)
        self.likelihood = Likelihood(self.measured, sharing, len(steps))
        self.sizes = unknowns.typical.copy()
        self.bar_aliases = False
        self.fits_growing_noise = bool(self.equations.growth.outputs and unknowns.noises.any())
        gaps = np.concatenate([np.diff(run.times) for run in runs])
        self._closest = float(gaps[gaps > 0].min()) if gaps.any() else 0.0
        self._central = True
        self._differenced: tuple[Point | None, Errors] = (None, _NO_ERRORS)
        self._linearised: tuple[Point, FloatArray, FloatArray] | None = None
        self._check_size(len(free))

    def tune(self, theta: FloatArray, accuracy: float, *, slopes: bool = True) -> Point:
        """Suit the solver to the solution at `theta`, and return the point there."""
        self.sizes = np.maximum(np.abs(theta), np.minimum(self.unknowns.typical, self.sizes))
        self._central = accuracy < COARSE or not self.model.stochastic
        if isinstance(self.predictor, Filter):
            self.predictor.parts = 1
        try:
            for index, run in enumerate(self.runs):
                p = self.unknowns.parameters(theta, index)
                if isinstance(self.predictor, Filter):
                    self.predictor.tune(run, p, self.unknowns.noise_factors(theta), accuracy)
                else:
                    sizes = np.append(self.sizes, 1.0)[self.unknowns.places[index]]
                    self.predictor.tune(run, p, sizes, accuracy)
        except UnsolvableError as error:
            return self._failed(theta, str(error))
        point = self.at(theta, slopes=slopes)
        return self.at(theta) if point.failure and slopes else point

    def tried(self, theta: FloatArray, accuracy: float) -> float:
        """Return -log L at a point that may be far from the last."""
        return self.tune(theta, accuracy, slopes=False).value

    def at(self, theta: FloatArray, *, slopes: bool = False) -> Point:
        """Return the point at `theta`, with the sensitivities if they come with the solution."""
        if self.bar_aliases and self.aliased(theta):
            return self._failed(theta, "the model swings between the rows")
        try:
            parts = [self._errors(theta, index, slopes) for index in range(len(self.runs))]
        except UnsolvableError as error:
            return self._failed(theta, str(error))
        errors = _joined([each for each, _ in parts])
        if math.isinf(value := self.likelihood(errors)):
            return self._failed(theta, self._unusable(errors))
        found = [each for _, each in parts if each is not None]
        return Point(theta, value, errors, _joined(found) if found else None)

    def aliased(self, theta: FloatArray, decay: float = math.inf) -> bool:
        """Whether a mode turns over half a cycle between the closest rows.

        One that dies by more than `decay` time constants in that time does not count.
        """
        if self.model.discrete or len(self.model.states) < 2:
            return False
        A = self.equations.linearised(self.unknowns.parameters(theta, 0)) * self._closest
        if not math.pi < np.abs(A).sum() < math.inf:  # no pole is larger than that sum
            return False
        poles = np.linalg.eigvals(A).tolist()
        return any(pole.imag > math.pi and pole.real > -decay for pole in poles)

    def slopes(self, point: Point) -> Errors:
        """Return the derivatives of the errors. Those that are not known come from differences."""
        shape, seen = (*self.measured.shape, len(point.theta)), self.likelihood.seen
        if point is self._differenced[0]:
            return self._differenced[1]
        if point.slopes and np.isfinite(point.slopes.own.sum() + point.slopes.std.sum()):
            return point.slopes
        slopes = point.slopes or Errors(*(np.full(shape, np.nan) for _ in range(3)))
        lacking = ~np.isfinite(slopes.own[seen] + slopes.std[seen]).all(axis=0)
        for index in np.flatnonzero(lacking).tolist():
            step = self.predictor.accuracy ** (1 / 3) * self.sizes[index]
            sides = [self._beside(point, index, step), point]
            if self._central or sides[0] is point:
                sides[1] = self._beside(point, index, -step)
            width = sides[1].theta[index] - sides[0].theta[index]
            for slope, below, above in zip(slopes, sides[0].errors, sides[1].errors, strict=True):
                slope[:, :, index] = (above - below) / (width or 1.0)
        self._differenced = (point, slopes)
        return slopes

    def linearised(self, point: Point) -> tuple[FloatArray, FloatArray]:
        """Return z and J of the likelihood's local model."""
        if self._linearised is None or self._linearised[0] is not point:
            self._linearised = point, *self.likelihood.linearised(point.errors, self.slopes(point))
        _, z, J = self._linearised
        # A change that moves the predictions as much as they are in error is a large one.
        reach = math.sqrt(self.likelihood.count) / np.sqrt((J * J).sum(axis=0)).clip(1e-300, 1e300)
        self.sizes = np.maximum(np.abs(point.theta), np.fmin(self.unknowns.typical, reach))
        return z, J

    def doubt(self, point: Point) -> float:
        """Return how far off the point's value may be through the solver's error."""
        return self.likelihood.doubt(point.errors, self.predictor.accuracy)

    def discrepancy(self, point: Point) -> float:
        """Return by how many standard errors, at most, a finer solution moves the estimates."""
        if not self.equations.integrated:
            return 0.0
        problem = self if self.steps[-1] == 1 else self.one_step_ahead()
        point = point if problem is self else problem.tune(point.theta, FINE)
        if point.failure:
            return 0.0
        rows = np.split(point.errors.raw, np.cumsum([len(run.times) for run in self.runs])[:-1])
        try:
            added = [
                problem.predictor.overlooked(run, self.unknowns.parameters(point.theta, i), rows[i])
                for i, run in enumerate(self.runs)
            ]
        except UnsolvableError:
            return math.inf
        return problem.likelihood.size_of(np.vstack(added), point.errors, 1e3 * FINE)

    def one_step_ahead(self) -> "Problem":
        """Return the problem of predicting only the next row."""
        problem = Problem(self.model, self.runs, self.unknowns)
        problem.predictor.sharp = self.predictor.sharp
        return problem

    def collapsing(self, before: Point, point: Point) -> bool:
        """Whether a noise is shrinking onto a measurement that the model meets exactly."""
        varying = self.model.stochastic or self.equations.growth.outputs
        if not (varying and self.unknowns.noises.any()):
            return False
        std = point.errors.std
        small = (std < 0.01 * before.errors.std) & (np.abs(point.errors.own) < 0.01 * std)
        return bool(small.any() and (std < 1e-3 * np.median(std, axis=0))[small].any())

    def _beside(self, point: Point, index: int, change: float) -> Point:
        """Return the point with one unknown changed, or `point` itself if that cannot be done."""
        theta = point.theta.copy()
        theta[index] += change
        if not self.unknowns.low[index] <= theta[index] <= self.unknowns.high[index]:
            return point
        side = self.at(theta)
        return point if side.failure else side

    def _errors(self, theta: FloatArray, index: int, slopes: bool) -> tuple[Errors, Errors | None]:
        run, p = self.runs[index], self.unknowns.parameters(theta, index)
        if isinstance(self.predictor, Filter):
            factors = self.unknowns.noise_factors(theta)
            return self.predictor.errors(run, p, factors, self.steps), None
        errors, by_parameter = self.predictor.errors(run, p, slopes)
        if by_parameter is None:
            return errors, None
        if len(self.predictor.indices) == len(theta):
            return errors, by_parameter
        places = self.unknowns.places[index]
        raw, std = np.zeros((2, *run.measured.shape, len(theta)))
        raw[:, :, places[places >= 0]] = np.nan
        raw[:, :, places[self.predictor.indices]] = by_parameter.raw
        std[:, :, places[self.predictor.indices]] = by_parameter.std
        return errors, Errors(raw, raw, std)

    def _failed(self, theta: FloatArray, reason: str) -> Point:
        return Point(theta, math.inf, _NO_ERRORS, failure=reason)

    def _unusable(self, errors: Errors) -> str:
        seen = self.likelihood.seen
        certain = seen & ~(errors.std > 0) & np.isfinite(errors.raw)
        faulty = certain | (seen & ~np.isfinite(errors.own + errors.std))
        if not faulty.any():
            return "the errors are too large to square"
        row, output = np.argwhere(faulty)[0]
        times = np.concatenate([run.origin + run.times for run in self.runs])
        name = list(self.model.outputs)[output]
        when = f" at t = {times[row]:g}" if self.steps[-1] == 1 else ""
        if not certain[row, output]:
            return f"the prediction of {name}{when} is not a finite number"
        if self.model.outputs[name].noise_grows:
            return (
                f"the noise of {name}{when} is 0, as its prediction makes it (give the noise a "
                f'floor, as in "sqrt(s0^2 + (s1*{name})^2)", or leave that cell empty)'
            )
        return (
            f"{name}{when} is predicted with no uncertainty at all (give it a noise above 0"
            f"{', or the states an initial_std' if self.model.stochastic else ''})"
        )

    def _check_size(self, free: int) -> None:
        n, (rows, ny) = len(self.model.states), self.measured.shape
        width = (n + ny) ** 2 if self.model.stochastic else (n + ny) * (1 + free)
        if not self.model.stochastic and width > MAX_STATES:
            raise DataError(
                f"{n} states and {free} free parameters make {width:,} equations with their "
                f"sensitivities, and the limit is {MAX_STATES:,}. Fix some parameters."
            )
        entries = rows * (width + 3 * ny * len(self.unknowns.names))
        if entries > MAX_ENTRIES:
            raise DataError(
                f"{rows:,} rows are too many for a model of this size, which can take about "
                f"{rows * MAX_ENTRIES // entries:,}. Fit a part of the record."
            )


def _targets(run: Run, steps: range) -> FloatArray:
    """Return the measurements that the errors of `run` belong to."""
    origins = max(len(run.times) - steps[-1] + 1, 0)
    return by_origin([run.measured[step - 1 :][:origins] for step in steps])


def _joined(parts: Sequence[Errors]) -> Errors:
    return parts[0] if len(parts) == 1 else Errors(*map(np.concatenate, zip(*parts, strict=True)))

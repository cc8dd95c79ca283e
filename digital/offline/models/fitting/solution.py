"""A model at its estimates, with what can be computed from there on demand."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from digital.checks import FloatArray, UnsolvableError
from digital.language.model import Model
from digital.offline.models.fitting.other_losses import Loss, value_of
from digital.offline.models.fitting.predictors import Filter
from digital.offline.models.fitting.problem import FINE, Point, Problem
from digital.offline.models.fitting.profile import Curve, curve
from digital.offline.models.fitting.uncertainty import Uncertainty
from digital.offline.models.fitting.unknowns import Unknowns
from digital.solving.held import held_inputs
from digital.solving.run import Run

_CURVE_POINTS = 400
_REPORT_WORK = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """One experiment beside its model. Each mapping has an array as long as `time` for each name.

    `predicted` is the solution of the equations, or with state noise the prediction from the rows
    before. `std` is the standard deviation of its error. `scaled_residuals` are in such
    deviations, and should be independent. A missing measurement is NaN.
    """

    label: str
    time: FloatArray
    inputs: dict[str, FloatArray]
    measured: dict[str, FloatArray]
    predicted: dict[str, FloatArray]
    std: dict[str, FloatArray]
    scaled_residuals: dict[str, FloatArray]

    def __repr__(self) -> str:
        names = ", ".join([*self.inputs, *self.measured])
        return f"<Series {self.label!r}: {len(self.time):,} rows of {names}>"


class Solution:
    """Holds the problem that was solved. A copy from a pickle derives its equations again."""

    def __init__(
        self, problem: Problem, point: Point, found: Uncertainty, loss: Loss | None
    ) -> None:
        self.model: Model = problem.model
        self.runs: Sequence[Run] = problem.runs
        self.unknowns: Unknowns = problem.unknowns
        self.steps, self.theta, self._loss = problem.steps, point.theta, loss
        self.found, self._sharp = found, problem.predictor.sharp
        self.likely = loss is None and self.steps[-1] == 1
        """Whether what was minimised is the likelihood."""
        self._curves: dict[tuple[int, float], Curve] = {}
        self._affordable: dict[int, Curve] | None = None
        self.__dict__["problem"] = problem
        self.one_step, self.point = problem, point
        if self.steps[-1] > 1:
            self.one_step = problem.one_step_ahead()
            self.point = self.one_step.tune(self.theta, FINE)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in self.__dict__.items() if not isinstance(v, Problem)}

    @cached_property
    def problem(self) -> Problem:
        """The problem, with its solver suited to the estimates."""
        problem = Problem(self.model, self.runs, self.unknowns, self.steps)
        problem.predictor.sharp = self._sharp
        problem.tune(self.theta, FINE)
        return problem

    def profile(self, index: int, confidence: float, most_work: float = math.inf) -> Curve:
        """Return an unknown's profile. An end that takes more work than allowed is NaN."""
        if known := self._curves.get((index, confidence)):
            return known
        found = curve(self.problem, self.point, self.found, index, confidence, most_work)
        if not math.isnan(found.low) and not math.isnan(found.high):
            self._curves[index, confidence] = found
        return found

    def affordable_profiles(self, count: int, confidence: float) -> dict[int, Curve]:
        """Return the profiles of the first `count` unknowns, or those that seconds allow."""
        if self._affordable is None:
            self._affordable, left = {}, _REPORT_WORK
            for index in range(count * self.likely):
                known = (index, confidence) in self._curves
                if known or left > 0:
                    with np.errstate(all="ignore"):
                        found = self.profile(index, confidence, min(left, _REPORT_WORK / 2))
                    left -= found.work * (not known)
                    if (index, confidence) in self._curves:
                        self._affordable[index] = found
        return self._affordable

    def loss_at(self, theta: FloatArray) -> float:
        """Return what the fit minimised, or NaN where the model has no solution."""
        point = self.problem.at(theta)
        value = point.value if self._loss is None else value_of(self._loss, point)
        return value if math.isfinite(value) else math.nan

    def series(self, shared_std: float) -> Iterator[Series]:
        """Yield each experiment. Without state noise, sharing outputs have the noise given."""
        errors, first = self.point.errors, 0
        predictor, factors = self.problem.predictor, self.unknowns.noise_factors(self.theta)
        for index, run in enumerate(self.runs):
            p = self.unknowns.parameters(self.theta, index)
            raw, own, std = (each[first : first + len(run.times)] for each in errors)
            first += len(run.times)
            if isinstance(predictor, Filter):
                (filtered,) = predictor.predict(run, p, factors)
                predicted, total = filtered.predicted, np.sqrt(filtered.variances)
            else:
                total = std = std * np.where(self.unknowns.sharing, shared_std, 1.0)
                predicted = run.measured - raw
                if np.isnan(raw[run.lead :]).any():
                    predicted = predictor.outputs(run, p, run)
            inputs = held_inputs(self.problem.equations, run, p).in_rows[run.lead :].copy()
            yield Series(
                run.label,
                run.origin + run.times[run.lead :],
                dict(zip(self.model.inputs, inputs.T, strict=False)),
                self._by_output(run.measured, run.lead),
                self._by_output(predicted, run.lead),
                self._by_output(total, run.lead),
                self._by_output(own / std, run.lead),
            )

    def simulated(self, index: int) -> tuple[FloatArray, dict[str, FloatArray]]:
        """Return times and the outputs there, from the inputs and the initial state alone."""
        run, p = self.runs[index], self.unknowns.parameters(self.theta, index)
        predictor, times = self.problem.predictor, run.times
        smooth = not (self.model.discrete or self.problem.equations.integrating.any())
        if smooth and times[-1] > 0 and len(times) < 5 * _CURVE_POINTS:
            # Evenly in time, and as densely as the rows where they crowd together.
            between = np.linspace(0, len(times) - 1, _CURVE_POINTS)
            times = np.interp(between, np.arange(len(times)), times)
            edges = held_inputs(self.problem.equations, run, p).edges
            even = np.linspace(0, times[-1], _CURVE_POINTS)
            early = np.geomspace(0.01, 1, 60) * run.times[run.times > 0][0]
            times = np.unique(np.concatenate([times, even, early, edges[edges < times[-1]]]))
        blank = run.unmeasured(None if times is run.times else times)
        try:
            if isinstance(predictor, Filter):
                factors = self.unknowns.noise_factors(self.theta)
                values = predictor.predict(blank, p, factors)[0].predicted
            else:
                values = predictor.outputs(blank, p, run)
        except UnsolvableError:
            values = blank.measured
        return run.origin + times, self._by_output(values, 0)

    def _by_output(self, table: FloatArray, lead: int) -> dict[str, FloatArray]:
        """Return the columns by name, with each integral back in the row where the data had it."""
        columns = {}
        for column, (name, output) in zip(table.T, self.model.outputs.items(), strict=True):
            late = output.integrating == "before"
            columns[name] = np.array(np.append(np.nan, column[:-1]) if late else column)[lead:]
        return columns

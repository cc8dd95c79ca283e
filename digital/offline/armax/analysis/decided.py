"""The solution of a decided form, written out as one equation in the user's units."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from digital.checks import FloatArray
from digital.linear.covariance import Covariance, from_derivatives
from digital.linear.difference_equation import root_radius
from digital.offline.armax.analysis.plant import Plant
from digital.offline.armax.analysis.solution import Halves, Iteration, Measured, Solution
from digital.offline.armax.choice.decision import Decision, by_row
from digital.offline.armax.choice.noise_free import FREE_OF_NOISE, is_noise_free
from digital.offline.armax.choice.trials import gains
from digital.offline.armax.descent.newton import ROUNDING
from digital.offline.armax.descent.projected import jacobian
from digital.offline.armax.loss.form import Form, to_lags
from digital.offline.armax.loss.likelihood import likelihood
from digital.offline.armax.loss.scaled import ScaledRecord
from digital.offline.armax.loss.structure import Structure
from digital.offline.armax.loss.transfer import (
    Guess,
    Point,
    b_slopes,
    denominator,
    moved,
    whitener,
)
from digital.offline.armax.loss.units import model_of
from digital.offline.diagnostics.feedback import Loop

_SMALL = 1e-7
_MOST_GROWTH = 25.0  # e to this power, beyond which a simulation has lost its digits
_ONE = np.ones(1)


def noise_name(form: Form) -> str:
    """Name the form's noise model, as the option does."""
    return "armax" if form.shared else "box-jenkins" if form.nc or form.nd else "output-error"


def initial_name(form: Form) -> str:
    """Name the form's start, as the option does."""
    return "zero" if form.start == "mean" else form.start


class DecidedSolution(Solution):
    """The level, the trend and the values at rest are those of the first run."""

    def __init__(self, measured: Measured, decision: Decision, level: str) -> None:
        self.measured, self.decision = measured, decision
        self._problem, self._point = problem, point = decision.trials.problem, decision.point
        self.record, self.form = record, form = problem.record, point.form
        self.options = {"level": level, "initial": initial_name(form), "noise": noise_name(form)}
        self.converged, self.doubts = decision.converged, list(decision.doubts)
        self.searched = decision.trials.told.na is None
        self.parameters = form.coefficients + len(point.runs) * form.own
        # An integrator that starts at rest at a known input has its level from that.
        implied = form.integrator and not form.trend and form.start not in ("rest", "estimate")
        structure = Structure(*form.full_orders, form.delay, form.level and not implied)
        self._structure = structure
        self._names = structure.names(measured.names[1:])

        self.errors, size = by_row(problem, point), float(record.scale[0])
        self.residuals = size * self._by_runs(None)
        self.loss = float(np.nansum(self.residuals**2)) / 2
        self.exact = point.squares < point.count * ROUNDING**2
        self.noise_free = len(point.runs) == 1 and is_noise_free(record, structure)
        self.noise_free |= point.squares < point.count * (1e3 * ROUNDING) ** 2
        self.doubts += [FREE_OF_NOISE] * self.noise_free
        values = self._values(point)
        noise_std = math.sqrt(2 * self.loss / point.count)
        self.model = model_of(values[:-1], structure, noise_std, measured.names, measured.period)
        self.estimates = self._named(values)
        self.rest = self._rest()
        self.history = tuple(
            Iteration("Gauss-Newton" if k else "search", self._named(self._values(each)), loss)
            for k, each in enumerate(decision.path)
            if each.form == form and (loss := each.squares / 2 * size**2) < math.inf
        )

    @cached_property
    def covariance(self) -> FloatArray:
        return self._covariance[: len(self._names), : len(self._names)]

    @property
    def loops(self) -> tuple[Loop, ...]:
        return self.decision.loops

    @property
    def trend(self) -> tuple[float, float] | None:
        if not self.form.trend:
            return None
        return float(self._values(self._point)[-1]), math.sqrt(self._covariance[-1, -1])

    @property
    def noise(self) -> tuple[FloatArray, FloatArray]:
        return self._point.guess.c[1:], whitener(self.form, self._point.guess)[1:]

    def predictions(self, steps: int) -> FloatArray:
        return np.asarray(self._by_runs(steps) * self.record.scale[0] + self.record.rest[0])

    def simulation(self) -> FloatArray:
        point, problem = self._point, self._problem
        growth = math.log(root_radius(point.guess.f[1:]) or 1) * self.decision.trials.rows
        if growth > _MOST_GROWTH:
            return np.full(len(problem.y), np.inf)
        form = replace(self.form, shared=False, nc=0, nd=0, shape="free")
        deaf, found = problem.at(form, Guess(point.guess.f, _ONE, _ONE), point.b), problem.y.copy()
        for run in deaf.runs:
            found[run.rows] = np.concatenate([run.weights, deaf.b]) @ run.columns[:-1]
        return np.asarray(found * self.record.scale[0] + self.record.rest[0])

    def halves(self, middle: int) -> Halves:
        point, values = self._point, self._values(self._point)
        first = sum(max(min(run.rows.stop, middle) - run.rows.start, 0) for run in point.runs)
        parts = (slice(first), slice(first, None))
        slopes = [(self._jacobian[:, part], point.errors[part]) for part in parts]
        return Halves(
            [(each @ errors, each @ each.T) for each, errors in slopes],
            lambda step: self._named(values + self._slopes @ step),
        )

    def _plant(self) -> Plant:
        if not self.form.nb:
            return super()._plant()
        # A dead time of whole samples was chosen among others, so here it is free.
        point, scale = self._point, self.record.scale
        if self.form.shape == "whole":
            point = replace(point, form=replace(self.form, shape="lags"))
        form, found = point.form, self._uncertainty(point, jacobian(self._problem, point))
        units = np.repeat(scale[0] / scale[1:], form.nb)
        of_b = np.vstack(b_slopes(point))
        taps = [np.concatenate(replace(point, b=each).numerators) * units for each in of_b]
        of_f = to_lags(form.order) @ np.eye(form.order, len(of_b))
        slopes = np.vstack([of_f, np.reshape(taps, (len(of_b), len(units))).T])
        values = np.concatenate([point.guess.f[1:], *point.numerators])
        values[form.order :] *= units
        root = None if found.undetermined(slopes).any() else slopes @ found.root * self._deviation
        period = self.measured.period or 1.0
        spread = self.decision.gain_spread(gains(point)) * scale[0] / scale[1:]
        spread /= period if form.integrator else 1
        return Plant(values, root, form.nb, form.delay, form.integrator, period, tuple(spread))

    @cached_property
    def _jacobian(self) -> FloatArray:
        return jacobian(self._problem, self._point)

    @property
    def _deviation(self) -> float:
        """λ for the scaled output, allowing for what the parameters took up."""
        return math.sqrt(self._point.squares / (self._point.count - self.parameters))

    def _uncertainty(self, point: Point, slopes: FloatArray) -> Covariance:
        # What is left of an input that a run's own terms explain is rounding.
        least, taps = np.zeros(len(slopes)), b_slopes(point)[1]
        before = np.hstack([taps @ run.seen[point.form.own : -1] for run in point.runs])
        least[len(slopes) - len(taps) :] = 1e-7 * np.linalg.norm(before, axis=1)
        return from_derivatives(np.nan_to_num(slopes.T), least=least)

    @cached_property
    def _slopes(self) -> FloatArray:
        """The derivatives of `_values` by the free parameters."""
        point, of_b = self._point, np.vstack(b_slopes(self._point))
        form, count = replace(self.form, shape="free"), self.form.order + sum(self._noise_orders)
        values, found = self._values(point), np.empty((self._structure.coefficients + 2, len(of_b)))
        for k, unit in enumerate(np.eye(len(of_b), count)):
            step = _SMALL * min(1, math.sqrt(point.count) / (self._lengths[k] + 1e-300))
            guess = moved(form, point.guess, step * unit)
            near = self._problem.at(form, guess, point.b + step * of_b[k])
            found[:, k] = (self._values(near) - values) / step
        return found

    @property
    def _noise_orders(self) -> tuple[int, int]:
        return self.form.nc, self.form.nd

    @cached_property
    def _lengths(self) -> FloatArray:
        return np.asarray(np.linalg.norm(self._jacobian, axis=1))

    @cached_property
    def _covariance(self) -> FloatArray:
        point, run = self._point, self._point.runs[0]
        matrix = self._uncertainty(point, self._jacobian).matrix(self._slopes)
        # The level and the trend have errors of their own, beside those that they inherit.
        own = np.zeros((2, self.form.own))
        for k, unit in enumerate(np.eye(self.form.own)):
            shifted = replace(point, runs=[run._replace(weights=run.weights + unit)])
            own[:, k] = (self._values(shifted) - self._values(point))[-2:]
        matrix[-2:, -2:] += own @ run.inverse @ own.T
        matrix[np.isfinite(matrix)] *= self._deviation**2
        return matrix

    def _named(self, values: FloatArray) -> dict[str, float]:
        return dict(zip(self._names, values.tolist(), strict=False))

    def _values(self, point: Point) -> FloatArray:
        """Return a, each b, c, the level and the trend."""
        form, guess, weights = self.form, point.guess, point.runs[0].weights
        rest, scale, plant = self.record.rest, self.record.scale, denominator(form, guess)
        a = np.convolve(plant, guess.d)
        c = guess.c if form.shared else np.convolve(guess.c, plant)
        whole = [np.convolve(b, guess.d) for b in point.numerators]
        sums = np.array([b.sum() for b in whole])
        offset = weights[0] if form.level else 0.0
        slope = weights[int(form.level)] if form.trend else 0.0
        if form.start == "estimate":
            level, slope = offset + slope * (1 - form.skipped), slope / (a.sum() or math.inf)
        else:
            level = offset * a.sum() + slope * (a.sum() - np.arange(len(a)) @ a)
            level += guess.d.sum() * self._held(point).sum()
        level -= sums @ self._problem.before(form, self._problem.spans[0])
        level = level * scale[0] + a.sum() * rest[0] - sums @ (rest[1:] * scale[0] / scale[1:])
        bs = [
            b[:count] * scale[0] / size
            for b, count, size in zip(whole, self._structure.nb, scale[1:], strict=True)
        ]
        trend = slope * scale[0] / (self.measured.period or 1.0)
        return np.concatenate([a[1:], *bs, c[1:], [level, trend]])

    def _held(self, point: Point) -> FloatArray:
        """Return B(1) times each input's step at the first row, from an unknown value."""
        form = self.form
        if form.start != "rest":
            return np.zeros(len(form.nb))
        places = form.level + form.trend + np.cumsum([0, *form.nb])[:-1]
        steps = replace(point, b=point.runs[0].weights[places[0] :] if form.nb else np.zeros(0))
        return np.array([each.sum() for each in steps.numerators])

    def _rest(self) -> tuple[float, ...]:
        point, form, record = self._point, self.form, self.record
        y = point.runs[0].weights[0] if form.level and form.start != "estimate" else 0.0
        sums = np.array([b.sum() or math.inf for b in point.numerators])
        u = self._problem.before(form, self._problem.spans[0]) - self._held(point) / sums
        return tuple((record.rest + record.scale * np.append(y, u)).tolist())

    def _by_runs(self, steps: int | None) -> FloatArray:
        """Return the scaled predictions, or for None the residuals. Skipped rows have no error."""
        point, record = self._point, self.record
        found = 0 * record.y if steps is None else self._problem.y.copy()
        c, a = self.noise
        structure = Structure(len(a), (1,), len(c), (0,))
        theta = np.concatenate([a, [1.0], c])
        for run in point.runs:
            # All but the noise acts as one known input to the noise's own equation.
            known = np.concatenate([run.weights, point.b]) @ run.columns[:-1]
            drive = np.convolve(known, point.guess.c)[None, : len(known)]
            part = ScaledRecord(record.y[run.rows], drive, np.zeros(2), np.ones(2))
            noise = likelihood(part, structure)
            found[run.rows] = noise.predictions(theta, steps) if steps else noise.residuals(theta)
        return np.asarray(found)

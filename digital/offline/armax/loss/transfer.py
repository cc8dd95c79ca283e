"""The errors of a `Form` on a record of one or more runs, and their derivatives.

Given F, C and D, the errors are linear in B and in each run's level, trend and start. Those are
solved for at every point (Golub and Pereyra's variable projection), which leaves a descent few
parameters and no long valleys.
"""

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from digital.checks import FloatArray
from digital.linear.continuous import continuous_poles, held_steps, monic
from digital.linear.covariance import solve
from digital.linear.difference_equation import monic_roots
from digital.offline.armax.loss.form import Form, spread, to_lags
from digital.offline.armax.loss.scaled import ScaledRecord

_FLOOR = 1e-100  # keeps a decaying response out of the subnormal numbers, which are slow
_RIDGE = 1e-14
_SMALL = 1e-7
_DIFFERENCE = np.array([1.0, -1.0])


class Guess(NamedTuple):
    """F, C and D with their leading 1, and the dead time in samples if B has no zeros."""

    f: FloatArray
    c: FloatArray
    d: FloatArray
    dead_time: float = 0.0


class Run(NamedTuple):
    """A run's whitened `columns`: its own regressors, those of B, and the output.

    `seen` is what the gaps leave of them. `inverse` and `weights` belong to the first kind.
    """

    rows: slice
    columns: FloatArray
    seen: FloatArray
    inverse: FloatArray
    weights: FloatArray


@dataclass(frozen=True, eq=False)
class Point:
    """A guess with its best B. `taps` has B's regressors, less what each run explains itself."""

    form: Form
    guess: Guess
    b: FloatArray
    runs: list[Run]
    taps: FloatArray
    errors: FloatArray
    squares: float
    count: int

    @property
    def numerators(self) -> list[FloatArray]:
        """Each input's B, by lags."""
        ends = pairwise(accumulate(self.form.nb, initial=0))
        return [to_lags(end - first) @ self.b[first:end] for first, end in ends]


def denominator(form: Form, guess: Guess) -> FloatArray:
    """Return P."""
    return np.convolve(guess.f, _DIFFERENCE) if form.integrator else guess.f


def whitener(form: Form, guess: Guess) -> FloatArray:
    """Return the denominator of the noise."""
    return denominator(form, guess) if form.shared else guess.d


def lag_taps(form: Form, guess: Guess, fraction: float) -> FloatArray:
    """Return B/B(1) of the plant without zeros that has these poles, or NaN if there is none."""
    roots = monic_roots(guess.f)
    poles = continuous_poles(roots)
    if len(poles) != len(roots) or ((roots.imag == 0) & (roots.real < 0)).any():
        return np.full(form.poles + 1, np.nan)
    step = held_steps(monic(np.append(poles, [0.0] * form.integrator)), fraction, form.poles + 2)[0]
    taps = np.convolve(denominator(form, guess), np.diff(step))[: form.poles + 1]
    return np.asarray(taps / taps.sum())


class Transfer:
    """Evaluates forms on one record. `starts` has the first row of each run."""

    def __init__(self, record: ScaledRecord, starts: tuple[int, ...] = (0,)) -> None:
        self.record, self.starts = record, starts
        self.spans = [slice(*ends) for ends in pairwise((*starts, len(record.y)))]
        self.y = record.bridged().y if record.has_gaps else record.y
        self._pulse = np.full(len(self.y), _FLOOR)
        self._pulse[0] = 1.0

    def before(self, form: Form, span: slice) -> FloatArray:
        """Return the inputs that are taken to hold before a run."""
        if form.start in ("first", "rest"):
            return self.record.u[:, span.start]
        zero = -self.record.rest[1:] / self.record.scale[1:]
        return zero * (form.start == "zero")

    def at(self, form: Form, guess: Guess, b: FloatArray | None = None) -> Point:
        """Return the point with the best B, or with this one, in the basis of `spread`."""
        if form.shape != "free":
            form = replace(form, delay=(int(guess.dead_time) + 1,))
        own, parts, left = form.own, [], []
        for span in self.spans:
            rows = slice(min(span.start + form.skipped, span.stop - 1), span.stop)
            columns = self._columns(form, guess, span, rows)
            seen = self._thinned(form, guess, rows, columns)
            products = seen[:own] @ seen.T
            inverse = _solved(products[:, :own], np.eye(own))
            shares = products[:, own:].T @ inverse
            parts.append((rows, columns, seen, inverse, shares))
            left.append(seen[own:] - shares @ seen[:own])
        remainder = left[0] if len(left) == 1 else np.hstack(left)
        taps, target = remainder[:-1], remainder[-1]
        if b is None:
            products = taps @ remainder.T
            sizes = sum(np.einsum("ij,ij->i", part[2][own:-1], part[2][own:-1]) for part in parts)
            matrix = products[:, :-1] + np.diag(_RIDGE * np.asarray(sizes))
            if form.shape == "free":
                b = _solved(matrix, products[:, -1])
            else:
                shape = to_lags(len(taps)) @ lag_taps(form, guess, guess.dead_time % 1)
                b = shape * (shape @ products[:, -1]) / (shape @ matrix @ shape)
        errors = target - b @ taps
        runs = [Run(*part[:4], part[4][-1] - b @ part[4][:-1]) for part in parts]
        count = len(errors)
        if self.record.has_gaps:
            count = sum(int(self.record.present[run.rows].sum()) for run in runs)
        return Point(form, guess, b, runs, taps, errors, float(errors @ errors), count)

    def slopes(self, point: Point) -> FloatArray:
        """Return the errors' derivatives by F, C and D, in `spread`'s basis, with B held."""
        own, parts = point.form.own, []
        ends = np.cumsum([run.columns.shape[1] for run in point.runs])
        for span, run, end in zip(self.spans, point.runs, ends, strict=True):
            errors = point.errors[end - run.columns.shape[1] : end]
            if run.seen is run.columns:
                slopes = self._filtered_slopes(point, run, errors)
            else:
                slopes = self._differenced_slopes(point, span, run, errors)
            parts.append(slopes - slopes @ run.seen[:own].T @ run.inverse @ run.seen[:own])
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def shifted(self, form: Form, span: slice, index: int, delay: int) -> FloatArray:
        """Return a run's input as the plant feels it: delayed, and about its earlier value."""
        u, found = self.record.u[index, span], np.full(span.stop - span.start, _FLOOR)
        found[delay:] += u[: max(len(u) - delay, 0)] - self.before(form, span)[index]
        return found

    def _columns(self, form: Form, guess: Guess, span: slice, rows: slice) -> FloatArray:
        own, count = form.own, rows.stop - rows.start
        columns, pulse = np.empty((own + sum(form.nb) + 1, count)), self._pulse[:count]
        below = guess.c if form.shared else np.convolve(guess.c, denominator(form, guess))
        above = whitener(form, guess)
        columns[-1] = _filter(above, guess.c, self.y[rows])
        place = form.level + form.trend
        if form.start == "estimate":  # the level and the trend are terms of the equation
            response = _filter(np.ones(1), below, pulse)
            spread(response, columns[place:own])
        elif place:
            response = _filter(above, guess.c, pulse)
        if place:
            columns[0] = response.cumsum()
            if form.trend:
                columns[place - 1] = columns[0].cumsum()
        first = own
        for index, (taps, delay) in enumerate(zip(form.nb, form.delay, strict=True)):
            u = self.shifted(form, span, index, delay)[-count:]
            spread(_filter(guess.d, below, u), columns[first : first + taps])
            first += taps
            if form.start == "rest":
                step = np.ones(count)
                step[:delay] = 0.0
                spread(_filter(guess.d, below, step), columns[place : place + taps])
                place += taps
        return columns

    def _thinned(self, form: Form, guess: Guess, rows: slice, columns: FloatArray) -> FloatArray:
        if not self.record.has_gaps or (present := self.record.present[rows]).all():
            return columns
        above = whitener(form, guess)
        if len(above) == len(guess.c) == 1 or not present.any():
            return columns * present
        from digital.offline.armax.loss.gaps import thinned

        return thinned(columns, present, above, guess.c)

    def _filtered_slopes(self, point: Point, run: Run, errors: FloatArray) -> FloatArray:
        form, guess, columns = point.form, point.guess, run.columns
        offsets, one = (form.level + form.trend) * (form.start != "estimate"), np.ones(1)
        slopes = np.zeros((form.order + form.nc + form.nd, len(errors)))
        of_f, of_c = slopes[: form.order], slopes[form.order : form.order + form.nc]
        if form.order and form.shared:
            y = self.y[run.rows] - (run.weights[0] if offsets and form.level else 0.0)
            if offsets and form.trend:
                y -= run.weights[offsets - 1] * np.arange(1, len(y) + 1)
            spread(_filter(_DIFFERENCE if form.integrator else one, guess.c, y)[:-1], of_f[:, 1:])
        elif form.order:
            through = columns[-1] - errors - run.weights[:offsets] @ columns[:offsets]
            spread(_filter(one, guess.f, through)[:-1], of_f[:, 1:])
        if form.nc:
            spread(_filter(-one, guess.c, errors)[:-1], of_c[:, 1:])
        if form.nd:
            state = run.weights @ columns[: form.own] if form.start == "estimate" else 0.0
            spread(_filter(one, guess.d, errors + state)[:-1], slopes[-form.nd :, 1:])
        return slopes

    def _differenced_slopes(
        self, point: Point, span: slice, run: Run, errors: FloatArray
    ) -> FloatArray:
        form, weights = point.form, np.concatenate([-run.weights, -point.b, [1.0]])
        slopes = np.empty((form.order + form.nc + form.nd, len(errors)))
        for slope, unit in zip(slopes, np.eye(len(slopes)), strict=True):
            near = moved(form, point.guess, 1e-9 * unit)
            whole = weights @ self._columns(form, near, span, run.rows)
            slope[:] = (self._thinned(form, near, run.rows, whole[None])[0] - errors) / 1e-9
        return slopes


def moved(form: Form, guess: Guess, step: FloatArray) -> Guess:
    """Return the guess after a step in F, C, D and, if the step is that long, the dead time."""
    found, first = [], 0
    for polynomial, count in zip(guess[:3], (form.order, form.nc, form.nd), strict=True):
        if count:
            polynomial = polynomial.copy()
            polynomial[1:] += to_lags(count) @ step[first : first + count]
        found.append(polynomial)
        first += count
    dead_time = max(guess.dead_time + float(step[first:].sum()), 0.0)
    return Guess(found[0], found[1], found[2], dead_time)


def b_slopes(point: Point, *, rough: bool = False) -> tuple[FloatArray, FloatArray]:
    """Return how B changes with F, C, D and the dead time, and with its own parameters.

    The poles change the shape of B but little, and a `rough` answer leaves that out.
    """
    form, guess, taps = point.form, point.guess, len(point.b)
    count = form.order + form.nc + form.nd
    if form.shape == "free":
        return np.zeros((count, taps)), np.eye(taps)
    fraction, slopes = guess.dead_time % 1, np.zeros((count + 1, taps))
    (b,) = point.numerators
    shape = b / b.sum() if rough else lag_taps(form, guess, fraction)
    for k, unit in enumerate(np.eye(0 if rough else form.order, count)):
        slopes[k] = lag_taps(form, moved(form, guess, _SMALL * unit), fraction) - shape
    if form.shape == "lags":
        slopes[-1] = lag_taps(form, guess, fraction + _SMALL) - shape
    basis = to_lags(taps).T  # it is its own inverse
    size = b.sum() / _SMALL
    return size * slopes[: count + (form.shape == "lags")] @ basis, shape[None] @ basis


def _filter(above: FloatArray, below: FloatArray, signal: FloatArray) -> FloatArray:
    if len(below) > 1:
        return np.asarray(lfilter(above, below, signal))
    return np.convolve(signal, above)[: len(signal)]


def _solved(matrix: FloatArray, right: FloatArray) -> FloatArray:
    return solve(matrix, right) if np.isfinite(matrix.trace()) else np.nan * right

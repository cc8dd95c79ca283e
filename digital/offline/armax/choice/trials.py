"""Fit rival forms to one record, within what the user has fixed, and score them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from digital.checks import FloatArray
from digital.linear.difference_equation import monic_roots
from digital.offline.armax.descent.projected import admissible, descend
from digital.offline.armax.loss.form import Form, Start, spread
from digital.offline.armax.loss.transfer import Guess, Point, Transfer, whitener

STARTS: tuple[Start, ...] = ("first", "zero", "mean", "rest", "estimate")
RIVAL = 6.0
"""A form whose score is within this of the best one's may well be the true one."""

_OWN = 4.0  # the price of a parameter of one run, in -2 log L
_PAST_OUTPUTS = 6
_PLAIN = 3.0  # in favour of a plant without zeros
_EXACT = 1e-6  # errors this small beside the output's changes are all alike
_MOST_NOISE_ORDER = 3
_SLOW_TERMS = 2  # beside each run's level
_DRIFTING = 12.0
_UNSETTLED = 10.0


@dataclass(frozen=True)
class Told:
    """What the user has fixed. None leaves a choice open. `na` counts an integrator."""

    max_order: int
    max_delay: int | None = None
    na: int | None = None
    nb: tuple[int, ...] | None = None
    nc: int | None = None
    delay: tuple[int, ...] | None = None
    noise: str | None = None
    integrator: bool | None = None
    trend: bool | None = None
    level: bool = True
    starts: tuple[Start, ...] = STARTS
    feedback: bool | None = None

    def imposed(self, form: Form) -> Form:
        """Return the form with all that is fixed put in."""
        integrator = form.integrator if self.integrator is None else self.integrator
        order = form.order if self.na is None else self.na - integrator
        shared = form.shared if self.noise is None else self.noise == "armax"
        white = self.noise == "output-error"
        nc = 0 if white else form.nc if self.nc is None else self.nc
        nd = 0 if white or shared else form.nd
        if self.noise == "box-jenkins":
            nd = max(nd, 1) if self.nc is None else max(self.nc, 1)
        start = form.start if form.start in self.starts else self.starts[-1]
        trend = form.trend if self.trend is None else self.trend
        if integrator and start == "estimate" and self.level and not self.trend:
            trend = False  # the level is then a slope already
        nb, delay = self.nb or form.nb, self.delay or form.delay
        shape = "free" if self.nb or self.delay else form.shape
        return Form(order, nb, delay, shared, nc, nd, integrator, start, self.level, trend, shape)


class Trial(NamedTuple):
    """A form at its best guess. The least `score` wins."""

    score: float
    form: Form
    guess: Guess
    squares: float
    gains: tuple[float, ...]


class Trials:
    """`lowest` has each input's shortest delay. `found` keeps the best trial of every form."""

    def __init__(self, problem: Transfer, told: Told, lowest: tuple[int, ...]) -> None:
        self.problem, self.told, self.lowest = problem, told, lowest
        self.found: dict[Form, Trial] = {}
        self.count = problem.record.count
        self.rows = max(span.stop - span.start for span in problem.spans)
        self.longest = max(int(0.8 * self.rows) - 4, 1)
        if told.max_delay is not None:
            self.longest = max(min(self.longest, told.max_delay), *lowest, 0)
        self.price = math.log(max(self.count, 100))
        changes = np.flatnonzero(np.diff(problem.record.u).any(axis=0))
        self._first_change = int(changes.min(initial=self.rows))
        self.stepped = 0 < len(changes) <= 3 * len(problem.spans)  # such a test is begun at rest
        # A reading that sticks at one value has errors with a pattern, which is not worth a pole.
        stuck = np.mean(np.diff(problem.record.y[problem.record.present]) == 0) > 0.5
        self._rounding = 3 * problem.record.rounding * stuck
        self._floor = _EXACT**2 * float(np.mean(np.diff(problem.y) ** 2))

    def score(self, point: Point) -> float:
        """Return the criterion, and a price for what is seldom true of a plant but often fits."""
        form, guess = point.form, point.guess
        # The level and the gain soak up the slowest noise, so any fit's errors seem to lack it.
        fading = abs(whitener(form, guess).sum()) / max(abs(guess.c.sum()), 1 / self.rows)
        price = (_SLOW_TERMS + len(point.runs)) * 2 * math.log(max(fading, 1))
        price += _DRIFTING * self.mimics_drift(form, guess)
        if form.integrator and form.shape == "free":  # likewise one that a zero all but cancels
            slopes = [(b.sum(), np.arange(len(b)) @ b) for b in point.numerators]
            cancelled = [abs(at) * self.rows < 10 * abs(slope) for at, slope in slopes]
            price += _DRIFTING * (bool(cancelled) and all(cancelled))
        if form.nb and form.order:  # no continuous plant has a negative pole
            roots = monic_roots(guess.f)
            price += 2 * _PLAIN * bool(((roots.imag == 0) & (roots.real < -0.2)).any())
        # A sampled lag gives B as many coefficients as there are poles.
        price += _PLAIN * (len(form.nb) == 1 and form.nb[0] < form.poles)
        price += _UNSETTLED * (self.stepped and form.start != "first")
        if self._rounding:
            price += self.count * math.log1p(
                self._rounding * point.count / (point.squares + 1e-300)
            )
        return self.criterion(point) + price

    def mimics_drift(self, form: Form, guess: Guess) -> bool:
        """Tell whether a pole outlasts the record, so that it may be drift that a zero cancels."""
        if form.shape != "free" or max(form.nb or [form.nc + 1]) < 2 or form.order < 2:
            return False
        return bool(np.abs(1 - monic_roots(guess.f)).min() < 5 / self.rows)

    def criterion(self, point: Point) -> float:
        """Return -2 log L, and Schwarz's price of ln N for each coefficient."""
        form, runs = point.form, len(point.runs)
        spare = point.count - form.coefficients - runs * form.own
        if spare < 2 or not math.isfinite(point.squares):
            return math.inf
        # The last term is Hurvich and Tsai's, which matters in a short record.
        used = form.coefficients + runs * form.own
        variance = point.squares / point.count + self._floor
        score = self.count * math.log(variance)
        score += self.price * (form.coefficients + runs * form.trend) + 2 * used * used / spare
        score += runs * (_OWN * (form.own - form.trend) + 2 * form.trend)
        if form.skipped:
            # Rows that are left out count as predicted from the earlier outputs alone.
            unforeseen = self._unforeseen[min(form.skipped, self.rows) - 1] / variance
            price = min(max(math.log(unforeseen + 1e-300), 0.2), _OWN - 1)
            score += price * (self.count - point.count)
        score += sum(map(self.delay_price, form.delay)) - _PLAIN * (
            form.shape != "free" and form.order < 3
        )
        return score + (form.start in ("zero", "mean")) + form.shared

    @cached_property
    def _unforeseen(self) -> FloatArray:
        """The mean square of an autoregression's errors, over the runs' first 1, 2, … rows."""
        y = self.problem.y
        past = np.zeros((_PAST_OUTPUTS + 1, len(y)))
        past[0] = 1.0
        for span in self.problem.spans:
            spread(y[span][:-1] - y[span.start], past[1:, span][:, 1:])
            past[1, span] += y[span.start]
        squares = (y - np.linalg.lstsq(past.T, y)[0] @ past) ** 2
        sums, counts = np.zeros((2, self.rows))
        for span in self.problem.spans:
            sums[: span.stop - span.start] += squares[span]
            counts[: span.stop - span.start] += 1
        return np.asarray(sums.cumsum() / counts.cumsum())

    @staticmethod
    def delay_price(delay: int) -> float:
        """There are more long delays than short ones, and so more that fit by chance."""
        return 2 * math.log(max(delay, 1))

    def allows(self, form: Form) -> bool:
        told = self.told
        if min(form.order, form.nc, form.nd, *(n - 1 for n in form.nb)) < 0:
            return False
        if told.na is None and form.poles > max(told.max_order, form.integrator):
            return False
        if told.nb is None and max(form.nb, default=0) > form.poles + 2:
            return False
        most = form.poles + 1 if form.shared else _MOST_NOISE_ORDER
        if told.nc is None and max(form.nc, form.nd) > most:
            return False
        if form.shape != "free" and (form.nb != (form.poles + 1,) or not form.poles):
            return False
        if self.stepped and form.skipped > self._first_change + _PAST_OUTPUTS and not told.delay:
            return False  # it would leave out the response itself
        delays = zip(self.lowest, form.delay, strict=True)
        return bool(told.delay) or all(low <= each <= self.longest for low, each in delays)

    def fit(self, form: Form, guesses: Iterable[Guess], wanted: float = math.inf) -> Trial | None:
        """Descend from the best of `guesses`, for as long as there is hope of `wanted`."""
        form = self.told.imposed(form)
        if not self.allows(form):
            return None
        problem = self.problem
        points = [
            problem.at(form, admissible(problem, form, _sized(form, each))) for each in guesses
        ]
        start = min(points, key=self.score, default=None)
        if start is None or self.score(start) == math.inf:
            return None
        end = descend(problem, start, self.criterion, wanted=wanted + RIVAL / 2)[0][-1]
        if not self.allows(end.form):
            return None
        trial = Trial(self.score(end), end.form, end.guess, end.squares, gains(end))
        known = self.found.get(end.form)
        if known is None or trial.score < known.score:
            self.found[end.form] = trial
        return self.found[end.form]

    def best(self) -> Trial | None:
        return min(self.found.values(), key=lambda each: each.score, default=None)


def gains(point: Point) -> tuple[float, ...]:
    """Return each B(1)/F(1), for the scaled signals."""
    below = float(point.guess.f.sum()) or 1e-300
    return tuple(float(b.sum()) / below for b in point.numerators)


def free(form: Form) -> Form:
    """Return the form with every coefficient of B free."""
    nb = tuple(n - (form.shape == "whole") for n in form.nb)
    return replace(form, nb=nb, shape="free")


def _sized(form: Form, guess: Guess) -> Guess:
    """Pad or cut each polynomial to the form's order."""
    f, c, d = (
        each if len(each) == count + 1 else np.append(each, np.zeros(count))[: count + 1]
        for each, count in zip(guess[:3], (form.order, form.nc, form.nd), strict=True)
    )
    return Guess(f, c, d, guess.dead_time)

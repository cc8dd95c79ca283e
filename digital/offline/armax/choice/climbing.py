"""Decide the form of a model: from a few seeds, move to a better neighbour until there is none."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from digital.checks import FloatArray
from digital.linear.covariance import from_derivatives
from digital.offline.armax.choice import moves, seeds
from digital.offline.armax.choice.trials import Told, Trial, Trials
from digital.offline.armax.descent.projected import jacobian
from digital.offline.armax.loss.form import Form
from digital.offline.armax.loss.transfer import Point, Transfer

_KINDS = (
    moves.starts,
    moves.delays,
    moves.more_poles,
    moves.integrators,
    moves.trends,
    moves.taps,
    moves.fewer_poles,
    moves.noises,
)
_SERIES_KINDS = (moves.starts, moves.more_poles, moves.trends, moves.fewer_poles, moves.noises)
_APART = 0.02  # a pole this far from 1 must be ruled out, for an integrator
_CLEARLY = 4.0  # standard errors
_MOST_ROUNDS = 12
_BEHIND = 15.0  # a form that trails by this much may yet win, once its neighbours are tried


def climb(
    problem: Transfer, told: Told, lowest: tuple[int, ...], progress: Callable[[float], None]
) -> Trials:
    """Return the forms that were tried. `lowest` has each input's shortest delay."""
    trials = Trials(problem, told, lowest)
    with np.errstate(all="ignore"):  # a trial may be unstable
        if trials.stepped and "first" in told.starts[:-1]:
            # Another start can stand in for what a model of a step still lacks, so it comes last.
            trials.told = replace(told, starts=("first",))
            _Climber(trials).search(progress)
            trials.told = told
            if best := trials.best():
                _Climber(trials).climb(best, _KINDS)
        if not (best := trials.best()) or best.form.start != "first":
            _Climber(trials).search(progress)
        best = trials.best()
        if best and best.form.integrator and told.integrator is None:
            trials = _unless_by_chance(trials, best)
    return trials


def _unless_by_chance(trials: Trials, best: Trial) -> Trials:
    """An integrator saves a coefficient, so it wins too where it is hardly seen, or cancelled."""
    ((form, guesses),) = moves.integrators(trials, best)
    point, apart = trials.problem.at(best.form, best.guess), max(_APART, 3 / trials.rows)
    noise = math.sqrt(point.squares / point.count + 1e-300)
    lagging = best.guess._replace(f=np.convolve(best.guess.f, seeds.lag(1 - apart)))
    # The first parameter is F(1), which is the pole's distance from 1 times the rest of F.
    error = noise * _errors(trials.problem, trials.problem.at(form, lagging))[0]
    seen = not apart < _CLEARLY * error / abs(best.guess.f.sum()) < math.inf
    counts = best.form.nb if best.form.shape == "free" else (1,)
    errors = noise * _errors(trials.problem, point)[-sum(counts) :][np.cumsum([0, *counts])[:-1]]
    if seen and (np.abs([b.sum() for b in point.numerators]) > _CLEARLY * errors).any():
        return trials
    others = Trials(trials.problem, replace(trials.told, integrator=False), trials.lowest)
    others.found = {key: each for key, each in trials.found.items() if not key.integrator}
    others.fit(form, guesses)
    if start := others.best():
        _Climber(others).climb(start, _KINDS)
    return others if start else trials


def _errors(problem: Transfer, point: Point) -> FloatArray:
    slopes = np.nan_to_num(jacobian(problem, point))
    return from_derivatives(slopes.T).std_errors(np.eye(len(slopes)))


def adapt(whole: Transfer, told: Told, lowest: tuple[int, ...], found: Trial) -> Trials:
    """Carry a form that was found on part of a record over to the whole of it."""
    trials = Trials(whole, told, lowest)
    with np.errstate(all="ignore"):
        if trial := trials.fit(found.form, [found.guess]):
            _Climber(trials).climb(trial, (moves.starts, moves.trends, moves.integrators), rounds=2)
    return trials


class _Climber:
    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        self._done: dict[tuple[Form, moves.Kind], float] = {}

    def search(self, progress: Callable[[float], None]) -> None:
        trials = self.trials
        kinds = _KINDS if trials.lowest else _SERIES_KINDS
        simple = _best(seeds.simulated(trials)) if trials.lowest else None
        if simple:
            simple = self.climb(simple, kinds)
        progress(0.4)
        ladder = seeds.predicted(trials, [simple.form.delay] if simple else [])
        progress(0.6)
        if joint := _best(ladder):
            joint = self.climb(joint, (moves.starts, moves.delays, moves.separated), rounds=1)
            joint = self.climb(joint, kinds, rounds=1)
            if not simple or joint.score < simple.score + 3 * _BEHIND:
                self.climb(joint, kinds)
        progress(0.8)
        if (best := trials.best()) and len(trials.lowest) == 1:
            plain = _best(self.neighbours(best, moves.shapes, best.score + _BEHIND))
            if plain and plain.score < best.score + _BEHIND:
                self.climb(plain, (moves.more_poles, moves.shapes, *kinds))
            # A lag that B's coefficients stood in for shows only once they are tied.
            elif plain:
                self.climb(plain, (moves.more_poles, moves.fewer_poles, moves.shapes), rounds=2)
        if best := trials.best():
            self.climb(best, kinds)

    def climb(self, trial: Trial, kinds: Sequence[moves.Kind], rounds: int = _MOST_ROUNDS) -> Trial:
        for _ in range(rounds):
            before = trial
            for kind in kinds:
                if trial.score < self._done.get((trial.form, kind), math.inf) - 1:
                    self._done[trial.form, kind] = trial.score
                    trial = _best([trial, *self.neighbours(trial, kind, trial.score)]) or trial
            if trial is before:
                break
        return trial

    def neighbours(self, trial: Trial, kind: moves.Kind, wanted: float) -> list[Trial]:
        trials, found = self.trials, []
        reshapes = kind in (moves.more_poles, moves.fewer_poles)
        for form, guesses in kind(trials, trial):
            if trials.told.imposed(form) == trial.form:
                continue
            other = trials.fit(form, guesses, wanted + reshapes * _BEHIND)
            # Other poles want another delay.
            if other and reshapes and other.score < wanted + 4 * _BEHIND:
                other = self.climb(other, (moves.delays,), rounds=3)
            if other:
                found.append(other)
                wanted = min(wanted, other.score)
        return found


def _best(trials: Sequence[Trial]) -> Trial | None:
    return min(trials, key=lambda each: each.score, default=None)

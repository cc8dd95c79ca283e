"""The whole decision on a record: is its loop closed, which form wins, and how clearly."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from digital.checks import DataError, FloatArray
from digital.offline.armax.choice import search
from digital.offline.armax.choice.climbing import adapt, climb
from digital.offline.armax.choice.trials import RIVAL, Told, Trial, Trials
from digital.offline.armax.descent.projected import descend
from digital.offline.armax.loss.transfer import Point, Transfer
from digital.offline.diagnostics.feedback import Loop, LoopTest

_WILD = 4.0  # times the output's larger steps
_FEWEST_FOR_SPIKES = 50
_ARRIVED = 1e-7
_FAR_FROM_IT = 0.5  # of -2 log L, still to be gained where a descent stopped


@dataclass(frozen=True, eq=False)
class Decision:
    """`path` is the last descent, which ends at the model. `loops` has a verdict for each input."""

    trials: Trials
    path: list[Point]
    converged: bool
    loops: tuple[Loop, ...]
    doubts: list[str]

    @property
    def point(self) -> Point:
        return self.path[-1]

    @property
    def score(self) -> float:
        return self.trials.score(self.point)

    @property
    def rivals(self) -> list[Trial]:
        """The other forms that the record hardly speaks against."""
        limit, form = self.score + RIVAL, self.point.form
        return [t for t in self.trials.found.values() if t.score < limit and t.form != form]

    def gain_spread(self, gains: tuple[float, ...]) -> FloatArray:
        """Return the scatter of the rivals' scaled gains about these, by Schwarz's weights."""
        form = self.point.form
        # A freer start that the record does not call for may leave the gain undetermined.
        starts = (form.start, "first", "zero")
        alike = [
            t
            for t in self.rivals
            if t.form.integrator == form.integrator and t.form.start in starts
        ]
        weights = np.exp([(self.score - each.score) / 2 for each in alike])
        apart = np.array([each.gains for each in alike]).reshape(len(alike), len(gains)) - gains
        # A rival with a pole near 1 has any gain at all, and says so by its own error.
        apart = np.minimum(np.abs(apart), np.abs(gains))
        return np.asarray(np.sqrt(weights @ apart**2 / (1 + weights.sum())))


def decide(whole: Transfer, told: Told, progress: Callable[[float], None]) -> Decision:
    """Choose what `told` leaves open."""
    problem, doubts = whole, []
    if len(whole.y) > search.MOST_ROWS:
        part, rows = search.liveliest(whole.record)
        starts = (each - rows.start for each in whole.starts if rows.start < each < rows.stop)
        problem = Transfer(part, (0, *starts))
        doubts += [search.chosen_on(rows)] * (told.na is None)
    problem = _without_spikes(problem)
    tests = [LoopTest(u, problem.y, problem.starts) for u in problem.record.u]
    asked = told.feedback is not None
    closed = [bool(told.feedback) if asked else each.by_law() for each in tests]
    trials = climb(problem, told, tuple(map(int, closed)), progress)
    best = _winner(trials)
    if not asked:
        errors = by_row(problem, problem.at(best.form, best.guess))
        for index, (test, delay) in enumerate(zip(tests, best.form.delay, strict=True)):
            closed[index] = closed[index] or test.by_residuals(errors, same_sample=delay > 0)
        if any(yes and not d for yes, d in zip(closed, best.form.delay, strict=True)):
            trials = climb(problem, told, tuple(map(int, closed)), lambda fraction: None)
    if not told.delay:
        trials.lowest = tuple(map(int, closed))
        trials.found = {form: t for form, t in trials.found.items() if trials.allows(form)}
    if problem is not whole:
        trials = adapt(whole, told, trials.lowest, _winner(trials))
    best = _winner(trials)
    with np.errstate(all="ignore"):
        start = whole.at(best.form, best.guess)
        path = descend(whole, start, trials.criterion, tolerance=_ARRIVED, iterations=60)[0]
        converged = descend(
            whole, path[-1], trials.criterion, tolerance=_FAR_FROM_IT, iterations=3
        )[1]
    if not converged:
        doubts.append("The search did not converge. The order may be too high: lower --max-order.")
    loops = (
        test.verdict(yes, not (delay or asked or told.delay))
        for test, yes, delay in zip(tests, closed, path[-1].form.delay, strict=True)
    )
    return Decision(trials, path, converged, tuple(loops), doubts + _limits(trials, path[-1]))


def by_row(problem: Transfer, point: Point) -> FloatArray:
    """Return the errors by the record's rows, with NaN where there is none."""
    errors = np.full(len(problem.y), np.nan)
    errors[np.concatenate([np.r_[run.rows] for run in point.runs])] = point.errors
    return np.where(problem.record.present, errors, np.nan)


def _without_spikes(problem: Transfer) -> Transfer:
    """Smooth over single wild readings, or the choice would go to a form that explains them.

    The estimates are still from every reading, so the checks name those rows.
    """
    record, y = problem.record, problem.y
    moves = np.diff(record.u) != 0
    if len(y) < _FEWEST_FOR_SPIKES or ((moves[:, 1:] & moves[:, :-1]).any() and moves.mean() < 0.2):
        return problem  # a brief pulse of an input makes a spike that is true
    middle = median_filter(y, 3, mode="nearest")
    apart, around = np.abs(y - middle), np.abs(np.pad(y[2:] - y[:-2], 1))
    usual = np.quantile(np.abs(np.diff(y)), 0.9) + math.sqrt(record.rounding)
    wild = (apart > _WILD * usual) & (apart > _WILD * around) & record.present
    if not 0 < wild.sum() < 0.02 * len(y):
        return problem
    return Transfer(replace(record, y=np.where(wild, middle, record.y)), problem.starts)


def _winner(trials: Trials) -> Trial:
    best = trials.best()
    if best is None or not math.isfinite(best.score):
        raise DataError(
            f"no model with these options can be fitted to {trials.count} output(s) in "
            f"{len(trials.problem.spans)} run(s). Use longer runs, or leave out some options."
        )
    return best


def _limits(trials: Trials, point: Point) -> list[str]:
    form, told, found = point.form, trials.told, []
    if told.na is None and form.poles == told.max_order > 0:
        found.append(search.highest_order(form.poles, "raise --max-order"))
    if told.delay is None and told.max_delay and trials.longest in form.delay:
        found.append(search.longest_delay(trials.longest))
    return found

"""Search roughly from one start or more, finish finely, and check the end with a finer solution."""

from collections.abc import Callable
from typing import NamedTuple

from digital.checks import FloatArray
from digital.language.mistakes import ModelError
from digital.offline.models.fitting.descent import Descent, descend
from digital.offline.models.fitting.problem import COARSE, FINE, Problem
from digital.offline.models.fitting.quality import degenerate, doubtful, poorly_fitted
from digital.offline.models.fitting.starts import other_starts

SAME_MINIMUM = 0.05  # of -log L
_AUTOMATIC_STARTS, _STUBBORN_STARTS = 12, 30
_AUTOMATIC_WORK = 400_000  # evaluations of the equations, about two seconds
_STUBBORN_WORK = 1_000_000
_ROUGHLY = 1e-3
_NOTICEABLE = 0.1  # standard errors, by which the solver's error could move an estimate


class Search(NamedTuple):
    """The best descent, finished, and the rough ones from each start in order.

    `discrepancy` is how many standard errors a finer solution could still move the estimates by,
    or 0 if that is not noticeable.
    """

    best: Descent
    rough: list[Descent]
    discrepancy: float = 0.0

    @property
    def minima(self) -> list[float]:
        """-log L at the end of the search from each start."""
        return [each.point.value for each in self.rough]


def search(
    problem: Problem, starts: int | None, seed: int, progress: Callable[[float], None]
) -> Search:
    """Descend from `starts` points, or if that is None, from more until the fit looks right."""

    def attempt(accuracy: float) -> Search:
        rough = _explore(problem, starts, seed, accuracy, progress)
        return Search(_finished(problem, rough), rough)

    found = attempt(COARSE)
    if _misled(problem, found):
        found = min(attempt(FINE), found, key=lambda each: _standing(each.best))
        problem.tune(found.best.point.theta, FINE)
    if failure := found.best.point.failure:
        also = " So it is at each other start that was tried." if len(found.rough) > 1 else ""
        raise ModelError(
            f"the model cannot be solved at its starting values: {failure}.{also} Check the "
            "equations, and give starts of the right size."
        )
    if (gap := problem.discrepancy(found.best.point)) <= _NOTICEABLE:
        return found
    problem.predictor.sharp = True
    again = found._replace(best=_finished(problem, [found.best]))
    if gap > 3 or again.best.point.failure:  # the search may have been blind from the first
        again = min(again, attempt(FINE), key=lambda each: _standing(each.best))
    if problem.tune(again.best.point.theta, FINE).failure:
        problem.predictor.sharp = False
        problem.tune(found.best.point.theta, FINE)
        return found._replace(discrepancy=gap)
    gap = problem.discrepancy(again.best.point)
    return again._replace(discrepancy=gap if gap > _NOTICEABLE else 0.0)


def agreeing(rough: list[Descent], value: float) -> int:
    """Count the searches that ended at this value of -log L."""
    return sum(abs(each.point.value - value) < SAME_MINIMUM for each in rough)


def _explore(
    problem: Problem,
    starts: int | None,
    seed: int,
    accuracy: float,
    progress: Callable[[float], None],
) -> list[Descent]:
    unknowns = problem.unknowns

    def rough(theta: FloatArray, *, first: bool) -> Descent:
        logarithmic = unknowns.decades if first else unknowns.positive
        point = problem.tune(theta, accuracy)
        return descend(problem, point, enough=_ROUGHLY, limit=100, logarithmic=logarithmic)

    # An alias fits even rows as well as the true frequency does, and a long step may land on one.
    problem.bar_aliases = not problem.aliased(unknowns.start)
    found, spent = [rough(unknowns.start, first=True)], problem.predictor.work
    others = other_starts(problem, found[0].point, seed, accuracy)
    while len(unknowns.start):
        most = starts or _worth_trying(problem, found, problem.predictor.work - spent)
        if len(found) >= most:
            break
        progress(len(found) / most)
        found.append(rough(next(others), first=False))
    problem.bar_aliases = False
    return found


def _worth_trying(problem: Problem, found: list[Descent], work: int) -> int:
    """Return the most starts that the searches so far call for."""
    best = _best(found)
    if "switches" in best.point.failure:  # slow to find out, and seldom the start's fault
        return 0
    agreed = len(found) if best.endless else agreeing(found, best.point.value)
    in_doubt = doubtful(problem, best)
    if not best.endless and degenerate(problem, best.point):
        # Many starts may end on one plateau, so their agreement counts only for a good fit.
        settled = not in_doubt and agreed >= max(2, len(found) / 2)
        return 0 if settled or work > _STUBBORN_WORK else _STUBBORN_STARTS
    if not (in_doubt or problem.unknowns.decades.sum() > 2):
        return 0
    if not (best.point.failure or problem.model.stochastic) and poorly_fitted(problem, best.point):
        return _STUBBORN_STARTS * (agreed < 7 and work <= _STUBBORN_WORK)
    enough = 2 if best.converged and not problem.model.stochastic else 4
    return _AUTOMATIC_STARTS * (agreed < enough and work <= _AUTOMATIC_WORK)


def _best(found: list[Descent]) -> Descent:
    best = found[0]
    for other in found[1:]:
        best = other if _standing(other, SAME_MINIMUM) < _standing(best) else best
    return best


def _standing(descent: Descent, handicap: float = 0.0) -> tuple[bool, bool, float]:
    """A true minimum comes before any value on the way down to minus infinity."""
    return bool(descent.point.failure), descent.endless, descent.point.value + handicap


def _finished(problem: Problem, rough: list[Descent]) -> Descent:
    best = _best(rough)
    point = best.point if best.point.failure else problem.tune(best.point.theta, FINE)
    if point.failure or best.endless:
        return best._replace(point=point)
    last = descend(problem, point)
    return last._replace(iterations=best.iterations + last.iterations)


def _misled(problem: Problem, found: Search) -> bool:
    """Whether the rough solver's error, and not the model, made the best rough fit so good."""
    rough, point = _best(found.rough).point, found.best.point
    if point.failure:  # its switches are softer too, which may be all that is wrong
        return not rough.failure or "switches" in point.failure
    return point.value > rough.value + 1 + problem.likelihood.doubt(rough.errors, COARSE)

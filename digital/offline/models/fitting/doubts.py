"""Name the parameters that the data do not determine, and other reasons to doubt a fit."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.special import stdtrit

from digital.checks import FloatArray
from digital.offline.models.fitting.descent import descend
from digital.offline.models.fitting.problem import Point, Problem
from digital.offline.models.fitting.profile import Profile, quickly
from digital.offline.models.fitting.uncertainty import Uncertainty

_TAIL = 0.005  # of a 99 % interval
_WIDE = 0.08  # a standard error, relative to its estimate
_FAR = 10  # standard errors
_TIED = 0.999
_MOST_PROFILES = 6
_PROFILE_WORK = 100_000
_FAR_TOO_LARGE = 3  # times the width of the profile
_NARROWING_WORK = 300_000
_MOST_NAMED = 12


def listed(names: Iterable[str]) -> str:
    """Return names as a phrase: "a, b and c"."""
    words = list(names)
    if len(words) > _MOST_NAMED:
        words[_MOST_NAMED - 1 :] = [f"{len(words) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def undetermined(
    problem: Problem, point: Point, found: Uncertainty, errors: FloatArray, *, profiles: bool
) -> Iterator[tuple[list[str], str]]:
    """Yield each group of unknowns that the data leave open, with the sentence that says so.

    `errors` are the standard errors as they are reported.
    """
    yield from _flat_directions(problem, point.theta, found)
    unknowns, theta = problem.unknowns, point.theta
    known = np.isfinite(errors) & (errors > 0)
    relative = np.where(known, errors / np.abs(theta), 0.0)
    if not (relative > _WIDE).any():
        return
    linear = found.std_errors(np.eye(len(theta)))
    correlation = np.nan_to_num(found.root @ found.root.T / np.outer(linear, linear))
    np.fill_diagonal(correlation, 0)
    freedom = problem.likelihood.count - found.root.shape[1]
    quantile = -float(stdtrit(freedom if problem.likelihood.shared.any() else 1e9, _TAIL))
    spent, probes = problem.predictor.work, _MOST_PROFILES * profiles
    unprobed = ~unknowns.noises & (errors == linear)
    for index in np.argsort(-relative, kind="stable")[: (relative > _WIDE).sum()]:
        name, value, error = unknowns.names[index], theta[index], errors[index]
        tied = [int(other) for other in np.flatnonzero(np.abs(correlation[index]) > _TIED)]
        # An offset that is really near zero is not in doubt, though its interval covers zero.
        signed = unknowns.low[index] >= 0 or unknowns.high[index] <= 0
        beyond_guess = error > abs(unknowns.start[index]) > 0
        sentence = ""
        # The likelihood of a noise is far steeper towards zero than its standard error says.
        covers_zero = relative[index] * (1 if unknowns.noises[index] else quantile) > 1
        if covers_zero and (signed or tied or beyond_guess):
            sentence = f"{name} is poorly determined: {value:.3g} ± {error:.2g}."
        elif probes and unprobed[index] and problem.predictor.work - spent < _PROFILE_WORK:
            probes -= 1
            if (far := _far_value(problem, point, found, int(index), quantile)) is not None:
                sentence = (
                    f"The data do not determine {name}: {far:.3g} fits nearly as well as "
                    f"{value:.3g}, so its standard error is far too small."
                )
        if sentence:
            partners = [unknowns.names[other] for other in tied]
            if partners:
                sentence += (
                    f" It trades off against {listed(partners)} (correlation "
                    f"{correlation[index, tied[0]]:.5f}): the data give only their combination."
                )
            yield [name, *partners], sentence


def narrowed(problem: Problem, point: Point, found: Uncertainty) -> FloatArray:
    """Return a factor for each standard error: 1, or less where the profile shows it far too large.

    That happens where a parameter trades off against one whose effect is bounded.
    """
    theta, factors = point.theta, np.ones(len(point.theta))
    errors = found.std_errors(np.eye(len(theta)))
    wide = np.isfinite(errors) & (errors > 3 * _WIDE * np.abs(theta)) & ~problem.unknowns.noises
    if not wide.any():
        return factors
    profile = Profile(*quickly(problem, point), found, close=0.05)
    spent = profile.work
    for index in sorted(np.flatnonzero(wide).tolist(), key=lambda i: errors[i] / abs(theta[i])):
        widths, within = [], errors[index] / _FAR_TOO_LARGE
        for way in (1, -1) if theta[index] >= 0 else (-1, 1):
            left = _NARROWING_WORK - (profile.work - spent)
            side = profile.side(index, way, 1.0, left, within)
            widths.append(abs(side.end - theta[index]))
            if not widths[-1] < within or (len(widths) == 1 and not side.crossed):
                break
        else:
            factors[index] = (np.mean(widths) if side.crossed else widths[0]) / errors[index]
    return factors


def at_bounds(problem: Problem, theta: FloatArray) -> Iterator[str]:
    """Yield a sentence for each unknown that has ended on a bound."""
    unknowns = problem.unknowns
    for index, (name, value) in enumerate(zip(unknowns.names, theta.tolist(), strict=True)):
        if unknowns.noises[index] and value == 0:
            yield f"The estimate of {name} is at its bound, 0: the data show no such noise."
        elif value in (unknowns.low[index], unknowns.high[index]):
            side = "lower" if value == unknowns.low[index] else "upper"
            yield (
                f"{name} is at its {side} bound, {value:g}, where its standard error is only a "
                "guide. Widen the bound if the value can lie beyond it."
            )


def _flat_directions(
    problem: Problem, theta: FloatArray, found: Uncertainty
) -> Iterator[tuple[list[str], str]]:
    names, idle = problem.unknowns.names, []
    for direction in _simplest(found.flat):
        involved = np.flatnonzero(np.abs(direction) > 1e-3 * np.abs(direction).max())
        group = [names[index] for index in involved]
        if len(group) == 1:
            idle += group
            continue
        change = (direction * found.scales)[involved]
        yield (
            group,
            (
                f"The data do not determine {listed(group)} separately: "
                f"{_invariance(group, change, theta[involved])}. Fix one of them, or measure more."
            ),
        )
    if idle:
        yield (
            idle,
            (
                f"The data do not determine {listed(idle)}, which near the value reached "
                f"{'has' if len(idle) == 1 else 'have'} no effect on the fit. Check the equations "
                "and the start, or set fixed = true."
            ),
        )


def _simplest(directions: FloatArray) -> FloatArray:
    """Return the directions in reduced row echelon form, so that each involves few unknowns."""
    rows = directions.copy()
    for index, row in enumerate(rows):
        pivot = np.abs(row).argmax()
        row /= row[pivot]
        others = np.arange(len(rows)) != index
        rows[others] -= np.outer(rows[others, pivot], row)
    return rows


def _invariance(names: Sequence[str], change: FloatArray, values: FloatArray) -> str:
    if len(names) == 2:
        a, b = names
        for ratio, same, opposite in (
            (change[1] * values[0] / (change[0] * values[1]), f"{a}/{b}", f"{a}*{b}"),
            (change[1] / change[0], f"{a} - {b}", f"{a} + {b}"),
        ):
            if abs(abs(ratio) - 1) < 1e-4:
                return f"only {same if ratio > 0 else opposite} matters"
    if values.all():
        change, unit = change / values, " %"
    else:
        unit = ""
    change = change / change[np.abs(change).argmax()]
    moves = (f"{name} by {each:+.3g}{unit}" for name, each in zip(names, change, strict=True))
    return f"the fit stays the same on changing {listed(moves)}"


def _far_value(
    problem: Problem, point: Point, found: Uncertainty, index: int, quantile: float
) -> float | None:
    """Return a value many standard errors away that fits as well once the others have adjusted."""
    low, high, value = problem.unknowns.low, problem.unknowns.high, point.theta[index]
    error, profile = np.linalg.norm(found.root[index]), Profile(problem, point, found)
    following = found.root @ found.root[index] / error
    for side in (1, -1):
        far = value + side * _FAR * error
        far = far if far * value > 0 else 0.02 * value
        far = min(max(far, low[index]), high[index])
        if (reach := abs(far - value) / error) < _FAR / 2:
            continue
        candidates = []
        for distance in (0, 2, reach):
            theta = (point.theta + side * distance * following).clip(low, high)
            theta[index] = far
            candidates.append(problem.at(theta))
        if 0.6 < (profile.distance(candidates[-1]) / reach) ** 2 < 1.2:
            continue  # the loss is the parabola that the standard error supposes
        there = problem.at(min(candidates, key=lambda each: each.value).theta, slopes=True)
        for limit, hope in ((2, 8 * quantile**2), (10, quantile**2)):
            there = descend(problem, there, enough=0.05, limit=limit, fixed=index).point
            if profile.distance(there) ** 2 > hope:
                break
        else:
            return float(far)
    return None

"""Starting points for the searches after the first."""

import itertools
from collections.abc import Iterator

import numpy as np

from digital.checks import FloatArray
from digital.offline.models.fitting.descent import descend
from digital.offline.models.fitting.problem import Point, Problem
from digital.offline.models.fitting.quality import degenerate, poorly_fitted

_CANDIDATES = 6
_SHARES = (0.1, 0.2, 0.35, 0.6)
_FACTORS = (0.1, 0.01, 1e-3, 1e-5, 10, 100)
_DECADES = 10.0 ** np.array([-6, -5, -4, -3, -2.5, -2, -1.5, -1, -0.5, 0.5, 1, 1.5, 2, 3, 4])
_SCAN_WORK = 200_000


def other_starts(
    problem: Problem, first: Point, seed: int, accuracy: float
) -> Iterator[FloatArray]:
    """Yield starts without end. `first` is where the search from the given start ended."""
    unknowns = problem.unknowns
    poor = not first.failure and poorly_fitted(problem, first)
    scan_turn = 0 if degenerate(problem, first) else 2 if poor else 8
    if not problem.model.stochastic:
        yield _grown(problem, accuracy)
    if first.failure:
        # A blow-up most often comes of rates that are all too large.
        scaled = ((unknowns.start * f).clip(unknowns.low, unknowns.high) for f in _FACTORS)
        solvable = (theta for theta in scaled if not problem.tune(theta, accuracy).failure)
        yield from itertools.islice(solvable, 1)
    for turn, drawn in enumerate(_drawn(problem, first, np.random.default_rng(seed))):
        if turn == scan_turn:
            yield from _scanned(problem, accuracy)
        yield min(drawn, key=lambda theta: problem.tried(theta, accuracy))


def _grown(problem: Problem, accuracy: float) -> FloatArray:
    """Fit ever more of the record. A wrong period or a blow-up does no harm in a short part."""
    theta = problem.unknowns.start
    for share in _SHARES:
        part = Problem(problem.model, [run.first(share) for run in problem.runs], problem.unknowns)
        part.bar_aliases, part.predictor.sharp = problem.bar_aliases, problem.predictor.sharp
        if part.likelihood.count >= 1.5 * len(theta):
            theta = descend(part, part.tune(theta, accuracy), enough=0.01, limit=15).point.theta
            problem.predictor.work += part.predictor.work
    return theta


def _scanned(problem: Problem, accuracy: float) -> Iterator[FloatArray]:
    """Yield the best starts that differ from the given one by decades in a single unknown."""
    unknowns, spent = problem.unknowns, problem.predictor.work
    found = []
    for index in np.flatnonzero((unknowns.start != 0) & ~unknowns.noises):
        if problem.predictor.work - spent > _SCAN_WORK:
            break
        thetas = np.tile(unknowns.start, (len(_DECADES), 1))
        thetas[:, index] *= _DECADES
        inside = ((unknowns.low <= thetas) & (thetas <= unknowns.high)).all(axis=1)
        tried = [(problem.tried(theta, accuracy), theta) for theta in thetas[inside]]
        found += sorted(tried, key=lambda pair: pair[0])[:1]
    for value, theta in sorted(found, key=lambda pair: pair[0])[:2]:
        if value < np.inf:
            yield theta


def _drawn(problem: Problem, first: Point, random: np.random.Generator) -> Iterator[FloatArray]:
    """Yield sets of candidates: around the start, or anywhere between bounds that are close."""
    unknowns = problem.unknowns
    centre = np.where(unknowns.start, unknowns.start, first.theta)
    width = unknowns.high - unknowns.low
    boxed = np.isfinite(width) & ((unknowns.start == 0) | (width < 30 * np.abs(centre)))
    shape = (_CANDIDATES, len(centre))
    for turn in itertools.count():
        # Bounds that are decades apart say that the start may be decades off.
        spread = random.uniform(0.5, 2) * np.where(unknowns.decades & (turn % 2 == 0), 3, 1)
        nearby = centre * np.exp(random.normal(0, spread, shape))
        nearby += (centre == 0) * unknowns.typical * random.normal(size=shape)
        inside = np.where(boxed, unknowns.low, 0) + np.where(boxed, width, 0) * random.random(shape)
        drawn = np.where(boxed & ~unknowns.decades, inside, nearby)
        outside = (drawn <= unknowns.low) | (drawn >= unknowns.high)
        between = centre + random.random(shape) * (drawn.clip(unknowns.low, unknowns.high) - centre)
        yield np.where(outside, between, drawn)

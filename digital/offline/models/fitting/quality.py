"""Signs that a search has not found the best fit."""

import math

import numpy as np

from digital.offline.models.fitting.descent import Descent
from digital.offline.models.fitting.problem import Point, Problem
from digital.offline.models.fitting.uncertainty import by_information

_LOOSE = 10  # a standard error, relative to its unknown


def poorly_fitted(problem: Problem, point: Point) -> bool:
    """Whether the errors follow a pattern, and hold most of the outputs' variance."""
    squares = lagged = variance = 0.0
    for index in np.flatnonzero(problem.likelihood.seen.sum(axis=0) >= 8):
        rows = problem.likelihood.seen[:, index]
        std, y = point.errors.std[rows, index], problem.measured[rows, index]
        e, swings = point.errors.raw[rows, index] / std, (y - y.mean()) / std
        squares += e @ e
        lagged += e[1:] @ e[:-1]
        variance += swings @ swings
    return bool(squares > 0.5 * variance > 0 and lagged > 0.4 * squares)


def doubtful(problem: Problem, descent: Descent) -> bool:
    """Whether the search failed, or left a pattern in the errors that is large beside the data."""
    if not descent.converged:
        return True
    errors, seen = descent.point.errors, problem.likelihood.seen
    stated = ~problem.unknowns.sharing & (not problem.unknowns.noises.any())
    for output in np.flatnonzero(seen.sum(axis=0) > 2):
        rows = seen[:, output]
        e, y = errors.raw[rows, output], problem.measured[rows, output]
        unexplained = e @ e / (len(y) * y.var()) if y.var() else 0.0
        if problem.model.stochastic:
            z = e / errors.std[rows, output]
            limit = max(0.1, 2.5 / math.sqrt(len(z)))
            if len(problem.steps) == problem.steps[-1] == 1 and abs(z[1:] @ z[:-1]) > limit * z @ z:
                return True
        elif stated[output] and np.mean((e / errors.std[rows, output]) ** 2) < 1.5:
            continue  # the errors are as small as the stated noise lets them be
        elif unexplained > 0.5 or (unexplained > 0.01 and e[1:] @ e[:-1] > 0.4 * e @ e):
            return True
    return False


def degenerate(problem: Problem, point: Point) -> bool:
    """Whether some unknown has lost its effect, alone or with others, as it does on a plateau."""
    if point.failure or not len(point.theta):
        return False
    unknowns, theta = problem.unknowns, point.theta
    sizes = np.maximum(np.abs(theta), np.where(unknowns.decades, 0, unknowns.typical))
    scaled = np.nan_to_num(problem.linearised(point)[1] * sizes).clip(-1e100, 1e100)
    information = np.linalg.eigvalsh(scaled.T @ scaled)
    if information[0] > _LOOSE**-2 + 1e-10 * information[-1]:  # as it is in most fits
        return False
    errors = by_information(problem, point).std_errors(np.eye(len(theta)))
    return bool((errors > _LOOSE * sizes)[~unknowns.noises].any())

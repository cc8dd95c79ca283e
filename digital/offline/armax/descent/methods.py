"""The two descents, their starts, and the choice among local minima."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from digital.checks import DataError, FloatArray
from digital.linear.covariance import solve
from digital.linear.stability import clamped, inside, pressed
from digital.offline.armax.descent.newton import ROUNDING, Minimum, newton
from digital.offline.armax.loss.likelihood import Likelihood
from digital.offline.fletcher_powell import fletcher_powell

STARTS = 4

_START_RADIUS = 0.98
_CLEARLY_LOWER = 20.0  # a fall of 2V/λ² that outweighs the preference for a minimum inside


def descend(
    problem: Likelihood,
    method: str = "newton",
    starts: Sequence[tuple[str, FloatArray]] = (),
    others: int = STARTS - 1,
) -> Minimum:
    """Minimise the loss from `starts`, by default least squares, and from `others` more Cs."""
    structure = problem.structure
    guide = Likelihood(problem.record.bridged(), structure) if problem.record.has_gaps else problem
    starts = starts or [("least squares", least_squares(guide))]
    trials = islice(_other_cs(starts[0][1][structure.a], structure.nc), others)
    restarts = (("restart", least_squares(guide, c)) for c in trials)
    minima: list[Minimum] = []
    for group in (starts, restarts):
        for label, theta in group:
            if minima and minima[0].loss < problem.record.count * ROUNDING**2:
                break
            with np.errstate(over="ignore", invalid="ignore"):  # a trial may be unstable in a gap
                errors = problem.errors(theta)
                if not np.isfinite(loss := float(errors @ errors) / 2):
                    continue
                if method == "newton":
                    found = newton(problem, theta, minima)
                else:
                    found = _fletcher_powell(problem, theta, loss)
            if found is not None:
                found.path.insert(0, (label, theta, loss))
                minima.append(found)
    if not minima:
        raise DataError("the errors overflow at the start: give another, or cut long gaps out")
    return _preferred(problem, minima)


def least_squares(problem: Likelihood, c: FloatArray | None = None) -> FloatArray:
    """Return the best θ with this C, by default 1: Åström's "Kalman estimate"."""
    theta = np.zeros(problem.structure.size)
    if c is not None:
        theta[problem.structure.c] = c
    return problem.least_squares(theta, problem.structure.linear)


def _fletcher_powell(problem: Likelihood, start: FloatArray, first_loss: float) -> Minimum:
    """Minimise J = Σε²/N (Hargreaves, eq. 4.33 to 4.37), with an unstable C out of bounds."""
    half, c = problem.record.count / 2, problem.structure.c
    if first_loss < half * ROUNDING**2 or not len(start):
        return Minimum(start, first_loss, True, [])

    def loss_and_gradient(theta: FloatArray) -> tuple[float, FloatArray]:
        if not inside(theta[c]):
            return np.inf, theta
        errors = problem.errors(theta)
        return float(errors @ errors) / 2 / half, problem.derivatives(theta, errors).gradient / half

    descent = fletcher_powell(loss_and_gradient, start, lower_bound=0.0)
    path = [("Fletcher-Powell", theta, loss * half) for theta, loss in descent.history[1:]]
    end = Minimum(descent.x, descent.loss * half, descent.converged, path)
    end.derivatives = slopes = problem.derivatives(end.theta, problem.errors(end.theta), True)
    fall = float(slopes.gradient @ solve(slopes.approximate, slopes.gradient))
    if end.converged and fall > 0.01 * max(descent.loss, 1e-18):
        end.converged = False
    if not end.converged:
        end.doubts.append(
            f"Fletcher-Powell stopped short of a minimum after {len(path)} iterations. "
            "Try the method newton."
        )
    return end


def _other_cs(a: FloatArray, nc: int) -> Iterator[FloatArray]:
    """Yield values of C to start from: measurement noise, then roots spread over the disc."""
    if not nc:
        return
    if len(a):
        yield clamped(np.concatenate([a, np.zeros(nc)])[:nc], _START_RADIUS, reflect=True)
    for root in (0.85, -0.85):
        yield np.concatenate([[-root], np.zeros(nc - 1)])
    generator = np.random.default_rng(0)
    while True:
        c = np.empty(0)
        for reflection in generator.uniform(-0.95, 0.95, nc):
            c = np.append(c + reflection * c[::-1], reflection)
        yield c


def _preferred(problem: Likelihood, minima: list[Minimum]) -> Minimum:
    """Choose the lowest minimum, but one inside the circle before one pressed against it."""
    c, count = problem.structure.c, problem.record.count
    lowest = min(minima, key=lambda each: each.loss)
    close = lowest.loss * (1 + _CLEARLY_LOWER / count)
    sound = [m for m in minima if m.converged and m.loss <= close and not pressed(m.theta[c])]
    if not sound:
        return lowest
    least = min(each.loss for each in sound)
    best = next(each for each in sound if each.loss <= least * (1 + 1e-6 / count))
    if pressed(lowest.theta[c]) and lowest.loss < best.loss:
        best.doubts.append(
            f"A loss lower by {100 * (1 - lowest.loss / best.loss):.2g} % lies where C reaches the "
            "unit circle. The minimum inside the circle is the one given."
        )
    return best

"""The four ways to the estimates, their starts, and the choice among local minima."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from scipy.special import chdtri

from digital.armax.curvature import solve
from digital.armax.likelihood import Likelihood
from digital.armax.newton import ROUNDING, Minimum, newton
from digital.armax.stability import clamped, inside, pressed
from digital.checks import DataError, FloatArray
from digital.minimise.fletcher_powell import fletcher_powell
from digital.online.estimator import OnlineEstimator
from digital.online.matrix_gain import MatrixGain
from digital.online.scalar_gain import ScalarGain
from digital.online.sequences import DecayingSequence

METHODS = ("newton", "fletcher-powell", "matrix-gain", "scalar-gain")
RECURSIVE = METHODS[2:]
RESTARTS = 3
PASSES = 5
GAIN = 100.0

_START_RADIUS = 0.98
_CLEARLY_LOWER = 20.0  # a fall of 2V/λ² that outweighs the preference for a minimum inside


def descend(
    problem: Likelihood,
    method: str = "newton",
    starts: Sequence[tuple[str, FloatArray]] = (),
    restarts: int = RESTARTS,
) -> Minimum:
    """Minimise the loss from `starts`, by default least squares, and from `restarts` other Cs."""
    structure = problem.structure
    guide = Likelihood(problem.record.bridged(), structure) if problem.record.has_gaps else problem
    starts = starts or [("least squares", least_squares(guide))]
    trials = islice(_other_cs(starts[0][1][structure.a], structure.nc), restarts)
    others = (("restart", least_squares(guide, c)) for c in trials)
    minima: list[Minimum] = []
    for group in (starts, others):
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


def recursive(problem: Likelihood, method: str, passes: int, gain: float) -> Minimum:
    """Pass an on-line estimator through the record several times (Hargreaves, Tables 2 and 3)."""
    structure, record = problem.structure, problem.record.bridged()
    theta, path, doubts = np.zeros(structure.size), [], []
    estimator = _estimator(problem, method, gain) if structure.coefficients else None
    for number in range(1, passes + 1):
        theta = np.zeros(structure.size)
        if estimator is not None:
            estimator.run(record.u.T, record.y)
            theta[: structure.coefficients] = estimator.values
        stable = inside(theta[structure.c])
        theta[structure.c] = clamped(theta[structure.c], reflect=True)
        theta = problem.least_squares(theta, range(structure.coefficients, structure.size))
        errors = problem.errors(theta)
        path.append((f"pass {number}", theta, float(errors @ errors) / 2))
    if not stable:
        doubts.append("The recursion left C unstable, so its roots were reflected into the circle.")

    loss, slopes = path[-1][2], problem.derivatives(theta, errors)
    fall = float(slopes.gradient @ solve(slopes.approximate, slopes.gradient))
    variance = max(2 * loss / record.count, 1e-12)
    converged = bool(fall / variance <= chdtri(max(structure.size, 1), 0.05))
    if not converged:
        doubts.append(
            f"After {passes} pass(es) the estimates are outside the 95 % region of the best ones, "
            f"whose loss is about {fall / (2 * loss):.1%} lower, so the standard errors understate "
            "their error. Use more passes, or the method newton."
        )
    return Minimum(theta, loss, converged, path, slopes, doubts)


def _estimator(problem: Likelihood, method: str, gain: float) -> OnlineEstimator:
    s = problem.structure
    bound = 1e3  # the signals have unit size, so this only stops an overflow
    if method == "matrix-gain":
        return MatrixGain(s.na, s.nb, s.nc, delay=s.delay, inputs=len(s.nb), gain=gain, bound=bound)
    # G/n would start far above 2/|v|², where each correction overshoots.
    gains = DecayingSequence(gain, offset=4 * gain * s.coefficients)
    return ScalarGain(s.na, s.nb, s.nc, delay=s.delay, inputs=len(s.nb), gain=gains, bound=bound)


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

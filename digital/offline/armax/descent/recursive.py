"""Pass an on-line estimator through a record several times (Hargreaves, Tables 2 and 3)."""

import math

import numpy as np
from scipy.special import chdtri

from digital.checks import FloatArray
from digital.linear.covariance import solve
from digital.linear.stability import clamped, inside
from digital.offline.armax.descent.methods import least_squares
from digital.offline.armax.descent.newton import Minimum
from digital.offline.armax.loss.likelihood import Likelihood
from digital.online.estimator import OnlineEstimator
from digital.online.matrix_gain import MatrixGain
from digital.online.scalar_gain import ScalarGain
from digital.online.sequences import DecayingSequence

RECURSIVE = ("matrix-gain", "scalar-gain")

_UPDATES = 20_000  # the default passes make about this many
_MOST_PASSES = 20
_SCALAR_GAIN = 30.0
_MATRIX_GAIN = 0.1  # the variance of the start, in units of which Γ is that over λ²
_ERROR_BOUND = 5.0  # standard deviations of the start's errors
_QUIETEST = 1e-6


def recursive(problem: Likelihood, method: str, passes: int | None, gain: float | None) -> Minimum:
    """Start from least squares (eq. 4.27), and carry the estimates from pass to pass."""
    structure, record = problem.structure, problem.record.bridged()
    if passes is None:
        passes = min(math.ceil(_UPDATES / record.count), _MOST_PASSES)
    theta = least_squares(Likelihood(record, structure))
    errors = problem.errors(theta)
    end = Minimum(theta, float(errors @ errors) / 2, True, [])
    end.path.append(("least squares", theta, end.loss))
    if not structure.coefficients:
        return end

    noise = max(math.sqrt(2 * end.loss / record.count), _QUIETEST)
    estimator = _estimator(problem, method, theta[: structure.coefficients], noise, gain, passes)
    stable = True
    for number in range(1, passes + 1):
        estimator.run(record.u.T, record.y)
        theta = np.zeros(structure.size)
        theta[: structure.coefficients] = estimator.values
        stable = inside(theta[structure.c])
        theta[structure.c] = clamped(theta[structure.c], reflect=True)
        end.theta = problem.least_squares(theta, range(structure.coefficients, structure.size))
        errors = problem.errors(end.theta)
        end.loss = float(errors @ errors) / 2
        end.path.append((f"pass {number}", end.theta, end.loss))
    if not stable:
        end.doubts.append(
            "The recursion left C unstable: its roots were reflected into the circle."
        )

    end.derivatives = slopes = problem.derivatives(end.theta, errors)
    fall = float(slopes.gradient @ solve(slopes.approximate, slopes.gradient))
    variance = max(2 * end.loss / record.count, _QUIETEST**2)
    end.converged = bool(fall / variance <= chdtri(structure.size, 0.01))
    if not end.converged:
        end.doubts.append(
            f"After {passes} pass(es) the estimates have not converged to the best ones, whose "
            f"loss is about {50 * fall / end.loss:.1f} % lower, so the standard errors understate "
            "their error. Use more passes, another gain, or the method newton."
        )
    return end


def _estimator(
    problem: Likelihood,
    method: str,
    start: FloatArray,
    noise: float,
    gain: float | None,
    passes: int,
) -> OnlineEstimator:
    s = problem.structure
    bound = 1e3 + 2 * float(np.abs(start).max())  # this only stops an overflow
    if method == "matrix-gain":
        # Forgetting lets the wrong errors of the first passes fade from Γ.
        forgetting = 1 - 0.5 / problem.record.count if passes > 1 else 1.0
        return MatrixGain(
            s.na,
            s.nb,
            s.nc,
            delay=s.delay,
            inputs=len(s.nb),
            gain=gain or _MATRIX_GAIN / noise**2,
            bound=bound,
            error_bound=_ERROR_BOUND * noise,
            start=start,
            forgetting=forgetting,
        )
    gain = gain or _SCALAR_GAIN
    # Without the offset, G/n would start far above 2/|v|², where each correction overshoots.
    gains = DecayingSequence(gain, offset=2 * gain * s.coefficients)
    return ScalarGain(
        s.na, s.nb, s.nc, delay=s.delay, inputs=len(s.nb), gain=gains, bound=bound, start=start
    )

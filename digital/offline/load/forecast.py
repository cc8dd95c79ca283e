"""The load to come, and its standard deviation."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtbtrs
from scipy.special import stdtrit

from digital.checks import FloatArray
from digital.offline.load.estimate import Estimate
from digital.offline.load.structure import lagged

COVERAGE = 0.95
_MOST_STRAYS = 20  # the newest scattered loads hide what older ones say


def band_factor(fit: Estimate) -> float:
    """The half-width of the 95 % band in standard deviations, from Student's t."""
    return float(stdtrit(fit.freedom, (1 + COVERAGE) / 2))


def forecast(
    fit: Estimate, past: FloatArray, inputs: FloatArray, t: FloatArray, wanted: NDArray[np.intp]
) -> tuple[FloatArray, FloatArray]:
    """Return the expected load at the samples `wanted`, and its standard deviation.

    `past` has the loads that may be used, with NaN in the gaps, and `inputs` and `t` go on to the
    last sample wanted. The model runs on from the newest unbroken state, across any gap. The
    deviation counts the noise to come and the error of θ, but takes the inputs as exact.
    """
    structure = fit.equations.structure
    na = structure.na
    a, b, x = structure.split(fit.values)
    if not len(wanted):
        return np.empty(0), np.empty(0)
    start = _after_newest_state(past, na)
    steps = np.arange(start, wanted[-1] + 1)
    basis = structure.basis(t[start - na : wanted[-1] + 1])
    drives = lagged(inputs, steps, range(structure.nb))

    with np.errstate(over="ignore", invalid="ignore"):  # an unstable A has its own warning
        state = past[start - na : start] - basis[:na] @ x
        y = _respond(a, (drives @ b)[:, None], state[:, None])
        past_y = lagged(y, np.arange(na, len(y)), range(1, na + 1))
        forcing = np.hstack([-past_y, drives, np.zeros((len(steps), len(x)))])
        gradient = _respond(a, forcing, np.hstack([np.zeros((na, structure.dynamic)), -basis[:na]]))
        gradient[:, structure.dynamic :] += basis
        mean, gradient = (basis @ x + y[:, 0])[na:], gradient[na:]
        impulse = _respond(a, np.eye(len(steps), 1))[:, 0]
        variance = np.cumsum(impulse**2)

        # Loads since then, too scattered to give a whole state, still say something of it.
        strays = np.flatnonzero(np.isfinite(past[start:]))[-_MOST_STRAYS:]
        if len(strays) and np.isfinite(variance[-1]):
            ages = strays - np.arange(len(steps))[:, None]
            covariance = _respond(a, np.where(ages >= 0, impulse[ages.clip(0)], 0.0))
            weights = covariance @ np.linalg.pinv(covariance[strays], hermitian=True)
            mean = mean + weights @ (past[start + strays] - mean[strays])
            gradient = gradient - weights @ gradient[strays]
            variance = (variance - np.sum(weights * covariance, axis=1)).clip(1)

        shown = wanted - start
        of_estimates = np.sum((gradient[shown] @ fit.root) ** 2, axis=1)
        return mean[shown], np.sqrt(fit.noise_std**2 * variance[shown] + of_estimates)


def _after_newest_state(past: FloatArray, na: int) -> int:
    """Return the sample that follows the last `na` loads in a row."""
    if not na:
        return len(past)
    known = np.flatnonzero(np.isfinite(past))
    ends = known[na - 1 :]
    return int(ends[ends - known[: len(ends)] == na - 1][-1]) + 1


def _respond(a: FloatArray, forcing: FloatArray, state: FloatArray | None = None) -> FloatArray:
    """Solve A y = forcing for each column. With `state`, y starts with those rows.

    This is `lfilter` as a banded solve, because scipy.signal takes longer to import than a fit.
    """
    given = 0 if state is None else len(state)
    right = forcing if state is None else np.vstack([state, forcing])
    band = np.repeat(np.array([1.0, *a])[:, None], len(right), axis=1)
    for lag in range(1, given):
        band[lag, : given - lag] = 0.0
    return np.asarray(dtbtrs(band, right, uplo="L", diag="U")[0], np.float64)

"""What the runs of one combination of settings say: bias, spread and RMS error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

CONFIDENCE = 0.95
_TINY = 1e-300
_UNKNOWN = (math.nan, math.nan)


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """One estimate over the seeds. What cannot be known, such as a bias with no truth, is NaN.

    Attributes:
        count: The runs that gave a finite value.
        spread: The sample standard deviation, about the truth where that changes with the seed.
        std_error: The standard error of the bias, or of the mean: spread / √count.
        bias_interval, rms_interval: 95 % confidence intervals.
    """

    count: int
    truth: float = math.nan
    mean: float = math.nan
    median: float = math.nan
    bias: float = math.nan
    bias_interval: tuple[float, float] = _UNKNOWN
    spread: float = math.nan
    std_error: float = math.nan
    rms: float = math.nan
    rms_interval: tuple[float, float] = _UNKNOWN


@dataclass(frozen=True, kw_only=True)
class Cell:
    """One combination of settings over the seeds.

    Attributes:
        values: The varied settings.
        runs: Its runs in order of seed, the failed ones too.
        estimates: The statistics of each estimate.
        bias, spread, rms: Root mean squares over the estimates that have a truth.
        rms_interval: The 95 % confidence interval of `rms`.
        overloads, missed_deadlines: Totals over the runs.
    """

    values: dict[str, Any]
    runs: list[dict[str, Any]] = field(repr=False)
    failed: int
    estimates: dict[str, Statistics] = field(repr=False)
    bias: float
    spread: float
    rms: float
    rms_interval: tuple[float, float]
    overloads: int
    missed_deadlines: int


def summarise(values: dict[str, Any], runs: list[dict[str, Any]]) -> Cell:
    """Return the statistics of `runs`, without failed runs, held values or those not finite."""
    good = [run for run in runs if "error" not in run]
    found = (name for run in good for name in run["estimates"] if name not in run.get("held", ()))
    names = list(dict.fromkeys(found))
    estimates, truth = (_matrix(good, key, names) for key in ("estimates", "truth"))
    with np.errstate(over="ignore", invalid="ignore"):  # a diverged estimate may be 1e200
        each = {name: _statistics(estimates[:, n], truth[:, n]) for n, name in enumerate(names)}
        errors = (estimates - truth)[:, ~np.isnan(truth).all(axis=0)]
        errors = errors[~np.isnan(errors).any(axis=1)]
        known = errors.size > 0
        return Cell(
            values=values,
            runs=runs,
            failed=len(runs) - len(good),
            estimates=each,
            bias=_rms(errors.mean(axis=0)) if known else math.nan,
            spread=_rms(errors.std(axis=0, ddof=1)) if known and len(errors) > 1 else math.nan,
            rms=_rms(errors) if known else math.nan,
            rms_interval=rms_interval(errors) if known else _UNKNOWN,
            overloads=sum(run["machine"]["overloads"] for run in good),
            missed_deadlines=sum(run["machine"]["missed_deadlines"] for run in good),
        )


def exceeds(ours: NDArray[np.float64], theirs: NDArray[np.float64], comparisons: int = 1) -> bool:
    """Return whether one cell's squared errors are the larger, by a paired t-test over the seeds.

    The cells share their random numbers, so this tells them apart long before their intervals do.
    It tests the logarithms: one wild run would otherwise hide that a cell is worse on every seed.
    The 5 % level is shared among so many `comparisons` (Bonferroni).
    """
    with np.errstate(invalid="ignore"):
        ratios = np.log(ours.clip(_TINY, 1 / _TINY)) - np.log(theirs.clip(_TINY, 1 / _TINY))
        excess = ratios[~np.isnan(ratios)]
        if len(excess) < 2:
            return False
        std_error = excess.std(ddof=1) / math.sqrt(len(excess))
        return bool(excess.mean() > _student(len(excess), comparisons) * std_error)


def rms_interval(errors: NDArray[np.float64]) -> tuple[float, float]:
    """Return a confidence interval for the RMS of `errors`, which has a row for each seed.

    This is Student's interval for the logarithm of the mean square. A few squares usually
    understate their own variance, so it is taken as at least that of Gaussian errors with the
    same mean b and covariance S, which is 2 tr S² + 4 bᵀSb for a sum of squares.
    """
    count, rms = len(errors), _rms(errors)
    if count < 2 or not math.isfinite(rms):
        return _UNKNOWN
    if rms == 0:
        return (0.0, 0.0)
    scaled = errors / (rms * math.sqrt(errors.shape[1]))  # a row's squares now sum to 1 on average
    bias, covariance = scaled.mean(axis=0), np.atleast_2d(np.cov(scaled, rowvar=False))
    gaussian = 2 * (covariance**2).sum() + 4 * bias @ covariance @ bias
    variance = max((scaled**2).sum(axis=1).var(ddof=1), gaussian)
    factor = math.exp(_student(count) * math.sqrt(variance / count) / 2)
    return (rms / factor, rms * factor)


def _statistics(estimates: NDArray[np.float64], truth: NDArray[np.float64]) -> Statistics:
    has_truth = not np.isnan(truth).all()
    errors = estimates - truth if has_truth else estimates
    kept = ~np.isnan(errors)
    estimates, truth, errors, count = estimates[kept], truth[kept], errors[kept], int(kept.sum())
    if not count:
        return Statistics(count=0)
    spread = float(errors.std(ddof=1)) if count > 1 else math.nan
    std_error = spread / math.sqrt(count)
    bias = float(errors.mean()) if has_truth else math.nan
    margin = _student(count) * std_error
    return Statistics(
        count=count,
        truth=float(truth[0] + (truth - truth[0]).mean()),  # exact where it is constant
        mean=float(estimates.mean()),
        median=float(np.median(estimates)),
        bias=bias,
        bias_interval=(bias - margin, bias + margin),
        spread=spread,
        std_error=std_error,
        rms=_rms(errors) if has_truth else math.nan,
        rms_interval=rms_interval(errors[:, None]) if has_truth else _UNKNOWN,
    )


def mean_squares(cell: Cell) -> NDArray[np.float64]:
    """Return each seed's mean squared error, over the estimates that make the cell's `rms`."""
    names = [name for name, each in cell.estimates.items() if not math.isnan(each.rms)]
    errors = _matrix(cell.runs, "estimates", names) - _matrix(cell.runs, "truth", names)
    return np.asarray((errors**2).sum(axis=1) / len(names))


def response_errors(cell: Cell) -> NDArray[np.float64]:
    """Return each seed's `response_error`, or NaN: of the built-in runs, `identify` has one."""
    return np.array([run.get("response_error") for run in cell.runs], dtype=float)


def response_rms(cell: Cell) -> float:
    """Return the root mean square of those that are known."""
    errors = response_errors(cell)
    with np.errstate(over="ignore"):
        return math.nan if np.isnan(errors).all() else _rms(errors[~np.isnan(errors)])


def response_interval(cell: Cell) -> tuple[float, float]:
    """Return its confidence interval."""
    errors = response_errors(cell)
    with np.errstate(over="ignore"):
        return _UNKNOWN if np.isnan(errors).all() else rms_interval(errors[~np.isnan(errors), None])


def _matrix(runs: Sequence[dict[str, Any]], key: str, names: list[str]) -> NDArray[np.float64]:
    rows = [[run.get(key, {}).get(name) for name in names] for run in runs]
    return np.array(rows, dtype=float).reshape(len(runs), len(names))


def _rms(values: NDArray[np.float64]) -> float:
    return math.sqrt(np.mean(values**2))


def _student(count: int, comparisons: int = 1) -> float:
    from scipy.special import stdtrit

    tail = (1 - CONFIDENCE) / (2 * comparisons)
    return float(stdtrit(count - 1, 1 - tail)) if count > 1 else math.nan

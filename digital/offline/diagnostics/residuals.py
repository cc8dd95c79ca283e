"""Are the residuals independent, normal, and unrelated to the inputs? (Gustavsson, §6.)"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy.special import bdtr, chdtrc, ndtr, ndtri

from digital.checks import DataError, FloatArray, finite_vector, whole_number
from digital.figures import Figures
from digital.offline.diagnostics.display import VERDICTS_MEAN, verdict_table
from digital.offline.diagnostics.verdict import LEVEL, WARNING_LEVEL, Verdict
from digital.offline.fits.display import Block
from digital.offline.fits.shown import Shown

FEWEST = 8
"""With fewer residuals than this, no test is made."""

NO_TEST = f"No test was made: that takes {FEWEST} residuals, not all the same."
_FEWEST_FOR_MOMENTS = 30  # the χ² law of skewness and kurtosis needs about this many
_ROBUST_FROM = 100  # the median of fewer is too uncertain a scale for the tails
_LAGS = 25
_MOST_GAPPED_ROWS = 200_000
_IMPLIED_BY = {"sign changes": "whiteness", "normality": "outliers"}


@dataclass(frozen=True, eq=False, repr=False)
class ResidualChecks(Shown):
    """The tests of one series of residuals, and the curves behind them.

    `autocorrelation` is for lags 1 to `lags`, and each `cross_correlation`, of ε(t) with
    u(t - lag), for -`lags` to `lags`. By chance, 99 % of either lie within ±`band`. `outliers`
    are indices into `residuals`.
    """

    residuals: FloatArray
    verdicts: tuple[Verdict, ...]
    lags: int
    band: float
    autocorrelation: FloatArray
    cross_correlation: dict[str, FloatArray]
    outliers: NDArray[np.intp]

    def advice(self, level: float = WARNING_LEVEL) -> list[str]:
        """Return a sentence for each fault that shows at `level`, though two tests may find it."""
        failed = {each.name: each.advice for each in self.verdicts if each.p_value < level}
        return [line for name, line in failed.items() if _IMPLIED_BY.get(name) not in failed]

    def _summary(self) -> list[Block]:
        if not self.verdicts:
            return [NO_TEST]
        return [verdict_table(self.verdicts), "\n".join([VERDICTS_MEAN, *self.advice()])]

    def _figures(self) -> Figures:
        from digital.offline.diagnostics.drawing import residual_figures

        return residual_figures(self)


def check_residuals(
    residuals: ArrayLike,
    inputs: Mapping[str, ArrayLike] | None = None,
    *,
    fitted: int = 0,
    lags: int | None = None,
    fed_back: Collection[str] = (),
    place: Callable[[int], str] = lambda index: f"row {index + 1}",
) -> ResidualChecks:
    """Test residuals for whiteness, normality, sign changes, outliers and a trace of the inputs.

    Args:
        residuals: In the order of time, with NaN where there was no measurement. Where their
            variances differ, divide each by its standard deviation first.
        inputs: By name, each as long as `residuals`.
        fitted: The number of parameters that were fitted to whiten them, such as those of C.
        lags: How far the correlations go. By default 25, or less for a short record.
        fed_back: The inputs that answer to the output, and so to the residual of the same sample.
        place: Names the residual with an index, as the user would look it up.
    """
    series = np.array(residuals, dtype=np.float64)
    if series.ndim != 1 or np.isinf(series).any():
        raise DataError("residuals must be one list of numbers, with NaN for those missing")
    present = ~np.isnan(series)
    count = int(present.sum())
    if lags is None:
        lags = min(max(_LAGS, fitted + 10), count // 4)
    lags = min(whole_number("lags", lags), max(len(series) - 1, 0))
    if count < FEWEST or not lags or not np.ptp(series[present]):
        return ResidualChecks(series, (), 0, math.nan, np.empty(0), {}, np.empty(0, np.intp))

    values = _standardised(series[present])
    filled = np.zeros(len(series))
    filled[present] = values
    pairs = count - np.arange(1.0, lags + 1)
    if count < len(series):
        pairs = _lagged_sums(present * 1.0, present * 1.0, lags)[1:]
    autocorrelation = _lagged_sums(filled, filled, lags)[1:] / count
    outliers, extreme = _outliers(values, np.flatnonzero(present), place)
    verdicts = [
        _whiteness(autocorrelation, pairs, count, fitted),
        _sign_changes(values),
        _normality(values),
        extreme,
    ]
    cross = {}
    for name, signal in (inputs or {}).items():
        u = finite_vector(name, signal)
        if len(u) != len(series):
            raise DataError(f"{name} has {len(u)} samples, and the residuals {len(series)}")
        if np.ptp(u):
            u = _standardised(u)
            past = _lagged_sums(filled, u, lags) / count
            cross[name] = np.concatenate([_lagged_sums(u, filled, lags)[:0:-1] / count, past])
            first = int(name in fed_back)
            matrix = _lag_products(u, present, lags)[first:, first:]
            verdicts.append(_independence(name, past[first:], matrix, count, first))
    band = float(-ndtri(LEVEL / 2)) / math.sqrt(count)
    made = tuple(verdict for verdict in verdicts if verdict is not None)
    return ResidualChecks(series, made, lags, band, autocorrelation, cross, outliers)


def _standardised(values: FloatArray) -> FloatArray:
    centred = values - values.mean()
    centred /= np.abs(centred).max()  # so that the squares cannot overflow
    centred /= math.sqrt(centred @ centred / len(centred))
    return np.asarray(centred)


def _lagged_sums(late: FloatArray, early: FloatArray, lags: int) -> FloatArray:
    """Σ late(t) early(t - lag), for lags from 0."""
    return np.correlate(np.concatenate([late, np.zeros(lags)]), early, "valid")


def _whiteness(
    correlation: FloatArray, pairs: FloatArray, count: int, fitted: int
) -> Verdict | None:
    seen = pairs > 0
    freedom = int(seen.sum()) - fitted
    if freedom < 1:
        return None
    statistic = count * (count + 2) * float(np.sum(correlation[seen] ** 2 / pairs[seen]))
    return Verdict(
        "whiteness",
        statistic,
        float(chdtrc(freedom, statistic)),
        f"Ljung-Box over {len(correlation)} lags, χ²({freedom})",
        "The residuals are not white: the model misses some dynamics, and its standard errors "
        "are too small.",
    )


def _sign_changes(values: FloatArray) -> Verdict:
    positive = values > 0
    changes, trials = int(np.count_nonzero(positive[1:] != positive[:-1])), len(values) - 1
    # Wald and Wolfowitz: skewed residuals have more of one sign, and so change sign less often.
    above = int(positive.sum())
    expected = 2 * above * (len(values) - above) / len(values)
    spread = math.sqrt(expected * (expected - 1) / trials)
    p_value = 2 * ndtr(-max(abs(changes - expected) - 0.5, 0) / spread)
    return Verdict(
        "sign changes",
        changes,
        float(p_value),
        f"runs test, {expected:.0f} expected",
        f"The residuals change sign {changes} times where chance would give about {expected:.0f}, "
        "so they are not independent.",
    )


def _normality(values: FloatArray) -> Verdict | None:
    """D'Agostino and Pearson's K², written out because scipy.stats takes longer than a fit."""
    n = len(values)
    if n < _FEWEST_FOR_MOMENTS:
        return None
    squares = values * values
    skewness, kurtosis = float(squares @ values) / n, float(squares @ squares) / n

    beta = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w = math.sqrt(2 * (beta - 1)) - 1
    skew = skewness * math.sqrt((n + 1) * (n + 3) * (w - 1) / (12 * (n - 2)))
    z_skew = math.asinh(skew) / math.sqrt(math.log(w) / 2)

    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    excess = (kurtosis - 3 * (n - 1) / (n + 1)) / math.sqrt(variance)
    third = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    third *= math.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    shape = 6 + 8 / third * (2 / third + math.sqrt(1 + 4 / third**2))
    ratio = (1 - 2 / shape) / max(1 + excess * math.sqrt(2 / (shape - 4)), 1e-9)
    z_kurtosis = (1 - 2 / (9 * shape) - math.cbrt(ratio)) / math.sqrt(2 / (9 * shape))

    statistic = z_skew**2 + z_kurtosis**2
    return Verdict(
        "normality",
        statistic,
        float(chdtrc(2, statistic)),
        "D'Agostino-Pearson, χ²(2)",
        f"The residuals are not normal (skewness {skewness:.2g}, kurtosis {kurtosis:.3g} against "
        "3). The estimates hold, but intervals for single predictions do not.",
    )


def _outliers(
    values: FloatArray, rows: NDArray[np.intp], place: Callable[[int], str]
) -> tuple[NDArray[np.intp], Verdict]:
    sizes, n = np.abs(values), len(values)
    if n >= _ROBUST_FROM:
        # Outliers inflate the standard deviation, and so hide one another. Leave them out of it.
        typical = values[sizes <= 6 * np.partition(sizes, n // 2)[n // 2]]
        if spread := math.sqrt(typical @ typical / len(typical)):
            sizes /= spread
    worst = int(sizes.argmax())
    found = rows[sizes > -ndtri(LEVEL / (2 * n))]
    return found, Verdict(
        "outliers",
        float(sizes[worst]),
        float(1 - bdtr(0, n, 2 * ndtr(-sizes[worst]))),
        f"the largest of {n}, in standard deviations",
        f"{len(found):,} residual(s) are too large for chance. The worst, at "
        f"{place(int(rows[worst]))}, is {sizes[worst]:.3g} standard deviations: if that "
        "measurement is faulty, leave its cell empty.",
    )


def _lag_products(u: FloatArray, present: NDArray[np.bool_], lags: int) -> FloatArray:
    """The mean products of the input's lags, over the rows that have a residual."""
    if present.all() or len(u) > _MOST_GAPPED_ROWS:
        lag = np.arange(lags + 1)
        return np.asarray(_lagged_sums(u, u, lags)[np.abs(lag[:, None] - lag)] / len(u))
    # Regular gaps may keep step with an input that changes at regular times.
    windows = sliding_window_view(np.append(np.zeros(lags), u), lags + 1)[present, ::-1]
    return np.asarray(windows.T @ windows / len(windows))


def _independence(
    name: str, cross: FloatArray, auto: FloatArray, count: int, first: int
) -> Verdict:
    """The input's own correlation links neighbouring lags, so it is divided out."""
    matrix = auto + 1e-9 * np.eye(len(auto))
    statistic = count * float(cross @ np.linalg.solve(matrix, cross))
    return Verdict(
        f"independence of {name}",
        statistic,
        float(chdtrc(len(auto), statistic)),
        f"correlation at lags {first} to {first + len(auto) - 1}, χ²({len(auto)})",
        f"The residuals are correlated with {name}: the model misses part of its effect.",
    )

"""A day-ahead forecast rolled through the record, beside repeating the last such day."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, FloatArray
from digital.offline.fits.display import as_html
from digital.offline.load.equations import TooLittleDataError
from digital.offline.load.estimate import shortfall
from digital.offline.load.forecast import band_factor
from digital.offline.load.forecaster import Forecaster
from digital.offline.load.online import check_steps

LEAD_IN = 7
"""Without a window, this many periods come before the first forecast."""

MAX_WORK = 2e10  # samples fitted times parameters, over all the days


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Each period's loads, as forecast before it began.

    The arrays have a value for each sample that was forecast. `at` names it, `t` is its time in
    samples, `repeat` the last load at that time of such a day, and `lower` to `upper` the 95 %
    band. `days`, `skipped` and `unconverged` count periods: forecast, left out, and fitted badly.
    """

    days: int
    skipped: int
    unconverged: int
    period: int
    at: list[str]
    t: FloatArray
    load: FloatArray
    forecast: FloatArray
    lower: FloatArray
    upper: FloatArray
    repeat: FloatArray

    @property
    def error(self) -> float:
        """The mean absolute error, in the load's units."""
        return float(np.mean(np.abs(self.forecast - self.load)))

    @property
    def repeat_error(self) -> float:
        """The same for repeating the last such day."""
        return float(np.mean(np.abs(self.repeat - self.load)))

    @property
    def percent_error(self) -> float:
        """The mean of each absolute error as a percentage of its load. Zero loads are left out."""
        return self._percent(self.forecast)

    @property
    def repeat_percent_error(self) -> float:
        """The same for repeating the last such day."""
        return self._percent(self.repeat)

    @property
    def coverage(self) -> float:
        """The fraction of the loads that fell in the 95 % band."""
        return float(np.mean(self._held))

    def by_time_of_day(self) -> dict[str, FloatArray]:
        """Return `error`, `repeat_error` and `coverage` for each sample of the period."""
        places = _places(self.t, self.period)
        counts = np.bincount(places, minlength=self.period)
        series = {
            "error": np.abs(self.forecast - self.load),
            "repeat_error": np.abs(self.repeat - self.load),
            "coverage": self._held * 1.0,
        }
        return {
            name: np.bincount(places, values, self.period) / np.where(counts, counts, np.nan)
            for name, values in series.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the scores."""
        names = ("error", "repeat_error", "percent_error", "repeat_percent_error", "coverage")
        return {
            "days": self.days,
            "samples": len(self.load),
            **{name: getattr(self, name) for name in names},
            "by_time_of_day": {key: value.tolist() for key, value in self.by_time_of_day().items()},
        }

    def __repr__(self) -> str:
        return (
            f"<Backtest of {self.days:,} periods: error {self.error:.4g}, against "
            f"{self.repeat_error:.4g} for the repeat>"
        )

    def _repr_html_(self) -> str:
        from digital.offline.load.display import backtest_table

        return as_html([backtest_table(self)])

    @property
    def _held(self) -> NDArray[np.bool_]:
        rounding = 1e-9 * np.abs(self.load)
        return (self.lower - rounding <= self.load) & (self.load <= self.upper + rounding)

    def _percent(self, forecast: FloatArray) -> float:
        some = self.load != 0
        ratios = np.abs((forecast - self.load)[some] / self.load[some])
        return 100 * float(ratios.mean()) if some.any() else math.nan


def run_backtest(forecaster: Forecaster, progress: Callable[[float], None] | None) -> Backtest:
    """Refit before each period from the loads until then, and forecast it given its inputs."""
    line = forecaster.line
    days, lead_in = line.days, forecaster.window or LEAD_IN
    if len(days) <= lead_in:
        raise DataError(
            f"the record is too short for a backtest: it has {len(days)} period(s) of the chosen "
            f"days, and the first {lead_in} are only fitted. Give a shorter window."
        )
    spans = {day: forecaster.span(day) for day in range(lead_in, len(days))}
    fitted = sum(span.stop - span.start for span in spans.values())
    if forecaster.method.name == "matrix-gain":
        check_steps(fitted * forecaster.method.passes)
    if fitted * forecaster.structure.size > MAX_WORK:
        raise DataError(
            f"the backtest would refit {fitted:,} samples over {len(spans):,} periods, which "
            "would take too long. Give a short window, such as 15."
        )
    latest = np.full(line.period, np.nan)
    parts, done, unconverged, refusal = [], 0, 0, None
    for day, samples in enumerate(days):
        places = _places(line.t[samples], line.period)
        repeat = latest[places]
        latest[places] = line.load[samples]
        if (span := spans.get(day)) is None:
            continue
        # Both forecasts are scored on the same samples.
        wanted, repeat = samples[np.isfinite(repeat)], repeat[np.isfinite(repeat)]
        try:
            fit = forecaster.fit(span)
        except TooLittleDataError as error:
            refusal = error
            continue
        unconverged += bool(shortfall(fit, forecaster.method))
        mean, deviation = forecaster.forecast(fit, span, wanted)
        if len(wanted):
            parts.append((wanted, mean, band_factor(fit) * deviation, repeat))
        done += span.stop - span.start
        if progress:
            progress(done / fitted)
    if not parts:
        raise DataError(f"the backtest could forecast no period: {refusal or 'no time recurs'}")
    wanted, mean, half, repeat = map(np.concatenate, zip(*parts, strict=True))
    return Backtest(
        days=len(parts),
        skipped=len(spans) - len(parts),
        unconverged=unconverged,
        period=line.period,
        at=[line.label(sample) for sample in wanted.tolist()],
        t=line.t[wanted],
        load=line.load[wanted],
        forecast=mean,
        lower=mean - half,
        upper=mean + half,
        repeat=repeat,
    )


def _places(t: FloatArray, period: int) -> NDArray[np.intp]:
    return (t % period).astype(np.intp)

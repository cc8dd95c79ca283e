"""`fit_load`: from a user's arrays to a model, a forecast and a backtest."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import DataError, whole_number
from digital.offline.fits.signals import Inputs, read_inputs, read_output
from digital.offline.load.backtest import run_backtest
from digital.offline.load.days import Days
from digital.offline.load.estimate import Method
from digital.offline.load.forecaster import Forecaster
from digital.offline.load.result import LoadFit, fit_of
from digital.offline.load.signals import Thresholds
from digital.offline.load.solution import Solution
from digital.offline.load.spacing import Spacing, lay_out
from digital.offline.load.structure import Structure
from digital.offline.load.timeline import build_timeline


def fit_load(
    u: Inputs,
    y: ArrayLike,
    *,
    period: int | None = None,
    harmonics: int | None = None,
    na: int = 2,
    nb: int = 2,
    horizon: int | None = None,
    window: int | None = None,
    heating: float | None = None,
    cooling: float | None = None,
    times: ArrayLike | None = None,
    utc_offsets: ArrayLike | None = None,
    timezone: str | None = None,
    interval_ending: bool = False,
    days: str | ArrayLike | None = None,
    holidays: ArrayLike = (),
    join_days: bool = True,
    method: str = "newton",
    passes: int | None = None,
    extra_gain: float | None = None,
    backtest: bool = False,
    input_names: Sequence[str] | None = None,
    output_name: str = "load",
    progress: Callable[[float], None] | None = None,
) -> LoadFit:
    """Fit a periodic shape and an input-driven residual to a load, and forecast it.

        load(t) = mean + Σ sin_k sin(2πkt/period) + cos_k cos(2πkt/period) + y(t)
        y(t) + a1 y(t-1) + … = b0 u(t) + b1 u(t-1) + … + noise_std e(t)

    t counts samples from 0 at the first row. With dates, it follows the local clock from the
    midnight that starts the first day. This is the model of Hargreaves (1973), §4.6.

    Args:
        u: One input, an array with a column for each, a mapping from their names, or None.
        y: The load, with NaN where it is missing. Those at the end are the ones to forecast.
        period: In samples. By default a day if there are dates, and else 24.
        harmonics: At most half the period. By default a quarter, up to 48.
        na, nb: The number of coefficients of A, and of each input's B from lag 0.
        horizon: The samples to forecast. By default the trailing rows, or else one period.
            Inputs that are not given repeat their last period.
        window: Fit only this many of the latest periods, of the chosen days.
        heating, cooling: The first input is a temperature, and acts by its degrees below
            `heating` and above `cooling`.
        times: A date and time, or a number, for each row. Rows may then be absent.
        utc_offsets: What to add to `times`, which are then UTC, for the local clock.
        timezone: The name of the zone whose clock the load follows, such as "Europe/Oslo".
        interval_ending: Each time ends its interval, so midnight belongs to the day before it.
        days: "working", "weekend", or such as "sat" or "tue-thu"; or true for each row to use.
        holidays: Dates that count as Sundays.
        join_days: Join the chosen days end to end. If false, the others are gaps.
        method: "newton", "fletcher-powell", "matrix-gain" or "differencing".
        passes, extra_gain: Of the matrix gain: 10 passes, and no extra gain (KA of eq. 4.55).
        backtest: Also forecast each period from the loads before it.
        input_names, output_name: For the equation and the plots. Of a mapping or a data frame,
            `input_names` chooses the inputs.
        progress: Is called with the fraction of the backtest that is done.
    """
    loads = read_output(y, output_name)
    inputs, names = read_inputs(u, len(loads), input_names, missing=True)
    thresholds = Thresholds.checked(heating, cooling, len(names))
    if times is not None:
        grid = lay_out(times, utc_offsets, timezone, interval_ending)
    elif timezone is None and utc_offsets is None:
        grid = Spacing(np.arange(len(loads), dtype=np.int64))
    else:
        raise DataError("a time zone needs dates: give the time of each row too")
    line = build_timeline(loads, inputs.T, grid, period, horizon, Days(days, holidays, join_days))
    forecaster = Forecaster(
        line,
        Structure.checked(line.period, harmonics, na, nb, thresholds.names(names)),
        thresholds,
        Method.checked(method, passes, extra_gain),
        None if window is None else whole_number("window", window, 1),
    )
    span = forecaster.span(len(line.days))
    solution = Solution(forecaster, span, forecaster.fit(span), len(loads), names, output_name)
    return fit_of(solution, run_backtest(forecaster, progress) if backtest else None)

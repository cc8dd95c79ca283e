"""A load fit in words and tables, for the terminal, Jupyter and the report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from digital.offline.fits.display import (
    Block,
    Equations,
    estimate_table,
    facts_line,
    percent,
    with_error,
)
from digital.records.times import DAY, show
from digital.tables import Table, number

if TYPE_CHECKING:
    from digital.offline.load.backtest import Backtest
    from digital.offline.load.result import LoadFit
    from digital.offline.load.timeline import Timeline

_MOST_ROWS = 12


def origin(line: Timeline) -> str:
    """Say where t is 0."""
    if line.clock is None:
        return "the first row"
    return show(round((line.clock[0] - line.t[0] * line.grid.step) / DAY) * DAY)


def equations(fit: LoadFit) -> Equations:
    """Write the model out, so that nobody has to guess a sign or a phase."""
    angle = f"2πkt/{fit.period}"
    waves = f" + Σ [sin_k sin({angle}) + cos_k cos({angle})]" if fit.harmonics else ""
    return Equations(
        [
            f"{fit._solution.output_name}(t) = mean{waves} + {fit.model.output_name}(t)",
            str(fit.model),
            f"t counts samples from 0 at {fit.origin}.",
        ]
    )


def backtest_sentence(test: Backtest, inputs: Sequence[str]) -> str:
    """Say what the backtest did, and what it was given."""
    given = (
        f", given that period's measured {', '.join(inputs)}; with forecast inputs the error "
        "would be larger"
    )
    return (
        f"The backtest forecast each of {test.days:,} periods from earlier loads only"
        f"{given if inputs else ''}."
    )


def estimate_tables(fit: LoadFit) -> list[Table]:
    """Return the coefficients, and the harmonics."""
    values, errors = fit.estimates, fit.std_errors
    first = dict(list(values.items())[: len(values) - 2 * fit.harmonics])
    waves = [
        [
            str(k),
            *(cell for n in (f"sin{k}", f"cos{k}") for cell in with_error(values[n], errors[n])),
        ]
        for k in range(1, fit.harmonics + 1)
    ]
    harmonics = Table("Harmonics", ("k", "sin", "std error", "cos", "std error"), waves)
    return [estimate_table(first, errors), *[harmonics] * bool(waves)]


def forecast_table(fit: LoadFit) -> Table:
    """Return the forecast, or an even selection of its rows."""
    count = len(fit.forecast)
    every = max(math.ceil(count / _MOST_ROWS), 1)
    shown = sorted({*range(0, count, every), count - 1}) if count else []
    rows = []
    for n in shown:
        std = fit.forecast_std[n]
        band = (with_error(edge[n], std)[0] for edge in (fit.forecast_lower, fit.forecast_upper))
        rows.append([str(n + 1), fit.forecast_at[n], *with_error(fit.forecast[n], std), *band])
    heading = "Forecast" if every == 1 else f"Forecast ({len(rows)} of {count:,} steps)"
    return Table(heading, ("step", "at", "forecast", "std", "2.5 %", "97.5 %"), rows)


def backtest_table(test: Backtest) -> Table:
    """Return the scores of the model and of the repeat."""
    rows = [
        [
            "model",
            number(test.error, 4),
            percent(test.percent_error, 2),
            percent(100 * test.coverage),
        ],
        [
            "repeat of the last such day",
            number(test.repeat_error, 4),
            percent(test.repeat_percent_error, 2),
            "",
        ],
    ]
    columns = ("", "mean absolute error", "of the load", "in the 95 % band")
    return Table(f"Backtest over {test.days:,} periods", columns, rows)


def summary(fit: LoadFit) -> list[Block]:
    """Return what `print` and Jupyter show."""
    tested = [backtest_table(fit.backtest)] if fit.backtest else []
    facts = facts_line(
        {"noise_std": number(fit.noise_std), "converged": "yes" if fit.converged else "NO"}
    )
    return [
        "\n".join(fit.notes),
        equations(fit),
        *estimate_tables(fit),
        facts,
        forecast_table(fit),
        *tested,
    ]

"""A load fit in words and tables, for the terminal, Jupyter and the report."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from digital.load.stamps import DAY, show

if TYPE_CHECKING:
    from digital.load.backtest import Backtest
    from digital.load.result import LoadFit
    from digital.load.timeline import Timeline

Table: TypeAlias = tuple[str, Sequence[str], list[list[str]]]

_MOST_ROWS = 12


def origin(line: Timeline) -> str:
    """Say where t is 0."""
    if line.clock is None:
        return "the first row"
    return show(round((line.clock[0] - line.t[0] * line.grid.step) / DAY) * DAY)


def equations(fit: LoadFit) -> list[str]:
    """Write the model out, so that nobody has to guess a sign or a phase."""
    angle = f"2πkt/{fit.period}"
    waves = f" + Σ [sin_k sin({angle}) + cos_k cos({angle})]" if fit.harmonics else ""
    return [
        f"{fit._output_name}(t) = mean{waves} + y(t)",
        str(fit.model),
        f"t counts samples from 0 at {origin(fit._forecaster.line)}.",
    ]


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
    structure, estimate = fit._forecaster.structure, fit._estimate
    first = slice(structure.dynamic + 1)
    rows = [
        [name, _number(value), _number(error, 2)]
        for name, value, error in zip(
            structure.names[first], estimate.values, estimate.std_errors, strict=False
        )
    ]
    tables: list[Table] = [
        ("", ("", "estimate", "std error"), [*rows, ["noise_std", _number(fit.noise_std), ""]])
    ]
    if fit.harmonics:
        values, errors = fit.periodic, fit.std_errors["periodic"]
        waves = [
            [str(k + 1)]
            + [
                cell
                for wave in ("sin", "cos")
                for cell in (_number(values[wave][k]), _number(errors[wave][k], 2))
            ]
            for k in range(fit.harmonics)
        ]
        tables.append(("Harmonics", ("k", "sin", "std error", "cos", "std error"), waves))
    return tables


def forecast_table(fit: LoadFit) -> Table:
    """Return the forecast, or an even selection of its rows."""
    count = len(fit.forecast)
    every = max(math.ceil(count / _MOST_ROWS), 1)
    shown = sorted({*range(0, count, every), count - 1}) if count else []
    series = (fit.forecast, fit.forecast_std, fit.forecast_lower, fit.forecast_upper)
    rows = [[str(n + 1), fit.forecast_at[n], *(_number(s[n]) for s in series)] for n in shown]
    heading = "Forecast" if every == 1 else f"Forecast ({len(rows)} of {count:,} steps)"
    return heading, ("step", "at", "forecast", "std", "2.5 %", "97.5 %"), rows


def backtest_table(test: Backtest) -> Table:
    """Return the scores of the model and of the repeat."""
    rows = [
        ["model", _number(test.error, 4), _percent(test.percent_error)],
        ["repeat of the last such day", _number(test.repeat_error, 4)],
    ]
    rows[0].append(f"{100 * test.coverage:.1f} %")
    rows[1] += [_percent(test.repeat_percent_error), ""]
    columns = ("", "mean absolute error", "of the load", "in the 95 % band")
    return f"Backtest over {test.days:,} periods", columns, rows


def as_text(fit: LoadFit, warnings: bool = True) -> str:
    """Return the fit as plain text."""
    parts = ["\n".join(equations(fit))]
    for heading, columns, rows in _tables(fit):
        widths = [max(map(len, column)) for column in zip(columns, *rows, strict=True)]
        lines = (
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in (columns, *rows)
        )
        parts.append("\n".join([heading, *lines]).strip("\n"))
    return "\n\n".join([*parts, "\n".join(_remarks(fit) if warnings else fit.notes)])


def as_html(fit: LoadFit) -> str:
    """Return the fit as HTML, with every name escaped."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    parts = ["<pre>" + html.escape("\n".join(equations(fit))) + "</pre>"]
    for heading, columns, rows in _tables(fit):
        body = row("th", columns) + "".join(row("td", cells) for cells in rows)
        parts.append(f"<table><caption>{html.escape(heading)}</caption>{body}</table>")
    return "".join([*parts, *(f"<p>{html.escape(line)}</p>" for line in _remarks(fit))])


def _tables(fit: LoadFit) -> list[Table]:
    tables = [*estimate_tables(fit), forecast_table(fit)]
    if fit.backtest is not None:
        tables.append(backtest_table(fit.backtest))
    return [table for table in tables if table[2]]


def _remarks(fit: LoadFit) -> list[str]:
    return [*fit.notes, *(f"Warning: {warning}" for warning in fit.warnings)]


def _number(value: float, digits: int = 5) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"


def _percent(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.2f} %"

"""`hybrid fit load`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli.commands.fit._arguments import (
    Columns,
    File,
    Inputs,
    Output,
    Rows,
    Sheet,
    Time,
    option,
    read,
)
from experiments.cli.commands.fit._showing import show
from experiments.cli.errors import CommandError
from experiments.cli.options import Json, Out
from experiments.cli.progress import progress_bar

if TYPE_CHECKING:
    from digital import Record

_MOST_TYPES_SHOWN = 8


def command(
    file: File,
    output: Output,
    inputs: Inputs = None,
    period: Annotated[
        int | None,
        option("--period", "N", "Samples in a period. Default: a day of the dates, or else 24."),
    ] = None,
    harmonics: Annotated[
        int | None, option("--harmonics", "N", "Default: a quarter of the period, up to 48.")
    ] = None,
    na: Annotated[int, option("--na", "N", "Coefficients of A. Default: 2.")] = 2,
    nb: Annotated[int, option("--nb", "N", "Of each input, from lag 0. Default: 2.")] = 2,
    horizon: Annotated[
        int | None,
        option("--horizon", "N", "Steps to forecast. Default: the trailing rows, or a period."),
    ] = None,
    window: Annotated[
        int | None, option("--window", "N", "Fit only the last N periods of the chosen days.")
    ] = None,
    heating: Annotated[
        float | None, option("--heating", "T", "The first input acts by its degrees below T.")
    ] = None,
    cooling: Annotated[
        float | None, option("--cooling", "T", "The first input acts by its degrees above T.")
    ] = None,
    days: Annotated[
        str | None,
        option("--days", "WHICH", "working, weekend, sat, tue-thu and so on; or COL=VALUE."),
    ] = None,
    holidays: Annotated[
        list[str] | None,
        option("--holiday", "DATE", "A date that counts as a Sunday. Repeat it, or use commas."),
    ] = None,
    no_join: Annotated[
        bool,
        typer.Option(
            "--no-join", help="Leave the other days as gaps, instead of cutting them out."
        ),
    ] = False,
    time: Time = None,
    timezone: Annotated[
        str | None, option("--timezone", "ZONE", "The load's local clock, such as Europe/Oslo.")
    ] = None,
    method: Annotated[
        str,
        option("--method", "NAME", "newton (default), fletcher-powell, matrix-gain, differencing."),
    ] = "newton",
    passes: Annotated[
        int | None, option("--passes", "N", "Passes of the matrix gain. Default: 10.")
    ] = None,
    extra_gain: Annotated[
        float | None, option("--extra-gain", "KA", "The matrix gain's extra gain on the shape.")
    ] = None,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Forecast each period from the loads before it.")
    ] = False,
    sheet: Sheet = None,
    rows: Rows = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Fit a daily shape and a weather response to a load, and forecast it.

    load(t) = mean + sum of (sin_k sin(2 pi k t/period) + cos_k cos(2 pi k t/period)) + y(t)

    y(t) + a1 y(t-1) + ... = b0 u(t) + b1 u(t-1) + ... + noise_std e(t)

    t counts samples from 0 at the first row; with dates, from that day's midnight. Rows at the end
    that have inputs and no load are the ones to forecast. With --out, this writes result.json,
    forecast.csv, backtest.csv and report.html.
    """
    from digital import fit_load
    from digital.offline.load.dating import find_dates
    from digital.offline.load.display import summary

    record = read(file, sheet, rows)
    columns = Columns(record, output, inputs, "load")
    dates = find_dates(record, time, columns.keys, timezone, period)
    record = dates.record
    load, *signals = (record.numbers(key, missing=True) for key in columns.keys)
    with progress_bar("backtest") as advance:
        fit = fit_load(
            dict(zip(columns.names[1:], signals, strict=True)),
            load,
            period=dates.period if period is None else period,
            harmonics=harmonics,
            na=na,
            nb=nb,
            horizon=horizon,
            window=window,
            heating=heating,
            cooling=cooling,
            times=dates.times,
            utc_offsets=dates.utc_offsets,
            timezone=dates.timezone,
            interval_ending=dates.interval_ending,
            days=_marked_rows(record, days) if days and "=" in days else days,
            holidays=[date.strip() for each in holidays or () for date in each.split(",")],
            join_days=not no_join,
            method=method,
            passes=passes,
            extra_gain=extra_gain,
            backtest=backtest,
            output_name=columns.names[0],
            progress=advance,
        )
    fit.warnings[:0] = record.warnings
    if days:
        joined = "with the others as gaps" if no_join else "joined end to end"
        fit.notes.insert(1, f"The days chosen are {days}, {joined}.")
    fit.notes[1:1] = dates.notes
    if columns.note:
        fit.notes.insert(0, columns.note)
    document = columns.keyed(fit.to_dict())

    def write(folder: Path) -> list[str]:
        from experiments.report.load import write_load

        return write_load(folder, fit, document, file.name)

    show(summary(fit), document, as_json, out, write)


def _marked_rows(record: "Record", choice: str) -> list[bool]:
    """Read COL=VALUE, or COL=V1,V2. Letter case does not count, and 1 is 1.0."""

    def plain(text: str) -> str | float:
        try:
            return float(text)
        except ValueError:
            return text.strip().casefold()

    column, _, values = choice.rpartition("=")
    cells = record.texts(column.strip())
    types = {cell: plain(cell) for cell in dict.fromkeys(cells)}
    wanted = [plain(value) for value in values.split(",")]
    for value, text in zip(wanted, values.split(","), strict=True):
        if value not in types.values():
            some = ", ".join(map(repr, list(types)[:_MOST_TYPES_SHOWN]))
            raise CommandError(
                f"no row has {text!r} in the column {record.name(column.strip())!r}. Choose from "
                f"{some}{', …' if len(types) > _MOST_TYPES_SHOWN else ''}."
            )
    return [types[cell] in wanted for cell in cells]

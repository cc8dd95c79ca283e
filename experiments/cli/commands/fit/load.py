"""`hybrid fit load`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.errors import CommandError
from experiments.cli.options import Json, Out
from experiments.cli.printing import print_json, print_warnings, print_written
from experiments.cli.progress import progress_bar

if TYPE_CHECKING:
    from digital import Record

_MOST_TYPES_SHOWN = 8


def _option(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The record: text or .xlsx.")],
    output: Annotated[str, _option("--output", "COL", "The load: a name, or a number from 1.")],
    inputs: Annotated[
        list[str] | None,
        _option("--input", "COL", "An input, such as temperature. Repeat it for more."),
    ] = None,
    period: Annotated[
        int | None,
        _option("--period", "N", "Samples in a period. Default: a day of the dates, or else 24."),
    ] = None,
    harmonics: Annotated[
        int | None, _option("--harmonics", "N", "Default: a quarter of the period, up to 48.")
    ] = None,
    na: Annotated[int, _option("--na", "N", "Coefficients of A. Default: 2.")] = 2,
    nb: Annotated[int, _option("--nb", "N", "Of each input, from lag 0. Default: 2.")] = 2,
    horizon: Annotated[
        int | None,
        _option("--horizon", "N", "Steps to forecast. Default: the trailing rows, or a period."),
    ] = None,
    window: Annotated[
        int | None, _option("--window", "N", "Fit only the last N periods of the chosen days.")
    ] = None,
    heating: Annotated[
        float | None, _option("--heating", "T", "The first input acts by its degrees below T.")
    ] = None,
    cooling: Annotated[
        float | None, _option("--cooling", "T", "The first input acts by its degrees above T.")
    ] = None,
    days: Annotated[
        str | None,
        _option("--days", "WHICH", "working, weekend, sat, tue-thu and so on; or COL=VALUE."),
    ] = None,
    holidays: Annotated[
        list[str] | None,
        _option("--holiday", "DATE", "A date that counts as a Sunday. Repeat it, or use commas."),
    ] = None,
    no_join: Annotated[
        bool,
        typer.Option(
            "--no-join", help="Leave the other days as gaps, instead of cutting them out."
        ),
    ] = False,
    time: Annotated[
        str | None,
        _option("--time", "COL", "The times, or none. Default: the first column of dates."),
    ] = None,
    timezone: Annotated[
        str | None, _option("--timezone", "ZONE", "The load's local clock, such as Europe/Oslo.")
    ] = None,
    method: Annotated[
        str,
        _option(
            "--method", "NAME", "newton (default), fletcher-powell, matrix-gain, differencing."
        ),
    ] = "newton",
    passes: Annotated[
        int | None, _option("--passes", "N", "Passes of the matrix gain. Default: 10.")
    ] = None,
    extra_gain: Annotated[
        float | None, _option("--extra-gain", "KA", "The matrix gain's extra gain on the shape.")
    ] = None,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Forecast each period from the loads before it.")
    ] = False,
    sheet: Annotated[
        str | None, _option("--sheet", "SHEET", "A workbook's sheet: a name, or a number from 1.")
    ] = None,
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
    from digital import fit_load, read_record
    from digital.load.display import as_text

    record = read_record(file, sheet=sheet)
    used = [record.name(column) for column in (output, *(inputs or ()))]
    if twice := [name for name in used if used.count(name) > 1]:
        raise CommandError(f"the column {twice[0]!r} is given twice. Give each column once.")
    load, *columns = (record.numbers(column, missing=True) for column in (output, *(inputs or ())))
    stamps = _time_column(record, time, used)
    with progress_bar("backtest") as advance:
        fit = fit_load(
            dict(zip(used[1:], columns, strict=True)),
            load,
            period=period,
            harmonics=harmonics,
            na=na,
            nb=nb,
            horizon=horizon,
            window=window,
            heating=heating,
            cooling=cooling,
            times=None if stamps is None else record.times(stamps),
            utc_offsets=None if stamps is None else record.utc_offsets(stamps),
            timezone=timezone,
            days=_marked_rows(record, days) if days and "=" in days else days,
            holidays=[date.strip() for each in holidays or () for date in each.split(",")],
            join_days=not no_join,
            method=method,
            passes=passes,
            extra_gain=extra_gain,
            backtest=backtest,
            output_name=used[0],
            progress=advance,
        )
    fit.warnings[:0] = record.warnings
    if days:
        joined = "with the others as gaps" if no_join else "joined end to end"
        fit.notes.insert(1, f"The days chosen are {days}, {joined}.")
    if stamps is not None:
        fit.notes.insert(1, f"The times are those of the column {record.name(stamps)}.")

    if as_json:
        print_json(fit.to_dict())
    else:
        print(as_text(fit, warnings=False))
    print_warnings(fit.warnings)
    if out is not None:
        from experiments.report.load import write_load

        print_written(out, write_load(out, fit, file.name))


def _time_column(record: "Record", given: str | None, used: list[str]) -> str | int | None:
    """Return the column of times: the one given, or else the first that holds dates."""
    from digital import DataError
    from digital.records.cells import Kind, kind_of
    from digital.records.times import is_clock

    if given is not None:
        return None if given.lower() == "none" else given
    for number, name in enumerate(record.names, 1):
        first = record.texts(number)[0]
        if name in used or kind_of(first) is not Kind.TIME or is_clock(first):
            continue
        try:
            record.times(number)
        except DataError as error:
            error.add_note("Or give --time none, to take the rows as evenly spaced.")
            raise
        return number
    return None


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

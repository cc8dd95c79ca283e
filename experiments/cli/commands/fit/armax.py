"""`hybrid fit armax`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.errors import CommandError
from experiments.cli.options import Json, Out
from experiments.cli.printing import print_json, print_warnings, print_written
from experiments.cli.progress import progress_bar

if TYPE_CHECKING:
    from digital import ArmaxFit, Record
    from digital.armax.prediction import Score
    from digital.checks import FloatArray

_TIME_HEADING = re.compile(r"(t|time|date|datetime|timestamp)(_?m?s|\s*[(\[/].*)?", re.IGNORECASE)
_UNEVEN = 0.25  # of the usual step


def _option(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The record: text or .xlsx.")],
    output: Annotated[str, _option("--output", "COL", "The output: a name, or a number from 1.")],
    inputs: Annotated[
        list[str] | None, _option("--input", "COL", "An input. Repeat it for more, or give none.")
    ] = None,
    order: Annotated[
        int | None, _option("--order", "N", "Coefficients in each of A, B and C.")
    ] = None,
    na: Annotated[int | None, _option("--na", "N", "Coefficients of A. Default: 0.")] = None,
    nb: Annotated[
        list[str] | None, _option("--nb", "N", "Of B, or N,N,… by input. Default: as --na.")
    ] = None,
    nc: Annotated[int | None, _option("--nc", "N", "Coefficients of C. Default: 0.")] = None,
    delay: Annotated[
        list[str] | None,
        _option("--delay", "N", "The lag of B's first coefficient, or N,N,… Default: 1."),
    ] = None,
    method: Annotated[
        str,
        _option("--method", "NAME", "newton (default), fletcher-powell, matrix-gain, scalar-gain."),
    ] = "newton",
    level: Annotated[
        str, _option("--level", "HOW", "mean (default) removes the means; estimate; none.")
    ] = "mean",
    initial: Annotated[
        str, _option("--initial", "HOW", "zero (default) starts at rest; estimate.")
    ] = "zero",
    validate: Annotated[
        Path | None, _option("--validate", "FILE", "Score the model on this other record.")
    ] = None,
    start: Annotated[
        str | None, _option("--start", "FROM", "least-squares (default) or matrix-gain.")
    ] = None,
    starts: Annotated[
        int | None, _option("--starts", "N", "Starting points to try. Default: 4.")
    ] = None,
    passes: Annotated[
        int | None, _option("--passes", "N", "Of matrix or scalar gain. Default: up to 20.")
    ] = None,
    gain: Annotated[float | None, _option("--gain", "G", "Of matrix or scalar gain.")] = None,
    max_order: Annotated[int, _option("--max-order", "N", "Of the search. Default: 6.")] = 6,
    max_delay: Annotated[
        int | None, _option("--max-delay", "N", "Of the search. Default: up to 50.")
    ] = None,
    time: Annotated[
        str | None,
        _option("--time", "COL", "The times, or none. Default: a column named t or time."),
    ] = None,
    sheet: Annotated[
        str | None, _option("--sheet", "SHEET", "A workbook's sheet: a name, or a number from 1.")
    ] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Fit a difference equation to a record, and check it.

    y(t) + a1 y(t-1) + … = b1 u(t-1) + … + level + λ [e(t) + c1 e(t-1) + …]

    With no order, the order is searched, and the delay too unless it is given. An empty output
    cell is a missing measurement. With --out, this writes result.json, series.csv and report.html.
    """
    if order is not None and (na, nb or None, nc) != (None, None, None):
        raise CommandError("give either --order, or --na, --nb and --nc, but not both.")
    options: dict[str, Any] = {"method": method, "level": level, "initial": initial, "start": start}
    options |= {"nb": _by_input("--nb", nb), "delay": _by_input("--delay", delay)}

    from digital import read_record

    record = read_record(file, sheet=sheet)
    names = [record.name(column) for column in (output, *(inputs or ()))]
    if twice := [name for name in names if names.count(name) > 1]:
        raise CommandError(
            f"the column {twice[0]!r} is given twice, and the effects of identical signals cannot "
            "be told apart. Give each column once."
        )
    signals = _signals(record, [output, *(inputs or ())], names)
    time_name, period = _sampling(record, time, names)
    other = None if validate is None else read_record(validate)
    other_signals = None if other is None else _signals(other, names, names)

    from digital import fit_armax
    from digital.armax.display import as_text, score_table
    from digital.armax.document import verdict_rows

    with progress_bar("order search") as advance:
        fit = fit_armax(
            *signals,
            order=order,
            na=na,
            nc=nc,
            starts=starts,
            passes=passes,
            gain=gain,
            max_order=max_order,
            max_delay=max_delay,
            period=period,
            output_name=names[0],
            progress=advance,
            **options,
        )
    fit.warnings[:0] = record.warnings
    scores, more = {file.name: fit.score}, {}
    if validate is not None and other is not None and other_signals is not None:
        score = scores[f"{validate.name} (validation)"] = fit.validate(*other_signals)
        fit.warnings.extend(_doubts(fit, score, other, time_name))
        tests = verdict_rows(score.checks.verdicts)
        more["validation"] = {"file": validate.name, **score.to_dict(), "tests": tests}

    document = fit.to_dict() | more
    if as_json:
        print_json(document)
    else:
        print(as_text(fit, score_table(scores), warnings=False))
    print_warnings(fit.warnings)
    if out is not None:
        from experiments.report.armax import write_armax

        # Dates give the period in seconds, and numbers in whatever unit their column has.
        unit = (
            time_name
            if time_name
            and ":" not in record.texts(time_name)[0]
            and record.times(time_name).dtype.kind == "f"
            else None
        )
        print_written(out, write_armax(out, fit, document, signals[0], scores, unit))


def _by_input(option: str, texts: list[str] | None) -> int | list[int] | None:
    """Read one whole number for all the inputs, or one for each."""
    if not texts:
        return None
    try:
        numbers = [int(word) for text in texts for word in text.split(",")]
    except ValueError:
        raise CommandError(
            f"{option} takes a whole number, or one for each input such as 1,3, but got "
            f"{','.join(texts)!r}."
        ) from None
    return numbers[0] if len(numbers) == 1 else numbers


def _signals(
    record: "Record", columns: list[str], names: list[str]
) -> tuple[dict[str, "FloatArray"], "FloatArray"]:
    y = record.numbers(columns[0], missing=True)
    return dict(zip(names[1:], map(record.numbers, columns[1:]), strict=True)), y


def _sampling(
    record: "Record", given: str | None, used: list[str]
) -> tuple[str | None, float | None]:
    """Return the name of the column of times and their step, and warn if that is not even."""
    import numpy as np

    from digital import DataError

    likely = (name for name in record.names if _TIME_HEADING.fullmatch(name) and name not in used)
    column = given or next(likely, None)
    if column is None or column.lower() == "none" or len(record) < 2:
        return None, None
    try:
        steps = np.diff(record.times(column))
    except DataError:
        if given:
            raise
        return None, None
    name = record.name(column)
    if steps.dtype.kind == "m":
        steps = steps / np.timedelta64(1, "s")
    usual = float(np.median(steps))
    if usual < 0 and (steps < 0).all():
        raise CommandError(
            f"the times in the column {name!r} run backwards. Sort the rows with the oldest first, "
            "or give --time none."
        )
    if usual <= 0 and not given:
        return None, None  # a date beside a time of day, or a temperature named T
    if len(odd := np.flatnonzero(np.abs(steps - usual) > _UNEVEN * usual)) or usual <= 0:
        if not given and (steps < 0).mean() > 0.1:
            return None, None
        row = int(odd[0]) if len(odd) else 0
        record.warnings.append(
            f"The rows are not evenly spaced in {name!r}: the step to line {record.lines[row + 1]} "
            f"is {steps[row]:g}, against the usual {usual:g} ({len(odd)} such). The fit takes them "
            "as even. For a lost measurement, put in a row with an empty output."
        )
        return (name, usual) if usual > 0 else (None, None)
    return name, float(f"{steps.mean():.9g}")


def _doubts(fit: "ArmaxFit", score: "Score", record: "Record", time: str | None) -> list[str]:
    """Say what the validation record holds against the model."""
    found = []
    period = _sampling(record, time if time in record.names else "none", [])[1]
    if period and fit.model.period and abs(period / fit.model.period - 1) > 0.01:
        found.append(f"Its rows are {period:g} apart, and the model's {fit.model.period:g}.")
    # Well beyond what chance and the estimates' own errors would add.
    limit = 1.2 + 4 * (len(score.y) ** -0.5 + len(fit.estimates) / fit.samples)
    if score.prediction_rms > limit * fit.noise_std and score.prediction_fit < 99.9:
        found.append(
            f"The errors of prediction have the size {score.prediction_rms:.3g}, against "
            f"{fit.noise_std:.3g} in the fit: the model does not carry over."
        )
    return [f"In the validation record: {line}" for line in (*record.warnings, *found)]

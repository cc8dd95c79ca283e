"""`hybrid fit armax`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from experiments.cli.commands.fit._arguments import (
    Columns,
    File,
    Inputs,
    Output,
    Sheet,
    Time,
    option,
    time_column,
)
from experiments.cli.commands.fit._showing import show
from experiments.cli.errors import CommandError
from experiments.cli.options import Json, Out
from experiments.cli.progress import progress_bar

if TYPE_CHECKING:
    from digital import ArmaxFit, Record
    from digital.checks import FloatArray
    from digital.offline.armax.analysis.prediction import Score

_UNEVEN = 0.25  # of the usual step


def command(
    file: File,
    output: Output,
    inputs: Inputs = None,
    order: Annotated[
        int | None, option("--order", "N", "Coefficients in each of A, B and C.")
    ] = None,
    na: Annotated[int | None, option("--na", "N", "Coefficients of A. Default: 0.")] = None,
    nb: Annotated[
        list[str] | None, option("--nb", "N", "Of B, or N,N,… by input. Default: as --na.")
    ] = None,
    nc: Annotated[int | None, option("--nc", "N", "Coefficients of C. Default: 0.")] = None,
    delay: Annotated[
        list[str] | None,
        option("--delay", "N", "The lag of B's first coefficient, or N,N,… Default: 1."),
    ] = None,
    method: Annotated[
        str,
        option("--method", "NAME", "newton (default), fletcher-powell, matrix-gain, scalar-gain."),
    ] = "newton",
    level: Annotated[
        str, option("--level", "HOW", "mean (default) removes the means; estimate; none.")
    ] = "mean",
    initial: Annotated[
        str, option("--initial", "HOW", "zero (default) starts at rest; estimate.")
    ] = "zero",
    validate: Annotated[
        Path | None, option("--validate", "FILE", "Score the model on this other record.")
    ] = None,
    start: Annotated[
        str | None, option("--start", "FROM", "least-squares (default) or matrix-gain.")
    ] = None,
    starts: Annotated[
        int | None, option("--starts", "N", "Starting points to try. Default: 4.")
    ] = None,
    passes: Annotated[
        int | None, option("--passes", "N", "Of matrix or scalar gain. Default: up to 20.")
    ] = None,
    gain: Annotated[float | None, option("--gain", "G", "Of matrix or scalar gain.")] = None,
    max_order: Annotated[int, option("--max-order", "N", "Of the search. Default: 6.")] = 6,
    max_delay: Annotated[
        int | None, option("--max-delay", "N", "Of the search. Default: up to 50.")
    ] = None,
    time: Time = None,
    sheet: Sheet = None,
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
    columns = Columns(record, output, inputs, "y")
    signals = _signals(record, columns)
    time_name, period = _sampling(record, time, columns.keys)
    other = None if validate is None else read_record(validate)
    other_signals = None if other is None else _signals(other, columns)

    from digital import fit_armax
    from digital.offline.armax.display import score_table, summary
    from digital.offline.armax.document import verdict_rows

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
            output_name=columns.names[0],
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

    document = columns.keyed(fit.to_dict() | more)

    def write(folder: Path) -> list[str]:
        from experiments.report.armax import write_armax

        # Dates and clocks give the period in seconds, and numbers in whatever unit they have.
        plain = time_name and ":" not in record.texts(time_name)[0]
        unit = (
            time_name if time_name and plain and record.times(time_name).dtype.kind == "f" else None
        )
        return write_armax(folder, fit, document, signals[0], scores, unit, columns.note)

    show([columns.note, *summary(fit), score_table(scores)], document, as_json, out, write)


def _by_input(flag: str, texts: list[str] | None) -> int | list[int] | None:
    """Read one whole number for all the inputs, or one for each."""
    if not texts:
        return None
    try:
        numbers = [int(word) for text in texts for word in text.split(",")]
    except ValueError:
        raise CommandError(
            f"{flag} takes a whole number, or one for each input such as 1,3, but got "
            f"{','.join(texts)!r}."
        ) from None
    return numbers[0] if len(numbers) == 1 else numbers


def _signals(record: "Record", columns: Columns) -> tuple[dict[str, "FloatArray"], "FloatArray"]:
    y = record.numbers(columns.keys[0], missing=True)
    return dict(zip(columns.names[1:], map(record.numbers, columns.keys[1:]), strict=True)), y


def _sampling(
    record: "Record", given: str | None, used: list[str]
) -> tuple[str | None, float | None]:
    """Return the name of the column of times and their step, and warn if that is not even."""
    import numpy as np

    from digital import DataError

    name = time_column(record, given, used)
    if name is None or len(record) < 2:
        return None, None
    try:
        steps = np.diff(record.times(name))
    except DataError:
        if given:
            raise
        return None, None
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

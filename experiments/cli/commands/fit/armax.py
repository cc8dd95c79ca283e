"""`hybrid fit armax`."""

from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.commands.fit._arguments import (
    Columns,
    Inputs,
    Output,
    Rows,
    Sheet,
    Time,
    option,
    read,
)
from experiments.cli.commands.fit._runs import SAME_PERIOD, Runs, join
from experiments.cli.commands.fit._showing import show
from experiments.cli.errors import CommandError
from experiments.cli.options import Json, Out
from experiments.cli.progress import progress_bar

if TYPE_CHECKING:
    from digital import ArmaxFit
    from digital.offline.armax.analysis.prediction import Score


def _switch(name: str, help: str) -> Any:
    return typer.Option(f"--{name}/--no-{name}", help=help, show_default=False)


def command(
    file: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="The record: text, .xlsx or .mat. Or one for each run."
        ),
    ],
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
        option("--delay", "N", "The lag of B's first coefficient, or N,N,… With an order: 1."),
    ] = None,
    method: Annotated[
        str,
        option("--method", "NAME", "newton (default), fletcher-powell, matrix-gain, scalar-gain."),
    ] = "newton",
    level: Annotated[
        str | None, option("--level", "HOW", "mean (default with an order), estimate or none.")
    ] = None,
    initial: Annotated[
        str | None,
        option("--initial", "HOW", "zero (default with an order), first, rest or estimate."),
    ] = None,
    noise: Annotated[
        str | None,
        option("--noise", "KIND", "armax (default with an order), output-error or box-jenkins."),
    ] = None,
    trend: Annotated[bool | None, _switch("trend", "The output drifts along a line.")] = None,
    integrator: Annotated[bool | None, _switch("integrator", "One pole is exactly 1.")] = None,
    feedback: Annotated[
        bool | None, _switch("feedback", "The loop was closed. Default: tested.")
    ] = None,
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
    max_order: Annotated[
        int | None, option("--max-order", "N", "Of the search. Default: 6.")
    ] = None,
    max_delay: Annotated[
        int | None, option("--max-delay", "N", "Of the search. Default: most of a run.")
    ] = None,
    time: Time = None,
    period: Annotated[
        float | None, option("--period", "T", "The time between rows. Default: from the file.")
    ] = None,
    rows: Rows = None,
    sheet: Sheet = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Fit a difference equation to a record, and check it.

    y(t) + a1 y(t-1) + … = b1 u(t-1) + … + level + λ [e(t) + c1 e(t-1) + …]

    With no order, the fit decides all that it is not told, and says what it chose. An empty output
    cell is a missing measurement. With --out, this writes result.json, series.csv and report.html.
    """
    if order is not None and (na, nb or None, nc) != (None, None, None):
        raise CommandError("give either --order, or --na, --nb and --nc, but not both.")
    if len({each.resolve() for each in file}) < len(file):
        raise CommandError("a file is given twice, and would count as two runs. Give each once.")
    options: dict[str, Any] = {"level": level, "initial": initial, "max_order": max_order}
    options = {name: value for name, value in options.items() if value is not None}
    options |= {"nb": _by_input("--nb", nb), "delay": _by_input("--delay", delay)}
    options |= {"method": method, "start": start, "noise": noise}

    records = [(each, read(each, sheet, rows)) for each in file]
    columns = Columns(records[0][1], output, inputs, "y")
    runs, other = join(records, columns, time, period), None
    if validate is not None:
        record = read(validate, None, None)
        column = runs.time if runs.time in record.names else "none"
        other = join([(validate, record)], columns, column, period)
    firsts = runs.starts
    if len(file) == 1 < len(firsts) and (method != "newton" or start):
        firsts = [0]
        runs.warnings.append(
            f"Time starts again in the record, but its {len(runs.starts)} runs were fitted as one. "
            "Leave out --method and --start, and each has its own start."
        )

    from digital import fit_armax
    from digital.offline.armax.display import score_table, summary

    with progress_bar("order search") as advance:
        fit = fit_armax(
            runs.u,
            runs.y,
            order=order,
            na=na,
            nc=nc,
            starts=starts,
            passes=passes,
            gain=gain,
            max_delay=max_delay,
            period=runs.period,
            output_name=columns.names[0],
            progress=advance,
            trend=trend,
            integrator=integrator,
            feedback=feedback,
            runs=firsts,
            **options,
        )
    fit.warnings[:0] = runs.warnings
    counted = "Rows are counted from the first that was fitted" + ", through all the files" * (
        len(file) > 1
    )
    fit.notes.extend(
        filter(None, [columns.note, *runs.notes, f"{counted}." * bool(rows or file[1:])])
    )
    source = file[0].name + f" and {len(file) - 1} more" * (len(file) > 1)
    scores, more = {source: fit.score}, dict[str, Any](time_unit=runs.unit)
    if validate is not None and other is not None:
        validated, more["validation"] = _validated(fit, validate.name, other)
        scores |= validated
    document = columns.keyed(fit.to_dict() | more)

    def write(folder: Path) -> list[str]:
        from experiments.report.armax import write_armax

        return write_armax(folder, fit, document, runs.u, scores, runs.unit)

    show([*summary(fit, runs.unit), score_table(scores, fit)], document, as_json, out, write)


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


def _validated(
    fit: "ArmaxFit", name: str, other: Runs
) -> tuple[dict[str, "Score"], dict[str, Any]]:
    """Score each run of the other record, and add its doubts. The JSON has the longest run."""
    from digital.offline.armax.document import verdict_rows

    scores, doubts, period = {}, other.warnings, fit.model.period
    if other.period and period and abs(other.period / period - 1) > SAME_PERIOD:
        doubts.append(f"Its rows are {other.period:g} apart, and the model's {period:g}.")
    for number, ends in enumerate(pairwise([*other.starts, len(other.y)]), 1):
        rows, run = slice(*ends), f", run {number}" * (len(other.starts) > 1)
        score = fit.validate({key: u[rows] for key, u in other.u.items()}, other.y[rows])
        scores[f"{name} (validation{run})"] = score
        # Well beyond what chance and the estimates' own errors would add.
        limit = 1.2 + 4 * (len(score.y) ** -0.5 + len(fit.estimates) / fit.samples)
        if score.prediction_rms > limit * fit.noise_std and score.prediction_fit < 99.9:
            doubts.append(
                f"The errors of prediction have the size {score.prediction_rms:.3g}{run}, against "
                f"{fit.noise_std:.3g} in the fit: the model does not carry over."
            )
    fit.warnings.extend(f"In the validation record: {line}" for line in doubts)
    score = max(scores.values(), key=lambda each: len(each.y))
    return scores, {"file": name, **score.to_dict(), "tests": verdict_rows(score.checks.verdicts)}

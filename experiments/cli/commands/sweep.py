"""`hybrid sweep`."""

import shlex
import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments import catalog
from experiments.cli.errors import CommandError
from experiments.cli.options import Json, Out, Set, Target, assignments
from experiments.cli.printing import print_json, print_message, print_warnings, print_written
from experiments.cli.progress import progress_bar

if TYPE_CHECKING:
    from hybrid import Study

Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=V1,V2,...",
        help="The values of a setting; between lists, write ';'. Repeat it to cross settings.",
    ),
]
Seeds = Annotated[
    int,
    typer.Option("--seeds", metavar="N", min=1, help="Run each combination with so many seeds."),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs",
        metavar="N",
        min=0,
        help="Worker processes: by default one for each core, and with 0 none but this one.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
]


def command(
    target: Target,
    vary: Vary = None,
    settings: Set = None,
    seeds: Seeds = 10,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Compare settings over many seeds: bias, spread and RMS error.

    With --out, runs are saved as they finish, and the same command resumes a sweep that was
    stopped. At the end it writes result.json, runs.csv, cells.csv and report.html.
    """
    import hybrid

    with redirect_stdout(sys.stderr):  # what a script prints must not get into the result
        kind = catalog.find(target)
        fixed = assignments(settings)
        varied = _varied(kind, vary or [], fixed)
        study = _first_cell(kind, fixed, varied)
        with progress_bar(study.name) as advance:
            result = hybrid.sweep(
                study,
                varied,
                seeds=seeds,
                jobs=jobs,
                scheduler=scheduler,
                out=out,
                progress=advance if sys.stderr.isatty() else None,  # a log gets plain lines
            )

    if result.resumed:
        print_message(f"{result.resumed:,} of {len(result.runs):,} runs were already in {out}.")
    if as_json:
        print_json(result.to_dict())
    if all(cell.failed == seeds for cell in result.cells):
        reason = result.runs[0]["error"]
        raise CommandError(f"every run failed. The first did so here:\n{reason}")
    if as_json:
        print_warnings(result.warnings)
    else:
        print(result, end="\n\n" if out else "\n", flush=True)
    if out is not None:
        from experiments.report.sweep import write_sweep

        words = ["hybrid", "sweep", target]
        words += [word for text in vary or [] for word in ("--vary", text)]
        words += [word for text in settings or [] for word in ("--set", text)]
        repeat = shlex.join([*words, "--seeds", str(seeds)])
        print_written(out, write_sweep(out, study, result, repeat))


def _varied(kind: "type[Study]", texts: list[str], fixed: dict[str, str]) -> dict[str, list[Any]]:
    from hybrid.experiment.study import _lookup

    varied: dict[str, list[Any]] = {}
    for text in texts:
        ((key, values),) = assignments([text], "--vary").items()
        if key in ("seed", "seeds"):
            raise CommandError("The seed is not varied as a setting. Give --seeds N.")
        setting = _lookup(kind, key)
        if key in varied:
            raise CommandError(f"--vary has {key} twice. Give all its values in one list.")
        if key in fixed:
            raise CommandError(f"{key} is in both --set and --vary. Take it out of one.")
        separator = ";" if setting.is_list or ";" in values else ","
        items = values.removesuffix(separator).split(separator)
        if not values or not (setting.is_list or all(map(str.strip, items))):
            raise CommandError(f"--vary {text} lacks a value. Write it as {key}=V1{separator}V2.")
        varied[key] = [setting.check(setting.parse(item)) for item in items]
    return varied


def _first_cell(
    kind: "type[Study]", fixed: dict[str, str], varied: dict[str, list[Any]]
) -> "Study":
    """Return the fixed settings with the first of each varied one: alone they may not be valid."""
    from hybrid.experiment.study import _lookup
    from hybrid.sweeps.grid import build_cell

    settings = {key: _lookup(kind, key) for key in fixed}
    given = {key: each.check(each.parse(fixed[key])) for key, each in settings.items()}
    return build_cell(kind, given, {key: values[0] for key, values in varied.items()})

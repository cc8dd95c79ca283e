"""`hybrid fit model`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.commands.fit._arguments import (
    Sheet,
    option,
)
from experiments.cli.commands.fit._showing import show
from experiments.cli.errors import CommandError
from experiments.cli.options import Json, Out, Seed, assignments
from experiments.cli.progress import progress_bar

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL.toml", help="The model file.")]
Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...", help="The record: text or .xlsx. Each file is an experiment."
    ),
]
Values = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Replace a parameter's start. Repeat for more."
    ),
]
Starts = Annotated[
    int | None,
    option("--starts", "N", "Starting points to try. Default: more if the fit looks wrong."),
]
Confidence = Annotated[float, typer.Option(metavar="P", help="The level of the intervals.")]
Profile = Annotated[
    bool, typer.Option("--profile", help="Give each parameter's profile-likelihood interval too.")
]
Loss = Annotated[
    str, typer.Option(metavar="V1|V2", help="The errors' determinant, or the likelihood.")
]
Steps = Annotated[
    str, typer.Option(metavar="P|P1-P2", help="With state noise: rows ahead to predict.")
]


def command(
    model: ModelFile,
    files: Files,
    values: Values = None,
    starts: Starts = None,
    seed: Seed = 0,
    confidence: Confidence = 0.99,
    profile: Profile = False,
    loss: Loss = "V2",
    steps: Steps = "1",
    sheet: Sheet = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Estimate the parameters of a model file's equations.

    Without state noise the fit is by least squares, and with it by the Kalman filter's likelihood.
    `hybrid examples` has model files to start from. With --out, this writes result.json,
    predictions.csv and report.html.
    """
    from digital import fit_model, load_model, read_record
    from digital.offline.models.display import summary

    if model.suffix != ".toml" and any(file.suffix == ".toml" for file in files):
        raise CommandError("the model file comes first: hybrid fit model MODEL.toml FILE")
    loaded = load_model(model.expanduser())
    parameters = {name: _number(name, text) for name, text in assignments(values).items()}
    with progress_bar("starts") as advance:
        fit = fit_model(
            loaded,
            files if sheet is None else [read_record(file, sheet=sheet) for file in files],
            parameters=parameters,
            starts=starts,
            seed=seed,
            confidence=confidence,
            loss=loss,
            steps=_steps(steps),
            progress=advance,
            profile=profile,
        )

    def write(folder: Path) -> list[str]:
        from experiments.report.model import write_model_fit

        return write_model_fit(folder, fit, ", ".join(file.name for file in files))

    show(summary(fit), fit.to_dict(), as_json, out, write)


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise CommandError(f"--set {name} takes a number, such as 0.5, not {text!r}.") from None


def _steps(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*([0-9]{1,9})(?:\s*(?:[-–,:]|\.\.)\s*([0-9]{1,9}))?\s*", text)
    if not found:
        raise CommandError(f"--steps takes a number or a range, such as 4 or 1-4, not {text!r}.")
    return int(found[1]), int(found[2] or found[1])

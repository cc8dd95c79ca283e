"""`hybrid simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli.errors import CommandError
from experiments.cli.options import Json, Out, Seed, assignments
from experiments.cli.printing import print_json, print_warnings, print_written
from experiments.cli.progress import progress_bar

if TYPE_CHECKING:
    from digital import Model
    from hybrid import Hardware

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL.toml", help="The model file.")]
RecordFile = Annotated[
    Path | None, typer.Argument(metavar="FILE", help="The record that holds the model's inputs.")
]
Until = Annotated[
    float, typer.Option("--until", metavar="T", help="The model's time at which the run ends.")
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Give a parameter a value, take a fit's with parameters=result.json, or choose "
        "hardware=eai690 or ideal. Repeat it for more.",
    ),
]
Points = Annotated[
    int | None,
    typer.Option("--points", metavar="N", help="How many readings to take; by default, enough."),
]


def command(
    model_file: ModelFile,
    until: Until,
    record_file: RecordFile = None,
    settings: Set = None,
    points: Points = None,
    seed: Seed = 0,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Patch a model file onto the analog console, and run it.

    This finds the amplitude and time scales, and compares the machine's solution with the exact
    one. With --out, it writes result.json, solution.csv, patch.svg and report.html.
    """
    import digital
    import hybrid
    from digital.language.fitted import with_fit

    model = digital.load_model(model_file.expanduser())
    texts = assignments(settings)
    doubts: list[str] = []
    fitted = model
    if "parameters" in texts and "parameters" not in model.parameters:
        fitted, doubts = with_fit(model, texts.pop("parameters"))
    hardware, parameters = _divided(texts, model)
    with progress_bar(model.title) as advance:
        result = hybrid.simulate(
            model,
            record_file,
            until=until,
            parameters=fitted.values(parameters),
            hardware=hardware,
            seed=seed,
            points=points,
            progress=advance,
        )
    result.warnings[:0] = doubts

    if as_json:
        print_json(result.to_dict())
        print_warnings(result.warnings)
    else:
        print(result, end="\n\n" if out else "\n", flush=True)
    if out is not None:
        from experiments.report.simulation import write_simulation

        files = [str(path) for path in (model_file, record_file) if path is not None]
        print_written(out, write_simulation(out, result, files))


def _divided(texts: dict[str, str], model: "Model") -> tuple["Hardware", dict[str, float]]:
    """Return the hardware and the parameters that `--set` gives."""
    from analog.naming import unknown
    from hybrid.machine.hardware import EAI690, PROFILES

    hardware, parameters = EAI690, {}
    for key, text in texts.items():
        if key == "hardware" and text.lower() in PROFILES:
            hardware = PROFILES[text.lower()]
        elif key in model.parameters:
            try:
                parameters[key] = float(text)
            except ValueError:
                raise CommandError(f"{key} must be a number, not {text[:60]!r}.") from None
        elif key == "hardware":
            raise CommandError(f"hardware is {' or '.join(PROFILES)}, not {text[:60]!r}.")
        elif key in model.states:
            raise CommandError(
                f"{key} is a state, and --set takes parameters. To set where it starts, give it "
                f'initial = "{key}0" and add {key}0 to [parameters].'
            )
        else:
            raise CommandError(
                unknown("parameter", key, [*model.parameters, "hardware", "parameters"])
            )
    return hardware, parameters

"""`hybrid run`."""

import sys
from contextlib import redirect_stdout

from experiments import catalog
from experiments.cli.options import Json, Out, Seed, Set, Target, assignments
from experiments.cli.printing import print_json, print_warnings, print_written
from experiments.cli.progress import progress_bar


def command(
    target: Target, settings: Set = None, seed: Seed = 0, out: Out = None, as_json: Json = False
) -> None:
    """Run an experiment, a study or your own script.

    `hybrid list NAME` shows the settings. With --out, this writes result.json, samples.csv,
    logic.vcd and report.html.
    """
    # What a script prints must not get into the JSON.
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        study = catalog.find(target).parse(assignments(settings))
        with progress_bar(study.name) as advance:
            result = study.run(seed, advance)

    if as_json:
        print_json(result.to_dict())
        print_warnings(result.warnings)
    else:
        print(result, end="\n\n" if out else "\n", flush=True)
    if out is not None:
        from experiments.report.run import write_run

        with redirect_stdout(sys.stderr):
            written = write_run(out, study, result, target)
        print_written(out, written)

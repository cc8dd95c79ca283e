"""The files that the page hands out: those of `hybrid run --out`, for the run so far."""

import tempfile
import threading
from pathlib import Path

from experiments.console.bench import Bench
from experiments.console.equations import file_name, limited
from experiments.console.live_run import LiveRun
from experiments.output import write_csv
from experiments.report.page import Page
from experiments.report.run import add_patch, run_page
from hybrid import ProgramError

_DRAWING = threading.Lock()  # matplotlib's fonts are shared by the threads of all tabs


def report(bench: Bench) -> tuple[bytes, str]:
    """Return the report, and a name for its file."""
    run = bench.run
    with _DRAWING:
        page = limited(run.experiment, lambda: _page(run), is_long=True)
    return page.html().encode(), f"{_stem(run)}-report.html"


def samples(bench: Bench) -> tuple[bytes, str]:
    """Return the recorded rows as CSV, and a name for their file."""
    if not (columns := bench.run.session.samples()):
        raise ProgramError("This run has recorded no samples yet. Press OP first.")
    with tempfile.TemporaryDirectory() as folder:
        write_csv(path := Path(folder, "samples.csv"), columns)
        return path.read_bytes(), f"{_stem(bench.run)}-samples.csv"


def model(bench: Bench) -> tuple[bytes, str]:
    """Return the equations as the editor shows them, under the name that the command uses."""
    run, draft = bench.run, bench.form.draft
    return (run.equations if draft is None else draft).encode(), file_name(run.experiment)


def _page(run: LiveRun) -> Page:
    if run.source.target:
        return run_page(run.experiment, run.result(), run.source.target)
    add_patch(page := Page(run.experiment.name), run.experiment.patch())
    return page


def _stem(run: LiveRun) -> str:
    return f"{run.experiment.name}-seed-{run.seed}"

"""The files that the page hands out: those of `hybrid run --out`, for the run so far."""

import tempfile
import threading
from pathlib import Path

from experiments.console.live_run import LiveRun
from experiments.output import write_csv
from experiments.report.run import run_page
from hybrid import ProgramError

_DRAWING = threading.Lock()  # matplotlib's fonts are shared by the threads of all tabs


def report(run: LiveRun) -> tuple[bytes, str]:
    """Return the report, and a name for its file."""
    with _DRAWING:
        page = run_page(run.experiment, run.result(), run.source.target)
    return page.html().encode(), f"{_stem(run)}-report.html"


def samples(run: LiveRun) -> tuple[bytes, str]:
    """Return the recorded rows as CSV, and a name for their file."""
    if not (columns := run.session.samples()):
        raise ProgramError("This run has recorded no samples yet. Press OP first.")
    with tempfile.TemporaryDirectory() as folder:
        write_csv(path := Path(folder, "samples.csv"), columns)
        return path.read_bytes(), f"{_stem(run)}-samples.csv"


def _stem(run: LiveRun) -> str:
    return f"{run.experiment.name}-seed-{run.seed}"

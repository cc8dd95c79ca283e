"""Prepare the process, and run a command inside the error boundary."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from experiments.cli.errors import exit_status
from experiments.cli.streams import prepare_streams


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line on `arguments` (by default the process's) and return its exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
        _prepare_process()
        prepare_streams(json_only="--json" in arguments)
    return exit_status(lambda: _dispatch(list(arguments)))


def _prepare_process() -> None:
    # The matrices are tiny: more BLAS threads make them several times slower.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    gc.set_threshold(20_000)  # imports make many objects and no garbage, so search less often
    atexit.register(gc.freeze)  # nor is a last search worth its time


def _dispatch(arguments: list[str]) -> None:
    if arguments == ["list"]:  # nothing to parse, and typer is a third of the start-up
        from experiments.cli.listing import print_experiments

        print_experiments()
    else:
        from experiments.cli.app import dispatch

        dispatch(arguments)

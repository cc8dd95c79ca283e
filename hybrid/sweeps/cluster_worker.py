"""Runs on a Dask cluster: the side that makes them.

Each thread of a Dask worker hands its runs to a process of ours. So the threads do not share one
interpreter's lock, and a run that crashes takes no part of the cluster with it.
"""

import sys
import threading

from hybrid.errors import ProgramError, SettingError
from hybrid.sweeps.fingerprint import version_of
from hybrid.sweeps.process import Worker
from hybrid.sweeps.task import Run

IDLE_SECONDS = 3.0  # a Dask worker keeps our process so long after its last run
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"

_idle: dict[Worker, tuple[str, threading.Timer]] = {}
_idle_lock = threading.Lock()


def other_python(worker: str, theirs: str, ours: str) -> str:
    """Return what to say of a worker whose Python is not the sweep's."""
    return (
        f"{worker} runs Python {'.'.join(theirs.split('.')[:2])}, and the sweep was started with "
        f"{ours}. Use the same version on both."
    )


def run_here(
    sweep: str, versions: tuple[str, str], kind: bytes, changes: bytes, seed: int
) -> Run | str:
    """Make one run for a Dask worker, on an idle process of the same sweep if there is one."""
    version, python = versions
    if python != PYTHON:
        raise SettingError(other_python("A Dask worker", PYTHON, python))
    if (own := version_of("hybrid690")) != version:
        raise ProgramError(f"A worker has hybrid690 {own}, not {version}. Install the same one.")
    with _idle_lock:
        worker = next((each for each, (owner, _) in _idle.items() if owner == sweep), None)
        if worker is not None:
            _idle.pop(worker)[1].cancel()
    worker = worker or Worker(kind)
    try:
        outcome = worker.run(changes, seed)
    except BaseException:
        worker.stop()
        raise
    timer = threading.Timer(IDLE_SECONDS, _retire, (worker,))
    timer.daemon = True
    with _idle_lock:
        _idle[worker] = (sweep, timer)
    timer.start()
    return outcome


def _retire(worker: Worker) -> None:
    with _idle_lock:
        if _idle.pop(worker, None):
            worker.stop()

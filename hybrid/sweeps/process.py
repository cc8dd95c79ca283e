"""A process that makes runs one at a time, and is started again if it dies.

The pools of `multiprocessing`, `concurrent.futures` and loky break as a whole when one process
dies, and cannot say which task killed it. Here each worker is a fresh interpreter with its own
pipes. It never imports the user's main script, and it ends when its parent does.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from typing import Any

from hybrid.errors import ProgramError
from hybrid.sweeps.task import Run

ANSWER = b"answer:\n"  # comes before each pickle that a worker sends
TRIES = 2  # a process may die for reasons of its own, so its run gets another chance
_THREAD_LIMITS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_START = "import sys; sys.path[:] = sys.argv[1:]; from hybrid.sweeps.serving import serve; serve()"


class _ProcessDiedError(Exception):
    pass


class Worker:
    """Makes runs of one pickled class. One thread calls `run`, and any thread may call `stop`."""

    def __init__(self, kind: bytes) -> None:
        self._kind = kind
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._stopped = False

    def run(self, changes: bytes, seed: int) -> Run | str:
        """Return the run, or why it failed. Raise ProgramError if the class cannot be loaded."""
        for _ in range(TRIES):
            loaded = self._process is not None
            try:
                if not loaded:
                    self._start()
                    if (problem := self._ask(self._kind)) is not None:
                        raise _cannot_load(problem)
                    loaded = True
                outcome: Run | str = self._ask((changes, seed))
            except _ProcessDiedError as death:
                cause = str(death)
            else:
                return outcome
        if not loaded:
            raise _cannot_load(f"it {cause}.")
        return f"The run's process {cause}, on each of {TRIES} tries."

    def stop(self) -> None:
        """End the process at once, and start no other."""
        with self._lock:
            self._stopped = True
        self._end()

    def _start(self) -> None:
        with self._lock:
            if self._stopped:
                raise _ProcessDiedError("was stopped")
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | dict.fromkeys(_THREAD_LIMITS, "1"),
                # Ctrl-C goes to the parent alone, which then stops its workers.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def _ask(self, request: object) -> Any:
        process = self._process
        if process is None or process.stdin is None or process.stdout is None:
            raise _ProcessDiedError("was stopped")
        try:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            while (line := process.stdout.readline()) and not line.endswith(ANSWER):
                pass  # what a site's start-up files print comes before the worker can divert it
            return pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(timeout=2)
            self._end()
            raise _ProcessDiedError(_cause(process.wait())) from None

    def _end(self) -> None:
        with self._lock:
            if self._process is not None:
                process, self._process = self._process, None
                with contextlib.suppress(OSError), process:  # closes the pipes, and waits
                    if sys.platform != "win32" and process.poll() is None:
                        os.killpg(process.pid, signal.SIGKILL)  # with any that the run started
                    process.kill()
                process.wait()


def _cause(status: int) -> str:
    if status >= 0:
        return f"ended with status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"


def _cannot_load(reason: str) -> ProgramError:
    return ProgramError(
        f"A worker could not load the experiment: {reason}\n"
        "With --jobs 0, or jobs=0, the sweep runs in this process."
    )

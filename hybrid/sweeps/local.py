"""Runs on worker processes of this machine.

The pools of `multiprocessing`, `concurrent.futures` and loky break as a whole when one process
dies, cannot say which task killed it, and outlive a killed parent. Here each worker is a fresh
interpreter with its own pipes and one task at a time. It never imports the user's main script.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections import Counter, deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from hybrid.errors import ProgramError
from hybrid.sweeps.shipping import Shipment
from hybrid.sweeps.task import Deliver, Task

TRIES = 2  # a worker may die for reasons of its own, so its run gets another chance
_THREAD_LIMITS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_START = "import sys; sys.path[:] = sys.argv[1:]; from hybrid.sweeps.worker import serve; serve()"


class _Death(NamedTuple):
    cause: str


class _Worker:
    """A process, and a thread that puts its answers, and at last its death, on a queue."""

    def __init__(self, answers: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        self.task: Task | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(_THREAD_LIMITS, "1"),
            # Ctrl-C goes to the parent alone, which then stops the workers.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=self._listen, args=(answers,), daemon=True).start()

    def send(self, request: object) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # the listener reports a death
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def stop(self) -> None:
        assert self._process.stdin is not None
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def _listen(self, answers: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe, contextlib.suppress(Exception):
            while True:
                answers.put((self, pickle.load(pipe)))
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=5)
        answers.put((self, _Death(_cause(self._process.returncode))))


def run_locally(shipment: Shipment, tasks: Sequence[Task], jobs: int, deliver: Deliver) -> None:
    """Make the runs on `jobs` processes, and leave none of them behind."""
    answers: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()
    waiting, left = deque(tasks), len(tasks)
    deaths: Counter[Task | None] = Counter()
    workers: set[_Worker] = set()
    try:
        while left:
            fresh = [_Worker(answers) for _ in range(min(jobs, left) - len(workers))]
            workers.update(fresh)
            for worker in fresh:
                worker.send(shipment.kind)
            try:
                worker, answer = answers.get(timeout=0.5)  # Windows cannot interrupt a longer wait
            except queue.Empty:
                continue
            if worker not in workers:
                continue
            task, worker.task = worker.task, None
            if isinstance(answer, _Death):
                workers.remove(worker)
                worker.stop()
                deaths[task] += 1
                if task is None and deaths[None] > TRIES * jobs:
                    raise _cannot_start(f"it {answer.cause}.")
                if task is not None and deaths[task] < TRIES:
                    waiting.appendleft(task)
                elif task is not None:
                    deliver(task, f"The run's process {answer.cause}, on each of {TRIES} tries.")
                    left -= 1
                continue
            if task is None and answer is not None:
                raise _cannot_start(answer)
            deaths[None] = 0
            if waiting:
                worker.task = waiting.popleft()
                worker.send((shipment.cells[worker.task.cell], worker.task.seed))
            else:
                workers.remove(worker)
                worker.stop()
            if task is not None:
                deliver(task, answer)
                left -= 1
    finally:
        for worker in workers:
            worker.stop()


def usable_cores() -> int:
    """Return the number of cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _cause(status: int | None) -> str:
    if status is None:
        return "stopped answering"
    if status >= 0:
        return f"ended with status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"


def _cannot_start(reason: str) -> ProgramError:
    return ProgramError(
        f"A worker process could not load the experiment: {reason}\n"
        "With --jobs 0, or jobs=0, the sweep runs in this process."
    )

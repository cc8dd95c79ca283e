"""Runs on worker processes of this machine."""

import contextlib
import os
import queue
import threading
from collections import deque
from collections.abc import Sequence

from hybrid.sweeps.process import Worker
from hybrid.sweeps.shipping import Shipment
from hybrid.sweeps.task import Deliver, Run, Task


def run_locally(shipment: Shipment, tasks: Sequence[Task], jobs: int, deliver: Deliver) -> None:
    """Make the runs on `jobs` processes, and leave none of them behind."""
    waiting = deque(tasks)
    finished: queue.SimpleQueue[tuple[Task, Run | str] | Exception] = queue.SimpleQueue()

    def feed(worker: Worker) -> None:
        try:
            with contextlib.suppress(IndexError):  # no task is left
                while True:
                    task = waiting.popleft()
                    finished.put((task, worker.run(shipment.cells[task.cell], task.seed)))
        except Exception as error:
            finished.put(error)
        finally:
            worker.stop()

    workers = [Worker(shipment.kind) for _ in range(min(jobs, len(tasks)))]
    try:
        for worker in workers:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        left = len(tasks)
        while left:
            try:
                answer = finished.get(timeout=0.5)  # Windows cannot interrupt a longer wait
            except queue.Empty:
                continue
            if isinstance(answer, Exception):
                raise answer
            deliver(*answer)
            left -= 1
    finally:
        waiting.clear()
        for worker in workers:
            worker.stop()


def usable_cores() -> int:
    """Return the number of cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1

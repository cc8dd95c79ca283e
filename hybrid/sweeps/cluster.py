"""Runs on a Dask cluster: the side that submits them."""

import asyncio
import importlib
import operator
import pkgutil
import queue
import time
import uuid
from collections import deque
from collections.abc import Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

from hybrid.errors import SettingError
from hybrid.sweeps.cluster_worker import PYTHON, other_python
from hybrid.sweeps.fingerprint import version_of
from hybrid.sweeps.shipping import Shipment
from hybrid.sweeps.task import Deliver, Task

CONNECT_SECONDS = 3.0
NO_WORKER_SECONDS = 30.0

_REPLY_SECONDS = 10.0  # for a scheduler that has answered once
_REMOTE = "hybrid.sweeps.cluster_worker:run_here"
_AHEAD = 4  # runs submitted for each thread of the cluster


def run_on_cluster(
    shipment: Shipment, tasks: Sequence[Task], address: str, deliver: Deliver
) -> None:
    """Make the runs on the workers of the scheduler at `address`."""
    with _connect(address) as client:
        try:
            _feed(client, shipment, tasks, deliver)
        except (CancelledError, _LostError):
            raise SettingError(
                f"The scheduler at {address} was lost. Start it again, and repeat the sweep."
            ) from None


class _LostError(Exception):
    pass


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SettingError(
            "A scheduler needs Dask, from the extra 'cluster'. Run:\n"
            '  pip install "hybrid690[cluster]"'
        ) from None
    advice = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    if not isinstance(address, str) or not address.strip():
        raise SettingError(f"{address!r} is not a scheduler's address. {advice}")
    connect: Any = Client
    try:
        with ThreadPoolExecutor() as pool:  # in a notebook, this thread has an event loop already
            pool.submit(asyncio.run, _shake_hands(address)).result()
        return connect(address, timeout=_REPLY_SECONDS, set_as_default=False)
    except OSError:
        raise SettingError(
            f"No Dask scheduler answered at {address} within {CONNECT_SECONDS:g} s. {advice}"
        ) from None
    except Exception as error:
        raise SettingError(f"Cannot use {address!r} as a scheduler: {error}\n{advice}") from None


async def _shake_hands(address: str) -> None:
    """Try the address first: a Client waits for ever on a port that is open and says nothing."""
    dask: Any = importlib.import_module("distributed")
    options = dask.Security().get_connection_args("client")
    attempt = dask.comm.connect(address, timeout=CONNECT_SECONDS, **options)
    await (await asyncio.wait_for(attempt, CONNECT_SECONDS)).close()


def _feed(client: Any, shipment: Shipment, tasks: Sequence[Task], deliver: Deliver) -> None:
    from distributed import KilledWorker

    _check_pythons(client)
    sweep, versions = uuid.uuid4().hex, (version_of("hybrid690"), PYTHON)
    # Found by name on the worker, so that the scheduler needs no hybrid690, and a worker that joins
    # later compares versions before it meets any bytecode. Both are made again if they are lost.
    remote = client.submit(pkgutil.resolve_name, _REMOTE, pure=False)
    kind = client.submit(bytes, shipment.kind, pure=False)
    waiting = deque(tasks)
    running: dict[Any, Task] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threads, counted, staffed = 0, -float("inf"), time.monotonic()
    while waiting or running:
        if (now := time.monotonic()) > counted + 1:
            threads, counted = _threads(client), now
            staffed = now if threads else staffed
            if now > staffed + NO_WORKER_SECONDS:
                raise SettingError(
                    f"The scheduler has had no worker for {NO_WORKER_SECONDS:g} s. "
                    f"Start one with `dask worker {client.scheduler.address}`."
                )
        while waiting and len(running) < _AHEAD * max(threads, 4):
            task = waiting.popleft()
            arguments = (remote, sweep, versions, kind, shipment.cells[task.cell], task.seed)
            future = client.submit(operator.call, *arguments, key=f"run-{uuid.uuid4().hex}")
            running[future] = task
            future.add_done_callback(finished.put)
        try:
            future = finished.get(timeout=0.5)
            outcome = future.result(timeout=5)
        except queue.Empty:
            continue
        except TimeoutError:  # its worker died with the answer, so Dask is making it again
            future.add_done_callback(finished.put)
            continue
        except KilledWorker as error:
            outcome = f"{error.allowed_failures + 1} Dask workers in turn died with this run."
        except ImportError as error:
            raise SettingError(
                f"A Dask worker cannot run the sweep: {error}. Install hybrid690 on every worker."
            ) from None
        deliver(running.pop(future), outcome)
        future.release()


def _threads(client: Any) -> int:
    if client.status != "running":
        raise _LostError
    try:
        return sum(client.nthreads().values())
    except Exception as error:
        raise _LostError from error


def _check_pythons(client: Any) -> None:
    """Refuse a worker of another Python: the bytecode of a user's class would crash it."""
    for address, found in client.get_versions()["workers"].items():
        theirs = found.get("packages", {}).get("python", PYTHON)
        if theirs.split(".")[:2] != PYTHON.split("."):
            raise SettingError(other_python(f"The Dask worker at {address}", theirs, PYTHON))

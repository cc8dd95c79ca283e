"""The inside of a worker process: it reads pickled requests on standard input, and answers each."""

import os
import pickle
import queue
import sys
import threading
from typing import IO, Any

from hybrid.sweeps.process import ANSWER
from hybrid.sweeps.shipping import loading_problem, run_packed


def serve() -> None:
    """Load the class that comes first, then make a run for each request."""
    # The user's code gets other descriptors, so that it can print without spoiling an answer.
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox, requests), daemon=True).start()

    def answer(value: object) -> None:
        sys.stderr.flush()
        try:
            outbox.write(ANSWER + pickle.dumps(value))
            outbox.flush()
        except OSError:
            os._exit(0)

    kind = requests.get()
    answer(loading_problem(kind))
    while True:
        answer(run_packed(kind, *requests.get()))


def _listen(inbox: IO[bytes], requests: "queue.SimpleQueue[Any]") -> None:
    """Pass requests on. The pipe closes when the parent ends, however it ends, and so do we."""
    try:
        while True:
            requests.put(pickle.load(inbox))
    finally:
        os._exit(0)

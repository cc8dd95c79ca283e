"""A progress bar with the time left, for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

QUIET_SECONDS = 0.5  # work that ends sooner shows no bar


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the fraction done. It draws only on a terminal's stderr."""
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return

    started = time.monotonic()
    bar: Progress | None = None

    def advance(fraction: float) -> None:
        nonlocal bar
        if bar is None:
            if time.monotonic() - started < QUIET_SECONDS:
                return
            bar = _new_bar()
            bar.add_task(label, total=1.0, completed=0)
            stack.enter_context(bar)
        bar.update(bar.task_ids[0], completed=fraction)

    with ExitStack() as stack:
        yield advance


def _new_bar() -> "Progress":
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )

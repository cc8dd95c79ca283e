"""Progress as plain lines, which suit a log file and a notebook as well as a terminal."""

import sys
from datetime import timedelta
from time import monotonic

from hybrid.experiment.study import Progress

FIRST_SECONDS = 5.0
LONGEST_GAP = 300.0  # the gaps grow to this, so that a night's sweep does not fill a log


def progress_lines(label: str) -> Progress:
    """Return a function that takes the fraction done, and now and then says what time is left."""
    started, due = monotonic(), FIRST_SECONDS

    def advance(fraction: float) -> None:
        nonlocal due
        spent = monotonic() - started
        if spent >= due and 0 < fraction < 1:
            due = spent + min(max(spent / 2, FIRST_SECONDS), LONGEST_GAP)
            left = timedelta(seconds=round(spent * (1 - fraction) / fraction))
            print(f"{label}: {int(100 * fraction)}% done, {left} left", file=sys.stderr, flush=True)

    return advance

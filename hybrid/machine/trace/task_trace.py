"""What one task did in a run."""

from collections.abc import Iterable

import numpy as np

from analog.timebase import TICKS_PER_SECOND, to_seconds
from hybrid.machine.driver import Driver
from hybrid.machine.recorder import Columns, Recorder

Span = tuple[str, float, float]
NOT_WORK = ("wait", "ready")


class TaskTrace:
    """A task's work and its timing, in seconds. Get one from `Trace.tasks`.

    A job lasts from a release (a pulse, the end of a delay or a SimPy event) to the next wait. In
    a task that waits for sense lines, only those waits part the jobs.

    Attributes:
        name, priority: As in its `Task`.
        returned: What it returned.
        missed_deadlines: The pulses lost on the sense lines that it uses.
        jobs: How many jobs it finished.
        worst_latency, worst_response: The longest of `latencies` and of `response_times`, over
            the whole of a long run too; 0 if it finished no job.
        releases: When each finished job was released.
        latencies, response_times: From that to its first instruction, and to its end.
    """

    def __init__(
        self, driver: Driver, recorder: Recorder, missed: int, first: int, last: int
    ) -> None:
        self._processor, self._recorder, self._window = driver.processor, recorder, (first, last)
        self.name, self.priority = driver.task.name, driver.task.priority
        self.returned, self.missed_deadlines = driver.returned, missed
        log = driver.processor.jobs
        kept = log[log.count_until(first - 1, 2) : log.count_until(last, 2)]
        release, begin, finish = np.array(kept, dtype=np.int64).reshape(-1, 3).T
        self.releases = release / TICKS_PER_SECOND
        self.latencies = (begin - release) / TICKS_PER_SECOND
        self.response_times = (finish - release) / TICKS_PER_SECOND
        has_gap = log.has_gap and first <= log[log.head - 1][2] and log[log.head][2] <= last
        self.jobs = len(kept) + has_gap * log.dropped
        self.worst_latency = float(
            self.latencies.max(initial=has_gap * to_seconds(log.dropped_latency))
        )
        self.worst_response = float(
            self.response_times.max(initial=has_gap * to_seconds(log.dropped_response))
        )

    def __repr__(self) -> str:
        return (
            f"<Task {self.name!r}: {self.jobs} jobs, worst latency {self.worst_latency:g} s, worst "
            f"response {self.worst_response:g} s, {self.missed_deadlines} missed deadlines>"
        )

    @property
    def samples(self) -> Columns:
        """The columns that this task recorded, starting with the time `t`."""
        return self._recorder.samples(task=self.name)

    @property
    def activity(self) -> list[Span]:
        """As `Trace.activity`, and "ready" while another task had the 640."""
        (first, last), processor = self._window, self._processor
        log = processor.activity
        entries = log[log.count_until(first, 2) : log.count_until(last - 1, 1)]
        if processor.state:
            entries.append((processor.state, processor.since, last))
        spans = ((kind, max(a, first), min(b, last)) for kind, a, b in entries)
        return [(kind, to_seconds(a), to_seconds(b)) for kind, a, b in spans if a < b]

    @property
    def load(self) -> float:
        """The share of the 640's time that it took, switches included, while details were kept."""
        log, (first, last) = self._processor.activity, self._window
        if log.has_gap and first < log[log.head - 1][2]:
            last = min(last, log[log.head - 1][2])
        start, stop = to_seconds(first), to_seconds(last)
        work = sum(b - a for kind, a, b in self.activity if kind not in NOT_WORK and b <= stop)
        return work / (stop - start) if stop > start else 0.0


def merged_activity(tasks: Iterable[TaskTrace], start: float, stop: float) -> list[Span]:
    """Return the work of all tasks in order, with "wait" wherever the 640 was free."""
    work = (span for task in tasks for span in task.activity if span[0] not in NOT_WORK)
    spans: list[Span] = []
    for span in sorted(work, key=lambda span: span[1]):
        spans += [("wait", start, span[1]), span] if span[1] > start else [span]
        start = span[2]
    return [*spans, ("wait", start, stop)] if stop > start else spans

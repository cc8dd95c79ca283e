"""What happened in a run."""

import copy
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analog.components.base import Signal
from analog.console import Console
from analog.log import Entry, Log
from analog.naming import unknown
from analog.timebase import TICKS_PER_SECOND, to_seconds
from digital.figures import Figures, Plotted
from digital.tables import for_notebook, tagged
from hybrid.errors import ProgramError
from hybrid.machine.linkage.arguments import checked_ticks, find
from hybrid.machine.linkage.converters import Converters
from hybrid.machine.recorder import Recorder, labelled
from hybrid.machine.roster import Roster
from hybrid.machine.trace import logic_signals
from hybrid.machine.trace.doubts import doubts
from hybrid.machine.trace.resolving import resolved
from hybrid.machine.trace.task_trace import TaskTrace, merged_activity

Array = NDArray[np.float64]

_POINTS, _MOST_POINTS = 2000, 130_000


class Trace(Plotted):
    """Signals, readings and logic events. Times are in seconds, values in machine units.

    Counts cover the whole run. Of a very long run, the details are kept for the start, up to
    `recorded_until`, and for the last stretch. Asking for those between gives a RuntimeWarning.
    Its figures are "strip-chart", "timing" and "samples"; `between` chooses their stretch.

    Attributes:
        patch: The patch that ran.
        seconds: The simulated time that the run took.
        overload_count: How often an amplifier went into overload or a converter clipped.
        missed_deadlines: Pulses that reached a sense line while the last was still unread.
        returned: What the program returned; of a list of tasks, what each did, by name.
        estimator: The estimator that was recorded, if any.
    """

    def __init__(
        self,
        console: Console,
        roster: Roster,
        converters: Converters,
        recorder: Recorder,
        end: int,
        is_final: bool,
    ) -> None:
        self._console, self._roster, self._converters = console, roster, converters
        self._recorder, self._end, self._is_final = recorder, end, is_final
        self._stretch: tuple[int, int] | None = None
        self.patch = console.patch
        self.seconds = to_seconds(end)
        self.overload_count = console.circuit.overload_count
        self._missed = roster.missed_deadlines(end, is_final)
        self.missed_deadlines = sum(self._missed.values())
        self.returned = roster.returned
        self.estimator = recorder.estimator

    def __repr__(self) -> str:
        return (
            f"<Trace of {self.seconds:g} s, {self.overload_count} overloads, "
            f"{self.missed_deadlines} missed deadlines>"
        )

    def _repr_html_(self) -> str:
        from digital.drawing import figure_svg

        figures = self._figures()
        charts = filter(None, (figures[name]() for name in ("strip-chart", "timing")))
        lines = [repr(self)[1:-1], *(f"Warning: {each}" for each in self.warnings)]
        return for_notebook([tagged("p", lines), *map(figure_svg, charts)])

    def _figures(self) -> Figures:
        from hybrid.machine.trace.drawing import figures

        return figures(self)

    def between(self, start: float, stop: float) -> "Trace":
        """Return a trace of the events from `start` to `stop`, at a cost of that stretch alone.

        Its `modes` begin with the one in force at `start`. Counts and `samples` stay the run's.
        """
        part = copy.copy(self)
        part._stretch = self._window(start, stop)
        return part

    @property
    def warnings(self) -> list[str]:
        """A sentence on each reason to doubt the run, and on any details that were dropped."""
        return self._doubts() + [self._dropped()] * (self.recorded_until < self.seconds)

    @property
    def samples(self) -> dict[str, Array]:
        """The recorded columns, starting with the time `t`. A row has NaN in any that it lacks."""
        return self._recorder.samples()

    @property
    def tasks(self) -> dict[str, TaskTrace]:
        """Each task's own rows, activity, latency, response time and missed deadlines, by name."""
        roster, (first, last) = self._roster, self._stretch or (0, self._end)
        return {
            name: TaskTrace(
                driver,
                self._recorder,
                sum(self._missed[line] for line in roster.sensing[name].latches),
                first,
                last,
            )
            for name, driver in roster.drivers.items()
        }

    def recorded(self, name: str) -> tuple[Array, Array]:
        """Return the times and values of one column of `samples`, without the rows that lack it."""
        tables = self._recorder.tables
        labels = labelled(tables)
        found = [
            (columns["t"], columns[rows.columns[names.index(name)]])
            for rows, names in zip(tables, labels, strict=True)
            if name in names and (columns := rows.samples())
        ]
        if not found:
            known = dict.fromkeys(label for names in labels for label in names)
            raise ProgramError(unknown("recorded column", name, known))
        times, values = np.concatenate(found, axis=1)
        order = np.argsort(times, kind="stable")
        return times[order], values[order]

    @property
    def overloads(self) -> list[tuple[str, float]]:
        """The name and the time of each overload."""
        entries = self._within(self._console.circuit.overloads, 1)
        return [(name, to_seconds(time)) for name, time in entries]

    @property
    def modes(self) -> list[tuple[float, str]]:
        """The time of each change of the console's mode, and the new mode."""
        log = self._console.modes
        self._tell_of_gap(log, 0)
        begin, end = map(log.count_until, self._stretch) if self._stretch else (1, len(log))
        return [(to_seconds(time), mode) for time, mode in log[begin - 1 : end]]

    @property
    def activity(self) -> list[tuple[str, float, float]]:
        """What the 640 spent its time on: (compute, wait, dac, adc, io or switch; start; stop)."""
        first, last = self._stretch or (0, self._end)
        for driver in self._roster.drivers.values():
            self._tell_of_gap(driver.processor.activity, 1)
        tasks = list(self.tasks.values())
        if len(tasks) < 2:
            return tasks[0].activity if tasks else []
        return merged_activity(tasks, to_seconds(first), to_seconds(last))

    @property
    def transfers(self) -> Array:
        """The times at which DACs changed."""
        return _in_seconds([time for (time,) in self._within(self._converters.transfers)])

    @property
    def recorded_until(self) -> float:
        """The time up to which every detail has been kept."""
        console, converters = self._console, self._converters
        logs: list[tuple[Log[Any], int]] = [
            (console.circuit.history, 0),
            (console.circuit.overloads, 1),
            (console.modes, 0),
            (console.network.edges, 0),
            (converters.readings, 0),
            (converters.transfers, 0),
            *((latch.spans, 0) for latch in console.network.latches.values()),
            *((driver.processor.activity, 1) for driver in self._roster.drivers.values()),
        ]
        return to_seconds(min(self._kept_until(log, field) for log, field in logs))

    @property
    def logic_names(self) -> list[str]:
        """The logic signals, then the sense lines. A line named as its source ends in "(sense)"."""
        return logic_signals.names(self._console.network)

    def signal(
        self,
        name: str,
        start: float | None = None,
        stop: float | None = None,
        points: int = 2000,
        *,
        most_jumps: int | None = None,
    ) -> tuple[Array, Array]:
        """Return times and values of an analog signal, by default as far as it was kept.

        There are `points` evenly spaced times, and both sides of every jump, unless there are more
        than `most_jumps`. The values are solved from the equations in force, not interpolated.

        From the default up, `points` is raised as far as it takes to follow a fast signal. Too few
        give a RuntimeWarning. With `most_jumps`, which bounds the work, neither happens.
        """
        history = self._console.circuit.history
        first, last = self._window(start, stop, history)
        jumps = np.array(history.disturbances(first, last), dtype=np.int64)
        if most_jumps is not None and len(jumps) > most_jumps:
            jumps = jumps[:0]
        most = max(points, _MOST_POINTS) if points >= _POINTS else points
        ticks, values, follows = resolved(
            lambda ticks: self._values(name, ticks),
            *(first, last, jumps, points),
            most if most_jumps is None else 0,
        )
        if not follows:
            _warn(
                f"The signal {name!r} is too fast for the points of this stretch, so they give a "
                "false picture of it. Ask for more points, or for a shorter stretch."
            )
        return _in_seconds(ticks), values

    def at(self, name: str, times: ArrayLike) -> Any:
        """Return an analog signal at one time or an array of them, after all events at each."""
        seconds = np.asarray(times, dtype=float)
        if not ((seconds >= 0) & (seconds <= self.seconds + 1e-9)).all():
            raise ProgramError(f"The run covers 0 to {self.seconds:g} s: ask for times in it.")
        ticks, places = np.unique(np.rint(seconds * TICKS_PER_SECOND), return_inverse=True)
        values = self._values(name, ticks.astype(np.int64))
        if self._console.circuit.history.has_gap and np.isnan(values).any():
            _warn(self._dropped())
        return values[places].reshape(seconds.shape)[()]

    def readings(self, name: str) -> tuple[Array, Array]:
        """Return the times at which an ADC channel was sampled, and what the program got."""
        self._converters.check_channel(name)
        entries = [e for e in self._within(self._converters.readings) if e[1] == name]
        return _in_seconds([time for time, _, _ in entries]), np.array([e[2] for e in entries])

    def edges(
        self, name: str, start: float | None = None, stop: float | None = None
    ) -> tuple[Array, NDArray[np.bool_]]:
        """Return a logic signal's level at `start`, and the time and new level of each change."""
        network = self._console.network
        log = logic_signals.log_of(network, name)
        first, last = self._window(start, stop, log)
        level, changes = False, []
        for time, new in logic_signals.changes(network, name, first, last):
            if time < first:
                level = new
            elif time <= last:
                changes.append((time, new))
        if log is None and len(changes) >= 2 * network.edges.head - 2:
            _warn(
                f"The timer {name!r} has too many edges in this stretch, and only the first are "
                "given. Ask for a shorter one, or give the Machine a larger trace_length."
            )
        if not changes or changes[0][0] > first:
            changes.insert(0, (first, level))
        return _in_seconds([time for time, _ in changes]), np.array([new for _, new in changes])

    def _doubts(self) -> list[str]:
        """Return the warnings that bear on the run's results, and not on the trace alone."""
        return doubts(self._console, self._roster, self._converters, self._end, self._is_final)

    def _dropped(self) -> str:
        return (
            f"To bound memory, the trace keeps every detail only up to t = {self.recorded_until:g} "
            "s, and for the last stretch of the run. Between them events are missing, and signals "
            f"are NaN. To keep more, set trace_length above {self._console.modes.head:,}."
        )

    def _kept_until(self, log: Log[Any], time_field: int) -> int:
        if not log.has_gap:
            return self._end
        return int(max(min(log[log.head - 1][time_field] - 1, self._end), 0))

    def _tell_of_gap(
        self, log: Log[Any], time_field: int, window: tuple[int, int] | None = None
    ) -> None:
        first, last = window or self._stretch or (0, self._end)
        if last > self._kept_until(log, time_field) and first < log[log.head][time_field]:
            _warn(self._dropped())

    def _within(self, log: Log[Entry], time_field: int = 0) -> Sequence[Entry]:
        self._tell_of_gap(log, time_field)
        if self._stretch is None:
            return log
        first, last = self._stretch
        return log[log.count_until(first - 1, time_field) : log.count_until(last, time_field)]

    def _window(
        self, start: float | None, stop: float | None, log: Log[Any] | None = None
    ) -> tuple[int, int]:
        """Return a stretch in ticks. With no stop, it ends where `log` begins to lack entries."""
        first, last = self._stretch or (0, self._end)
        if start is not None:
            first = min(checked_ticks("The start", start), self._end)
        if stop is not None:
            last = min(checked_ticks("The stop", stop), self._end)
        if log is not None:
            self._tell_of_gap(log, 0, (first, last))
            if stop is None and self._stretch is None and first < self._kept_until(log, 0):
                last = self._kept_until(log, 0)
        return first, max(first, last)

    def _values(self, name: str, ticks: NDArray[np.int64]) -> Array:
        sources = {adc.name: adc.source for adc in self.patch.adcs if adc.name not in self.patch}
        signal = sources.get(name) or find(self.patch, Signal, name)
        return self._console.circuit.history.values(self._console.layout.index[signal], ticks)


def _warn(sentence: str) -> None:
    """Warn from the first line outside this module."""
    level, frame = 2, sys._getframe(1)
    while frame.f_code.co_filename == __file__ and frame.f_back:
        level, frame = level + 1, frame.f_back
    warnings.warn(sentence, RuntimeWarning, stacklevel=level)


def _in_seconds(ticks: ArrayLike) -> Array:
    return np.asarray(np.divide(ticks, TICKS_PER_SECOND), dtype=float)

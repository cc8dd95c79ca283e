"""What happened in a run."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analog.components.base import Signal
from analog.console import Console
from analog.log import Entry, Log
from analog.naming import unknown
from analog.timebase import TICKS_PER_SECOND, to_seconds, to_ticks
from hybrid.errors import ProgramError
from hybrid.machine.linkage.arguments import checked_ticks, find
from hybrid.machine.linkage.converters import Converters
from hybrid.machine.linkage.processor import Processor
from hybrid.machine.recorder import Recorder

Array = NDArray[np.float64]


class Trace:
    """Signals, readings and logic events. Times are in seconds, values in machine units.

    Counts cover the whole run. Of a very long run, the details are kept for the start, up to
    `recorded_until`, and for the last stretch.

    Attributes:
        patch: The patch that ran.
        seconds: The simulated time that the run took.
        overload_count: How often an amplifier went into overload or a converter clipped.
        missed_deadlines: Pulses that reached a sense line while the last was still unread.
        returned: What the program returned.
        estimator: The estimator that it last recorded, if any.
    """

    def __init__(
        self,
        console: Console,
        processor: Processor,
        converters: Converters,
        recorder: Recorder,
        end: int,
        returned: Any,
        is_final: bool,
    ) -> None:
        self._console, self._processor, self._converters = console, processor, converters
        self._recorder, self._end = recorder, end
        self._stretch: tuple[int, int] | None = None
        self.patch = console.patch
        self.seconds = to_seconds(end)
        self.overload_count = console.circuit.overload_count
        latches = console.network.latches.values()
        self.missed_deadlines = sum(latch.missed(end, is_final) for latch in latches)
        self.returned = returned
        self.estimator = recorder.estimator

    def __repr__(self) -> str:
        return (
            f"<Trace of {self.seconds:g} s, {self.overload_count} overloads, "
            f"{self.missed_deadlines} missed deadlines>"
        )

    def _repr_html_(self) -> str:
        from digital.drawing import figure_svg
        from hybrid.machine.trace.strip_chart import strip_chart
        from hybrid.machine.trace.timing_diagram import timing_diagram

        charts = filter(None, (strip_chart(self), timing_diagram(self)))
        return f"<p>{repr(self)[1:-1]}</p>{''.join(map(figure_svg, charts))}"

    def between(self, start: float, stop: float) -> "Trace":
        """Return a trace of the events from `start` to `stop`, at a cost of that stretch alone.

        Its `modes` begin with the one in force at `start`. Counts and `samples` stay the run's.
        """
        part = copy.copy(self)
        part._stretch = self._window(start, stop)
        return part

    @property
    def samples(self) -> dict[str, Array]:
        """The columns that the program recorded, starting with the time `t`."""
        return self._recorder.samples()

    @property
    def overloads(self) -> list[tuple[str, float]]:
        """The name and the time of each overload."""
        entries = self._within(self._console.circuit.overloads, 1)
        return [(name, to_seconds(time)) for name, time in entries]

    @property
    def modes(self) -> list[tuple[float, str]]:
        """The time of each change of the console's mode, and the new mode."""
        log = self._console.modes
        begin, end = map(log.count_until, self._stretch) if self._stretch else (1, len(log))
        return [(to_seconds(time), mode) for time, mode in log[begin - 1 : end]]

    @property
    def activity(self) -> list[tuple[str, float, float]]:
        """What the program spent its time on: (compute, wait, dac, adc or io; start; stop)."""
        first, last = self._stretch or (0, self._end)
        entries = self._processor.activity
        begin, end = entries.count_until(first, 2), entries.count_until(last - 1, 1)
        spans = ((kind, max(a, first), min(b, last)) for kind, a, b in entries[begin:end])
        return [(kind, to_seconds(a), to_seconds(b)) for kind, a, b in spans if a < b]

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
            (console.network.edges, 0),
            (converters.readings, 0),
            (self._processor.activity, 1),
        ]
        ends = [log[log.head - 1][place] for log, place in logs if log.has_gap]
        return to_seconds(min([self._end, *ends]))

    @property
    def logic_names(self) -> list[str]:
        """The logic signals, then the sense lines. A line named as its source ends in "(sense)"."""
        return [part.name for part in self._console.network.parts] + list(self._sense_lines())

    def signal(
        self,
        name: str,
        start: float | None = None,
        stop: float | None = None,
        points: int = 2000,
        *,
        most_jumps: int | None = None,
    ) -> tuple[Array, Array]:
        """Return times and values of an analog signal, by default up to `recorded_until`.

        There are `points` evenly spaced times, and both sides of every jump, unless there are more
        than `most_jumps`. The values are solved from the equations in force, not interpolated.
        """
        first, last = self._window(start, stop)
        jumps = np.array(self._console.circuit.history.disturbances(first, last), dtype=np.int64)
        if most_jumps is not None and len(jumps) > most_jumps:
            jumps = jumps[:0]
        step = max(1, -(-(last - first) // max(points - 1, 1)))
        ticks = np.unique(np.concatenate([np.arange(first, last, step), [last], jumps - 1, jumps]))
        return _in_seconds(ticks), self._values(name, ticks)

    def at(self, name: str, times: ArrayLike) -> Any:
        """Return an analog signal at one time or an array of them, after all events at each."""
        seconds = np.asarray(times, dtype=float)
        if not ((seconds >= 0) & (seconds <= self.seconds + 1e-9)).all():
            raise ProgramError(f"The run covers 0 to {self.seconds:g} s: ask for times in it.")
        ticks, places = np.unique(np.rint(seconds * TICKS_PER_SECOND), return_inverse=True)
        return self._values(name, ticks.astype(np.int64))[places].reshape(seconds.shape)[()]

    def readings(self, name: str) -> tuple[Array, Array]:
        """Return the times at which an ADC channel was sampled, and what the program got."""
        self._converters.check_channel(name)
        entries = [e for e in self._within(self._converters.readings) if e[1] == name]
        return _in_seconds([time for time, _, _ in entries]), np.array([e[2] for e in entries])

    def edges(
        self, name: str, start: float | None = None, stop: float | None = None
    ) -> tuple[Array, NDArray[np.bool_]]:
        """Return a logic signal's level at `start`, and the time and new level of each change."""
        first, last = self._window(start, stop)
        level, changes = False, []
        for time, new in self._changes(name, first, last):
            if time < first:
                level = new
            elif time <= last:
                changes.append((time, new))
        if not changes or changes[0][0] > first:
            changes.insert(0, (first, level))
        return _in_seconds([time for time, _ in changes]), np.array([new for _, new in changes])

    def _changes(self, name: str, first: int, last: int) -> Iterable[tuple[int, bool]]:
        network = self._console.network
        if latch := self._sense_lines().get(name):
            cleared = latch.spans
            begin, end = cleared.count_until(first - 1, 1), cleared.count_until(last)
            spans = [*cleared[begin:end], (latch.set_at, last + 1)]
            return (edge for set_at, read in spans for edge in ((set_at, True), (read, False)))
        for timer, beat in network.beats.items():
            if timer.name == name:
                begin = max(0, beat.count(first) - 1)
                counts = range(begin, min(beat.count(last), begin + network.edges.head))
                return (e for n in counts for e in ((beat.rise(n), True), (beat.fall(n), False)))
        if name not in self.logic_names:
            raise ProgramError(unknown("logic signal", name, self.logic_names))
        source = next(part for part in network.parts if part.name == name)
        entries = network.edges
        begin, end = entries.count_until(first - 1), entries.count_until(last)
        # Find the level before the window from the nearer end, and never across the log's gap.
        if begin <= (entries.head if entries.has_gap else len(entries) // 2):
            earlier = (entries[place] for place in reversed(range(begin)))
            level = next((new for _, part, new in earlier if part is source), False)
        else:
            later = (not new for _, part, new in entries[begin:] if part is source)
            level = next(later, network.levels[source])
        return [
            (-1, level),
            *((time, new) for time, part, new in entries[begin:end] if part is source),
        ]

    def _within(self, log: Log[Entry], time_field: int = 0) -> Sequence[Entry]:
        if self._stretch is None:
            return log
        first, last = self._stretch
        return log[log.count_until(first - 1, time_field) : log.count_until(last, time_field)]

    def _sense_lines(self) -> dict[str, Any]:
        network = self._console.network
        taken = {part.name for part in network.parts}
        return {
            f"{name} (sense)" if name in taken else name: latch
            for name, latch in network.latches.items()
        }

    def _window(self, start: float | None, stop: float | None) -> tuple[int, int]:
        first, last = self._stretch or (0, None)
        if start is not None:
            first = min(checked_ticks("The start", start), self._end)
        if stop is None and last is not None:
            return first, max(first, last)
        if stop is None:
            kept = to_ticks(self.recorded_until)
            return first, min(kept, self._end) if first < kept else self._end
        return first, max(first, min(checked_ticks("The stop", stop), self._end))

    def _values(self, name: str, ticks: NDArray[np.int64]) -> Array:
        sources = {adc.name: adc.source for adc in self.patch.adcs if adc.name not in self.patch}
        signal = sources.get(name) or find(self.patch, Signal, name)
        return self._console.circuit.history.values(self._console.layout.index[signal], ticks)


def _in_seconds(ticks: ArrayLike) -> Array:
    return np.asarray(np.divide(ticks, TICKS_PER_SECOND), dtype=float)

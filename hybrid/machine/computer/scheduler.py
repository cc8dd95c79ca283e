"""Shares the 640 among several tasks, by fixed priority with preemption.

One task holds the 640 or none does. Each of the others is ready, or asleep until a known time, or
waits for logic or a SimPy event. Whoever holds the 640 releases the sleepers as its time passes
theirs, and while nobody does, `_dispatch` passes the time. It all works on exact instants, so it
cannot matter where a horizon happened to fall.
"""

from collections.abc import Generator, Iterator, Sequence
from heapq import heapify, heappop, heappush

import simpy

from analog.console import Console
from analog.logic.latch import Latch
from analog.timebase import LONGEST_SECONDS, NEVER, to_ticks
from hybrid.machine.computer.clock import TASKS, Clock
from hybrid.machine.computer.processor import Need, Processor

LAST_TICK = to_ticks(LONGEST_SECONDS)
PATIENCE = 300  # bouts of Console.run_logic, each a thousand events or steps
_FIRST_IN_LINE = -1


class Scheduler:
    """Its generators are the `rest` of a call that lets other tasks run."""

    def __init__(
        self, clock: Clock, console: Console, processors: Sequence[Processor], switch: int
    ) -> None:
        self._clock, self._console, self._switch = clock, console, switch
        self._processors = processors
        self._free_at = 0
        self._ready: list[tuple[float, int, int]] = []  # by priority, then the longest ready
        self._asleep: list[tuple[int, int]] = []
        self._watching: dict[int, list[Latch]] = {}  # the lines whose next pulse is not known
        self._watched: list[Latch] = []
        self._turns: dict[int, simpy.Event] = {}
        self._releases = [0] * len(processors)
        for processor in processors:
            self._make_ready(processor, 0, 0)
        self.leave(0)

    def start(self, processor: Processor) -> Iterator[Need]:
        """Wait for the first turn. The task that starts the run has nothing to switch from."""
        yield from self._take_turn(processor, is_free=processor.place == 0)
        processor.resumed = processor.time

    def compute(self, processor: Processor, ticks: int) -> Iterator[Need]:
        """Compute for so long, and stand aside whenever a higher priority is released."""
        while ticks:
            start = processor.time
            end = processor.deadline = start + ticks
            processor.become("compute", start)
            stop = None
            while stop is None:
                reach = min(end - 1, processor.horizon)
                time = self._release_next(reach)
                if time is None and reach < end - 1:
                    yield None
                elif time is None:
                    stop = end
                elif -self._ready[0][0] > processor.priority:
                    stop = max(time, start)
            processor.time, processor.deadline, ticks = stop, NEVER, end - stop
            processor.become("", stop)
            if ticks:
                yield from self.stand_aside(processor)

    def wait(
        self, processor: Processor, latches: Sequence[Latch], deadline: int
    ) -> Generator[Need, None, int]:
        """Free the 640 until a latch is set or the deadline comes, and return when that was."""
        start, place, due = processor.time, processor.place, deadline
        for latch in latches:
            if latch.beat is None:
                self._watching.setdefault(place, []).append(latch)
                self._watched.append(latch)
            elif latch.set_at < due:
                due = latch.set_at
        if due < NEVER:
            heappush(self._asleep, (max(due, start), place))
        processor.deadline = deadline
        processor.become("wait", start)
        yield from self._take_turn(processor, hands_over=True)
        return self._releases[place]

    def leave(self, time: int) -> None:
        """Free the 640, for a task that has ended or waits for a SimPy event."""
        self._free_at = time
        self._clock.alarm(time).callbacks.append(self._dispatch)

    def come_back(self, processor: Processor) -> Iterator[Need]:
        """Wait for the 640, now that the SimPy event has happened."""
        heappush(self._asleep, (processor.time, processor.place))
        return self._take_turn(processor)

    def is_outranked(self, processor: Processor, reach: int) -> bool:
        """Return whether a higher priority has been released, up to and at `reach`."""
        if self._watched or (self._asleep and self._asleep[0][0] <= reach):
            while self._release_next(reach) is not None:
                pass
        return bool(self._ready) and -self._ready[0][0] > processor.priority

    def stand_aside(self, processor: Processor) -> Iterator[Need]:
        """Let the higher priorities run, and go on before any task of equal priority."""
        self._make_ready(processor, processor.time, _FIRST_IN_LINE)
        return self._take_turn(processor, hands_over=True)

    def _take_turn(
        self, processor: Processor, *, hands_over: bool = False, is_free: bool = False
    ) -> Iterator[Need]:
        while True:
            turn = self._turns[processor.place] = simpy.Event(self._clock)
            if hands_over:
                self._free_at = processor.time
                self._dispatch()
            yield turn
            start = processor.time = self._free_at
            processor.become("", start)
            if self._switch and not is_free:
                processor.time += self._switch
                processor.activity.add(("switch", start, processor.time))
                yield processor.time
            if not self.is_outranked(processor, processor.time - 1):
                return
            self._make_ready(processor, processor.time, _FIRST_IN_LINE)
            hands_over = True

    def _dispatch(self, _: simpy.Event | None = None) -> None:
        """Give the free 640 to the best task, as soon as one is ready."""
        clock, time = self._clock, self._free_at
        horizon = clock.horizon()
        if time <= horizon:
            while self._release_next(time) is not None:
                pass
            if not self._ready:
                time = self._release_next(min(horizon, LAST_TICK)) or time
            if self._ready:
                self._free_at = time
                turn = self._turns[heappop(self._ready)[2]]
                turn._ok, turn._value = True, None
                clock.put(turn, time, TASKS)
                return
        if horizon < NEVER - 1:  # else nothing is left to happen, which the session will report
            clock.behind_next().callbacks.append(self._dispatch)

    def _release_next(self, reach: int) -> int | None:
        """Make ready all that are released at the next instant up to `reach`, and return it."""
        asleep = self._asleep
        if self._watched:
            self._watch(min(reach, asleep[0][0]) if asleep else reach)
        if not asleep or asleep[0][0] > reach:
            return None
        time = asleep[0][0]
        while asleep and asleep[0][0] == time:
            place = heappop(asleep)[1]
            self._releases[place] = time
            if place in self._watching:
                self._unwatch(place)
            self._make_ready(self._processors[place], time, time)
        return time

    def _watch(self, reach: int) -> None:
        """Run the logic to its first pulse up to `reach`, which is then a known time to wake."""
        bouts = 0
        while not self._console.run_logic(reach, self._watched, whole=True):
            bouts += 1
            if bouts > PATIENCE and reach == LAST_TICK and not self._clock.is_bounded:
                return
        for place, latches in list(self._watching.items()):
            pulse = min(latch.set_at for latch in latches)
            if pulse <= reach:
                self._unwatch(place)
                self._asleep[:] = [entry for entry in self._asleep if entry[1] != place]
                self._asleep.append((max(pulse, self._processors[place].since), place))
                heapify(self._asleep)

    def _unwatch(self, place: int) -> None:
        for latch in self._watching.pop(place):
            self._watched.remove(latch)

    def _make_ready(self, processor: Processor, time: int, in_line: int) -> None:
        processor.become("ready", time)
        processor.deadline = NEVER
        heappush(self._ready, (-processor.priority, in_line, processor.place))

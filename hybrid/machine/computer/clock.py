"""The run's SimPy environment, which a task may run ahead of without anything being able to tell.

Within an instant SimPy's own events come first, then the tasks, then scheduled actions, and last
a pause. A task that gives way is put straight behind the next event, and looks again from there.
"""

import math
from heapq import heappush
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

from analog.timebase import NEVER
from hybrid.errors import ProgramError
from hybrid.machine.computer.processor import Processor

TASKS, ACTIONS, PAUSES = (EventPriority(NORMAL + n) for n in (1, 2, 3))


class Clock(simpy.Environment):
    """A `simpy.Environment` whose time is a whole number of nanoseconds.

    Attributes:
        running: The task that is running ahead, whose time is then the clock's.
        is_bounded: Whether something other than the tasks will end the present stretch.
        longest_delay: The longest timeout that anything has asked for.
    """

    _now: int

    def __init__(self) -> None:
        super().__init__()
        self.running: Processor | None = None
        self.is_bounded = False
        self.longest_delay: float = 0

    @property
    def now(self) -> int:
        """The simulated time in nanoseconds."""
        return self._now if self.running is None else self.running.time

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0
    ) -> None:
        """Schedule an event, to the nearest nanosecond, and keep a running task from passing it."""
        if delay:
            if math.isnan(delay):
                raise ProgramError("A SimPy timeout is a number of nanoseconds, and not nan.")
            self.longest_delay = max(self.longest_delay, delay)
            delay = max(round(min(delay, NEVER)), 1)
        self.put(event, self.now + int(delay), priority)

    def run(self, until: Any = None) -> None:
        """Refuse, because the console would be left behind."""
        raise ProgramError(
            "The session runs this environment. Call session.advance(seconds) or session.finish()."
        )

    def put(self, event: simpy.Event, time: int, priority: EventPriority) -> None:
        """Schedule an event at a time that is not past."""
        heappush(self._queue, (time, priority, next(self._eid), event))
        if self.running is not None and time <= self.running.horizon:
            self.running.horizon = time - (priority < TASKS)

    def alarm(self, time: int, priority: EventPriority = TASKS) -> simpy.Event:
        """Return an event that happens at this time, in this part of the instant."""
        event = simpy.Event(self)
        event._ok, event._value = True, None
        self.put(event, time, priority)
        return event

    def behind_next(self) -> simpy.Event:
        """Return an event for the tasks' first chance after the next one."""
        time, priority, _, _ = self._queue[0]
        return self.alarm(int(time), max(priority, TASKS))

    def horizon(self) -> int:
        """Return the last instant at which a task may act without giving way."""
        if not self._queue:
            return NEVER - 1
        time, priority, _, _ = self._queue[0]
        return int(time) - (priority < TASKS)

    def catch_up(self) -> None:
        """Take the time of the running task, which stops running."""
        self._now, self.running = self.now, None

    def times(self) -> list[int]:
        """Return the times of all that is scheduled."""
        return [int(time) for time, _, _, _ in self._queue]

    def take_step(self) -> bool:
        """Process the next event, or return False if none will ever come."""
        if not self._queue or self._queue[0][0] >= NEVER:
            return False
        event: Any = self._queue[0][3]
        try:
            self.step()
        except Exception:
            if event.ok or event.defused:
                raise
        else:
            return True
        raise event.value  # SimPy raises a copy, without the traceback that leads to the user

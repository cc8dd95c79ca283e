"""The 640 as one task sees it: its time, the call that it has just made, and what it has done.

A task's time runs ahead of SimPy's as far as the `horizon`, where something else is due. A call
that fits before the horizon is carried out at once. One that does not leaves a `rest`, a generator
that yields what it needs before it can go on: a time to have reached, a SimPy event to have
happened, or None for a horizon that lies further on.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from types import FrameType
from typing import Any, TypeAlias

import simpy

from analog.log import Log
from analog.timebase import NEVER
from hybrid.errors import ProgramError
from hybrid.machine.computer.jobs import Jobs

Need: TypeAlias = int | simpy.Event | None


class Call:
    """What an `io` method returns. It means nothing until the program yields it."""

    def __repr__(self) -> str:
        return "<an io call, to be yielded>"

    def _refuse(self, *_: object) -> Any:
        raise ProgramError(
            "An io call was used as a value without being yielded. "
            "Write, for example, `reading = yield io.read_adc(name)`."
        )

    def _refuse_simpy(self, *_: object) -> Any:
        raise ProgramError(
            "An io call is not a SimPy event: only a task can yield it, and only by itself. "
            "A SimPy process waits with environment.timeout, and works the console by the session."
        )

    __bool__ = __float__ = __iter__ = __neg__ = __lt__ = __gt__ = __le__ = __ge__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = _refuse
    __or__ = __and__ = _refuse_simpy
    env = callbacks = property(_refuse_simpy)  # what SimPy first asks of an event


CALL = Call()


class Processor:
    """What a task's `io` calls, its SimPy process and the scheduler all need to know.

    A job lasts from a release to the next wait. Once a task has waited for a sense line it
    `is_clocked`, and its other waits belong to the job in which they fall.

    Attributes:
        place: Its number among the tasks, which breaks ties.
        time: When the task goes on.
        reply: What the present call gives back.
        caller: The frame that made it, until it has been yielded.
        deadline: When the present wait gives up, or the present computing would end.
        awaited: The sense lines or the SimPy event that it waits for.
        state: What it has been doing `since` then, if the end of that is not yet known.
        release, resumed: When the present job was released and began; -1 before the first.
    """

    __slots__ = (
        "_instruction",
        "activity",
        "awaited",
        "caller",
        "deadline",
        "horizon",
        "is_clocked",
        "jobs",
        "place",
        "priority",
        "release",
        "reply",
        "rest",
        "resumed",
        "since",
        "state",
        "time",
    )

    def __init__(self, priority: float, place: int, keep: int) -> None:
        self.priority, self.place = priority, place
        self.time = self.since = self._instruction = 0
        self.horizon = self.deadline = NEVER
        self.reply: Any = None
        self.rest: Iterator[Need] | None = None
        self.caller: FrameType | None = None
        self.awaited: Sequence[str] | simpy.Event | None = None
        self.state = ""
        self.activity: Log[tuple[str, int, int]] = Log(keep, 3)
        self.jobs = Jobs(keep)
        self.release = self.resumed = -1
        self.is_clocked = False

    def begin(self, kind: str, ticks: int) -> int:
        """Start a call that takes `ticks`, on behalf of the caller's caller; return its start."""
        if self.caller is not None:
            raise self.not_yielded()
        self.caller = frame = sys._getframe(2)
        self._instruction = frame.f_lasti
        start = self.time
        if ticks:
            self.time = end = start + ticks
            self.activity.add((kind, start, end))
        return start

    def at(self, time: int, effect: Callable[[int, Any], Any], argument: Any) -> Call:
        """Have the present call take effect at `time`, and reply with the result."""
        if time <= self.horizon:
            self.reply = effect(time, argument)
        else:
            self.rest = self._later(time, effect, argument)
        return CALL

    def become(self, state: str, time: int) -> None:
        """Log the state that ends at `time`, and take up a new one, or "" for none."""
        if self.state and time > self.since:
            self.activity.add((self.state, self.since, time))
        self.state, self.since = state, time

    def finish_job(self, time: int, may_be_set_up: bool = False) -> None:
        """Log the present job. What leads up to a task's loop is a job only if it computes."""
        release, resumed = self.release, self.resumed
        if release < 0 or may_be_set_up:
            spans = self.activity[self.activity.count_until(resumed - 1, 1) :]
            if not any(kind == "compute" for kind, _, _ in spans):
                return
            release, resumed = max(release, 0), max(resumed, 0)
        self.jobs.add((release, resumed, time))

    def not_yielded(self) -> ProgramError:
        """Return the error for a call that the program made and never yielded."""
        assert self.caller is not None
        code = self.caller.f_code
        line = next(line for _, end, line in code.co_lines() if end > self._instruction)
        return ProgramError(
            f"The io call at {code.co_filename}, line {line}, was not yielded. "
            "Write `yield io.…(…)`, and call a part of the program with `yield from`."
        )

    def _later(self, time: int, effect: Callable[[int, Any], Any], argument: Any) -> Iterator[int]:
        yield time
        self.reply = effect(time, argument)

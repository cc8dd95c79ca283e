"""The SimPy process that runs a program."""

import inspect
from collections.abc import Callable, Generator
from typing import Any, TypeAlias

import simpy

from analog.timebase import NEVER, to_seconds
from hybrid.errors import ProgramError
from hybrid.machine.linkage.io import IO
from hybrid.machine.linkage.processor import CALL, Call, Processor

Steps: TypeAlias = Generator[Call, Any, Any]
Program: TypeAlias = Callable[[IO], Steps]
Waits: TypeAlias = Generator[simpy.Event, None, None]

_CALLS_PER_ROUND = 2048
_MOST_ROUNDS_IN_AN_INSTANT = 500


class Driver:
    """Resumes the program after each call, and gives way whenever SimPy has something due.

    Attributes:
        finished: Whether the program has ended, by returning or by failing.
        resumes_at: The time that it is giving way until.
    """

    def __init__(
        self,
        environment: simpy.Environment,
        processor: Processor,
        program: Program,
        io: IO,
        housekeeping: Callable[[], None],
    ) -> None:
        self._environment, self._processor = environment, processor
        self._housekeeping = housekeeping
        self.finished = False
        self.returned: Any = None
        self.failure: Exception | None = None
        self.resumes_at = 0
        steps = program(io) if callable(program) else None
        if processor.caller is not None:
            raise processor.not_yielded()
        if not inspect.isgenerator(steps):
            raise ProgramError(
                f"A program is a function of `io` that yields its calls, and {program!r} is not. "
                "Pass the function itself, and write `yield io.…(…)` in it."
            )
        self._steps = steps
        self.process = environment.process(self._drive())

    def _drive(self) -> Waits:
        try:
            yield from self._run()
        except Exception as error:
            # SimPy would raise a copy, which loses the traceback that leads to the user's line.
            self.failure = error
        self.finished = True

    def _run(self) -> Waits:
        processor, steps = self._processor, self._steps
        send, stalled = steps.send, 0
        processor.horizon = -1
        yield from self._reach(0)
        while True:
            since = processor.time
            for _ in range(_CALLS_PER_ROUND):
                reply, processor.reply = processor.reply, None
                try:
                    call = send(reply)
                except StopIteration as stop:
                    if processor.caller is not None:
                        raise processor.not_yielded() from None
                    self.returned = stop.value
                    return
                if call is not CALL or processor.caller is None:
                    steps.throw(self._wrong_yield(call))
                processor.caller = None
                if processor.rest is not None:
                    rest, processor.rest = processor.rest, None
                    yield from self._finish(rest)
                if processor.time > processor.horizon:
                    yield from self._reach(processor.time)
            stalled = stalled + 1 if processor.time == since else 0
            if stalled >= _MOST_ROUNDS_IN_AN_INSTANT:
                steps.throw(self._spinning())
            self._housekeeping()

    def _finish(self, rest: Any) -> Waits:
        try:
            for time in rest:
                yield from self._reach(time)
        except ProgramError as error:
            self._steps.throw(error)  # so that it comes from the program's own line
            raise

    def _reach(self, time: int) -> Waits:
        """Give way until nothing else is due at or before `time`."""
        environment, processor = self._environment, self._processor
        self.resumes_at = time
        if time >= NEVER:
            raise ProgramError("The run has gone on for over a century of simulated time.")
        while time > processor.horizon:
            yield environment.timeout(max(0, processor.horizon + 1 - environment.now))
            processor.horizon = int(min(environment.peek(), NEVER)) - 1

    def _wrong_yield(self, value: object) -> ProgramError:
        if self._processor.caller is not None:
            return self._processor.not_yielded()
        return ProgramError(
            f"The program yielded {value!r}, which is not a new io call. Call a part of the "
            "program with `yield from`; io.record and io.random are not yielded."
        )

    def _spinning(self) -> ProgramError:
        return ProgramError(
            f"The program has made {_CALLS_PER_ROUND * _MOST_ROUNDS_IN_AN_INSTANT:,} calls at "
            f"t = {to_seconds(self._processor.time):g} s while no time passed. On ideal hardware "
            "calls take none: wait with io.wait_sense or io.delay."
        )

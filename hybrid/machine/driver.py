"""The SimPy process that runs one task."""

import inspect
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeAlias

import simpy

from analog.timebase import NEVER, to_seconds
from hybrid.errors import ProgramError
from hybrid.machine.computer.clock import Clock
from hybrid.machine.computer.processor import CALL, Need, Processor
from hybrid.machine.computer.scheduler import Scheduler
from hybrid.machine.linkage.io import IO
from hybrid.machine.task import Task, not_a_program

Waits: TypeAlias = Generator[simpy.Event, Any, None]

_CALLS_PER_ROUND = 2048
_MOST_ROUNDS_IN_AN_INSTANT = 500


class Driver:
    """Resumes a program after each call, and gives way whenever something else is due.

    Attributes:
        steps: The program's generator.
        finished: Whether it has ended, by returning or by failing.
        resumes_at: The time that it last gave way until.
    """

    def __init__(
        self,
        task: Task,
        io: IO,
        processor: Processor,
        clock: Clock,
        scheduler: Scheduler | None,
        housekeeping: Callable[[], None],
    ) -> None:
        self.task, self.processor = task, processor
        self._clock, self._scheduler, self._housekeeping = clock, scheduler, housekeeping
        self.finished = False
        self.returned: Any = None
        self.resumes_at = 0
        steps = task.program(io)
        if processor.caller is not None:
            raise processor.not_yielded()
        if not inspect.isgenerator(steps):
            raise not_a_program(task.program)
        self.steps = steps
        self._resume: Callable[[Any], Any] = steps.send
        self._to_throw: list[BaseException] = []

    def drive(self, ended: Callable[["Driver", BaseException | None], None]) -> Waits:
        """Run the task, and tell `ended` how that went."""
        failure = None
        try:
            yield from self._run()
        except GeneratorExit:
            raise
        except BaseException as error:
            failure = error
        self.finished = True
        ended(self, failure)

    def _run(self) -> Waits:
        processor, scheduler, stalled = self.processor, self._scheduler, 0
        if scheduler is None:
            yield from self._give_way(self._clock.alarm(0))
        else:
            yield from self._finish(scheduler.start(processor))
        while True:
            since = processor.time
            for _ in range(_CALLS_PER_ROUND):
                reply, processor.reply = processor.reply, None
                try:
                    call = self._resume(reply)
                except StopIteration as stop:
                    if processor.caller is not None:
                        raise processor.not_yielded() from None
                    self.returned = stop.value
                    return
                if call is not CALL or processor.caller is None:
                    yield from self._await(call)
                    continue
                processor.caller = None
                if processor.rest is not None:
                    rest, processor.rest = processor.rest, None
                    yield from self._finish(rest)
                if processor.time > processor.horizon:
                    yield from self._reach(processor.time)
                # Work that ends at the instant of a release is done, so that one is left out.
                if scheduler is not None and scheduler.is_outranked(processor, processor.time - 1):
                    yield from self._finish(scheduler.stand_aside(processor))
            stalled = stalled + 1 if processor.time == since else 0
            if stalled >= _MOST_ROUNDS_IN_AN_INSTANT:
                self._fail(self._spinning())
            self._housekeeping()

    def _finish(self, rest: Iterator[Need]) -> Waits:
        try:
            for need in rest:
                if isinstance(need, int):
                    if need > self.processor.horizon:
                        yield from self._reach(need)
                else:
                    yield from self._give_way(need or self._clock.behind_next())
        except ProgramError as error:
            self._fail(error)

    def _reach(self, time: int) -> Waits:
        """Give way until nothing else comes before a task's act at `time`."""
        self.resumes_at = time
        if time >= NEVER:
            raise ProgramError("The run has gone on for over a century of simulated time.")
        while time > self.processor.horizon:
            yield from self._give_way(self._clock.behind_next())

    def _give_way(self, event: simpy.Event) -> Waits:
        clock = self._clock
        clock.running = None
        while event.callbacks is not None:
            try:
                yield event
            except simpy.Interrupt as interrupt:
                self._throw_later(interrupt)
        clock.running = self.processor
        self.processor.horizon = clock.horizon()

    def _await(self, event: object) -> Waits:
        """Wait for a SimPy event. One that happens within the instant costs no switch."""
        processor, scheduler = self.processor, self._scheduler
        if processor.caller is not None:
            self._fail(processor.not_yielded())
        if not isinstance(event, simpy.Event) or event.env is not self._clock:
            self._fail(_wrong_yield(event))
        assert isinstance(event, simpy.Event)
        if not event.processed:
            event.callbacks.append(_defuse)
            if not isinstance(event, simpy.Timeout):  # which is a wait, even if of no length
                yield from self._reach(processor.time)
        if not event.processed:
            event.callbacks.remove(_defuse)
            if not self._to_throw:
                yield from self._block(event)
                return
        elif event.ok:
            processor.reply = event.value
        else:
            assert isinstance(event.value, BaseException)
            self._throw_later(event.value)
        if scheduler is not None and scheduler.is_outranked(processor, processor.time):
            yield from self._finish(scheduler.stand_aside(processor))

    def _block(self, event: simpy.Event) -> Waits:
        processor, scheduler, clock = self.processor, self._scheduler, self._clock
        if not processor.is_clocked:
            processor.finish_job(processor.time)
        processor.become("wait", processor.time)
        processor.awaited = event
        clock.catch_up()
        if scheduler is not None:
            scheduler.leave(processor.time)
        try:
            processor.reply = yield event
        except Exception as error:  # the event failed, or the task was interrupted
            self._throw_later(error)
        release = processor.time = clock.now
        processor.awaited = None
        if scheduler is None:
            processor.become("", release)
            yield from self._give_way(clock.alarm(release))
        else:
            yield from self._finish(scheduler.come_back(processor))
        if not processor.is_clocked:
            processor.release, processor.resumed = release, processor.time

    def _throw_later(self, error: BaseException) -> None:
        """Have the program's present `yield` raise this, in place of its reply."""
        self._to_throw.append(error)
        self._resume = self._throw

    def _throw(self, _: Any) -> Any:
        if len(self._to_throw) == 1:
            self._resume = self.steps.send
        return self.steps.throw(self._to_throw.pop(0))

    def _fail(self, error: ProgramError) -> None:
        self.steps.throw(error)  # so that it comes from the program's own line
        raise error

    def _spinning(self) -> ProgramError:
        return ProgramError(
            f"The program has made {_CALLS_PER_ROUND * _MOST_ROUNDS_IN_AN_INSTANT:,} calls at "
            f"t = {to_seconds(self.processor.time):g} s while no time passed. On ideal hardware "
            "calls take none: wait with io.wait_sense or io.delay."
        )


def _defuse(event: simpy.Event) -> None:
    """Keep SimPy from raising the event's failure, which is the program's to handle."""
    event.defused = True


def _wrong_yield(value: object) -> ProgramError:
    if isinstance(value, simpy.Event):
        return ProgramError(
            "The program yielded an event of another SimPy environment. Make stores and events "
            "on io.environment or session.environment, anew for each run."
        )
    return ProgramError(
        f"The program yielded {value!r}, which is not a new io call or a SimPy event. Call a part "
        "of the program with `yield from`; io.record and io.random are not yielded."
    )

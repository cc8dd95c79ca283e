"""Reading sense lines, and waiting for them or for a time."""

from collections.abc import Iterator, Sequence

from analog.console import Console
from analog.logic.latch import Latch
from analog.naming import unknown
from analog.timebase import NEVER, round_up, to_seconds, to_ticks
from hybrid.errors import ProgramError
from hybrid.machine.computer.clock import Clock
from hybrid.machine.computer.processor import Need, Processor
from hybrid.machine.computer.scheduler import LAST_TICK, PATIENCE, Scheduler
from hybrid.machine.hardware import Hardware

_MOST_EMPTY_POLLS = 1_000_000


class Sensing:
    """One task's side of the sense lines.

    Attributes:
        latches: Those of the lines that it has used.
        contested: The lines of a wait whose pulse went to another task.
    """

    def __init__(
        self,
        console: Console,
        processor: Processor,
        clock: Clock,
        scheduler: Scheduler | None,
        hardware: Hardware,
    ) -> None:
        self.processor, self.clock, self.scheduler = processor, clock, scheduler
        self.latches: dict[str, Latch] = {}
        self.contested: set[str] = set()
        self._console, self._interrupts = console, hardware.interrupts
        self._poll = to_ticks(hardware.poll_time)
        self._interrupt = to_ticks(hardware.interrupt_time)
        self._empty_polls = 0
        # With comparators the long way ends a step at the pulse, and a pause must change nothing.
        self._may_skip = scheduler is None and not console.compares

    def latch(self, name: str) -> Latch:
        """Return the latch of a sense line."""
        known = self._console.network.latches
        if not isinstance(name, str) or name not in known:
            raise ProgramError(unknown("sense line", name, known))
        return self.latches.setdefault(name, known[name])

    def read(self, time: int, name: str) -> bool:
        """Read and clear a line."""
        was_set = self._take(time, self.latches[name], forgive=False)
        self._empty_polls = 0 if was_set else self._empty_polls + 1
        if self._empty_polls > _MOST_EMPTY_POLLS and not self.clock.is_bounded:
            raise ProgramError(
                f"The program has read the sense line {name!r} {_MOST_EMPTY_POLLS:,} times and "
                "never found it set. Check what drives it, or use io.wait_sense."
            )
        return was_set

    def clear(self, time: int, name: str) -> bool:
        """Read and clear a line, and forgive the pulses that piled up."""
        return self._take(time, self.latches[name], forgive=True)

    def wait_for_one(self, name: str, timeout: int) -> None:
        """Wait for a line, and reply whether it came."""
        processor = self.processor
        try:
            latch = self.latches[name]
        except (KeyError, TypeError):
            latch = self.latch(name)
        start, pulse = processor.time, latch.set_at
        if latch.beat and pulse - start <= timeout and self._may_skip and processor.is_clocked:
            if self._interrupts or self._poll:
                end = self._noticed(start, pulse, self._interrupts)
            else:
                end = max(start, pulse)
            if end <= processor.horizon:
                processor.reply = latch.take(end)
                processor.activity.add(("wait", start, end))
                processor.jobs.add((processor.release, processor.resumed, start))
                processor.release = pulse
                processor.time = processor.resumed = end
                return
        processor.rest = self._wait((name,), timeout, self._interrupts, answers=(True, False))

    def wait_for_any(self, names: tuple[str, ...], timeout: int) -> None:
        """Wait by interrupt, and reply with the line that came first, or None."""
        for name in names:
            if not isinstance(name, str) or name not in self.latches:
                self.latch(name)
        self.processor.rest = self._wait(names, timeout, True, answers=(*names, None))

    def sleep(self, scheduler: Scheduler, ticks: int) -> Iterator[Need]:
        """Leave the 640 to the other tasks for a while."""
        processor = self.processor
        if not processor.is_clocked:
            processor.finish_job(processor.time)
        release = yield from scheduler.wait(processor, (), processor.time + ticks)
        if not processor.is_clocked:
            processor.release, processor.resumed = release, processor.time

    def _noticed(self, start: int, pulse: int, interrupt: bool) -> int:
        waited = pulse - start if pulse > start else 0
        if interrupt:
            return start + waited + self._interrupt
        return start + (round_up(waited, self._poll) or self._poll)

    def _take(self, time: int, latch: Latch, *, forgive: bool) -> bool:
        while not self._console.run_logic(time):
            pass
        return latch.take(time, forgive)

    def _wait(
        self, names: tuple[str, ...], timeout: int, interrupt: bool, answers: Sequence[object]
    ) -> Iterator[Need]:
        processor, latches = self.processor, [self.latches[name] for name in names]
        start = processor.time
        deadline = min(start + timeout, NEVER)
        processor.finish_job(start, may_be_set_up=not processor.is_clocked)
        processor.is_clocked, processor.awaited = True, names
        if start > processor.horizon:  # the task has just scheduled something for this instant
            yield start
        while True:
            if self.scheduler is None:
                yield from self._wait_alone(latches, deadline, interrupt)
            else:
                yield from self.scheduler.wait(processor, latches, deadline)
            end, first = processor.time, _first(latches, start)
            came = first.set_at <= min(end, deadline)
            if came or end >= deadline:
                break
            self.contested.update(names)
        processor.release, processor.resumed = first.set_at if came else deadline, end
        processor.awaited = None
        if came:
            self._take(end, first, forgive=False)
        processor.reply = answers[latches.index(first) if came else -1]

    def _wait_alone(self, latches: list[Latch], deadline: int, interrupt: bool) -> Iterator[Need]:
        processor, bouts = self.processor, 0
        start, processor.deadline = processor.time, deadline
        processor.become("wait", start)
        while True:
            reach = min(deadline, processor.horizon, LAST_TICK)
            if not self._console.run_logic(reach, latches, whole=reach < deadline):
                bouts += 1
                if bouts > PATIENCE and reach == LAST_TICK and not self.clock.is_bounded:
                    raise self._hopeless(start)
                continue
            pulse = _first(latches, start).set_at
            if pulse <= reach or reach == deadline:
                break
            if reach == LAST_TICK and not self.clock.is_bounded:
                raise self._hopeless(start)
            yield None
        end = self._noticed(start, pulse, interrupt) if pulse <= reach else deadline
        processor.time, processor.deadline = end, NEVER
        processor.become("", end)
        if end > processor.horizon:
            yield end

    def _hopeless(self, start: int) -> ProgramError:
        names = self.processor.awaited
        assert isinstance(names, tuple)
        return ProgramError(
            f"Since t = {to_seconds(start):g} s the program has waited for the sense line "
            f"{' or '.join(map(repr, names))}, and nothing sets it. The console is in "
            f"{self._console.mode}: check the mode and what drives the line. For a wait that is "
            "meant to be very long, give it a timeout."
        )


def _first(latches: list[Latch], start: int) -> Latch:
    """Return the latch that is set first. Of those that were set at the start, the first named."""
    if len(latches) == 1:
        return latches[0]
    return min(latches, key=lambda latch: max(latch.set_at, start))

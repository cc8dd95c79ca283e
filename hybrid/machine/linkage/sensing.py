"""Reading sense lines, and waiting for them."""

from collections.abc import Iterator, Sequence

from analog.console import Console
from analog.logic.latch import Latch
from analog.naming import unknown
from analog.timebase import LONGEST_SECONDS, NEVER, round_up, to_seconds, to_ticks
from hybrid.errors import ProgramError
from hybrid.machine.hardware import Hardware
from hybrid.machine.linkage.processor import Processor

_LAST_TICK = to_ticks(LONGEST_SECONDS)
_PATIENCE = 300  # bouts of Console.run_logic, each a thousand events or steps
_MOST_EMPTY_POLLS = 1_000_000


class Sensing:
    """The program's side of the sense lines."""

    def __init__(self, console: Console, processor: Processor, hardware: Hardware) -> None:
        self._console, self._processor = console, processor
        self._latches, self._compares = console.network.latches, console.compares
        self._poll = to_ticks(hardware.poll_time)
        self._interrupt = to_ticks(hardware.interrupt_time)
        self._empty_polls = 0

    def latch(self, name: str) -> Latch:
        """Return the latch of a sense line."""
        try:
            return self._latches[name]
        except (KeyError, TypeError):
            raise ProgramError(unknown("sense line", name, self._latches)) from None

    def read(self, time: int, name: str) -> bool:
        """Read and clear a line."""
        was_set = self._take(time, self._latches[name], forgive=False)
        self._empty_polls = 0 if was_set else self._empty_polls + 1
        if self._empty_polls > _MOST_EMPTY_POLLS and not self._processor.is_bounded:
            raise ProgramError(
                f"The program has read the sense line {name!r} {_MOST_EMPTY_POLLS:,} times and "
                "never found it set. Check what drives it, or use io.wait_sense."
            )
        return was_set

    def clear(self, time: int, name: str) -> bool:
        """Read and clear a line, and forgive the pulses that piled up."""
        return self._take(time, self._latches[name], forgive=True)

    def wait_for_one(self, name: str, timeout: int, interrupt: bool) -> None:
        """Wait for a line, and reply whether it came."""
        processor, latch = self._processor, self.latch(name)
        start = processor.time
        # With comparators the long way ends a step at the pulse, and a pause must change nothing.
        if latch.beat is not None and latch.set_at - start <= timeout and not self._compares:
            end = self._noticed(start, latch.set_at, interrupt)
            if end <= processor.horizon:
                processor.reply = latch.take(end)
                processor.time = end
                processor.activity.add(("wait", start, end))
                return
        processor.rest = self._wait([name], timeout, interrupt, answers=(True, False))

    def wait_for_any(self, names: Sequence[str], timeout: int) -> None:
        """Wait by interrupt, and reply with the line that came first, or None."""
        for name in names:
            self.latch(name)
        self._processor.rest = self._wait(names, timeout, True, answers=(*names, None))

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
        self, names: Sequence[str], timeout: int, interrupt: bool, answers: Sequence[object]
    ) -> Iterator[int]:
        processor, latches = self._processor, [self._latches[name] for name in names]
        start, bouts = processor.time, 0
        deadline = processor.deadline = min(start + timeout, NEVER)
        while True:
            reach = min(deadline, processor.horizon, _LAST_TICK)
            if not self._console.run_logic(reach, latches, whole=reach < deadline):
                bouts += 1
                if bouts > _PATIENCE and deadline == NEVER and not processor.is_bounded:
                    raise self._hopeless(names, start)
                continue
            first = min(latches, key=lambda latch: max(latch.set_at, start))
            if first.set_at <= reach or reach == deadline:
                break
            if reach == _LAST_TICK:
                raise self._hopeless(names, start)
            yield reach + 1
        came = first.set_at <= reach
        end = self._noticed(start, first.set_at, interrupt) if came else deadline
        processor.time, processor.deadline = end, NEVER
        processor.activity.add(("wait", start, end))
        yield end
        if came:
            self._take(end, first, forgive=False)
        processor.reply = answers[latches.index(first) if came else -1]

    def _hopeless(self, names: Sequence[str], start: int) -> ProgramError:
        return ProgramError(
            f"Since t = {to_seconds(start):g} s the program has waited for the sense line "
            f"{' or '.join(map(repr, names))}, and nothing sets it. The console is in "
            f"{self._console.mode}: check the mode and what drives the line. For a wait that is "
            "meant to be very long, give it a timeout."
        )

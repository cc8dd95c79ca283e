"""The logic clock, and when each timer rises and falls on it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from analog.errors import PatchError
from analog.spec import ConsoleSpec
from analog.streams import stream
from analog.timebase import round_up, to_seconds, to_ticks

if TYPE_CHECKING:
    from analog.components.clocked import Timer

_BLOCK = 1024


class LogicClock:
    """The clock of all parts with memory. With a period of 0, its edges follow without delay."""

    def __init__(self, spec: ConsoleSpec, seed: int) -> None:
        self.period = to_ticks(spec.logic_period)
        self.jitter = to_ticks(spec.clock_jitter)
        self.seed = seed

    def align(self, time: int) -> int:
        """Return the first edge at or after `time`."""
        return round_up(time, self.period)

    def next_edge(self, time: int) -> int:
        """Return the edge at which a change made at `time` is seen."""
        return round_up(time + 1, self.period) if self.period else time

    def beat(self, timer: Timer) -> Beat:
        """Return the schedule of a timer."""
        return Beat(timer, self)


class Beat:
    """The times of a timer's edges, in closed form, so that any of them can be asked for."""

    def __init__(self, timer: Timer, clock: LogicClock) -> None:
        self._timer, self._clock = timer, clock
        self._phase, self._period = timer.phase_ticks, timer.ticks
        self._jitter = timer.jitter_ticks + clock.jitter
        self._errors: dict[int, list[int]] = {}
        if self._period - 2 * self._jitter < 2 * max(clock.period, 1):
            raise PatchError(
                f"The {timer!r} is too fast. Its period of {timer.period:g} s must hold twice the "
                f"jitter ({to_seconds(self._jitter):g} s) and two periods of the logic clock "
                f"({to_seconds(clock.period):g} s). Lengthen it, or shorten these."
            )
        self._is_regular = not self._jitter and all(
            clock.align(time) == time for time in (self._phase, self._period)
        )

    def rise(self, count: int) -> int:
        """Return the time of the rise that follows `count` earlier ones."""
        time = self._phase + count * self._period
        if self._is_regular:
            return time
        return self._clock.align(max(0, time + self._error(count)))

    def fall(self, count: int) -> int:
        """Return the end of that pulse, which is always before the next."""
        latest = self.rise(count + 1) - max(self._clock.period, 1)
        return min(self._clock.align(self.rise(count) + self._timer.width_ticks), latest)

    def count(self, time: int) -> int:
        """Return how many rises there have been up to and at `time`."""
        count = max(0, (time - self._phase) // self._period - 1)
        while self.rise(count) <= time:
            count += 1
        return count

    def _error(self, count: int) -> int:
        if not self._jitter:
            return 0
        block, place = divmod(count, _BLOCK)
        if block not in self._errors:
            if len(self._errors) > 2:
                self._errors.clear()
            generator = stream(self._clock.seed, "jitter", self._timer.name, str(block))
            errors = generator.uniform(-1, 1, _BLOCK) * self._jitter
            self._errors[block] = errors.astype(int).tolist()
        return self._errors[block][place]

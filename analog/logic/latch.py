"""The latch of a sense line."""

from analog.components.beat import Beat
from analog.log import Log
from analog.timebase import NEVER


class Latch:
    """Set by a pulse and cleared by a read. A pulse that finds it set is a missed deadline.

    A timer that feeds nothing but sense lines needs no events: the latch works out from the
    timer's beat what it has been sent.

    Attributes:
        set_at: When the latch was set, or when it will be if that is known.
        spans: When it was set and cleared, each time.
    """

    def __init__(self, beat: Beat | None, keep: int) -> None:
        self.beat = beat
        self.set_at = beat.rise(0) if beat else NEVER
        self.spans: Log[tuple[int, int]] = Log(keep, 2)
        self._pulses = self._taken = self._missed = 0

    def pulse(self, time: int) -> None:
        """Receive a pulse."""
        self._pulses += 1
        self.set_at = min(self.set_at, time)

    def take(self, time: int, forgive: bool = False) -> bool:
        """Read and clear. With `forgive`, the pulses that piled up were not needed."""
        if self.set_at > time:
            return False
        self.spans.add((self.set_at, time))
        beat, taken = self.beat, self._taken + 1
        if beat is None:
            pulses, self.set_at = self._pulses, NEVER
        else:
            pulses, self.set_at = taken, beat.rise(taken)
            if self.set_at <= time:
                pulses = beat.count(time)
                self.set_at = beat.rise(pulses)
        if not forgive:
            self._missed += pulses - taken
        self._taken = pulses
        return True

    def missed(self, time: int, is_final: bool) -> int:
        """Return the deadlines missed. Until the run ends, unread pulses may yet be forgiven."""
        if not is_final:
            return self._missed
        pulses = self.beat.count(time) if self.beat else self._pulses
        return self._missed + max(0, pulses - self._taken - 1)

"""The 640's clock, and the call that its program has just made.

A program's time runs ahead of SimPy's as far as the `horizon`, the next thing scheduled there.
A call that fits before the horizon is carried out at once. One that does not leaves a `rest`:
a generator that yields each time it needs to have reached before it can go on.
"""

import sys
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from analog.log import Log
from analog.timebase import NEVER
from hybrid.errors import ProgramError


class Call:
    """What an `io` method returns. It means nothing until the program yields it."""

    def __repr__(self) -> str:
        return "<an io call, to be yielded>"

    def _refuse(self, *_: object) -> Any:
        raise ProgramError(
            "An io call was used as a value without being yielded. "
            "Write, for example, `reading = yield io.read_adc(name)`."
        )

    __bool__ = __float__ = __iter__ = __neg__ = __lt__ = __gt__ = __le__ = __ge__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = _refuse


CALL = Call()


class Processor:
    """What the `io` calls and the SimPy process that runs the program both need to know.

    Attributes:
        time: When the program goes on.
        reply: What the present call gives back.
        caller: The frame that made it, until it has been yielded.
        deadline: When the present wait gives up.
        is_bounded: Whether something other than the program will end the run.
    """

    __slots__ = (
        "_instruction",
        "activity",
        "caller",
        "deadline",
        "horizon",
        "is_bounded",
        "reply",
        "rest",
        "time",
    )

    def __init__(self, keep: int) -> None:
        self.time = 0
        self.horizon = self.deadline = NEVER
        self.is_bounded = False
        self.reply: Any = None
        self.rest: Iterator[int] | None = None
        self.caller: FrameType | None = None
        self.activity: Log[tuple[str, int, int]] = Log(keep, 3)
        self._instruction = 0

    def begin(self, kind: str, ticks: int) -> int:
        """Start a call that takes `ticks`, on behalf of the caller's caller; return its start."""
        if self.caller is not None:
            raise self.not_yielded()
        self.caller = frame = sys._getframe(2)
        self._instruction = frame.f_lasti
        start = self.time
        if ticks:
            self.time = start + ticks
            self.activity.add((kind, start, start + ticks))
        return start

    def at(self, time: int, effect: Callable[[int, Any], Any], argument: Any) -> Call:
        """Have the present call take effect at `time`, and reply with the result."""
        if time <= self.horizon:
            self.reply = effect(time, argument)
        else:
            self.rest = self._later(time, effect, argument)
        return CALL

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

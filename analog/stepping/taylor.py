"""Steps by Taylor series, which start afresh at no cost, and by a stiff method where they crawl."""

import math
from bisect import bisect_right
from collections.abc import Callable
from functools import partial

import numpy as np

from analog.compiling import compiled
from analog.equations.system import Array, System
from analog.stepping import kernel
from analog.stepping.exact import ExactStepper
from analog.stepping.general import GeneralStepper
from analog.stepping.kernel import ARRIVED, CHECK, FRESH, LEAP, LOOK, MARKED, STUCK, TRIPPED, WHOLE
from analog.stepping.tape import written
from analog.timebase import NEVER, TICKS_PER_SECOND

Stiff = ExactStepper | GeneralStepper
_FIRST_STIFF_STEPS = 256
_SHORT_PATIENCE = 64


def order_for(tolerance: float) -> int:
    """Return the order that does the least work for this error in a step."""
    return min(max(math.ceil(-0.95 * math.log(tolerance)), 8), kernel.MOST_ORDER)


class TaylorStepper:
    """Steps any system, and changes the state in place.

    Where the kernel is stuck, the stepper that `stiff` returns for the state takes over until the
    next disturbance. LSODA hands back after some steps, twice as many each time.
    """

    def __init__(
        self, system: System, tolerance: float, stiff: Callable[[Array, bool], Stiff]
    ) -> None:
        self._system, self._tolerance, self._make_stiff = system, tolerance, stiff
        self._tape = written(system, order_for(tolerance))
        self._kernel = compiled(kernel.advance, *kernel.HELPERS)
        self._advance = partial(self._kernel, *self._tape)
        self._stiff: Stiff | None = None
        self._stiff_since, self._stiff_steps = 0, _FIRST_STIFF_STEPS
        self._patience, self._pays_from = self._tape.counts.item(kernel.PATIENCE), NEVER
        self._is_marked = False
        #: Every signal, after `leap`, `is_calm` or `values`.
        self.signals = np.zeros(len(system.output_rows))

    def leap(self, state: Array, span: int, is_fresh: bool) -> bool:
        """Go `span` ticks ahead if nothing happens on the way, and return whether it did."""
        if is_fresh:
            self._stiff, self._stiff_steps, flags = None, _FIRST_STIFF_STEPS, LEAP | FRESH | CHECK
        elif self._stiff:
            return False
        else:
            flags = LEAP
        return not self._advance(state, self.signals, self._tolerance, span, flags)[1]

    def is_calm(self, state: Array) -> bool:
        """Return True if no guard is positive, and False if one may be."""
        return not self._advance(state, self.signals, self._tolerance, 0, FRESH | CHECK)[1]

    def values(self, state: Array) -> Array:
        """Return every signal."""
        self._advance(state, self.signals, self._tolerance, 0, 0)
        return self.signals

    def stride(self, state: Array, age: int, span: int, whole: bool) -> tuple[int, Array, bool]:
        """Go toward `span` ticks ahead; return the ticks gone, the state and if a guard tripped."""
        if not age:
            self._stiff, self._stiff_steps = None, _FIRST_STIFF_STEPS
        if self._stiff is None:
            flags = WHOLE * whole | FRESH * (not age)
            ticks, outcome = self._advance(state, self.signals, self._tolerance, span, flags)
            self._is_marked = outcome in (MARKED, STUCK)
            if outcome == STUCK:
                self._hand_over(state, age + int(ticks))
            if ticks or self._stiff is None:
                return int(ticks), state, outcome == TRIPPED
        stiff = self._stiff
        if isinstance(stiff, ExactStepper):
            moved, self._is_marked = stiff.stride(state, age, span, whole), False
        else:
            stiff.most_steps = self._stiff_steps
            moved = stiff.stride(state, age - self._stiff_since, span, whole)
            self._is_marked = stiff.is_mark_due() or stiff.is_spent
            if stiff.is_spent:
                self._stiff, self._stiff_steps = None, 2 * self._stiff_steps
                self._tape.counts[kernel.CRAWLED] = 0
        if age + moved[0] > self._pays_from:
            self._tape.counts[kernel.PATIENCE] = _SHORT_PATIENCE
        return moved

    def is_mark_due(self) -> bool:
        """Say now and then to record the state, so that no look need solve again from far back."""
        return self._is_marked

    def sample(self, state: Array, ahead: list[int]) -> Array:
        """Return the state at each of these rising ticks ahead, and NaN past a singularity."""
        tape, state, size = self._tape.blank(), state.copy(), len(state)
        advance = partial(self._kernel, *tape, state, self.signals[:0], self._tolerance)
        powers = np.arange(tape.counts[kernel.ORDER] + 1)
        states = np.empty((size, len(ahead)))
        done, time, flags = 0, 0, LOOK | FRESH
        while done < len(ahead):
            ticks, outcome = advance(ahead[done] - time, flags)
            time, flags = time + int(ticks), LOOK
            if outcome != ARRIVED:
                rest = [ticks - time for ticks in ahead[done:]]
                states[:, done:] = self._make_stiff(state, True).sample(state, rest)
                break
            if time == ahead[done]:
                end, values = bisect_right(ahead, time, done), state[:, None]
            else:
                end = bisect_right(ahead, time + tape.counts.item(kernel.NATURAL), done)
                seconds = (np.array(ahead[done:end]) - time) / TICKS_PER_SECOND
                values = tape.series[:size, : len(powers)].dot(seconds ** powers[:, None])
            states[:, done:end], done = values, end
        return states

    def _hand_over(self, state: Array, age: int) -> None:
        """Turn to the stiff method. If that pays this time, the kernel will give up sooner next."""
        counts = self._tape.counts
        self._stiff, self._stiff_since = self._make_stiff(state, False), age
        if self._stiff_steps == _FIRST_STIFF_STEPS:
            patience, counts[kernel.PATIENCE] = counts.item(kernel.PATIENCE), self._patience
            has_crawled = counts[kernel.CRAWLED] >= patience
            self._pays_from = age * self._patience // patience if has_crawled else NEVER

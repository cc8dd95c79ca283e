"""A run that can be paused, looked at and handled, as at the real console."""

from collections.abc import Callable
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from analog.components.base import Signal
from analog.components.gates import PushButton
from analog.components.sources import Pot
from analog.console import Console
from analog.timebase import NEVER, to_seconds
from hybrid.errors import ProgramError
from hybrid.machine.driver import Driver, Program
from hybrid.machine.hardware import Hardware
from hybrid.machine.linkage.arguments import checked_mode, checked_ticks, find
from hybrid.machine.linkage.converters import Converters
from hybrid.machine.linkage.io import IO
from hybrid.machine.linkage.processor import Processor
from hybrid.machine.recorder import Recorder
from hybrid.machine.trace.trace import Trace


class Session:
    """One run, taken in slices. However it is sliced, the result is that of a single run.

    It ends at its `until`, or else when its program does. Get one from `Machine.start`. Events,
    readings and estimates agree to the last bit. So do the signals of its trace, except that
    LSODA solves those of a nonlinear patch again, to its tolerance.

    Attributes:
        finished: Whether the run has ended.
        seed: The seed of the run.
        handled: Whether a mode, a pot or a button has been worked by hand.
    """

    def __init__(
        self,
        console: Console,
        hardware: Hardware,
        program: Program | None,
        until: float | None,
        record_every: int,
    ) -> None:
        keep = console.modes.head
        self.seed = console.layout.seed
        self.finished = self.handled = False
        self._console, self._time = console, 0
        self._end = NEVER if until is None else checked_ticks("until", until)
        self._processor = Processor(keep)
        self._converters = Converters(console, hardware, self.seed, keep)
        self._recorder = Recorder(record_every)
        self._watcher: Callable[[int], None] | None = None
        # A pause at time t is the SimPy event at t + 1, which lets all that is due at t happen.
        self._environment = simpy.Environment()
        self._driver: Driver | None = None
        if program is not None:
            io = IO(console, self._processor, self._converters, self._recorder, hardware)
            self._driver = Driver(self._environment, self._processor, program, io, self._tidy)

    @property
    def now(self) -> float:
        """The simulated time in seconds."""
        return to_seconds(self._time)

    @property
    def mode(self) -> str:
        """The mode that the integrators are given, after any logic that steers it."""
        return self._console.circuit.mode

    @property
    def overloaded(self) -> list[str]:
        """The amplifiers whose overload lamps are lit."""
        return sorted(part.name for part in self._console.circuit.overloaded)

    @property
    def sample_count(self) -> int:
        """How many rows the program has recorded."""
        return self._recorder.count

    @property
    def record_every(self) -> int:
        """`samples` holds one recorded row in so many. This doubles as a long run goes on."""
        return self._recorder.every

    @property
    def pots(self) -> dict[str, float]:
        """The setting of each pot now, after any turns by hand or by servo."""
        turned, parts = self._console.circuit.settings, self._console.layout.signals
        return {pot.name: turned.get(pot, pot.value) for pot in parts if isinstance(pot, Pot)}

    @property
    def trace(self) -> Trace:
        """What has happened so far."""
        returned = self._driver.returned if self._driver else None
        return Trace(
            self._console,
            self._processor,
            self._converters,
            self._recorder,
            self._time,
            returned,
            self.finished,
        )

    def samples(self, first: int = 0) -> dict[str, NDArray[np.float64]]:
        """Return the recorded columns from the row `first` on, or the last rows if negative."""
        return self._recorder.samples(first)

    def advance(self, until: float) -> None:
        """Run up to and including the time `until`, or to the end of the run if that is sooner."""
        self._advance(checked_ticks("until", until))

    def finish(self, progress: Callable[[int], None] | None = None) -> Trace:
        """Run to the end. `progress` is told the count of recorded rows now and then."""
        if self._end == NEVER and self._driver is None:
            raise ProgramError("This run would never end. Give it a program, or `until`.")
        self._watcher = progress
        self._advance(NEVER)
        return self.trace

    def step(self, longest: float = 1.0) -> None:
        """Run to the next logic event or act of the program, but for no more than `longest`."""
        self._advance(self._time)
        latest = min(self._time + checked_ticks("longest", longest), self._end)
        if self._driver and not self._driver.finished:
            is_waiting = self._processor.time <= self._time
            latest = min(
                latest, self._processor.deadline if is_waiting else self._driver.resumes_at
            )
        if not self.finished:
            self._advance(self._console.next_event(self._time, latest))

    def schedule(self, time: float, action: Callable[[], object]) -> None:
        """Have `action` called when the run reaches `time`, to turn a pot or press a button."""
        ticks = checked_ticks("The time of an action", time)
        if ticks < self._time:
            raise ProgramError(f"The time {time:g} s is past: the run is at {self.now:g} s.")

        def act(_: simpy.Event) -> None:
            if not self._is_over():
                self._pause(ticks)
                action()

        self._environment.timeout(ticks + 1 - self._environment.now).callbacks.append(act)

    def voltmeter(self, name: str) -> float:
        """Return an analog signal now, in machine units."""
        row = self._console.layout.index[find(self._console.patch, Signal, name)]
        return float(self._console.circuit.history.values(row, np.array([self._time]))[0])

    def set_mode(self, mode: str) -> None:
        """Press IC, OP, HOLD or POTSET. A button that is down already changes nothing."""
        if (mode := checked_mode(mode)) != self._console.mode:
            self._console.set_mode(mode, self._time)
            self._settle()

    def set_pot(self, name: str, value: float) -> None:
        """Turn a pot by hand. The patch keeps its own setting."""
        pot = find(self._console.patch, Pot, name)
        self._console.set_pot(pot, pot.checked(value), self._time)
        self._settle()

    def press(self, name: str) -> None:
        """Press a push button."""
        self._console.press(find(self._console.patch, PushButton, name), self._time)
        self._settle()

    def _settle(self) -> None:
        self.handled = True
        self._console.coast(self._time)

    def _advance(self, time: int) -> None:
        if self.finished:
            return
        time = max(self._time, min(time, self._end))
        environment, driver = self._environment, self._driver
        self._processor.is_bounded = time != NEVER
        try:
            if time == NEVER and driver:
                environment.run(until=driver.process)
            elif time >= environment.now:
                environment.run(until=time + 1)
            if driver and driver.failure:
                raise driver.failure
            if self._is_over():
                time = self._end = max(self._time, self._processor.time)
            if time == self._end:
                self.finished = True
                self._console.advance(time)
            self._pause(time)
        except BaseException:
            self.finished = True
            raise

    def _is_over(self) -> bool:
        driver = self._driver
        return (
            driver is not None and driver.finished and (self._end == NEVER or bool(driver.failure))
        )

    def _pause(self, time: int) -> None:
        self._console.coast(time)
        self._time = time  # only now, so that a failed run's trace ends where it can be solved
        self._tidy()

    def _tidy(self) -> None:
        self._console.trim()
        logs: list[Any] = [self._converters.transfers, self._converters.readings]
        for log in (*logs, self._processor.activity):
            log.trim()
        if self._watcher:
            self._watcher(self._recorder.count)

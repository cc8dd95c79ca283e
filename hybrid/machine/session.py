"""A run that can be paused, looked at and handled, as at the real console."""

import inspect
from collections.abc import Callable

import numpy as np
import simpy
from numpy.typing import NDArray

from analog.components.base import Signal
from analog.components.gates import PushButton
from analog.components.sources import Pot
from analog.console import Console
from analog.timebase import NEVER, to_seconds
from hybrid.errors import ProgramError
from hybrid.machine.computer.clock import ACTIONS, PAUSES
from hybrid.machine.hardware import Hardware
from hybrid.machine.linkage.arguments import checked_mode, checked_ticks, find
from hybrid.machine.linkage.converters import Converters
from hybrid.machine.recorder import Recorder
from hybrid.machine.roster import Roster
from hybrid.machine.task import Programs
from hybrid.machine.trace.trace import Trace

_EVENTS_PER_ROUND = 4000
_ROUNDS_OF_PATIENCE = 250
_LEAST_PROGRESS = 100_000_000  # ticks in so many rounds; less is seconds taken for nanoseconds


class Session:
    """One run, taken in slices. However it is sliced, the result is that of a single run.

    It ends at its `until`, or else when its tasks do. Get one from `Machine.start`. Events,
    readings and estimates agree to the last bit. So do the signals of its trace, except that
    those of a nonlinear patch are solved again, to its tolerance.

    Attributes:
        finished: Whether the run has ended.
        seed: The seed of the run.
        handled: Whether a mode, a pot or a button has been worked from outside the run.
        recorder, roster: The tables of rows and the tasks, for the console. They are internal.
    """

    def __init__(
        self,
        console: Console,
        hardware: Hardware,
        program: Programs,
        until: float | None,
        record_every: int,
    ) -> None:
        keep = console.modes.head
        self.seed = console.layout.seed
        self.finished = self.handled = False
        self._console, self._time = console, 0
        self._end = NEVER if until is None else checked_ticks("until", until)
        self._converters = Converters(console, hardware, self.seed, keep)
        self._watcher: Callable[[int], None] | None = None
        self._is_running = False
        self._events = self._last_checked = 0
        self.recorder = Recorder(record_every)
        self.roster = Roster(
            program, console, hardware, self._converters, self.recorder, self._tidy
        )
        self._clock = self.roster.clock

    def __repr__(self) -> str:
        return f"<Session {'finished' if self.finished else 'paused'} at {self.now:g} s>"

    @property
    def environment(self) -> simpy.Environment:
        """The run's SimPy environment, whose time is in nanoseconds. Add any process to it."""
        return self._clock

    @property
    def now(self) -> float:
        """The simulated time in seconds."""
        return to_seconds(self._clock.now if self._is_running else self._time)

    @property
    def mode(self) -> str:
        """The mode that the integrators are given, after any logic that steers it."""
        self._present()
        return self._console.circuit.mode

    @property
    def overloaded(self) -> list[str]:
        """The amplifiers whose overload lamps are lit."""
        self._present()
        return sorted(part.name for part in self._console.circuit.overloaded)

    @property
    def sample_count(self) -> int:
        """How many rows the tasks have recorded."""
        return self.recorder.count

    @property
    def record_every(self) -> int:
        """`samples` holds one recorded row in so many. This doubles as a long run goes on."""
        return max((rows.every for rows in self.recorder.tables), default=self.recorder.every)

    @property
    def pots(self) -> dict[str, float]:
        """The setting of each pot now, after any turns by hand or by servo."""
        turned, parts = self._console.circuit.settings, self._console.layout.signals
        return {pot.name: turned.get(pot, pot.value) for pot in parts if isinstance(pot, Pot)}

    @property
    def trace(self) -> Trace:
        """What has happened so far."""
        time = self._present()
        return Trace(
            self._console, self.roster, self._converters, self.recorder, time, self.finished
        )

    def samples(self, first: int = 0) -> dict[str, NDArray[np.float64]]:
        """Return the recorded columns from the row `first` on, or the last rows if negative."""
        return self.recorder.samples(first)

    def advance(self, until: float) -> None:
        """Run up to and including the time `until`, or to the end of the run if that is sooner."""
        self._advance(checked_ticks("until", until))

    def finish(self, progress: Callable[[int], None] | None = None) -> Trace:
        """Run to the end. `progress` is told the rows of the longest table now and then."""
        if self._end == NEVER and not self.roster.can_end:
            raise ProgramError(
                "This run would never end. Give it `until`, or a program that is no daemon."
            )
        self._watcher = progress
        self._advance(NEVER)
        return self.trace

    def step(self, longest: float = 1.0) -> None:
        """Run to the next event of logic, a task or a process, but for no more than `longest`."""
        self._advance(self._time)
        latest = min(self._time + checked_ticks("longest", longest), self._end)
        if not self.finished:
            latest = min(latest, self.roster.next_act(self._time))
            self._advance(self._console.next_event(self._time, latest))

    def schedule(self, time: float, action: Callable[[], object]) -> None:
        """Have `action` called when the run reaches `time`, to turn a pot or press a button."""
        ticks = checked_ticks("The time of an action", time)
        if ticks < (self._clock.now if self._is_running else self._time):
            raise ProgramError(f"The time {time:g} s is past: the run is at {self.now:g} s.")
        self._clock.alarm(ticks, ACTIONS).callbacks.append(lambda _: self._act(action))

    def voltmeter(self, name: str) -> float:
        """Return an analog signal now, in machine units."""
        row = self._console.layout.index[find(self._console.patch, Signal, name)]
        return float(self._console.circuit.history.values(row, np.array([self._present()]))[0])

    def set_mode(self, mode: str) -> None:
        """Press IC, OP, HOLD or POTSET. A button that is down already changes nothing."""
        if (mode := checked_mode(mode)) != self._console.mode:
            self._console.set_mode(mode, self._present())
            self._settle()

    def set_pot(self, name: str, value: float) -> None:
        """Turn a pot by hand. The patch keeps its own setting."""
        pot = find(self._console.patch, Pot, name)
        self._console.set_pot(pot, pot.checked(value), self._present())
        self._settle()

    def press(self, name: str) -> None:
        """Press a push button."""
        self._console.press(find(self._console.patch, PushButton, name), self._present())
        self._settle()

    def _present(self) -> int:
        """Return the time. Within a run the console may lag behind it, and is brought up."""
        if self._is_running:
            self._pause(self._clock.now)
        return self._time

    def _act(self, action: Callable[[], object]) -> None:
        if inspect.isgenerator(action()):
            raise ProgramError(
                "A scheduled action cannot yield. Add a generator as a SimPy process instead, "
                "with session.environment.process."
            )

    def _settle(self) -> None:
        self.handled |= not self._is_running
        self._console.coast(self._time)

    def _advance(self, time: int) -> None:
        if self._is_running:
            raise ProgramError("A task or a process cannot advance the run that it is part of.")
        if self.finished:
            return
        time = max(self._time, min(time, self._end))
        try:
            self._is_running = True
            self._run_events(time)
            if self._end == NEVER and self.roster.ended_at is not None:
                time = self._end = max(self._time, self.roster.ended_at)
            if time == self._end:
                self.finished = True
                self._console.advance(time)
            self._pause(time)
            self._tidy()
        except BaseException:
            self.finished = True
            raise
        finally:
            self._is_running = False

    def _run_events(self, time: int) -> None:
        """Take SimPy's events up to and at `time`, unless the tasks end the run sooner."""
        clock, roster, is_open = self._clock, self.roster, self._end == NEVER
        clock.is_bounded = time != NEVER
        pause = clock.alarm(time, PAUSES) if clock.is_bounded else clock.event()
        while pause.callbacks is not None and not (is_open and roster.ended_at is not None):
            if not clock.take_step():
                roster.fail_as_stuck("There is a deadlock: nothing is left to wake any task.")
            if roster.failure is not None:
                raise roster.failure
            self._events += 1
            if not self._events % _EVENTS_PER_ROUND:
                self._tidy()
                if not self._events % (_EVENTS_PER_ROUND * _ROUNDS_OF_PATIENCE):
                    self._check_progress()

    def _check_progress(self) -> None:
        since, self._last_checked = self._last_checked, self._clock.now
        events = f"{_EVENTS_PER_ROUND * _ROUNDS_OF_PATIENCE:,} SimPy events"
        if self._last_checked - since < _LEAST_PROGRESS:
            raise ProgramError(
                f"There have been {events} in {to_seconds(self._last_checked - since):g} s, up to "
                f"t = {self.now:g} s. SimPy's time is in nanoseconds, so a second is "
                "environment.timeout(1e9). Every loop must wait for some time to pass."
            )
        if not self._clock.is_bounded and self.roster.has_waited_since(since):
            self.roster.fail_as_stuck(f"None of the last {events} has woken any task.")

    def _pause(self, time: int) -> None:
        self._console.coast(time)
        self._time = time  # only now, so that a failed run's trace ends where it can be solved

    def _tidy(self) -> None:
        self._console.trim()
        self._converters.transfers.trim()
        self._converters.readings.trim()
        self.roster.trim()
        if self._watcher:
            self._watcher(max((rows.count for rows in self.recorder.tables), default=0))

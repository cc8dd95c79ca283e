"""All the tasks of a run: when they are done, and what to say when they fail or are stuck."""

import traceback
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

import numpy as np
import simpy
from simpy.resources.resource import Request

from analog.console import Console
from analog.timebase import NEVER, to_seconds, to_ticks
from hybrid.errors import ProgramError
from hybrid.machine.computer.clock import Clock
from hybrid.machine.computer.processor import Processor
from hybrid.machine.computer.scheduler import Scheduler
from hybrid.machine.driver import Driver
from hybrid.machine.hardware import Hardware
from hybrid.machine.linkage.converters import Converters
from hybrid.machine.linkage.io import IO
from hybrid.machine.linkage.sensing import Sensing
from hybrid.machine.recorder import Recorder
from hybrid.machine.task import Programs, as_tasks

_MOST_NAMED = 6


class Roster:
    """Starts a SimPy process for each task. A lone task has the 640 without a scheduler.

    Attributes:
        drivers, sensing: By the task's name, in falling priority.
        ended_at: When the last task that is no daemon returned, once it has.
        failure: The error that ended a task, and with it the run.
    """

    def __init__(
        self,
        programs: Programs,
        console: Console,
        hardware: Hardware,
        converters: Converters,
        recorder: Recorder,
        housekeeping: Callable[[], None],
    ) -> None:
        self.clock = clock = Clock()
        self._console, self._is_list = console, isinstance(programs, list | tuple)
        self.ended_at: int | None = None
        self.failure: BaseException | None = None
        tasks, keep = as_tasks(programs), console.modes.head
        processors = [Processor(task.priority, place, keep) for place, task in enumerate(tasks)]
        self._scheduler = scheduler = (
            Scheduler(clock, console, processors, to_ticks(hardware.interrupt_time))
            if len(tasks) > 1
            else None
        )
        self.drivers: dict[str, Driver] = {}
        self.sensing: dict[str, Sensing] = {}
        self._processes: dict[simpy.Process, Driver] = {}
        self._missed_at_end: dict[str, dict[str, int]] = {}  # by task, in the order of ending
        streams: dict[str, np.random.Generator] = {}
        for task, processor in zip(tasks, processors, strict=True):
            sensing = Sensing(console, processor, clock, scheduler, hardware)
            io = IO(task.name, console, sensing, converters, recorder, hardware, streams)
            driver = Driver(task, io, processor, clock, scheduler, housekeeping)
            self.drivers[task.name], self.sensing[task.name] = driver, sensing
            steps: Any = driver.drive(self._ended)
            steps.__name__ = task.name  # which SimPy gives to the process
            self._processes[clock.process(steps)] = driver

    @property
    def can_end(self) -> bool:
        """Whether some task's return can end the run."""
        return any(not driver.task.daemon for driver in self.drivers.values())

    @property
    def returned(self) -> Any:
        """What the program returned; of a list of tasks, what each did, by name."""
        returns = {name: driver.returned for name, driver in self.drivers.items()}
        return returns if self._is_list else next(iter(returns.values()), None)

    def next_act(self, after: int) -> int:
        """Return the first time after `after` at which a task or a process is known to act."""
        times = self.clock.times()
        for driver in self.drivers.values():
            times += [driver.resumes_at, driver.processor.deadline]
        return min((time for time in times if time > after), default=NEVER)

    def missed_deadlines(self, time: int, is_final: bool) -> dict[str, int]:
        """Return the pulses lost on each sense line, while a task was still there to read it."""
        missed = {}
        for line, latch in self._console.network.latches.items():
            readers = self.readers(line) or list(self.drivers)
            counts = [at[line] for name, at in self._missed_at_end.items() if name in readers]
            if len(counts) < len(readers):
                counts.append(latch.missed(time, is_final))
            missed[line] = counts[-1] if counts else 0
        return missed

    def readers(self, line: str) -> list[str]:
        """Return the tasks that have used a sense line."""
        return [name for name, sensing in self.sensing.items() if line in sensing.latches]

    def has_waited_since(self, time: int) -> bool:
        """Return whether every task has waited since then, for what need never come."""
        return all(
            each.awaited is not None
            and not isinstance(each.awaited, simpy.Timeout)
            and each.deadline == NEVER
            and each.since <= time
            for each in (driver.processor for driver in self._living())
        )

    def deadlocked(self, is_final: bool) -> list[Driver]:
        """Return the tasks that wait on each other, as far as that can be told during a run."""
        living = self._living()
        stuck = [each for each in living if isinstance(each.processor.awaited, simpy.Event)]
        is_over = is_final and max(self.clock.times(), default=0) <= self.clock.now
        if is_over and len(stuck) == len(self.drivers) > 1:
            return stuck
        # Else only those are certain that want a resource which an ended or stuck task holds.
        while True:
            never = [*stuck, *(each for each in self.drivers.values() if each.finished)]
            still = [
                each
                for each in stuck
                if isinstance(request := each.processor.awaited, Request)
                and all(self._holder(user) in never for user in request.resource.users)
            ]
            if still == stuck:
                return stuck
            stuck = still

    def waits(self, drivers: list[Driver]) -> str:
        """Return a sentence for each of these tasks on where it waits, and for what."""
        sentences = []
        for driver in drivers[:_MOST_NAMED]:
            awaited, since = driver.processor.awaited, to_seconds(driver.processor.since)
            what = (
                f"a SimPy {type(awaited).__name__}"
                if isinstance(awaited, simpy.Event)
                else f"the sense line {' or '.join(map(repr, awaited or ()))}"
            )
            sentences.append(
                f"The task {driver.task.name!r} ({_place(driver.steps)}) has waited since "
                f"t = {since:g} s for {what}."
            )
        return " ".join(sentences)

    def fail_as_stuck(self, why: str) -> None:
        """Raise a ProgramError from the line at which the first of the needed tasks waits."""
        living = sorted(self._living(), key=lambda driver: driver.task.daemon)
        mode = self._console.mode
        on_line = any(isinstance(driver.processor.awaited, tuple) for driver in living)
        error = ProgramError(
            f"{why} {self.waits(living)}"
            + f" The console is in {mode}: check the mode and what drives the line." * on_line
            + " If a task is meant to wait for ever, make it a Task(…, daemon=True), or give the "
            "run an `until`."
        )
        living[0].steps.throw(error)
        raise error

    def trim(self) -> None:
        """Keep the logs within their bounds."""
        for driver in self.drivers.values():
            driver.processor.activity.trim()
            driver.processor.jobs.trim()

    def _living(self) -> list[Driver]:
        return [driver for driver in self.drivers.values() if not driver.finished]

    def _holder(self, request: Request) -> Driver | None:
        return None if request.proc is None else self._processes.get(request.proc)

    def _ended(self, driver: Driver, failure: BaseException | None) -> None:
        processor, time = driver.processor, driver.processor.time
        if failure is not None:
            self.clock.running, self.failure = None, failure
            if self._is_list:
                _name_task(failure, driver, time)
            return
        self.clock.catch_up()
        processor.finish_job(time)
        self._console.coast(time)
        latches = self._console.network.latches
        self._missed_at_end[driver.task.name] = {
            line: latch.missed(time, True) for line, latch in latches.items()
        }
        if not driver.task.daemon and all(each.task.daemon for each in self._living()):
            self.ended_at = time
        if self._scheduler is not None:
            self._scheduler.leave(time)


def _name_task(error: BaseException, driver: Driver, time: int) -> None:
    """Add the task, its line and the time to an error, which keeps its type."""
    file = driver.steps.gi_code.co_filename
    frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename == file]
    place = f" ({Path(file).name}, line {frames[-1].lineno})" if frames else ""
    note = f"This was in the task {driver.task.name!r}{place}, at t = {to_seconds(time):g} s."
    if type(error) is ProgramError:
        error.args = (f"{error} {note}",)
    else:
        error.add_note(note)


def _place(steps: Generator[Any, Any, Any]) -> str:
    """Return the file and the line at which a suspended program stands."""
    inner: Any = steps
    while getattr(inner.gi_yieldfrom, "gi_frame", None):
        inner = inner.gi_yieldfrom
    return f"{Path(inner.gi_code.co_filename).name}, line {inner.gi_frame.f_lineno}"

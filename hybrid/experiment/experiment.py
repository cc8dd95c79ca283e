"""An experiment: a patch and its programs, with settings."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from analog import Patch
from hybrid.errors import ProgramError, SettingError
from hybrid.experiment.result import Result
from hybrid.experiment.setting import setting
from hybrid.experiment.study import Progress, Study
from hybrid.machine.hardware import FEWEST_BITS, MOST_BITS, PROFILES, Hardware
from hybrid.machine.linkage.io import IO
from hybrid.machine.machine import Machine
from hybrid.machine.session import Session
from hybrid.machine.task import Steps, Task
from hybrid.machine.trace.trace import Trace

_FIGURES = (
    "adc_bits",
    "dac_bits",
    "clock_jitter",
    "adc_time",
    "simultaneous_hold",
    "joint_transfer",
    "dac_time",
    "dac_settling",
    "logic_period",
    "poll_time",
    "interrupts",
    "flop_time",
)
_ANALOG_ERRORS = ("tolerance", "offset", "drift", "noise")


def _time(help: str) -> Any:
    return setting(..., help, unit="s", low=0, high=1000)


class Experiment(Study):
    """Subclass this, declare settings, and write `patch` and `program`.

    For several programs, write `tasks` in place of `program`. With neither, the patch runs in OP.
    In those two cases a setting `duration`, in seconds, ends the run.

    Every experiment has the machine's settings below. Their defaults are the hardware's.
    """

    hardware: str = setting("eai690", "the machine's profile", choices=tuple(PROFILES))
    adc_bits: int | None = setting(
        ..., "resolution of the ADC; none is exact", low=FEWEST_BITS, high=MOST_BITS
    )
    dac_bits: int | None = setting(
        ..., "resolution of the DACs; none is exact", low=FEWEST_BITS, high=MOST_BITS
    )
    analog_error: float = setting(
        ..., "tolerance, offset, drift and noise, as a multiple of the 690's", low=0, high=500
    )
    clock_jitter: float = _time("largest error of a timer's tick, drawn uniformly")
    adc_time: float = _time("conversion time of a channel, and so the skew between channels")
    simultaneous_hold: bool = setting(..., "sample all channels of a read at one instant")
    joint_transfer: bool = setting(..., "change the DACs of a write together, not one by one")
    dac_time: float = _time("time to load a DAC, and so their skew when changed one by one")
    dac_settling: float = _time("time constant with which a DAC's output settles")
    logic_period: float = _time("period of the logic clock; 0 is logic without delay")
    poll_time: float = _time("one round of the loop that polls a sense line")
    interrupts: bool = setting(..., "wait for sense lines by interrupt, not by polling")
    flop_time: float = _time("one floating-point operation; about 1e-9 on a modern processor")
    record_every: int = setting(1, "keep one recorded sample in so many", low=1, high=10**9)
    trace_length: int = setting(
        100_000, "events of each kind that the trace keeps from the start", low=10, high=10**8
    )

    def patch(self) -> Patch:
        """Return the analog wiring."""
        raise SettingError(
            f"{type(self).__name__} needs a method patch(self) that returns a Patch."
        )

    def program(self, io: IO) -> Steps:
        """Yield the `io` calls, and return the estimates: an estimator, or numbers by name."""
        raise SettingError(f"{type(self).__name__} needs a generator method program(self, io).")

    def tasks(self) -> list[Task]:
        """Return the programs that share the 640, anew for each run."""
        return []

    def truth(self) -> dict[str, float]:
        """Return the values that the estimates should approach."""
        return {}

    def defaults(self) -> dict[str, Any]:
        """Take the machine's figures from its profile."""
        profile = PROFILES[self.hardware]
        figures = {name: getattr(profile, name) for name in _FIGURES}
        return figures | {"analog_error": profile.tolerance / PROFILES["eai690"].tolerance}

    def machine(self, seed: int = 0) -> Machine:
        """Return the patch on the hardware that the settings describe."""
        return Machine(
            self.patch(),
            self._hardware(),
            seed,
            record_every=self.record_every,
            trace_length=self.trace_length,
        )

    def start(self, seed: int = 0) -> Session:
        """Return a run that has not yet begun, to be taken in slices and passed to `result`."""
        machine, kind = self.machine(seed), type(self)
        has_tasks = callable(self.tasks) and kind.tasks is not Experiment.tasks
        if kind.program is not Experiment.program and not has_tasks:
            return machine.start(self.program)
        tasks = self.tasks()
        if not isinstance(tasks, list | tuple):
            raise ProgramError(f"tasks() must return a list of hybrid.Task, not {tasks!r}.")
        session = machine.start(tasks, getattr(self, "duration", None))
        if not tasks:
            session.set_mode("OP")
            session.handled = False
        return session

    def run(self, seed: int = 0, progress: Progress | None = None) -> Result:
        """Run to the end. Progress counts recorded rows against `samples` or `iterations`."""
        session = self.start(seed)
        if not session.roster.can_end and getattr(self, "duration", None) is None:
            raise SettingError(
                f"{type(self).__name__} would never end. Give it a generator method "
                "program(self, io), a task that is no daemon, or a setting `duration` in seconds."
            )
        rows = getattr(self, "samples", None) or getattr(self, "iterations", None)
        if progress and isinstance(rows, int):
            session.finish(lambda count: progress(min(1.0, count / rows)))
        else:
            session.finish()
        return self.result(session)

    def result(self, session: Session) -> Result:
        """Return the result of a run, as far as it has got. Extend this to add notes to it."""
        trace = session.trace
        # That the trace dropped details casts no doubt on what the programs worked out.
        warnings, model = trace._doubts(), None
        estimates: dict[str, float] = {}
        for task, source in _sources(session).items():
            numbers = _numbers("The program's result", getattr(source, "estimates", source))
            estimates |= {
                f"{task}.{name}" if name in estimates else name: numbers[name] for name in numbers
            }
            warnings += getattr(source, "warnings", ())
            model = getattr(source, "model", None) if model is None else model
        if session.record_every > self.record_every:
            kept = sum(map(len, session.recorder.tables))
            warnings.append(
                f"To bound memory, {kept:,} of {session.sample_count:,} rows were kept."
            )
        return Result(
            experiment=self.name or type(self).__name__,
            seed=session.seed,
            settings=self.settings,
            estimates=estimates,
            truth=_numbers("truth()", self.truth()),
            samples=trace.samples,
            warnings=list(dict.fromkeys(warnings)),
            tables=[_task_table(trace)] if len(session.roster.drivers) > 1 else [],
            model=self._timed(model),
            patch=trace.patch if isinstance(trace.patch, Patch) else None,
            trace=trace,
        )

    def _timed(self, model: Any) -> Any:
        """Give a difference equation the setting `period`, which its estimator cannot know."""
        period = self.settings.get("period")
        if period and dataclasses.is_dataclass(type(model)) and getattr(model, "period", 0) is None:
            return dataclasses.replace(model, period=period)
        return model

    def _hardware(self) -> Hardware:
        figures = {name: getattr(self, name) for name in _FIGURES}
        for name in _ANALOG_ERRORS:
            figures[name] = self.analog_error * getattr(PROFILES["eai690"], name)
        return dataclasses.replace(PROFILES[self.hardware], **figures)


def _sources(session: Session) -> dict[str, Any]:
    """Return by task what it returned, or else the estimator that it recorded, if either."""
    tables = session.recorder.tables
    recorded = {
        rows.task: rows.estimator for rows in tables if hasattr(rows.estimator, "estimates")
    }
    sources = {
        name: recorded.get(name) if driver.returned is None else driver.returned
        for name, driver in session.roster.drivers.items()
    }
    # Tasks may share one estimator.
    names = {id(source): name for name, source in reversed(sources.items()) if source is not None}
    return {name: source for name, source in sources.items() if name in names.values()}


def _numbers(what: str, values: Any) -> dict[str, float]:
    try:
        if values is None or isinstance(values, Mapping):
            return {str(name): float(value) for name, value in (values or {}).items()}
    except (TypeError, ValueError):
        pass
    raise ProgramError(f"{what} must be numbers by name, such as {{'a': 1.5}}, not {values!r}.")


def _task_table(trace: Trace) -> tuple[str, list[str], list[list[Any]]]:
    times = ["worst latency (s)", "worst response (s)"]
    rows = [
        [
            *(name, task.priority, task.jobs, 100 * task.load),
            *((task.worst_latency, task.worst_response) if task.jobs else (None, None)),
            task.missed_deadlines,
        ]
        for name, task in trace.tasks.items()
    ]
    return "Tasks", ["task", "priority", "jobs", "load (%)", *times, "missed deadlines"], rows

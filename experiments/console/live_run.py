"""One run under an operator's hands: it goes on in slices that each take little real time."""

import math
import time
from collections.abc import Callable
from typing import Any

from analog.timebase import LONGEST_SECONDS
from experiments.console.equations import is_same, limited, text_of
from experiments.console.history import History
from experiments.console.sources import Source
from experiments.report.run import repeat_line
from hybrid import Experiment, ProgramError, Result, SettingError
from hybrid.experiment.blame import explanation

_SLICE_SECONDS = 0.005  # of real time, which the length of a slice is tuned to
_FIRST_SLICE = 1e-4
_OPENING = [n / 1000 for n in range(21)]  # when to look whether the program has set OP itself


def explain(error: BaseException) -> str:
    """Return what to tell the operator about an error."""
    return str(error) if isinstance(error, SettingError) else explanation(error)


class LiveRun:
    """A session of an experiment, and what the console needs to remember about it.

    Attributes:
        failure: Why the run stopped early, if it did.
        outcome: The result, once the run has finished.
        overloads: When each component that has overloaded last began to.
        turned: The setting of each pot that has been turned by hand.
        truth: The true values now.
        equations: The plant's model file, if it has one that the page may edit.
    """

    def __init__(self, source: Source, experiment: Experiment, seed: int) -> None:
        self.source, self.experiment, self.seed = source, experiment, seed
        self.session = experiment.start(seed)
        self.truth = {str(name): float(value) for name, value in experiment.truth().items()}
        self.equations = text_of(experiment)
        self.turned: dict[str, float] = {}
        self.patch = self.session.trace.patch
        self.history = History()
        self.failure = ""
        self.outcome: Result | None = None
        self.overloads: dict[str, float] = {}
        self._slice = _FIRST_SLICE
        # HOLD reaches the machine only once something happens in it. So HOLD and then OP, to
        # explain a point, leaves the run exactly as it would have been.
        self._hold_waits = False

    @property
    def is_over(self) -> bool:
        """Whether the run has finished or failed."""
        return self.session.finished or bool(self.failure)

    @property
    def mode(self) -> str:
        """The mode whose lamp is lit."""
        return "HOLD" if self._hold_waits else self.session.mode

    @property
    def command(self) -> str:
        """The `hybrid run` line of this set-up. It repeats the run unless that was handled."""
        if not self.source.target:
            return "This is a patch alone, which no command runs."
        return repeat_line(self.experiment, self.seed, self.source.target)

    @property
    def estimates(self) -> dict[str, float]:
        """The latest value of each estimate, which is NaN before the first."""
        final = self.outcome.estimates if self.outcome else {}
        names = getattr(self.session.trace.estimator, "names", None) or [*self.truth, *final]
        latest = self.history.latest | final
        return {name: latest.get(name, math.nan) for name in names}

    @property
    def programs(self) -> dict[str, Any]:
        """The generator of each task, by name."""
        return {name: driver.steps for name, driver in self.session.roster.drivers.items()}

    def has_set_up_of(self, other: "LiveRun") -> bool:
        """Return whether the two runs, left alone, would be the same."""
        return self.seed == other.seed and is_same(self.experiment, other.experiment)

    def advance(self, seconds: float, budget: float, longest: float) -> None:
        """Go on for `seconds`, in slices up to `longest`, but stop after `budget` real seconds."""
        session, deadline = self.session, time.perf_counter() + budget
        until = min(session.now + seconds, LONGEST_SECONDS)

        def slices() -> None:
            while not session.finished:
                began, stop = time.perf_counter(), min(until, session.now + self._slice)
                session.advance(stop)
                now = time.perf_counter()
                if now - began > 2 * _SLICE_SECONDS:
                    self._slice = max(self._slice / 2, 1e-6)
                elif now - began < _SLICE_SECONDS and stop < until:
                    self._slice = min(2 * self._slice, longest)
                if stop == until or now > deadline:
                    break
            if session.now >= LONGEST_SECONDS:
                raise ProgramError(f"The clock stops at {LONGEST_SECONDS:g} s. Press Reset.")

        self._work(slices)

    def step(self, longest: float) -> None:
        """Go to the next logic event or act of the program."""
        self._work(lambda: self.session.step(longest))

    def step_to_sample(self, count: int, budget: float, longest: float) -> None:
        """Go toward the instant at which row number `count` is recorded."""
        session, deadline = self.session, time.perf_counter() + budget

        def steps() -> None:
            while session.sample_count < count and not session.finished:
                session.step(longest)
                if time.perf_counter() > deadline:
                    break

        self._work(steps)

    def set_mode(self, mode: str) -> None:
        """Press IC, OP or HOLD."""
        self._hold_waits = mode == "HOLD"
        if self._hold_waits:
            return
        session = self.session

        def press() -> None:
            if mode == "OP" and session.now == 0:
                # Most programs begin by setting OP. Getting in before them would change the run.
                for instant in _OPENING:
                    if session.mode != "OP":
                        session.advance(instant)
            if not session.finished:
                session.set_mode(mode)

        self._work(press)
        self._slice = _FIRST_SLICE

    def set_pot(self, name: str, value: float) -> None:
        """Turn a pot."""
        self._work(lambda: self.session.set_pot(name, value))
        self.turned[name] = value
        self._slice = _FIRST_SLICE

    def press(self, name: str) -> None:
        """Press a push button."""
        self._work(lambda: self.session.press(name))

    def result(self) -> Result:
        """Return the result so far, with a warning wherever `hybrid run` would give another."""
        if self.outcome:
            return self.outcome
        session = self.session
        result = self.experiment.result(session)
        if self.failure or not session.finished:
            result.warnings.append(
                f"The run had not finished: this is its state at t = {session.now:.6g} s. "
                f"{self.failure}".strip()
            )
        if session.handled:
            prepared = {part.name: getattr(part, "value", None) for part in self.patch.components}
            turned = [
                f" The pot {name!r} ended at {value:.4g}."
                for name, value in session.pots.items()
                if not math.isclose(value, prepared[name] or 0)
            ]
            result.warnings.append(
                "The console was worked by hand, so `hybrid run` will not repeat this run."
                + "".join(turned)
            )
        return result

    def _work(self, act: Callable[[], object]) -> None:
        """Keep the history up, and let an error end this run but not the console."""

        def whole() -> None:
            if self._hold_waits:
                self._hold_waits = False
                self.session.set_mode("HOLD")
            act()
            if truth_at := getattr(self.experiment, "truth_at", None):
                self.truth = truth_at(self.session)

        began = self.session.now
        try:
            limited(self.experiment, whole)
            if self.session.finished:
                self.outcome = limited(self.experiment, self.result, is_long=True)
        except (Exception, SystemExit) as error:
            self.failure = explain(error)
        self.history.follow(self.session)
        self.overloads.update(self.session.trace.between(began, self.session.now).overloads)

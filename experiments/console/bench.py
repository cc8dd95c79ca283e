"""Everything behind one tab: the lesson, its run, the ghost, and the operator's choices."""

import math
import time
from typing import Any

from analog.components.clocked import Timer
from analog.components.gates import PushButton
from experiments.console.course import Course
from experiments.console.equations import is_same, is_typed
from experiments.console.form import Form, differences, main_settings
from experiments.console.lesson import Step, is_prepared
from experiments.console.live_run import LiveRun
from experiments.console.menu import Choice
from experiments.console.pens import Pen, pens_for, signal_names

SPEEDS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, math.inf)
WINDOWS = tuple(float(f"{digit}e{power}") for power in range(-6, 6) for digit in (1, 2, 5))
_PERIODS_SHOWN = 20
_LONGEST_GAP = 0.25  # real seconds that are made up for after a slow frame
_WINDOWS_IN_A_SLICE = 100
_MOST_ZOOM = 50  # a wider chart would be a blur, and slow to draw


class Bench:
    """The console without its page. One thread at a time may use it.

    Attributes:
        ghost: An earlier run. Each new run replaces it by the last, unless it is kept.
        speed: The simulated seconds in a real one.
        window: The seconds that the strip chart shows.
        probe: The signal on the voltmeter.
        pens: The signals on the strip chart, grouped by scale.
        reaches: The half-height that each pen's scale has grown to in this run.
        notice: What the operator has been told, and has not yet dismissed.
    """

    def __init__(self, choice: Choice) -> None:
        self.ghost: LiveRun | None = None
        self.keeps_ghost = self.is_running = False
        self.pens: list[Pen] = []
        self.speed = self.window = 1.0
        self._sample_goal: int | None = None
        self._last_tick = time.perf_counter()
        self.choose(choice)

    def choose(self, choice: Choice) -> None:
        """Set up another lesson or experiment. Only a ghost that is kept stays."""
        self.run = LiveRun(choice.source(), choice.experiment(), choice.lesson.seed)
        self.choice, self.course, self.form = choice, Course(choice.lesson), Form()
        self.probe = self.notice = ""
        self.reaches: dict[Pen, float] = {}
        self.ghost = self.ghost if self.keeps_ghost else None
        self.pause()
        self._fit_pens()
        self._fit_view()

    @property
    def signals(self) -> list[str]:
        """The names that the voltmeter can be put on."""
        return signal_names(self.run.patch)

    @property
    def shown_pens(self) -> list[Pen]:
        """The pens, and one more for the voltmeter's signal if it has none."""
        has_pen = not self.probe or any(self.probe in pen for pen in self.pens)
        return self.pens if has_pen else [*self.pens, (self.probe,)]

    @property
    def buttons(self) -> list[str]:
        """The names of the patch's push buttons."""
        return [part.name for part in self.run.patch.components if isinstance(part, PushButton)]

    @property
    def ghost_label(self) -> str:
        """What sets the ghost apart from the present run."""
        return differences(self.ghost, self.run) if self.ghost else ""

    @property
    def knobs(self) -> list[str]:
        """The settings to show on the main view."""
        return main_settings(self.run, self.choice.lesson.knobs)

    def of_step(self, field: str) -> Any:
        """Return a field of the present step, or the lesson's if the step has none."""
        return getattr(self.course.step, field, None) or getattr(self.choice.lesson, field)

    def tick(self, budget: float) -> None:
        """Let the real time since the last call pass on the machine, within `budget` seconds."""
        now = time.perf_counter()
        passed, self._last_tick = min(now - self._last_tick, _LONGEST_GAP), now
        if not self.is_running:
            return
        run, goal = self.run, self._sample_goal
        if goal is None:
            seconds = self.speed * max(passed, 1e-6)
            run.advance(seconds, budget, _WINDOWS_IN_A_SLICE * self._natural_window())
        else:
            run.step_to_sample(goal, budget, self.window)
        if run.is_over or (goal is not None and run.session.sample_count >= goal):
            self.pause()
        if run.outcome and self._runs_the_step():
            self.course.reveal()

    def start(self) -> None:
        """Start the clock. A run that is over starts again."""
        if self.run.is_over:
            self.reset()
        self.is_running, self._sample_goal = True, None
        self._last_tick = time.perf_counter()

    def pause(self) -> None:
        """Stop the clock."""
        self.is_running, self._sample_goal = False, None

    def toggle(self) -> None:
        """Start the clock if it is stopped, and else stop it."""
        (self.pause if self.is_running else self.start)()

    def reset(self) -> None:
        """Go back to time 0, with the pots as the patch has them."""
        self.replace(LiveRun(self.run.source, self.run.experiment, self.run.seed))

    def step_event(self) -> None:
        """Stop at the next logic event or act of the program."""
        self.pause()
        if not self.run.is_over:
            self.run.step(self.window)

    def step_sample(self) -> None:
        """Stop when the next row has been recorded."""
        if not self.run.is_over:
            self.is_running = True
            self._sample_goal = (self._sample_goal or self.run.session.sample_count) + 1

    def set_mode(self, mode: str) -> None:
        """Press IC, OP or HOLD. OP also starts the clock, and HOLD stops it."""
        if self.run.is_over:
            if mode == "HOLD":
                return
            self.reset()
        self.run.set_mode(mode)
        if mode == "HOLD" or self.run.is_over:
            self.pause()
        elif mode == "OP":
            self.start()

    def set_pot(self, name: str, value: float) -> None:
        """Turn a pot. If the run is over, that is the start of the next."""
        if name in self.run.session.pots and 0 <= value <= 1:
            if self.run.is_over:
                self.reset()
            self.run.set_pot(name, value)

    def press(self, name: str) -> None:
        """Press a push button."""
        if name in self.buttons and not self.run.is_over:
            self.run.press(name)

    def set_probe(self, name: str) -> None:
        """Put the voltmeter on a signal."""
        if name in self.signals:
            self.probe = name

    def set_speed(self, speed: float) -> None:
        """Set the simulated seconds in a real one, to one of SPEEDS."""
        if speed in SPEEDS:
            self.speed = speed

    def shift_speed(self, faster: bool) -> None:
        """Take the next speed up or down."""
        place = SPEEDS.index(self.speed) + (1 if faster else -1)
        self.speed = SPEEDS[min(max(place, 0), len(SPEEDS) - 1)]

    def zoom(self, wider: bool) -> None:
        """Show the next longer or shorter stretch of time."""
        if wider:
            widest = _MOST_ZOOM * self._natural_window()
            longer = (each for each in WINDOWS if self.window < each <= widest)
            self.window = next(longer, self.window)
        else:
            self.window = next((each for each in WINDOWS[::-1] if each < self.window), self.window)

    def enter(self, name: str, text: str) -> None:
        """Change a setting and go back to time 0. A bad one leaves the run alone."""
        if run := self.form.enter(self.run, name, text):
            self.replace(run)

    def enter_equations(self, text: str) -> None:
        """Patch other equations and go back to time 0. A mistake leaves the run alone."""
        if run := self.form.enter_equations(self.run, text):
            self.replace(run)

    def run_equations(self, text: str) -> None:
        """Patch these equations and start, unless they hold a mistake."""
        self.enter_equations(text)
        if self.form.draft is None:
            self.start()

    def show_step(self, number: int) -> None:
        """Turn to a step of the lesson, with its speed and window."""
        if self.course.turn_to(number):
            self._fit_view()

    def turn_steps(self, by: int) -> None:
        """Turn forward or back."""
        self.show_step(self.course.number + by)

    def prepare(self, step: Step | None) -> None:
        """Take the prepared set-up of a step, with the seed that is set."""
        choice = self.choice
        self.replace(LiveRun(choice.source(step), choice.experiment(step), self.run.seed))
        self.form = Form()
        self._fit_view()

    def run_step(self) -> None:
        """Run the prepared set-up of the present step."""
        self.prepare(self.course.step)
        self.start()

    def go_on(self) -> None:
        """Run the present step, or reveal it if it has begun or has nothing to run."""
        step, has_begun = self.course.step, self.is_running or self.run.session.now > 0
        if step and is_prepared(step) and not (has_begun and self._runs_the_step()):
            self.run_step()
        else:
            self.course.reveal()

    def take_up(self, choice: Choice) -> None:
        """Go over to an edited file, at the same step and with the settings that were entered."""
        name, old = self.run.experiment.name, self.choice
        step, prepared = choice.step_with(name), old.experiment(old.step_with(name))
        run = LiveRun(choice.source(step), choice.experiment(step), self.run.seed)
        form = Form()
        for setting, text in form.entered(self.run, prepared).items():
            run = form.enter(run, setting, text) or run  # unless the file no longer takes it
        if is_typed(self.run.experiment) and self.form.draft is None:
            self.form.keep_draft(run, self.run.equations)  # what was typed is not lost
        number, self.choice, self.course = self.course.number, choice, Course(choice.lesson)
        self.course.turn_to(number)
        self.form.errors.clear()
        self.form.drafts.clear()
        self.replace(run)

    def toggle_ghost_kept(self) -> None:
        """Keep the ghost, or else this run, through later runs; or let the next replace it."""
        if self.ghost is None and self.run.session.now > 0:
            self.reset()
        self.keeps_ghost = self.ghost is not None and not self.keeps_ghost

    def clear_ghost(self) -> None:
        """Forget the ghost."""
        self.ghost, self.keeps_ghost = None, False

    def replace(self, run: LiveRun) -> None:
        """Stop, and take another run. The last one becomes the ghost, unless it tells nothing."""
        last, window = self.run, self._natural_window()
        is_repeat = run.has_set_up_of(last) and not last.session.handled
        if last.session.now > 0 and not self.keeps_ghost and not (is_repeat and self.ghost):
            self.ghost = last
        self.run, self.reaches = run, {}
        self.pause()
        self._fit_pens()
        if self._natural_window() != window and not self.choice.lesson.window:
            self._fit_view()

    def _runs_the_step(self) -> bool:
        if (step := self.course.step) is None or not is_prepared(step):
            return False
        return is_same(self.run.experiment, self.choice.experiment(step))

    def _fit_pens(self) -> None:
        self.pens = pens_for(self.run.patch, self.choice.lesson.pens, self.run.equations)
        if self.probe not in self.signals:
            self.probe = self.pens[-1][0] if self.pens else ""

    def _fit_view(self) -> None:
        self.window = self.of_step("window") or self._natural_window()
        # By default the paper crosses the chart in about two seconds.
        speed = self.of_step("speed") or self.window / 2
        finite = min(SPEEDS[:-1], key=lambda each: abs(math.log(each / min(speed, 1e9))))
        self.speed = finite if speed < 3 * SPEEDS[-2] else math.inf

    def _natural_window(self) -> float:
        periods = [part.period for part in self.run.patch.components if isinstance(part, Timer)]
        wanted = _PERIODS_SHOWN * min(periods, default=0.5)
        return min(WINDOWS, key=lambda each: abs(math.log(each / wanted)))

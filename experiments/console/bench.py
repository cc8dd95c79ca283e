"""Everything behind one tab: the lesson, its run, the ghost, and the operator's choices."""

import math
import time

from analog import Signal
from analog.components.clocked import Timer
from analog.components.gates import PushButton
from experiments.console.form import Form, fields
from experiments.console.lesson import Step
from experiments.console.live_run import LiveRun
from experiments.console.menu import Choice

SPEEDS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, math.inf)
WINDOWS = tuple(float(f"{digit}e{power}") for power in range(-6, 6) for digit in (1, 2, 5))
_PERIODS_SHOWN = 20
_LONGEST_GAP = 0.25  # real seconds that are made up for after a slow frame
_WINDOWS_IN_A_SLICE = 100
_MOST_ZOOM = 50  # a wider chart would be a blur, and slow to draw
_MOST_PENS, _MOST_DAC_PENS, _MOST_OUTPUT_PENS = 3, 2, 2


class Bench:
    """The console without its page. One thread at a time may use it.

    Attributes:
        ghost: An earlier run. Each new run replaces it by the last, unless it is kept.
        speed: The simulated seconds in a real one.
        window: The seconds that the strip chart shows.
        probe: The signal on the voltmeter.
        pens: The signals on the strip chart, grouped by scale.
        reaches: The half-height that each pen's scale has grown to in this run.
    """

    def __init__(self, choice: Choice) -> None:
        self.ghost: LiveRun | None = None
        self.keeps_ghost = self.is_running = False
        self.pens: list[tuple[str, ...]] = []
        self.speed = self.window = 1.0
        self._sample_goal: int | None = None
        self._last_tick = time.perf_counter()
        self.choose(choice)

    def choose(self, choice: Choice) -> None:
        """Set up another lesson or experiment. Only a ghost that is kept stays."""
        self.run = LiveRun(choice.source(), choice.experiment(), choice.lesson.seed)
        self.choice, self.step, self.form, self.probe = choice, 0, Form(), ""
        self.reaches: dict[tuple[str, ...], float] = {}
        self.ghost = self.ghost if self.keeps_ghost else None
        self.pause()
        self._fit_pens()
        self._fit_view()

    @property
    def signals(self) -> list[str]:
        """The names that the voltmeter can be put on."""
        return [part.name for part in self.run.patch.components if isinstance(part, Signal)]

    @property
    def shown_pens(self) -> list[tuple[str, ...]]:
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
        if (ghost := self.ghost) is None:
            return ""
        if ghost.source != self.run.source:
            return ghost.experiment.name
        old, new = Form().texts(ghost), Form().texts(self.run)
        given = {"seed", *ghost.experiment.changes, *self.run.experiment.changes}
        differences = [
            f"{name}={old[name]}" for name in old if old[name] != new[name] if name in given
        ]
        return ", ".join(differences + ["by hand"] * ghost.session.handled) or "same set-up"

    @property
    def knobs(self) -> list[str]:
        """The settings to show on the main view."""
        known = fields(self.run.experiment)
        if (wanted := self.choice.lesson.knobs) is None:
            usual = (
                "samples",
                "iterations",
                "estimate",
                "gain_rule",
                "period",
                "noise_std",
                "gain",
            )
            own = [name for name in usual if name in known] if not self.run.source.script else known
            wanted = [name for name in own if name not in ("seed", "hardware")][:4]
        return [name for name in dict.fromkeys([*wanted, "hardware", "seed"]) if name in known]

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
        self._replace(LiveRun(self.run.source, self.run.experiment, self.run.seed))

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
        before = self._natural_window()
        if changed := self.form.enter(self.run, name, text):
            self._replace(changed)
            if self._natural_window() != before and not self.choice.lesson.window:
                self._fit_view()

    def show_step(self, number: int) -> None:
        """Turn to a step of the lesson, with its speed and window."""
        if 0 <= number < len(self.choice.lesson.steps):
            self.step = number
            self._fit_view()

    def run_step(self) -> None:
        """Run the prepared set-up of the present step, with the seed that is set."""
        step = self._step()
        self._replace(
            LiveRun(self.choice.source(step), self.choice.experiment(step), self.run.seed)
        )
        self.form = Form()
        self._fit_view()
        self.start()

    def toggle_ghost_kept(self) -> None:
        """Keep the ghost, or else this run, through later runs; or let the next replace it."""
        if self.ghost is None and self.run.session.now > 0:
            self.reset()
        self.keeps_ghost = self.ghost is not None and not self.keeps_ghost

    def clear_ghost(self) -> None:
        """Forget the ghost."""
        self.ghost, self.keeps_ghost = None, False

    def _step(self) -> Step | None:
        steps = self.choice.lesson.steps
        return steps[self.step] if steps else None

    def _replace(self, run: LiveRun) -> None:
        if self.run.session.now > 0 and not self.keeps_ghost:
            self.ghost = self.run
        self.run, self.reaches = run, {}
        self.pause()
        self._fit_pens()

    def _fit_pens(self) -> None:
        patch, signals = self.run.patch, self.signals
        asked = [(pen,) if isinstance(pen, str) else pen for pen in self.choice.lesson.pens]
        self.pens = [pen for pen in asked if all(name in signals for name in pen)]
        if not self.pens:
            dacs = [dac.name for dac in reversed(patch.dacs) if not dac.ports()][:_MOST_DAC_PENS]
            read = [adc.source.name for adc in sorted(patch.adcs, key=lambda adc: len(adc.name))]
            held = [part.name for part in patch.components if part.kind == "integrator"]
            outputs = list(dict.fromkeys(read or held or signals))
            outputs = outputs[: 1 if dacs and len(outputs) > 2 else _MOST_OUTPUT_PENS]
            dacs = dacs[: _MOST_PENS - len(outputs)]
            self.pens = [(name,) for name in dict.fromkeys([*dacs, *reversed(outputs)])]
        if self.probe not in signals:
            self.probe = self.pens[-1][0] if self.pens else ""

    def _fit_view(self) -> None:
        lesson, step = self.choice.lesson, self._step()
        self.window = (step and step.window) or lesson.window or self._natural_window()
        # By default the paper crosses the chart in about two seconds.
        speed = (step and step.speed) or lesson.speed or self.window / 2
        finite = min(SPEEDS[:-1], key=lambda each: abs(math.log(each / min(speed, 1e9))))
        self.speed = finite if speed < 3 * SPEEDS[-2] else math.inf

    def _natural_window(self) -> float:
        periods = [part.period for part in self.run.patch.components if isinstance(part, Timer)]
        wanted = _PERIODS_SHOWN * min(periods, default=0.5)
        return min(WINDOWS, key=lambda each: abs(math.log(each / wanted)))

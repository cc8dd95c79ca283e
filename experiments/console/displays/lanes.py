"""The logic lanes: clocks, sense and control lines, the mode, and what each task is doing."""

import numpy as np
from numpy.typing import NDArray

from analog.components.base import Logic
from analog.components.linkage import SenseLine
from digital.drawing import BLUE, GREY, GRID, INK, VERMILION
from experiments.console.displays.canvas import (
    LETTER_WIDTH,
    TEXT_SIZE,
    Array,
    Canvas,
    Scale,
    shorten,
)
from hybrid import Trace
from hybrid.machine.trace.timing_diagram import MODE_COLORS, WORK

LANE_HEIGHT = 25
_MOST_LINES, _MOST_TASKS = 5, 10
_MOST_EVENTS = 600  # in a lane; more would be a solid bar
_FIRST_KINDS = ("timer", "sense line", "control line")
_SHORT_WORDS = {"compute": "compute", "wait": "wait", "dac": "DAC", "adc": "ADC", "io": "I/O"}
_SHORT_WORDS |= {"ready": "ready", "switch": "switch"}


def line_names(trace: Trace) -> list[str]:
    """Return the logic signals to show: clocks and the lines of the linkage before the rest."""
    kinds = {part.name: part.kind for part in trace.patch.components}
    kinds |= {part.name: part.kind for part in trace.patch.components if isinstance(part, Logic)}
    order = {kind: place for place, kind in enumerate(_FIRST_KINDS)}
    names = sorted(trace.logic_names, key=lambda n: order.get(kinds.get(n, "sense line"), 9))
    return names[:_MOST_LINES]


def lane_count(trace: Trace) -> int:
    """Return how many lanes there will be: the lines, the mode, and the tasks."""
    return len(line_names(trace)) + 1 + min(len(trace.tasks), _MOST_TASKS + 1)


class Lanes:
    """Draws one lane after another, from the top. `trace` is the stretch that `time` shows."""

    def __init__(self, canvas: Canvas, trace: Trace, time: Scale, top: float, bottom: float):
        self.canvas, self.trace, self.time = canvas, trace, time
        self._area = Scale(0, 1, bottom, top)
        self._pitch = (bottom - top) / lane_count(trace)
        self._top, self._height = top + 0.14 * self._pitch - self._pitch, 0.72 * self._pitch
        self._now = time.at(trace.seconds)

    def draw(self, columns: list[float]) -> None:
        """Draw all the lanes, over grid lines at these pixels."""
        self.canvas.grid(self.time, self._area, columns, [])
        for name in line_names(self.trace):
            self._logic(name)
        self._modes()
        tasks = self.trace.tasks
        if len(tasks) == 1:
            self._work("the 640", self.trace.activity)
            return
        for name in list(tasks)[:_MOST_TASKS]:
            with self.canvas.group("task", name):
                self._work(name, tasks[name].activity)
        if len(tasks) > _MOST_TASKS:
            self._work(f"all {len(tasks):,}", self.trace.activity)

    def _next(self, name: str) -> None:
        self._top += self._pitch
        size = min(TEXT_SIZE, round(self._pitch))
        label = shorten(name, (self.time.first - 8) * TEXT_SIZE / max(size, 1))
        self.canvas.text(6, self._top + self._height / 2, label, size=size)

    def _logic(self, name: str) -> None:
        self._next(name)
        times, levels = self.trace.edges(name)
        if len(times) > _MOST_EVENTS:
            self._blur()
            return
        x = np.append(self.time(times), self._now)
        highs = [(x[n], x[n + 1]) for n in np.flatnonzero(levels)]
        self.canvas.bars(highs, self._top, self._height, "#d6e8f3")
        y = self._top + self._height * ~levels
        self.canvas.curve(np.repeat(x, 2)[1:-1], np.repeat(y, 2), BLUE, 2)
        if self.trace.missed_deadlines:
            middle = self._top + self._height / 2
            lost = self.time(self._lost_pulses(name, times, levels))
            crosses = "".join(f"M{at - 5:.1f} {middle - 5:.1f}l10 10m0 -10l-10 10" for at in lost)
            self.canvas.path(crosses, VERMILION, 3)

    def _lost_pulses(self, name: str, times: Array, levels: NDArray[np.bool_]) -> Array:
        """Return when a pulse found this sense line still set."""
        parts = self.trace.patch.components
        taken = {part.name for part in parts if isinstance(part, Logic)}
        for line in (part for part in parts if isinstance(part, SenseLine)):
            if name == (f"{line.name} (sense)" if line.name in taken else line.name):
                pulses, rises = self.trace.edges(line.source.name)
                pulses = pulses[1:][rises[1:]]
                before = np.searchsorted(times, pulses, side="left") - 1
                lost = pulses[levels[before]]
                return lost if len(lost) < _MOST_EVENTS / 6 else lost[:0]
        return times[:0]

    def _modes(self) -> None:
        self._next("mode")
        changes = self.trace.modes
        if len(changes) > _MOST_EVENTS:
            self._blur()
            return
        x = [*self.time([max(time, self.time.low) for time, _ in changes]).tolist(), self._now]
        for mode in dict.fromkeys(mode for _, mode in changes):
            spans = [(x[n], x[n + 1]) for n, (_, each) in enumerate(changes) if each == mode]
            self._labelled(spans, mode, MODE_COLORS.get(mode, GRID), INK)

    def _work(self, name: str, activity: list[tuple[str, float, float]]) -> None:
        self._next(name)
        if len(activity) > 4 * _MOST_EVENTS:
            self._blur()
            return
        for kind in ("wait", "ready", "compute", "switch", "io", "dac", "adc"):
            times = [(start, stop) for each, start, stop in activity if each == kind]
            spans = self.time(times).tolist()
            ink = INK if kind in ("wait", "ready", "compute") else "#fff"
            self._labelled(spans, _SHORT_WORDS[kind], WORK[kind][1], ink)

    def _labelled(self, spans: list[tuple[float, float]], word: str, color: str, ink: str) -> None:
        self.canvas.bars(spans, self._top, self._height, color)
        for left, right in spans:
            if right - left > 0.85 * LETTER_WIDTH * len(word) + 4:
                middle = self._top + self._height / 2
                self.canvas.text((left + right) / 2, middle, word, "middle", ink, size=13)

    def _blur(self) -> None:
        self.canvas.bars([(self.time.first, self._now)], self._top, self._height, GRID)
        words = "too many events: shorten the window"
        self.canvas.text(self.time.first + 8, self._top + self._height / 2, words, color=GREY)

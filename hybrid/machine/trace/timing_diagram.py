"""The timing diagram: logic lines, modes, conversions and the 640's work, on one time axis."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from digital.drawing import BLUE, GREEN, GREY, GRID, INK, ORANGE, PURPLE, SKY, VERMILION, new_figure

if TYPE_CHECKING:
    from hybrid.machine.trace.trace import Trace

_SAMPLES = 3
_MOST_LINES = _MOST_TASKS = 16
_MOST_JOBS = 20  # of the fastest task, in the default window
_MOST_EVENTS = 2000  # in a lane; more would be a solid bar anyway
_HIGH = 0.6  # of a lane
WORK = {
    "compute": ("computing", ORANGE),
    "wait": ("waiting", GRID),
    "dac": ("loading DACs", GREEN),
    "adc": ("converting", VERMILION),
    "io": ("other I/O", PURPLE),
    "switch": ("switching", INK),
    "ready": ("ready, but kept waiting", SKY),
}
MODE_COLORS = {"IC": "#fde9c4", "OP": "#cdebe1", "HOLD": GRID}


def timing_diagram(
    trace: "Trace", start: float | None = None, stop: float | None = None
) -> Figure | None:
    """Return the order of events, by default over three early samples; None if no time passed.

    Several tasks have a lane each. Where an ADC read follows a DAC transfer too closely to see, a
    second panel magnifies the two.
    """
    if start is None or stop is None:
        kept = trace.between(0, trace.recorded_until)
        usual = _early_jobs(kept) or _early_samples(kept, _reads(kept))
        start, stop = usual[0] if start is None else start, usual[1] if stop is None else stop
    if stop <= start:
        return None
    trace = trace.between(max(start, 0), stop)
    reads, tasks = _reads(trace), list(trace.tasks.values())[:_MOST_TASKS]
    work = {task.name: task.activity for task in tasks}
    if len(tasks) < 2:
        work = {"the 640": trace.activity}
    windows = [(start, stop), *_close_up(trace.transfers, reads, start, stop)]
    lines = trace.logic_names[:_MOST_LINES]
    names = [*lines, "mode", "DAC transfer", "ADC read", *work]
    figure, panels = new_figure(
        1,
        len(windows),
        height=1.1 + 0.34 * len(names),
        sharey=True,
        width_ratios=[3, 1][: len(windows)],
        gridspec_kw={"wspace": 0.05},
    )
    kinds: set[str] = set()
    for axes, (first, last) in zip(panels, windows, strict=True):
        lanes = _Lanes(axes, first, last, len(names))
        for name in lines:
            lanes.logic(*trace.edges(name, first, last))
        lanes.modes(trace.modes)
        lanes.instants(trace.transfers, GREEN)
        lanes.instants(reads, VERMILION)
        for activity in work.values():
            kinds |= lanes.work(activity)
    panels[0].set_yticks(np.arange(len(names))[::-1] + _HIGH / 2, names)
    panels[0].set_xlabel("time (s)")
    if len(windows) > 1:
        _label_close_up(panels[1], *windows[1])
    keys = [Patch(color=color, label=text) for kind, (text, color) in WORK.items() if kind in kinds]
    if keys:
        columns = len(keys) if len(keys) < 7 else 4  # seven in a row are wider than the figure
        figure.legend(
            handles=keys, loc="outside upper right", ncols=columns, frameon=False, fontsize=9
        )
    return figure


def _reads(trace: "Trace") -> NDArray[np.float64]:
    return np.unique([time for adc in trace.patch.adcs for time in trace.readings(adc.name)[0]])


def _early_jobs(trace: "Trace") -> tuple[float, float] | None:
    """Return a window round the slowest of several tasks' first jobs, if they have had any."""
    tasks = [task for task in trace.tasks.values() if len(task.releases)]
    if len(trace.tasks) < 2 or not tasks:
        return None
    fastest = max(tasks, key=lambda task: task.jobs).releases
    slowest = max(tasks, key=lambda task: task.response_times[0])
    first = float(slowest.releases[0])
    later = [*fastest[fastest > first][:_MOST_JOBS], trace.recorded_until]
    last = max(first + slowest.response_times[0], later[min(_SAMPLES, len(later)) - 1])
    last = float(min(last, later[min(_MOST_JOBS, len(later)) - 1]))
    margin = 0.04 * (last - first)
    return max(first - margin, 0), min(last + margin, trace.recorded_until)


def _early_samples(trace: "Trace", reads: NDArray[np.float64]) -> tuple[float, float]:
    """Return a window of a few rounds of the program, past the first, which is seldom typical."""
    end = trace.recorded_until
    rows = trace.samples.get("t", np.zeros(0))
    for times in (rows, reads, np.unique(trace.transfers)):
        if len(times) > _SAMPLES + 1 and 0 <= times[1] < times[_SAMPLES + 1] <= end:
            first, last = float(times[1]), float(times[_SAMPLES + 1])
            events = np.count_nonzero((trace.transfers > first) & (trace.transfers <= last))
            if events > 60:  # a round is itself a long sequence, so one is enough
                last = float(times[2])
            if len(reads[(reads > first) & (reads <= last)]) <= 200:
                margin = 0.04 * (last - first)
                return max(first - margin, 0), min(last + margin, end)
    return 0.0, end


def _close_up(
    transfers: NDArray[np.float64], reads: NDArray[np.float64], start: float, stop: float
) -> list[tuple[float, float]]:
    for read in reads[(reads > start) & (reads < stop)][:10]:
        before = transfers[transfers <= read]
        if len(before) and 0 < (gap := read - before[-1]) < 0.01 * (stop - start):
            return [(max(float(before[-1] - 2 * gap), 0), float(read + 3 * gap))]
    return []


def _label_close_up(axes: Axes, first: float, last: float) -> None:
    gap = (last - first) / 6
    transfer = last - 4 * gap
    size, unit = (gap * 1e3, "ms") if gap >= 0.9995e-3 else (gap * 1e6, "µs")
    axes.set_xticks(
        [transfer + n * gap for n in (0, 1, 3)], ["0", f"{size:.3g}", f"{3 * size:.3g}"]
    )
    axes.set_xlabel(f"{unit} from a transfer")
    axes.spines[:].set(visible=True, color=GREY)


class _Lanes:
    """Draws one lane after another, from the top."""

    def __init__(self, axes: Axes, start: float, stop: float, count: int) -> None:
        self.axes, self.start, self.stop = axes, start, stop
        self.floors = iter(range(count - 1, -1, -1))
        axes.set(xlim=(start, stop), ylim=(-0.3, count - 0.1))
        axes.grid(False, axis="y")
        axes.spines["left"].set_visible(False)
        axes.tick_params(axis="y", length=0)

    def logic(self, times: NDArray[np.float64], levels: NDArray[np.bool_]) -> None:
        floor = next(self.floors)
        end = self.stop if len(times) <= _MOST_EVENTS else times[_MOST_EVENTS]
        times, levels = times[:_MOST_EVENTS], levels[:_MOST_EVENTS]
        times, heights = np.append(times, end), floor + _HIGH * np.append(levels, levels[-1])
        self.axes.fill_between(times, floor, heights, step="post", color=BLUE, alpha=0.12, lw=0)
        self.axes.step(times, heights, where="post", color=BLUE, linewidth=1.2)

    def modes(self, changes: list[tuple[float, str]]) -> None:
        floor = next(self.floors)
        ends = [time for time, _ in changes[1:]] + [self.stop]
        spans = [(mode, time, end) for (time, mode), end in zip(changes, ends, strict=False)]
        for mode, bars in self._visible(spans).items():
            self.axes.broken_barh(
                bars, (floor, _HIGH), color=MODE_COLORS.get(mode, GRID), linewidth=0
            )
            for left, width in bars:
                if width > 0.015 * len(mode) * (self.stop - self.start):
                    middle = left + width / 2, floor + _HIGH / 2
                    self.axes.text(*middle, mode, ha="center", va="center", size=8, color=INK)

    def instants(self, times: NDArray[np.float64], color: str) -> None:
        floor = next(self.floors)
        times = times[(times >= self.start) & (times <= self.stop)][:_MOST_EVENTS]
        self.axes.axhline(floor, color=GRID, linewidth=1)
        self.axes.vlines(times, floor, floor + _HIGH, color=color, linewidth=1.8)

    def work(self, activity: list[tuple[str, float, float]]) -> set[str]:
        """Draw what the program spent its time on, and return the kinds that can be seen."""
        floor = next(self.floors)
        visible = self._visible(activity)
        for kind, bars in visible.items():
            height = _HIGH / 3 if kind == "ready" else _HIGH
            self.axes.broken_barh(bars, (floor, height), color=WORK[kind][1], linewidth=0)
        return set(visible)

    def _visible(
        self, spans: list[tuple[str, float, float]]
    ) -> dict[str, list[tuple[float, float]]]:
        """Return for each kind the start and the length of its spans within the window."""
        bars: dict[str, list[tuple[float, float]]] = {}
        for kind, begin, end in spans:
            left, right = max(begin, self.start), min(end, self.stop)
            if left < right and len(bars.setdefault(kind, [])) < _MOST_EVENTS:
                bars[kind].append((left, right - left))
        return bars

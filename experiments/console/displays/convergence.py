"""The estimates converging on the truth. Each curve carries its name at its end.

The coefficients of one polynomial share a panel. Any other parameter has its own units, and so its
own panel.
"""

import math
import re
from itertools import cycle

import numpy as np

from digital.drawing import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION
from experiments.console.bench import Bench
from experiments.console.displays.canvas import (
    LETTER_WIDTH,
    Array,
    Canvas,
    Scale,
    number,
    round_up,
    shorten,
)
from experiments.console.live_run import LiveRun

_TOP, _AXIS, _GAP, _ROW, _LEADER = 22, 22, 11, 19, 14
_LOWEST_PANEL = 34
_COLORS = (BLUE, VERMILION, GREEN, PURPLE, INK, SKY, ORANGE)  # the two oranges stay far apart
_FAINT = "59"  # the opacity of the ghost, in hexadecimal
_SETTLING = 0.1  # of the run
_LEAST_SPAN = 0.2  # of the values in a panel, so that a trifling error looks trifling
_COEFFICIENT = re.compile(r"([abc])\d+(\W.*|_.*)?")


def groups(names: list[str], is_polynomial: bool) -> list[list[str]]:
    """Return the names that share each panel."""
    found: dict[object, list[str]] = {}
    for name in names:
        match = _COEFFICIENT.fullmatch(name) if is_polynomial else None
        found.setdefault(match.groups() if match else name, []).append(name)
    return list(found.values())


def convergence_svg(bench: Bench, width: float, height: float) -> str:
    """Return the estimates against the sample number, or the recorded columns if there are none."""
    canvas, run = Canvas(width, height, "The estimates beside the truth"), bench.run
    latest = run.estimates or run.history.latest
    if not latest:
        canvas.notice("Nothing has been recorded yet.")
        return canvas.svg()
    _Chart(canvas, run, bench.ghost, latest).draw()
    return canvas.svg()


class _Chart:
    def __init__(
        self, canvas: Canvas, run: LiveRun, ghost: LiveRun | None, latest: dict[str, float]
    ) -> None:
        self.canvas, self.run, self.latest = canvas, run, latest
        self.runs = [run, ghost] if ghost else [run]
        self.is_polynomial = all(map(_COEFFICIENT.fullmatch, latest))
        self.cells: dict[str, list[str]] = {}
        for group in (every := groups(list(latest), self.is_polynomial)):
            self.cells |= self._figures(group)
        self.groups = _fitting(every, canvas.height - _TOP - _AXIS)
        # Rows that come at different rates share only the time.
        tables = {curve.table for name, curve in run.history.curves.items() if name in latest}
        self.is_timed = len(tables) > 1
        self.headings = ["now", "truth", "error"] if latest.keys() & run.truth.keys() else ["now"]
        # Each column is at least as wide as −0.000, so that it does not move as the digits do.
        longest = [max(6, *(len(row[n]) for row in self.cells.values())) for n in range(3)]
        widths = [LETTER_WIDTH * each + 7 for each in longest[: len(self.headings)]]
        self.edges = [canvas.width - 8 - sum(widths[n + 1 :]) for n in range(len(widths))]
        self.name_width = min(100, LETTER_WIDTH * max(map(len, latest)) + 8)
        self.right = canvas.width - 8 - sum(widths) - self.name_width - _LEADER

    def draw(self) -> None:
        canvas, needs = self.canvas, [_need(group) for group in self.groups]
        spare = (canvas.height - _TOP - _AXIS - sum(needs)) / len(needs)
        levels, top = [], float(_TOP)
        for group, need in zip(self.groups, needs, strict=True):
            levels.append(Scale(*self._limits(group), top + need + spare - _GAP, top))
            top += need + spare
        ticks = [level.ticks(max(24, (level.first - level.last) / 9)) for level in levels]
        letters = max((len(label) for each in ticks for _, label in each), default=0)
        count = Scale(0, self._last_count(), 12 + 7 * max(letters, 4), self.right)
        columns = count.ticks(
            LETTER_WIDTH * len(f"{count.high:,.0f}") + 14, least=0 if self.is_timed else 1
        )
        for group, level, rows in zip(self.groups, levels, ticks, strict=True):
            canvas.grid(count, level, [at for at, _ in columns], [at for at, _ in rows])
            for at, label in rows:
                at = min(max(at, level.last + 3), level.first - 3)
                canvas.text(count.first - 5, at, label, "end", GREY, size=13)
            colors = dict(zip(group, cycle(_COLORS)))
            self._curves(colors, count, level)
            self._labels(colors, count, level)
        for at, label in columns:
            canvas.text(at, top + 4, label, "middle", size=14)
        for edge, heading in zip(self.edges, self.headings, strict=True):
            canvas.text(edge, 10, heading, "end", GREY, size=14)
        canvas.text(
            canvas.width - 8, top + 4, "time" if self.is_timed else "samples", "end", GREY, size=14
        )
        if hidden := len(self.latest) - sum(map(len, self.groups)):
            canvas.text(8, 10, f"{hidden:,} more do not fit", color=VERMILION, size=14)

    def _curves(self, colors: dict[str, str], count: Scale, level: Scale) -> None:
        canvas = self.canvas
        canvas.begin_clip(count, level)
        for run in reversed(self.runs):
            for name in (name for name in colors if name in run.history.curves):
                x, y = count(self._along(run, name)), level(run.history.curves[name].values)
                if run is self.run:
                    with canvas.group("curve", name):
                        canvas.curve(x, y, colors[name], 2.4)
                else:
                    canvas.curve(x, y, colors[name] + _FAINT, 2)
        for name in (name for name in colors if name in self.run.truth):
            counts, values = self._truth(name)
            x, y = np.append(count(counts), count.last), level(np.append(values, values[-1]))
            with canvas.group("truth", name):
                canvas.curve(x, y, colors[name], 1.5, "6 5")
        canvas.end_clip()

    def _labels(self, colors: dict[str, str], count: Scale, level: Scale) -> None:
        canvas = self.canvas
        ends = {}
        for name in colors:
            known = (self.latest[name], self.run.truth.get(name, math.nan), level.low)
            at = level.at(next(value for value in known if not math.isnan(value)))
            ends[name] = min(max(at, level.last), level.first)
        for name, at in _spread(ends, level.last + 5, level.first - 5).items():
            color, label = colors[name], shorten(name, self.name_width)
            # A value that was never recorded has no curve: it is known only at the end of the run.
            is_drawn = name in self.run.history.curves
            x = count.at(self._along(self.run, name)[-1]) if is_drawn else count.last
            with canvas.group("label", name):
                if not math.isnan(self.latest[name]):
                    canvas.path(f"M{x:.1f} {ends[name]:.1f}L{x + _LEADER - 3:.1f} {at:.1f}", color)
                    canvas.dots(np.array([x]), np.array([ends[name]]), color, 7)
                left = x + _LEADER
                behind = [(left - 2, left + LETTER_WIDTH * len(label) + 3)]
                canvas.bars(behind, at - 7, 14, "#fff")  # or the truth would strike it through
                canvas.text(left, at, label, color=color, bold=True)
                for edge, cell, ink in zip(
                    self.edges, self.cells[name], (color, GREY, INK), strict=False
                ):
                    canvas.text(edge, at, cell, "end", ink, bold=ink != GREY)

    def _figures(self, group: list[str]) -> dict[str, list[str]]:
        """Return the estimate, the truth and the error of each name, to the same places."""
        pairs = {name: (self.latest[name], self.run.truth.get(name, math.nan)) for name in group}
        sizes = [abs(true) or abs(now) for now, true in pairs.values() if not math.isnan(true)]
        sizes = sizes or [abs(now) for now, _ in pairs.values()]
        size = max((each for each in sizes if math.isfinite(each)), default=0) or 1
        cells = {}
        for name, (now, true) in pairs.items():
            error = _figure(now - true, size, "+")
            if not self.is_polynomial and true and math.isfinite(now - true):
                share = 100 * (now - true) / abs(true)
                form = "+.1f" if abs(share) < 100 else "+.0f" if abs(share) < 1e4 else "+.0e"
                error = f"{number(share, form)} %"
            cells[name] = [_figure(now, size), _figure(true, size), error]
        return cells

    def _along(self, run: LiveRun, name: str) -> Array:
        curve = run.history.curves[name]
        return curve.times if self.is_timed else curve.counts

    def _truth(self, name: str) -> tuple[Array, Array]:
        """Return the truth's course, which ends at its value now: a pot may just have turned."""
        now, column = self.run.truth[name], f"true {name}"
        if column not in self.run.history.curves:
            return np.zeros(1), np.array([now])
        along, values = self._along(self.run, column), self.run.history.curves[column].values
        return np.concatenate([[0], along, along[-1:]]), np.concatenate([values[:1], values, [now]])

    def _last_count(self) -> float:
        settings = self.run.experiment.settings
        planned = settings.get("samples") or settings.get("iterations")
        if isinstance(planned, int) and self.runs[-1].history.count > planned:
            runs = [self.run]  # a longer ghost would squeeze this run into a corner
        else:
            runs = self.runs
        ends = [
            (float(self._along(run, name)[-1]), run.is_over)
            for run in runs
            for name in self.latest
            if name in run.history.curves
        ]
        most, is_whole = max([(1e-9 if self.is_timed else 10.0, False), *ends])
        return most if is_whole else round_up(most, (1, 1.5, 2, 3, 4, 5, 7))

    def _limits(self, group: list[str]) -> tuple[float, float]:
        curves = [
            r.history.curves[n].values for r in self.runs for n in group if n in r.history.curves
        ]
        ends = [np.array([self.latest[name] for name in group])]
        ends += [self._truth(name)[1] for name in group if name in self.run.truth]
        low, high = _extent([*ends, *curves])
        if self.run.estimates:  # their wild first steps may leave the panel
            least, most = _extent([*ends, *(each[len(each) // 2 :] for each in curves)])
            reach = max(most - least, -least, most) or math.inf
            low, high = _extent([*ends, *(each[:1] for each in curves), *map(_settled, curves)])
            low, high = max(low, least - reach), min(high, most + reach)
        if max(-low, high) < 1e-300:
            return -1, 1
        lack = max(0.0, _LEAST_SPAN * max(-low, high) - (high - low)) / 2
        low, high = low - lack, high + lack
        step = round_up((high - low) / 12)  # in steps, so that the axis does not tremble
        return step * math.floor(low / step - 0.4), step * math.ceil(high / step + 0.4)


def _extent(parts: list[Array]) -> tuple[float, float]:
    values = np.concatenate(parts)
    values = values[np.abs(values) < 1e300]
    return (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)


def _settled(curve: Array) -> Array:
    return curve[int(_SETTLING * len(curve)) :]


def _need(group: list[str]) -> float:
    return max(_LOWEST_PANEL, _ROW * len(group) + _GAP)


def _fitting(every: list[list[str]], room: float) -> list[list[str]]:
    """Return as many of the groups, from the first, as a height holds."""
    shown = []
    for group in every:
        if room < _LOWEST_PANEL:
            break
        shown.append(group[: int((room - _GAP) / _ROW)])
        room -= _need(shown[-1])
    return shown


def _spread(wanted: dict[str, float], top: float, bottom: float) -> dict[str, float]:
    """Move labels apart as little as will do, keeping their order, between two heights."""
    names = sorted(wanted, key=wanted.__getitem__)
    bunches: list[list[float]] = []  # each holds where its labels would have the first label be
    for n, name in enumerate(names):
        bunches.append([wanted[name] - n * _ROW])
        while len(bunches) > 1 and np.mean(bunches[-2]) > np.mean(bunches[-1]):
            bunches[-2:] = [bunches[-2] + bunches[-1]]
    lowest = bottom - _ROW * (len(names) - 1)
    firsts = [min(max(float(np.mean(each)), top), lowest) for each in bunches for _ in each]
    return {name: firsts[n] + n * _ROW for n, name in enumerate(names)}


def _figure(value: float, size: float, sign: str = "") -> str:
    """Write a value to about four digits of `size`."""
    if math.isnan(value):
        return "–"
    if not 1e-3 <= size < 1e6 or abs(value) > 1e3 * max(size, 1):
        return number(value, f"{sign}.2e").replace("e+0", "e").replace("e−0", "e−")
    power = math.floor(math.log10(size))
    return number(value, f"{sign}.{max(0, 3 - power - (power < 0))}f")

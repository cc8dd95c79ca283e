"""The estimates converging beside the truth. Each curve is named where it should end."""

import math
from itertools import cycle

import numpy as np

from digital.drawing import COLORS, GREY
from experiments.console.bench import Bench
from experiments.console.displays.canvas import (
    LETTER_WIDTH,
    Canvas,
    Scale,
    number,
    round_up,
    shorten,
)
from experiments.console.live_run import LiveRun

_LEFT, _TOP, _AXIS = 44, 26, 26
_ROW, _COLUMN, _LEADER = 20, 62, 16
_FAINT = "59"  # the opacity of the ghost, in hexadecimal
_SETTLING = 0.1  # of the run; the wild first steps may leave the panel


def estimates(run: LiveRun) -> dict[str, float]:
    """Return the latest value of each estimate, which is NaN before the first."""
    latest = {name: float(column[-1]) for name, column in run.history.columns.items()}
    final = run.outcome.estimates if run.outcome else {}
    names = getattr(run.session.trace.estimator, "names", None) or [*run.truth, *final]
    return {name: (latest | final).get(name, math.nan) for name in names}


def convergence_svg(bench: Bench, width: float, height: float) -> str:
    """Return the estimates against the sample number, or the recorded columns if there are none."""
    canvas, run = Canvas(width, height, "The estimates beside the truth"), bench.run
    recorded = {name: float(each[-1]) for name, each in run.history.columns.items() if name != "t"}
    latest = estimates(run) or recorded
    names = list(latest)[: max(1, int((height - _TOP - _AXIS) / _ROW))]
    if not names:
        canvas.notice("Nothing has been recorded yet.")
        return canvas.svg()

    runs = [run, bench.ghost] if bench.ghost else [run]
    name_width = min(90, max(LETTER_WIDTH * len(name) for name in names) + 6)
    truth_at = width - 8
    value_at = truth_at - _COLUMN * bool(run.truth)
    name_at = value_at - _COLUMN - name_width
    count = Scale(0, _last_count(runs), _LEFT, name_at - _LEADER - 4)
    level = Scale(*_limits(runs, names, latest), height - _AXIS, _TOP)
    _axes(canvas, count, level)

    colors = dict(zip(names, cycle(COLORS[:-1])))
    canvas.begin_clip(count, level)
    for each in reversed(runs):
        for name in names:
            if name in each.history.columns:
                color, thickness = (
                    (colors[name], 2.4) if each is run else (colors[name] + _FAINT, 2)
                )
                x, y = count(each.history.counts), level(each.history.columns[name])
                canvas.curve(x, y, color, thickness)
    for name in names:
        if name in run.truth:
            line = f"M{count.first} {level.at(run.truth[name]):.1f}H{count.last:.1f}"
            canvas.path(line, colors[name], 1.5, "6 5")
        if name not in recorded:
            canvas.dots(np.array([count.last - 8]), level([latest[name]]), colors[name], 10)
    canvas.end_clip()

    canvas.text(value_at, 12, "now", "end", GREY, size=14)
    canvas.text(truth_at, 12, "truth" if run.truth else "", "end", GREY, size=14)
    wanted = {name: level.at(np.nan_to_num(run.truth.get(name, latest[name]))) for name in names}
    for name, at in _spread(wanted, _TOP + 6, height - _AXIS - 6).items():
        end = min(max(wanted[name], level.last), level.first)
        canvas.path(f"M{count.last:.1f} {end:.1f}L{name_at - 8:.1f} {at:.1f}h4", colors[name], 3)
        canvas.text(name_at, at, shorten(name, name_width), bold=True)
        canvas.text(value_at, at, _figure(latest[name]), "end", bold=True, size=16)
        if name in run.truth:
            canvas.text(truth_at, at, _figure(run.truth[name]), "end", GREY, size=16)
    return canvas.svg()


def _axes(canvas: Canvas, count: Scale, level: Scale) -> None:
    columns = count.ticks(LETTER_WIDTH * len(f"{count.high:,.0f}") + 14, least=1)
    rows = level.ticks(34)
    canvas.grid(count, level, [at for at, _ in columns], [at for at, _ in rows])
    for at, label in columns:
        canvas.text(at, level.first + 14, label, "middle", size=14)
    for at, label in rows:
        canvas.text(_LEFT - 5, at, label, "end", size=14 if len(label) < 6 else 10)
    canvas.text(canvas.width - 8, level.first + 14, "samples", "end", GREY)


def _last_count(runs: list[LiveRun]) -> float:
    most = max(10, *(run.session.sample_count for run in runs))
    is_whole = any(run.is_over and run.session.sample_count == most for run in runs)
    return most if is_whole else round_up(most, (1, 2, 3, 5))


def _limits(runs: list[LiveRun], names: list[str], latest: dict[str, float]) -> tuple[float, float]:
    shown = [np.array([latest[name], runs[0].truth.get(name, math.nan)]) for name in names]
    for run in runs:
        for column in (run.history.columns[n] for n in names if n in run.history.columns):
            shown += [column[:1], column[int(_SETTLING * len(column)) :]]
    values = np.concatenate([[0], *shown])
    values = values[np.abs(values) < 1e300]
    low, high = float(values.min()), float(values.max())
    if high - low < 1e-12:
        return -1, 1
    step = round_up((high - low) / 12)  # in steps, so that the axis does not tremble
    return step * math.floor(low / step - 0.4), step * math.ceil(high / step + 0.4)


def _spread(wanted: dict[str, float], top: float, bottom: float) -> dict[str, float]:
    """Move labels apart, keeping their order and keeping them between two heights."""
    names, places = sorted(wanted, key=wanted.__getitem__), []
    for name in names:
        places.append(max(wanted[name], top))
        top = places[-1] + _ROW
    for n in reversed(range(len(names))):
        places[n] = min(places[n], bottom)
        bottom = places[n] - _ROW
    return dict(zip(names, places, strict=True))


def _figure(value: float) -> str:
    if math.isnan(value):
        return "–"
    size = abs(value)
    return number(
        value, ".3f" if size < 10 else ".2f" if size < 100 else ".0f" if size < 1e5 else ".0e"
    )

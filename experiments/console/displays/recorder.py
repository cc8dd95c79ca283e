"""The strip chart, with the logic lanes under it on the same time axis."""

import math

import numpy as np

from analog.components.base import Signal
from digital.drawing import BLUE, GREEN, GREY, PURPLE, VERMILION
from experiments.console.bench import Bench
from experiments.console.displays.canvas import (
    GHOST,
    LETTER_WIDTH,
    Array,
    Canvas,
    Scale,
    number,
    round_up,
    shorten,
)
from experiments.console.displays.lanes import LANE_HEIGHT, Lanes, lane_count
from experiments.console.live_run import LiveRun
from hybrid import Trace

_LEFT, _RIGHT, _TOP, _AXIS, _GAP = 92, 14, 8, 26, 9
_POINTS, _DOT = 250, 7
_MOST_JUMPS = 300
_REACHES = (1, 1.5, 2, 3, 4, 5, 6, 8)


def recorder_svg(bench: Bench, width: float, height: float) -> str:
    """Return the last window of the run, with the same stretch of the ghost behind it."""
    canvas = Canvas(width, height, "Strip chart and logic lanes")
    now, window = bench.run.session.now, bench.window
    start = max(0.0, now - window)
    time = Scale(start, start + window, _LEFT, width - _RIGHT)
    trace = bench.run.session.trace.between(start, now)
    ticks = time.ticks(max(50, LETTER_WIDTH * len(f"{now + window:,.0f}") + 10 + 24 * (window < 5)))
    columns = [at for at, _ in ticks]

    floor = height - _AXIS
    lanes_top = floor - min(
        LANE_HEIGHT * lane_count(trace), (0.42 if len(trace.tasks) < 2 else 0.55) * floor
    )
    pens = bench.shown_pens
    weights = [0.6 if _is_dac(bench.run, pen[0]) else 1.0 for pen in pens]
    top = float(_TOP)
    for pen, weight in zip(pens, weights, strict=True):
        bottom = top + (lanes_top - _TOP) * weight / sum(weights)
        _pen(canvas, bench, trace, pen, time, (bottom - _GAP, top), columns)
        top = bottom
    Lanes(canvas, trace, time, lanes_top, floor).draw(columns)

    canvas.text(6, floor + 14, "time (s)", color=GREY)
    for at, label in ticks:
        half = LETTER_WIDTH * len(label) / 2
        if 66 + half < at < width - half:
            canvas.text(at, floor + 14, label, "middle")
    return canvas.svg()


def _pen(
    canvas: Canvas,
    bench: Bench,
    trace: Trace,
    pen: tuple[str, ...],
    time: Scale,
    pixels: tuple[float, float],
    columns: list[float],
) -> None:
    run = bench.run
    curves = [_curve(run, name, time) for name in pen]
    ghost = bench.ghost if bench.ghost and _pace(bench.ghost) == _pace(run) else None
    ghosts = [_curve(ghost, name, time) for name in pen] if ghost else []
    sizes = np.abs(np.concatenate([values for _, values in curves + ghosts]))
    largest = 1.05 * float(sizes[sizes < 1e300].max(initial=0))
    full = _scale(run, pen[0])
    # A scale that only grows lets the eye compare one moment with the next.
    least = bench.reaches.get(pen) or bench.choice.lesson.reach
    reach = least if largest <= least else round_up(max(largest, 1e-9), _REACHES)
    if run.session.now > 0:
        bench.reaches[pen] = reach
    elif not least and not ghosts:
        reach = max(reach, full)  # an amplifier's offset is no scale
    reach = reach or full
    level = Scale(-reach, reach, *pixels)

    middle = level.at(0)
    is_tall = level.first - level.last > 130
    halves = [reach / 2, -reach / 2] if is_tall else []
    canvas.grid(time, level, columns, [middle, *map(level.at, halves)])
    for value in halves:
        canvas.text(_LEFT - 6, level.at(value), number(value), "end", GREY, size=14)
    if level.first - level.last > 48:
        canvas.text(_LEFT - 6, level.last + 7, number(reach), "end", GREY, size=14)
        canvas.text(_LEFT - 6, level.first - 7, number(-reach), "end", GREY, size=14)
    else:
        canvas.text(_LEFT - 4, level.last + 4, f"±{number(reach)}", "end", GREY, size=11)
    canvas.begin_clip(time, level, margin=4)
    if full < reach and run.experiment.hardware != "ideal" and not _is_dac(run, pen[0]):
        limits = "".join(f"M{_LEFT} {level.at(each):.1f}H{time.last}" for each in (full, -full))
        canvas.path(limits, VERMILION, 1, "3 5")
        canvas.text(time.last - 4, level.at(-full) - 9, "−10 V", "end", VERMILION, size=13)
    for times, values in ghosts:
        canvas.curve(time(times), level(values), GHOST, 2.5)
    colors = [GREEN if _is_dac(run, name) else BLUE for name in pen]
    colors = [PURPLE if color in colors[:n] else color for n, color in enumerate(colors)]
    for color, (times, values) in zip(colors, curves, strict=True):
        canvas.curve(time(times), level(values), color, 2.4)
    for adc in run.patch.adcs:
        if adc.source.name in pen:
            times, values = trace.readings(adc.name)
            spacing = float(np.median(np.diff(time(times)))) if len(times) > 1 else math.inf
            if spacing > _DOT / 2:
                size = min(max(0.55 * spacing, _DOT / 2), _DOT)
                canvas.dots(time(times), level(values * adc.source.scale), VERMILION, size)
    canvas.end_clip()
    for n, (name, color) in enumerate(zip(pen, colors, strict=True)):
        at = middle + 20 * (n - (len(pen) - 1) / 2)
        canvas.text(6, at, shorten(name, _LEFT - 16), color=color, bold=True, size=17)


def _curve(run: LiveRun, name: str, time: Scale) -> tuple[Array, Array]:
    """Return a signal in problem units, as far as the run has it."""
    stop = min(run.session.now, time.high)
    if stop < time.low or name not in run.patch or not isinstance(run.patch[name], Signal):
        return np.zeros(0), np.zeros(0)
    # Points on a fixed grid do not shimmer as the paper moves, and their steps are cached.
    step = (time.high - time.low) / _POINTS
    first, count = math.floor(time.low / step), math.floor(stop / step)
    trace = run.session.trace
    grid = trace.signal(name, first * step, count * step, count - first + 1, most_jumps=_MOST_JUMPS)
    rest = trace.signal(name, count * step, stop, 2, most_jumps=_MOST_JUMPS)
    times, values = np.concatenate([grid, rest], axis=1)
    return np.maximum(times, time.low), values * _scale(run, name)


def _pace(run: LiveRun) -> object:
    """A plant that was slowed by another factor has other events at the same seconds."""
    return getattr(run.experiment, "time_scale", None)


def _scale(run: LiveRun, name: str) -> float:
    return abs(float(getattr(run.patch[name], "scale", 1.0)))


def _is_dac(run: LiveRun, name: str) -> bool:
    return run.patch[name].kind == "DAC"

"""The lamps, the voltmeter, the counters and the live patch diagram."""

import math
import re
from html import escape, unescape

from analog import Signal
from analog.drawing import pot_sheet
from analog.drawing.schematic import dial
from digital.tables import Table, tagged
from experiments.console.bench import Bench
from experiments.console.displays.canvas import number
from experiments.console.equations import scaled_equations
from experiments.console.live_run import LiveRun

_VOLTS = 10
_MOST_LAMPS, _MOST_ROWS = 4, 300
_GLOW = 0.3  # real seconds for which a brief overload keeps its lamp lit
_PART = re.compile(r'data-name="([^"]*)" data-kind="([^"]*)">(.*?)</g>')
_DIAL = re.compile(r'(<text class="mark"[^>]*>)[^<]*')


def lit_lamps(bench: Bench) -> set[str]:
    """Return what is in overload now, or was too lately for the eye to have caught it."""
    run = bench.run
    since = run.session.now - _GLOW * min(bench.speed, bench.window / _GLOW) * bench.is_running
    return {*run.session.overloaded, *(n for n, time in run.overloads.items() if time > since)}


def lamps_html(bench: Bench) -> str:
    """Return a lamp for each amplifier. Shape as well as colour tells the three states apart."""
    run, lit = bench.run, lit_lamps(bench)
    parts = [each for each in run.patch.components if isinstance(each, Signal) and each.amplifies]
    names = list(dict.fromkeys([*(part.name for part in parts), *run.overloads]))
    if len(names) > _MOST_LAMPS:  # the lamps that matter go first, where they can be seen
        names.sort(key=lambda name: name not in run.overloads)
    lamps = []
    for name in names:
        state, words = "off", "has not overloaded"
        if name in lit:
            state, words = "lit", "is in overload"
        elif name in run.overloads:
            state, words = "was", "has overloaded in this run"
        text = escape(name)
        lamps.append(f'<li class="lamp {state}" title="{text} {words}">{text}</li>')
    return f"<ul>{''.join(lamps)}</ul>"


def voltmeter_html(bench: Bench) -> str:
    """Return the probed signal in volts, and in problem units."""
    value = bench.run.session.voltmeter(bench.probe) if bench.probe else math.nan
    if not math.isfinite(value):
        return '<b class="volts">–</b>'
    volts = number(_VOLTS * value, "+.3f" if abs(value) < 100 else "+.1e")
    scaled = number(value * getattr(bench.run.patch[bench.probe], "scale", 1.0), ".4g")
    return f'<b class="volts">{volts} V</b><small>{scaled} in<br>problem units</small>'


def counters_html(bench: Bench) -> str:
    """Return the state of the clock, the time, and the counts of the run."""
    run, trace = bench.run, bench.run.session.trace
    state = "running" if bench.is_running else "paused" if run.session.now else "ready"
    state = "failed" if run.failure else "finished" if run.is_over else state
    places = 6 if not bench.is_running and not run.is_over and run.session.now else 2
    counters = [
        ("state", state, bool(run.failure)),
        ("time", f"{run.session.now:,.{places}f} s", False),
        ("samples", f"{run.history.count:,}", False),
        ("overloads", f"{trace.overload_count:,}", trace.overload_count),
        ("missed deadlines", f"{trace.missed_deadlines:,}", trace.missed_deadlines),
    ]
    return "".join(
        f'<div class="counter {label.split()[0]}{" alarm" * bool(alarm)}">'
        f"<small>{label}</small><b>{value}</b></div>"
        for label, value, alarm in counters
    )


def scaling_html(run: LiveRun) -> str:
    """Return what 10 V stands for at each signal, after the scaled equations if they are known."""
    lines = scaled_equations(run.experiment)
    scales = Table(*pot_sheet(run.patch).scales)
    return tagged("p", lines) + scales._replace(heading="", rows=scales.rows[:_MOST_ROWS]).html(4)


def live_diagram(diagram: str, run: LiveRun, probe: str, lit: set[str]) -> str:
    """Return a patch's SVG with the pots as they are now, and the probe and overloads marked."""
    pots = run.session.pots

    def mark(found: re.Match[str]) -> str:
        name, markup = unescape(found[1]), found[0]
        if found[2] == "pot":
            markup = _DIAL.sub(rf"\g<1>{dial(pots[name])}", markup, count=1)
        is_probed = name == probe and found[2] not in ("ADC", "sense line")
        states = ["probed"] * is_probed + ["overloaded"] * (name in lit)
        return f'class="{" ".join(states)}" {markup}' if states else markup

    return _PART.sub(mark, diagram)

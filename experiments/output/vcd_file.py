"""The logic of a run as a value change dump, for GTKWave, Surfer or PulseView."""

import re
from pathlib import Path
from typing import Any

from experiments.output.atomic import atomic_file

FORMAT = 1


def write_vcd(path: Path, trace: Any) -> None:
    """Write the logic lines of `trace` and the activity of the 640, timed in nanoseconds.

    Each of several tasks has a scope of its own. A long run is written as far as it was kept.
    """
    from vcd import VCDWriter

    end = _nanoseconds(trace.recorded_until)
    comment = f"The run went on to {trace.seconds:g} s." * (trace.recorded_until < trace.seconds)
    trace = trace.between(0, trace.recorded_until)
    changes: list[tuple[int, Any, int]] = []
    with atomic_file(path) as file:
        version = f"hybrid690 format {FORMAT}"
        writer = VCDWriter(file, timescale="1 ns", date="", comment=comment, version=version)
        taken: set[str] = set()
        for name in trace.logic_names:
            wire = writer.register_var("logic", _identifier(name, taken), "wire", size=1, init=0)
            times, levels = trace.edges(name)
            changes += [(_nanoseconds(t), wire, int(v)) for t, v in zip(times, levels, strict=True)]

        lanes, taken = {"program": trace.activity}, set()
        if len(tasks := trace.tasks) > 1:
            lanes |= {f"tasks.{_identifier(name, taken)}": tasks[name].activity for name in tasks}
        for scope, activity in lanes.items():
            kinds = sorted({kind for kind, _, _ in activity})
            busy = {kind: writer.register_var(scope, kind, "wire", 1, init=0) for kind in kinds}
            for kind, start, stop in activity:
                changes += [(_nanoseconds(t), busy[kind], on) for t, on in ((start, 1), (stop, 0))]
        transfer = writer.register_var("program", "dac_transfer", "event")
        changes += [(_nanoseconds(time), transfer, 1) for time in trace.transfers]

        for time, variable, level in sorted(changes, key=lambda change: change[0]):
            if variable is transfer and not time:
                writer.flush()  # ends the initial values, among which an event would be lost
            writer.change(variable, time, level)
        writer.close(end)


def _nanoseconds(seconds: float) -> int:
    return round(float(seconds) * 1e9)


def _identifier(name: str, taken: set[str]) -> str:
    """Return a new name for `name` without the spaces and `$` that would break the file."""
    identifier = re.sub(r"\W", "_", name, flags=re.ASCII) or "_"
    while identifier in taken:
        identifier += "_"
    taken.add(identifier)
    return identifier

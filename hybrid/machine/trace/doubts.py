"""The reasons to doubt a run, each with its cause and a remedy."""

from collections.abc import Iterator

from analog.components.amplifiers import Integrator
from analog.console import Console
from analog.timebase import to_seconds
from hybrid.machine.linkage.converters import Converters
from hybrid.machine.roster import Roster

_SHORTEST_MEANT = 1000  # ticks; a run whose every SimPy timeout is shorter took them for seconds


def doubts(
    console: Console, roster: Roster, converters: Converters, end: int, is_final: bool
) -> list[str]:
    """Return the sentences for a run that has got to `end`."""
    # A session that waits in IC for its operator is in order, until something is made of it.
    is_used = is_final or len(converters.readings) > 1
    return [
        *console.patch.doubts(*(signal for signal, _ in converters.scales.values())),
        *(_never_operated(console) if is_used and end else ()),
        *(_never_transferred(converters) if is_final else ()),
        *console.warnings,
        *_overloads(console),
        *_missed_deadlines(roster, end, is_final),
        *_tasks(roster, end, is_final),
    ]


def _never_operated(console: Console) -> Iterator[str]:
    modes = {mode for _, mode in console.modes}
    parts = console.patch.components
    if "OP" in modes or console.modes.has_gap:
        return
    if not any(
        isinstance(part, Integrator) and not (part.op and (part.ic or modes != {"IC"}))
        for part in parts
    ):
        return
    state = "never left IC" if modes == {"IC"} else "was never in OP"
    remedy = (
        "The logic of control_modes kept it from OP: check what drives that."
        if console.mode == "OP"
        else 'Begin the program with `yield io.set_mode("OP")`, or call session.set_mode("OP").'
    )
    yield f"The console {state}, so its integrators stood still. {remedy}"


def _never_transferred(converters: Converters) -> Iterator[str]:
    if converters.buffers and not len(converters.transfers):
        yield (
            f"The DAC {min(converters.buffers)!r} was loaded but never transferred, so its output "
            "stayed at 0. Follow io.load_dacs with io.transfer_dacs, or use io.write_dacs."
        )


def _overloads(console: Console) -> Iterator[str]:
    if count := console.circuit.overload_count:
        name, time = console.circuit.overloads[0]
        yield (
            f"{count:,} overload(s), the first of {name!r} at t = {to_seconds(time):.6g} s. "
            "Scale the signals down."
        )


def _missed_deadlines(roster: Roster, end: int, is_final: bool) -> Iterator[str]:
    missed = {line: n for line, n in roster.missed_deadlines(end, is_final).items() if n}
    for line in [line for line in missed if not roster.readers(line)]:
        yield (
            f"{missed.pop(line):,} missed deadline(s): nothing read the sense line {line!r}. "
            "Wait for it with io.wait_sense, or take it out of the patch."
        )
    if missed and len(roster.drivers) == 1:
        yield (
            f"{sum(missed.values()):,} missed deadline(s): the program was still busy when its "
            "next pulse came, so it did not sample on the clock. Lengthen the period."
        )
        return
    for line, count in missed.items():
        name = roster.readers(line)[0]
        is_highest = name == next(iter(roster.drivers))
        yield (
            f"{count:,} missed deadline(s): the task {name!r} had not taken one pulse of {line!r} "
            "when the next came, so it did not sample on the clock. Lengthen its period"
            + (", or shorten the work." if is_highest else ", or raise its priority.")
        )


def _tasks(roster: Roster, end: int, is_final: bool) -> Iterator[str]:
    contested = {line for sensing in roster.sensing.values() for line in sensing.contested}
    for line in sorted(contested):
        if len(readers := roster.readers(line)) > 1:
            yield (
                f"The tasks {' and '.join(map(repr, readers))} share the sense line {line!r}, "
                "and a pulse wakes only one of them. Give each a line of its own on the same timer."
            )
    if stuck := roster.deadlocked(is_final):
        yield (
            f"There is a deadlock. {roster.waits(stuck)} Have one task act before it waits, and "
            "take resources in one order."
        )
    for name, driver in roster.drivers.items():
        if is_final and end and driver.processor.state == "ready" and not driver.processor.since:
            yield (
                f"The task {name!r} never got the 640, because the others never left it free. "
                "Raise its priority, or let them wait."
            )
    if 0 < (longest := roster.clock.longest_delay) < _SHORTEST_MEANT:
        yield (
            f"The longest SimPy timeout was {longest:g}, and SimPy's time is in nanoseconds. "
            f"For {longest:g} s, write environment.timeout({longest:g} * 1e9)."
        )

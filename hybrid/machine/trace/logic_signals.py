"""The past of the logic signals and the sense lines."""

from collections.abc import Iterable
from typing import Any

from analog.log import Log
from analog.logic.latch import Latch
from analog.logic.network import Network
from analog.naming import unknown
from hybrid.errors import ProgramError


def names(network: Network) -> list[str]:
    """Return the logic signals, then the sense lines."""
    return [part.name for part in network.parts] + list(_sense_lines(network))


def log_of(network: Network, name: str) -> Log[Any] | None:
    """Return the log that holds a signal's past, unless that is worked out from a timer's beat."""
    if latch := _sense_lines(network).get(name):
        return latch.spans
    return None if any(timer.name == name for timer in network.beats) else network.edges


def changes(network: Network, name: str, first: int, last: int) -> Iterable[tuple[int, bool]]:
    """Return the changes of a signal, from the last before `first` to those at `last`."""
    if latch := _sense_lines(network).get(name):
        cleared = latch.spans
        begin, end = cleared.count_until(first - 1, 1), cleared.count_until(last)
        spans = [*cleared[begin:end], (latch.set_at, last + 1)]
        return (edge for set_at, read in spans for edge in ((set_at, True), (read, False)))
    for timer, beat in network.beats.items():
        if timer.name == name:
            begin = max(0, beat.count(first) - 1)
            counts = range(begin, min(beat.count(last), begin + network.edges.head))
            return (e for n in counts for e in ((beat.rise(n), True), (beat.fall(n), False)))
    if name not in names(network):
        raise ProgramError(unknown("logic signal", name, names(network)))
    source = next(part for part in network.parts if part.name == name)
    entries = network.edges
    begin, end = entries.count_until(first - 1), entries.count_until(last)
    # Find the level before the window from the nearer end, and never across the log's gap.
    if begin <= (entries.head if entries.has_gap else len(entries) // 2):
        earlier = (entries[place] for place in reversed(range(begin)))
        level = next((new for _, part, new in earlier if part is source), False)
    else:
        later = (not new for _, part, new in entries[begin:] if part is source)
        level = next(later, network.levels[source])
    return [
        (-1, level),
        *((time, new) for time, part, new in entries[begin:end] if part is source),
    ]


def _sense_lines(network: Network) -> dict[str, Latch]:
    taken = {part.name for part in network.parts}
    return {
        f"{name} (sense)" if name in taken else name: latch
        for name, latch in network.latches.items()
    }

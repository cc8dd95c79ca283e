"""Notices a component that switches without end while almost no time passes."""

from collections.abc import Sequence

from analog.components.amplifiers import Integrator
from analog.components.base import Component, Logic
from analog.errors import SimulationError
from analog.timebase import to_seconds, to_ticks

MOST_SWITCHES = 1000
#: Switches that follow each other sooner are suspect: the fastest integrator takes twice as long
#: to cross half its range.
FAST = to_ticks(1e-5)


class ChatterWatch:
    """Counts each component's switches in a window of so many ticks."""

    def __init__(self, window: int, mode_lines: Sequence[Logic] = ()) -> None:
        self._window, self._mode_lines = window, mode_lines
        self._counts: dict[Component, tuple[int, int]] = {}

    def note(self, component: Component, time: int) -> None:
        """Count one switch, and raise a SimulationError if it has caused too many itself."""
        since, count = self._counts.get(component, (time, 0))
        if time - since > self._window:
            since, count = time, 0
        if count >= MOST_SWITCHES:
            if is_own_cause(component, self._mode_lines):
                raise chatter(component, count, time - since, time)
            since, count = time, 0
        self._counts[component] = since, count + 1


def is_own_cause(component: Component, mode_lines: Sequence[Logic]) -> bool:
    """Return whether a path leads from a component's output back to its inputs."""
    found: set[Component] = set()
    waiting = [component]
    while waiting and component not in found:
        part = waiting.pop()
        sources = {source for _, source in part.ports()}
        if isinstance(part, Integrator):
            sources.update(mode_lines)
        waiting += sources - found
        found |= sources
    return component in found


def chatter(component: Component, count: int, ticks: int, time: int) -> SimulationError:
    """Return the error for a component that has switched so often in the last `ticks`."""
    return SimulationError(
        f"The {component!r} chatters: it switched {count:,} times within {to_seconds(ticks):.2g} s "
        f"at t = {to_seconds(time):.9g} s. Its output undoes its own cause. It would slide if it "
        "were a comparator that only changed the rates of integrators, through gates and "
        "switches, whatever other relays did. Give the loop some hysteresis, or a monostable "
        "as a delay."
    )

"""Notices a component that switches without end while almost no time passes."""

from analog.components.base import Component
from analog.errors import SimulationError
from analog.timebase import to_seconds, to_ticks

_MOST_SWITCHES = 1000
_WINDOW = to_ticks(0.01)  # six times faster than the fastest oscillator that can be patched


class ChatterWatch:
    """Counts each component's switches in a short window."""

    def __init__(self, window: int = _WINDOW) -> None:
        self._window = window
        self._counts: dict[Component, tuple[int, int]] = {}

    def note(self, component: Component, time: int) -> None:
        """Count one switch, and raise a SimulationError if there have been too many."""
        since, count = self._counts.get(component, (time, 0))
        if time - since > self._window:
            since, count = time, 0
        if count >= _MOST_SWITCHES:
            raise SimulationError(
                f"The {component!r} chatters: it switched {count:,} times within "
                f"{to_seconds(time - since):.2g} s at t = {to_seconds(time):.9g} s. Its output "
                "undoes its own cause. Give the loop some hysteresis, or a monostable as a delay."
            )
        self._counts[component] = since, count + 1

"""What stays fixed for a patch through one run: its numbering, and each component's errors."""

import numpy as np
from numpy.typing import NDArray

from analog.components.base import ONE, Component, Logic, Signal
from analog.components.switching import Comparator
from analog.spec import ConsoleSpec
from analog.streams import stream


class Layout:
    """Numbers the signals and the slots of the state, by name, whatever the order of patching.

    The state holds 1, then what each integrator, DAC, noise source and store remembers.
    """

    def __init__(self, components: list[Component], spec: ConsoleSpec, seed: int) -> None:
        self.spec, self.seed = spec, seed
        self.signals = [part for part in components if isinstance(part, Signal)]
        self.comparators = [part for part in components if isinstance(part, Comparator)]
        self.index = {signal: number for number, signal in enumerate(self.signals)}
        self.slots: dict[Signal, int] = {}
        self.size = ONE + 1
        for signal in self.signals:
            if count := signal.slot_count(spec):
                self.slots[signal] = self.size
                self.size += count
        steering = {
            source
            for part in (*self.signals, *self.comparators)
            for _, source in part.ports()
            if isinstance(source, Logic)
        }
        #: The logic signals whose levels change the analog equations.
        self.controls = sorted(steering, key=lambda line: line.name)
        self._draws: dict[tuple[str, ...], float] = {}

    def first_state(self) -> NDArray[np.float64]:
        """Return the state at switch-on."""
        state = np.zeros(self.size)
        state[ONE] = 1.0
        for signal, slot in self.slots.items():
            state[slot] = signal.start()
        return state

    def flaw(self, size: float, component: Component, *labels: str) -> float:
        """Return this component's own fixed error, uniform within ±size."""
        if not size:
            return 0.0
        key = (component.name, *labels)
        if key not in self._draws:
            self._draws[key] = stream(self.seed, "component", *key).uniform(-1, 1)
        return size * self._draws[key]

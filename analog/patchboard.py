"""One method for each component that can be plugged into the panel."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

from analog.components.amplifiers import Integrator, Inverter, Summer
from analog.components.base import UNSTATED, Logic, Signal
from analog.components.clocked import (
    Counter,
    CounterBit,
    EdgeDetector,
    FlipFlop,
    Monostable,
    RepetitionTimer,
    Timer,
)
from analog.components.diodes import FunctionGenerator, Limiter
from analog.components.gates import Gate, PushButton
from analog.components.linkage import Adc, ControlLine, Dac, MultiplyingDac, SenseLine
from analog.components.multipliers import Divider, Multiplier, SquareRoot
from analog.components.sources import Noise, OneInput, Pot, Reference
from analog.components.switching import Comparator, Switch, TrackStore
from analog.errors import PatchError
from analog.panel import Panel

Single = TypeVar("Single", bound=OneInput)


class Patchboard(Panel):
    """The single components of a Patch, from which `synthesis` builds larger blocks."""

    def integrator(
        self, name: str, initial: float = 0.0, *, speed: int = 1, scale: float = UNSTATED
    ) -> Integrator:
        """Add an integrator whose output starts at `initial`; `speed` multiplies the patch's."""
        return self._add(Integrator(name, initial, speed), scale)

    def summer(self, name: str, *sources: Signal, gain: int = 1, scale: float = UNSTATED) -> Summer:
        """Add a summer: −Σ gain · source."""
        return self._add(Summer(name).connect(*sources, gain=gain), scale)

    def inverter(self, name: str, source: Signal | None = None) -> Inverter:
        """Add an inverter: −source."""
        inverter = Inverter(name)
        return self._add(inverter if source is None else inverter.connect(source))

    def pot(self, name: str, value: float, source: Signal | None = None) -> Pot:
        """Add a pot: value · source, with a value from 0 to 1."""
        return self._add_single(Pot(name, value), source)

    def reference(self, sign: int = 1) -> Signal:
        """Return the constant +1 or −1."""
        reference = Reference(sign)
        existing = self._components.get((reference.name, ""))
        return existing if isinstance(existing, Reference) else self._add(reference)

    def noise(self, name: str, std: float, *, period: float, scale: float = UNSTATED) -> Noise:
        """Add Gaussian noise that is drawn anew every `period` seconds and held."""
        return self._add(Noise(name, std, period), scale)

    def multiplier(self, name: str, x: Signal, y: Signal, *, scale: float = UNSTATED) -> Multiplier:
        """Add a multiplier: x · y."""
        return self._add(Multiplier(name, x, y), scale)

    def square(self, name: str, source: Signal, *, scale: float = UNSTATED) -> Multiplier:
        """Add a multiplier with both inputs on one signal."""
        return self.multiplier(name, source, source, scale=scale)

    def divider(self, name: str, x: Signal, y: Signal, *, scale: float = UNSTATED) -> Divider:
        """Add a divider: x / y."""
        return self._add(Divider(name, x, y), scale)

    def square_root(self, name: str, source: Signal, *, scale: float = UNSTATED) -> SquareRoot:
        """Add a square root, which gives 0 for a negative input."""
        return self._add_single(SquareRoot(name), source, scale)

    def function_generator(
        self,
        name: str,
        points: Iterable[tuple[float, float]],
        source: Signal | None = None,
        *,
        scale: float = UNSTATED,
    ) -> FunctionGenerator:
        """Add a diode function generator: straight lines between points (x, y), level beyond."""
        return self._add_single(FunctionGenerator(name, points), source, scale)

    def limiter(self, name: str, low: float, high: float, source: Signal | None = None) -> Limiter:
        """Add a limiter that keeps its input between `low` and `high`."""
        return self._add_single(Limiter(name, low, high), source)

    def comparator(
        self,
        name: str,
        *sources: Signal,
        threshold: float = 0.0,
        hysteresis: float = 0.0,
        latch: Logic | None = None,
    ) -> Comparator:
        """Add a comparator: high while Σ source > threshold, and frozen while `latch` is high."""
        return self._add(Comparator(name, threshold, hysteresis).connect(*sources, latch=latch))

    def switch(
        self, name: str, control: Logic, high: Signal | None = None, low: Signal | None = None
    ) -> Switch:
        """Add an electronic switch: `high` while `control` is high, else `low`, or else 0."""
        return self._add(Switch(name, control, high, low))

    def track_store(
        self, name: str, source: Signal | None = None, *, track: Logic, initial: float = 0.0
    ) -> TrackStore:
        """Add a unit that follows `source` while `track` is high, and otherwise keeps its value."""
        unit = TrackStore(name, track, initial)
        return self._add_single(unit, source)

    def dac(self, name: str, *, scale: float = UNSTATED) -> Dac:
        """Add a DAC, which a program writes."""
        return self._add(Dac(name), scale)

    def multiplying_dac(
        self, name: str, source: Signal, *, scale: float = UNSTATED
    ) -> MultiplyingDac:
        """Add a DAC whose output is its value times `source`."""
        return self._add(MultiplyingDac(name, source), scale)

    def adc(self, name: str, source: Signal) -> Adc:
        """Add an ADC channel, which a program reads."""
        return self._add(Adc(name, source))

    def control_line(self, name: str, initial: bool = False) -> ControlLine:
        """Add a logic level that a program sets."""
        return self._add(ControlLine(name, initial))

    def sense_line(self, name: str, source: Logic) -> SenseLine:
        """Add a latch that each rise of `source` sets, for a program to read or wait on."""
        return self._add(SenseLine(name, source))

    def timer(
        self,
        name: str,
        period: float,
        *,
        phase: float | None = None,
        width: float | None = None,
        jitter: float = 0.0,
        run: Logic | None = None,
    ) -> Timer:
        """Add an interval timer. All its times are in seconds.

        Args:
            name: Its name.
            period: The time from one rise to the next.
            phase: The time of the first rise; by default one period.
            width: How long it stays high; by default half a period.
            jitter: The largest error of a rise, drawn uniformly, on top of the hardware's.
            run: If given, the timer stops while this is low and starts afresh when it rises.
        """
        return self._add(Timer(name, period, phase, width, jitter).connect(run=run))

    def gate(self, name: str, operation: str, *sources: Logic) -> Gate:
        """Add a gate: "and", "or", "not", "nand", "nor" or "xor"."""
        return self._add(Gate(name, operation).connect(*sources))

    def flip_flop(
        self,
        name: str,
        *,
        set: Logic | None = None,
        reset: Logic | None = None,
        toggle: Logic | None = None,
        initial: bool = False,
    ) -> FlipFlop:
        """Add a flip-flop. `reset` wins over `set`, and each rise of `toggle` changes it."""
        return self._add(FlipFlop(name, initial).connect(set=set, reset=reset, toggle=toggle))

    def monostable(self, name: str, source: Logic | None = None, *, width: float) -> Monostable:
        """Add a monostable: high for `width` seconds after a rise of `source`."""
        return self._add(Monostable(name, source, width))

    def edge_detector(
        self, name: str, source: Logic | None = None, *, edge: str = "rising"
    ) -> EdgeDetector:
        """Add a pulse of one clock period on each "rising" or "falling" edge, or on "both"."""
        return self._add(EdgeDetector(name, source, edge))

    def counter(
        self, name: str, source: Logic | None = None, *, count: int = 10, clear: Logic | None = None
    ) -> Counter:
        """Add a BCD counter, whose output is a carry after every `count` rises of `source`."""
        return self._add(Counter(name, source, count, clear))

    def counter_bit(self, name: str, counter: Counter, weight: int) -> CounterBit:
        """Bring out the counter's bit of weight 1, 2, 4, 8, 10, 20, 40, 80, 100 and so on."""
        return self._add(CounterBit(name, counter, weight))

    def push_button(
        self, name: str, presses: Iterable[float] = (), *, width: float = 0.1
    ) -> PushButton:
        """Add a button that is pressed at the given times, or by hand in a session."""
        return self._add(PushButton(name, presses, width))

    def control_modes(self, *, ic: Logic | None = None, op: Logic | None = None) -> None:
        """Let logic steer the whole console while it is in OP.

        While `ic` is high the integrators are in IC. Otherwise they hold while `op` is low.
        """
        for line in (ic, op):
            if line is not None and not isinstance(line, Logic):
                raise PatchError(f"The modes are controlled by logic signals, not by {line!r}.")
        self.ic, self.op = ic or self.ic, op or self.op

    def repetitive_operation(self, name: str, *, operate: float, reset: float) -> Timer:
        """In OP, alternate `reset` seconds of IC and `operate` of OP; the timer is high in IC.

        The cycle waits at its start while the console is in IC, and pauses in HOLD and POTSET.
        """
        timer = self._add(RepetitionTimer(name, operate, reset))
        self.control_modes(ic=timer)
        return timer

    def _add_single(
        self, component: Single, source: Signal | None, scale: float = UNSTATED
    ) -> Single:
        return self._add(component if source is None else component.connect(source), scale)

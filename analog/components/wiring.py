"""What components are told of a configuration, and what they say of themselves in it."""

from __future__ import annotations

from typing import NamedTuple

from analog.components.base import ONE, Component, Logic, Signal, Sum, times
from analog.components.layout import Layout
from analog.components.sources import Pot

#: The size in machine units at which a solution is taken to have escaped.
ESCAPE_LEVEL = 1e9
#: Overload states, signed as the output is. ESCAPED is never entered: it ends the run.
OVERLOADED, RECOVERING, ESCAPED = 1, 2, 3


class Configuration(NamedTuple):
    """Everything discrete that the equations depend on. Absent regions and overloads are 0."""

    mode: str
    speed: int
    high: frozenset[Logic]
    regions: frozenset[tuple[Component, int]]
    overloads: frozenset[tuple[Component, int]]


class Term(NamedTuple):
    """A nonlinear function of some sums. It gets a column of its own, after the state's."""

    owner: Signal
    template: str
    operands: tuple[Sum, ...]


class Guard(NamedTuple):
    """When `condition` turns positive, `owner` goes to another region or overload state."""

    owner: Component
    condition: Sum
    state: int
    is_overload: bool


#: The only nonlinear terms, as Python that works on floats and on arrays alike.
PRODUCT = "{0} * {1}"
QUOTIENT = "{0} * {1} / ({1} * {1} + 1e-60)"
ROOT = "(({0} + abs({0})) / 2) ** 0.5"


class Wiring:
    """Collects each component's output, rates and guards."""

    def __init__(
        self, layout: Layout, configuration: Configuration, settings: dict[Pot, float]
    ) -> None:
        self.spec = layout.spec
        self.mode, self.speed = configuration.mode, configuration.speed
        self._layout, self._settings, self._high = layout, settings, configuration.high
        self._regions = dict(configuration.regions)
        self._rates: dict[Signal, tuple[int, Sum]] = {}
        self.terms: list[Term] = []
        self.guards: list[Guard] = []
        self.followers: set[Signal] = set()
        overloads = dict(configuration.overloads)
        self.outputs = {
            signal: self._output(signal, overloads.get(signal, 0)) for signal in layout.signals
        }
        self.rates = dict(self._rates.values())
        for comparator in layout.comparators:
            comparator.watch(self)

    def slot(self, signal: Signal) -> int:
        """Return the column of the state that belongs to this component."""
        return self._layout.slots[signal]

    def level(self, line: Logic | None, *, unwired: bool = False) -> bool:
        """Return the level of a logic input."""
        return unwired if line is None else line in self._high

    def region(self, component: Component) -> int:
        """Return which of its linear pieces the component is in."""
        return self._regions.get(component, 0)

    def setting(self, pot: Pot) -> float:
        """Return where the pot stands now."""
        return self._settings.get(pot, pot.value)

    def error(self, component: Component, label: str = "") -> float:
        """Return the factor by which a gain is off."""
        return 1 + self._layout.flaw(self.spec.tolerance, component, "gain", label)

    def offset(self, component: Component) -> float:
        """Return the component's zero error."""
        return self._layout.flaw(self.spec.offset, component, "offset")

    def drift(self, component: Component) -> float:
        """Return the rate at which the component's capacitor drifts."""
        return self._layout.flaw(self.spec.drift, component, "drift")

    def integrate(self, owner: Signal, slot: int, rate: Sum) -> None:
        """Give a slot of the state its rate of change."""
        self._rates[owner] = slot, rate

    def follow(self, signal: Signal) -> None:
        """Have the component's slot take over its output when the configuration next changes."""
        self.followers.add(signal)

    def function(self, owner: Signal, template: str, *operands: Signal | int) -> int:
        """Return the column of a PRODUCT, QUOTIENT or ROOT."""
        self.terms.append(Term(owner, template, tuple([(source, 1.0)] for source in operands)))
        return self._layout.size + len(self.terms) - 1

    def product(self, owner: Signal, left: Signal | int, right: Signal | int) -> int:
        """Return the column of a product."""
        return self.function(owner, PRODUCT, left, right)

    def quotient(self, owner: Signal, dividend: Signal, divisor: Signal) -> int:
        """Return the column of a quotient, which is 0 where the divisor is."""
        return self.function(owner, QUOTIENT, dividend, divisor)

    def root(self, owner: Signal, radicand: Signal) -> int:
        """Return the column of a square root, which is 0 for a negative radicand."""
        return self.function(owner, ROOT, radicand)

    def leave_when(self, component: Component, condition: Sum, region: int) -> None:
        """Move the component to another region when `condition` turns positive."""
        self.guards.append(Guard(component, condition, region, is_overload=False))

    def _output(self, signal: Signal, overload: int) -> Sum:
        demand = signal.output(self)
        if not signal.amplifies:
            return demand
        level, sign = self.spec.overload_level, -1 if overload < 0 else 1
        if not overload:
            for side in (1, -1):
                self._overload_when(signal, times(demand, side), level, side * OVERLOADED)
            return demand
        if not self.spec.saturates:
            self._overload_when(signal, times(demand, -sign), -level, 0)
            self._overload_when(signal, times(demand, sign), ESCAPE_LEVEL, sign * ESCAPED)
            return demand
        rate = self._rates.pop(signal, None)
        if signal.remembers:
            self.follow(signal)
        if abs(overload) == OVERLOADED:
            # A stuck integrator comes free when its input turns round, not when its charge does.
            if rate:
                self._overload_when(signal, times(rate[1], -sign), 0.0, sign * RECOVERING)
            else:
                self._overload_when(signal, times(demand, -sign), -level, sign * RECOVERING)
        return [(ONE, sign * level)]

    def _overload_when(self, signal: Signal, value: Sum, above: float, state: int) -> None:
        self.guards.append(Guard(signal, [*value, (ONE, -above)], state, is_overload=True))

"""The configurations on either side of some relays' thresholds, found without entering them."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from analog.components.amplifiers import Integrator
from analog.components.base import ONE, Component, Logic
from analog.components.switching import Comparator
from analog.components.wiring import ESCAPED, RECOVERING, Configuration
from analog.equations.sliding import NoSliding, SlidingSystem, excess, is_rail
from analog.equations.system import Array, System
from analog.stepping.motion import Motion, Motions

_NUDGE = 1e-7
_SIDE = 1e-10  # how far off the thresholds a corner is looked for
_MARGINAL = 1e-6
_MOST_MOVES = 500
_MOST_RELAYS_CHECKED_IN_FULL = 4


class Steering(NamedTuple):
    """What the logic does to the circuit.

    Attributes:
        mode_lines: The logic that drives the mode of the whole console.
        supposed: Returns the mode and the high controls, were the comparators at these levels.
    """

    mode_lines: list[Logic]
    supposed: Callable[[dict[Logic, bool]], tuple[str, frozenset[Logic]]]


def slopes(system: System, rows: Array, state: Array) -> tuple[Array, Array]:
    """Return some rows' values, and their derivatives by each slot."""
    nudged = np.column_stack([state, state[:, None] + _NUDGE * np.eye(len(state))])
    values = rows @ system.extend(nudged)
    return values[:, 0], (values[:, 1:] - values[:, :1]) / _NUDGE


def placed(system: System, rows: Array, targets: Array, state: Array, mobility: Array) -> Array:
    """Return the nearest state at which some rows have these values, by Newton's method."""
    for _ in range(4):
        values, gradients = slopes(system, rows, state)
        if not (np.isfinite(gradients).all() and np.abs(targets - values).max() > 1e-16):
            break
        state = state + mobility * np.linalg.lstsq(gradients * mobility, targets - values)[0]
    return state


def is_parallel(first: Array, second: Array) -> bool:
    """Return whether two vectors have the same direction, or opposite ones."""
    return bool(first.dot(second) ** 2 > (1 - 1e-10) * first.dot(first) * second.dot(second))


class Corners:
    """Finds corners, and the motion that blends them. Either may raise NoSliding."""

    def __init__(self, motions: Motions, steering: Steering) -> None:
        self._motions, self._steering = motions, steering
        layout = motions.layout
        self._comparators = layout.comparators
        self._integrators = np.zeros(layout.size)
        for signal, slot in layout.slots.items():
            self._integrators[slot] = isinstance(signal, Integrator)
        # A state with nothing special about it, so that no term vanishes by chance.
        self._ordinary = 0.4 + 0.3 * np.sin(np.arange(layout.size))
        self._ordinary[ONE] = 1

    def find(
        self, actual: Configuration, relays: Sequence[Comparator], state: Array
    ) -> list[Configuration]:
        """Return the configurations with all these relays low, and then with each one high."""
        count = len(relays)
        simple = np.vstack([np.zeros(count), np.eye(count)])
        mixed = [(1,) * count] * (count > 1)
        if count <= _MOST_RELAYS_CHECKED_IN_FULL:
            mixed = [levels for levels in product((0, 1), repeat=count) if sum(levels) > 1]
        # A comparator on a relay's threshold goes with it. One on another threshold stays put.
        values, normals = self.inputs(actual, state)
        fixed = {*relays} | {
            each
            for each, normal in normals.items()
            if abs(values[each]) < _MARGINAL and normal.any()
            if not any(is_parallel(normal, normals[relay]) for relay in relays)
        }
        found = [
            self._corner(actual, relays, np.array(levels), state, fixed)
            for levels in (*simple, *mixed)
        ]
        if mixed:
            rates = np.array([self.rates(each, self._ordinary) for each in found])
            expected = rates[0] + np.array(mixed) @ (rates[1 : count + 1] - rates[0])
            if not np.allclose(expected, rates[count + 1 :], 0, 1e-10 * np.abs(rates).max()):
                raise NoSliding  # the relays' effects do not add, so no one mean is the right one
        return found[: count + 1]

    def inputs(
        self, configuration: Configuration, state: Array
    ) -> tuple[dict[Comparator, float], dict[Comparator, Array]]:
        """Return each comparator's input above its threshold, and its slope by each integrator."""
        system, comparators = self._motions.of(configuration).system, self._comparators
        rows = system.dense(excess(system, each) for each in comparators)
        values, gradients = slopes(system, rows, state)
        return (
            dict(zip(comparators, values.tolist(), strict=True)),
            dict(zip(comparators, gradients * self._integrators, strict=True)),
        )

    def rates(self, configuration: Configuration, state: Array) -> Array:
        """Return the state's rates in a configuration."""
        system = self._motions.of(configuration).system
        rates: Array = system.rates.dot(system.extend(state))
        return rates

    def motion(
        self,
        actual: Configuration,
        corners: list[Configuration],
        orders: dict[Comparator, int],
        resting: frozenset[Comparator],
    ) -> Motion:
        """Return the motion while these relays slide, and those rest at their thresholds."""

        def blended() -> System:
            own, *systems = (self._motions.of(each).system for each in (actual, *corners))
            regions = [each.regions for each in corners]
            unsteady = frozenset.union(*regions) - frozenset.intersection(*regions)
            return SlidingSystem(own, systems, orders, {part for part, _ in unsteady}, resting)

        return self._motions.get((actual, tuple(corners), tuple(orders.items()), resting), blended)

    def _corner(
        self,
        actual: Configuration,
        relays: Sequence[Comparator],
        levels: Array,
        state: Array,
        fixed: set[Comparator],
    ) -> Configuration:
        own = self._motions.of(actual).system
        rows = own.dense(excess(own, relay) for relay in relays)
        state = placed(own, rows, _SIDE * (2 * levels - 1), state, self._integrators)
        regions, overloads = dict(actual.regions), dict(actual.overloads)
        regions.update(zip(relays, map(int, levels), strict=True))
        for _ in range(_MOST_MOVES):
            corner = self._configuration(actual.speed, regions, overloads)
            system = self._motions.of(corner).system
            x = system.extend(state)
            tripped = (system.triggers[row] for row in np.flatnonzero(system.guards.dot(x) > 0))
            trigger = next(
                (each for each in tripped if each.owner not in fixed and not is_rail(each)), None
            )
            if trigger is None:
                break
            if not trigger.is_overload:
                regions[trigger.owner] = trigger.state
            elif abs(trigger.state) != ESCAPED:
                overloads[trigger.owner] = trigger.state * (abs(trigger.state) != RECOVERING)
        inputs = system.dense(excess(system, relay) for relay in relays).dot(x)
        watched = {each.owner for each in system.triggers}
        # A relay must not be latched, move an input at once, or reset or store anything.
        if (
            trigger is not None
            or not watched.issuperset(relays)
            or not np.abs(inputs - rows.dot(own.extend(state))).max() <= _NUDGE
            or sorted(system.followers) != sorted(own.followers)
        ):
            raise NoSliding
        return corner

    def _configuration(
        self, speed: int, regions: dict[Component, int], overloads: dict[Component, int]
    ) -> Configuration:
        mode, high = self._steering.supposed(
            {each: bool(regions.get(each)) for each in self._comparators}
        )
        states = (
            frozenset(pair for pair in each.items() if pair[1]) for each in (regions, overloads)
        )
        return Configuration(mode, speed, high, *states)

"""The equations of a patch whose relays slide, after Filippov.

A comparator that undoes its own cause is high for a part α of the time, its duty. With f₀ the
rates while all such relays are low, and gᵢ what relay i adds, the state moves by f₀ + Σ αᵢgᵢ. The
duties are those that hold each relay's input s at its threshold. Where a relay moves only s″, as
through two integrators, they hold s′ at 0 too. A relay stops sliding when its duty leaves 0 to 1.
"""

from collections.abc import Sequence

import numpy as np

from analog.components.amplifiers import Integrator
from analog.components.base import ONE, Component
from analog.components.switching import MARGIN, Comparator
from analog.components.wiring import Guard
from analog.equations.algebra import Algebra, Field, added, is_constant
from analog.equations.elimination import Row
from analog.equations.system import System

#: The state of a trigger which says only that a corner's configuration has changed.
RECHECK = -1
#: How far from its threshold a sliding relay's input may be.
BAND = 1e-9
_SLACK = 1e-7  # of a guard that sits at zero because it shares a relay's threshold
_BYSTANDER = 1e-3
_FORESIGHT = 1e-7  # seconds


class NoSliding(Exception):  # noqa: N818
    """These relays cannot slide together."""


def excess(system: System, relay: Comparator) -> Row:
    """Return how far a comparator's input is above its threshold."""
    layout = system.layout
    offset = layout.flaw(layout.spec.offset, relay, "offset")
    inputs = ((system.output_rows[layout.index[source]], 1.0) for source in relay.inputs)
    return added(*inputs, ({ONE: offset - relay.threshold}, 1.0))


def is_rail(trigger: Guard) -> bool:
    """Return whether a guard is an integrator's overload, which only the mean rate decides."""
    return trigger.is_overload and isinstance(trigger.owner, Integrator)


class SlidingSystem(System):
    """The mean of the systems between which some relays switch, which are its corners.

    Args:
        actual: The system for the levels that the relays stopped at. Its guards go on working.
        corners: The systems with all relays low, and then with each one high.
        orders: For each relay, the derivative of its input that it moves: 1 or 2.
        unsteady: The components whose region is not the same in all corners.
        resting: Comparators that do not slide, but that the relays may hold at their thresholds.

    Attributes:
        held: The rows that stay at 0: each relay's input, and then the rates of those of order 2.
        duties: The rows of α.
        pivots: Rows that are negative while the relays push the state back to their thresholds.
        mobility: How readily each slot is moved to put the state exactly on them.
    """

    def __init__(
        self,
        actual: System,
        corners: Sequence[System],
        orders: dict[Comparator, int],
        unsteady: set[Component],
        resting: frozenset[Comparator],
    ) -> None:
        algebra = Algebra(actual.size)
        own, *rewrite = map(algebra.adopt, [actual, *corners])
        slots = sorted({slot for corner in corners for slot in corner.rate_rows})
        rails = sorted(filter(is_rail, actual.triggers), key=_rail_key)
        # These are blended alike: what they are with all low, and what each relay adds.
        low, *highs = (
            [new(row) for row in _blended_rows(each, slots)]
            for each, new in zip(corners, rewrite, strict=True)
        )
        adds = [[added((a, 1), (b, -1)) for a, b in zip(high, low, strict=True)] for high in highs]

        def field(rows: list[Row]) -> Field:
            return dict(zip(slots, rows, strict=False))

        def blend(duties: list[Row]) -> list[Row]:
            return [
                added((row, 1), *((each, 1) for each in map(algebra.product, duties, parts)))
                for row, *parts in zip(low, *adds, strict=True)
            ]

        inputs = {relay: own(excess(actual, relay)) for relay in orders}
        midway = field(blend([{ONE: 0.5}] * len(orders)))
        slopes = {each: algebra.rate(inputs[each], midway) for each in orders if orders[each] == 2}
        equations = [
            [algebra.rate(row, field(rows)) for rows in (*adds, low)]
            for row in (inputs | slopes).values()
        ]
        duties, pivots = _solved(algebra, equations)
        mean = blend(duties)
        # A duty has no value where its pivot vanishes, so a slide ends just before.
        pivots = [added((row, 1), (algebra.rate(row, field(mean)), _FORESIGHT)) for row in pivots]

        guards: list[tuple[Guard, Row]] = []

        def leave(relay: Comparator, level: int, row: Row, above: float) -> None:
            condition = added((row, 1), ({ONE: above}, -1))
            guards.append((Guard(relay, [], level, is_overload=False), condition))

        for relay, row in [*inputs.items(), *slopes.items()]:
            for level, sign in ((1, 1), (0, -1)):
                leave(relay, level, added((row, sign)), BAND * max(1, _size(row)))
        for relay, duty, pivot in zip(orders, duties, pivots, strict=True):
            leave(relay, 1, duty, 1 + MARGIN)
            leave(relay, 0, added((duty, -1)), MARGIN)
            if not is_constant(pivot):
                leave(relay, 0, pivot, MARGIN)
        signals_end = len(mean) - len(rails)
        seen = set()
        for system, new in zip([actual, *corners], [own, *rewrite], strict=True):
            is_actual = system is actual and new is own
            for trigger, row in zip(system.triggers, map(new, system.guard_rows), strict=True):
                key = trigger.owner, frozenset(row.items())
                if trigger.owner in orders or is_rail(trigger) or key in seen:
                    continue
                seen.add(key)
                slack = BAND * (trigger.owner in resting)
                if not is_actual or trigger.owner in unsteady:
                    slack = _SLACK
                row = added((row, 1), ({ONE: slack * max(1, _size(row))}, -1))
                recheck = Guard(trigger.owner, [], RECHECK, is_overload=False)
                guards.append((trigger if is_actual else recheck, row))
        guards += zip(rails, mean[signals_end:], strict=True)

        held, conditions = [*inputs.values(), *slopes.values()], [row for _, row in guards]
        formulas, renumbered = algebra.finish([*mean, *conditions, *held, *duties, *pivots])
        mean = list(map(renumbered, mean))
        self.triggers, self.followers = [trigger for trigger, _ in guards], actual.followers
        self._assemble(
            actual.layout,
            formulas,
            field(mean),
            mean[len(slots) : signals_end],
            list(map(renumbered, conditions)),
        )
        self.held, self.duties, self.pivots = (
            self.dense(map(renumbered, rows)) for rows in (held, duties, pivots)
        )
        self.mobility = np.zeros(self.size)
        for number, slot in enumerate(slots):
            self.mobility[slot] = 1 if any(rows[number] for rows in adds) else _BYSTANDER


def _rail_key(trigger: Guard) -> tuple[str, int]:
    return trigger.owner.name, trigger.state


def _blended_rows(system: System, slots: list[int]) -> list[Row]:
    """Return the rates, the signals and the guards of the integrators' overloads."""
    pairs = zip(system.triggers, system.guard_rows, strict=True)
    rails = {_rail_key(trigger): row for trigger, row in pairs if is_rail(trigger)}
    rates = (system.rate_rows.get(slot, {}) for slot in slots)
    return [*rates, *system.output_rows, *(rails[key] for key in sorted(rails))]


def _size(row: Row) -> float:
    return sum(abs(weight) for column, weight in row.items() if column != ONE)


def _solved(algebra: Algebra, equations: list[list[Row]]) -> tuple[list[Row], list[Row]]:
    """Return α for which each equation times (α, 1) is 0, and the pivots of Gauss and Jordan."""
    pivots = []
    for number in range(len(equations)):
        pivot = equations[number][number]
        if not pivot:
            raise NoSliding
        pivots.append(pivot)
        scaled = [algebra.quotient(row, pivot) for row in equations[number]]
        for place, equation in enumerate(equations):
            equations[place] = [
                added((row, 1), (algebra.product(equation[number], each), -1))
                for row, each in zip(equation, scaled, strict=True)
            ]
        equations[number] = scaled
    return [added((equation[-1], -1)) for equation in equations], pivots

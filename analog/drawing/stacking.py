"""Choose what lies above what, so that few wires cross.

A block is a part, or the straight trunk that carries one signal past several columns. All blocks
share one order from top to bottom, which is improved by moving one block at a time to its best
place (global sifting).
"""

import random
from dataclasses import dataclass, field
from itertools import combinations, pairwise

from analog.drawing.columns import Columns
from analog.drawing.parts import Part

LEFT, RIGHT = 0, 1

_RESTARTS = 12
_EFFORT = 60_000  # pins looked at before the search stops restarting; a count, so it repeats
_DETOUR = 0.05  # the cost, in crossings, of a wire passing one more pin as it turns back
_OVER_THE_TOP = 0.02  # of feedback that returns above and not below


@dataclass(frozen=True, eq=False)
class Pin:
    """Where a signal meets a block, on one bank of a channel."""

    block: int
    signal: str
    inlet: int | None = None  # its number in the part; None for an output or a trunk
    interchangeable: bool = False
    drives: bool = False  # the signal enters the channel here


@dataclass
class Wiring:
    """The blocks of a section, parts first, and their pins along each channel."""

    spans: list[range] = field(default_factory=list)  # the columns that each block takes
    banks: list[tuple[dict[int, list[Pin]], dict[int, list[Pin]]]] = field(default_factory=list)

    def add(self, channel: int, pin: Pin) -> None:
        bank = RIGHT if channel == self.spans[pin.block].start else LEFT
        self.banks[channel][bank].setdefault(pin.block, []).append(pin)

    def add_trunk(self, signal: str, start: int, end: int) -> None:
        """Carry `signal` from channel `start` to channel `end`."""
        block = len(self.spans)
        self.spans.append(range(min(start, end), max(start, end)))
        self.add(end, Pin(block, signal, drives=True))
        self.add(start, Pin(block, signal))

    def pins(self, channel: int, order: list[int]) -> tuple[list[Pin], list[Pin]]:
        """Return the pins on the left and right banks, from the top, summed inputs untangled."""
        left, right = (
            [pin for block in order if block in bank for pin in bank[block]]
            for bank in self.banks[channel]
        )
        # Round the channel's rim, wires do not cross if they nest like brackets.
        rim = left + right[::-1]
        driver = {pin.signal: place for place, pin in enumerate(rim) if pin.drives}
        places: dict[int, list[int]] = {}
        for place, pin in enumerate(rim):
            if pin.interchangeable:
                places.setdefault(pin.block, []).append(place)
        for own in places.values():
            pins = [rim[place] for place in own]
            pins.sort(key=lambda pin: (own[0] - driver[pin.signal]) % len(rim))
            for place, pin in zip(own, pins, strict=True):
                rim[place] = pin
        return rim[: len(left)], rim[len(left) :][::-1]


def wire_up(parts: list[Part], columns: Columns) -> Wiring:
    """Return the blocks and pins of `parts`, with a trunk for each stretch between channels."""
    wiring = Wiring(
        [range(columns.of[part.key], columns.of[part.key] + 1) for part in parts],
        [({}, {}) for _ in range(columns.count + 1)],
    )
    wanted: dict[str, set[int]] = {}
    for block, part in enumerate(parts):
        channel = columns.input_channel(part.key)
        for number, inlet in enumerate(part.inlets):
            wiring.add(channel, Pin(block, inlet.source, number, inlet.interchangeable))
            wanted.setdefault(inlet.source, set()).add(channel)
    for block, part in enumerate(parts):
        if part.key in wanted:
            start = columns.output_channel(part.key)
            wiring.add(start, Pin(block, part.key, drives=True))
            stops = sorted(wanted[part.key] | {start})
            for low, high in pairwise(stops):
                wiring.add_trunk(part.key, *((low, high) if low >= start else (high, low)))
    return wiring


def good_orders(wiring: Wiring) -> list[list[int]]:
    """Return the few best orders found, each listing the blocks from top to bottom."""
    search = _Search(wiring)
    shuffler = random.Random(0)
    found: dict[tuple[tuple[int, ...], ...], tuple[float, list[int]]] = {}
    for _ in range(_RESTARTS):
        order = search.sift(search.walk(shuffler))
        columns = tuple(search.column(n, order) for n in range(len(wiring.banks)))
        found[columns] = search.cost(order, range(len(wiring.banks))), order
        if search.effort > _EFFORT:
            break
    ranked = sorted(found.values())
    return [order for cost, order in ranked[:4] if cost < ranked[0][0] + 0.5]


class _Search:
    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.effort = 0
        self.known: dict[tuple[int, ...], float] = {}
        self.neighbours: list[list[int]] = [[] for _ in wiring.spans]
        for banks in wiring.banks:
            pins = [pin for bank in banks for own in bank.values() for pin in own]
            driver = {pin.signal: pin.block for pin in pins if pin.drives}
            for pin in pins:
                self.neighbours[pin.block].append(driver[pin.signal])
                self.neighbours[driver[pin.signal]].append(pin.block)

    def column(self, number: int, order: list[int]) -> tuple[int, ...]:
        return tuple(block for block in order if number in self.wiring.spans[block])

    def walk(self, shuffler: random.Random) -> list[int]:
        """Return the blocks in a random depth-first order, which keeps branches together."""
        order: dict[int, None] = {}
        waiting = [shuffler.randrange(len(self.neighbours))]
        while waiting:
            block = waiting.pop()
            if block not in order:
                order[block] = None
                waiting += shuffler.sample(self.neighbours[block], len(self.neighbours[block]))
        return list(order)

    def sift(self, order: list[int]) -> list[int]:
        improved = True
        while improved:
            improved = False
            for block in order:
                span = self.wiring.spans[block]
                channels = range(span.start, span.stop + 1)
                least = self.cost(order, channels)
                rest = [other for other in order if other != block]
                beside = [
                    place + 1
                    for place, other in enumerate(rest)
                    if (their := self.wiring.spans[other]).start < span.stop
                    and span.start < their.stop
                ]
                for place in (0, *beside):
                    if self.effort > 3 * _EFFORT:
                        return order
                    trial = [*rest[:place], block, *rest[place:]]
                    cost = self.cost(trial, channels)
                    if cost < least - 1e-9:
                        order, least, improved = trial, cost, True
        return order

    def cost(self, order: list[int], channels: range) -> float:
        total = 0.0
        for channel in channels:
            left, right = self.wiring.banks[channel]
            key = (channel, *filter(left.__contains__, order), *filter(right.__contains__, order))
            if key not in self.known:
                self.known[key] = self._tangle(*self.wiring.pins(channel, order))
            total += self.known[key]
        return total

    def _tangle(self, left: list[Pin], right: list[Pin]) -> float:
        """Count the crossings in a channel: wires cross if their pins alternate round its rim."""
        rim = left + right[::-1]
        self.effort += len(rim) + len(rim) ** 2 // 50
        places: dict[str, list[int]] = {}
        for place, pin in enumerate(rim):
            places.setdefault(pin.signal, []).append(place)
        cost = 0.0
        for first, second in combinations(places.values(), 2):
            if second[0] < first[-1]:
                owners = [place in first for place in sorted(first + second)]
                cost += (sum(a != b for a, b in pairwise(owners)) + 1) // 2 - 1
        for bank in (left, right):
            driver = {pin.signal: place for place, pin in enumerate(bank) if pin.drives}
            for place, pin in enumerate(bank):
                if not pin.drives and pin.signal in driver:
                    cost += _DETOUR * abs(place - driver[pin.signal])
                    cost += _OVER_THE_TOP * (bank is left and place < driver[pin.signal])
        return cost

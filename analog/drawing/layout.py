"""Turn one connected section of a diagram into coordinates: symbols, wires and junctions."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

from analog.drawing.columns import Columns, assign_columns
from analog.drawing.parts import Part
from analog.drawing.routing import Branch, Routed, route
from analog.drawing.stacking import Pin, Wiring, good_orders, wire_up
from analog.drawing.symbols import GRID, Symbol, symbol_of

_TRACK_PITCH = 11
_LEAD = 4  # of wire on each side of a column
_TRUNK_ROOM = GRID  # above and below a trunk
_LONG_RETURN = 100  # a wire that runs this far to the left gets an arrow
_CROSSING = 150  # worth this many pixels of bent wire

Segment = tuple[float, int, float, int]  # from x, y to x, y


@dataclass(frozen=True)
class Placed:
    """A part with the middle of its symbol at `x`, and its output at height `y`."""

    part: Part
    symbol: Symbol
    x: float
    y: int
    mirrored: bool
    slots: dict[int, int]  # the height of each inlet, from the output's


@dataclass
class Section:
    """A drawn section, with its top left corner at the origin."""

    width: float = 0
    height: int = 0
    placed: list[Placed] = field(default_factory=list)
    segments: dict[str, list[Segment]] = field(default_factory=dict)
    junctions: dict[str, list[tuple[float, int]]] = field(default_factory=dict)
    returns: dict[str, list[tuple[float, int]]] = field(default_factory=dict)  # leftward arrows
    crossings: Counter[str] = field(default_factory=Counter)  # those that each signal is in


def lay_out(parts: list[Part]) -> Section:
    """Return the tidiest layout found for `parts`, which are all wired to each other."""
    columns = assign_columns(parts)
    wiring = wire_up(parts, columns)
    trials = [_Arrangement(parts, wiring, order) for order in good_orders(wiring)]
    return _draw(parts, columns, min(trials, key=_Arrangement.untidiness))


class _Arrangement:
    """The heights of all blocks, and the tracks of all wires, for one order of the blocks."""

    def __init__(self, parts: list[Part], wiring: Wiring, order: list[int]) -> None:
        self.parts, self.wiring, self.order = parts, wiring, order
        self.symbols = [symbol_of(part) for part in parts]
        self.banks = [wiring.pins(channel, order) for channel in range(len(wiring.banks))]
        self.offset: dict[Pin, int] = {}
        for bank in (bank for pair in self.banks for bank in pair):
            taken: Counter[int] = Counter()
            for pin in bank:
                self.offset[pin] = 0
                if pin.inlet is not None:
                    self.offset[pin] = self.symbols[pin.block].slots[taken[pin.block]]
                    taken[pin.block] += 1

        apart = [
            (upper, lower, self.reach(upper)[1] + self.reach(lower)[0])
            for column in range(len(self.banks) - 1)
            for upper, lower in pairwise(b for b in order if column in wiring.spans[b])
        ]
        while True:
            self.y = self._straightest(apart)
            self.branches = [self._branches(*pair) for pair in self.banks]
            self.routed: list[Routed] = [route(branches) for branches in self.branches]
            clashes = list(self._separations())
            if not clashes:
                break
            apart += clashes

    def reach(self, block: int) -> tuple[int, int]:
        """Return the room that `block` needs above and below its output."""
        if block < len(self.symbols):
            return self.symbols[block].above, self.symbols[block].below
        return _TRUNK_ROOM, _TRUNK_ROOM

    def height_of(self, pin: Pin) -> int:
        return self.y[pin.block] + self.offset[pin]

    def height(self) -> int:
        return max(y + self.reach(block)[1] for block, y in enumerate(self.y))

    def untidiness(self) -> int:
        bends = sum(b.bottom - b.top for branches in self.branches for b in branches)
        return _CROSSING * sum(len(r.crossings) for r in self.routed) + bends + self.height()

    def _straightest(self, apart: list[tuple[int, int, int]]) -> list[int]:
        """Return the heights with the least vertical wire, by a linear program.

        Its constraints are all differences of whole grid steps, so its optimum is on the grid.
        """
        from scipy.optimize import linprog
        from scipy.sparse import coo_array

        links = []
        for left, right in self.banks:
            driver = {pin.signal: pin for pin in left + right if pin.drives}
            links += [(driver[pin.signal], pin) for pin in left + right if not pin.drives]
        count = len(self.order)
        rows = [[(upper, 1), (lower, -1)] for upper, lower, _ in apart]
        limits = [-gap for _, _, gap in apart]
        for link, (start, end) in enumerate(links):
            for sign in (1, -1):  # the link's own variable bounds its rise and its fall
                rows.append([(start.block, sign), (end.block, -sign), (count + link, -1)])
                limits.append(sign * (self.offset[end] - self.offset[start]))
        entries = [(value, row, at) for row, terms in enumerate(rows) for at, value in terms]
        values, *places = ([entry[n] for entry in entries] for n in range(3))
        shape = len(rows), count + len(links)
        matrix: Any = coo_array((values, (places[0], places[1])), shape=shape) if rows else None
        weights = [1e-3] * count + [self._stiffness(*link) for link in links]
        bounds = [(self.reach(block)[0], None) for block in range(count)] + [(0, None)] * len(links)
        best = linprog(weights, A_ub=matrix, b_ub=limits or None, bounds=bounds, method="highs-ds")
        assert best.x is not None  # the blocks are in one order, so there is always room
        return [round(y) for y in best.x[:count]]

    def _stiffness(self, start: Pin, end: Pin) -> float:
        """Weigh a link so that ties go to straight wires, and among them to the main path."""
        if start.block >= len(self.symbols):
            return 1.6  # a trunk runs straight into what it feeds
        between_parts = end.block < len(self.parts)
        source = self.parts[start.block]
        in_a_chain = between_parts and source.kind == self.parts[end.block].kind == "integrator"
        if source.is_label or in_a_chain:
            return 3
        return (
            1 + 0.1 * between_parts + 0.2 * (self.offset[end] == 0) + 0.02 / (1 + (end.inlet or 0))
        )

    def _branches(self, left: list[Pin], right: list[Pin]) -> list[Branch]:
        branches = {pin.signal: Branch(pin.signal) for pin in left + right}
        for pin in left:
            branches[pin.signal].left.append(self.height_of(pin))
        for pin in right:
            branches[pin.signal].right.append(self.height_of(pin))
        return list(branches.values())

    def _separations(self) -> list[tuple[int, int, int]]:
        """Return a step between each two facing pins whose wires would lie on one another."""
        steps = []
        for banks, routed in zip(self.banks, self.routed, strict=True):
            facing = [pin for bank in banks for pin in bank if self.height_of(pin) == routed.clash]
            if facing:
                upper, lower = sorted(facing, key=lambda pin: self.order.index(pin.block))
                gap = self.offset[upper] - self.offset[lower] + GRID
                steps.append((upper.block, lower.block, gap))
        return steps


def _draw(parts: list[Part], columns: Columns, chosen: _Arrangement) -> Section:
    widths = [0.0] * (2 * columns.count + 1)  # channels and columns by turns
    for channel, routed in enumerate(chosen.routed):
        widths[2 * channel] = _TRACK_PITCH * (routed.tracks + 1)
    for part, symbol in zip(parts, chosen.symbols, strict=True):
        place = 2 * columns.of[part.key] + 1
        widths[place] = max(widths[place], symbol.width + 2 * _LEAD)
    edges = [0.0, *accumulate(widths)]
    section = Section(edges[-1], chosen.height())

    slots: list[dict[int, int]] = [{} for _ in parts]
    for pin, offset in chosen.offset.items():
        if pin.inlet is not None:
            slots[pin.block][pin.inlet] = offset
    for block, (part, symbol) in enumerate(zip(parts, chosen.symbols, strict=True)):
        left, right = edges[2 * columns.of[part.key] + 1 :][:2]
        x = (left + right) / 2
        if part.is_label:  # a tag keeps close to the one thing that it is wired to
            x = x + (right - left - symbol.width) / (-2 if part.inlets else 2)
        mirrored = part.key in columns.mirrored
        section.placed.append(Placed(part, symbol, x, chosen.y[block], mirrored, slots[block]))

    for channel, (left_pins, right_pins) in enumerate(chosen.banks):
        section.crossings.update(s for pair in chosen.routed[channel].crossings for s in pair)
        tracks = {}
        for branch in chosen.branches[channel]:
            x = tracks[branch.signal] = edges[2 * channel] + _TRACK_PITCH * (branch.track + 1)
            segments = section.segments.setdefault(branch.signal, [])
            if branch.top != branch.bottom:
                segments.append((x, branch.top, x, branch.bottom))
            for y, stubs in sorted(Counter(branch.left + branch.right).items()):
                if stubs + (y > branch.top) + (y < branch.bottom) > 2:
                    section.junctions.setdefault(branch.signal, []).append((x, y))
        for pin in left_pins + right_pins:
            y = chosen.height_of(pin)
            if pin.block < len(parts):
                end = _lead_end(section.placed[pin.block], pin)
            else:  # the two ends of a trunk meet in its first column
                end = edges[2 * chosen.wiring.spans[pin.block].start + 1]
            section.segments[pin.signal].append((tracks[pin.signal], y, end, y))
        for pin in right_pins:
            span = chosen.wiring.spans[pin.block]
            is_long = edges[2 * span.stop] - edges[2 * span.start + 1] >= _LONG_RETURN
            if pin.block >= len(parts) and pin.drives and is_long:
                middle = 2 * span[len(span) // 2] + 1  # in a column, where no wire crosses
                x = (edges[middle] + edges[middle + 1]) / 2
                section.returns.setdefault(pin.signal, []).append((x, chosen.height_of(pin)))
    for placed in section.placed:
        for number, inlet in enumerate(placed.part.inlets):
            if inlet.side != "left":  # the wire turns in, and ends under the body
                x, y = placed.x + placed.symbol.inlets[number], placed.y + placed.slots[number]
                section.segments[inlet.source].append(
                    (x, y, x, placed.y + (2 if y > placed.y else -2))
                )
    section.segments = {key: _joined(own) for key, own in section.segments.items()}
    return section


def _joined(segments: list[Segment]) -> list[Segment]:
    """Return `segments` with level ones that meet made one, so that dashes run evenly."""
    level = sorted((y, min(a, b), max(a, b)) for a, y, b, other in segments if y == other)
    joined: list[Segment] = []
    for y, start, stop in level:
        if joined and joined[-1][1] == y and start <= joined[-1][2]:
            start, _, before, _ = joined.pop()
            stop = max(stop, before)
        joined.append((start, y, stop, y))
    return joined + [segment for segment in segments if segment[1] != segment[3]]


def _lead_end(placed: Placed, pin: Pin) -> float:
    symbol = placed.symbol
    offset = symbol.body.half_width if pin.inlet is None else symbol.inlets[pin.inlet]
    return placed.x + (-offset if placed.mirrored else offset)

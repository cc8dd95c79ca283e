"""Route the wires of one channel: each signal gets a vertical track, with a stub to each pin."""

from dataclasses import dataclass, field

_CLEARANCE = 16  # between two wires that share a track
_OVERLAP = 100  # the cost, in crossings, of two wires lying on one another


@dataclass
class Branch:
    """The part of a signal's wire that lies in one channel, by the heights of its pins."""

    signal: str
    left: list[int] = field(default_factory=list)
    right: list[int] = field(default_factory=list)
    track: int = 0

    @property
    def top(self) -> int:
        return min(self.left + self.right)

    @property
    def bottom(self) -> int:
        return max(self.left + self.right)


@dataclass(frozen=True)
class Routed:
    """How a channel came out."""

    tracks: int
    crossings: list[tuple[str, str]]
    clash: int | None  # a height at which two wires would lie on one another


def route(branches: list[Branch]) -> Routed:
    """Set the track of each branch, counted from the left, so that few wires cross."""
    bent = [branch for branch in branches if branch.top != branch.bottom]
    order = _cheapest_order(bent)
    crossings, clash = [], None
    for place, branch in enumerate(order):
        branch.track = 0
        for earlier in order[:place]:
            if (
                earlier.top - _CLEARANCE <= branch.bottom
                and branch.top <= earlier.bottom + _CLEARANCE
            ):
                branch.track = max(branch.track, earlier.track + 1)
            crossings += [(earlier.signal, branch.signal)] * _crossings(earlier, branch)
            clash = min(set(earlier.right) & set(branch.left), default=clash)
    for straight in branches:
        if straight.top == straight.bottom:
            passed = [branch for branch in bent if branch.top < straight.top < branch.bottom]
            crossings += [(straight.signal, branch.signal) for branch in passed]
    return Routed(max((branch.track + 1 for branch in bent), default=0), crossings, clash)


def _crossings(left: Branch, right: Branch) -> int:
    """Count the crossings of two branches when the track of `left` is left of the other's."""
    return sum(left.top < y < left.bottom for y in right.left) + sum(
        right.top < y < right.bottom for y in left.right
    )


def _cheapest_order(branches: list[Branch]) -> list[Branch]:
    cost = [
        [_crossings(a, b) + _OVERLAP * len(set(a.right) & set(b.left)) for b in branches]
        for a in branches
    ]
    order: list[int] = []
    for moved in list(range(len(branches))) * 3:  # insert each at its best place, then revisit
        order = [other for other in order if other != moved]
        totals = [0]
        for other in order:
            totals.append(totals[-1] + cost[other][moved] - cost[moved][other])
        order.insert(totals.index(min(totals)), moved)
    return [branches[index] for index in order]

"""Give each part a column, so that signals flow to the right and feedback returns to the left.

Channel `n` is the gap for wires on the left of column `n`.
"""

from dataclasses import dataclass
from graphlib import TopologicalSorter

from analog.drawing.parts import Part, readers

# A loop is drawn as a programmer would draw it: open where a pot comes back to an amplifier.
_RELUCTANCE_TO_RETURN = {"pot": 0, "multiplying DAC": 0, "summer": 3, "integrator": 4}
_RELUCTANCE_TO_RECEIVE = {"integrator": 0, "summer": 3}
_MAY_FACE_LEFT = ("pot", "multiplying DAC", "inverter")


@dataclass(frozen=True)
class Columns:
    """The column of each part, and which parts lie in a feedback path, facing left."""

    of: dict[str, int]
    mirrored: frozenset[str]

    @property
    def count(self) -> int:
        return max(self.of.values()) + 1

    def input_channel(self, key: str) -> int:
        return self.of[key] + (key in self.mirrored)

    def output_channel(self, key: str) -> int:
        return self.of[key] + (key not in self.mirrored)


def assign_columns(parts: list[Part]) -> Columns:
    """Return the columns of `parts`, which are wired to each other only."""
    fed = readers(parts)
    onward = _onward_wires(parts, fed)
    last_first = list(TopologicalSorter(onward).static_order())
    by_key = {part.key: part for part in parts}

    mirrored: set[str] = set()
    for key in last_first:
        part = by_key[key]
        only_returns = fed[key] and mirrored.issuperset(onward[key])
        if only_returns and part.kind in _MAY_FACE_LEFT:
            mirrored.add(key)

    upright = [key for key in last_first if key not in mirrored]
    column = dict.fromkeys(upright, 0)
    for key in reversed(upright):
        for target in onward[key]:
            if target not in mirrored:
                column[target] = max(column[target], column[key] + 1)
    for key in upright:  # close up, so that a pot stands next to the amplifier that it feeds
        later = [column[target] for target in onward[key] if target not in mirrored]
        if later:
            column[key] = min(later) - 1
    for key in last_first:
        if key in mirrored:
            column[key] = max(column.get(p.key, 0) + (p.key in mirrored) for p in fed[key])

    first = min(column.values())
    return Columns({key: column[key] - first for key in by_key}, frozenset(mirrored))


def _onward_wires(parts: list[Part], fed: dict[str, list[Part]]) -> dict[str, list[str]]:
    """Return the targets of each part, less the wires that have to run backwards."""
    distance = _distance_from_outputs(parts, fed)
    kinds = {part.key: part.kind for part in parts}

    def firmness(wire: tuple[Part, Part]) -> tuple[int, bool, int]:
        source, target = wire
        reluctance = _RELUCTANCE_TO_RETURN.get(source.kind, 2)
        reluctance += _RELUCTANCE_TO_RECEIVE.get(target.kind, 8)
        in_a_chain = any(kinds[inlet.source] == "integrator" for inlet in source.inlets)
        return reluctance, in_a_chain, -distance[target.key]

    onward: dict[str, list[str]] = {part.key: [] for part in parts}
    wires = [(source, target) for source in parts for target in fed[source.key]]
    for source, target in sorted(wires, key=firmness, reverse=True):
        if source.key not in _reachable([target.key], onward):
            onward[source.key].append(target.key)
    return onward


def _distance_from_outputs(parts: list[Part], fed: dict[str, list[Part]]) -> dict[str, int]:
    sources = {part.key: [inlet.source for inlet in part.inlets] for part in parts}
    order = _reachable([part.key for part in parts if not fed[part.key]], sources)
    for part in parts:
        if part.key not in order:
            for key in _reachable([part.key], sources):
                order.setdefault(key, len(order))
    return order


def _reachable(starts: list[str], targets: dict[str, list[str]]) -> dict[str, int]:
    """Number the keys that can be reached from `starts`, breadth first."""
    found = {key: index for index, key in enumerate(starts)}
    queue = list(starts)
    for key in queue:
        for target in targets[key]:
            if target not in found:
                found[target] = len(found)
                queue.append(target)
    return found

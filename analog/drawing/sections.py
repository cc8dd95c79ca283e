"""Break a diagram into sections that can be read, joined by name tags in place of wires."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from analog.drawing.columns import Columns, assign_columns
from analog.drawing.layout import Section, lay_out
from analog.drawing.lettering import shortened
from analog.drawing.parts import INCOMING_TAG, OUTGOING_TAG, Part, readers
from analog.drawing.symbols import symbol_of

WIDEST = 1300  # pixels
_MOST_PARTS = 45
_MOST_READERS = 5  # a signal that feeds more is a bus, and goes by name
_SMALL = 16  # parts; up to here, logic is wired straight to the analog parts that it steers

Wires = set[tuple[str, str]]  # each from one key to another


def sections_of(parts: list[Part]) -> Iterator[Section]:
    """Lay out `parts` as sections, in the order of the signal flow and with the logic last."""
    fed = readers(parts)
    if sum(not part.is_label for part in parts) > _SMALL:
        steering = {
            (source.key, reader.key)
            for source in parts
            if source.logic and (source.inlets or len(fed[source.key]) > 1)
            for reader in fed[source.key]
            if not reader.logic or reader.kind == "comparator"
        }
        parts = _tagged(parts, steering)
    return _divided(parts)


def _divided(parts: list[Part]) -> Iterator[Section]:
    for group in _connected(parts):
        columns = assign_columns(group)
        wires = _bus_wires(group, columns) or _wires_across_the_middle(group, columns)
        if not wires:
            section = lay_out(group)
            wires = _tangled_wires(group, columns, section)
            if not wires:
                yield section
                continue
        yield from _divided(_tagged(group, wires))


def _connected(parts: list[Part]) -> list[list[Part]]:
    fed = readers(parts)
    by_key = {part.key: part for part in parts}
    group_of: dict[str, str] = {}
    groups: dict[str, list[Part]] = {}
    for part in parts:
        waiting = [part]
        while waiting:
            reached = waiting.pop()
            if reached.key not in group_of:
                group_of[reached.key] = part.key
                waiting += fed[reached.key] + [by_key[inlet.source] for inlet in reached.inlets]
        groups.setdefault(group_of[part.key], []).append(part)

    # A group comes after those whose signals it takes by name, as far as loops allow.
    sent = {part.mark: group_of[part.key] for part in parts if part.shape == OUTGOING_TAG}
    ordered: dict[str, None] = {}
    entered: set[str] = set()

    def visit(group: str) -> None:
        if group not in entered:
            entered.add(group)
            for part in groups[group]:
                if part.shape == INCOMING_TAG and part.mark in sent:
                    visit(sent[part.mark])
            ordered[group] = None

    for group in groups:
        visit(group)
    return sorted((groups[key] for key in ordered), key=lambda g: all(part.logic for part in g))


def _stays(part: Part) -> bool:
    """Tell whether a part keeps its wire. An ADC on a tag would be a section that says nothing."""
    return part.is_label or part.shape == "to the 640"


def _bus_wires(parts: list[Part], columns: Columns) -> Wires:
    fed = {key: {p.key for p in group if not _stays(p)} for key, group in readers(parts).items()}
    busiest = max(parts, key=lambda part: len(fed[part.key]))
    return _far_wires(busiest, parts, columns) if len(fed[busiest.key]) > _MOST_READERS else set()


def _tangled_wires(parts: list[Part], columns: Columns, section: Section) -> Wires:
    """Return the wires of the signals that are most in the way, if too many wires cross."""
    real = [part for part in parts if not part.is_label]
    excess = section.crossings.total() / 2 / (2 + len(real) / 4)
    if excess <= 1:
        return set()
    # A pot's or a multiplier's name says less than that of the signal that it takes.
    real.sort(key=lambda part: -section.crossings[part.key] * (0.5 if part.kind == "pot" else 1))
    wires = (_far_wires(part, parts, columns) for part in real if section.crossings[part.key])
    return set().union(*islice(filter(None, wires), math.ceil(excess - 1)))


def _far_wires(source: Part, parts: list[Part], columns: Columns) -> Wires:
    """Return the wires from `source` that do not stay beside it, or else all of them."""
    targets = {part.key for part in readers(parts)[source.key] if not _stays(part)}
    home = columns.output_channel(source.key)
    far = {key for key in targets if columns.input_channel(key) != home}
    return {(source.key, key) for key in (far if far and source.inlets else targets)}


def _wires_across_the_middle(parts: list[Part], columns: Columns) -> Wires:
    """Return the fewest wires that part the left from the right, if the whole is too large."""
    real = sorted((p for p in parts if not _stays(p)), key=lambda p: columns.of[p.key])
    widths: Counter[int] = Counter()
    for part in parts:
        widths[columns.of[part.key]] = max(
            widths[columns.of[part.key]], int(symbol_of(part).width) + 22
        )
    if len(real) < 4 or (widths.total() <= WIDEST and len(real) <= _MOST_PARTS):
        return set()

    place = {part.key: number for number, part in enumerate(real)}
    wires = [(i.source, part.key) for part in real for i in part.inlets if i.source in place]

    def cut_by(middle: int) -> Wires:
        return {(a, b) for a, b in wires if (place[a] < middle) != (place[b] < middle)}

    def harm(middle: int) -> tuple[float, float]:
        sources = {source for source, _ in cut_by(middle)}
        pots = sum(real[place[source]].kind == "pot" for source in sources)
        return len(sources) + pots, abs(middle - len(real) / 2)

    return cut_by(min(range(len(real) // 3 + 1, 2 * len(real) // 3 + 1), key=harm))


def _tagged(parts: list[Part], wires: Wires) -> list[Part]:
    """Return `parts` with a tag at both ends of each of `wires`, in place of the wire."""
    by_key = {part.key: part for part in parts}
    tags: dict[str, Part] = {}
    for reader in parts:
        inlets = []
        for inlet in reader.inlets:
            if (inlet.source, reader.key) in wires:
                source = by_key[inlet.source]
                tag = Part("", INCOMING_TAG, mark=shortened(source.name), logic=source.logic)
                leaving, arriving = f"{source.key} out", f"{source.key} to {reader.key}"
                plain = replace(inlet, label="", side="left", interchangeable=False)
                tags[leaving] = replace(tag, key=leaving, shape=OUTGOING_TAG, inlets=(plain,))
                tags[arriving] = replace(tag, key=arriving)
                inlet = replace(inlet, source=arriving)
            inlets.append(inlet)
        by_key[reader.key] = replace(reader, inlets=tuple(inlets))
    return list((by_key | tags).values())

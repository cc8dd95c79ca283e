"""The usual symbols of analog computing, each sized for its inputs and its lettering.

A symbol's middle is at x = 0 and its output at y = 0, and y runs down the page.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from analog.drawing.lettering import NAME_SIZE, NOTE_SIZE, PORT_SIZE, Label, shortened, text_width
from analog.drawing.parts import INCOMING_TAG, OUTGOING_TAG, TERMINAL, Part

GRID = 8
_PITCH = 2 * GRID  # between inputs
_MARGIN = 3  # of clear paper round a symbol


@dataclass(frozen=True)
class Body:
    """An outline as SVG path data, and where things go on it."""

    path: str
    half_width: float
    half_height: float
    detail: str = ""  # lines drawn over the outline
    mark_x: float = 0
    mark_size: int = NOTE_SIZE
    side_x: float = 0  # where the first wire from above or below comes in


@dataclass(frozen=True)
class Symbol:
    """A body with its lettering, the room that they need, and where wires end."""

    body: Body
    labels: list[Label]
    width: float
    above: int
    below: int
    slots: list[int]  # the heights of the inlets, from the top
    inlets: list[float]  # the x at which each inlet's wire ends, under the body or at a riser


def symbol_of(part: Part) -> Symbol:
    """Return the symbol of `part`."""
    sides = [inlet.side for inlet in part.inlets]
    count = sides.count("left")
    spread = GRID * max(count - 1, 0)
    body = _BODIES[part.shape](part, spread)
    edge = _on_grid(body.half_height)
    labels = [Label(part.mark, body.mark_x, 0, body.mark_size)]
    slots, inlets = [], []
    top, bottom = body.half_height, body.half_height
    for number, inlet in enumerate(part.inlets):
        rank = sides[:number].count(inlet.side)
        if inlet.side == "left":
            slots.append(_PITCH * rank - spread)
            inlets.append(-body.half_width + (10 if part.shape in _HOLLOW_BACKS else 0))
            continue
        x = body.side_x + 10 * rank
        y = -edge - GRID if inlet.side == "top" else edge + _PITCH * (rank + 1)
        slots.append(y)
        inlets.append(x)
        labels.append(Label(inlet.label, body.side_x - 4, y - 8, PORT_SIZE, "end", "note"))
        top, bottom = max(top, 12 - y), max(bottom, y + 2)

    if part.name:
        x, anchor = (body.side_x + 6, "start") if "top" in sides else (0, "middle")
        middle = -body.half_height - 10
        # A pot that is named after its wire, as in "x→y", says nothing new, and so says it quietly.
        is_plain = part.kind == "pot" and "→" in part.name
        size, role = (NOTE_SIZE, "note") if is_plain else (NAME_SIZE, "name")
        labels.append(Label(shortened(part.name), x, middle, size, anchor, role))
        top = max(top, 8 - middle)
    x, anchor = (inlets[-1] + 6, "start") if "bottom" in sides else (0, "middle")
    for number, line in enumerate(part.note.splitlines()):
        middle = body.half_height + 9 + 13 * number
        labels.append(Label(line, x, middle, NOTE_SIZE, anchor, "note"))
        bottom = max(bottom, middle + 5)
    labels = [label for label in labels if label.text]
    half = max([body.half_width, *(label.reach for label in labels)]) + _MARGIN
    above, below = _on_grid(top + _MARGIN), _on_grid(bottom + _MARGIN)
    if part.is_label:
        above = below = GRID  # so that tags can stand at neighbouring inputs
    return Symbol(body, labels, 2 * math.ceil(half), above, below, slots, inlets)


def _on_grid(length: float) -> int:
    return GRID * math.ceil(length / GRID)


def _polygon(*points: tuple[float, float]) -> str:
    return _polyline(*points) + "Z"


def _polyline(*points: tuple[float, float]) -> str:
    return "M" + "L".join(f"{x:.4g} {y:.4g}" for x, y in points) if points else ""


def _circle(x: float, radius: float) -> str:
    arc = f"a{radius} {radius} 0 1 0"
    return f"M{x - radius} 0{arc} {2 * radius} 0{arc} {-2 * radius} 0Z"


def _sketch(part: Part, x: float, width: float, height: float) -> str:
    return _polyline(*((x + width * across, -height * up) for across, up in part.sketch))


def _integrator(part: Part, spread: int) -> Body:
    w, h = 30 + min(spread, 40) / 4, max(22, spread + 12)
    outline = _polygon((-w, -h), (17 - w, -h), (w, 0), (17 - w, h), (-w, h))
    return Body(outline, w, h, _polyline((17 - w, -h), (17 - w, h)), side_x=4 - w)


def _amplifier(part: Part, spread: int) -> Body:
    h = 15 if part.kind == "inverter" else max(22, 1.3 * spread + 14)
    w = min(h, 40) + 6 * bool(part.mark or part.sketch) - 1
    return Body(_polygon((-w, -h), (w, 0), (-w, h)), w, h, _sketch(part, -7, 8, 6), -8, side_x=-8)


def _round(part: Part, spread: int) -> Body:
    return Body(_circle(0, 18), 18, 18, _sketch(part, 0, 12, 9), mark_size=PORT_SIZE)


def _box(part: Part, spread: int) -> Body:
    ports = [
        text_width(i.label, PORT_SIZE) + 4 for i in part.inlets if i.side == "left" and i.label
    ]
    inset = max(ports, default=0)
    w = (inset + max(text_width(part.mark, NOTE_SIZE), 30) + 12) / 2
    h = max(16, spread + 10)
    outline = _polygon((-w, -h), (w, -h), (w, h), (-w, h))
    return Body(outline, w, h, _sketch(part, inset / 2, 14, 9), inset / 2)


def _multiplier(part: Part, spread: int) -> Body:
    outline = _polygon((-22, -18), (8, -18), (22, 0), (8, 18), (-22, 18))
    return Body(outline, 22, 18, mark_x=8 * (part.kind == "divider"), mark_size=18)


def _switch(part: Part, spread: int) -> Body:
    rest = _polyline((-9, 8), (-3, 8)) if spread else ""
    contacts = _polyline((-9, -spread), (-3, -spread)) + rest
    blade = _polyline((22, 0), (12, 0), (-3, -4 if spread else -9))
    return Body(_polygon((-22, -18), (22, -18), (22, 18), (-22, 18)), 22, 18, contacts + blade)


def _pointer(h: float, size: int, direction: int) -> Callable[[Part, int], Body]:
    """Return the maker of a flag that points right (1) or left (-1), as wide as its mark."""

    def body(part: Part, spread: int) -> Body:
        w = math.ceil(text_width(part.mark, size) + h) / 2 + 4
        corners = ((-w, -h), (w - h, -h), (w, 0), (w - h, h), (-w, h))
        outline = _polygon(*((direction * x, y) for x, y in corners))
        return Body(outline, w, h, mark_x=-direction * h / 3, mark_size=size)

    return body


def _terminal(part: Part, spread: int) -> Body:
    return Body(_circle(10, 3), 13, 7, mark_x=-4)


def _gate(part: Part, spread: int) -> Body:
    h = max(14, spread + 8)
    inverts = part.shape in ("not", "nand", "nor")
    tip = 14 if inverts else 22
    if part.shape == "not":
        outline = _polygon((-22, -h), (tip, 0), (-22, h))
    elif part.shape.endswith("and"):
        outline = f"M-22 {-h}H{tip - 16}a16 {h} 0 0 1 0 {2 * h}H-22Z"
    else:
        outline = f"M-18 {-h}Q{tip - 10} {-h} {tip} 0Q{tip - 10} {h} -18 {h}Q-8 0 -18 {-h}Z"
    second_back = f"M-22 {h}Q-12 0 -22 {-h}" if part.shape == "xor" else ""
    return Body(outline + (_circle(18, 4) if inverts else ""), 22, h, second_back)


_HOLLOW_BACKS = ("or", "nor", "xor")
_BODIES: dict[str, Callable[[Part, int], Body]] = {
    "integrator": _integrator,
    "amplifier": _amplifier,
    "round": _round,
    "box": _box,
    "multiplier": _multiplier,
    "switch": _switch,
    "from the 640": _pointer(13, NOTE_SIZE, 1),
    "to the 640": _pointer(13, NOTE_SIZE, -1),
    INCOMING_TAG: _pointer(7, NOTE_SIZE, 1),
    OUTGOING_TAG: _pointer(7, NOTE_SIZE, 1),
    TERMINAL: _terminal,
    **dict.fromkeys(("and", "nand", "not", *_HOLLOW_BACKS), _gate),
}

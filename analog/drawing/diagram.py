"""The patch diagram as SVG.

Looks are presentation attributes, which any style sheet overrides. Each component is a group with
`data-name` and `data-kind`, whose outline has the class `body`; each wire has `data-signal`.
"""

from collections.abc import Iterator
from html import escape

from analog.drawing.layout import Placed, Section
from analog.drawing.lettering import NAME_SIZE, PORT_SIZE, Label, text_width
from analog.drawing.schematic import parts_of
from analog.drawing.sections import sections_of
from analog.panel import Panel

MOST_DRAWN = 1000  # components

_INK, _GREY, _LOGIC_INK = "#22272e", "#59626e", "#0072b2"
_AMPLIFIER_FILL, _LOGIC_FILL, _LINKAGE_FILL = "#eef1f4", "#e2f0fa", "#fde9c4"
_LOGIC_DASHES = ' stroke-dasharray="5 3"'
_NARROWEST_ROW = 880  # small sections share a row up to this width, or that of the widest
_GAP = 24
_BORDER = 8


def patch_svg(patch: Panel, row_width: float = _NARROWEST_ROW) -> str:
    """Return the diagram of `patch` as an `<svg>` element. The patch need not be complete.

    Signals flow to the right and feedback returns to the left. Logic wires are dashed and blue,
    and what the 640 reads or writes is amber. Where a wire would be in the way, it is replaced by
    two tags with the signal's name.
    """
    count = len(patch.components)
    if count > MOST_DRAWN:
        return _notice(f"{count:,} components are too many to draw; the limit is {MOST_DRAWN:,}.")
    sections = list(sections_of(parts_of(patch)))
    if not sections:
        return _notice("Nothing is patched yet.")
    places = list(_pack(sections, row_width))
    groups = [
        f'<g transform="translate({x:g} {y:g})">\n{"".join(_section(section))}</g>\n'
        for section, x, y in places
    ]
    width = max(x + section.width for section, x, _ in places) + _BORDER
    height = max(y + section.height for section, _, y in places) + _BORDER
    return _document(width, height, "".join(groups))


def _pack(sections: list[Section], row_width: float) -> Iterator[tuple[Section, float, float]]:
    """Set the sections in rows, like words; small ones stack up beside a tall one."""
    limit = max(row_width, *(section.width for section in sections))
    top = bottom = left = right = filled = 0.0  # of the row, and of its last stack
    for section in sections:
        if filled + section.height > bottom or left + section.width > limit:
            left, filled = right, top
            if left + section.width > limit:
                top = filled = bottom + _GAP
                left = right = 0
        yield section, left + _BORDER, filled + _BORDER
        bottom = max(bottom, filled + section.height)
        right = max(right, left + section.width + _GAP)
        filled += section.height + _GAP / 3


def _section(section: Section) -> Iterator[str]:
    parts = {placed.part.key: placed.part for placed in section.placed}
    for key, segments in section.segments.items():
        source = parts[key]
        ink, dashes = (_LOGIC_INK, _LOGIC_DASHES) if source.logic else (_INK, "")
        path = "".join(f"M{a:g} {b}L{c:g} {d}" for a, b, c, d in segments)
        yield f'<g data-signal="{escape(source.name or source.mark)}">'
        yield f'<path d="{path}" fill="none" stroke="{ink}"{dashes}/>'
        for x, y in section.junctions.get(key, ()):
            yield f'<circle cx="{x:g}" cy="{y}" r="2.8" fill="{ink}"/>'
        for x, y in section.returns.get(key, ()):
            yield f'<path d="M{x - 4:g} {y}l8 -3.5v7Z" fill="{ink}"/>'
        yield "</g>\n"
    for placed in section.placed:
        yield "".join(_symbol(placed))


def _symbol(placed: Placed) -> Iterator[str]:
    part, body = placed.part, placed.symbol.body
    ink = _LOGIC_INK if part.logic else _INK
    fill = _LOGIC_FILL if part.logic else _AMPLIFIER_FILL
    if part.shape.endswith("the 640") or part.kind == "multiplying DAC":
        fill = _LINKAGE_FILL
    elif part.is_label or part.kind == "pot":
        fill = "#fff"
    facing = -1 if placed.mirrored else 1
    flip = ' transform="scale(-1 1)"' if placed.mirrored else ""

    yield f'<g transform="translate({placed.x:g} {placed.y})"'
    if part.kind:
        yield f' data-name="{escape(part.name)}" data-kind="{escape(part.kind)}">'
        yield f"<title>{escape(f'{part.kind} {part.name}')}</title>"
    else:
        yield ">"
    line = f'stroke="{ink}" stroke-width="{1 if part.is_label else 1.6}"{flip}'
    yield f'<path class="body" d="{body.path}" fill="{fill}" {line}/>'
    if body.detail:
        yield f'<path d="{body.detail}" fill="none" {line}/>'
    if placed.mirrored and part.shape == "round":  # a circle does not show which way it faces
        yield f'<path d="M{body.half_width:g} 0l8 -3.5v7Z" fill="{ink}"/>'
    gains = [
        Label(inlet.label, 3 - body.half_width, placed.slots[number], PORT_SIZE, "start")
        for number, inlet in enumerate(part.inlets)
        if inlet.side == "left" and inlet.label
    ]
    for label in placed.symbol.labels + gains:
        yield _text(label, facing)
    yield "</g>\n"


def _text(label: Label, facing: int = 1) -> str:
    look = {"name": ' font-weight="600"', "note": f' fill="{_GREY}"', "mark": ""}[label.role]
    return (
        f'<text class="{label.role}" x="{facing * label.x:.4g}" '
        f'y="{label.y + 0.35 * label.size:.4g}" font-size="{label.size}" '
        f'text-anchor="{label.anchor}"{look}>{escape(label.text)}</text>'
    )


def _notice(text: str) -> str:
    label = Label(text, _BORDER, 20, NAME_SIZE, "start", "note")
    return _document(text_width(text, NAME_SIZE) + 2 * _BORDER, 40, _text(label))


def _document(width: float, height: float, content: str) -> str:
    width, height = round(width), round(height)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" role="img" aria-label="Patch diagram" fill="{_INK}" '
        'font-family="Helvetica, Arial, sans-serif" stroke-width="1.3" stroke-linejoin="round">\n'
        f'<rect width="{width}" height="{height}" fill="#fff"/>\n{content}</svg>\n'
    )

"""The diagram is checked as geometry: the wires drawn must make the circuit that was patched."""

import random
import xml.etree.ElementTree as ET
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analog import Patch
from analog.drawing import diagram, patch_svg, pot_sheet
from analog.drawing.lettering import shortened
from analog.drawing.parts import INCOMING_TAG
from analog.drawing.schematic import parts_of
from analog.drawing.sections import WIDEST, sections_of


def lag(name="y"):
    patch = Patch()
    u, y = patch.dac("u", scale=2), patch.integrator(name, 0.25, scale=5)
    y.connect(patch.pot("b", 0.6, u), patch.pot("a", 0.1, y), gain=10)
    patch.adc("y", y)
    patch.sense_line("tick", patch.timer("clock", period=0.1))
    return patch


def random_patch(seed, size):
    draw = random.Random(seed)
    patch = Patch()
    integrators = [patch.integrator(f"x{n}") for n in range(1 + size // 5)]
    signals, lines = [patch.dac("u"), *integrators], [patch.control_line("go")]

    def signal():
        return draw.choice(signals)

    def line():
        return draw.choice(lines)

    makers = [
        lambda name: signals.append(patch.pot(name, 0.5, signal())),
        lambda name: signals.append(patch.pot(name, 0.5, signal())),
        lambda name: signals.append(patch.inverter(name, signal())),
        lambda name: signals.append(patch.summer(name, signal(), signal(), patch.reference())),
        lambda name: signals.append(patch.divider(name, signal(), signal())),
        lambda name: signals.append(patch.switch(name, line(), signal(), signal())),
        lambda name: signals.append(patch.track_store(name, signal(), track=line())),
        lambda name: lines.append(patch.comparator(name, signal(), latch=line())),
        lambda name: lines.append(patch.gate(name, "xor", line(), line())),
        lambda name: lines.append(patch.flip_flop(name, set=line(), reset=line())),
    ]
    for number in range(size):
        draw.choice(makers)(f"part {number}")
    for integrator in integrators:
        integrator.connect(signal(), signal(), gain=draw.choice((1, 10)))
        integrator.connect_initial(signal()).control(ic=line())
    return patch


def box(segment):
    x1, y1, x2, y2 = segment
    return min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2)


def touch(a, b):
    return a[0] <= b[2] and b[0] <= a[2] and a[1] <= b[3] and b[1] <= a[3]


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def room(placed):
    half = placed.symbol.width / 2
    above, below = placed.symbol.above, placed.symbol.below
    return placed.x - half, placed.y - above, placed.x + half, placed.y + below


def signal_at(section, x, y):
    """Follow the ink from a point to the one output that it reaches, as a reader would."""
    (key,) = (
        key
        for key, segments in section.segments.items()
        if any(touch(box(segment), (x, y, x, y)) for segment in segments)
    )
    reached, rest = [(x, y, x, y)], [box(segment) for segment in section.segments[key]]
    for piece in reached:
        reached += [other for other in rest if touch(piece, other)]
        rest = [other for other in rest if not touch(piece, other)]
    (source,) = (placed for placed in section.placed if placed.part.key == key)
    outlet = source.x + source.symbol.body.half_width * (-1 if source.mirrored else 1)
    assert any(touch(piece, (outlet, source.y, outlet, source.y)) for piece in reached)
    return source.part


def check_drawing(patch):
    drawn = []
    for section in sections_of(parts_of(patch)):
        for first, second in combinations(section.placed, 2):
            assert not overlap(room(first), room(second))
        wires = [(key, box(each)) for key, own in section.segments.items() for each in own]
        for key, wire in wires:
            assert wire[0] == wire[2] or wire[1] == wire[3]
            for placed in section.placed:
                own = {placed.part.key, *(inlet.source for inlet in placed.part.inlets)}
                assert key in own or not overlap(wire, room(placed))
        for (key, a), (other, b) in combinations(wires, 2):
            if key != other and touch(a, b):
                assert overlap(a, b)  # a clean crossing: not end to end, nor one along the other

        for placed in section.placed:
            for number, x in enumerate(placed.symbol.inlets if placed.part.kind else ()):
                x = placed.x + (-x if placed.mirrored else x)
                source = signal_at(section, x, placed.y + placed.slots[number])
                if source.kind or source.shape == INCOMING_TAG:
                    drawn.append((source.name or source.mark, placed.part.name))
    patched = [
        (source.name, component.name)
        for component in patch.components
        for _, source in component.ports()
        if source.kind != "reference"
    ]
    assert sorted((shortened(a), b) for a, b in drawn) == sorted(
        (shortened(a), b) for a, b in patched
    )


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.integers(0, 8))
def test_the_wires_make_the_patch_and_nothing_overlaps(seed, size):
    check_drawing(random_patch(seed, size))


def test_a_tangle_is_drawn_in_sections():
    check_drawing(random_patch(0, 30))


def test_a_long_chain_wraps():
    patch = Patch()
    signal = patch.dac("u")
    for number in range(24):
        signal = patch.integrator(f"x{number}").connect(patch.pot(f"p{number}", 0.5, signal))
    check_drawing(patch)
    assert int(ET.fromstring(patch_svg(patch)).get("width")) <= WIDEST + 16


def test_a_lag_reads_left_to_right_with_its_feedback_below():
    analog, _ = sections_of(parts_of(lag()))
    at = {(placed.part.kind, placed.part.name): placed for placed in analog.placed}
    path = [at["DAC", "u"], at["pot", "b"], at["integrator", "y"], at["ADC", "y"]]
    assert [placed.x for placed in path] == sorted(placed.x for placed in path)
    assert at["pot", "a"].mirrored
    assert at["pot", "a"].y > at["integrator", "y"].y
    assert not analog.crossings


def test_every_kind_of_component_has_a_named_group():
    patch = lag('<script>"&')
    y, clock = patch['<script>"&'], patch["clock"]
    patch.multiplying_dac("k", patch.limiter("limit", -0.5, 0.5, patch.noise("n", 1, period=1)))
    patch.function_generator("f", [(0, 1), (1, 1)], patch.square_root("r", patch.square("s", y)))
    bit = patch.counter_bit("bit", patch.counter("count", clock, clear=patch.push_button("p")), 2)
    for operation in ("and", "or", "not", "nand", "nor", "xor"):
        patch.gate(operation, operation, bit)
    patch.control_modes(op=patch.monostable("m", patch.edge_detector("e", clock), width=1))
    patch.summer("not wired yet")

    groups = ET.fromstring(patch._repr_svg_()).findall(".//*[@data-name]")
    named = sorted((group.get("data-name"), group.get("data-kind")) for group in groups)
    assert named == sorted((each.name, each.kind) for each in patch.components)


@pytest.mark.parametrize(("patch", "words"), [(Patch(), "Nothing"), (lag(), "too many")])
def test_a_patch_that_cannot_be_drawn_says_why(monkeypatch, patch, words):
    monkeypatch.setattr(diagram, "MOST_DRAWN", 3)
    assert words in "".join(ET.fromstring(patch_svg(patch)).itertext())


def test_pot_sheet():
    pots, scales = pot_sheet(lag())
    assert pots.rows == [("a", 0.1, "y", "y (gain 10)"), ("b", 0.6, "u", "y (gain 10)")]
    assert scales.rows == [("u", "DAC", 2, None, None), ("y", "integrator", 5, 0.25, 1)]


def test_an_adc_stays_on_the_wire_of_its_signal():
    patch = Patch()
    chain = [patch.dac("u")]
    for number in range(24):
        chain.append(patch.integrator(f"x{number}").connect(chain[-1]))
        patch.adc(f"x{number}", chain[-1])
    sections = list(sections_of(parts_of(patch)))
    assert len(sections) > 1
    for section in sections:
        parts = {placed.part.key: placed.part for placed in section.placed}
        for adc in (part for part in parts.values() if part.kind == "ADC"):
            assert parts[adc.inlets[0].source].name == adc.name


def test_only_a_long_way_back_has_an_arrow():
    patch = Patch()
    first = signal = patch.integrator("x0")
    for number in (1, 2):
        signal = patch.integrator(f"x{number}").connect(signal)
    signal.connect(first)
    assert [section.returns for section in sections_of(parts_of(patch))] == [{}]
    first.connect(signal)
    (section,) = sections_of(parts_of(patch))
    [(key, [(x, y)])] = section.returns.items()
    assert signal_at(section, x, y).key == key

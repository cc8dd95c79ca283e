"""The tables that go with a patch diagram: what to set each pot to, and what each signal means."""

from typing import NamedTuple

from analog.components.amplifiers import Integrator
from analog.components.base import Component, Signal
from analog.components.sources import Pot, Reference
from analog.panel import Panel


class Table(NamedTuple):
    """A table with a heading."""

    heading: str
    columns: tuple[str, ...]
    rows: list[tuple[str | float | None, ...]]


class PotSheet(NamedTuple):
    """The pot settings and the scale factors of a patch."""

    pots: Table
    scales: Table


def pot_sheet(patch: Panel) -> PotSheet:
    """Return what an operator needs to set `patch` up and to read it in problem units."""
    feeds: dict[Component, list[str]] = {}
    for component in patch.components:
        for port, source in component.ports():
            detail = f"gain {port}" if port.isdigit() else "IC" if port == "initial" else ""
            feeds.setdefault(source, []).append(component.name + (detail and f" ({detail})"))

    pots = Table("Pot settings", ("pot", "setting", "from", "to"), [])
    columns = ("signal", "component", "problem value at +10 V", "initial output", "speed")
    scales = Table("Scale factors", columns, [])
    for each in patch.components:
        if isinstance(each, Pot):
            origin = each.source.name if each.source else ""
            pots.rows.append((each.name, each.value, origin, ", ".join(feeds.get(each, ()))))
        elif isinstance(each, Integrator):
            speed = each.speed * patch.speed
            scales.rows.append((each.name, each.kind, each.scale, each.initial, speed))
        elif isinstance(each, Signal) and not isinstance(each, Reference):
            scales.rows.append((each.name, each.kind, each.scale, None, None))
    return PotSheet(pots, scales)

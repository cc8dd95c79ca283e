"""The analog console's own panel: the voltmeter, the overload lamps and the pots."""

from functools import partial
from typing import Any

from nicegui import ui

from experiments.console.bench import Bench
from experiments.console.page.cards import Card
from experiments.console.page.widgets import Act, Box, Entry, button

_MOST_POTS = 200  # more than the real console has


def _is_numbered(name: str) -> bool:
    """The compiler names a pot after its parameter, and only numbers the rest."""
    return name[:1] == "P" and name[1:].isdecimal()


class PotControl:
    """A slider to turn a pot by, and a field for an exact setting."""

    def __init__(self, name: str, act: Act) -> None:
        self._name, self._act = name, act
        with Box("div", "pot", data_pot=name):
            Box("span", text=name, title=name)
            limits: dict[str, Any] = {"min": 0, "max": 1, "step": 0.005}
            self._slider = Entry(
                "input", self._turn, live=True, type="range", aria_label=f"Pot {name}", **limits
            )
            self._dial = Entry("input", self._turn, aria_label=f"Setting of pot {name}")
            self._error = Box("p", "error", role="alert")

    def show(self, value: float) -> None:
        """Show the pot's setting."""
        self._slider.put(f"{value:g}")
        self._dial.put(f"{value:.4f}")

    def _turn(self, text: str) -> None:
        try:
            value = float(text)
        except ValueError:
            value = -1
        self._error.show("" if 0 <= value <= 1 else "A pot takes a number from 0 to 1.")
        self._act(lambda bench: bench.set_pot(self._name, value))


class Panel:
    """The view fills `meter` and `lamps`. The pots are made again for each other patch."""

    def __init__(self, card: Card, act: Act) -> None:
        self._act = act
        self._names: list[str] | None = None
        self._pots: dict[str, PotControl] = {}
        with card.legend:
            self._probe = Entry("select", self._put_probe, aria_label="Voltmeter's signal")
            self.meter = ui.html(sanitize=False).classes("reading")
        with card:
            with Box("div", "lamp-row"):
                Box("h2", text="Overload")
                self.lamps = ui.html(sanitize=False).classes("lamps")
            self._controls = Box("div", "pots", role="group", aria_label="Pots")

    def refresh(self, bench: Bench) -> None:
        """Show the probe and the pots as they are now."""
        self._probe.offer({"": {name: name for name in bench.signals}})
        self._probe.put(bench.probe)

        pots = bench.run.session.pots
        pots = {name: pots[name] for name in sorted(pots, key=_is_numbered)}
        if (names := [*bench.buttons, *pots]) != self._names:
            self._names = names
            with self._controls.clear():
                for name in bench.buttons:
                    button(name, partial(self._press, name))
                self._pots = {name: PotControl(name, self._act) for name in list(pots)[:_MOST_POTS]}
        for name, control in self._pots.items():
            control.show(pots[name])

    def _put_probe(self, name: str) -> None:
        self._act(lambda bench: bench.set_probe(name))

    def _press(self, name: str) -> None:
        self._act(lambda bench: bench.press(name))

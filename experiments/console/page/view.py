"""The whole page: where each part stands, and the pictures."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from importlib.resources import files

from nicegui import events, ui

from analog.drawing import patch_svg
from experiments.console import downloads
from experiments.console.bench import Bench
from experiments.console.displays import indicators
from experiments.console.displays.convergence import convergence_svg, estimates
from experiments.console.displays.recorder import recorder_svg
from experiments.console.form import fields
from experiments.console.live_run import LiveRun
from experiments.console.menu import Choice
from experiments.console.page.controls import KEYS, Controls
from experiments.console.page.fields import Fields
from experiments.console.page.guide import Guide
from experiments.console.page.panel import Panel
from experiments.console.page.widgets import Act, Box, Entry, Screen, button

Download = Callable[[Callable[[LiveRun], tuple[bytes, str]]], None]

_STYLE, _SCRIPT = (
    (files("experiments.console.page") / name).read_text(encoding="utf-8")
    for name in ("console.css", "console.js")
)
_PART_UNDER_POINTER = "(e) => emit(e.target.closest('[data-name]')?.dataset.name ?? '')"
_KEY = {
    "signal": "signal",
    "adc": "ADC reading",
    "dac": "DAC",
    "compute": "computing",
    "wait": "waiting",
}
_DIAGRAM_WIDTH = 1300  # its card is much wider than it is high
_BY_HAND = "Worked by hand, so no command repeats this run. Reset undoes that."


class View:
    """Shows a bench. `draw` is slow and touches no element, so it runs in the bench's thread."""

    def __init__(self, menu: Mapping[str, Choice], act: Act, download: Download) -> None:
        self._menu, self._act = menu, act
        self._key = self._diagram = ""
        self._patch: object = None
        self._is_enlarged = self._shows_settings = False
        self._pictures: list[tuple[ui.html, str]] = []
        ui.add_css(_STYLE)
        ui.add_body_html(f'<script type="module">{_SCRIPT}</script>')
        ui.on("key", self._press)
        with Box("div", "console") as self._root:
            self._header(download)
            self._guide = Guide(act)
            self._screens()
            self._panel = Panel(act)
            self._controls = Controls(act)
            with Box("footer"):
                self._command = Box("code", "command")
            self._settings_dialog()

    def draw(self, bench: Bench) -> None:
        """Make the pictures."""
        run = bench.run
        if run.patch is not self._patch:
            self._patch, self._diagram = run.patch, patch_svg(run.patch, _DIAGRAM_WIDTH)
        lit = indicators.lit_lamps(bench)
        self._pictures = [
            (self._counters, indicators.counters_html(bench)),
            (self._panel.lamps, indicators.lamps_html(bench)),
            (self._wiring, indicators.live_diagram(self._diagram, run, bench.probe, lit)),
            (self._estimates.picture, convergence_svg(bench, *self._estimates.size)),
        ]
        # These two solve the equations again, which may fail where the run itself did.
        self._pictures.append((self._panel.meter, indicators.voltmeter_html(bench)))
        self._pictures.append((self._recorder.picture, recorder_svg(bench, *self._recorder.size)))

    def send_pictures(self) -> None:
        """Send those that have changed."""
        for element, markup in self._pictures:
            element.set_content(markup)

    def refresh(self, bench: Bench) -> None:
        """Bring the texts and the controls up to date."""
        run = bench.run
        self._heading.show("Estimates" if estimates(run) else "Recorded by the 640")
        self._warnings.show("\n".join(run.outcome.warnings if run.outcome else ()))
        self._command.show(_BY_HAND if run.session.handled else run.command)
        self._ghost.show(bench.ghost_label and f"ghost: {bench.ghost_label}")
        self._choices.put(bench.choice.key)
        if bench.choice.key != self._key:
            self._key = bench.choice.key
            query = json.dumps({"lesson": self._key})
            ui.run_javascript(f"history.replaceState(null, '', '?' + new URLSearchParams({query}))")
        for part in (self._guide, self._panel, self._controls):
            part.refresh(bench)
        self._settings.refresh(bench, fields(run.experiment) if self._shows_settings else ())

    def tell(self, message: str) -> None:
        """Show a message over the foot of the page, or none."""
        self._message.show(message)

    def _header(self, download: Download) -> None:
        groups: dict[str, dict[str, str]] = {}
        for key, choice in self._menu.items():
            groups.setdefault(choice.group, {})[key] = choice.label
        with Box("header"):
            Box("h1", text="EAI 690")
            self._choices = Entry("select", self._choose, aria_label="Lesson or experiment")
            self._choices.offer(groups)
            self._counters = ui.html(sanitize=False).classes("counters")
            button("Settings", partial(self._show_settings, True), title="All the settings")
            button("Report", partial(download, downloads.report), title="Download the report")
            button("Samples", partial(download, downloads.samples), title="Download the samples")

    def _screens(self) -> None:
        redraw = partial(self._act, lambda _: None)
        with Box("section", "card strip"):
            with Box("div", "title"):
                Box("h2", text="Strip chart")
                for kind, text in _KEY.items():
                    Box("span", f"key {kind}", text)
            self._recorder = Screen("recorder", 620, 370, redraw)
        with Box("section", "card converging"):
            with Box("div", "title"):
                self._heading = Box("h2")
                self._ghost = Box("span", "ghost")
            self._estimates = Screen("estimates", 400, 330, redraw)
            self._warnings = Box("p", "warnings", role="status")
        with Box("section", "card patch"):
            with Box("div", "title"):
                Box("h2", text="Patch")
                self._enlarge = button("Enlarge", self._resize_patch, title="Key D")
            self._wiring = ui.html(sanitize=False).classes("wiring")
            self._wiring.on("pointerdown", self._probe, js_handler=_PART_UNDER_POINTER)
        self._message = Box("p", "message", role="status")

    def _settings_dialog(self) -> None:
        with Box("dialog", aria_label="All the settings") as self._dialog:
            with Box("form", "title", method="dialog"):
                Box("h2", text="Settings")
                Box("span", text="A change goes back to time 0. An empty field takes its default.")
                Box("button", text="Close")
            self._settings = Fields(self._act)
        self._dialog.on("close", partial(self._show_settings, False), [])

    def _show_settings(self, shown: bool) -> None:
        self._shows_settings = shown
        if shown:
            ui.run_javascript(f"getHtmlElement({self._dialog.id}).showModal()")
        self._act(lambda _: None)

    def _choose(self, key: str) -> None:
        if choice := self._menu.get(key):
            self._act(lambda bench: bench.choose(choice))

    def _probe(self, event: events.GenericEventArguments) -> None:
        self._act(lambda bench: bench.set_probe(str(event.args)))

    def _resize_patch(self) -> None:
        self._is_enlarged = not self._is_enlarged
        self._root.classes(toggle="enlarged")
        self._enlarge.show("Shrink" if self._is_enlarged else "Enlarge")

    def _press(self, event: events.GenericEventArguments) -> None:
        if (key := str(event.args)) in KEYS:
            self._act(KEYS[key])
        elif key == "d" or (key == "escape" and self._is_enlarged):
            self._resize_patch()

"""The whole page: where each part stands, and the pictures."""

import json
from collections.abc import Callable
from functools import partial
from importlib.resources import files

from nicegui import events, ui

from analog.drawing import patch_svg
from experiments.console import downloads, link
from experiments.console.bench import Bench
from experiments.console.displays import indicators
from experiments.console.displays.convergence import convergence_svg
from experiments.console.displays.listing import listing_html
from experiments.console.displays.recorder import recorder_svg
from experiments.console.equations import limited
from experiments.console.groups import grouped
from experiments.console.menu import Choice, read_again
from experiments.console.page.cards import Cards
from experiments.console.page.controls import Controls
from experiments.console.page.editor import Editor
from experiments.console.page.fields import Fields
from experiments.console.page.guide import Guide
from experiments.console.page.keys import ENLARGING, KEYS, list_keys
from experiments.console.page.panel import Panel
from experiments.console.page.widgets import Act, Box, Dialog, Entry, Screen, button

Download = Callable[[Callable[[Bench], tuple[bytes, str]]], None]

_STYLE, _SCRIPT = (
    (files("experiments.console.page") / name).read_text(encoding="utf-8")
    for name in ("console.css", "console.js")
)
_PART_UNDER_POINTER = "(e) => emit(e.target.closest('[data-name]')?.dataset.name ?? '')"
_KEY = {"signal": "signal", "adc": "ADC", "dac": "DAC", "compute": "computing", "wait": "waiting"}
_KEY |= {"ready": "kept waiting"}
_DIAGRAM_WIDTH = 1300  # its card is much wider than it is high
_BY_HAND = "Worked by hand, so no command repeats this run. Reset undoes that."


class View:
    """Shows a bench. `draw` is slow and touches no element, so it runs in the bench's thread."""

    def __init__(self, menu: dict[str, Choice], act: Act, download: Download) -> None:
        self._menu, self._act = menu, act
        self._query = self._diagram = self._scales = ""
        self._patch: object = None
        self._place: object = None
        self._copies = False
        self._pictures: list[tuple[ui.html, str]] = []
        self._redraw = partial(act, lambda _: None)
        self._cards = Cards(self._redraw)
        ui.add_css(_STYLE)
        ui.add_body_html(f'<script type="module">{_SCRIPT}</script>')
        ui.on("key", self._press)
        with Box("div", "console") as self._root:
            hint = "A change goes back to time 0. An empty field takes its default."
            with Dialog("Settings", hint, self._redraw) as self._all_settings:
                self._settings = Fields(act)
            with Dialog("Keys", "They rest while you type.", self._redraw) as self._keys:
                list_keys()
            self._header()
            self._guide = Guide(self._cards.add("guide", "Lesson"), act)
            self._screens(download)
            self._panel = Panel(self._cards.add("panel", "Voltmeter"), act)
            self._notices()
            self._controls = Controls(act)
            self._footer(download)

    def draw(self, bench: Bench) -> None:
        """Make the pictures."""
        run = bench.run
        if run.patch is not self._patch:
            self._patch, self._diagram = run.patch, patch_svg(run.patch, _DIAGRAM_WIDTH)
            self._scales = indicators.scaling_html(run)
        lit = indicators.lit_lamps(bench)
        self._pictures = [
            (self._counters, indicators.counters_html(bench)),
            (self._panel.lamps, indicators.lamps_html(bench)),
            (self._wiring, indicators.live_diagram(self._diagram, run, bench.probe, lit)),
            (self._scaling, self._scales),
            (self._estimates.picture, convergence_svg(bench, *self._estimates.size)),
        ]
        if self._desk.tab == "program":
            self._pictures.append((self._listing.picture, listing_html(run, self._listing.size[1])))
        limited(run.experiment, partial(self._draw_signals, bench))

    def send_pictures(self) -> None:
        """Send those that have changed."""
        for element, markup in self._pictures:
            element.set_content(markup)

    def refresh(self, bench: Bench) -> None:
        """Bring the texts and the controls up to date."""
        run = bench.run
        self._root.show(aria_busy=False)
        self._chart.heading.show("Estimates" if run.estimates else "Recorded by the 640")
        self._ready.show(hidden=len(run.programs) < 2)
        self._truth.show(hidden=not run.truth)
        ghost = bench.ghost_label
        self._ghost.show(ghost and f"ghost: {ghost}", title=ghost)
        self._notes.show(" ".join(run.outcome.notes if run.outcome else ()))
        self._warnings.show("\n".join(run.outcome.warnings if run.outcome else ()))
        self._notice.show(bench.notice)
        self._dismiss.show(hidden=not bench.notice)
        self._command.show(_BY_HAND if run.session.handled and run.source.target else run.command)
        self._choices.put(bench.choice.key)
        self._turn_tabs(bench)
        self._show_address(link.query_of(bench))
        for part in (self._guide, self._panel, self._controls, self._editor):
            part.refresh(bench)
        self._settings.refresh(bench, grouped(run) if self._all_settings.is_open else {})

    def tell(self, *messages: str) -> None:
        """Show what has gone wrong, or nothing."""
        self._message.show("\n".join(dict.fromkeys(filter(None, messages))))

    def show_busy(self) -> None:
        """Show that something slow has begun. The next refresh ends that."""
        self._root.show(aria_busy=True)

    def _draw_signals(self, bench: Bench) -> None:
        """These solve the equations again, which may fail where the run itself did."""
        self._pictures.append((self._panel.meter, indicators.voltmeter_html(bench)))
        if self._strip.tab == "chart":
            self._pictures.append(
                (self._recorder.picture, recorder_svg(bench, *self._recorder.size))
            )

    def _turn_tabs(self, bench: Bench) -> None:
        self._strip.offer("equations", bool(bench.run.equations))
        if (place := (bench.choice.key, bench.course.number)) != self._place:
            self._place, shows = place, bench.of_step("shows")
            is_editing = bool(bench.run.equations) and (shows == "equations" or bench.form.draft)
            self._strip.turn_to("equations" if is_editing else "chart")
            self._desk.turn_to(shows if shows in self._desk.pages else "patch")

    def _show_address(self, query: str) -> None:
        if query != self._query:
            self._query = query
            ui.run_javascript(f"showAddress({json.dumps(query)})")
        if self._copies:
            self._copies = False
            ui.run_javascript(f"copyLink({json.dumps(query)})")

    def _header(self) -> None:
        groups: dict[str, dict[str, str]] = {}
        for key, choice in self._menu.items():
            groups.setdefault(choice.group, {})[key] = choice.label
        with Box("header"):
            Box("h1", text="EAI 690")
            self._choices = Entry("select", self._choose, aria_label="Lesson or experiment")
            self._choices.offer(groups)
            self._counters = ui.html(sanitize=False).classes("counters")
            button("Settings", self._all_settings.open, title="All the settings")
            button("?", self._keys.open, aria_label="Keys", title="List the keys")

    def _screens(self, download: Download) -> None:
        tabs = {"chart": "Strip chart", "equations": "Equations"}
        self._strip = self._cards.add("strip", "Strip chart", tabs)
        with self._strip.pages["chart"]:
            with Box("div", "legend"):
                keys = {kind: Box("span", f"key {kind}", text) for kind, text in _KEY.items()}
                self._ready = keys["ready"]
            self._recorder = Screen("recorder", 500, 370, self._redraw)
        with self._strip.pages["equations"]:
            self._editor = Editor(
                self._act,
                partial(download, downloads.model),
                self.show_busy,
            )
        with self._cards.add("converging", "Estimates") as self._chart:
            with self._chart.legend:
                self._truth, self._ghost = Box("span", "key truth", "truth"), Box("span", "ghost")
            self._estimates = Screen("estimates", 500, 400, self._redraw)
            self._notes = Box("p", "notes")
        tabs = {"patch": "Patch", "program": "Program", "scaling": "Scaling"}
        self._desk = self._cards.add("patch", "Patch", tabs)
        with self._desk.pages["patch"]:
            self._wiring = ui.html(sanitize=False).classes("wiring")
            self._wiring.on("pointerdown", self._probe, js_handler=_PART_UNDER_POINTER)
        with self._desk.pages["program"]:
            self._listing = Screen("listing", 500, 200, self._redraw)
        with self._desk.pages["scaling"]:
            self._scaling = ui.html(sanitize=False).classes("scales")

    def _notices(self) -> None:
        with Box("div", "notices", role="status"):
            self._message, self._warnings = Box("p", "message"), Box("p", "warnings")
            with Box("div", "dismissible"):
                self._notice = Box("p", "notice")
                self._dismiss = button(
                    "Dismiss", partial(self._act, lambda b: setattr(b, "notice", "")), hidden=True
                )

    def _footer(self, download: Download) -> None:
        with Box("footer"):
            self._command = Box("code", "command")
            # In its turn, so that the link holds a setting that this very click has entered.
            copy = partial(self._act, lambda _: setattr(self, "_copies", True))
            button("Copy link", copy, "copy", title="Copy a link to this set-up")
            for text, make in (("Report", downloads.report), ("Samples", downloads.samples)):
                button(text, partial(download, make), title=f"Download the {text.lower()}")

    def _choose(self, key: str) -> None:
        if key in self._menu:
            self.show_busy()
            self._act(lambda bench: bench.choose(read_again(self._menu, key)))

    def _probe(self, event: events.GenericEventArguments) -> None:
        self._act(lambda bench: bench.set_probe(str(event.args)))

    def _press(self, event: events.GenericEventArguments) -> None:
        if (key := str(event.args)) in KEYS:
            self._act(KEYS[key])
        elif key in ENLARGING:
            self._cards.enlarge(ENLARGING[key])
        elif key == "?":
            self._keys.open()

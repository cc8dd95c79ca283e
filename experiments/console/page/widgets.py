"""Plain HTML controls: they suit a keyboard, and are cheap to refresh twenty times a second."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from nicegui import events, ui

from experiments.console.bench import Bench

Action = Callable[[Bench], object]
Act = Callable[[Action], None]

# Pictures are drawn in sixteenths of a rem, so that they grow with the page on a large screen.
_SIZE = """(size) => {
    const unit = parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;
    emit(size.width / unit, size.height / unit);
}"""


class Box(ui.element):
    """Any HTML element. Its text is always text, and it is sent again only when it changes."""

    def __init__(self, tag: str = "div", classes: str = "", text: str = "", **props: Any) -> None:
        super().__init__(tag)
        self.classes(classes)
        self.show(text or None, **props)

    def show(self, text: str | None = None, **props: Any) -> None:
        """Set the text, and attributes with `_` for `-`."""
        if text is not None and text != self._text:
            self._text = text
            self.update()
        for key, value in props.items():
            if self.props.get(key := key.replace("_", "-")) != value:
                self.props[key] = value


def button(text: str, click: Callable[[], object], classes: str = "", **props: Any) -> Box:
    """Add a button."""
    return Box("button", classes, text, type="button", **props).on("click", click, [])


class Entry(Box):
    """An input or a select, which reports its value as text.

    Vue would write a bound value back at every refresh, under the fingers of whoever is typing.
    So the value is sent by itself, and only when the bench has a new one.
    """

    def __init__(
        self,
        tag: str,
        change: Callable[[str], object],
        *,
        live: bool = False,
        longest: int = 2000,
        **props: Any,
    ) -> None:
        super().__init__(tag, **props)
        self._known: str | None = None
        self._options: Mapping[str, Mapping[str, str]] = {}

        def report(event: events.GenericEventArguments) -> None:
            if isinstance(event.args, str):
                self._known = event.args
                change(event.args)

        event, pause = ("input", 0.05) if live else ("change", 0.0)
        send = f"(e) => emit(e.target.value.slice(0, {longest}))"
        self.on(event, report, throttle=pause, js_handler=send)

    def offer(self, groups: Mapping[str, Mapping[str, str]]) -> None:
        """Give a select its labels by value, under headings. An empty heading is not shown."""
        if groups == self._options:
            return
        self._options, self._known = groups, None
        self.clear()
        for heading, labels in groups.items():
            with self, Box("optgroup", label=heading) if heading else self:
                for value, label in labels.items():
                    Box("option", text=label, value=value)

    def put(self, value: str) -> None:
        """Show a value, unless one is being typed."""
        if value != self._known:
            self._known = value
            self.client.run_javascript(
                f"Vue.nextTick(() => {{ const e = getHtmlElement({self.id}); "
                f"if (e && !e.isBeingTyped) e.value = e.accepted = {json.dumps(value)}; }})"
            )


class Screen(Box):
    """An area that shows a picture drawn to its size."""

    def __init__(self, name: str, width: float, height: float, resized: Callable[[], None]) -> None:
        super().__init__("div", f"screen {name}")
        self.size = width, height

        def resize(event: events.GenericEventArguments) -> None:
            match event.args:
                case [int() | float() as x, int() | float() as y] if x > 0 and y > 0:
                    self.size = round(min(max(x, 280), 4000)), round(min(max(y, 60), 4000))
                    resized()

        with self:
            self.picture = ui.html(sanitize=False)
            ui.element("q-resize-observer").on("resize", resize, js_handler=_SIZE)


class Dialog(Box):
    """A titled box over the page, which Close or Esc takes away."""

    def __init__(self, title: str, hint: str, changed: Callable[[], None]) -> None:
        super().__init__("dialog", aria_label=title)
        self.is_open, self._changed = False, changed
        with self, Box("form", "title", method="dialog"):
            Box("h2", text=title)
            Box("span", text=hint)
            Box("button", text="Close")
        self.on("close", self._closed, [])

    def open(self) -> None:
        """Show it."""
        self.is_open = True
        self.client.run_javascript(f"getHtmlElement({self.id}).showModal()")
        self._changed()

    def _closed(self) -> None:
        self.is_open = False
        self._changed()

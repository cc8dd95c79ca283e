"""The plant's equations, to edit, with a mistake shown beside its line."""

from collections.abc import Callable

from nicegui import events

from experiments.console.bench import Bench
from experiments.console.equations import MOST_BYTES, MOST_LINES
from experiments.console.page.widgets import Act, Box, Entry, button

# The server hears one character more than it takes, so that it can say what is wrong.
_TEXT = f"document.querySelector('.editor textarea').value.slice(0, {MOST_BYTES + 1})"


class Editor:
    """A text area over numbered lines."""

    def __init__(self, act: Act, download: Callable[[], None], busy: Callable[[], None]) -> None:
        self._act, self._busy = act, busy
        self._marked: object = None
        with Box("div", "editor"):
            with Box("div", "scroller"), Box("div", "sheet"):
                self._numbers = Box("pre", "numbers", aria_hidden=True)
                self._text = Entry(
                    "textarea",
                    lambda text: act(lambda bench: bench.form.keep_draft(bench.run, text)),
                    live=True,
                    longest=MOST_BYTES + 1,
                    aria_label="Equations",
                    wrap="off",
                    spellcheck=False,
                    autocapitalize="off",
                )
                with Box("div", "marked") as self._mark:
                    self._beside = Box("p", "mistake", role="alert")
            self._below = Box("p", "mistake below", role="alert")
            with Box("div", "actions"):
                use = Box("button", "prepared", "Patch and run", type="button", title="Ctrl+Enter")
                use.on("click", self._use, js_handler=f"() => emit({_TEXT})")
                button("Download the model", download)
                self._state = Box("small")

    def refresh(self, bench: Bench) -> None:
        """Show the run's equations, or else what has been typed in their place."""
        form = bench.form
        text = bench.run.equations if form.draft is None else form.draft
        self._text.put(text)
        rows = max(MOST_LINES, text.count("\n") + 1)
        self._numbers.show("\n".join(map(str, range(1, rows + 1))))
        self._state.show("" if form.draft is None else "Not patched yet")
        line, reason = form.mistake or (None, "")
        # Once the text changes, the mark may be on the wrong line, and would hide the next ones.
        is_beside = line is not None and form.draft == form.refused
        self._text.show(aria_invalid=bool(reason))
        self._mark.show(hidden=not is_beside, data_line=line)
        self._beside.show(reason * is_beside)
        self._below.show("" if is_beside else f"Line {line}: {reason}" if line else reason)
        if form.mistake is not self._marked:
            self._marked = form.mistake
            if is_beside:
                self._mark.style(f"--line: {line}")
                self._mark.client.run_javascript("Vue.nextTick(() => showMistake())")

    def _use(self, event: events.GenericEventArguments) -> None:
        if isinstance(text := event.args, str):
            self._busy()
            self._act(lambda bench: bench.run_equations(text))

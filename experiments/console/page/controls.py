"""The row of buttons along the bottom, and the keys that press them."""

import math
from functools import partial

from experiments.console.bench import SPEEDS, Bench
from experiments.console.page.keys import KEYS
from experiments.console.page.widgets import Act, Box, Entry, button

_MODES = {"IC": "Initial condition", "OP": "Operate", "HOLD": "Hold"}
_SPEEDS = {f"{speed:g}": speed for speed in SPEEDS}


class Controls:
    """The modes, the clock, the speed, the window and the ghost."""

    def __init__(self, act: Act) -> None:
        def key(text: str, letter: str, meaning: str, classes: str = "") -> Box:
            title = f"{meaning} (key {letter.upper()})"
            press = partial(act, KEYS[letter])
            return button(text, press, classes, title=title, aria_keyshortcuts=letter)

        with Box("section", "controls", aria_label="Controls"):
            with Box("div", "group", role="group", aria_label="Mode"):
                self._modes = {
                    mode: key(mode, mode[0].lower(), meaning, f"mode {mode.lower()}")
                    for mode, meaning in _MODES.items()
                }
            with Box("div", "group", role="group", aria_label="Clock"):
                self._toggle = key("Run", "p", "Start or stop the clock", "toggle")
                key("Reset", "r", "Go back to time 0")
                self._steps = [
                    key("Step sample", "s", "Go to the next recorded sample"),
                    key("Step event", "e", "Go to the next logic event or act of the 640"),
                ]
            with Box("label", "group", title="Simulated seconds in a real one (keys + and −)"):
                Box("span", text="Speed")
                self._speed = Entry(
                    "select", lambda text: act(lambda bench: bench.set_speed(_SPEEDS.get(text, 0)))
                )
            with Box("div", "group", role="group", aria_label="Window"):
                Box("span", text="Window")
                key("−", "[", "Show less time", "square").show(aria_label="Show less time")
                self._window = Box("b", "window")
                key("+", "]", "Show more time", "square").show(aria_label="Show more time")
            with Box("div", "group", role="group", aria_label="Ghost"):
                Box("span", text="Ghost")
                self._keep = key("Keep", "g", "Keep the ghost through later runs")
                self._clear = button("Clear", lambda: act(Bench.clear_ghost))
        labels = {text: "flat out" if s == math.inf else f"×{text}" for text, s in _SPEEDS.items()}
        self._speed.offer({"": labels})

    def refresh(self, bench: Bench) -> None:
        """Light the buttons that are down."""
        for mode, lamp in self._modes.items():
            lamp.show(aria_pressed=mode == bench.run.mode)
        self._toggle.show("Pause" if bench.is_running else "Run")
        for step in self._steps:
            step.show(disabled=bench.run.is_over)
        self._speed.put(f"{bench.speed:g}")
        self._window.show(_duration(bench.window))
        has_nothing = bench.ghost is None and bench.run.session.now == 0
        self._keep.show(aria_pressed=bench.keeps_ghost, disabled=has_nothing)
        self._clear.show(disabled=bench.ghost is None)


def _duration(seconds: float) -> str:
    factor, unit = (1, "s") if seconds >= 0.1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * factor:g} {unit}"

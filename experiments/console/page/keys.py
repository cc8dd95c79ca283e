"""What each key does, and the list that `?` shows."""

from functools import partial

from experiments.console.bench import Bench
from experiments.console.page.widgets import Action, Box

#: The keys that work the bench, as `KeyboardEvent.key` names them, in lower case.
KEYS: dict[str, Action] = {
    **{mode[0].lower(): partial(Bench.set_mode, mode=mode) for mode in ("IC", "OP", "HOLD")},
    **{f"{n + 1}": partial(Bench.show_step, number=n) for n in range(9)},
    **dict.fromkeys(("pagedown", "arrowright"), partial(Bench.turn_steps, by=1)),
    **dict.fromkeys(("pageup", "arrowleft"), partial(Bench.turn_steps, by=-1)),
    **dict.fromkeys("b.", Bench.go_on),
    **dict.fromkeys("+=", partial(Bench.shift_speed, faster=True)),
    "-": partial(Bench.shift_speed, faster=False),
    "p": Bench.toggle,
    "r": Bench.reset,
    "s": Bench.step_sample,
    "e": Bench.step_event,
    "g": Bench.toggle_ghost_kept,
    "[": partial(Bench.zoom, wider=False),
    "]": partial(Bench.zoom, wider=True),
}
#: The card that each key enlarges.
ENLARGING = {
    "l": "guide",
    "t": "strip",
    "c": "converging",
    "d": "patch",
    "v": "panel",
    "escape": "",
}

_MEANINGS = {
    "I, O, H": "IC, OP and HOLD",
    "P": "start or stop the clock",
    "R": "go back to time 0",
    "S, E": "go to the next sample, or the next event",
    "−, +": "slower, faster",
    "[, ]": "show less time, or more",
    "G": "keep the ghost",
    "1 to 9": "turn to a step of the lesson",
    "Page Down, →": "the next step, as a slide clicker sends it",
    "Page Up, ←": "the step before",
    "B or .": "run the step, and then reveal it: a clicker's blank button",
    "L, T, C, D, V": "enlarge the lesson, strip chart, estimates, patch or voltmeter",
    "Enter": "take what was typed, and leave the field",
    "Esc": "leave a field as it was, shrink a panel, or close this list",
    "Ctrl+Enter": "patch and run the equations",
    "?": "this list",
}


def list_keys() -> None:
    """Add the list of keys."""
    with Box("dl", "keys"):
        for keys, meaning in _MEANINGS.items():
            Box("dt", text=keys)
            Box("dd", text=meaning)

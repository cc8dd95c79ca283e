"""Checks on what a program or an operator asks of the console."""

from analog.console import MODES
from analog.naming import unknown
from analog.panel import Panel, Part
from analog.timebase import LONGEST_SECONDS, TICKS_PER_SECOND
from hybrid.errors import ProgramError


def checked_ticks(what: str, seconds: float) -> int:
    """Return a length of time in ticks, or raise a ProgramError."""
    try:
        if 0 <= seconds <= LONGEST_SECONDS:
            return round(seconds * TICKS_PER_SECOND)
    except TypeError:
        pass
    raise ProgramError(f"{what} must be from 0 to {LONGEST_SECONDS:g} seconds, not {seconds!r}.")


def checked_mode(mode: str) -> str:
    """Return a console mode as the console spells it, or raise a ProgramError."""
    spelled = str(mode).upper().replace("-", "").replace("_", "")
    if spelled not in MODES:
        raise ProgramError(unknown("mode", mode, MODES))
    return spelled


def find(patch: Panel, kind: type[Part], name: str) -> Part:
    """Return the component of this kind and name, or raise a ProgramError."""
    part = patch[name] if isinstance(name, str) and name in patch else None
    if not isinstance(part, kind):
        known = (part.name for part in patch.components if isinstance(part, kind))
        raise ProgramError(unknown(getattr(kind, "kind", "analog signal"), name, known))
    return part

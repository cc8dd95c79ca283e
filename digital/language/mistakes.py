"""The error for a mistake in a model, and the words that help to mend it."""

import reprlib
from collections.abc import Iterable

from digital.checks import DataError, did_you_mean

_MOST_LISTED = 24
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 70


class ModelError(DataError):
    """A model is wrongly described or cannot be solved. The message names the key and the fix."""


def quoted(value: object) -> str:
    """Return the user's value as it may stand in a message: short, and on one line."""
    return _BRIEF.repr(value)


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Return words that say what is unknown, and offer the nearest name or the choices."""
    names = list(known)
    opening = f"unknown {kind} {quoted(name)}."
    if guess := did_you_mean(name, names):
        return f"{opening} {guess}"
    if not names:
        return f"{opening} The model has none."
    more = ", …" if len(names) > _MOST_LISTED else "."
    return f"{opening} Choose from: {', '.join(names[:_MOST_LISTED])}{more}"

"""Words for a name that was not found."""

import difflib
from collections.abc import Iterable

_MOST_LISTED = 12


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Return a sentence that says what is unknown, and offers the nearest name or the choices."""
    names = sorted(known)
    opening = f"There is no {kind} {name!r}."
    folded = {candidate.casefold(): candidate for candidate in names}
    if nearest := difflib.get_close_matches(str(name).casefold(), folded, n=1):
        return f"{opening} Did you mean {folded[nearest[0]]!r}?"
    if not names:
        return f"{opening} There are none at all: add one."
    more = ", …" if len(names) > _MOST_LISTED else "."
    return f"{opening} Choose from: {', '.join(names[:_MOST_LISTED])}{more}"

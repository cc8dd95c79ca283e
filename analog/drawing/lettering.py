"""Text in a diagram, and how much room it takes."""

import re
import unicodedata
from dataclasses import dataclass

NAME_SIZE, NOTE_SIZE, PORT_SIZE = 13, 11, 10
_LONGEST = 28  # characters; the whole of a longer name shows when the pointer rests on it


@dataclass(frozen=True)
class Label:
    """A line of text whose middle is at height `y`."""

    text: str
    x: float
    y: float
    size: int
    anchor: str = "middle"
    role: str = "mark"  # or "name" or "note"

    @property
    def reach(self) -> float:
        """How far the text extends from x = 0, on its farther side."""
        width = text_width(self.text, self.size)
        left = self.x - {"start": 0, "middle": width / 2, "end": width}[self.anchor]
        return max(-left, left + width)


def shortened(text: str) -> str:
    """Return a name with true minus signs, and without its middle if it is too long."""
    text = re.sub("(^|→)-", r"\1−", text)
    half = _LONGEST // 2
    return text if len(text) <= _LONGEST else f"{text[: half - 1]}…{text[-half:]}"


def text_width(text: str, size: int) -> float:
    """Return a generous width of `text`, since the viewer chooses the font."""
    return size * sum(map(_ems, text))


def _ems(character: str) -> float:
    if unicodedata.combining(character):
        return 0.0
    if character in "mwMW@%→←…" or unicodedata.east_asian_width(character) in "WF":
        return 1.02
    if character in " .,:;'!|ijlI()[]":
        return 0.36
    return 0.78 if character.isupper() else 0.62

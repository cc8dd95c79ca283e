"""Where in a user's program something was asked for, so that a warning can point at the line."""

import sys
import warnings
from types import FrameType
from typing import NamedTuple

_OWN_PACKAGES = ("analog", "hybrid", "experiments")


class Line(NamedTuple):
    """A line of a file."""

    file: str
    number: int

    def warn(self, sentence: str) -> None:
        """Give a Python warning as if from this line."""
        warnings.warn_explicit(sentence, UserWarning, self.file, self.number)


def calling_line() -> Line:
    """Return the line that called into this package."""
    frame = sys._getframe()
    while frame.f_back and _package(frame) == "analog":
        frame = frame.f_back
    return Line(frame.f_code.co_filename, frame.f_lineno)


def is_called_by_user() -> bool:
    """Return whether the function that asks was called from outside the product."""
    return _package(sys._getframe(2)) not in _OWN_PACKAGES


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]

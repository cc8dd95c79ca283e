"""Standard output and error that survive an old code page, and a reader that stops early."""

import codecs
import errno
import io
import os
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO

_SIGNS = {
    "−": "-", "–": "-", "—": "-", "·": "*", "×": "x", "÷": "/", "⁄": "/", "±": "+/-", "≈": "~",
    "≤": "<=", "≥": ">=", "→": "->", "←": "<-", "“": '"', "”": '"', "’": "'", "\u0302": "^",
    "§": "sec. ", "√": "sqrt ", "Σ": "sum ", "∫": "integral ", "°": "deg", "µ": "u",
    "λ": "lambda",  # Unicode's name lacks the b
}  # fmt: skip
_POWER = re.compile("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹ⁿᵀ]+")
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)$")


def prepare_streams(json_only: bool) -> None:
    """Make the process's streams safe to print on. `json_only` keeps others off standard output."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the caller, or under pythonw
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
    if json_only and sys.__stdout__ and sys.stdout is sys.__stdout__:
        # Compiled code and a script's child processes write to the descriptor, past sys.stdout.
        ours = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        sys.stdout = ours
    spell_what_cannot_be_encoded()


def spell_what_cannot_be_encoded() -> None:
    """Have both streams write `lambda` and `z^-1` where their encoding lacks λ and z⁻¹."""
    codecs.register_error("hybrid690.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="hybrid690.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    power = _POWER.match(error.object, error.start)
    if power:  # as a whole, though cp1252 has some of its digits
        return "^" + "".join(map(_in_ascii, power[0])), power.end()
    return _in_ascii(error.object[error.start]), error.start + 1


def _in_ascii(character: str) -> str:
    if character.isascii() or character in _SIGNS:
        return _SIGNS.get(character, character)
    if greek := _GREEK.match(unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        return "".join(map(_in_ascii, parts))
    return "" if unicodedata.combining(character) else "?"


@contextmanager
def outlasting_the_reader() -> Iterator[None]:
    """Finish the block though a pipe closes, as `head` closes it, and raise only afterwards."""
    stdout, stderr = _Patient(sys.stdout), _Patient(sys.stderr)
    with redirect_stdout(stdout), redirect_stderr(stderr):
        yield
    if stdout.unread or stderr.unread:
        raise BrokenPipeError


def is_closed_pipe(error: BaseException) -> bool:
    """Tell whether `error` says that the reader has gone. Windows calls that EINVAL."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)


def discard(stream: TextIO) -> None:
    """Send what `stream` holds, and will get, nowhere. Python flushes it again as it exits."""
    with suppress(io.UnsupportedOperation), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


class _Patient:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.unread = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._noting_a_closed_pipe():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._noting_a_closed_pipe():
            self._stream.flush()

    @contextmanager
    def _noting_a_closed_pipe(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not is_closed_pipe(error):
                raise
            self.unread = True
            discard(self._stream)

"""From a model file's bytes to its tables."""

import re
import tomllib
from pathlib import Path
from typing import Any

from digital.language.mistakes import ModelError

MAX_BYTES = 1_000_000
_TOO_LONG = f"a model file may have {MAX_BYTES:,} bytes at most. Is this the data?"
_ODD_SPACE = "[\u00a0\u1680\u2000-\u200d\u202f\u205f\u2060\u3000\ufeff]"
# A string or a comment runs to the end if it is not closed, so that nothing is scanned twice.
_QUOTED_OR_ODD_SPACE = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|\'\'\'.*?(?:\'{3,5}|\Z)'
    rf'|"(?:\\.|[^\\"\n])*+"?|\'[^\'\n]*+\'?|#[^\n]*+|(?P<space>{_ODD_SPACE})',
    re.DOTALL,
)


def read_text(path: Path) -> str:
    """Return the text of a model file."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(f"cannot read the model file ({error.strerror}); check the path") from None
    if len(content) > MAX_BYTES:
        raise ModelError(_TOO_LONG)
    try:
        utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return content.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        raise ModelError("this is not UTF-8 text: save the model file as UTF-8") from None


def tables_in(text: str, hint: str = "Expressions go in quotes.") -> dict[str, Any]:
    """Parse TOML. The odd spaces that come with text from a web page count as plain ones."""
    if len(text) > MAX_BYTES:
        raise ModelError(_TOO_LONG)
    if re.search(_ODD_SPACE, text):
        text = _QUOTED_OR_ODD_SPACE.sub(lambda found: " " if found["space"] else found[0], text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ModelError("its brackets are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+), column (\d+)\)$", str(error))
        met = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1] if place else ""
        if met and met in "“”„‘’«»":
            hint = f'{met} is a typographic quote: write " in its place.'
        elif met and met in "−–":
            hint = f"{met} is a typographic dash: write - in its place."
        raise ModelError(f"this is not valid TOML: {str(error)[:200]}. {hint}") from None

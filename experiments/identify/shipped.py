"""The plants that need no file of the user's."""

from pathlib import Path
from typing import Any, Self

FOLDER = Path(__file__).with_name("plants")

#: The test that a paper gives its plant, in place of the one that would be designed.
PUBLISHED: dict[str, dict[str, Any]] = {
    "thesis": {"period": 1.0, "input_hold": 1.0, "amplitude": 1.0, "noise_std": 1.0},
    "regulator": {"period": 1.0, "input_hold": 10.0, "noise_std": 1.0},
}


class ModelText(str):
    """The name of a model file, which carries the file's text and so need not exist."""

    text: str

    def __new__(cls, name: str, text: str) -> Self:
        named = super().__new__(cls, name)
        named.text = text
        return named

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return str(self), self.text


def shipped_plants() -> dict[str, str]:
    """Return the text of each shipped plant's file, by name."""
    return {path.stem: path.read_text("utf-8") for path in sorted(FOLDER.glob("*.toml"))}

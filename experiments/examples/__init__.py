"""Model files to start from, with their data. Any .toml file in this folder is an example.

A comment line that starts with `hybrid` is a command that uses it, and names its data.
"""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Example:
    """A model file, the files that go with it (itself first), and commands to try."""

    name: str
    title: str
    files: tuple[str, ...]
    commands: tuple[str, ...]


def examples() -> dict[str, Example]:
    """Return the examples by name."""
    found = {}
    for path in sorted(FOLDER.glob("*.toml")):
        text = path.read_text(encoding="utf-8")
        commands = tuple(re.findall(r"^#\s+(hybrid .*\S)", text, re.MULTILINE))
        data = dict.fromkeys(re.findall(r"[\w-]+\.csv", " ".join(commands)))
        title = tomllib.loads(text).get("title", path.stem)
        found[path.stem] = Example(path.stem, title, (path.name, *data), commands)
    return found

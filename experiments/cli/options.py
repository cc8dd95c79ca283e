"""The options that commands share, as annotations for the parameters of `command`.

def command(settings: Set = None, seed: Seed = 0, out: Out = None, as_json: Json = False):
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.errors import CommandError


def assignments(texts: Iterable[str] | None, option: str = "--set") -> dict[str, str]:
    """Return `KEY=VALUE` texts as a dictionary. Of two values for one key, the later holds."""
    pairs = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise CommandError(f"{option} takes KEY=VALUE with no spaces, but got {text!r}.")
        if text.encode(errors="replace").decode() != text:  # undecodable bytes: no plot takes them
            raise CommandError(f"{option} {text!r} is not valid text. Set the terminal to UTF-8.")
        pairs[key.strip()] = value.strip()
    return pairs


Target = Annotated[
    str,
    typer.Argument(
        metavar="NAME|SCRIPT.py",
        help="An experiment that `hybrid list` shows, or a script that defines one.",
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. Repeat it for more."),
]
Seed = Annotated[
    int,
    typer.Option("--seed", metavar="N", min=0, help="The seed that decides every random number."),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Write the result and a report in this folder."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the table.")]

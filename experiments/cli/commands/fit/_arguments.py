"""The arguments that the fit commands share, and what they ask of a record."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.errors import CommandError

if TYPE_CHECKING:
    from digital import Record

_UNNAMED = re.compile(r"(column )?[0-9]+")
# The JSON's mappings from inputs.
_BY_INPUT = (
    "b",
    "delay",
    "inputs",
    "excitation",
    "gain",
    "dead_time",
    "continuous",
    "step_response",
)


def option(name: str, metavar: str, help: str) -> Any:
    """Return an option whose `help` states its default."""
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


File = Annotated[Path, typer.Argument(metavar="FILE", help="The record: text, .xlsx or .mat.")]
Output = Annotated[str, option("--output", "COL", "The output: a name, or a number from 1.")]
Inputs = Annotated[
    list[str] | None, option("--input", "COL", "An input. Repeat it for more, or give none.")
]
Time = Annotated[
    str | None,
    option("--time", "COL", "The times, or none. Default: the column that looks like times."),
]
Sheet = Annotated[
    str | None, option("--sheet", "SHEET", "A workbook's sheet, or a .mat file's variable.")
]
Rows = Annotated[
    str | None, option("--rows", "FIRST:LAST", "Take only these rows of the data, from 1.")
]


def read(file: Path, sheet: str | None, rows: str | None) -> "Record":
    """Return the record, or its `rows`: FIRST:LAST, of which either may be left off."""
    from digital import read_record

    if rows is None:
        return read_record(file, sheet=sheet)
    ends = re.fullmatch(r"([0-9]{0,12})(?::|-|\.\.)([0-9]{0,12})", rows.replace(" ", ""))
    if ends is None:
        raise CommandError(f"--rows takes FIRST:LAST, such as 100:500 or 100:, but got {rows!r}.")
    first, last = (int(end) if end else None for end in ends.groups())
    return read_record(file, sheet=sheet, rows=(first, last))


class Columns:
    """The output and then the inputs: their `keys` in the record and the JSON, and their `names`.

    A number would read as a coefficient, so a column without a heading is called y or u.
    """

    def __init__(self, record: "Record", output: str, inputs: list[str] | None, y: str) -> None:
        self.keys = [record.name(column) for column in (output, *(inputs or ()))]
        if twice := [key for key in self.keys if self.keys.count(key) > 1]:
            raise CommandError(f"the column {twice[0]!r} is given twice. Give each column once.")
        count = len(self.keys)
        letters = [y, *(["u"] if count == 2 else (f"u{k}" for k in range(1, count)))]
        self.names: list[str] = []
        for key, letter in zip(self.keys, letters, strict=True):
            while letter in self.keys:
                letter += "′"
            self.names.append(letter if _UNNAMED.fullmatch(key) else key)
        self._renamed = {n: key for n, key in zip(self.names, self.keys, strict=True) if n != key}
        # Channels are headed by numbers, which are not their places.
        self._headed = {key for key in self.keys if key != str(record.names.index(key) + 1)}

    @property
    def note(self) -> str:
        """A sentence that says which column is which, if any needs it."""
        parts = [
            f"{name} is the column headed {key}"
            if key.isdecimal() and key in self._headed
            else f"{name} is column {key.removeprefix('column ')}"
            for name, key in self._renamed.items()
        ]
        return f"Here {', '.join(parts)}." if parts else ""

    def keyed(self, document: dict[str, Any]) -> dict[str, Any]:
        """Return a fit's JSON with the columns keyed as the record has them."""
        if not self._renamed:
            return document
        keys = dict(self._renamed)
        for name, key in self._renamed.items():
            keys |= {f"{side}({name})": f"{side}({key})" for side in ("heating", "cooling")}
        output = {"output": self.keys[0]} if "output" in document else {}
        return _rekeyed(document, keys) | output | {"columns": self._renamed}


def _rekeyed(document: dict[str, Any], keys: Mapping[str, str]) -> dict[str, Any]:
    found = dict(document)
    for name, value in document.items():
        if name in _BY_INPUT:
            found[name] = {keys.get(key, key): each for key, each in value.items()}
        elif name in ("std_errors", "rest", "signals"):
            found[name] = _rekeyed(value, keys)
    return found

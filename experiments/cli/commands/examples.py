"""`hybrid examples`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.errors import CommandError
from experiments.cli.options import Json
from experiments.cli.printing import print_json, print_message, print_table, print_warnings
from experiments.examples import FOLDER, examples
from experiments.output import staged_folder

Names = Annotated[list[str] | None, typer.Argument(metavar="[NAME]...", help="Default: all.")]
Folder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Copy their files to this folder.")
]


def command(names: Names = None, out: Folder = None, as_json: Json = False) -> None:
    """List the example model files, or copy them with their data.

    A file that is in the folder already stays as it is.
    """
    known = examples()
    wanted = dict.fromkeys(name.removesuffix(".toml") for name in names or known)
    if strangers := [name for name in wanted if name not in known]:
        raise CommandError(
            f"there is no example {strangers[0]!r}. Choose from: {', '.join(known)}."
        )
    chosen = [known[name] for name in wanted]
    files = list(dict.fromkeys(file for example in chosen for file in example.files))
    warnings = [] if out is None else _copy(files, out.expanduser())
    if as_json:
        print_json({"examples": [asdict(example) for example in chosen], "warnings": warnings})
    else:
        print_table(("example", "what it is"), ((each.name, each.title) for each in chosen))
        if out is None:
            print(f"\nCopy them with `hybrid examples {' '.join([*(names or ()), '--out'])} DIR`.")
        print("\nIn that folder, try:" if out is None else f"\nIn {out}, try:")
        for example in chosen:
            for line in example.commands[: None if names else 1]:
                print(f"  {line}")
    print_warnings(warnings)
    if out is not None:
        print_message(f"The files are in {out}")


def _copy(files: list[str], folder: Path) -> list[str]:
    """Copy the files that are not there, and return a warning for each that has been changed."""
    warnings = []
    with staged_folder(folder) as stage:
        for name in files:
            content, target = (FOLDER / name).read_bytes(), folder / name
            if not target.exists():
                (stage / name).write_bytes(content)
            elif target.read_bytes() != content:
                warnings.append(f"{target} differs from the example, and was kept.")
    return warnings

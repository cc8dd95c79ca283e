"""What `--out` promises for every command: tried before the work, and no input is written over."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.cli.errors import CommandError
from experiments.output import check_folder

_ALWAYS = ("result.json", "report.html")
FILES = {
    "run": (*_ALWAYS, "samples.csv", "logic.vcd"),
    "sweep": (*_ALWAYS, "runs.csv", "cells.csv"),
    "fit armax": (*_ALWAYS, "series.csv"),
    "fit load": (*_ALWAYS, "forecast.csv", "backtest.csv"),
    "fit model": (*_ALWAYS, "predictions.csv"),
    "simulate": (*_ALWAYS, "solution.csv", "patch.svg"),
    "reproduce": (*_ALWAYS, "checks.csv"),
}


def check_out(command: str, folder: Path, parameters: Mapping[str, Any]) -> None:
    """Refuse `folder` if `command` cannot write there, or would replace a file that it reads."""
    names = FILES.get(command, ())
    try:
        check_folder(folder, names)
    except OSError as error:
        raise CommandError(
            f"cannot write to {error.filename}: {error.strerror}. "
            "Give --out a folder that you can write to."
        ) from error
    existing = [folder / name for name in names if (folder / name).exists()]
    for value in parameters.values():
        for path in value if isinstance(value, list | tuple) else [value]:
            if isinstance(path, Path) and any(_same(path, file) for file in existing):
                raise CommandError(
                    f"--out {folder} would write over {path}, which this command reads. "
                    "Give --out another folder."
                )


def _same(one: Path, other: Path) -> bool:
    try:
        return one.expanduser().samefile(other)
    except OSError:
        return False  # reading it will say what is wrong

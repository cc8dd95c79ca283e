"""What commands print: results on standard output, and messages on standard error."""

import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from digital.tables import Table, wrapped
from experiments.output import json_text


def print_json(document: Mapping[str, Any]) -> None:
    """Print `document` as strict JSON, with `format` and `warnings` added where it has none."""
    sys.stdout.write(json_text(document))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table with its numbers on the right. A last column of text wraps to the screen."""
    print(Table("", columns, list(rows)).text(ruled=True, width=_screen_width()))


def print_paragraph(text: str) -> None:
    """Print `text`, wrapped to the screen."""
    print("\n".join(wrapped(text, _screen_width())))


def print_warnings(warnings: Iterable[str]) -> None:
    """Print each warning on standard error."""
    for warning in warnings:
        print_message(f"Warning: {warning}")


def print_written(folder: Path, names: Sequence[str]) -> None:
    """Say on standard error which files were written, and where the report is."""
    if "report.html" in names and (folder / "figures").is_dir():
        names = [*names, "figures/"]
    print_message(f"Wrote {', '.join(names)} in {folder}")
    if "report.html" in names:
        print_message(f"Open the report: {(folder / 'report.html').resolve().as_uri()}")


def print_message(text: str) -> None:
    """Print `text` on standard error, after whatever has been printed so far."""
    sys.stdout.flush()
    print(text, file=sys.stderr)


def _screen_width() -> int:
    return min(shutil.get_terminal_size((100, 24)).columns, 120)

"""What commands print: results on standard output, and messages on standard error."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from experiments.output import format_cell, json_text, numeric_columns

_GAP = "  "
_NARROWEST_TEXT = 30


def print_json(document: Mapping[str, Any]) -> None:
    """Print `document` as strict JSON, with `format` and `warnings` added where it has none."""
    sys.stdout.write(json_text(document))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table with its numbers on the right. A last column of text wraps to the screen."""
    cells = [[format_cell(value) for value in row] for row in rows]
    numeric = numeric_columns(cells, len(columns))
    widths = [max(map(len, column)) for column in zip(columns, *cells, strict=True)]
    indent = sum(widths[:-1]) + len(_GAP) * (len(widths) - 1)
    if not numeric[-1]:
        widths[-1] = min(widths[-1], max(_screen_width() - indent, _NARROWEST_TEXT))
    for row in (columns, ["-" * width for width in widths], *cells):
        first, *rest = _wrap(row[-1], widths[-1]) or [""]
        aligned = (
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip([*row[:-1], first], widths, numeric, strict=True)
        )
        print(_GAP.join(aligned).rstrip())
        for line in rest:
            print(" " * indent + line)


def print_paragraph(text: str) -> None:
    """Print `text`, wrapped to the screen."""
    print("\n".join(_wrap(text, _screen_width())))


def print_warnings(warnings: Iterable[str]) -> None:
    """Print each warning on standard error."""
    for warning in warnings:
        print_message(f"Warning: {warning}")


def print_written(folder: Path, names: Sequence[str]) -> None:
    """Say on standard error which files were written, and where the report is."""
    print_message(f"Wrote {', '.join(names)} in {folder}")
    if "report.html" in names:
        print_message(f"Open the report: {(folder / 'report.html').resolve().as_uri()}")


def print_message(text: str) -> None:
    """Print `text` on standard error, after whatever has been printed so far."""
    sys.stdout.flush()
    print(text, file=sys.stderr)


def _wrap(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, max(width, 1), break_long_words=False, break_on_hyphens=False)


def _screen_width() -> int:
    return min(shutil.get_terminal_size((100, 24)).columns, 120)

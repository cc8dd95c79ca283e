"""CSV files whose numbers read back exactly and whose text no spreadsheet takes for a formula."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from experiments.output.atomic import atomic_file

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_ROWS_AT_ONCE = 10_000  # bounds the memory that a long record takes as Python floats


def write_csv(path: Path, columns: Mapping[str, Any]) -> None:
    """Write equally long arrays or lists as columns under their names. See `write_csv_rows`."""
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"The columns of {path.name} differ in length: {lengths}.")
    write_csv_rows(path, list(columns), _rows(columns.values(), max(lengths.values(), default=0)))


def write_csv_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write `rows` under `header`, atomically.

    None and NaN become empty cells. Text that starts like a formula gets an apostrophe before it.
    """
    with atomic_file(path) as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _rows(columns: Iterable[Any], length: int) -> Iterator[Sequence[Any]]:
    for start in range(0, length, _ROWS_AT_ONCE):
        parts = (column[start : start + _ROWS_AT_ONCE] for column in columns)
        lists = (part.tolist() if hasattr(part, "tolist") else part for part in parts)
        yield from zip(*lists, strict=True)


def _cell(value: Any) -> Any:
    if type(value) is not float and hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if value == value else None
    if value is None or isinstance(value, int):
        return value
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text

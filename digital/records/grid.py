"""A file's cells as text, row by row, before anything is known of their meaning."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from digital.records import limits

Row = tuple[int, list[str]]  # the line number and the cells
Indices = NDArray[np.intp]

_TEXT = np.dtypes.StringDType()
_CELLS_AT_ONCE = 100_000


def name_lines(lines: Sequence[int] | Indices) -> str:
    """Name the first of `lines`, and count the others, to open a sentence."""
    more = f" (and {len(lines) - 1:,} more)" if len(lines) > 1 else ""
    return f"Line {lines[0]}{more}"


class Grid:
    """Rows of any lengths, packed in one array at a quarter of the memory of Python's strings.

    `separator` is None for a worksheet and a space for any run of blanks. `comments` are the
    first comment lines, split like rows; they may grow while `rows` is read. `head` has the first
    lines of a text file as they were.
    """

    def __init__(
        self,
        rows: Iterable[Row],
        separator: str | None = None,
        comments: Iterable[Row] = (),
        *,
        head: Sequence[str] = (),
        quoted: bool = False,
        ends_mid_line: bool = False,
    ) -> None:
        self.separator = separator
        self.head = head
        self.quoted = quoted
        self.ends_mid_line = ends_mid_line

        packed, lines, widths = [np.array([""], _TEXT)], [], []  # cell 0 stands for absent ones
        pending: list[str] = []
        total = 0
        for line, cells in rows:
            lines.append(line)
            widths.append(len(cells))
            pending += cells
            if len(pending) > _CELLS_AT_ONCE or not len(lines) % _CELLS_AT_ONCE:
                total += len(pending)
                limits.check_size(total, limits.MAX_CELLS, "cells")
                limits.check_size(len(lines), limits.MAX_ROWS, "rows")
                packed.append(np.array(list(map(str.strip, pending)), _TEXT))
                pending = []
        packed.append(np.array(list(map(str.strip, pending)), _TEXT))

        self.comments = list(comments)
        self.lines: Indices = np.array(lines, np.intp)
        self.widths: Indices = np.array(widths, np.intp)
        self._cells = np.concatenate(packed)
        self._starts = 1 + np.cumsum(self.widths) - self.widths
        filled = np.cumsum(self._cells != "", dtype=np.int32)
        self.filled: Indices = np.flatnonzero(
            filled[self._starts + self.widths - 1] > filled[self._starts - 1]
        )

    def row(self, index: int) -> list[str]:
        """Return the cells of one row."""
        start = self._starts[index]
        cells: list[str] = self._cells[start : start + self.widths[index]].tolist()
        return cells

    def rows_with(self, index: int, text: str, rows: Indices) -> Indices:
        """Return the places among `rows` of those whose cell `index` is `text`."""
        return np.flatnonzero(self._column(index, rows) == text)

    def column(self, index: int, rows: Indices) -> list[str]:
        """Return cell `index` of each of `rows`, empty where a row is too short."""
        cells: list[str] = self._column(index, rows).tolist()
        return cells

    def _column(self, index: int, rows: Indices) -> NDArray[Any]:
        return self._cells[np.where(self.widths[rows] > index, self._starts[rows] + index, 0)]

"""What a program printed, as a serial monitor saves it: stamped lines, labels and messages."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from digital.records.cells import VALUES, Kind, kind_of
from digital.records.decoding import Text
from digital.records.grid import Grid, Row, name_lines
from digital.records.labels import find_labels
from digital.records.splitting import BLANKS, find_separator, split_line
from digital.records.table import Table

_TIME = r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?"
_MARKED_STAMP = re.compile(rf"\s*(?:({_TIME}) *(->|>|→)|\[({_TIME})\]:?) ?")
_ANY_STAMP = re.compile(rf"{_MARKED_STAMP.pattern}|\s*({_TIME})[ \t,;:|-]+")
_HEAD_LINES = 400
_FEW_LINES = 10
_LATER_BYTES = 100_000


def read_monitor(text: Text) -> Table | None:
    """Return the samples in a log of printed lines, or None if `text` is a plain table."""
    head = list(islice(filter(str.strip, text.lines()), _HEAD_LINES))
    stamps: dict[int, str] = {}
    others: list[int] = []
    labels = find_labels([_cut(_ANY_STAMP, line)[1] for line in head])
    # A long list of settings above a plain table has labels too.
    later = text.data[len(text.data) * 3 // 4 :][:_LATER_BYTES].decode(text.encoding, "replace")
    if labels and (len(head) < _FEW_LINES or any(label in later for label in labels.units)):
        names, rows = labels.names, labels.rows(_unstamped(text, _ANY_STAMP, stamps), others)
        stamped, arrow = _most_match(_ANY_STAMP, head), []
    elif stamped := _most_match(_MARKED_STAMP, head):
        printed = [_cut(_MARKED_STAMP, line)[1] for line in head]
        separator = find_separator(printed)
        cells = [_cells(line, separator) for line in printed]
        widths = Counter(len(row) for row in cells if any(kind_of(cell) in VALUES for cell in row))
        if not widths:
            return None
        names = [""] * widths.most_common(1)[0][0]
        rows = _samples(_unstamped(text, _MARKED_STAMP, stamps), separator, names, others)
        # Between blanks the arrow is a cell like the others, and has its column.
        mark = next(filter(None, map(_MARKED_STAMP.match, head)))[2]
        arrow = [mark] if mark and separator == BLANKS else []
    else:
        return None

    if stamped:
        rows = ((line, [stamps.get(line, ""), *arrow, *cells]) for line, cells in rows)
    grid = Grid(rows, ",")  # programs print a decimal point
    if not len(grid.lines):
        return None
    if stamped:
        own = "received" if "time" in map(str.lower, names) else "time"
        names = [own if any(names) else "", *[""] * len(arrow), *names]
    kept, warnings = _whole_rows(grid), []
    if cut := np.delete(grid.lines, kept).tolist():
        warnings.append(f"{name_lines(cut)} has only part of a sample, and was left out.")
    if others := [line for line in others if line > grid.lines[0]]:
        warnings.append(
            f"{name_lines(others)} is no sample, and was skipped. If it stands for a lost one, "
            "write it like the others, with nan for its values."
        )
    return Table(grid, np.arange(len(grid.lines))[kept], names, [], warnings, received=stamped)


def _most_match(stamp: re.Pattern[str], lines: list[str]) -> bool:
    return 2 * sum(stamp.match(line) is not None for line in lines) > len(lines)


def _cut(stamp: re.Pattern[str], line: str) -> tuple[str, str]:
    """Return the line's time, if any, and what follows it."""
    match = stamp.match(line)
    return (next(filter(None, match.groups())), line[match.end() :]) if match else ("", line)


def _unstamped(
    text: Text, stamp: re.Pattern[str], stamps: dict[int, str]
) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.lines(), 1):
        stamps[number], printed = _cut(stamp, line)
        yield number, printed


def _cells(line: str, separator: str) -> list[str]:
    line = line.rstrip().rstrip(separator)
    return split_line(line, separator) if line else []


def _samples(
    lines: Iterable[tuple[int, str]], separator: str, names: list[str], others: list[int]
) -> Iterator[Row]:
    """Yield the lines of bare values, and fill in `names` from a line of words above them."""
    started = False
    for number, line in lines:
        cells = _cells(line, separator)
        words = [kind_of(cell) is Kind.WORD for cell in cells]
        fits = len(cells) == len(names)
        if not cells or cells == names:  # a board prints its header again when it is reset
            continue
        if fits and (not words[0] or 2 * sum(words) < len(words) or (started and not all(words))):
            started = True
            yield number, cells
        elif not words[0]:
            yield number, [""] * len(names)  # a garbled sample keeps its place
        elif fits and all(words) and not started:
            names[:] = cells
        else:
            others.append(number)


def _whole_rows(grid: Grid) -> slice:
    """Return the rows without a first and a last that the log's ends cut through."""
    count = len(grid.lines)
    if count < 4:
        return slice(None)
    filled = [sum(map(bool, grid.row(row))) for row in (0, 1, 2, count - 3, count - 2, count - 1)]
    first = int(filled[0] < min(filled[1:3]))
    return slice(first, count - int(filled[5] < min(filled[3:5])))

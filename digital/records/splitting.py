"""From lines of text to cells: the separator, quotes and comments."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

from digital.checks import DataError
from digital.records.cells import SHEET_ERROR, VALUES, Kind, kind_of
from digital.records.decoding import Text
from digital.records.grid import Grid, Row

BLANKS = " "
NO_SEPARATOR = "\x00"  # which no text that gets this far holds

_SEPARATORS = "\t;,|"  # in the order that settles a tie
# Neither a spreadsheet's #N/A, #DIV/0! or #### nor a column named # or % starts a comment.
_COMMENT = re.compile(
    rf"\s*(?!#(N/[ABD]|N[AV]|Н/Д)\b|{SHEET_ERROR}|#{{3,}}[,;|\t] ?(-?\d|###)|[#%][,;|])"
    r"(#+|%+|//|```)"
)
_REMARK = re.compile(r"\s+(#|%|//) .*")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|([^ \t\n]+)')
_HEAD_LINES = 2000
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 2000


def split_text(text: Text) -> Grid:
    """Return the cells of a text file."""
    head = list(islice(text.lines(), _HEAD_LINES))
    declared = _DECLARATION.fullmatch(head[0]) if head else None
    if declared and declared[1] in _SEPARATORS:
        separator = declared[1]
    else:
        separator = find_separator(text.lines())
    comments: list[Row] = []
    lines = islice(enumerate(text.lines(), 1), bool(declared), None)
    return Grid(
        _rows(lines, separator, comments),
        separator,
        comments,
        head=head,
        quoted=any(line.startswith('"') for line in head),
        ends_mid_line=not text.data.endswith((b"\n", b"\r")),
    )


def find_separator(lines: Iterable[str]) -> str:
    """Return what stands between the cells of `lines`."""
    kept = (line for line in lines if line.strip() and not _COMMENT.match(line))
    return _separator([line[:_SAMPLE_CHARACTERS] for line in islice(kept, _HEAD_LINES)])


def _rows(lines: Iterator[tuple[int, str]], separator: str, comments: list[Row]) -> Iterator[Row]:
    for number, line in lines:
        if "#" in line or "%" in line or "//" in line or "`" in line:
            if mark := _COMMENT.match(line):
                if len(comments) < _HEAD_LINES:
                    comments.append((number, split_line(line[mark.end() :], separator)))
                continue
            remark = _REMARK.search(line[:_SAMPLE_CHARACTERS])
            if remark and _is_remark(line[: remark.start()], remark[0], separator):
                line = line[: remark.start()]
        if separator == BLANKS:
            yield number, _words(line)
        elif '"' not in line:
            yield number, line.split(separator)
        else:
            yield from _quoted_rows(number, line, lines, separator, comments)


def _is_remark(before: str, remark: str, separator: str) -> bool:
    """Tell a remark after a row's last number from a name or a unit with a sign in it."""
    if before.count('"') % 2 or (separator != BLANKS and "%" in remark[:3]):
        return False
    return kind_of(["", *split_line(before, separator)][-1]) is Kind.NUMBER


def _quoted_rows(
    number: int,
    line: str,
    following: Iterator[tuple[int, str]],
    separator: str,
    comments: list[Row],
) -> Iterator[Row]:
    """Yield the row that starts with `line`, and take any more lines that its quotes span."""
    taken = []

    def pieces() -> Iterator[str]:
        yield line
        for later, more in following:
            taken.append((later, more))
            inside = more.partition('"')[0]
            first = inside.partition(separator)[0].strip()
            if kind_of(first) in VALUES or inside.count(separator) >= max(line.count(separator), 2):
                break  # a stray quote must not swallow rows
            yield more
        raise csv.Error

    try:
        cells = next(csv.reader(pieces(), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        if any(kind_of(cell.strip('" \n')) in VALUES for cell in line.split(separator)):
            raise DataError(
                f'line {number} opens a quote (") that does not close before the next row. '
                "Close it or delete it."
            ) from None
        yield number, line.split(separator)
        yield from _rows(iter(taken), separator, comments)
    else:
        yield number, [cell.replace("\n", " ") for cell in cells] if taken else cells


def _words(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split() or [""]
    return [quoted or bare for quoted, bare in _WORD.findall(line)] or [""]


def split_line(line: str, separator: str) -> list[str]:
    """Split one line by itself, whatever its faults."""
    if separator == BLANKS:
        return _words(line)
    rows = csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(rows)]


def _separator(lines: list[str]) -> str:
    """Return the separator that leaves the fewest digits outside numbers and dates."""
    numeric = [line for line in lines if re.search(r'(^|[\s,;|"])[+\-−]?[.,]?\d', line)]
    sample = numeric[len(numeric) // 2 :][-_SAMPLE_LINES:] or lines[-_SAMPLE_LINES:]
    tables = {mark: [split_line(line, mark) for line in sample] for mark in _SEPARATORS + BLANKS}
    share = {mark: sum(len(row) > 1 for row in rows) for mark, rows in tables.items()}
    present = [mark for mark in _SEPARATORS if share[mark] > len(sample) / 3]
    if not present and share[BLANKS] <= len(sample) / 2:
        present = [mark for mark in _SEPARATORS if share[mark]]
    if not present:
        whole = [[line.strip()] for line in sample]
        dates = all(kind_of(cell) is Kind.TIME for (cell,) in whole)
        return BLANKS if share[BLANKS] > len(sample) / 2 and not dates else NO_SEPARATOR

    best = min(present, key=lambda mark: _unexplained(tables[mark]))
    better_by_blanks = sum(
        _unexplained([row]) > 0 and Kind.WORD not in map(kind_of, words)
        for row, words in zip(tables[best], tables[BLANKS], strict=True)
    )
    if better_by_blanks > len(sample) / 2:
        return BLANKS  # as in 1,5 2,5
    if best == "\t" and _aligned_by_tabs(lines):
        return BLANKS
    if best == "," and _decimal_commas_alone(lines):
        return NO_SEPARATOR
    return best


def _unexplained(rows: Iterable[list[str]]) -> int:
    words = (cell for row in rows for cell in row if kind_of(cell) is Kind.WORD)
    return sum(character.isdigit() for cell in words for character in cell)


def _aligned_by_tabs(lines: list[str]) -> bool:
    """Tell whether the lines differ in their tabs, but not in how many words they have."""
    if len({line.count("\t") for line in lines}) == 1:
        return False  # a table, though its last cells may be empty
    tabs = {line.rstrip().count("\t") for line in lines}
    counts = {len(_words(line)) for line in lines}
    return len(tabs) > 1 and len(counts) == 1


def _decimal_commas_alone(lines: list[str]) -> bool:
    """Tell whether lines like 1,5 are one column: they have one name, or are like 1,05 or -0,5."""
    kinds = [kind_of(line.strip()) for line in lines]
    if Kind.NUMBER not in kinds:
        return False
    first = kinds.index(Kind.NUMBER)
    above, body = lines[:first], lines[first:]
    if kinds[first:].count(Kind.WORD) > len(body) // 10 or any("," in line for line in above[-2:]):
        return False
    counts = [int(line.partition(",")[0]) for line in body if re.match(r"\d{1,9},", line)]
    if len(counts) == len(body) > 2 and all(b - a == 1 for a, b in pairwise(counts)):
        return False  # a title over numbered rows
    return bool(above) or any(re.match(r"-0,|.*,0\d", line) for line in body)

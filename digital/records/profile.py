"""What a table's rows of data look like, by which other rows are told from them."""

from collections import Counter
from dataclasses import dataclass
from statistics import median_low, multimode

from digital.checks import DataError
from digital.records.cells import TRUTH, VALUES, Kind, kind_of

_TAIL_ROWS = 15


@dataclass(frozen=True)
class Profile:
    """What the rows of data look like: which columns hold values, and which nearly always do.

    With a `margin`, the first column is empty, so that settings may have their names there.
    """

    kinds: dict[int, Kind]
    dense: frozenset[int]
    width: int
    margin: bool

    def count(self, cells: list[str], *kinds: Kind) -> int:
        """Count the cells of these kinds in the columns that hold values."""
        return sum(kind_of(cells[index]) in kinds for index in self.kinds if index < len(cells))

    def is_wordy(self, cells: list[str]) -> bool:
        """Tell whether a row has more words than values where values belong, or nothing there."""
        if not any(cells[index] for index in self.kinds if index < len(cells)):
            return any(kind_of(cell) is Kind.WORD for cell in cells)
        return self.count(cells, Kind.WORD) > self.count_values(cells)

    def count_values(self, cells: list[str]) -> int:
        """Count the values that could not be names, as the first of "true, measured" could."""
        return self.count(["" if cell.lower() in TRUTH else cell for cell in cells], *VALUES)

    def is_labelled(self, cells: list[str]) -> bool:
        """Tell whether a row starts with a word where a value belongs, as in "Rate, 100"."""
        first = next((index for index, cell in enumerate(cells) if cell), 0)
        return first in self.kinds and kind_of(cells[first]) is Kind.WORD

    def is_data(self, cells: list[str]) -> bool:
        """Tell whether a row is data beyond doubt."""
        return self.count(cells, *VALUES) > 0 and all(
            index < len(cells) and kind_of(cells[index]) is self.kinds[index]
            for index in self.dense
        )


def find_profile(rows: list[list[str]]) -> Profile:
    """Go by the later rows with values, since the earlier may be an instrument's settings."""
    kinds = [[kind_of(cell) for cell in cells] for cells in rows]
    valued = [row for row in kinds if any(kind in VALUES for kind in row)]
    worded = Counter(
        tuple(cells)
        for cells, row in zip(rows, kinds, strict=True)
        if row.count(Kind.WORD) > 1 and not any(kind in VALUES for kind in row)
    )
    if max(worded.values(), default=0) > 2:  # a header that recurs may outweigh the samples
        valued = [row for row in valued if row[0] is not Kind.WORD] or valued
    if not valued:
        raise DataError(
            "it has no rows of numbers. Each row should be one sample, with commas, semicolons, "
            "tabs or spaces between its numbers."
        )
    # Totals and settings may follow the data too, and have fewer values than it has.
    counts = [sum(kind in VALUES for kind in row) for row in valued]
    usual = max(median_low(counts[-_TAIL_ROWS:]), median_low(counts[len(counts) // 2 :]))
    body = [row for row, count in zip(valued, counts, strict=True) if count >= usual]
    body = body[len(body) // 2 :]
    seen = Counter(place for row in body for place in enumerate(row))
    columns = {}
    for index in range(max(map(len, body))):
        kind = Kind.TIME if seen[index, Kind.TIME] > seen[index, Kind.NUMBER] else Kind.NUMBER
        if seen[index, kind] >= max(seen[index, Kind.WORD], 1):
            columns[index] = kind
    dense = frozenset(index for index, kind in columns.items() if seen[index, kind] > len(body) / 2)
    return Profile(
        columns, dense, min(multimode(map(len, body))), seen[0, Kind.MISSING] > 0.9 * len(body)
    )

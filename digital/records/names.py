"""The columns' names, and which column a user means."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from numbers import Integral

from digital.checks import DataError, did_you_mean
from digital.records.cells import shown

_LISTED = 12


class Names:
    """A different key for each column: its heading if no other has the same, else its number."""

    def __init__(
        self,
        headings: list[str],
        other_headings: list[list[str]],
        spellings: Callable[[str], set[str]],
    ) -> None:
        uses = Counter(headings)
        self.keys = tuple(
            heading
            if heading and uses[heading] == 1
            else f"column {number}"
            if str(number) in uses
            else str(number)
            for number, heading in enumerate(headings, 1)
        )
        self._headings = headings
        # From the closest match to the loosest.
        self._levels = [
            [{_folded(heading)} for heading in headings],
            [{_folded(each) for each in spellings(heading)} for heading in headings],
            [{_folded(re.split(r"[(\[]", heading)[0])} for heading in headings],
            *([{_folded(cell)} for cell in row[: len(headings)]] for row in other_headings[::-1]),
        ]

    def index(self, column: str | int) -> int:
        """Return the place from 0 of the column with this name, or this number from 1."""
        wanted = str(column).strip()
        if not isinstance(column, Integral) and wanted in self.keys:
            return self.keys.index(wanted)
        if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(self.keys):
            return int(wanted) - 1
        folded = _folded(wanted)
        for level in self._levels if folded and not isinstance(column, Integral) else ():
            found = [index for index, names in enumerate(level) if folded in names]
            if len(found) == 1:
                return found[0]
            if found:
                numbers = " and ".join(str(index + 1) for index in found[:_LISTED])
                raise DataError(
                    f"columns {numbers} are each named {shown(wanted)}. Give the column's number."
                )
        raise DataError(f"there is no column {shown(wanted)}. {self._advice(folded)}")

    def _advice(self, folded: str) -> str:
        if not any(self._headings):
            return f"No row names the columns, so give a number from 1 to {len(self.keys)}."
        listed = ", ".join(map(shown, self.keys[:_LISTED]))
        if len(self.keys) > _LISTED:
            listed += f" and {len(self.keys) - _LISTED:,} more"
        return f"{did_you_mean(folded, self.keys, shown)} The columns are {listed}.".lstrip()


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())

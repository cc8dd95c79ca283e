"""The rows that a program records, in bounded memory."""

from array import array
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analog.timebase import TICKS_PER_SECOND
from hybrid.errors import ProgramError

MOST_ROWS = 1_000_000


class Recorder:
    """Keeps one row in `every`, and halves what it keeps whenever that passes MOST_ROWS.

    Attributes:
        count: The rows offered so far, kept or not.
        estimator: The last estimator that was recorded.
    """

    def __init__(self, every: int) -> None:
        self.every = every
        self.count = 0
        self.estimator: Any = None
        self._keys: list[str] = []
        self._columns: list[str] = []
        self._numbers = array("d")

    def add(self, time: int, values: dict[str, float], estimator: Any) -> None:
        """Offer a row. A value called `t` replaces the time."""
        count = self.count
        if estimator is not self.estimator or not count or [*values] != self._keys:
            values = self._matched(values, estimator)
        self.count = count + 1
        if count % self.every:
            return
        try:
            estimates = () if estimator is None else estimator.values
            self._numbers.fromlist([time / TICKS_PER_SECOND, *values.values(), *estimates])
        except TypeError:
            raise ProgramError(f"io.record takes plain numbers, not {values!r}.") from None
        if count >= MOST_ROWS * self.every:
            self._numbers = array("d", self._table()[::2].tobytes())
            self.every *= 2

    def samples(self, first: int = 0) -> dict[str, NDArray[np.float64]]:
        """Return a copy of each column, from the kept row `first` on."""
        if not self.count:
            return {}
        columns = zip(self._columns, self._table()[first:].T, strict=True)
        return {name: column.copy() for name, column in columns}

    def _table(self) -> NDArray[np.float64]:
        return np.frombuffer(self._numbers).reshape(-1, len(self._columns))

    def _matched(self, values: dict[str, float], estimator: Any) -> dict[str, float]:
        """Fix the columns at the first row, and put a later row's values in their order."""
        if estimator is not None and not all(
            hasattr(estimator, key) for key in ("names", "values")
        ):
            raise ProgramError(
                f"io.record takes an estimator with `names` and `values` first, not {estimator!r}. "
                "Give plain numbers by name: io.record(y=reading)."
            )
        names = [] if estimator is None else list(estimator.names)
        if clash := set(names).intersection(["t", *values]):
            raise ProgramError(f"io.record was given {min(clash)!r} twice. Rename the value.")
        if not self.count:
            self._keys, self._columns = list(values), ["t", *values, *names]
        if set(values) != set(self._keys) or names != self._columns[1 + len(values) :]:
            raise ProgramError(
                f"Every row needs the same columns. The first had {self._columns[1:]}, "
                f"and this one has {[*values, *names]}."
            )
        self.estimator = estimator
        return {key: values[key] for key in self._keys}

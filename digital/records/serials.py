"""Dates that were saved as numbers, and stamps that miss a round time by their last digit."""

from dataclasses import dataclass

import numpy as np

from digital.checks import FloatArray
from digital.records.times import DAY, HOUR, MINUTE, SECOND, Integers

_YEARS = (-16 * 365 * DAY, 100 * 365 * DAY)  # from 1954 to 2069
_UNIX_YEARS = (20 * 365 * DAY, _YEARS[1])  # a smaller count is a time since switching on
_ROUND_TIMES = (DAY, HOUR, 30 * MINUTE, 15 * MINUTE, 10 * MINUTE, 5 * MINUTE, MINUTE, SECOND)


@dataclass(frozen=True)
class Serial:
    """A way to count time: in units of `unit` microseconds, with `epoch` for the start of 1970."""

    name: str
    unit: float
    epoch: float = 0

    @property
    def in_utc(self) -> bool:
        """Whether the count follows UTC, as against the local clock."""
        return not self.epoch

    def instants(self, numbers: FloatArray) -> Integers:
        """Return the microseconds since 1970, without the rounding of the numbers' last digit."""
        digits = next((n for n in range(9) if np.allclose(numbers.round(n), numbers, 1e-15, 0)), 9)
        last_digit = self.unit * 10.0**-digits if digits else 0
        exact = np.rint((numbers - self.epoch) * self.unit).astype(np.int64)
        return snapped(exact, max(0.6 * last_digit, SECOND / 100))


_SERIALS = (
    Serial("a spreadsheet's serial dates", DAY, 25_569),
    Serial("MATLAB's serial dates", DAY, 719_529),
    Serial("Unix times in seconds", SECOND),
    Serial("Unix times in milliseconds", 1000),
    Serial("Unix times in microseconds", 1),
    Serial("Unix times in nanoseconds", 0.001),
)


def serial_of(numbers: FloatArray) -> Serial | None:
    """Return the count by which all `numbers` are dates of our time, if there is one."""
    for serial in _SERIALS:
        first, last = _UNIX_YEARS if serial.in_utc else _YEARS
        low, high = (serial.epoch + instant / serial.unit for instant in (first, last))
        if low < numbers.min() and numbers.max() < high:
            return serial
    return None


def snapped(instants: Integers, tolerance: float) -> Integers:
    """Return the nearest whole hours, or minutes and so on, if all are within `tolerance`."""
    for unit in (each for each in _ROUND_TIMES if each > 2 * tolerance):
        nearest = (instants + unit // 2) // unit * unit
        if np.abs(nearest - instants).max() <= tolerance:
            return nearest
    return instants

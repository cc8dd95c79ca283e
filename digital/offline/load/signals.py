"""The model's inputs from the measured ones: the effect of temperature, and gaps filled."""

from dataclasses import dataclass

import numpy as np

from digital.checks import DataError, FloatArray, finite_number
from digital.linear.difference_equation import name_inputs


@dataclass(frozen=True)
class Thresholds:
    """The first input is a temperature, which acts by its degrees below and above these."""

    heating: float | None = None
    cooling: float | None = None

    @classmethod
    def checked(cls, heating: float | None, cooling: float | None, inputs: int) -> "Thresholds":
        """Check a user's thresholds."""
        low = None if heating is None else finite_number("heating", heating)
        high = None if cooling is None else finite_number("cooling", cooling)
        if (low, high) != (None, None) and not inputs:
            raise DataError("heating and cooling need a temperature: give it as the first input")
        if low is not None and high is not None and low > high:
            raise DataError(
                f"heating ({low:g}) is above cooling ({high:g}). Heating acts below its threshold "
                "and cooling above its own, so swap them."
            )
        return cls(low, high)

    def names(self, inputs: tuple[str, ...]) -> tuple[str, ...]:
        """Name the columns of `effects`."""
        if not self._sides:
            return inputs
        both = (*(f"{word}({inputs[0]})" for word, _, _ in self._sides), *inputs[1:])
        return name_inputs(len(both), both)

    def effects(self, inputs: FloatArray) -> FloatArray:
        """Return the model's inputs u for the measured ones."""
        if not self._sides:
            return inputs
        degrees = [np.maximum(sign * (inputs[:, 0] - edge), 0) for _, sign, edge in self._sides]
        return np.column_stack([*degrees, inputs[:, 1:]])

    @property
    def _sides(self) -> list[tuple[str, int, float]]:
        sides = (("heating", -1, self.heating), ("cooling", 1, self.cooling))
        return [(word, sign, edge) for word, sign, edge in sides if edge is not None]


def filled(inputs: FloatArray, period: int) -> FloatArray:
    """Fill each input's gaps by straight lines, and after its end repeat its last period."""
    complete = inputs.copy()
    places = np.arange(len(inputs))
    for column in complete.T:
        known = np.flatnonzero(np.isfinite(column))
        end = known[-1] + 1
        column[:] = np.interp(places, known, column[known])
        column[end:] = np.resize(column[max(end - period, 0) : end], len(column) - end)
    return complete

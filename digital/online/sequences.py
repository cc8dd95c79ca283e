"""Sequences of gains and perturbations. Each is called with the step number n = 1, 2, …"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from digital.checks import DataError, finite_number, positive_number, whole_number
from digital.online.arithmetic import LARGEST

StepSequence: TypeAlias = Callable[[int], float]


@dataclass(frozen=True)
class DecayingSequence:
    """The sequence scale / (rate · n^power + offset) of Hargreaves' eq. 4.5."""

    scale: float
    power: float = 1.0
    rate: float = 1.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        positive_number("scale", self.scale)
        positive_number("rate", self.rate)
        finite_number("offset", self.offset, low=0)
        if finite_number("power", self.power, low=0) > 10:
            raise DataError(f"power must be from 0 to 10, not {self.power:g}")

    def __call__(self, n: int) -> float:
        value: float = self.scale / (self.rate * n**self.power + self.offset)
        return value


@dataclass(frozen=True)
class RestartedGain:
    """The gain G / (A + offset · (k - 1)) at sample A of the k-th block of `every` samples.

    Hargreaves' eq. 4.20 has an offset of 50, and eq. 4.21 of 5. The thesis does not print its
    block length. With `offset` equal to `every` this is G / n.
    """

    gain: float = 1.0
    every: int = 100
    offset: float = 50.0

    def __post_init__(self) -> None:
        positive_number("gain", self.gain)
        whole_number("every", self.every, low=1)
        finite_number("offset", self.offset, low=0)

    def __call__(self, n: int) -> float:
        restarts, since = divmod(n - 1, self.every)
        return self.gain / (since + 1 + self.offset * restarts)


def step_sequence(name: str, value: float | StepSequence, power: float) -> StepSequence:
    """Take a sequence as it is, and a number G as G / n^power."""
    sequence = value if callable(value) else DecayingSequence(positive_number(name, value), power)
    if isinstance(sequence, DecayingSequence | RestartedGain):
        sequence = sequence.__call__  # a method is called in half the time of its object
    if positive_number(f"the first {name}", sequence(1)) > LARGEST:
        raise DataError(f"{name} must be {LARGEST:g} at most, not {sequence(1):g}")
    return sequence


def unusable_term(name: str, n: int, value: object) -> DataError:
    """The error for a user's sequence that has gone wrong at step `n`."""
    return DataError(f"the {name} sequence gave {value!r} at step {n}: keep it from 1e-15 to 1e15")

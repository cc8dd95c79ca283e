"""The form of a model whose plant and noise may have poles of their own."""

from dataclasses import dataclass
from functools import cache
from typing import Literal, TypeAlias

import numpy as np

from digital.checks import FloatArray

Start: TypeAlias = Literal["mean", "zero", "first", "rest", "estimate"]
"""At rest with the inputs at their means, at 0, at their first or at unknown values; or moving."""

Shape: TypeAlias = Literal["free", "lags", "whole"]
"""B is free, or is that of a plant without zeros, whose dead time may be of whole samples."""

_MOST_DIFFERENCES = 7


@dataclass(frozen=True)
class Form:
    """y = Σ B/P u + level + trend + noise, where P is F, times 1 - z⁻¹ with an `integrator`.

    The noise is C/P e if it is `shared`, as in the papers, and otherwise C/D e. F has `order`
    coefficients. Each run has its own level, trend and start.
    """

    order: int
    nb: tuple[int, ...]
    delay: tuple[int, ...]
    shared: bool = False
    nc: int = 0
    nd: int = 0
    integrator: bool = False
    start: Start = "first"
    level: bool = True
    trend: bool = False
    shape: Shape = "free"

    @property
    def poles(self) -> int:
        """The order of P."""
        return self.order + self.integrator

    @property
    def full_orders(self) -> tuple[int, tuple[int, ...], int]:
        """na, nb and nc of the same model as one equation, A y = B u + C e."""
        nb = tuple(n + self.nd - (self.shape == "whole") for n in self.nb)
        return self.poles + self.nd, nb, self.nc + self.poles * (not self.shared)

    @property
    def coefficients(self) -> int:
        """How many parameters the runs have in common."""
        of_b = {"free": sum(self.nb), "lags": 2, "whole": 1}[self.shape]
        return self.order + of_b + self.nc + self.nd

    @property
    def pulses(self) -> int:
        """The size of an estimated initial state."""
        if self.start != "estimate":
            return 0
        na, _, nc = self.full_orders
        return max(na, nc, *(n + self.nd - 1 for n in self.nb), 0)

    @property
    def skipped(self) -> int:
        """The first rows of a run, which answer to inputs from before it and so tell nothing."""
        if self.start != "estimate":
            return 0
        ends = (d + n + self.nd - 1 for d, n in zip(self.delay, self.nb, strict=True))
        return max(max(ends, default=0) - self.pulses, 0)

    @property
    def own(self) -> int:
        """How many parameters each run has to itself."""
        return self.level + self.trend + self.pulses + sum(self.nb) * (self.start == "rest")


@cache
def to_lags(count: int) -> FloatArray:
    """Return the matrix that turns the weights of `spread`'s rows to those of lags 0, 1, …"""
    matrix = np.zeros((count, count))
    spread(np.eye(1, count)[0], matrix)
    return matrix.T


def spread(signal: FloatArray, rows: FloatArray) -> None:
    """Fill `rows` with a basis for the signal's first lags: itself, and its differences.

    The lags of a smooth signal are so alike that their sums of products would lose every digit.
    """
    for k, row in enumerate(rows):
        if not k:
            row[:] = signal
        elif len(rows) > _MOST_DIFFERENCES:
            row[0], row[1:] = 0.0, rows[k - 1, :-1]
        else:
            row[0] = rows[k - 1, 0]
            np.subtract(rows[k - 1, 1:], rows[k - 1, :-1], out=row[1:])

"""Word length: the number type that a recursion computes in, and the words that it stores.

A recursion is written once. It computes in `Arithmetic.real`, and passes what it stores through
a `Word` where the arithmetic has them. Floating point has none, so it pays only for the test.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import DataError, FloatArray

LARGEST = 1e15
"""The largest datum or bound. Sums of its squares still fit the shortest float."""


class Word:
    """A 16-bit two's-complement fraction of a power of 2 that covers ±`span`."""

    def __init__(self, span: float) -> None:
        self.full_scale = 2.0 ** math.ceil(math.log2(span))
        self.resolution = self.full_scale / 2**15

    def __call__(self, values: ArrayLike) -> FloatArray:
        """Round to the nearest word, and saturate."""
        counts = np.rint(np.divide(values, self.resolution))
        return np.asarray(np.minimum(np.maximum(counts, -(2**15)), 2**15 - 1) * self.resolution)


@dataclass(frozen=True)
class Arithmetic:
    """`real` makes a number, and `dtype` is its type in an array."""

    real: Callable[[Any], Any]
    dtype: type[np.floating[Any]]
    fixed_point: bool = False

    def word(self, name: str, span: float) -> Word | None:
        """The word that holds a quantity within ±`span`, or None in floating point."""
        if not self.fixed_point:
            return None
        if not 0 < span < LARGEST:
            raise DataError(f"fixed16 scales its words by {name}, so give a finite value for it")
        return Word(span)


ARITHMETICS = {
    "float64": Arithmetic(float, np.float64),
    # IEEE single precision has the 24-bit mantissa assumed of the 640's software floats.
    "eai640": Arithmetic(np.float32, np.float32),
    # Products are summed in the double-length accumulator, and rounded when they are stored.
    "fixed16": Arithmetic(float, np.float64, fixed_point=True),
}


def arithmetic_named(name: object) -> Arithmetic:
    """Look up float64, eai640 or fixed16."""
    if not isinstance(name, str) or name not in ARITHMETICS:
        raise DataError(f"arithmetic must be one of {', '.join(ARITHMETICS)}, not {name!r}")
    return ARITHMETICS[name]

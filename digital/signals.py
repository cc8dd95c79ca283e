"""Test inputs and disturbances. Each gives the same sequence in one call as in several blocks."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, FloatArray, finite_number, whole_number

MAX_SAMPLES = 100_000_000
MAX_LENGTH = 2**24 - 1


def binary_signal(n: int, rng: np.random.Generator, amplitude: float = 1.0) -> FloatArray:
    """Return `n` independent samples of ±`amplitude`, each sign as likely as the other."""
    n, amplitude = _checked(n, amplitude)
    return np.where(_generator(rng).random(n) < 0.5, -amplitude, amplitude)


def gaussian_signal(n: int, rng: np.random.Generator, amplitude: float = 1.0) -> FloatArray:
    """Return `n` independent normal samples with mean 0 and standard deviation `amplitude`."""
    n, amplitude = _checked(n, amplitude)
    return amplitude * _generator(rng).standard_normal(n)


def maximal_length_signal(
    n: int, *, length: int = 1023, start: int = 0, amplitude: float = 1.0
) -> FloatArray:
    """Return `n` samples of ±`amplitude` from a shift register, from sample `start` on.

    The sequence repeats after `length` samples, which is one less than a power of 2. Over that
    length its autocorrelation is -amplitude²/length at every lag but 0.
    """
    n, amplitude = _checked(n, amplitude)
    length = whole_number("length", length, 3, MAX_LENGTH)
    stages = length.bit_length()
    if length != 2**stages - 1:
        raise DataError(
            f"length must be one less than a power of 2, such as {2 ** (stages - 1) - 1} or "
            f"{2**stages - 1}, not {length}"
        )
    return _repeat(_shift_register(stages), n, start, amplitude)


def quadratic_residue_signal(
    n: int, *, length: int = 1019, start: int = 0, amplitude: float = 1.0
) -> FloatArray:
    """Return `n` samples from sample `start` on: +`amplitude` at the squares modulo `length`.

    The rest are -`amplitude`. `length` is a prime of the form 4k + 3, and the autocorrelation is
    that of `maximal_length_signal`, with many more lengths to choose from.
    """
    n, amplitude = _checked(n, amplitude)
    return _repeat(_squares(whole_number("length", length, 3, MAX_LENGTH)), n, start, amplitude)


def _checked(n: int, amplitude: float) -> tuple[int, float]:
    return whole_number("n", n, 0, MAX_SAMPLES), finite_number("amplitude", amplitude, low=0)


def _generator(rng: object) -> np.random.Generator:
    if not isinstance(rng, np.random.Generator):
        raise DataError(f"rng must come from numpy.random.default_rng(seed), not be {rng!r}")
    return rng


def _repeat(cycle: NDArray[np.bool_], n: int, start: int, amplitude: float) -> FloatArray:
    first = whole_number("start", start) % len(cycle)
    return np.where(cycle[np.arange(first, first + n) % len(cycle)], amplitude, -amplitude)


@lru_cache(maxsize=4)
def _shift_register(stages: int) -> NDArray[np.bool_]:
    from scipy.signal import max_len_seq

    return max_len_seq(stages)[0].astype(np.bool_)


@lru_cache(maxsize=4)
def _squares(length: int) -> NDArray[np.bool_]:
    usable = length + (3 - length) % 4
    while any(usable % factor == 0 for factor in range(3, math.isqrt(usable) + 1, 2)):
        usable += 4
    if usable != length:
        raise DataError(
            f"length must be a prime of the form 4k + 3, such as {usable}, not {length}"
        )
    cycle = np.zeros(length, dtype=np.bool_)
    cycle[np.arange(length // 2 + 1, dtype=np.int64) ** 2 % length] = True
    return cycle

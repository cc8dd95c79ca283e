"""Test inputs and disturbances. Each gives the same sequence in one call as in several blocks."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain, count, repeat

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, FloatArray, finite_number, one_of, whole_number

MAX_SAMPLES = 100_000_000
MAX_LENGTH = 2**24 - 1

SIGNALS = (
    "binary", "maximal-length", "quadratic-residue", "gaussian", "uniform",
    "step", "sine", "chirp", "multisine",
)  # fmt: skip
"""The names by which experiments offer the signals."""

_BLOCK = 4096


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


def step_signal(n: int, *, at: int = 0, start: int = 0, amplitude: float = 1.0) -> FloatArray:
    """Return `n` samples from sample `start` on: 0 before sample `at`, and then `amplitude`."""
    n, amplitude = _checked(n, amplitude)
    return np.where(_indices(n, start) >= whole_number("at", at), amplitude, 0.0)


def sine_signal(n: int, *, cycle: float = 6, start: int = 0, amplitude: float = 1.0) -> FloatArray:
    """Return `n` samples of a sine from sample `start` on. It repeats after `cycle` samples."""
    n, amplitude = _checked(n, amplitude)
    return amplitude * np.sin(2 * np.pi * (_indices(n, start) / _cycle("cycle", cycle) % 1))


def chirp_signal(
    n: int,
    *,
    length: int = 250,
    slowest: float = 100,
    fastest: float = 2.5,
    start: int = 0,
    amplitude: float = 1.0,
) -> FloatArray:
    """Return `n` samples of a swept sine, from sample `start` on.

    Its cycle shortens from `slowest` to `fastest` samples, with the same time for each octave.
    The sweep begins again after `length` samples.
    """
    n, amplitude = _checked(n, amplitude)
    length = whole_number("length", length, 3, MAX_SAMPLES)
    slowest, fastest = _cycle("slowest", slowest), _cycle("fastest", fastest)
    if slowest <= fastest:
        raise DataError(f"slowest ({slowest:g}) must be a longer cycle than fastest ({fastest:g})")
    rate = math.log(slowest / fastest) / length
    turns = np.expm1(rate * (_indices(n, start) % length)) / (rate * slowest)
    return np.asarray(amplitude * np.sin(2 * np.pi * turns))


def multisine_signal(
    n: int,
    *,
    length: int = 128,
    harmonics: range = range(1, 51),
    start: int = 0,
    amplitude: float = 1.0,
) -> FloatArray:
    """Return `n` samples of a sum of equal sines, from sample `start` on. Its peak is `amplitude`.

    Each of the `harmonics` is the number of cycles that a sine makes in `length` samples.
    Schroeder's phases keep the peak low for the power.
    """
    n, amplitude = _checked(n, amplitude)
    length = whole_number("length", length, 3, MAX_LENGTH)
    most = (length - 1) // 2
    ends = (harmonics[0], harmonics[-1]) if isinstance(harmonics, range) and harmonics else (0,)
    if min(ends) < 1 or max(ends) > most:
        raise DataError(f"harmonics must be a range from 1 to {most} at most, not {harmonics!r}")
    return np.asarray(amplitude * _schroeder(length, harmonics)[_indices(n, start) % length])


def named_signal(
    name: str,
    rng: np.random.Generator,
    amplitude: float = 1.0,
    *,
    hold: int = 1,
    which: int = 0,
    inputs: int = 1,
) -> Iterator[float]:
    """Yield the samples of one of `SIGNALS` without end.

    A random or two-level signal changes every `hold` samples, and a step comes after one hold.
    Those made of sines change at every sample, and fill the same band: their default cycles are
    counted in holds. `which` of several `inputs` gets a signal that can be told from the others'.
    """
    one_of("the signal", name, SIGNALS)
    hold = whole_number("hold", hold, 1, MAX_LENGTH // 128)
    share = which / inputs
    held: dict[str, Callable[[int], FloatArray]] = {
        "binary": lambda _: binary_signal(_BLOCK, rng),
        "gaussian": lambda _: gaussian_signal(_BLOCK, rng),
        "uniform": lambda _: rng.uniform(-1, 1, _BLOCK),
        "maximal-length": lambda at: maximal_length_signal(_BLOCK, start=at + int(1023 * share)),
        "quadratic-residue": lambda at: quadratic_residue_signal(
            _BLOCK, start=at + int(1019 * share)
        ),
        "step": lambda at: step_signal(_BLOCK, at=1 + 20 * which, start=at),
    }
    smooth: dict[str, Callable[[int], FloatArray]] = {
        "sine": lambda at: sine_signal(_BLOCK, cycle=6 * hold * 2**share, start=at),
        "chirp": lambda at: chirp_signal(
            _BLOCK,
            length=250 * hold,
            slowest=100 * hold,
            fastest=2.5 * hold,
            start=at + int(250 * hold * share),
        ),
        "multisine": lambda at: multisine_signal(
            _BLOCK, length=128 * hold, harmonics=range(1 + which, 51, inputs), start=at
        ),
    }
    block = held.get(name) or smooth[name]
    values = chain.from_iterable((amplitude * block(at)).tolist() for at in count(0, _BLOCK))
    if name in smooth or hold == 1:
        return values
    return chain.from_iterable(repeat(value, hold) for value in values)


def _checked(n: int, amplitude: float) -> tuple[int, float]:
    return whole_number("n", n, 0, MAX_SAMPLES), finite_number("amplitude", amplitude, low=0)


def _generator(rng: object) -> np.random.Generator:
    if not isinstance(rng, np.random.Generator):
        raise DataError(f"rng must come from numpy.random.default_rng(seed), not be {rng!r}")
    return rng


def _indices(n: int, start: int) -> NDArray[np.int64]:
    return whole_number("start", start, 0, 2**53) + np.arange(n, dtype=np.int64)


def _cycle(name: str, samples: float) -> float:
    if (cycle := finite_number(name, samples)) <= 2:
        raise DataError(f"{name} must be over 2 samples, or the sine is aliased, not {cycle:g}")
    return cycle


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


@lru_cache(maxsize=16)
def _schroeder(length: int, harmonics: range) -> FloatArray:
    spectrum = np.zeros(length // 2 + 1, np.complex128)
    order = np.arange(len(harmonics))
    spectrum[harmonics] = np.exp(-1j * np.pi * order * (order + 1) / len(harmonics))
    cycle = np.fft.irfft(spectrum, length)
    return np.asarray(cycle / np.abs(cycle).max())

"""From a difference equation back to a continuous plant with a dead time, whose input is held."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from digital.checks import FloatArray

Complex = NDArray[np.complex128]

_INSTANT = 1e-4  # a pole this small has died out within a sample
_NO_RINGING = 0.05  # and a negative one this small shows as a dead time


@dataclass(frozen=True)
class ContinuousForm:
    """numerator(s) / denominator(s) · exp(-dead_time s), with the highest power of s first.

    >>> print(ContinuousForm((2.0,), (800.0, 90.0, 1.0), 3.0))
    2 exp(-3 s) / (800 s^2 + 90 s + 1)
    """

    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    dead_time: float

    def __str__(self) -> str:
        delay = f" exp(-{self.dead_time:.4g} s)" if self.dead_time else ""
        below = "" if self.denominator == (1.0,) else f" / {_written(self.denominator, True)}"
        return f"{_written(self.numerator, False)}{delay}{below}"


def continuous_poles(poles: Complex) -> Complex:
    """Return s = ln z, per sample. A negative pole becomes a pair at the Nyquist frequency."""
    negative = (poles.imag == 0) & (poles.real < 0)
    kept = np.abs(poles) > np.where(negative, _NO_RINGING, _INSTANT)
    return np.concatenate([np.log(poles[kept]), np.log(poles[kept & negative]).conj()])


def monic(roots: Complex) -> FloatArray:
    """Return the real polynomial with these roots. It is quicker than `numpy.poly`."""
    result = np.ones(1, np.complex128)
    for root in roots.tolist():
        result = np.convolve(result, (1, -root))
    return np.array(result.real)


def held_steps(denominator: FloatArray, fraction: float, count: int) -> FloatArray:
    """Return the step responses of sᵏ/denominator, a row for each k from 0 to its order.

    The denominator is monic, with time in samples. The step comes `fraction` of a sample after
    the first of `count` samples.
    """
    from scipy.linalg import expm

    order = len(denominator) - 1
    # The state is (w, sw, …, sⁿ⁻¹w, u), where w = u / denominator.
    powers = np.eye(order + 1)
    powers[order, :order] = -denominator[:0:-1]
    rates = np.vstack([powers[1:], np.zeros(order + 1)])
    step = expm(rates)
    states = (expm(rates * (1 - fraction)) if fraction else step)[:, -1:]
    while states.shape[1] < count - 1:
        states, step = np.hstack([states, step @ states]), step @ step
    first = np.zeros((order + 1, 1))
    first[-1] = not fraction
    return np.asarray(powers @ np.hstack([first, states[:, : count - 1]]))


class StepMatch:
    """Fits the numerator and the dead time of a plant with known poles to a sampled step response.

    Time is in samples. `final` is the numerator's constant term, which the gain fixes.
    """

    def __init__(self, step: FloatArray, denominator: FloatArray, final: float) -> None:
        self.step, self.denominator, self.final = step, denominator, final

    def at(self, zeros: int, dead_time: float) -> tuple[FloatArray, FloatArray]:
        """Return the best numerator with so many zeros, and what it misses of the step."""
        whole, count = math.floor(dead_time), len(self.step)
        rows = np.zeros((zeros + 1, count))
        rows[:, whole:] = held_steps(self.denominator, dead_time - whole, count - whole)[
            : zeros + 1
        ]
        missed = self.step - self.final * rows[0]
        sizes = np.linalg.norm(rows[1:], axis=1) + 1e-300
        weights = np.linalg.lstsq(rows[1:].T / sizes, missed)[0] / sizes
        return np.append(weights[::-1], self.final), missed - weights @ rows[1:]

    def best_dead_time(self, zeros: int, low: float, high: float) -> float:
        """Return the dead time in this range that misses least."""
        from scipy.optimize import minimize_scalar

        def loss(dead_time: float) -> float:
            return float(np.sum(self.at(zeros, dead_time)[1] ** 2))

        grid = np.linspace(low, high, 9)
        best = int(np.argmin([loss(each) for each in grid]))
        bounds = grid[max(best - 1, 0)], grid[min(best + 1, 8)]
        return float(minimize_scalar(loss, bounds=bounds, method="bounded").x)


def in_time(
    numerator: FloatArray, denominator: FloatArray, dead_time: float, period: float
) -> ContinuousForm:
    """Turn time in samples to the period's unit, and make the denominator's last term 1."""
    above, below = (p * period ** np.arange(len(p))[::-1] for p in (numerator, denominator))
    last = below[np.flatnonzero(below)[-1]]
    return ContinuousForm(
        tuple((above / last).tolist()), tuple((below / last + 0.0).tolist()), dead_time * period
    )


def _written(polynomial: tuple[float, ...], below: bool) -> str:
    terms = []
    for power, value in zip(range(len(polynomial) - 1, -1, -1), polynomial, strict=True):
        if value:
            size, s = f"{abs(value):.4g}", ("", "s", f"s^{power}")[min(power, 2)]
            terms += ["-" if value < 0 else "+", s if s and size == "1" else f"{size} {s}".strip()]
    text = ("-" * (terms[0] == "-") + " ".join(terms[1:])) if terms else "0"
    return f"({text})" if len(terms) > 2 or (below and " " in text) else text

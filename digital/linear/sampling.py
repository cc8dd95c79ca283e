"""The difference equation that a program sees when it samples a continuous plant."""

import math

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import (
    DataError,
    FloatArray,
    UnsolvableError,
    finite_number,
    finite_vector,
    positive_number,
)
from digital.linear.difference_equation import MAX_DELAY, ArmaxModel
from digital.linear.exponential import sample

MAX_ORDER = 100
_SAME_INSTANT = 1e-9  # of a period: 0.3 s is three periods of 0.1 s
_OVERFLOW = "the plant's response overflows within a few periods: shorten the period"


def sampled_model(
    numerator: ArrayLike,
    denominator: ArrayLike,
    period: float,
    *,
    noise_numerator: ArrayLike | None = None,
    read_delay: float = 0.0,
    delay: float = 0.0,
) -> ArmaxModel:
    """Return the exact sampled model of denominator · y = numerator · u + noise_numerator · e.

    The polynomials are in s, highest power first. Both u and e, which has variance 1, are held
    over each `period`, and y is read `read_delay` seconds after they change. u, but not e,
    reaches the plant after a dead time of `delay` seconds. B starts at the lag at which the change
    of u has arrived by the read: 0 without dead time. C is monic with no root outside the unit
    circle, and `noise_std` is scaled so that the noise keeps its spectrum. Without
    `noise_numerator` it is 0.
    """
    period = positive_number("period", period)
    read_delay = finite_number("read_delay", read_delay, low=0)
    if read_delay > period:
        raise DataError(
            f"read_delay ({read_delay:g} s) is longer than the period ({period:g} s): "
            "the output must be read before the input changes again"
        )
    lag, since_arrival = _arrival(finite_number("delay", delay, low=0), period, read_delay)
    poles = np.trim_zeros(finite_vector("denominator", denominator), "f")
    order = len(poles) - 1
    if not 0 <= order <= MAX_ORDER:
        raise DataError(f"the denominator must be non-zero, and of order {MAX_ORDER} at most")

    def per_period(name: str, values: ArrayLike) -> FloatArray:
        """The polynomial with time counted in periods, so that the time unit cannot matter."""
        polynomial = np.trim_zeros(finite_vector(name, values), "f")
        if len(polynomial) > order + 1:
            raise DataError(f"the {name} is of higher order than the denominator: add a pole")
        padded = np.pad(polynomial, (order + 1 - len(polynomial), 0))
        return np.asarray(padded / poles[0] * period ** np.arange(order + 1.0))

    with np.errstate(over="ignore", invalid="ignore"):
        # The state is (w, sw, …, sⁿ⁻¹w, u), where w = u / denominator and u is held.
        monic = per_period("denominator", poles)
        derivatives = np.eye(order + 1)
        derivatives[order, :order] = -monic[:0:-1]
        rates = np.vstack([derivatives[1:], np.zeros(order + 1)])
        step, *to_reads = _transitions(rates, [1.0, since_arrival, read_delay / period])
        a = np.atleast_1d(np.poly(np.exp(np.roots(monic))).real)

        def sampled(name: str, values: ArrayLike, to_read: FloatArray) -> FloatArray:
            """A times the response to an input that is 1 for one period."""
            output = per_period(name, values)[::-1] @ (derivatives @ to_read)
            state = np.eye(order + 1)[order]
            response = []
            for _ in range(order + 1):
                response.append(output @ state)
                state = step @ state
                state[order] = 0.0
            return _finite(np.convolve(a, response)[: order + 1])

        b = sampled("numerator", numerator, to_reads[0])
        c, noise_std = np.empty(0), 0.0
        if noise_numerator is not None:
            c, noise_std = _invertible(sampled("noise_numerator", noise_numerator, to_reads[1]))
    return ArmaxModel(a[1:], b, c, delay=lag, noise_std=noise_std, period=period)


def noise_of_sum(first: FloatArray, second: FloatArray) -> tuple[FloatArray, float]:
    """Return (c1, c2, …) and λ of the one noise λC e that equals two independent ones.

    Each is a polynomial in z⁻¹ times white noise. They have one length.
    """
    if not (first.any() and second.any()):
        return _invertible(first + second)
    spectrum = np.correlate(first, first, "full") + np.correlate(second, second, "full")
    roots = np.roots(np.trim_zeros(spectrum))
    monic = np.atleast_1d(np.poly(roots[np.abs(roots).argsort()][: len(roots) // 2]).real)
    size = math.sqrt(spectrum[len(first) - 1] / (monic @ monic))
    return np.pad(monic[1:], (0, len(first) - len(monic))), size


def _arrival(delay: float, period: float, read_delay: float) -> tuple[int, float]:
    """Return the lag of the latest input to have arrived by a read, and its age in periods."""
    late = (delay - read_delay) / period
    if late > MAX_DELAY:
        raise DataError(
            f"delay ({delay:g} s) is more than {MAX_DELAY:,} periods: lengthen the period"
        )
    # A change that arrives at the read is seen, but for a read at the very end of the period.
    lag = math.ceil(late + (_SAME_INSTANT if read_delay == period else -_SAME_INSTANT))
    return lag, min(max(lag - late, 0.0), 1.0)


def _transitions(rates: FloatArray, lengths: list[float]) -> FloatArray:
    """Return the transition over each length, from states of like size: those given are not."""
    from scipy.linalg import matrix_balance

    balanced, (sizes, _) = matrix_balance(_finite(rates), permute=False, separate=True)
    units = sizes[:, None] / sizes
    try:
        return _finite(sample(_finite(balanced), np.array(lengths)).transition * units)
    except UnsolvableError:
        raise DataError(_OVERFLOW) from None


def _finite(values: ArrayLike) -> FloatArray:
    if not np.isfinite(values).all():
        raise DataError(_OVERFLOW)
    return np.asarray(values, dtype=np.float64)


def _invertible(polynomial: FloatArray) -> tuple[FloatArray, float]:
    """Return (c1, c2, …) and λ of the monic λC, with no root outside, that has this spectrum."""
    order = len(polynomial) - 1
    # A leading zero only delays the white noise.
    significant = np.abs(polynomial) > 1e-15 * np.abs(polynomial).max()
    if not significant.any():
        return np.zeros(order), 0.0
    polynomial = polynomial[significant.argmax() :]
    monic, scale = polynomial / polynomial[0], abs(polynomial[0])
    roots = np.roots(monic)
    outside = np.abs(roots) > 1
    if outside.any():
        scale *= np.abs(roots[outside]).prod()
        roots[outside] = 1 / roots[outside].conj()
        monic = np.poly(roots).real
    return np.pad(monic[1:], (0, order + 1 - len(monic))), float(scale)

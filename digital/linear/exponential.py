"""Exact sampling of dz = (A z + b) dt + dw, for many intervals or matrices at once.

A Taylor series covers a small part of each interval, which is then doubled (Källström, Essebo and
Åström, §2). Van Loan's block exponential is not used, as it overflows for a stiff A.
"""

import math
from typing import NamedTuple

import numpy as np

from digital.checks import FloatArray, UnsolvableError

_REACH = 0.125  # of ‖A‖h, for which the terms below give every digit
_TERMS = 12
_MOST_DOUBLINGS = 200


class Sampled(NamedTuple):
    """z(h) = `transition` z(0) + `integral` b + noise whose covariance is `noise`."""

    transition: FloatArray
    integral: FloatArray
    noise: FloatArray


def sample(A: FloatArray, lengths: FloatArray, intensity: FloatArray | None = None) -> Sampled:
    """Sample over each of `lengths`. `A` is one matrix or one for each; dw has this intensity."""
    identity = np.eye(A.shape[-1])
    reach = 2 * np.abs(A * lengths[:, None, None]).sum(axis=(1, 2)).max(initial=0) / _REACH
    if not reach < 2.0**_MOST_DOUBLINGS:
        raise UnsolvableError("a coefficient of the equations is not finite, or is far too large")
    doublings = max(math.frexp(reach)[1] - 1, 0)
    h = lengths[:, None, None] / 2.0**doublings
    Ah = A * h
    series = identity
    for term in range(_TERMS, 1, -1):
        series = identity + Ah @ series / term
    # The identity is kept out of the transition, where it would round the slow modes away.
    change, integral, noise = Ah @ series, series * h, np.zeros_like(Ah)
    if intensity is not None:
        for term in range(_TERMS, 0, -1):
            half = Ah @ noise / (term + 1)
            noise = intensity + half + half.mT
        noise = noise * h
    for _ in range(doublings):
        if intensity is not None:
            noise = noise + (identity + change) @ noise @ (identity + change).mT
        integral = 2 * integral + change @ integral
        change = 2 * change + change @ change
    return Sampled(identity + change, integral, noise)

"""The Cramér-Rao bound: how well a record can determine an ARMAX model, whatever the method."""

import math

import numpy as np

from digital.checks import DataError, FloatArray, finite_number, positive_number, whole_number
from digital.linear.covariance import from_derivatives
from digital.linear.difference_equation import ArmaxModel

_FORGOTTEN = 20  # time constants of the slowest root that the frequency grid resolves
_MOST_FREQUENCIES = 2**19


def cramer_rao(
    model: ArmaxModel, samples: float, *, amplitude: float = 1.0, hold: int = 1
) -> FloatArray:
    """Return the least covariance of unbiased estimates, in the order of `model.coefficients`.

    It is λ² (N E[ψψᵀ])⁻¹, where ψ is the gradient of the prediction error. This holds for a long
    record with Gaussian noise, when all the coefficients are unknown. It is infinite where the
    record cannot tell some of them apart.

    Args:
        model: The true system. A and C have their roots inside the unit circle.
        samples: The length N of the record.
        amplitude: The standard deviation of each input. The inputs are random, and independent
            of each other and of the noise.
        hold: The number of samples for which each value of an input is held.
    """
    samples = positive_number("samples", samples)
    amplitude = finite_number("amplitude", amplitude, low=0)
    hold = whole_number("hold", hold, 1, _MOST_FREQUENCIES // 4)
    radius = np.abs([*model.poles, *model.noise_zeros]).max(initial=0)
    if radius >= 1 or not model.noise_std:
        raise DataError("the bound needs noise, and every root of A and C inside the unit circle")

    lags = [range(first, first + len(b)) for first, b in zip(model.delay, model.b, strict=True)]
    reach = max(len(model.a), len(model.c), *(each.stop for each in lags)) + hold
    count = min(2 * reach + math.ceil(_FORGOTTEN / (1 - radius)), _MOST_FREQUENCIES)
    angles = np.pi * (np.arange(count) + 0.5) / count
    # The mean of u's spectrum over the phases of its hold.
    u = amplitude * np.sin(hold * angles / 2) / np.sin(angles / 2) / math.sqrt(hold)

    def delays(lags: range) -> FloatArray:
        return np.exp(-1j * np.outer(angles, lags))

    of_a, of_c = (delays(range(1, len(each) + 1)) for each in (model.a, model.c))
    a, c = (1 + of_a @ model.a)[:, None], (1 + of_c @ model.c)[:, None]
    of_b = [delays(each) * u[:, None] / (c * model.noise_std) for each in lags]

    # ψ/λ is a sum of independent parts: one driven by the noise, and one by each input.
    parts = [np.hstack([of_a / a, *(0 * each for each in of_b), -of_c / c])]
    for index, b in enumerate(model.b):
        through_y = of_a * (of_b[index] @ b)[:, None] / a
        direct = (-each * (k == index) for k, each in enumerate(of_b))
        parts.append(np.hstack([through_y, *direct, 0 * of_c]))
    stacked = np.vstack(parts)
    found = from_derivatives(np.vstack([stacked.real, stacked.imag]))
    if len(found.flat):
        return np.full((stacked.shape[1],) * 2, np.inf)
    return found.matrix() * count / samples

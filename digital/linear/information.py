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
    radius = _slowest_root(model)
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
    return _covariance(np.vstack([stacked.real, stacked.imag])) * count / samples


def cramer_rao_of_input(model: ArmaxModel, u: FloatArray, samples: int) -> FloatArray:
    """Return the same bound for one given input, which has a column for each of the model's.

    If there are more `samples` than rows, the rest of the input is taken to be like these.
    """
    from scipy.signal import lfilter

    def gradients(u: FloatArray, e: FloatArray) -> FloatArray:
        signals = [(-model.simulate(u, e), range(1, len(model.a) + 1))]
        for column, first, b in zip(u.T, model.delay, model.b, strict=True):
            signals.append((column, range(first, first + len(b))))
        signals.append((model.noise_std * e, range(1, len(model.c) + 1)))
        lagged = [np.pad(x, (lag, 0))[: len(e)] for x, lags in signals for lag in lags]
        return np.asarray(lfilter([1 / model.noise_std], [1, *model.c], lagged).T)

    # The noise's part is the same on average in each sample, and an impulse gives it exactly.
    memory = len(model.a) + len(model.c) + _FORGOTTEN / (1 - _slowest_root(model))
    impulse = np.eye(1, min(math.ceil(memory), _MOST_FREQUENCIES))[0]
    of_noise = gradients(np.zeros((len(impulse), u.shape[1])), impulse)
    of_input = gradients(u, np.zeros(len(u))) / math.sqrt(len(u))
    return _covariance(np.vstack([of_noise, of_input])) / samples


def _slowest_root(model: ArmaxModel) -> float:
    radius = float(np.abs([*model.poles, *model.noise_zeros]).max(initial=0))
    if radius >= 1 or not model.noise_std:
        raise DataError("the bound needs noise, and every root of A and C inside the unit circle")
    return radius


def _covariance(gradients: FloatArray) -> FloatArray:
    found = from_derivatives(gradients)
    return np.full((gradients.shape[1],) * 2, np.inf) if len(found.flat) else found.matrix()

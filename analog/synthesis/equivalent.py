"""The continuous plant that a zero-order hold and a sampler turn into a given discrete one.

Hargreaves finds it by residues (eq. 4.15–4.19). The matrix logarithm does the same for any order,
repeated poles included: sampling is [[Φ, Γ], [0, I]] = exp([[A, B], [0, 0]] T).
"""

import math
import warnings
from collections.abc import Sequence
from functools import reduce
from numbers import Real
from typing import Any

import numpy as np

from analog.equations.system import Array
from analog.errors import PatchError
from analog.synthesis.polynomials import coefficients, observer_form
from analog.synthesis.systems import as_ratio, is_system

_OWNER = "the discrete model"


def continuous_equivalent(
    numerator: Sequence[float] | Any,
    denominator: Sequence[float] | None = None,
    period: float | None = None,
) -> tuple[Array, Array]:
    """Return the numerator and denominator in s of the plant behind a discrete model.

    Args:
        numerator: Coefficients of 1, z⁻¹, z⁻², …; or a discrete scipy.signal or python-control
            system, which brings its own denominator and period.
        denominator: The same for the denominator.
        period: The sampling period in seconds.

    Raises:
        PatchError: If the model has a pole at zero or on the negative real axis, which no
            continuous plant of the same order gives.
    """
    if is_system(numerator):
        numerator, denominator, period = _in_delays(numerator, period)
    if period is True or not isinstance(period, Real) or not 0 < float(period) < math.inf:
        raise PatchError(f"The sampling period must be a positive number, not {period!r}.")
    top = np.trim_zeros(coefficients(numerator, f"numerator of {_OWNER}"), "b")
    bottom = np.trim_zeros(coefficients(denominator, f"denominator of {_OWNER}"), "b")
    if not bottom.size or bottom[0] == 0:
        raise PatchError(f"The denominator of {_OWNER} must start with a number other than 0.")
    if top.size > bottom.size:
        raise PatchError(
            f"The discrete model has no continuous equivalent: its numerator reaches back "
            f"{top.size - 1} samples and its denominator only {bottom.size - 1}, which is a pure "
            "delay. Shorten the numerator or raise the order."
        )
    top = np.pad(top, (0, bottom.size - top.size))
    transition, inputs, direct = observer_form([top.tolist()], bottom.tolist(), _OWNER)
    order = len(transition)
    if not order:
        return direct, np.ones(1)
    block = np.block([[transition, inputs], [np.zeros((1, order)), np.ones((1, 1))]])
    generator = _real_logarithm(block, np.linalg.eigvals(transition))
    states, gains = generator[:order, :order], generator[:order, order]
    poles = np.poly(states).real
    # The numerator follows from the Markov parameters, without subtracting two near polynomials.
    markov = [direct[0], *((np.linalg.matrix_power(states, k) @ gains)[0] for k in range(order))]
    zeros = np.convolve(poles, markov)[: order + 1]
    powers = float(period) ** -np.arange(order + 1.0)
    return zeros * powers, poles * powers


def over_one_denominator(systems: Sequence[Any]) -> tuple[list[Array], Array]:
    """Return numerators and a common denominator in s. Discrete systems become continuous."""
    ratios = [
        continuous_equivalent(system) if system.dt else tuple(map(np.array, as_ratio(system)[:2]))
        for system in systems
    ]
    monic = [tuple((bottom / bottom[0]).tolist()) for _, bottom in ratios]
    distinct = list(dict.fromkeys(monic))
    numerators = [
        reduce(np.convolve, (other for other in distinct if other != own), top / bottom[0])
        for (top, bottom), own in zip(ratios, monic, strict=True)
    ]
    return numerators, reduce(np.convolve, distinct, np.ones(1))


def _in_delays(system: Any, period: float | None) -> tuple[list[float], list[float], float]:
    top, bottom, own_period = as_ratio(system)
    if not own_period:
        raise PatchError("The system is continuous already: pass it to patch.transfer_function.")
    if len(top) > len(bottom):
        raise PatchError("The discrete system answers before its input comes. Add a delay.")
    return [0.0] * (len(bottom) - len(top)) + top, bottom, period or own_period


def _real_logarithm(block: Array, poles: np.ndarray) -> Array:
    from scipy.linalg import expm, sqrtm

    worst = poles[np.argmax(np.abs(np.angle(poles)))]
    if abs(np.angle(worst)) < math.pi - 1e-6:
        # SciPy's logm estimates a norm with random numbers, which could change a run's last bits.
        root, unit, halvings = block, np.eye(len(block)), 0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the accuracy is checked below
            while np.abs(root - unit).sum(axis=1).max() > 0.5 and halvings < 50:
                root, halvings = np.real(sqrtm(root)), halvings + 1
            ratio = np.linalg.solve(root + unit, root - unit)
            series = sum(np.linalg.matrix_power(ratio, k) / k for k in range(39, 0, -2))
            logarithm = np.asarray(2.0 ** (halvings + 1) * series)
            if np.allclose(expm(logarithm), block, rtol=0, atol=1e-9 * np.abs(block).max()):
                return logarithm
    raise PatchError(
        f"The discrete model has no continuous equivalent: its pole at z = {worst.real:.4g} lies "
        "on or too near the negative real axis or zero, and z = exp(sT) never does. "
        "Move that pole, or identify the model from a record instead."
    )

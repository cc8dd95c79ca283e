"""The continuous plant that a zero-order hold and a sampler turn into a given discrete one.

Hargreaves finds it by residues (eq. 4.15–4.19). The matrix logarithm does the same for any order,
repeated poles included: sampling is [[Φ, Γ], [0, I]] = exp([[A, B], [0, 0]] T).
"""

import math
import warnings
from collections.abc import Sequence
from numbers import Real

import numpy as np

from analog.errors import PatchError
from analog.synthesis.transfer_function import Array, coefficients, observer_form

_OWNER = "the discrete model"


def continuous_equivalent(
    numerator: Sequence[float], denominator: Sequence[float], period: float
) -> tuple[Array, Array]:
    """Return the numerator and denominator in s of the plant behind a discrete model.

    Args:
        numerator: Coefficients of 1, z⁻¹, z⁻², …
        denominator: The same for the denominator.
        period: The sampling period in seconds.

    Raises:
        PatchError: If the model has a pole at zero or on the negative real axis, which no
            continuous plant of the same order gives.
    """
    if not isinstance(period, Real) or not 0 < float(period) < math.inf:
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

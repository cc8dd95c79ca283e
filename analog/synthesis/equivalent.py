"""The continuous plant that a zero-order hold and a sampler turn into a given discrete one.

Hargreaves finds it by residues (eq. 4.15–4.19). The matrix logarithm does the same for any order,
repeated poles included: sampling is [[Φ, Γ], [0, I]] = exp([[A, B], [0, 0]] T).
"""

import math
import warnings
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analog.equations.system import Array
from analog.errors import PatchError
from analog.synthesis.polynomials import coefficients, observer_form
from analog.synthesis.systems import (
    Matrices,
    as_matrices,
    as_ratio,
    balanced,
    exact_ratio,
    is_system,
)
from analog.timebase import to_seconds, to_ticks

_OWNER = "the discrete model"
_DUST = 1e-13  # of the largest coefficient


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
        PatchError: If the model has a pole on the negative real axis or a pure delay, which no
            ratio of polynomials in s gives. `Patch.transfer_function` takes the second.
    """
    if not is_system(numerator):
        return _of_polynomials(numerator, denominator, _checked_period(period))
    system: Any = numerator
    if not system.dt:
        as_matrices(system)  # what is no plant at all should hear that first
        raise PatchError("The system is continuous already: pass it to patch.transfer_function.")
    period = _checked_period(period or system.dt)
    if matrices := continuous_matrices(system, period):
        zeros, poles = exact_ratio(matrices)
        return np.array(zeros), np.array(poles)
    return _of_polynomials(*_in_delays(system), period)


def _of_polynomials(
    numerator: ArrayLike, denominator: ArrayLike | None, period: float
) -> tuple[Array, Array]:
    top = np.trim_zeros(coefficients(numerator, f"numerator of {_OWNER}"), "b")
    bottom = np.trim_zeros(coefficients(denominator, f"denominator of {_OWNER}"), "b")
    if not bottom.size or bottom[0] == 0:
        raise PatchError(f"The denominator of {_OWNER} must start with a number other than 0.")
    if top.size > bottom.size:
        raise PatchError(
            f"The discrete model has no continuous equivalent: its numerator reaches back "
            f"{top.size - 1} samples and its denominator only {bottom.size - 1}, which is a pure "
            "delay. Give it as a system to patch.transfer_function, which patches the dead time."
        )
    top = np.pad(top, (0, bottom.size - top.size))
    transition, inputs, direct = observer_form([top.tolist()], bottom.tolist(), _OWNER)
    order = len(transition)
    if not order:
        return direct, np.ones(1)
    states, gains = _generator(transition, inputs[:, 0])
    poles = np.poly(states).real
    # The numerator follows from the Markov parameters, without subtracting two near polynomials.
    markov = [direct[0], *((np.linalg.matrix_power(states, k) @ gains)[0] for k in range(order))]
    zeros = np.convolve(poles, markov)[: order + 1]
    powers = period ** -np.arange(order + 1.0)
    return zeros * powers, poles * powers


def continuous_matrices(system: Any, period: float | None = None) -> Matrices | None:
    """Return a state-space system in continuous time with the same state, if there is one."""
    matrices = as_matrices(system)
    if not (matrices and system.dt and len(matrices.states)):
        return matrices
    period = _checked_period(period or system.dt)
    transition, sizes = balanced(matrices.states)
    if np.linalg.matrix_rank(transition, rtol=_DUST) < len(transition):
        return None  # some states only delay
    states, gains = _generator(transition, matrices.inputs / sizes)
    return matrices._replace(
        states=states * sizes[:, None] / sizes / period, inputs=gains * sizes / period
    )


def delayed_equivalents(system: Any) -> tuple[list[tuple[Array, float]], Array]:
    """Return numerators in s, each with a dead time, whose sum is a discrete system; and its poles.

    A numerator that reaches further back than the denominator is cut into pieces that do not. No
    delayed piece of a system with poles answers at once, so a read may come at any time in a tick.
    """
    period = _checked_period(system.dt)
    if continuous_matrices(system):
        top, bottom = continuous_equivalent(system)
        return [(top, 0.0)], bottom
    rest, discrete_poles = (np.trim_zeros(each, "b") for each in _in_delays(system))
    order = len(discrete_poles) - 1
    pieces: list[tuple[Array, float]] = []
    while not pieces or rest.any():
        first = int(np.argmax(rest != 0)) if rest.any() else 0
        lag = max(0, min(first - bool(order), len(rest) - 1 - order))
        top, bottom = _of_polynomials(rest[lag : lag + order + 1], discrete_poles, period)
        pieces.append((top, to_seconds(lag * to_ticks(period))))  # in step with a timer
        rest[: lag + order + 1] = 0
    return pieces, bottom


def _checked_period(period: object) -> float:
    if period is True or not isinstance(period, Real) or not 0 < float(period) < math.inf:
        raise PatchError(f"The sampling period must be a positive number, not {period!r}.")
    return float(period)


def _in_delays(system: Any) -> tuple[Array, Array]:
    """Return a discrete system's coefficients of 1, z⁻¹, z⁻², …"""
    top, bottom = (np.trim_zeros(np.array(each), "f") for each in as_ratio(system))
    if len(top) > len(bottom):
        raise PatchError("The discrete system answers before its input comes. Add a delay.")
    if hasattr(system, "A"):
        for each in (top, bottom):  # a change of state leaves dust where a delay has zeros
            each[np.abs(each) < _DUST * np.abs(each).max(initial=0)] = 0
    return np.pad(top, (len(bottom) - len(top), 0)), bottom


def _generator(transition: Array, inputs: Array) -> tuple[Array, Array]:
    """Return the A and B that a hold over unit time turns into these Φ and Γ."""
    order = len(transition)
    size = 2.0 ** (math.frexp(np.abs(inputs).max())[1] - 1)  # so that no gain is too small
    block = np.eye(order + 1)
    block[:order, :order], block[:order, order] = transition, inputs / size
    generator = _real_logarithm(block, np.linalg.eigvals(transition))
    return generator[:order, :order], generator[:order, order] * size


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

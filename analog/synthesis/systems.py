"""Reads scipy.signal and python-control systems, without needing either to be imported."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analog.equations.system import Array
from analog.errors import PatchError

MOST_STATES = 120  # a discrete system may spend most of them on its dead time


class Ratio(NamedTuple):
    """Polynomials from the highest power down."""

    numerator: list[float]
    denominator: list[float]


class Matrices(NamedTuple):
    """x' or the next x = `states` x + `inputs` u, and y = `outputs` x + `direct` u."""

    states: Array
    inputs: Array
    outputs: Array
    direct: float


def is_system(value: object) -> bool:
    """Tell a system from a list of coefficients."""
    return hasattr(value, "dt")


def as_matrices(system: Any) -> Matrices | None:
    """Return the matrices of a system that is given in state space."""
    _check_plant(system)
    if not hasattr(system, "A"):
        return None
    A, B, C, D = (_real(matrix) for matrix in (system.A, system.B, system.C, system.D))
    if len(B) > MOST_STATES:
        raise PatchError(f"The system has {len(B)} states, past {MOST_STATES}. Reduce its order.")
    return Matrices(A.reshape(len(B), len(B)), B, C, D.item())


def as_ratio(system: Any) -> Ratio:
    """Return the transfer function of a system with one input and one output."""
    if matrices := as_matrices(system):
        return exact_ratio(matrices)
    if hasattr(system, "num"):
        numerator, denominator = system.num, system.den
    else:  # SciPy's own conversion drops coefficients below 1e-14
        numerator, denominator = system.gain * np.poly(system.zeros), np.poly(system.poles)
    return Ratio(_real(numerator).tolist(), _real(denominator).tolist())


def exact_ratio(matrices: Matrices) -> Ratio:
    """Return a transfer function whose every coefficient is rounded once.

    In floats, a small gain or a slow zero is lost between terms that nearly cancel. So the
    denominator (by Berkowitz's recurrence) and the Markov parameters are found in whole numbers.
    """
    (A, unit), (B, b_unit), (C, c_unit) = map(_whole, matrices[:3])
    poles = np.ones(1, dtype=object)
    for size in range(len(A)):
        column = [1, -A[size, size], *_powers(-A[size, :size], A[:size, :size], A[:size, size])]
        poles = np.convolve(np.array(column, dtype=object), poles)[: size + 2]
    zeros = np.convolve(poles, np.array([0, *_powers(C, A, B)], dtype=object))
    bottom = [pole * unit**power for power, pole in enumerate(poles)]
    top = [
        zeros[power] * unit ** (power - 1) * b_unit * c_unit + Fraction(matrices.direct) * pole
        for power, pole in enumerate(bottom)
    ]
    try:
        return Ratio(list(map(float, top)), list(map(float, bottom)))
    except OverflowError:
        raise PatchError("The system's coefficients overflow. Use another unit of time.") from None


def balanced(matrix: Array) -> tuple[Array, Array]:
    """Return the matrix for states of like size, and the unit of each of those states."""
    from scipy.linalg import matrix_balance

    even, (units, _) = matrix_balance(matrix, permute=False, separate=True)
    return np.asarray(even, dtype=float), np.asarray(units, dtype=float)


def _powers(row: NDArray[Any], matrix: NDArray[Any], column: NDArray[Any]) -> list[int]:
    """Return row · matrixᵏ · column, for as many k from 0 as the matrix has rows."""
    products = []
    for _ in matrix:
        products.append(row @ column)
        column = matrix @ column
    return products


def _whole(values: Array) -> tuple[NDArray[Any], Fraction]:
    """Return Python integers, and the unit in which they are these values exactly."""
    exact = [Fraction(value) for value in values.ravel().tolist()]
    common = max((each.denominator for each in exact), default=1)
    whole = np.array([int(each * common) for each in exact], dtype=object)
    return whole.reshape(values.shape), Fraction(1, common)


def _real(values: Any) -> Array:
    array = np.ravel(values)
    if not np.isfinite(array).all() or (np.abs(array.imag) > 1e-12 * np.abs(array)).any():
        raise PatchError("The system has a coefficient that is complex or not finite.")
    return np.asarray(array.real, dtype=float)


def _check_plant(system: Any) -> None:
    kind = type(system).__name__
    if hasattr(system, "omega"):
        raise PatchError(
            f"A {kind} is a table of responses, and a patch needs equations. Fit a transfer "
            "function to the table, and give that."
        )
    if not any(hasattr(system, mark) for mark in ("A", "gain", "num")):
        raise PatchError(
            f"A {kind} is not a linear system. Give a transfer function or a state-space system; "
            "linearise one that is not linear, or write it as a model file."
        )
    inputs = getattr(system, "ninputs", getattr(system, "inputs", 1))
    outputs = getattr(system, "noutputs", getattr(system, "outputs", 1))
    if (inputs, outputs) != (1, 1):
        raise PatchError(
            f"The system has {inputs} inputs and {outputs} outputs. Give one path at a time."
        )

"""The estimators that see the whole record at once."""

import math

import numpy as np

from digital.checks import FloatArray
from digital.linear.covariance import independent
from digital.offline.fletcher_powell import Descent, fletcher_powell
from digital.offline.load.equations import (
    Equations,
    TooLittleDataError,
    inverse_root,
    least_squares,
)

_ITERATIONS = 30
_HALVINGS = 20
_ROUNDS, _ROUND = 20, 10  # of Fletcher-Powell, and the iterations in each
_SETTLED = 1e-12  # a relative fall of the loss that is not worth a step


def by_newton(equations: Equations) -> FloatArray:
    """Return the θ of least Σε², by Gauss-Newton steps from a linear regression.

    A only shifts and scales each harmonic, so regressing q on its past, u and Φ already gives the
    best a and b. The steps matter where a change of the clock breaks the even march of phase.
    """
    columns = np.hstack([-equations.past_loads, equations.inputs, equations.basis])
    linear = least_squares(columns, equations.load, equations.free)
    values = equations.with_best_shape(linear[: equations.structure.dynamic])
    errors = equations.errors(values)
    for _ in range(_ITERATIONS):
        sensitivity = equations.sensitivity(values)
        step = least_squares(sensitivity, errors, equations.free)
        if np.sum((sensitivity @ step) ** 2) <= _SETTLED * (errors @ errors):
            break
        for halving in range(_HALVINGS):
            trial = values + step / 2**halving
            if (new := equations.errors(trial)) @ new < errors @ errors:
                values, errors = trial, new
                break
        else:
            break
    return values


def by_fletcher_powell(
    equations: Equations, start: FloatArray | None = None
) -> tuple[FloatArray, int]:
    """Return the θ of least Σε² as Table 8 finds it, and the number of iterations.

    The descent's variables are mixed so that the regressors are orthonormal, which cures the uneven
    weights that the thesis warns of. The right mixing depends on A, so it is renewed now and then.
    """
    reference = equations.one_shot()
    values = reference if start is None else start * equations.free
    iterations = 0
    for _ in range(_ROUNDS):
        values, descent = _descend(equations, values, reference)
        iterations += len(descent.history) - 1
        if descent.converged:
            break
        # Near A(1) = 0 the mean runs off along a valley, so x is put back where it suits A and B.
        values = reference = equations.with_best_shape(values[: equations.structure.dynamic])
    return values, iterations


def _descend(
    equations: Equations, origin: FloatArray, reference: FloatArray
) -> tuple[FloatArray, Descent]:
    size = float(np.linalg.norm(equations.errors(reference))) or 1.0
    mixing = size * inverse_root(equations.sensitivity(reference), equations.free)

    def loss_and_gradient(moved: FloatArray) -> tuple[float, FloatArray]:
        values = origin + mixing @ moved
        errors = equations.errors(values) / size
        return 0.5 * float(errors @ errors), -errors @ equations.sensitivity(values) @ mixing / size

    descent = fletcher_powell(
        loss_and_gradient, np.zeros(mixing.shape[1]), lower_bound=0.0, max_iterations=_ROUND
    )
    return origin + mixing @ descent.x, descent


def by_differencing(equations: Equations) -> tuple[FloatArray, FloatArray]:
    """Return θ by the two stages of eq. 4.56 to 4.60, and a root of its covariance for λ = 1.

    Differences over one period remove the periodic part, whatever its shape, and leave a and b.
    Their noise e(t) - e(t - period) is not white: it has correlation -½ with itself one period on.
    Least squares weighted for that is the same as least squares on each signal less its mean at
    that time of day, which is how it is done here, and which bridges gaps too. Then x is fitted
    with a and b known. The first stage does not depend on x, so there is nothing to iterate.
    """
    structure = equations.structure
    free, free_shape = np.split(equations.free, [structure.dynamic])
    _, groups, counts = np.unique(equations.phases, return_inverse=True, return_counts=True)
    signals = np.column_stack([-equations.past_loads, equations.inputs, equations.load])
    sums = np.zeros((len(counts), signals.shape[1]))
    np.add.at(sums, groups, signals)
    varying = signals - (sums / counts[:, None])[groups]
    columns, target = varying[:, :-1], varying[:, -1]
    if len(equations) - len(counts) <= free.sum():
        raise TooLittleDataError(
            f"the record is too short for differencing: it leaves {len(equations) - len(counts)} "
            f"differences for {free.sum()} coefficients. Give more periods, or another method."
        )
    sizes = np.linalg.norm(signals[:, :-1], axis=0)
    if not independent(columns[:, free], sizes[free]).all():
        raise TooLittleDataError(
            "the load or an input repeats exactly every period, so differencing leaves nothing "
            "of it. Use another method."
        )
    values = equations.with_best_shape(least_squares(columns, target, free))

    # An error in a and b carries over to x, on top of the noise's own share.
    of_dynamic, of_shape = np.split(equations.sensitivity(values), [structure.dynamic], axis=1)
    first, second = inverse_root(columns, free), inverse_root(of_shape, free_shape)
    carried = -second @ (second.T @ (of_shape.T @ of_dynamic)) @ first
    apart = np.zeros((len(first), second.shape[1]))
    return values, np.block([[first, apart], [carried, second]])


def distance_to_minimum(equations: Equations, values: FloatArray) -> float:
    """Return the Gauss-Newton step from `values`, in standard errors along its own direction."""
    errors, sensitivity = equations.errors(values), equations.sensitivity(values)
    explained = sensitivity @ least_squares(sensitivity, errors, equations.free)
    rounding = 1e-7 * np.linalg.norm(equations.load)  # an exact fit has no standard error to go by
    noise = max(float(np.linalg.norm(errors - explained)), float(rounding))
    return float(np.linalg.norm(explained)) / noise * math.sqrt(len(equations)) if noise else 0.0

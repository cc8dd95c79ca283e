"""A ratio of polynomials as state equations in observer form.

With the denominator sⁿ + d₁sⁿ⁻¹ + … + dₙ, the states obey xᵢ' = xᵢ₊₁ − dᵢx₁ + Σ bᵢu, and the output
is x₁ plus any direct terms. All inputs share the n states.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from analog.equations.system import Array
from analog.errors import PatchError

HIGHEST_ORDER = 30


def coefficients(values: ArrayLike | None, what: str) -> Array:
    """Return a polynomial's coefficients as a checked array."""
    try:
        array = np.atleast_1d(np.real_if_close(np.asarray(values, dtype=complex)))
    except (TypeError, ValueError):
        array = np.array([np.nan])
    is_real = np.isfinite(array).all() and not np.iscomplexobj(array)
    if array.ndim != 1 or not is_real or array.size > HIGHEST_ORDER + 1:
        raise PatchError(
            f"The {what} must be a list of at most {HIGHEST_ORDER + 1} finite numbers, "
            f"not {values!r}."
        )
    return array.astype(float)


def observer_form(
    numerators: Sequence[ArrayLike], denominator: ArrayLike | None, owner: str
) -> tuple[Array, Array, Array]:
    """Return the state matrix, the input matrix and the direct terms; the output is x₁."""
    bottom = np.trim_zeros(coefficients(denominator, f"denominator of {owner}"), "f")
    if not bottom.size:
        raise PatchError(f"The denominator of {owner} is zero.")
    order = bottom.size - 1
    tops = np.zeros((order + 1, len(numerators)))
    for column, numerator in enumerate(numerators):
        top = np.trim_zeros(coefficients(numerator, f"numerator of {owner}"), "f")
        if top.size > bottom.size:
            raise PatchError(
                f"The numerator of {owner} has a higher degree than its denominator, so it would "
                "have to differentiate. Add a fast pole."
            )
        tops[bottom.size - top.size :, column] = top / bottom[0]
    feedback = bottom[1:] / bottom[0]
    states = np.eye(order, k=1)
    states[:, :1] = -feedback[:, None]
    inputs = tops[1:] - np.outer(feedback, tops[0])
    inputs[np.abs(inputs) < 1e-13 * np.abs(tops[1:])] = 0  # no pot for what is only rounding
    return states, inputs, tops[0]

"""A transfer function as a chain of integrators in observer form, amplitude-scaled.

With the denominator sⁿ + d₁sⁿ⁻¹ + … + dₙ, the states obey xᵢ' = xᵢ₊₁ − dᵢx₁ + Σ bᵢu, and the output
is x₁ plus any direct terms. All inputs share the n integrators.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from analog.components.base import Signal
from analog.errors import PatchError
from analog.synthesis.weights import speed_for

if TYPE_CHECKING:
    from analog.patch import Patch

Array = NDArray[np.float64]
HIGHEST_ORDER = 30
_HEADROOM = 1.02


def coefficients(values: Sequence[float], what: str) -> Array:
    """Return a polynomial's coefficients as a checked array."""
    try:
        array = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if array.ndim != 1 or not np.isfinite(array).all() or array.size > HIGHEST_ORDER + 1:
        raise PatchError(
            f"The {what} must be a list of at most {HIGHEST_ORDER + 1} finite numbers, "
            f"not {values!r}."
        )
    return array


def observer_form(
    numerators: Sequence[Sequence[float]], denominator: Sequence[float], owner: str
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


def build(
    patch: Patch,
    name: str,
    numerators: Mapping[Signal, Sequence[float]],
    denominator: Sequence[float],
    scale: float | None,
) -> Signal:
    """Add the components to `patch`, and return the one that gives the output."""
    if not (
        isinstance(numerators, Mapping)
        and numerators
        and all(isinstance(source, Signal) for source in numerators)
    ):
        raise PatchError(
            f"The transfer function {name!r} needs a numerator for each input signal, "
            "such as {u: [1, 2]}."
        )
    sources = sorted(numerators, key=lambda source: source.name)
    states, inputs, direct = observer_form(
        [numerators[source] for source in sources], denominator, repr(name)
    )
    input_scales = np.array([source.scale for source in sources])
    inputs, direct = inputs * input_scales, direct * input_scales
    order, has_summer = len(states), bool(direct.any()) or not len(states)
    peaks = _peaks(states, inputs, name, scale)
    scales = np.array([_round_up(peak) for peak in peaks])
    if scale is not None and not has_summer:
        scales[0] = scale
    # Alternate signs let each integrator feed the next without an inverter.
    signs = (-1.0) ** (np.arange(order) + has_summer)
    rows = np.hstack([states * (signs * scales), inputs]) / (signs * scales)[:, None]
    names = [f"{'-' * int(sign < 0)}{name}{index + 1}" for index, sign in enumerate(signs)]
    if not has_summer:
        names[0] = name
    chain = [
        patch.integrator(label, speed=speed_for(np.abs(row).max()), scale=size)
        for label, row, size in zip(names, rows, scales.tolist(), strict=True)
    ]
    for integrator, row in zip(chain, rows.tolist(), strict=True):
        for source, weight in zip([*chain, *sources], row, strict=True):
            if weight or (source is integrator and not any(row)):
                patch.feed(integrator, source, weight)
    if not has_summer:
        return chain[0]
    scale = scale or _round_up(peaks[:1].sum() + np.abs(direct).sum())
    output = patch.summer(name, scale=scale)
    if order:
        patch.feed(output, chain[0], -chain[0].scale / scale)
    for source, weight in zip(sources, direct.tolist(), strict=True):
        if weight or not order:
            patch.feed(output, source, weight / scale)
    return output


def _peaks(states: Array, inputs: Array, name: str, scale: float | None) -> Array:
    """Return the most that each state can reach, which is ∫|impulse response| over all inputs."""
    from scipy.linalg import expm

    if not len(states):
        return np.zeros(0)
    poles = np.linalg.eigvals(states)
    fastest, slowest = float(np.abs(poles).max()), float(-poles.real.max())
    if slowest <= 1e-9 * fastest:
        if scale is None:
            raise PatchError(
                f"The transfer function {name!r} is not stable, so no scale is sure to hold its "
                "output. Give scale=, the largest output that you expect."
            )
        return np.asarray(abs(scale) * (fastest or 1.0) ** np.arange(len(states)))
    # Steps double as the fast modes die; each stretch is integrated by the rectangle rule.
    total, response = np.zeros(len(states)), inputs
    step, elapsed = 0.02 / fastest, 0.0
    while elapsed < (20 + 2 * len(states)) / slowest:
        responses, jump = response, expm(states * step)
        for _ in range(9):
            responses, jump = np.hstack([responses, jump @ responses]), jump @ jump
        total += np.abs(responses).sum(axis=1) * step
        response, elapsed, step = jump @ response, elapsed + 512 * step, 2 * step
    return total


def _round_up(peak: float) -> float:
    """Return a round scale just above `peak`."""
    if peak <= 0:
        return 1.0
    decade = 10.0 ** math.floor(math.log10(peak * _HEADROOM))
    steps = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
    return next((step * decade for step in steps if step * decade >= peak * _HEADROOM), 10 * decade)

"""A transfer function as a chain of integrators, each scaled so that it cannot overload."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analog.components.base import Signal
from analog.equations.system import Array
from analog.errors import PatchError
from analog.patchboard import Patchboard
from analog.synthesis.equivalent import over_one_denominator
from analog.synthesis.polynomials import observer_form
from analog.synthesis.systems import is_system
from analog.synthesis.weights import feed, round_scale, speed_for


def build(
    patch: Patchboard,
    name: str,
    numerators: Mapping[Signal, Any],
    denominator: ArrayLike | None,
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
    tops = [numerators[source] for source in sources]
    if denominator is None and all(map(is_system, tops)):
        tops, denominator = over_one_denominator(tops)
    states, inputs, direct = observer_form(tops, denominator, repr(name))
    input_scales = np.array([source.scale for source in sources])
    inputs, direct = inputs * input_scales, direct * input_scales
    order, has_summer = len(states), bool(direct.any()) or not len(states)
    peaks = _peaks(states, inputs, name, scale)
    scales = np.array([round_scale(peak) for peak in peaks])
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
                feed(patch, integrator, source, weight)
    if not has_summer:
        return chain[0]
    scale = scale or round_scale(peaks[:1].sum() + np.abs(direct).sum())
    output = patch.summer(name, scale=scale)
    if order:
        feed(patch, output, chain[0], -chain[0].scale / scale)
    for source, weight in zip(sources, direct.tolist(), strict=True):
        if weight or not order:
            feed(patch, output, source, weight / scale)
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

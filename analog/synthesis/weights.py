"""Any weight, from a pot, input gains and perhaps an inverter."""

from __future__ import annotations

import math
from numbers import Real

from analog.components.amplifiers import SPEEDS, Amplifier, Integrator, Inverter
from analog.components.base import Signal
from analog.components.sources import Reference
from analog.errors import PatchError
from analog.patchboard import Patchboard

LARGEST_WEIGHT = 100  # ten inputs of gain 10
_HEADROOM = 1.02


def feed(
    patch: Patchboard, amplifier: Amplifier, source: Signal, weight: float, name: str | None = None
) -> None:
    """Wire `source` so that it adds weight · source to the amplifier's output or rate."""
    if not (isinstance(amplifier, Amplifier) and isinstance(source, Signal)):
        raise PatchError(
            f"feed() takes a summer or integrator and a signal, not {amplifier!r} and {source!r}."
        )
    speed = amplifier.speed if isinstance(amplifier, Integrator) else 1
    if not isinstance(weight, Real) or not abs(float(weight)) / speed <= LARGEST_WEIGHT:
        raise PatchError(
            f"The {amplifier!r} cannot take {source!r} with a weight of {weight!r}: the limit is "
            f"±{LARGEST_WEIGHT * speed}. Rescale the signals, or choose a faster integrator."
        )
    size = abs(weight) / speed
    gain = 1 if size <= 1 else 10
    inputs = max(1, math.ceil(size / gain))
    tap = inverse(patch, source) if weight > 0 else source
    if size != gain * inputs:
        origin = "ref" if isinstance(source, Reference) else source.name  # the sign may have turned
        name = name or free_name(patch, f"{origin}→{amplifier.name}")
        tap = patch.pot(name, size / (gain * inputs), tap)
    amplifier.connect(*[tap] * inputs, gain=gain)


def speed_for(weight: float) -> int:
    """Return the slowest integrator on which one input gives this weight, or else the fastest."""
    return next((speed for speed in SPEEDS if abs(weight) <= 10 * speed), SPEEDS[-1])


def round_scale(peak: float) -> float:
    """Return a round scale just above `peak`."""
    if peak <= 0:
        return 1.0
    exponent = math.floor(math.log10(peak * _HEADROOM))
    scales = (float(f"{step}e{exponent}") for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15))
    return next(scale for scale in scales if scale >= peak * _HEADROOM)


def free_name(patch: Patchboard, name: str) -> str:
    """Return `name`, with as many primes as make it new to the patch."""
    while name in patch:
        name += "'"
    return name


def inverse(patch: Patchboard, source: Signal) -> Signal:
    """Return −source, from an inverter that all who need it share."""
    if isinstance(source, Reference):
        return patch.reference(-source.sign)
    if isinstance(source, Inverter) and source.inputs:
        return source.inputs[0][0]
    name = source.name[1:] if source.name.startswith("-") else f"-{source.name}"
    while name in patch:
        existing = patch[name]
        if isinstance(existing, Inverter) and existing.inputs == [(source, 1)]:
            return existing
        name += "'"
    return patch.inverter(name, source)

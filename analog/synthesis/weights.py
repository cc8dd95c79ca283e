"""Any weight, from a pot, input gains and perhaps an inverter."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from numbers import Real

from analog.components.amplifiers import SPEEDS, Amplifier, Integrator, Inverter
from analog.components.base import Signal
from analog.components.sources import Reference
from analog.errors import PatchError
from analog.patchboard import Patchboard
from analog.scaling.doubts import Doubt
from analog.scaling.links import Tap

LARGEST_WEIGHT = 100  # ten inputs of gain 10
UNITS = ("machine", "problem")
_MOST_STAGES = 6  # of gain 10, before a term in problem units
_HEADROOM = 1.02


def feed(
    patch: Patchboard,
    amplifier: Amplifier,
    source: Signal,
    weight: float,
    name: str | None,
    units: str,
) -> None:
    """Wire `source` so that it adds weight · source to the amplifier's output or rate."""
    if not (isinstance(amplifier, Amplifier) and isinstance(source, Signal)):
        raise PatchError(
            f"feed() takes a summer or integrator and a signal, not {amplifier!r} and {source!r}."
        )
    if not (isinstance(units, str) and units in UNITS):
        raise PatchError(f"The units of a weight are 'machine' or 'problem', not {units!r}.")
    if not isinstance(weight, Real) or not math.isfinite(weight):
        raise _beyond_limit(amplifier, source, weight)
    term = _Term(patch, amplifier, source, weight, name, units == "problem")
    if term.in_problem_units or amplifier.block:  # a block may yet change its integrator's speed
        patch.book.links.add(term)
    else:
        term.wire()
    amplifier.note_summand(source, weight, term.in_problem_units)


@dataclass(eq=False)
class _Term:
    """One call of `feed`."""

    patch: Patchboard
    amplifier: Amplifier
    source: Signal
    weight: float
    name: str | None
    in_problem_units: bool
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def relies_on(self) -> list[Signal]:
        return [self.amplifier, self.source] if self.in_problem_units else []

    def circumstances(self) -> tuple[float, int]:
        weight = self.weight
        if self.in_problem_units:
            # Rounding's dust would ask for a pot where a weight of 1 needs none.
            weight = float(f"{weight * self.source.scale / self.amplifier.scale:.15g}")
        return weight, _speed(self.amplifier)

    def wire(self) -> list[Tap]:
        patch, amplifier, source = self.patch, self.amplifier, self.source
        weight, speed = self.circumstances()
        if self.in_problem_units and abs(weight) / speed > LARGEST_WEIGHT * 10**_MOST_STAGES:
            raise PatchError(
                f"The {amplifier!r}, of scale {amplifier.scale:g}, cannot hold {self.weight:g} "
                f"times {source!r}, of scale {source.scale:g}. Give it a larger scale=."
            )
        while self.in_problem_units and abs(weight) / speed > LARGEST_WEIGHT:
            stage = free_name(patch, f"10·{source.name}")
            source = patch.summer(stage, source, gain=10, scale=-source.scale / 10)
            weight /= -10
        return wire(patch, amplifier, source, weight, self.name, turnable=self.name is not None)


def wire(
    patch: Patchboard,
    amplifier: Amplifier,
    source: Signal,
    weight: float,
    label: str | None = None,
    *,
    turnable: bool = False,
) -> list[Tap]:
    """Give the amplifier a term in machine units, through a pot called `label` if it needs one.

    A `turnable` term has its pot at any weight, and at 0 is wired for the sign of that zero.
    """
    size = abs(weight) / _speed(amplifier)
    if not size <= LARGEST_WEIGHT:
        raise _beyond_limit(amplifier, source, weight)
    gain = 1 if size <= 1 else 10
    inputs = max(1, math.ceil(size / gain))
    is_positive = math.copysign(1, weight) > 0 if turnable else weight > 0
    tap = inverse(patch, source) if is_positive else source
    if turnable or size != gain * inputs:
        origin = "ref" if isinstance(source, Reference) else source.name  # the sign may have turned
        label = label or free_name(patch, f"{origin}→{amplifier.name}")
        tap = patch.pot(label, size / (gain * inputs), tap)
    amplifier.attach(*[tap] * inputs, gain=gain)
    return [Tap(amplifier, tap, gain)] * inputs


def _speed(amplifier: Amplifier) -> int:
    return amplifier.speed if isinstance(amplifier, Integrator) else 1


def _beyond_limit(amplifier: Amplifier, source: Signal, weight: object) -> PatchError:
    return PatchError(
        f"The {amplifier!r} cannot take {source!r} with a weight of {weight!r}: the limit is "
        f"±{LARGEST_WEIGHT * _speed(amplifier)}. Rescale the signals, or choose a faster "
        "integrator."
    )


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
        existing = patch.book.components[name, ""]  # as it stands: a link may be half made
        if isinstance(existing, Inverter) and existing.inputs == [(source, 1)]:
            return existing
        name += "'"
    return patch.inverter(name, source)

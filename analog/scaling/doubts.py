"""Scales that nobody stated and that cannot be right.

A patch written in machine units may add whatever it likes. So a sum of unlike scales is in doubt
only once something relies on its scale, or if it joins a scale that a block chose to another.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from analog.callers import Line
from analog.components.amplifiers import Amplifier, Integrator, Summand
from analog.components.base import Component, Signal, reach
from analog.components.diodes import FunctionGenerator
from analog.components.switching import Comparator
from analog.scaling.scales import deciders

_MOST_NAMED = 6


class Doubt(NamedTuple):
    """A sentence, and the line of the user's program that it is about."""

    sentence: str
    line: Line


def relied_on(signals: Iterable[Signal], *, by_patch: bool) -> list[Doubt]:
    """Return the doubts on these scales, and on those that they come from.

    An integrator's weights may be anything, so its own scale is doubted more readily where the
    patch computes with it than where it is only read.
    """
    upstream = sorted(reach(signals, _unstated_inputs), key=lambda signal: signal.name)
    return [doubt for signal in upstream if (doubt := _doubt(signal, by_patch))]


def regardless(components: Iterable[Component]) -> list[Doubt]:
    """Return the doubts that hold whether or not anything relies on the scales."""
    doubts: list[Doubt | None] = []
    for signal in components:
        if isinstance(signal, Comparator):
            doubts.append(_compares_unlike(signal))
        if not isinstance(signal, Signal):
            continue
        if isinstance(signal, Amplifier) and _mixes_chosen_scales(signal):
            doubts.append(_doubt(signal, by_patch=False))
        doubts += [
            Doubt(
                f"The scale of {signal.name!r} was read as {seen:g}, and later wiring made it "
                f"{signal.scale:g}, so whatever was computed from it is wrong. Read it once the "
                "signals before it are wired, or state it.",
                line,
            )
            for seen, line in signal.scale_readings.items()
            if seen != signal.scale and signal.stated_scale is None
        ]
    return [doubt for doubt in doubts if doubt]


def _unstated_inputs(signal: Signal) -> list[Signal]:
    if signal.stated_scale is not None or signal.block:
        return []
    return [source for _, source in signal.ports() if isinstance(source, Signal)]


def _is_chosen(signal: Signal) -> bool:
    """Return whether a block had a say in this scale."""
    return any(each.block and each.stated_scale is None for each in reach([signal], deciders))


def _is_unseen(signal: Signal) -> bool:
    """Return whether a block chose this scale, and the user's program never asked what it is."""
    return _is_chosen(signal) and not signal.is_scale_read()


def _unconverted(amplifier: Amplifier) -> list[Summand]:
    """Return the inputs of another scale, whose weights show no sign of allowing for that."""
    return [
        summand
        for summand in amplifier.summands
        if not summand.in_problem_units
        and not math.isclose(summand.source.scale, amplifier.scale)
        and not math.isclose(summand.size, abs(summand.source.scale / amplifier.scale))
        and not summand.follows_reading
        and summand.size
    ]


def _mixes_chosen_scales(amplifier: Amplifier) -> bool:
    if amplifier.stated_scale is not None or amplifier.block:
        return False
    plain = [each.source for each in amplifier.summands if not each.in_problem_units]
    return any(_is_chosen(each.source) for each in _unconverted(amplifier)) and _are_unlike(plain)


def _are_unlike(signals: list[Signal]) -> bool:
    """Return whether the scales differ, leaving out signals that are in machine units alone."""
    scales = [
        signal.scale
        for signal in signals
        if any(each.block or each.stated_scale for each in reach([signal], deciders))
    ]
    return not all(math.isclose(scale, scales[0]) for scale in scales)


def _compares_unlike(comparator: Comparator) -> Doubt | None:
    sources = comparator.inputs
    if any(map(_is_unseen, sources)) and _are_unlike(sources):
        return Doubt(
            f"The {comparator!r} adds the voltages of {_listed(sources)}, and nobody stated all "
            'of those scales. Add the signals in a summer with feed(…, units="problem"), and '
            "compare that.",
            comparator.line,
        )
    return None


def _doubt(signal: Signal, by_patch: bool) -> Doubt | None:
    if signal.stated_scale is not None or signal.block:
        return None
    opening = f"Nobody stated the scale of the {signal!r}, so it counts as {signal.scale:g}, but"
    if isinstance(signal, Amplifier):
        wrong = _unconverted(signal)
        if isinstance(signal, Integrator) and not by_patch:
            wrong = [summand for summand in wrong if _is_chosen(summand.source)]
        if not wrong:
            return None
        sources = [each.source for each in signal.summands if not each.in_problem_units]
        return Doubt(
            f"{opening} it takes {_listed(sources)} with weights in machine units. Wire "
            f'{"them" if len(set(sources)) > 1 else "it"} with feed(…, units="problem"), or give '
            f"{signal.name!r} its scale= if those weights are meant.",
            min(summand.line for summand in wrong),
        )
    if sources := signal.scale_sources():
        natural = signal.scale_from([source.scale for source in sources])
        if natural is not None and math.isclose(natural, signal.scale):
            return None
        return Doubt(
            f"{opening} it takes {_listed(sources)}. Bring them to one scale with a summer and "
            'feed(…, units="problem"), or say what is meant with its set_scale().',
            signal.line,
        )
    source = signal.source if isinstance(signal, FunctionGenerator) else None
    if source and source.scale != 1 and _is_unseen(source):
        return Doubt(
            f"{opening} its points are in machine units and it takes {_listed([source])}. "
            "Divide the points by the scales of input and output, and state the second.",
            signal.line,
        )
    return None


def _listed(sources: Iterable[Signal]) -> str:
    ordered = sorted(set(sources), key=lambda source: source.name)
    named = [f"{source.name!r} (scale {source.scale:g})" for source in ordered[:_MOST_NAMED]]
    named += ["more"] * (len(ordered) > _MOST_NAMED)
    return " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))

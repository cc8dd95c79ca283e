"""The scale of every signal, as a function of the finished wiring alone.

A scale is stated, or chosen by a block for the scales of its inputs, or follows from the scales of
the signals that a component passes on. Round a loop these would chase each other, so the loop is
cut at the block by which signals enter it, and that block takes the cut inputs for 1.
"""

import math
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from analog.components.base import Signal, reach


class Scales:
    """Works scales out when they are asked for, and forgets them when a wire could change one."""

    def __init__(self) -> None:
        self._known: dict[Signal, float] = {}
        self._cut: dict[Signal, set[Signal]] = {}

    def of(self, signal: Signal) -> float:
        """Return a signal's scale."""
        if signal not in self._known:
            self._work_out(signal)
        return self._known[signal]

    def assumed(self, signal: Signal, sources: Iterable[Signal]) -> list[float]:
        """Return the scales that `signal` was given for these sources, with 1 at a loop's cut."""
        self.of(signal)
        cut = self._cut.get(signal, ())
        return [1.0 if source in cut else self.of(source) for source in sources]

    def forget(self, signal: Signal) -> None:
        """Take note that this signal has a new input or scale."""
        if signal in self._known:
            self._known.clear()
            self._cut.clear()

    def _work_out(self, wanted: Signal) -> None:
        def unknown(signal: Signal) -> list[Signal]:
            return [source for source in deciders(signal) if source not in self._known]

        needs = {signal: unknown(signal) for signal in reach([wanted], unknown)}
        while True:
            try:
                order = list(TopologicalSorter(needs).static_order())
                break
            except CycleError as cycle:
                self._cut_loop(needs, cycle.args[1][0])
        for signal in order:
            self._known[signal] = self._from_sources(signal)

    def _cut_loop(self, needs: dict[Signal, list[Signal]], member: Signal) -> None:
        upstream = reach([member], needs.__getitem__)
        users: dict[Signal, list[Signal]] = {signal: [] for signal in upstream}
        for signal in upstream:
            for source in needs[signal]:
                users[source].append(signal)
        loop = reach([member], users.__getitem__)

        def distance(signal: Signal) -> tuple[bool, bool, str]:
            """Put blocks first, and of them one that an outside signal reaches before another."""
            nearby = reach(
                deciders(signal), lambda each: deciders(each) * (each in loop and not each.block)
            )
            return not signal.block, nearby <= loop, signal.name

        entry = min(loop, key=distance)
        self._cut.setdefault(entry, set()).update(loop.intersection(needs[entry]))
        needs[entry] = [source for source in needs[entry] if source not in loop]

    def _from_sources(self, signal: Signal) -> float:
        if signal.stated_scale is not None:
            return signal.stated_scale
        sources, cut = deciders(signal), self._cut.get(signal, ())
        outside = [self._known[source] for source in sources if source not in cut]
        if signal.block:
            scales = [1.0 if source in cut else self._known[source] for source in sources]
            return signal.block.output_scale(scales)
        if not outside:
            return 1.0
        scale = signal.scale_from([outside[0] if s in cut else self._known[s] for s in sources])
        return scale if scale and math.isfinite(scale) else 1.0


def deciders(signal: Signal) -> list[Signal]:
    """Return the signals whose scales decide this one's."""
    if signal.stated_scale is not None:
        return []
    return signal.block.sources if signal.block else signal.scale_sources()

"""Wiring that is worked out from scales, and so is made again when a later wire changes one."""

from collections.abc import Hashable
from itertools import islice
from typing import NamedTuple, Protocol

from analog.components.amplifiers import Amplifier, Inverter
from analog.components.base import Component, Signal
from analog.components.sources import Reference
from analog.errors import PatchError
from analog.scaling.doubts import Doubt

_MOST_ROUNDS = 50


class Tap(NamedTuple):
    """One input of an amplifier."""

    amplifier: Amplifier
    source: Signal
    gain: int


class Link(Protocol):
    """A term in problem units, or a block."""

    @property
    def doubts(self) -> list[Doubt]:
        """What is doubtful about it as it is wired now."""

    @property
    def relies_on(self) -> list[Signal]:
        """The signals whose scales it computes with."""

    def circumstances(self) -> Hashable:
        """Return all that its wiring depends on and that could yet change."""

    def wire(self) -> list[Tap]:
        """Add its pots and other parts, and return the inputs that it took."""


class _Made(NamedTuple):
    circumstances: Hashable
    taps: list[Tap]
    keys: list[tuple[str, str]]


class Links:
    """The links of a patch, whose `components` they add to and take from.

    Attributes:
        may_be_stale: Whether anything has been wired since they were last brought up to date.
    """

    def __init__(self, components: dict[tuple[str, str], Component]) -> None:
        self._components = components
        self._made: dict[Link, _Made] = {}
        self.may_be_stale = False

    @property
    def all(self) -> list[Link]:
        """Every link."""
        return list(self._made)

    def add(self, link: Link) -> None:
        """Wire a link for the patch as it stands."""
        circumstances, before = link.circumstances(), len(self._components)
        taps = link.wire()
        keys = list(islice(reversed(self._components), len(self._components) - before))
        self._made[link] = _Made(circumstances, taps, keys)

    def refresh(self) -> None:
        """Wire again each link whose circumstances have changed."""
        for _ in range(_MOST_ROUNDS):
            if not self.may_be_stale:
                return
            self.may_be_stale = False
            for link, made in self._made.items():
                if link.circumstances() != made.circumstances:
                    self._made[link], self.may_be_stale = _Made(None, [], []), True
                    self._remove(made)
                    self.add(link)
        raise PatchError(
            "A scale grows each time round a loop that leaves a transfer function by an inner "
            "integrator. Take that signal through a summer with a stated scale=."
        )

    def _remove(self, made: _Made) -> None:
        for amplifier, source, gain in made.taps:
            amplifier.inputs.remove((source, gain))
        own = {self._components[key]: key for key in made.keys}
        others = (part for part in self._components.values() if part not in own)
        shared = {source for part in others for _, source in part.ports()}
        for part, key in own.items():
            if not (isinstance(part, Reference) or (isinstance(part, Inverter) and part in shared)):
                del self._components[key]

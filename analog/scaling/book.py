"""A patch's book-keeping of scales: their values, the wiring made from them, and the doubts."""

from collections.abc import Iterable

from analog.components.base import Component, Signal
from analog.scaling.doubts import Doubt, regardless, relied_on
from analog.scaling.links import Links
from analog.scaling.scales import Scales


class ScaleBook:
    """The keeper of every signal among `components`."""

    def __init__(self, components: dict[tuple[str, str], Component]) -> None:
        self.components = components
        self.scales, self.links = Scales(), Links(components)
        self._said: set[str] = set()

    def scale_of(self, signal: Signal) -> float:
        """Return the scale that the wiring gives a signal."""
        return self.scales.of(signal)

    def rewired(self, signal: Signal) -> None:
        """Take note that a signal has a new input or scale."""
        self.scales.forget(signal)
        self.links.may_be_stale = True

    def doubts(self, read: Iterable[Signal] = ()) -> list[Doubt]:
        """Return the doubts on the patch, and on the scales that are `read` from outside it."""
        self.links.refresh()
        links, parts = self.links.all, [self.components[key] for key in sorted(self.components)]
        read = [
            *read,
            *(each for each in parts if isinstance(each, Signal) and each.scale_readings),
        ]
        return [
            *relied_on((signal for link in links for signal in link.relies_on), by_patch=True),
            *relied_on(read, by_patch=False),
            *regardless(parts),
            *sorted(doubt for link in links for doubt in link.doubts),
        ]

    def warn_of_scale(self, signal: Signal) -> None:
        """Give a Python warning if a signal's scale is in doubt."""
        self.warn(relied_on([signal], by_patch=False))

    def warn(self, doubts: Iterable[Doubt]) -> None:
        """Give each doubt as a Python warning, unless it has been given."""
        for sentence, line in doubts:
            if sentence not in self._said:
                self._said.add(sentence)
                line.warn(sentence)

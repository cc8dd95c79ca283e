"""The components of a patch by name, and the checks on them as a whole."""

from collections import Counter
from typing import TypeVar

from analog.components.amplifiers import checked_speed
from analog.components.base import UNSTATED, Component, Logic, Signal
from analog.components.linkage import Adc, Dac, SenseLine
from analog.errors import PatchError
from analog.naming import unknown
from analog.scaling.book import ScaleBook
from analog.spec import ConsoleSpec

Part = TypeVar("Part", bound=Component)
MOST_COMPONENTS = 5000


def _key(component: Component) -> tuple[str, str]:
    # An ADC or a sense line may carry the name of the signal that it reads.
    return component.name, component.kind if isinstance(component, Adc | SenseLine) else ""


class Panel:
    """The book-keeping behind a Patch."""

    def __init__(self, speed: int) -> None:
        self.speed = checked_speed("a patch", speed)
        self.ic: Logic | None = None
        self.op: Logic | None = None
        self._components: dict[tuple[str, str], Component] = {}
        self.book = ScaleBook(self._components)

    @property
    def components(self) -> list[Component]:
        """Every component, in order of name."""
        self.book.links.refresh()
        return [self._components[key] for key in sorted(self._components)]

    @property
    def dacs(self) -> list[Dac]:
        """The DACs, in order of name."""
        return self._all(Dac)

    @property
    def adcs(self) -> list[Adc]:
        """The ADC channels, in order of name."""
        return self._all(Adc)

    def __getitem__(self, name: str) -> Component:
        """Return the component of this name, other than an ADC or a sense line."""
        self.book.links.refresh()
        if (name, "") not in self._components:
            raise PatchError(unknown("component", name, (known for known, _ in self._components)))
        return self._components[name, ""]

    def __contains__(self, name: str) -> bool:
        return (name, "") in self._components

    def check(self, hardware: ConsoleSpec | None = None) -> None:
        """Raise a PatchError if an input is loose, or if the patch does not fit the hardware.

        Each of its `doubts` is given once as a Python warning, at the line that caused it.
        """
        for component in self.components:
            component.check()
            for _, source in component.ports():
                self._check_own(source, repr(component))
        for line in filter(None, (self.ic, self.op)):
            self._check_own(line, "mode control")
        needed = Counter(kind for component in self.components for kind in component.uses)
        lacking = [
            f"{needed[kind]} {kind}, and there are {count}"
            for kind, count in (hardware.inventory if hardware else ())
            if needed[kind] > count
        ]
        if lacking:
            raise PatchError(
                f"The patch does not fit this console. It needs {'; '.join(lacking)}. "
                "Make it smaller, or use ideal hardware, which has no limits."
            )
        self.book.warn(self.book.doubts())

    def doubts(self, *relied_on: Signal) -> list[str]:
        """Return what may make results in problem units wrong, as sentences with remedies.

        Give the signals whose scales your own code uses, to have those examined too.
        """
        return list(dict.fromkeys(doubt.sentence for doubt in self.book.doubts(relied_on)))

    def _check_own(self, source: Component, user: str) -> None:
        if self._components.get(_key(source)) is not source:
            raise PatchError(f"The {user} is wired to {source!r}, which belongs to another patch.")

    def _all(self, kind: type[Part]) -> list[Part]:
        return [component for component in self.components if isinstance(component, kind)]

    def _add(self, component: Part, scale: float = UNSTATED) -> Part:
        if taken := self._components.get(_key(component)):
            raise PatchError(f"The {component!r} needs another name: there is already a {taken!r}.")
        if len(self._components) >= MOST_COMPONENTS:
            raise PatchError(f"A patch holds at most {MOST_COMPONENTS:,} components.")
        if isinstance(component, Signal):
            if scale is not UNSTATED:
                component.set_scale(scale)
            component.keeper = self.book
        self._components[_key(component)] = component
        return component

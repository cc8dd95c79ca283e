"""Figures by name: `result.plot(NAME)` is what a report writes as `figures/NAME.svg`."""

import itertools
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable
from typing import TYPE_CHECKING, TypeAlias

from digital.checks import DataError

if TYPE_CHECKING:
    from digital.drawing import Figure

#: What draws each figure, with the main one first. It may find nothing to draw.
Figures: TypeAlias = "dict[str, Callable[[], Figure | None]]"

_LONGEST_NAME = 60
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")  # Windows has no files of these names


class Plotted(ABC):
    """Something with figures. They are drawn, and matplotlib is imported, only when asked for."""

    def plot(self, name: str | None = None, /) -> "Figure":
        """Return the main figure, or the one that a report writes as `figures/NAME.svg`.

        It is a matplotlib figure. A name that is not known gives an error that lists them all.
        """
        return draw(self._figures(), name)

    @abstractmethod
    def _figures(self) -> Figures: ...


def draw(figures: Figures, name: str | None) -> "Figure":
    """Return the figure called `name`, or else the first that has anything to show."""
    if name is None:
        figure = main_figure(figures)
    elif (known := plain_name(str(name))) in figures:
        figure = figures[known]()
    else:
        raise DataError(no_figure(name, figures))
    if figure is None:
        raise DataError(f"There is nothing to plot{f' as {name!r}' if name else ''}.")
    return figure


def main_figure(figures: Figures) -> "Figure | None":
    """Return the first figure that has anything to show."""
    return next(filter(None, (each() for each in figures.values())), None)


def main_svg(figures: Figures) -> str:
    """Return that figure as an `<svg>` element for a notebook, or nothing."""
    from digital.drawing import figure_svg

    figure = main_figure(figures)
    return "" if figure is None else figure_svg(figure)


def no_figure(name: object, known: Iterable[str]) -> str:
    """Return the sentence for a name that is not known."""
    choices = ", ".join(known)
    hint = f"Choose from: {choices}." if choices else "There are none at all."
    if name == "patch":
        hint += " A patch is drawn by analog.drawing.patch_svg(patch)."
    return f"There is no figure {name!r}. {hint}"


def plain_name(text: str) -> str:
    """Return `text` as words in lower case with hyphens, which any system takes as a file name."""
    spaced = re.sub(r"[–—−]", " ", text).replace("'", "")
    letters = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode()
    name = "-".join(re.findall(r"[a-z0-9]+", letters.lower()))[:_LONGEST_NAME].rstrip("-")
    return name if name and not _DEVICE.fullmatch(name) else "figure"


def new_name(text: str, taken: Container[str]) -> str:
    """Return the plain name of `text`, with a number after it if that is taken."""
    name = plain_name(text)
    numbered = (f"{name[: _LONGEST_NAME - 5].rstrip('-')}-{n}" for n in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)


def names_for(stem: str, signals: Iterable[str]) -> dict[str, str]:
    """Return the name of each signal's figure: `stem` for one signal, and stem-SIGNAL for more."""
    names: dict[str, str] = {}
    signals = list(signals)
    for signal in signals:
        names[signal] = new_name(f"{stem} {signal}" if len(signals) > 1 else stem, names.values())
    return names

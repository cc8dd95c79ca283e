"""Find the modules that reproduce each paper, and run them."""

import importlib
import pkgutil
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING

from analog.naming import unknown
from digital import figures
from digital.offline.fits.display import Block
from digital.offline.fits.shown import Shown
from digital.tables import Table
from experiments import papers
from experiments.papers.check import Check
from hybrid import SettingError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIRST = ("hargreaves", "gustavsson", "astrom")  # the rest follow by name


@dataclass(frozen=True, repr=False)
class Reproduction(Shown):
    """One paper's checks, and the modules that made them."""

    name: str
    checks: list[Check]
    modules: Sequence[ModuleType]

    @property
    def title(self) -> str:
        """The authors and the year."""
        return self.checks[0].source if self.checks else self.name

    def judged(self, verdict: str) -> list[Check]:
        """Return the checks with this verdict."""
        return [check for check in self.checks if check.verdict == verdict]

    def plots(self) -> dict[str, Callable[[], tuple[str, "Figure"]]]:
        """Return by name what gives the caption and the figure of each plot of the report."""
        found: dict[str, Callable[[], tuple[str, Figure]]] = {}
        for module in filter(lambda each: hasattr(each, "figures"), self.modules):
            part = module.__name__.rpartition(".")[2].removeprefix(self.name)
            for index, word in enumerate(getattr(module, "FIGURES", [""])):
                name = figures.plain_name(f"{self.name} {part} {word}")
                found[name] = partial(_plot, module, index)
        return found

    def _figures(self) -> figures.Figures:
        return {name: partial(_figure, plot) for name, plot in self.plots().items()}

    def _summary(self) -> list[Block]:
        rows = [(each.item, each.printed, each.ours, each.verdict) for each in self.checks]
        return [Table(self.title, ("item", "printed", "ours", "verdict"), rows)]


def _plot(module: ModuleType, index: int) -> tuple[str, "Figure"]:
    caption, figure = module.figures()[index]
    return caption, figure


def _figure(plot: Callable[[], tuple[str, "Figure"]]) -> "Figure":
    return plot()[1]


def find_papers() -> dict[str, list[ModuleType]]:
    """Return each paper's modules, in the order of their names."""
    found: dict[str, list[ModuleType]] = {name: [] for name in _FIRST}
    for entry in pkgutil.walk_packages(papers.__path__, f"{papers.__name__}."):
        module = importlib.import_module(entry.name)
        if hasattr(module, "PAPER"):
            found.setdefault(module.PAPER, []).append(module)
    return {name: modules for name, modules in found.items() if modules}


def find_paper(author: str) -> dict[str, list[ModuleType]]:
    """Return the modules of one paper, under its name."""
    found, name = find_papers(), plain_name(author)
    if name not in found:
        raise SettingError(unknown("paper", name, found))
    return {name: found[name]}


def plain_name(text: str) -> str:
    """Return an author's name as the command line knows it: Åström is astrom."""
    letters = unicodedata.normalize("NFKD", text.strip().casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def reproduce(
    chosen: Mapping[str, Sequence[ModuleType]], progress: Callable[[float], None]
) -> list[Reproduction]:
    """Run the checks of the `chosen` papers. `progress` is told what fraction is done."""
    total, done = sum(map(len, chosen.values())), 0
    reproductions = []
    for name, modules in chosen.items():
        checks: list[Check] = []
        for module in modules:
            checks += module.checks()
            done += 1
            progress(done / total)
        reproductions.append(Reproduction(name, checks, modules))
    return reproductions

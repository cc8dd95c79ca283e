"""Find the modules that reproduce each paper, and run them."""

import importlib
import pkgutil
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING

from experiments import papers
from experiments.papers.check import Check

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIRST = ("hargreaves", "gustavsson", "astrom")  # the rest follow by name


@dataclass(frozen=True)
class Reproduction:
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

    def figures(self) -> list[tuple[str, "Figure"]]:
        """Return a caption and a figure for each plot of the report."""
        return [plot for module in self.modules for plot in getattr(module, "figures", list)()]


def find_papers() -> dict[str, list[ModuleType]]:
    """Return each paper's modules, in the order of their names."""
    found: dict[str, list[ModuleType]] = {name: [] for name in _FIRST}
    for entry in pkgutil.walk_packages(papers.__path__, f"{papers.__name__}."):
        module = importlib.import_module(entry.name)
        if hasattr(module, "PAPER"):
            found.setdefault(module.PAPER, []).append(module)
    return {name: modules for name, modules in found.items() if modules}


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

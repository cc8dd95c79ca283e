"""The built-in experiments, found in their packages: a new module needs no entry in a list."""

import importlib
import importlib.util
import pkgutil
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybrid import Result, Study

# Of identify, only the module that holds its class: the others import SymPy.
_PACKAGES = ("experiments.identify.experiment", "experiments.thesis", "experiments.studies")
UNLISTED = "experiments.teaching"


def built_in() -> "dict[str, type[Study]]":
    """Return every built-in experiment by name, identify and those of the thesis first."""
    return {experiment.name: experiment for experiment in _discover()}


def find(target: str | Path) -> "type[Study]":
    """Return the built-in experiment called `target`, or the one that a script defines."""
    from digital.checks import did_you_mean
    from hybrid import SettingError, load_experiment

    target = str(target)
    if target.lower().endswith(".py"):
        return load_experiment(Path(target))
    for experiment in _discover(UNLISTED):
        if experiment.name == target:
            return experiment
    names = list(built_in())
    hint = f" {did_you_mean(target, names)}".rstrip()
    raise SettingError(
        f"There is no experiment called {target!r}.{hint}\n"
        f"Choose from {', '.join(names)}, or give a script that ends in .py."
    )


def run(name: str | Path, /, seed: int = 0, **settings: Any) -> "Result":
    """Run a built-in experiment or a script, as `hybrid run` does, and return its result.

    The keywords are the experiment's settings: `run("matrix-gain", seed=1, samples=500)`.
    """
    return find(name)(**settings).run(seed=seed)


def _discover(*more: str) -> "Iterator[type[Study]]":
    """Yield each class that gives itself a name, importing no more modules than are asked for."""
    from hybrid import Study

    for package in filter(importlib.util.find_spec, (*_PACKAGES, *more)):
        for module in _modules(importlib.import_module(package)):
            for value in vars(module).values():
                if (
                    isinstance(value, type)
                    and issubclass(value, Study)
                    and value.__module__ == module.__name__
                    and vars(value).get("name")
                ):
                    yield value


def _modules(package: ModuleType) -> Iterator[ModuleType]:
    """Yield `package`, then its modules, then what its sub-packages hold."""
    yield package
    inside = pkgutil.iter_modules(getattr(package, "__path__", []), f"{package.__name__}.")
    for found in sorted(inside, key=lambda found: found.ispkg):
        yield from _modules(importlib.import_module(found.name))

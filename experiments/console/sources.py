"""Where an experiment comes from: the catalogue, a script, or a file that holds only a patch."""

import ast
import hashlib
import inspect
import sys
import types
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analog import Patch
from experiments import catalog
from hybrid import Experiment, SettingError, Study
from hybrid.experiment.blame import showing_users_line
from hybrid.experiment.script import MAX_BYTES
from hybrid.experiment.source import read_script


@dataclass(frozen=True)
class Source:
    """An experiment's class, what `hybrid run` calls it, and the file that defines it.

    A patch alone has no `target`, because `hybrid run` does not take one.
    """

    kind: type[Experiment]
    target: str
    script: Path | None = None

    @property
    def is_listed(self) -> bool:
        """Whether `hybrid list` has it."""
        return self.script is None and not self.kind.__module__.startswith(catalog.UNLISTED)


def source_of(wanted: object, home: Path) -> Source:
    """Find an experiment that the lesson file `home` names, or defines itself."""
    kind: Any = wanted
    if isinstance(wanted, str):
        if wanted.lower().endswith(".py"):
            return script_source(home.parent / wanted)
        kind = catalog.find(wanted)
    if not (isinstance(kind, type) and issubclass(kind, Study)):
        raise SettingError(f"A lesson's experiment is a class or a name, not {wanted!r}.")
    if not issubclass(kind, Experiment):
        raise not_live(kind.name or home.name)
    if kind.__module__.startswith("experiments.") and vars(kind).get("name"):
        return Source(kind, kind.name)
    script = Path(inspect.getfile(kind))
    if _studies(sys.modules[kind.__module__])[-1:] != [kind]:
        raise SettingError(
            f"`hybrid run` takes the last experiment in {script.name}, so it could not repeat a "
            f"run of {kind.__name__}. Move that to the end, or to a script of its own."
        )
    kind.name = vars(kind).get("name") or script.stem
    return Source(kind, portable(script), script)


def script_source(path: Path) -> Source:
    """Return the experiment that a script defines, or else one that runs its patch."""
    try:
        kind = catalog.find(path)
    except SettingError as error:
        if "defines no experiment" not in str(error):
            raise
        return Source(_around_patch(path), "", path.resolve())
    if not issubclass(kind, Experiment):
        raise not_live(str(path))
    return Source(kind, portable(path), path.resolve())


def portable(path: Path) -> str:
    """Return a path that holds nothing of this computer: from the working folder, or its name."""
    path = path.resolve()
    return path.relative_to(Path.cwd()).as_posix() if path.is_relative_to(Path.cwd()) else path.name


def not_live(target: str) -> SettingError:
    """Return the error for a study, which makes many runs."""
    return SettingError(
        f"{target} is not an Experiment with one patch, so it cannot run live. "
        f"Use `hybrid run {target}`."
    )


def syntax_of(path: Path) -> list[ast.AST]:
    """Read a file without running it. Whatever is wrong with it, loading it will explain."""
    try:
        return list(
            ast.walk(ast.parse(path.read_bytes() if path.stat().st_size <= MAX_BYTES else b""))
        )
    except (OSError, SyntaxError, ValueError):
        return []


def run_file(path: Path) -> types.ModuleType:
    """Run a Python file as a module of its own."""
    module = types.ModuleType("hybrid_lesson_" + hashlib.sha256(bytes(path)).hexdigest()[:16])
    sys.modules[module.__name__] = module  # dataclasses look a class's module up
    script = read_script(path)
    script.offer_neighbours()
    with showing_users_line(script):
        script.main.exec_module(module)
    return module


def _studies(module: types.ModuleType) -> list[type[Study]]:
    return [
        each
        for each in vars(module).values()
        if isinstance(each, type) and issubclass(each, Study) and each.__module__ == module.__name__
    ]


def _around_patch(path: Path) -> type[Experiment]:
    module = run_file(path.resolve())
    patches = [each for each in vars(module).values() if isinstance(each, Patch)]
    builders: list[Callable[[], object]] = [
        each for name in ("patch", "build") if inspect.isfunction(each := vars(module).get(name))
    ]
    if not patches and builders:
        with showing_users_line(read_script(path.resolve())):
            patches = [each for each in [builders[0]()] if isinstance(each, Patch)]
    if not patches:
        raise SettingError(
            f"{path.name} defines no experiment and no patch. Give it a subclass of "
            "hybrid.Experiment, a Patch at its top level, or a function build() that returns one."
        )

    class Alone(Experiment):
        name = path.stem

        def patch(self) -> Patch:
            return patches[-1]

    Alone.__doc__ = module.__doc__ or path.name
    return Alone

"""The text of a user's script and of the modules beside it, which can be run anywhere."""

import ast
import contextlib
import importlib.abc
import importlib.machinery
import importlib.util
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, ModuleType

OUR_PACKAGES = ("analog", "digital", "hybrid", "experiments")


@dataclass(frozen=True)
class Source(importlib.abc.Loader):
    """A Python file as it was when it was read. `name` is what it is imported as."""

    name: str
    path: str
    text: bytes

    def code(self) -> CodeType:
        """Return the compiled text."""
        return compile(self.text, self.path, "exec", dont_inherit=True)

    def line(self, number: int) -> str:
        """Return a line, counted from 1, without its indentation."""
        return (
            b"".join(self.text.splitlines()[number - 1 : number]).decode(errors="replace").strip()
        )

    def exec_module(self, module: ModuleType) -> None:
        """Run the text in `module`."""
        module.__file__ = self.path
        exec(self.code(), vars(module))  # noqa: S102


@dataclass(frozen=True)
class Script:
    """A script, and the modules in its folder that it imports, at first or second hand."""

    main: Source
    neighbours: tuple[Source, ...]

    @property
    def sources(self) -> tuple[Source, ...]:
        """All the files."""
        return (self.main, *self.neighbours)

    def offer_neighbours(self) -> None:
        """Let `import` find the neighbours, but last, so that they hide no installed package."""
        for source in self.neighbours:
            if isinstance(getattr(sys.modules.get(source.name), "__loader__", None), Source):
                del sys.modules[source.name]  # an older text, or another folder's
            _FINDER.sources[source.name] = source
        _FINDER.folder = str(Path(self.main.path).parent)
        if _FINDER not in sys.meta_path:
            sys.meta_path.append(_FINDER)


def read_script(path: Path) -> Script:
    """Read a script and its neighbours."""
    main = Source("", str(path), path.read_bytes())
    found: dict[str, Source] = {}
    unread = [main]
    while unread:
        for name in _imports(unread.pop()):
            if name not in found and (source := _neighbour(path.parent, name)):
                found[name] = source
                unread.append(source)
    return Script(main, tuple(found[name] for name in sorted(found)))


def _neighbour(folder: Path, name: str) -> Source | None:
    if name.partition(".")[0] in OUR_PACKAGES:
        return None
    place = folder.joinpath(*name.split("."))
    for file in (place / "__init__.py", place.with_suffix(".py")):
        if file.is_file():
            return Source(name, str(file), file.read_bytes())
    return Source(name, str(place / "__init__.py"), b"") if place.is_dir() else None


def _imports(source: Source) -> Iterator[str]:
    """Yield each name that may be a module which `source` imports, and its parent packages."""
    package = source.name if _is_package(source) else source.name.rpartition(".")[0]
    # A faulty file is reported, with its line, when it is run.
    with contextlib.suppress(SyntaxError, ValueError, ImportError):
        for node in ast.walk(ast.parse(source.text)):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            base = []
            if isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                base = module.split(".")
            for alias in node.names:
                parts = base + [part for part in alias.name.split(".") if part != "*"]
                yield from (".".join(parts[: n + 1]) for n in range(len(parts)))


def _is_package(source: Source) -> bool:
    return Path(source.path).name == "__init__.py"


class _Finder(importlib.abc.MetaPathFinder):
    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}
        self.folder = ""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        source = self.sources.get(name)
        if source is not None:
            # A package gets no folder to search, so that its modules come from here too.
            return importlib.machinery.ModuleSpec(name, source, is_package=_is_package(source))
        if name.partition(".")[0] in OUR_PACKAGES or (path and "." in name):
            return None
        # What no import statement names: a compiled module, or a name made at run time.
        folder = Path(self.folder, *name.split(".")[:-1])
        return importlib.machinery.PathFinder.find_spec(name, [str(folder)])


_FINDER = _Finder()

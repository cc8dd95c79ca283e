"""A digest of what decides a run, the same in every process, so that saved runs can be trusted.

A pickle will not do: it holds addresses, the order of sets and the names of notebook cells.
"""

import contextlib
import dis
import functools
import hashlib
import importlib.metadata
import os
import sys
import types
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hybrid.experiment.blame import is_users_file
from hybrid.experiment.script import script_of
from hybrid.experiment.study import Study

_PLAIN = (type(None), type(...), bool, int, float, complex, str)
_PACKAGES = ("hybrid690", "numpy", "scipy")


def fingerprints(studies: Sequence[Study]) -> list[str]:
    """Return for each cell a digest of its settings, the files that they name, and the code."""
    kind = type(studies[0])
    code = _Digest().of([[version_of(name) for name in _PACKAGES], _own_code(kind), kind])
    contents = functools.cache(_contents)
    return [
        _Digest().of([code, each.name, each.settings, each.changes, [*map(contents, _texts(each))]])
        for each in studies
    ]


def version_of(package: str) -> str:
    """Return the version of an installed package."""
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"


def _own_code(kind: type) -> list[str | None]:
    """Return digests of the files of ours that make a run: a checkout changes within a version."""
    root = Path(__file__).parents[2]
    homes = {tuple(base.__module__.split(".")[:2]) for base in kind.__mro__}
    folders = [root / "analog", root / "digital", root / "hybrid"]
    folders += [root.joinpath(*home) for home in sorted(homes) if home[0] == "experiments"]
    files = (file for folder in folders for file in sorted(folder.rglob("*.py")))
    return [_contents(str(file)) for file in files if file.parent.name != "drawing"]


def _texts(study: Study) -> Iterator[str]:
    for value in study.settings.values():
        for item in value if isinstance(value, tuple) else (value,):
            if isinstance(item, str | Path):
                yield str(item)


def _contents(path: str) -> str | None:
    """Return the digest of a file, or None if this text names none."""
    with contextlib.suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


class _Digest:
    """Follows the user's classes and functions into all that they use. Libraries count by name."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Any, str]] = {}

    def of(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return ascii(value)
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        if id(value) not in self._known:
            self._known[id(value)] = (value, "a cycle")  # holding the value keeps its id its own
            try:
                text = ",".join(map(self.of, self._parts(value)))
            except RecursionError:
                text = uuid.uuid4().hex  # what cannot be compared is never taken for the same
            self._known[id(value)] = (value, self.of(f"{type(value).__name__}({text})".encode()))
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, list | tuple):
            yield from value
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.of, value))
        elif isinstance(value, dict | types.MappingProxyType):
            yield from value.items()
        elif isinstance(value, types.ModuleType):
            yield value.__name__
            if _is_users(value):
                yield from _members(vars(value))
        elif isinstance(value, type):
            yield from _class_parts(value)
        elif isinstance(value, types.FunctionType):
            yield from _function_parts(value)
        elif isinstance(value, types.CodeType):
            yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames)
        elif isinstance(value, property):
            yield value.fget
        elif hasattr(type(value), "__call__") or isinstance(value, classmethod):  # noqa: B004
            # A cache or a compiler keeps the function that it stands for.
            yield getattr(value, "__wrapped__", None) or _state(value)
        else:
            yield _state(value)


def _class_parts(kind: type) -> Iterator[Any]:
    yield kind.__qualname__
    if script := script_of(kind):
        yield [source.text for source in script.sources]
    elif not _is_users(sys.modules.get(kind.__module__)):
        yield kind.__module__
        return
    yield kind.__bases__
    yield from _members(vars(kind))


def _function_parts(function: types.FunctionType) -> Iterator[Any]:
    if hasattr(function, "__wrapped__"):
        yield function.__wrapped__
    module = sys.modules.get(function.__globals__.get("__name__", ""))
    if not _is_users(module):
        yield from (getattr(module, "__name__", ""), function.__code__.co_qualname)
        return
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not yet assigned
            yield None
    known = function.__globals__
    yield {name: known[name] for name in _global_names(function.__code__) if name in known}


def _global_names(code: types.CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _global_names(constant)


def _members(namespace: Mapping[str, Any]) -> Iterator[Any]:
    """Yield what the user wrote in a class or a module, without what Python adds."""
    for name, member in sorted(namespace.items()):
        is_added = name.startswith("__") or name == "_settings"  # a Study's cache
        if not is_added or isinstance(member, types.FunctionType):
            yield (name, member)


def _state(value: Any) -> Any:
    """Return what an object is made of, or its type if it will not say (a lock, an open file)."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:
        return type(value)
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _is_users(module: types.ModuleType | None) -> bool:
    if module is None or module.__name__ == "__main__":
        return True
    return is_users_file(getattr(module, "__file__", None))

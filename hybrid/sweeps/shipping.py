"""An experiment as bytes, for a worker that may see neither the user's files nor the notebook."""

import contextlib
import functools
import io
import pickle
import sys
import types
from collections.abc import Sequence
from typing import Any, NamedTuple

import cloudpickle

from hybrid.errors import ProgramError
from hybrid.experiment.blame import explanation, is_users_file
from hybrid.experiment.script import module_of, script_of
from hybrid.experiment.source import Script
from hybrid.experiment.study import Study
from hybrid.sweeps.task import Run, attempt


class Shipment(NamedTuple):
    """The pickled class, and the pickled settings of each cell."""

    kind: bytes
    cells: list[bytes]


def pack(studies: Sequence[Study]) -> Shipment:
    """Pickle the cells of a sweep. The user's own classes travel whole, and scripts as text."""
    kind = type(studies[0])
    modules = {sys.modules.get(base.__module__) for base in kind.__mro__ if not script_of(base)}
    registered = cloudpickle.list_registry_pickle_by_value()
    try:
        with contextlib.suppress(Exception), contextlib.ExitStack() as stack:
            for module in filter(None, modules):
                file = getattr(module, "__file__", None)
                if is_users_file(file) and module.__name__ not in registered:
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            return _pickled(kind, studies)
        return _pickled(kind, studies)  # by name, which serves wherever the module can be imported
    except Exception as error:
        raise ProgramError(
            f"{kind.__name__} cannot be sent to other processes: {error}. Make that object inside "
            "the method that uses it, or pass jobs=0 to run in this process."
        ) from error


def loading_problem(kind: bytes) -> str | None:
    """Load the class in this worker, and return the reason if that fails."""
    try:
        _unpack(kind)
    except (Exception, SystemExit) as error:
        return explanation(error)
    return None


def run_packed(kind: bytes, changes: bytes, seed: int) -> Run | str:
    """Make one run in this worker."""
    return attempt(lambda: _unpack(kind)(**pickle.loads(changes)), seed)


@functools.lru_cache(maxsize=1)
def _unpack(kind: bytes) -> type[Study]:
    found: type[Study] = pickle.loads(kind)
    return found


def _pickled(kind: type[Study], studies: Sequence[Study]) -> Shipment:
    def dumps(value: object) -> bytes:
        buffer = io.BytesIO()
        _Pickler(buffer).dump(value)
        return buffer.getvalue()

    return Shipment(dumps(kind), [dumps(study.changes) for study in studies])


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        is_named = isinstance(value, type | types.FunctionType) and "<" not in value.__qualname__
        if is_named and (script := script_of(value)) is not None:
            return _from_script, (script, value.__qualname__)
        return super().reducer_override(value)


def _from_script(script: Script, name: str) -> Any:
    return functools.reduce(getattr, name.split("."), module_of(script))

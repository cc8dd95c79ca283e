"""A user's own experiment, loaded from a file."""

import functools
import hashlib
import inspect
import os
import sys
import threading
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

from hybrid.errors import SettingError
from hybrid.experiment.blame import definition, located, showing_users_line
from hybrid.experiment.experiment import Experiment
from hybrid.experiment.result import Result
from hybrid.experiment.source import Script, read_script
from hybrid.experiment.study import Study

MAX_BYTES = 10_000_000

#: True while a script's top level runs.
loading_a_script: ContextVar[bool] = ContextVar("loading_a_script", default=False)

_LOADING = threading.RLock()  # a Dask worker has several threads
_PARAMETERS = {
    "patch": "self",
    "program": "self, io",
    "tasks": "self",
    "truth": "self",
    "check": "self",
    "defaults": "self",
    "run": "self, seed, progress",
    "result": "self, session",
    "figures": "self, result",
}


def load_experiment(path: str | os.PathLike[str]) -> type[Study]:
    """Run a Python file, and return the Experiment or Study that it defines.

    Its name defaults to the file's. If the file defines several, the last one counts. An error
    that passes through the file, now or in a run, becomes a ProgramError that shows the line.
    """
    file = Path(path)
    if not file.is_file():
        raise SettingError(f"There is no script {os.fspath(path)!r}. Check the path.")
    if file.stat().st_size > MAX_BYTES:
        raise SettingError(
            f"{file.name} has more than {MAX_BYTES:,} bytes, which is the limit for a script. "
            "Keep data in a file of its own."
        )
    study: type[Study] = _execute(read_script(file.resolve())).__study__
    return study


def module_of(script: Script) -> ModuleType:
    """Return the module that a script makes, running it unless this process has done so."""
    with _LOADING:
        return sys.modules.get(_module_name(script)) or _execute(script)


def script_of(definition: Any) -> Script | None:
    """Return the script in which a class or a function was defined, if it was."""
    return getattr(sys.modules.get(definition.__module__), "__script__", None)


def _module_name(script: Script) -> str:
    return "hybrid_script_" + hashlib.sha256(ascii(script).encode()).hexdigest()[:16]


def _execute(script: Script) -> ModuleType:
    module = ModuleType(_module_name(script))
    vars(module)["__script__"] = script
    with _LOADING:
        sys.modules[module.__name__] = module
        script.offer_neighbours()
        token = loading_a_script.set(True)
        try:
            with showing_users_line(script):
                script.main.exec_module(module)
            vars(module)["__study__"] = _prepared(module, script)
        except BaseException:
            del sys.modules[module.__name__]
            raise
        finally:
            loading_a_script.reset(token)
    return module


def _prepared(module: ModuleType, script: Script) -> type[Study]:
    file = Path(script.main.path)
    found = [
        value
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, Study)
        if value.__module__ == module.__name__
    ]
    if not found:
        raise SettingError(
            f"{file.name} defines no experiment. Write a subclass of hybrid.Experiment in it, "
            "with the methods patch and program."
        )
    study = found[-1]
    study.name = str(vars(study).get("name") or file.stem)
    _check_parameters(study, script)
    for name in ("__init__", "run", "start", "result", "figures"):
        if hasattr(study, name):
            setattr(study, name, _guarded(study, name, script))
    study.__new__ = staticmethod(_guarded(study, "__new__", script))  # type: ignore[method-assign]
    return study


def _check_parameters(study: type[Study], script: Script) -> None:
    """Refuse a method that cannot be called: that error would come from no line of the user's."""
    base = Experiment if issubclass(study, Experiment) else Study
    for name, parameters in _PARAMETERS.items():
        method = inspect.getattr_static(study, name, None)
        if hasattr(base, name) and inspect.isfunction(method):
            try:
                inspect.signature(method).bind(*parameters.split(","))
            except TypeError:
                reason = f"Write this as `def {name}({parameters}):`."
                raise located(script, *definition(method), reason) from None


def _guarded(study: type[Study], name: str, script: Script) -> Callable[..., Any]:
    method = getattr(study, name)

    @functools.wraps(method)
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        with showing_users_line(script, study):
            value = method(*arguments, **keywords)
        if wanted := _wanted_instead(name, value):
            reason = f"{name} must return {wanted}, not {value!r:.80}."
            raise located(script, *definition(method), reason)
        return value

    return guarded


def _wanted_instead(name: str, value: Any) -> str:
    if name in ("run", "result") and not isinstance(value, Result):
        return "a hybrid.Result"
    if name == "figures" and not (
        isinstance(value, list | tuple)
        and all(isinstance(item, list | tuple) and len(item) == 3 for item in value)
        and all(hasattr(item[2], "savefig") for item in value)
    ):
        return "a list of (heading, caption, figure)"
    return ""

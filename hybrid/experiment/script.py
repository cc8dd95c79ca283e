"""A user's own experiment, loaded from a file."""

import functools
import hashlib
import os
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from analog import PatchError, SimulationError
from digital import DataError
from hybrid.errors import ProgramError, SettingError
from hybrid.experiment.study import Study

_EXPLAINED = (PatchError, SimulationError, DataError, ProgramError, SettingError)


def load_experiment(path: str | os.PathLike[str]) -> type[Study]:
    """Run a Python file, and return the Experiment or Study that it defines.

    Its name defaults to the file's. If the file defines several, the last one counts. An error
    that passes through the file, now or in a run, becomes a ProgramError that shows the line.
    """
    script = Path(path).resolve()
    if not script.is_file():
        raise SettingError(f"There is no script {os.fspath(path)!r}. Check the path.")
    module = types.ModuleType("hybrid_script_" + hashlib.sha256(bytes(script)).hexdigest()[:16])
    module.__file__ = str(script)
    sys.modules[module.__name__] = module
    if str(script.parent) not in sys.path:
        sys.path.append(str(script.parent))  # last, so that it can hide no installed package
    with showing_users_line(script):
        code = compile(script.read_bytes(), str(script), "exec", dont_inherit=True)
        exec(code, vars(module))  # noqa: S102
    found = [
        value
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, Study)
        if value.__module__ == module.__name__
    ]
    if not found:
        raise SettingError(
            f"{script.name} defines no experiment. Write a subclass of hybrid.Experiment in it, "
            "with the methods patch and program."
        )
    study = found[-1]
    study.name = vars(study).get("name") or script.stem
    for method in ("__init__", "run", "start", "result", "figures"):
        if hasattr(study, method):
            setattr(study, method, _guarded(getattr(study, method), script))
    return study


@contextmanager
def showing_users_line(script: Path) -> Iterator[None]:
    """Turn an error that passed through `script` into a ProgramError with the line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        places = [(frame.lineno, frame.line) for frame in frames if frame.filename == str(script)]
        reason = f"{type(error).__name__}: {error}"
        if isinstance(error, SyntaxError) and error.filename in (str(script), None):
            places, reason = [(error.lineno, (error.text or "").strip())], error.msg
        if not places or (isinstance(error, SettingError) and " raise " in f" {places[-1][1]}"):
            raise
        number, line = places[-1]
        reason = str(error) if isinstance(error, _EXPLAINED) else reason
        raise ProgramError(f"{script.name}, line {number}:\n    {line}\n{reason}") from error


def _guarded(method: Callable[..., Any], script: Path) -> Callable[..., Any]:
    @functools.wraps(method)
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        with showing_users_line(script):
            return method(*arguments, **keywords)

    return guarded

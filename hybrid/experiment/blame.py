"""Errors in a user's code, told by the user's own line in place of a traceback."""

import functools
import inspect
import re
import site
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from analog import PatchError, SimulationError
from digital import DataError
from hybrid.errors import ProgramError, SettingError
from hybrid.experiment.source import OUR_PACKAGES, Script

_EXPLAINED = (PatchError, SimulationError, DataError, ProgramError, SettingError)
# The user's method that answers for a fault which is found only after the method has returned.
_ANSWERABLE = {"machine": "patch", "start": "program", "run": "program", "result": "program"}
_NOT_YIELDED = re.compile(r"The io call at (?P<path>.+), line (?P<line>\d+), was not yielded")


class ScriptError(ProgramError):
    """An error whose message already shows the user's line."""


@contextmanager
def showing_users_line(script: Script, kind: type | None = None) -> Iterator[None]:
    """Turn an error of the script's making into a ScriptError. `kind` is its experiment."""
    try:
        yield
    except ScriptError:
        raise
    except (Exception, SystemExit) as error:
        paths = [source.path for source in script.sources]
        frames = traceback.extract_tb(error.__traceback__)
        places = [(frame.filename, frame.lineno) for frame in frames if frame.filename in paths]
        if isinstance(error, SyntaxError) and error.filename in paths:
            places = [(error.filename, error.lineno)]
        elif isinstance(error, SettingError) and (not places or frames[-1].filename in paths):
            raise  # the fault is in the settings given, and the script has done well to say so
        elif (call := _NOT_YIELDED.match(str(error))) and call["path"] in paths:
            places = [(call["path"], int(call["line"]))]  # it is noticed only at the next call
        elif not places and kind is not None:
            places = _answerable(kind, error, frames)
        if places and places[-1][0] in paths:
            raise located(script, *places[-1], _reason(error)) from error
        if kind is None or isinstance(error, NameError):  # a null byte; an annotation in text
            raise ScriptError(f"{Path(script.main.path).name}: {_reason(error)}") from error
        raise


def located(script: Script, path: str, number: int | None, reason: str) -> ScriptError:
    """Return an error that shows a line of one of the script's files."""
    source = next((each for each in script.sources if each.path == path), None)
    if source is None or not number:
        return ScriptError(f"{Path(path).name}: {reason}")
    return ScriptError(_shown(path, number, source.line(number), reason))


def definition(method: object) -> tuple[str, int]:
    """Return the file and the line at which a method begins."""
    code = getattr(inspect.unwrap(method) if callable(method) else None, "__code__", None)
    return (code.co_filename, code.co_firstlineno) if code else ("", 0)


def explanation(error: BaseException) -> str:
    """Return why a run failed, with the last line of the user's own that the error came through."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if is_users_file(f.filename)]
    if isinstance(error, ScriptError) or not frames:
        return _reason(error)
    return _shown(frames[-1].filename, frames[-1].lineno, frames[-1].line, _reason(error))


def is_users_file(path: str | None) -> bool:
    """Return whether a file is neither ours, nor Python's, nor an installed package's."""
    if not path or path.startswith(("<frozen", "<string>")):
        return False
    return not any(Path(path).is_relative_to(folder) for folder in _libraries())


@functools.cache
def _libraries() -> list[Path]:
    ours = [Path(__file__).parents[2] / name for name in OUR_PACKAGES]
    installed = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [*ours, *map(Path, installed)]


def _answerable(
    kind: type, error: BaseException, frames: traceback.StackSummary
) -> list[tuple[str, int | None]]:
    stages = [
        f.name for f in frames if f.name in _ANSWERABLE and f.filename.endswith("experiment.py")
    ]
    if not stages:
        return []
    name = "truth" if str(error).startswith("truth()") else _ANSWERABLE[stages[-1]]
    name = "patch" if isinstance(error, PatchError) else name
    if name == "program" and not is_users_file(definition(getattr(kind, name, None))[0]):
        name = "tasks"
    return [definition(getattr(kind, name, None))]


def _shown(path: str, number: int | None, line: str | None, reason: str) -> str:
    text = f"\n    {line[:200]}\n" if line else " "
    return f"{Path(path).name}, line {number}:{text}{reason}"


def _reason(error: BaseException) -> str:
    return "\n".join([_message(error), *getattr(error, "__notes__", ())])  # a note names the task


def _message(error: BaseException) -> str:
    if isinstance(error, _EXPLAINED):
        return str(error)
    if isinstance(error, SystemExit):
        return (
            f"The script tried to exit, with {error.code!r}. Code that is only for running it "
            'with python goes under `if __name__ == "__main__":`.'
        )
    message = error.msg if isinstance(error, SyntaxError) else str(error)
    return f"{type(error).__name__}: {message}".removesuffix(": ")

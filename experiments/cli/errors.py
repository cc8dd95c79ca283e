"""The error boundary: bad input ends in a few plain lines, and only a bug in a traceback."""

import errno
import importlib.util
import sys
from collections.abc import Callable

import typer

from experiments.cli.streams import discard, is_closed_pipe

BAD_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141

# Named, not imported: an error can only come from a package that is loaded already.
_INPUT_ERRORS = {
    "analog": ("PatchError", "SimulationError"),
    "digital": ("DataError",),
    "hybrid": ("SettingError", "ProgramError"),
}


class CommandError(ValueError):
    """A command cannot do what it was asked. The message names the cause and the fix."""


def require_extra(extra: str, module: str) -> None:
    """Raise `CommandError` with the line that installs `extra`, unless `module` is installed."""
    if importlib.util.find_spec(module) is None:
        raise CommandError(
            f"This needs {module}, from the extra '{extra}'. Run:\n"
            f'  pip install "hybrid690[{extra}]"'
        )


def exit_status(action: Callable[[], None]) -> int:
    """Run `action`, explain on standard error what stopped it, and return the exit status."""
    try:
        action()
        sys.stdout.flush()
    except typer.Exit as ending:
        return ending.exit_code
    except (KeyboardInterrupt, typer.Abort) as stop:
        _say("Interrupted.", *getattr(stop, "__notes__", ()))
        return INTERRUPTED
    except Exception as error:
        if is_closed_pipe(error):
            for stream in (sys.stdout, sys.stderr):
                try:
                    stream.flush()
                except OSError:
                    discard(stream)
            return PIPE_CLOSED
        message = _explanation(error)
        if message is None:
            raise
        _say(message)
        return BAD_INPUT
    return 0


def _say(*words: str) -> None:
    try:
        print(*words, file=sys.stderr, flush=True)
    except OSError:  # nobody reads, but the exit status must still be right
        discard(sys.stderr)


def _explanation(error: Exception) -> str | None:
    """Return what to tell the user, or None if `error` is not of the user's making."""
    if isinstance(error, typer.TyperException):
        return _usage(error)
    if isinstance(error, (CommandError, *_loaded_input_errors())):
        return "\n".join([f"Error: {error}", *getattr(error, "__notes__", ())])
    if isinstance(error, OSError):
        if error.filename is None:
            return f"Error: {error.strerror or error}."
        if error.errno in (errno.ENOSPC, errno.EFBIG):
            return f"Error: cannot write {error.filename}: {error.strerror}. Make room for it."
        remedy = " ".join(getattr(error, "__notes__", ["Check the path."]))
        return f"Error: cannot use {error.filename}: {error.strerror}. {remedy}"
    if isinstance(error, RuntimeError) and "home directory" in str(error):  # from expanduser
        return "Error: a path starts with ~, but names nobody's home folder. Put ./ before it."
    if isinstance(error, MemoryError):
        return "Error: this needs more memory than there is. Try fewer samples or a smaller model."
    return None


def _usage(error: typer.TyperException) -> str:
    message = error.format_message().replace(": Input should", ": it should")
    if message.startswith("Usage:"):  # a group without a command answers with its help
        return message
    context = getattr(error, "ctx", None)
    return f"Error: {message}\nSee `{context.command_path if context else 'hybrid'} --help`."


def _loaded_input_errors() -> list[type[Exception]]:
    return [
        getattr(sys.modules[package], name)
        for package, names in _INPUT_ERRORS.items()
        for name in names
        if hasattr(sys.modules.get(package), name)
    ]

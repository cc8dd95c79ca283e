"""Write files so that an interruption leaves the old file or the new one, never a part."""

import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

_PARTIAL = ".partial-"


def check_folder(folder: Path, names: Iterable[str] = ()) -> None:
    """Raise `OSError` unless files called `names` could be written in `folder`.

    The check is made by trying, since permission bits do not tell of read-only mounts. It leaves
    nothing behind.
    """
    with _trial_folder(folder):
        pass
    for name in names:
        if (folder / name).is_dir():
            raise IsADirectoryError(errno.EISDIR, "a folder is in the way", str(folder / name))


@contextmanager
def atomic_file(path: Path) -> Iterator[TextIO]:
    """Open a UTF-8 text file that replaces `path` only when the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(_PARTIAL + uuid.uuid4().hex)
    try:
        # Undecodable bytes in a file name reach Python as lone surrogates, which UTF-8 refuses.
        with partial.open("x", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        if error.filename in (None, str(partial)) and error.errno is not None:
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write `text` to `path` atomically."""
    with atomic_file(path) as file:
        file.write(text)


@contextmanager
def staged_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` together when the block succeeds.

    Files that belong together are written this way, so that a failure half way does not leave a
    new result beside an old report.
    """
    with _trial_folder(folder) as stage:
        try:
            yield stage
        except OSError as error:
            if isinstance(error.filename, str):  # the user knows nothing of the scratch folder
                error.filename = error.filename.replace(str(stage), str(folder))
            raise
        names = [path.relative_to(stage) for path in sorted(stage.rglob("*")) if path.is_file()]
        check_folder(folder, map(str, names))
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).replace(folder / name)


@contextmanager
def _trial_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder in `folder`; then remove it, and any new parents left empty."""
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    stage = None
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stage = Path(tempfile.mkdtemp(prefix=_PARTIAL, dir=folder))
        except (FileExistsError, NotADirectoryError) as error:
            raise NotADirectoryError(errno.ENOTDIR, "a file is in the way", str(folder)) from error
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(folder)) from error
        yield stage
    finally:
        if stage is not None:
            shutil.rmtree(stage, ignore_errors=True)
        for path in missing:
            with suppress(OSError):
                path.rmdir()

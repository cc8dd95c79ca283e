"""Write files so that an interruption leaves the old file or the new one, never a part."""

import errno
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TextIO

_PARTIAL = ".partial-"
_REPORT = "report.html"
_FIGURE_LINK = re.compile(r'<a href="(figures/[a-z0-9-]+\.svg)">')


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
    draft = path.with_name(_PARTIAL + uuid.uuid4().hex)
    try:
        # Undecodable bytes in a file name reach Python as lone surrogates, which UTF-8 refuses.
        with draft.open("x", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        if error.filename in (None, str(draft)) and error.errno is not None:
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write `text` to `path` atomically."""
    with atomic_file(path) as file:
        file.write(text)


@contextmanager
def staged_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` together when the block succeeds.

    Files that belong together are written this way, so that a failure half way does not leave a
    new result beside an old report. The figures of the old report go with it.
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
        outdated = _figures_of(folder / _REPORT) - set(names) if Path(_REPORT) in names else set()
        _move_all(stage, folder, [*names, *sorted(outdated)])


def _figures_of(report: Path) -> set[Path]:
    try:
        links = _FIGURE_LINK.findall(report.read_text(encoding="utf-8", errors="replace"))
    except OSError:
        return set()
    return {Path(link) for link in links if (report.parent / link).is_file()}


def _move_all(stage: Path, folder: Path, names: Sequence[Path]) -> None:
    """Move each file into place, or remove the old one if there is no new. Undo all on failure."""
    undo: list[Callable[[], object]] = []
    try:
        for number, name in enumerate(names):
            target, kept = folder / name, stage / f"{_PARTIAL}{number}"
            if not target.parent.exists():
                target.parent.mkdir(parents=True)
                undo.append(target.parent.rmdir)
            if os.path.lexists(target):
                _keep(target, kept)
                undo.append(partial(kept.replace, target))
            else:
                undo.append(target.unlink)
            if (stage / name).exists():
                (stage / name).replace(target)
            else:
                target.unlink()
    except BaseException as error:
        for step in reversed(undo):
            with suppress(OSError):
                step()
        if not isinstance(error, OSError):
            raise
        failure = OSError(error.errno, error.strerror, str(target))
        if isinstance(error, PermissionError):
            failure.add_note("If a program has it open, close it there. No file was changed.")
        raise failure from error


def _keep(file: Path, kept: Path) -> None:
    """Give `file` a second name, so that it can be put back and is never missing meanwhile."""
    try:
        os.link(file, kept, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(file, kept, follow_symlinks=False)


@contextmanager
def _trial_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder in `folder`; then remove it, and any new parents left empty."""
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    stage = None
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Not mkdtemp: on Windows, files moved out of it keep its owner-only rights.
            stage = folder / (_PARTIAL + uuid.uuid4().hex)
            stage.mkdir()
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

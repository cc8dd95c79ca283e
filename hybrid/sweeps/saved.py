"""Finished runs on disk, from which a sweep that was stopped goes on.

Each sweep appends lines of JSON to a file of its own, so sweeps that share a folder never write
to one file. A kill can spoil only the last line of a file, and a spoilt line is passed over.
"""

import contextlib
import json
import uuid
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, Self

from hybrid.experiment.study import Study
from hybrid.sweeps.fingerprint import fingerprints
from hybrid.sweeps.task import Run, Task

FORMAT = 1
FOLDER = "saved-runs"


class SavedRuns:
    """The runs under a folder that were made with the same code and settings as these cells."""

    def __init__(self, out: Path, studies: Sequence[Study]) -> None:
        self._folder = out.expanduser() / FOLDER
        self._fingerprints = fingerprints(studies)
        self._file: BinaryIO | None = None
        self._new: list[Path] = []

    def __enter__(self) -> Self:
        self._new = [path for path in (self._folder, *self._folder.parents) if not path.exists()]
        self._folder.mkdir(parents=True, exist_ok=True)  # now, so that a refusal costs no work
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._file is not None:
            self._file.close()
            if error is not None:
                error.add_note(
                    "The finished runs are saved, and the same command goes on from them."
                )
        for folder in self._new:
            with contextlib.suppress(OSError):  # only an empty one goes
                folder.rmdir()

    def read(self, seeds: int) -> dict[Task, Run]:
        """Return the runs that need not be made again."""
        cells = {fingerprint: cell for cell, fingerprint in enumerate(self._fingerprints)}
        return {
            Task(cells[fingerprint], run["seed"]): run
            for fingerprint, run in self._entries()
            if fingerprint in cells and run["seed"] < seeds
        }

    def add(self, task: Task, run: Run) -> None:
        """Save a run at once."""
        if self._file is None:
            self._file = (self._folder / f"{uuid.uuid4().hex}.jsonl").open("xb")
        fingerprint = self._fingerprints[task.cell]
        entry = {"format": FORMAT, "fingerprint": fingerprint, "crc32": _crc(run), "run": run}
        self._file.write(json.dumps(entry).encode() + b"\n")
        self._file.flush()

    def _entries(self) -> Iterator[tuple[str, Run]]:
        for path in sorted(self._folder.glob("*.jsonl")):
            with path.open("rb") as file:
                for line in file:
                    try:
                        entry = json.loads(line)
                        if entry["format"] == FORMAT and entry["crc32"] == _crc(entry["run"]):
                            yield str(entry["fingerprint"]), entry["run"]
                    except (ValueError, KeyError, TypeError):
                        continue


def _crc(run: Run) -> int:
    return zlib.crc32(json.dumps(run).encode())

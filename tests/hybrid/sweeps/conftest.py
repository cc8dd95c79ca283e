import time

import pytest

# A study whose runs can be made to fail, crash or hang. Each leaves its process' id in `pids/`.
TRIAL = """
import os, random, time
from pathlib import Path

from hybrid import Result, Study

OFFSET = 1.0

class Trial(Study):
    gain: float = 1.0
    fault: str = "none"
    folder: str = {folder!r}

    def run(self, seed=0, progress=None):
        folder = Path(self.folder)
        with (folder / "pids" / f"{{self.gain:g}}-{{seed}}").open("a") as file:
            print(os.getpid(), file=file)
        print("a run may print")
        if seed == 1 and self.fault == "raise":
            self.gain / 0
        if seed == 1 and self.fault == "crash":
            os._exit(7)
        if seed == 1 and self.fault == "crash once" and not (folder / "crashed").exists():
            (folder / "crashed").touch()
            os._exit(7)
        while seed == 2 and (folder / "hold").exists():
            time.sleep(0.02)
        x = OFFSET + self.gain * random.Random(seed).gauss()
        return Result(
            experiment="trial", seed=seed, settings=self.settings,
            estimates={{"x": x}}, truth={{"x": 1.0}},
        )
"""


@pytest.fixture
def trial(tmp_path):
    """The path of the script."""
    (tmp_path / "pids").mkdir()
    path = tmp_path / "trial.py"
    path.write_text(TRIAL.format(folder=str(tmp_path)), encoding="utf-8")
    return path


@pytest.fixture
def attempts(tmp_path):
    """Return the processes that have begun the run of a gain and a seed."""

    def read(gain, seed):
        path = tmp_path / "pids" / f"{gain}-{seed}"
        return [*map(int, path.read_text(encoding="utf-8").split())] if path.exists() else []

    return read


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)

    return wait

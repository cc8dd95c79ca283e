"""Fixtures and settings for every test."""

import contextlib
import gc
import io
import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# The same few examples on every run. `--hypothesis-profile=thorough` searches afresh.
settings.register_profile(
    "quick",
    max_examples=15,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "thorough", settings.get_profile("quick"), max_examples=1000, derandomize=False
)
settings.load_profile("quick")

# Searching so many lasting objects for garbage again and again would be a tenth of the time.
gc.set_threshold(100_000, 20, 100)


def pytest_collection_finish():
    gc.freeze()


@dataclass(frozen=True)
class Outcome:
    """What a command left behind."""

    exit_code: int
    stdout: str
    stderr: str

    @property
    def json(self):
        """Standard output, parsed as the strict JSON that every command promises."""
        assert self.exit_code == 0, self.stderr
        document = json.loads(self.stdout, parse_constant=lambda name: pytest.fail(f"got {name}"))
        assert document["format"] == 1
        assert isinstance(document["warnings"], list)
        return document


@pytest.fixture(scope="session")
def cli():
    """Run the command in this process: `cli("run", "matrix-gain", "--json").json`."""
    from experiments.cli import main

    def run(*arguments):
        stdout, stderr = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
            exit_code = main([str(argument) for argument in arguments])
        return Outcome(exit_code, stdout.getvalue(), stderr.getvalue())

    return run


@pytest.fixture(scope="session")
def shared_data():
    """The folder of records kept beside the checkout. Tests that need it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("there is no ../shared/data beside the checkout")
    return folder

"""Sweeps on a real Dask scheduler and workers, which these tests start on loopback."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from hybrid import SettingError, load_experiment, sweep
from hybrid.sweeps import cluster

pytest.importorskip("distributed")


@pytest.fixture
def dask(tmp_path):
    """Start `dask scheduler` or `dask worker`, in a folder from which no script can be seen."""
    folder, started = tmp_path / "cluster", []
    folder.mkdir()

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local]
        with (folder / f"{len(started)}.log").open("wb") as log:
            started.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def test_a_cluster_from_its_start_to_its_loss(
    cli, dask, trial, attempts, wait_until, tmp_path, monkeypatch
):
    """One story, because starting a cluster is slow."""
    file = tmp_path / "scheduler.json"
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", file)
    wait_until(lambda: file.exists() and file.read_bytes().rstrip().endswith(b"}"))
    address = json.loads(file.read_bytes())["address"]
    kind, hold = load_experiment(trial), trial.with_name("hold")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 60)  # the machine may be busy

    with monkeypatch.context() as patched:
        patched.setattr(cluster, "NO_WORKER_SECONDS", 0.1)
        with pytest.raises(SettingError, match=f"no worker.*`dask worker {address}`"):
            sweep(kind, scheduler=address)

    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 120)
    options = ("--nthreads", "1", "--no-nanny", "--local-directory", tmp_path / "cluster")
    workers = {each.pid: each for each in (dask("worker", address, *options) for _ in range(2))}

    with ThreadPoolExecutor() as pool:
        # A worker is killed in the middle of a run, and the script is gone before it starts.
        trial.unlink()
        hold.touch()
        try:
            running = pool.submit(sweep, kind(fault="raise"), seeds=5, scheduler=address)
            wait_until(lambda: attempts(1, 2) or running.done())
            owner = psutil.Process(attempts(1, 2)[0]).parents()
            next(workers[each.pid] for each in owner if each.pid in workers).kill()
            wait_until(lambda: len(attempts(1, 2)) == 2)
        finally:
            hold.unlink()
        assert running.result().runs == sweep(kind(fault="raise"), seeds=5, jobs=0).runs
        assert running.result().cells[0].failed == 1

        line = ("sweep", "scalar-gain", "--set", "samples=30", "--vary", "gain=1,2", "--seeds", 2)
        on_cluster = cli(*line, "--scheduler", address, "--json").json
        assert on_cluster == cli(*line, "--jobs", 0, "--json").json

        # Another Python is refused at once, or by the worker itself if it joins later.
        with monkeypatch.context() as patched:
            patched.setattr(cluster, "PYTHON", "3.99")
            with pytest.raises(SettingError, match="worker at .* runs Python 3.* with 3.99"):
                sweep(kind, scheduler=address)
            patched.setattr(cluster, "_check_pythons", lambda client: None)
            with pytest.raises(SettingError, match="A Dask worker runs Python 3.* with 3.99"):
                sweep(kind, scheduler=address)

        # The scheduler is lost, and the runs that were finished are kept.
        done, out = [], tmp_path / "out"
        hold.touch()
        try:
            monkeypatch.setattr(cluster, "_AHEAD", 0.25)  # one run at a time, so in order
            running = pool.submit(sweep, kind, scheduler=address, out=out, progress=done.append)
            wait_until(lambda: len(done) == 2 or running.done())
            scheduler.kill()
            with pytest.raises(SettingError, match="was lost"):
                running.result()
        finally:
            hold.unlink()
    assert sweep(kind, jobs=0, out=out).resumed == 2


@pytest.mark.parametrize("listens", [False, True], ids=["refusing", "silent"])
def test_an_unreachable_scheduler_is_explained(cli, trial, monkeypatch, tmp_path, listens):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        outcome = cli("sweep", trial, "--scheduler", address, "--out", tmp_path / "out")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert outcome.stderr.startswith(f"Error: No Dask scheduler answered at {address} within")
    assert not (tmp_path / "out").exists()


def test_without_dask_the_extra_is_named(trial, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(SettingError, match=r"\[cluster\]"):
        sweep(load_experiment(trial), scheduler="never used")

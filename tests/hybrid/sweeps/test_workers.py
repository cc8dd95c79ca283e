"""Sweeps on real processes, some of which die."""

import json
import os
import signal
import subprocess
import sys
import threading

import psutil
import pytest

from hybrid import ProgramError, Result, Study, load_experiment, sweep


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_one_job_two_jobs_and_hybrid_run_agree(cli):
    settings = ("scalar-gain", "--set", "samples=30", "--json")
    expected = [
        cli("run", *settings, "--set", f"adc_bits={bits}", "--seed", seed).json
        for bits in (6, "none")
        for seed in (0, 1)
    ]
    line = ("sweep", *settings, "--vary", "adc_bits=6,none", "--seeds", 2)
    one, two = cli(*line, "--jobs", 1), cli(*line, "--jobs", 2)
    assert one.stdout == two.stdout
    assert one.json["runs"] == expected


def test_the_death_of_a_worker_loses_nothing(trial, attempts):
    kind = load_experiment(trial)
    result = sweep(kind, {("gain", "fault"): [(1, "crash once"), (2, "crash")]}, seeds=3, jobs=1)
    assert len(set(attempts(1, 1))) == 2
    assert not any(is_running(pid) for seed in range(3) for pid in attempts(2, seed))
    assert [cell.failed for cell in result.cells] == [0, 1]
    assert result.runs[1] == kind(fault="crash once").run(1).to_dict()
    assert result.runs[4]["error"] == "The run's process ended with status 7, on each of 2 tries."


@pytest.mark.parametrize("stop", ["kill", "Ctrl-C"])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(cli, trial, attempts, wait_until, stop):
    if stop == "Ctrl-C" and os.name == "nt":
        pytest.skip("Windows cannot send Ctrl-C to one process")
    hold, out = trial.with_name("hold"), trial.with_name("out")
    line = ["sweep", str(trial), "--vary", "gain=1,2", "--seeds", "4", "--json"]
    start = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "from experiments.cli import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", start, *line, "--jobs", "1", "--out", out]
    hold.touch()
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: attempts(1, 2) and saved_lines(out) == 4)
            if stop == "Ctrl-C":
                process.send_signal(signal.SIGINT)
                assert process.wait() == 130
                assert "the same command goes on" in process.stderr.read()
        finally:
            process.kill()
    wait_until(lambda: not is_running(attempts(1, 2)[0]))
    assert [path.name for path in out.iterdir()] == ["saved-runs"]

    hold.unlink()
    resumed = sweep(load_experiment(trial), {"gain": [1, 2]}, seeds=4, jobs=0, out=out)
    assert resumed.resumed == 4
    assert [len(attempts(1, seed)) for seed in range(4)] == [1, 1, 2, 1]
    assert resumed.to_dict() == cli(*line, "--jobs", 0).json


def saved_lines(out):
    return sum(path.read_bytes().count(b"\n") for path in out.glob("saved-runs/*"))


SWEEP = """
import hybrid, json
result = hybrid.sweep(Trial, {"fault": ["none", "raise"]}, seeds=2, jobs=1)
print(json.dumps(result.runs))
"""
NOTEBOOK = "import sys; exec(compile(sys.stdin.read(), '<ipython-input-1>', 'exec'))"


@pytest.mark.parametrize("place", ["script", "notebook"])
def test_a_main_module_needs_no_guard(trial, place):
    expected = sweep(load_experiment(trial), {"fault": ["none", "raise"]}, seeds=2, jobs=0).runs
    text = trial.read_text(encoding="utf-8") + SWEEP
    trial.write_text(text, encoding="utf-8")
    command = [sys.executable, *([trial] if place == "script" else ["-c", NOTEBOOK])]
    printed = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout
    *good, failed = json.loads(printed)  # which the script printed once, and no run printed into
    assert good == expected[:3]
    assert "line 20:" in failed["error"]
    assert "ZeroDivisionError" in failed["error"]


def test_a_script_that_sweeps_as_it_loads_is_told_to_add_a_guard(cli, trial):
    trial.write_text(trial.read_text(encoding="utf-8") + SWEEP, encoding="utf-8")
    outcome = cli("run", trial)
    assert outcome.exit_code == 2
    assert 'under `if __name__ == "__main__":`' in outcome.stderr


def test_a_worker_has_one_blas_thread_and_sweeps_in_place(monkeypatch):
    class Inner(Study):
        def run(self, seed=0, progress=None):
            return Result(experiment="", seed=seed, settings={}, estimates={"pid": os.getpid()})

    class Outer(Study):
        def run(self, seed=0, progress=None):
            from threadpoolctl import threadpool_info

            found = {"threads": max((each["num_threads"] for each in threadpool_info()), default=1)}
            found["apart"] = sweep(Inner, seeds=1).runs[0]["estimates"]["pid"] - os.getpid()
            return Result(experiment="", seed=seed, settings={}, estimates=found)

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    assert sweep(Outer, seeds=1).runs[0]["estimates"] == {"threads": 1, "apart": 0}


def test_what_cannot_be_sent_to_a_worker_is_explained():
    class Locked(Study):
        lock = threading.Lock()

    with pytest.raises(ProgramError, match="cannot be sent to other processes.*jobs=0"):
        sweep(Locked)

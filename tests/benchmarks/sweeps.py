"""A sweep on two workers beside one, and the parent's memory beside the length of the runs.

An argument gives the seconds that the sweep should take on one worker, in place of 30. The times
are those of the whole command, with its start and the workers'. Use an idle machine.
"""

import json
import subprocess
import sys
import time

import psutil

from experiments.thesis.panuska import MatrixGain

BITS = (8, 10, 12, 14)
SAMPLES = 5000


def command(samples, seeds, jobs):
    """Return the seconds, the parent's and a worker's peak megabytes, and the runs."""
    line = [sys.executable, "-m", "hybrid690", "sweep", "matrix-gain", "--json"]
    line += ["--vary", "adc_bits=" + ",".join(map(str, BITS)), "--set", f"samples={samples}"]
    line += ["--seeds", str(seeds), "--jobs", str(jobs)]
    parent = worker = 0
    start = time.perf_counter()
    with psutil.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while True:
            try:
                printed, _ = process.communicate(timeout=0.1)
                break
            except subprocess.TimeoutExpired:
                parent = max(parent, megabytes(process))
                worker = max([worker, *map(megabytes, process.children())])
    return time.perf_counter() - start, parent, worker, json.loads(printed)["runs"]


def megabytes(process):
    try:
        return process.memory_info().rss / 1e6
    except psutil.NoSuchProcess:
        return 0


def main(seconds=30.0):
    experiment = MatrixGain(samples=SAMPLES)
    experiment.run()
    start = time.process_time()
    experiment.run()
    seeds = max(1, round(seconds / (len(BITS) * (time.process_time() - start))))

    (one, *_, first), (two, *_, second) = (command(SAMPLES, seeds, jobs) for jobs in (1, 2))
    assert first == second
    print(f"{len(first)} runs of {SAMPLES:,} samples, identical on one worker and on two")
    print(f"one worker {one:.1f} s, two workers {two:.1f} s: {one / two:.2f} times as fast\n")

    print(f"{'samples a run':>13}{'parent (MB)':>13}{'worker (MB)':>13}")
    for samples in (1000, round(5000 * seconds)):
        _, parent, worker, _ = command(samples, 1, 2)
        print(f"{samples:13,}{parent:13.0f}{worker:13.0f}")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))

"""Whole processes: how soon the command answers, and how long runs scale in time and memory."""

import subprocess
import sys
import time

COMMAND = [sys.executable, "-m", "hybrid690"]
STARTS = {
    "import numpy, scipy.linalg": [sys.executable, "-c", "import numpy, scipy.linalg"],
    "hybrid --help": [*COMMAND, "--help"],
    "hybrid list": [*COMMAND, "list"],
    "hybrid run matrix-gain": [*COMMAND, "run", "matrix-gain"],
}
LONG_RUN = """
import resource, sys, time
import experiments
experiments.run("scalar-gain", samples=10)
start = time.process_time()
experiments.run("scalar-gain", samples=int(sys.argv[1]), record_every=int(sys.argv[2]))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(time.process_time() - start, peak / (2**20 if sys.platform == "darwin" else 2**10))
"""


def starts():
    best = dict.fromkeys(STARTS, float("inf"))
    for _ in range(7):
        for name, command in STARTS.items():
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            best[name] = min(best[name], time.perf_counter() - start)
    for name, seconds in best.items():
        print(f"{name:28}{seconds:6.2f} s")


def long_runs():
    if sys.platform == "win32":
        print("Peak memory is not measured on Windows.")
        return
    print(f"\n{'samples':>11}{'record_every':>14}{'µs a sample':>13}{'peak MB':>9}")
    for samples, every in ((10**5, 1), (10**6, 1), (10**6, 1000), (10**7, 1000)):
        command = [sys.executable, "-c", LONG_RUN, str(samples), str(every)]
        printed = subprocess.run(command, check=True, capture_output=True).stdout
        seconds, peak = map(float, printed.split())
        print(f"{samples:11,}{every:14}{1e6 * seconds / samples:13.1f}{peak:9.0f}")


def main():
    starts()
    long_runs()


if __name__ == "__main__":
    main()

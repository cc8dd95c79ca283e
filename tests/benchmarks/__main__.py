"""Run every benchmark, or those named: `python tests/benchmarks [hybrid_loop armax ...]`."""

import os
import platform
import subprocess
import sys
from pathlib import Path

THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def main(names):
    scripts = {path.stem: path for path in sorted(Path(__file__).parent.glob("[a-z]*.py"))}
    if unknown := set(names) - set(scripts):
        return f"There is no benchmark {min(unknown)!r}. Choose from {', '.join(scripts)}."
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    failed = []
    for name in names or scripts:
        print(f"\n== {name}\n", flush=True)
        # A process each, so that none finds another's imports or caches ready.
        environment = os.environ | dict.fromkeys(THREADS, "1")
        if subprocess.run([sys.executable, scripts[name]], env=environment, check=False).returncode:
            failed.append(name)
    return f"These failed: {', '.join(failed)}." if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Several set-ups run with the same seeds, and the error bars of what they give."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid import Result, SettingError, Study, setting, sweep
from hybrid.experiment.study import Progress
from hybrid.machine.machine import checked_count
from hybrid.sweeps.statistics import CONFIDENCE, rms_interval
from hybrid.sweeps.sweep import MOST_JOBS

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Runs:
    """One set-up over the seeds: a value of each estimate for each seed, totals, and the JSON."""

    estimates: dict[str, Array]
    overloads: int
    missed_deadlines: int
    documents: list[dict[str, Any]]

    def errors(self, truth: dict[str, float]) -> Array:
        """Return estimate − truth, with a row for each seed and a column for each name in truth."""
        return np.column_stack([self.estimates[name] - value for name, value in truth.items()])


class Repeated(Study):
    """A study whose set-ups all get the same inputs and noise, so that they differ by no luck."""

    seeds: int = setting(10, "runs of each set-up", low=3, high=400)
    jobs: int | None = setting(
        None, "worker processes; none is one a core, and 0 is this process", low=0, high=MOST_JOBS
    )

    def repeat(
        self, setups: Mapping[str, Study], seed: int, progress: Progress | None
    ) -> dict[str, Runs]:
        """Run each labelled set-up with the seeds from `seed` × `seeds` on."""
        first = checked_count("The seed", seed, 0) * self.seeds
        cells = sweep(
            _Trial(first=first),
            {("label", "setup"): list(setups.items())},
            seeds=self.seeds,
            jobs=self.jobs,
            progress=progress or (lambda done: None),
        ).cells
        runs = {}
        for label, cell in zip(setups, cells, strict=True):
            if cell.failed:
                reason = next(run["error"] for run in cell.runs if "error" in run)
                raise SettingError(f"A run failed ({label}): {reason}")
            rows = [run["estimates"] for run in cell.runs]
            estimates = {name: np.array([row[name] for row in rows], float) for name in rows[0]}
            runs[label] = Runs(estimates, cell.overloads, cell.missed_deadlines, cell.runs)
        return runs


class _Trial(Study):
    """Lets one sweep carry set-ups of different classes, and start from any seed."""

    label: str = ""
    setup: Any = None
    first: int = 0

    def run(self, seed: int = 0, progress: Progress | None = None) -> Result:
        result: Result = self.setup.run(self.first + seed)
        return result


def margin(values: Array, comparisons: int = 1) -> Array:
    """Return the half-width of the 95 % interval of each column's mean.

    Where the largest of several `comparisons` is picked out, it is widened to hold for them all.
    """
    from scipy.special import stdtrit

    student = stdtrit(len(values) - 1, 1 - (1 - CONFIDENCE) / (2 * comparisons))
    return np.asarray(student * values.std(axis=0, ddof=1) / np.sqrt(len(values)))


def rms(errors: Array) -> tuple[float, float, float]:
    """Return the RMS of `errors`, which has a row for each seed, and its 95 % interval."""
    low, high = rms_interval(errors.reshape(len(errors), -1))
    return float(np.sqrt(np.mean(errors**2))), low, high


def overload_warnings(runs: Mapping[str, Runs]) -> list[str]:
    """Return a warning if any set-up overloaded, naming those that did."""
    hit = [label for label, each in runs.items() if each.overloads]
    total = sum(each.overloads for each in runs.values())
    return [f"{total:,} overload(s) add to the errors of: {'; '.join(hit)}."] if hit else []

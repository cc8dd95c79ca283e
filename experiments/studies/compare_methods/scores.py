"""What one method at one period comes to over the seeds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from experiments.studies.repeated import Array, margin, rms

LOST = 10.0
"""A response error is counted up to this, so that an unstable model still has a figure."""


@dataclass(frozen=True)
class Score:
    """One method at one period.

    Attributes:
        errors: The response error of each seed.
        over_bound: The RMS of each estimate's error over its Cramér-Rao bound, or NaN.
        seconds: The machine's time for one run.
        warned: The first warning of each run that gave any.
    """

    method: str
    period: float
    errors: Array
    over_bound: float
    seconds: float
    samples: int
    components: Mapping[str, int]
    warned: Sequence[str]

    @classmethod
    def of(cls, method: str, period: float, runs: Sequence[Mapping[str, Any]]) -> Self:
        """Sum up the JSON of its runs."""
        errors = [LOST if run["response_error"] is None else run["response_error"] for run in runs]
        ratios = [
            (run["estimates"][name] - truth) / bound
            for run in runs
            for name, truth in run["truth"].items()
            if (bound := run["cramer_rao"].get(name)) and run["estimates"][name] is not None
        ]
        return cls(
            method,
            period,
            np.clip(errors, 1e-12, LOST),
            math.sqrt(np.mean(np.square(ratios))) if ratios else math.nan,
            float(np.mean([run["machine"]["seconds"] for run in runs])),
            runs[0]["settings"]["samples"],
            runs[0]["components"],
            [run["warnings"][0] for run in runs if run["warnings"]],
        )

    @property
    def error(self) -> tuple[float, float, float]:
        """The RMS response error, and its 95 % interval."""
        return rms(self.errors)

    @property
    def parts(self) -> int:
        """The amplifiers, multipliers and DACs, of which the console has few."""
        return sum(self.components.get(kind, 0) for kind in ("amplifiers", "multipliers", "DACs"))

    def is_worse_than(self, other: Self, comparisons: int) -> bool:
        """Tell whether its errors are the larger beyond chance, seed by seed."""
        ratios = np.log(self.errors / other.errors)
        return bool(ratios.mean() > margin(ratios, comparisons))

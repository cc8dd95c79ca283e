"""The thesis' hybrid run, with one source of error at a time (Hargreaves, §4.2.1)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

import digital
from digital.linear.information import cramer_rao
from experiments.studies.error_budget.costs import (
    IDEAL,
    MATRIX,
    SCALAR,
    WHOLE,
    Cost,
    budget_notes,
    budget_table,
    printed_notes,
    range_table,
)
from experiments.studies.repeated import Repeated, overload_warnings
from experiments.thesis.panuska import MatrixGain, Panuska, ScalarGain
from hybrid import Result, setting
from hybrid.experiment.study import Progress
from hybrid.machine.hardware import EAI690, FEWEST_BITS, MOST_BITS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: With any of these changed, the run is no longer the one that the thesis prints.
_RUN_SETTINGS = {"samples", "amplitude", "gain"}


class ErrorBudget(Repeated):
    """What each source of error costs in the thesis' hybrid run.

    Hargreaves ran scalar gain for 1,000 samples and got c1 = −0.147 for −1. He suspected analog
    error and the 640's word length, and left the computing delay undetermined (§4.2.1). This
    repeats the run on the ideal machine, then with one source of error at a time, then on the
    whole 690. It does so with his gain sequence G/n, and again with a matrix gain, whose own error
    is small enough to let the others show. The matrix gain's computing is given no time.

    All set-ups get the same inputs and noise, so a source's effect is measured seed by seed. Errors
    are root mean squares over the seven coefficients and the seeds, and intervals are at 95 %.
    """

    name = "error-budget"

    seeds: int = 40
    samples: int = setting(1000, "samples in a run", low=20, high=1_000_000)
    amplitude: float = setting(0.5, "size of the input u", low=0.01, high=100)
    gain: float = setting(1.0, "G of the scalar gain G/n", low=1e-3, high=1e3)
    analog_error: float = setting(
        1.0, "tolerance, offset, drift and noise, as a multiple of the 690's", low=0, high=100
    )
    bits: int = setting(
        EAI690.adc_bits, "resolution of the ADC and the DACs", low=FEWEST_BITS, high=MOST_BITS
    )
    read_delay: float = setting(
        0.001, "wait between the DAC transfer and the ADC read", unit="s", low=0, high=0.099
    )

    def gains(self) -> dict[str, Panuska]:
        """Return both estimators on the ideal machine."""
        record: dict[str, Any] = {"samples": self.samples, "amplitude": self.amplitude}
        record |= {"hardware": "ideal", "record_every": self.samples}
        scalar = ScalarGain(gain=self.gain, **record)
        same = {key: getattr(scalar, key) for key in ("period", "plant_period", "bound")}
        return {MATRIX: MatrixGain(compute_time=0.0, **same, **record), SCALAR: scalar}

    def sources(self) -> dict[str, dict[str, Any]]:
        """Return the settings that switch on no source of error, each alone, and the 690's."""
        analog = {"analog_error": self.analog_error}
        converters = {"adc_bits": self.bits, "dac_bits": self.bits}
        floats, delay = {"arithmetic": "eai640"}, {"read_delay": self.read_delay}
        return {
            IDEAL: {},
            f"{100 * EAI690.tolerance * self.analog_error:g} % analog error": analog,
            f"{self.bits}-bit converters": converters,
            "24-bit mantissa": floats,
            "16-bit fixed point": {"arithmetic": "fixed16"},
            f"{1000 * self.read_delay:g} ms read delay": delay,
            WHOLE: {"hardware": "eai690", **analog, **converters, **floats, **delay},
        }

    def run(self, seed: int = 0, progress: Progress | None = None) -> Result:
        """Run every set-up, and compare each with the ideal machine."""
        gains, sources = self.gains(), self.sources()
        setups = {
            _label(gain, source): experiment.replace(**changes)
            for gain, experiment in gains.items()
            for source, changes in sources.items()
        }
        runs = self.repeat(setups, seed, progress)
        truth = gains[SCALAR].truth()
        errors = {
            (gain, source): runs[_label(gain, source)].errors(truth)
            for gain in gains
            for source in sources
        }
        costs = {
            gain: {source: Cost.of(errors[gain, source], errors[gain, IDEAL]) for source in sources}
            for gain in gains
        }
        sequence = Cost.of(errors[SCALAR, IDEAL], errors[MATRIX, IDEAL])
        estimates = runs[_label(SCALAR, WHOLE)].estimates
        printed = {} if _RUN_SETTINGS & self.changes.keys() else dict(ScalarGain.printed)
        bound = self._bound(gains[SCALAR])

        warnings = overload_warnings(runs)
        if missed := sum(each.missed_deadlines for each in runs.values()):
            warnings.append(f"The read delay made the whole 690 miss {missed:,} deadline(s).")
        return Result(
            experiment=self.name,
            seed=seed,
            settings=self.settings,
            samples={"seed": seed * self.seeds + np.arange(self.seeds, dtype=float)} | estimates,
            warnings=warnings,
            notes=[*budget_notes(costs, sequence, bound), *printed_notes(estimates, printed)],
            tables=[
                *(budget_table(gain, each) for gain, each in costs.items()),
                range_table(estimates, truth, printed),
            ],
            details={"costs": costs, "sequence": sequence, "bound": bound}
            | {"estimates": estimates, "truth": truth, "printed": printed},
        )

    def figures(self, result: Result) -> list[tuple[str, str, Figure]]:
        """Draw the budget, and the spread of the estimates beside the thesis' own."""
        from experiments.studies.error_budget import figures

        return [draw(result.details) for draw in (figures.budget, figures.errors, figures.spread)]

    def _bound(self, ideal: Panuska) -> float:
        """Return the least RMS error of unbiased estimates from one such record."""
        model = digital.ArmaxModel(ideal.a, ideal.b, ideal.c, delay=0, noise_std=ideal.noise_std)
        return math.sqrt(np.diag(cramer_rao(model, self.samples, amplitude=self.amplitude)).mean())


def _label(gain: str, source: str) -> str:
    return f"{source} with {gain}"

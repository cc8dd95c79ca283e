"""One plant and one disturbance, sampled at periods over two decades."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.studies.repeated import Array, Repeated, Runs, overload_warnings
from experiments.studies.sampling_rate.curves import POLES, Curve, Design, Theory
from experiments.studies.sampling_rate.findings import (
    best_table,
    doubts,
    error_table,
    findings,
)
from experiments.studies.sampling_rate.plant import Plant
from experiments.studies.sampling_rate.recording import Recording
from experiments.thesis.panuska import ScalarGain
from hybrid import Result, SettingError, setting
from hybrid.experiment.study import Progress
from hybrid.machine.hardware import FEWEST_BITS, MOST_BITS, PROFILES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HIGHEST_ORDER, MOST_PERIODS = 6, 100
MOST_SAMPLES, MOST_DRAWS = 1_000_000, 100_000_000
LONGEST_HOLD = 10_000  # samples; the cost of a bound grows with it
_SMALLEST_COEFFICIENT = 1e-12
_SAMPLES_A_POLE = 10
_NEAREST_POLES = 1e-3
_SHARED = (
    "numerator",
    "denominator",
    "amplitude",
    "input_hold",
    "disturbance",
    "disturbance_period",
    "hardware",
    "adc_bits",
    "compute_time",
)


class SamplingRate(Repeated):
    """The best sampling period, for a fixed number of samples and for a fixed running time.

    The console runs one continuous plant, by default the thesis' second-order one. A noise source
    with its own clock disturbs it, so the disturbance is the same at every period. The 640 holds a
    binary input and records the output. Each record is then fitted by maximum likelihood.

    Coefficients at different periods do not compare, so the errors are those of the continuous
    poles and the step response that a fit stands for. The Cramér-Rao bound is the least that an
    unbiased method can reach with the same ARMAX model and a long record.
    """

    name = "sampling-rate"

    seeds: int = 30
    periods: tuple[float, ...] = setting(
        (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 1.0),
        "the times between samples",
        unit="s",
        low=1e-4,
        high=1e4,
    )
    samples: int = setting(200, "the fixed number of samples", low=10, high=MOST_SAMPLES)
    running_time: float = setting(40.0, "the fixed running time", unit="s", low=1e-3, high=1e8)
    numerator: tuple[float, ...] = setting(
        (2.54, 182.0), "of the plant, in falling powers of s", low=-1e12, high=1e12
    )
    denominator: tuple[float, ...] = setting(
        (1.0, 3.567, 24.26), "of the plant, in falling powers of s", low=-1e12, high=1e12
    )
    amplitude: float = setting(1.0, "size of the input u; 0 is none", low=0, high=1e6)
    input_hold: float = setting(
        0.1, "time for which u is held, and at least a period", unit="s", low=0, high=1e4
    )
    disturbance: float = setting(0.5, "RMS of the disturbance in y", low=1e-6, high=1e6)
    disturbance_period: float = setting(
        ..., "time between the noise source's draws", unit="s", low=1e-6, high=1e4
    )
    hardware: str = setting("eai690", "the machine's profile", choices=tuple(PROFILES))
    adc_bits: int | None = setting(
        ..., "resolution of the ADC; none is exact", low=FEWEST_BITS, high=MOST_BITS
    )
    compute_time: float = setting(
        0.0, "computing for each sample; with 0 the 640 only records", unit="s", low=0, high=1e4
    )

    def defaults(self) -> dict[str, Any]:
        """Take the hardware's ADC, and a disturbance that is new at every sample."""
        shortest = min(self.periods, default=1.0)
        return {"adc_bits": PROFILES[self.hardware].adc_bits, "disturbance_period": shortest}

    def check(self) -> None:
        """Refuse a plant that the study cannot judge, and records too short or too long."""
        if not 2 <= len(set(self.periods)) <= MOST_PERIODS:
            raise SettingError(f"Give 2 to {MOST_PERIODS} different periods, as in periods=0.1,1.")
        self._check_plant()
        shortest, longest = min(self.periods), max(self.periods)
        if self.disturbance_period > shortest:
            raise SettingError(
                f"disturbance_period must be at most the shortest period, {shortest:g} s."
            )
        if self.input_hold > LONGEST_HOLD * shortest:
            raise SettingError(
                f"input_hold must be at most {LONGEST_HOLD:,} of the shortest period, "
                f"{LONGEST_HOLD * shortest:g} s."
            )
        least = _SAMPLES_A_POLE * (len(self.denominator) - 1)
        if min(self._lengths(longest)) < least:
            pace = max(longest, self.compute_time)
            raise SettingError(
                f"A fit of this plant needs {least} samples. Take samples={least} or more, and "
                f"running_time={least * pace:g} or more for a sample every {pace:g} s."
            )
        duration = max(self._lengths(longest)) * max(longest, self.compute_time)
        draws = duration / self.disturbance_period
        if max(self._lengths(shortest)) > MOST_SAMPLES or draws > MOST_DRAWS:
            raise SettingError(
                f"A run takes at most {MOST_SAMPLES:,} samples, and {MOST_DRAWS:,} draws of the "
                "disturbance. Narrow the periods, or take fewer samples and less running_time."
            )

    def designs(self) -> list[Design]:
        """Return the fixed number of samples, and the fixed running time."""
        return [
            Design(f"{self.samples:,} samples", lambda period: self.samples),
            Design(
                f"{self.running_time:,g} s of running",
                lambda period: self.running_time / max(period, self.compute_time),
            ),
        ]

    def setup(self, period: float) -> Recording:
        """Return the run at one period. Both designs take their samples from its one record."""
        shared = {name: getattr(self, name) for name in _SHARED}
        return Recording(period=period, lengths=self._lengths(period), **shared)

    def theory(self) -> Theory:
        """Return the bounds, which need no run."""
        return Theory.of(self.setup(min(self.periods)), min(self.periods), max(self.periods))

    def deadline(self) -> float:
        """Return `compute_time`, or else the pace of the thesis' on-line program on the 690."""
        if self.compute_time:
            return self.compute_time
        return float(np.diff(ScalarGain(period=0.001, samples=3).run().samples["t"])[-1])

    def run(self, seed: int = 0, progress: Progress | None = None) -> Result:
        """Record and fit at each period, and set the errors beside their bounds."""
        theory, deadline = self.theory(), self.deadline()
        if not np.isfinite(theory.bounds[:, POLES]).any():
            raise SettingError(
                "None of these periods can show all the poles: the fastest has a time constant "
                f"of {1 / np.abs(theory.setup.plant.poles).max():.2g} s. Add periods near that, "
                "or leave that pole out of the plant."
            )
        setups = {f"period {each!r} s": self.setup(each) for each in sorted(set(self.periods))}
        runs = self.repeat(setups, seed, progress)
        pairs = [(setups[label], runs[label]) for label in setups]
        curves = [Curve.of(each, fit, pairs, theory) for fit, each in enumerate(self.designs())]
        limits = [_limit(*pair, theory, deadline) for pair in pairs]
        warnings = [*overload_warnings(runs), *doubts(curves, theory)]
        if missed := sum(each.missed_deadlines for each in runs.values()):
            warnings.append(
                f"{missed:,} missed deadline(s): those runs sampled more slowly than their "
                "period says, so their poles come out too fast."
            )
        return Result(
            experiment=self.name,
            seed=seed,
            settings=self.settings,
            samples=_columns(curves),
            warnings=warnings,
            notes=findings(curves, theory, deadline),
            tables=[*(error_table(curve, limits) for curve in curves), best_table(curves)],
            details={"curves": curves, "theory": theory, "deadline": deadline},
        )

    def figures(self, result: Result) -> list[tuple[str, str, Figure]]:
        """Draw the errors of the poles and of the step response against the period."""
        from experiments.studies.sampling_rate.figures import error_figure

        measures = range(len(result.details["curves"][0].best))
        return [error_figure(**result.details, measure=measure) for measure in measures]

    def _lengths(self, period: float) -> tuple[int, ...]:
        return tuple(round(design.length(period)) for design in self.designs())

    def _check_plant(self) -> None:
        order = len(self.denominator) - 1
        if not 1 <= order <= HIGHEST_ORDER or not self.denominator[0]:
            raise SettingError(
                f"denominator needs 2 to {HIGHEST_ORDER + 1} coefficients, and the first not 0."
            )
        if len(self.numerator) > order or not any(self.numerator):
            raise SettingError(
                f"With this denominator, numerator needs 1 to {order} coefficient(s), not all 0. "
                "Set the two together."
            )
        if any(0 < abs(each) < _SMALLEST_COEFFICIENT for each in self.numerator + self.denominator):
            raise SettingError(
                f"A coefficient of the plant must be 0, or at least {_SMALLEST_COEFFICIENT:g} in "
                "size. Count time or y in another unit."
            )
        plant = Plant(self.numerator, self.denominator)
        poles = plant.poles
        if poles.real.max() >= (margin := -1e-9 * np.abs(poles).max()):
            raise SettingError(
                f"The plant must be stable, with every pole's real part below {margin + 0:.3g}, "
                f"and one has {poles.real.max():.3g}. Change the denominator."
            )
        if (np.abs(poles / poles[:, None] - 1) < _NEAREST_POLES).sum() > order:
            raise SettingError(
                "Two poles of the plant coincide, and there the error of a pole has no bound. "
                "Move them apart."
            )
        if min(self.periods) >= 0.9 * plant.aliasing_period:
            raise SettingError(
                f"The poles alias from a period of {plant.aliasing_period:.3g} s on. "
                "Add periods well below that."
            )


def _limit(setup: Recording, runs: Runs, theory: Theory, deadline: float) -> str:
    found = {
        "quantisation": setup.period < theory.quantised_below,
        "deadlines missed": runs.missed_deadlines > 0,
        "off line only": setup.period < deadline and not runs.missed_deadlines,
        "aliasing": setup.period >= setup.plant.aliasing_period,
    }
    return ", ".join(name for name, holds in found.items() if holds)


def _columns(curves: list[Curve]) -> dict[str, Array]:
    """Return a row for each period, with relative errors."""
    columns = {"period": curves[0].periods}
    for design, curve in zip(("samples", "time"), curves, strict=True):
        for measure, name in enumerate(("poles", "step")[: len(curve.best)]):
            values = [*curve.errors[:, measure].T, curve.bounds[:, measure]]
            for kind, column in zip(("error", "low", "high", "bound"), values, strict=True):
                columns[f"fixed_{design}_{name}_{kind}"] = column
    return columns

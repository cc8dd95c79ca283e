"""The effect of computing delay, which Hargreaves left undetermined (§4.2.1), and its kin."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from digital.tables import Table
from experiments.studies.logic_timing.curves import EFFECTS, Curve, Effect, Method
from experiments.studies.logic_timing.findings import findings
from experiments.studies.logic_timing.setups import FromTheTruth, TwoChannels
from experiments.studies.repeated import Array, Repeated, overload_warnings
from experiments.studies.wording import rounded
from hybrid import Result, SettingError, setting
from hybrid.experiment.study import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SIZES = 100
_MEMORIES = 6  # in a run of Panuska's, so that its start keeps a weight of e⁻⁶


def _sizes(default: tuple[float, ...], help: str, high: float) -> Any:
    return setting(default, help, unit="periods", low=0, high=high)


class LogicTiming(Repeated):
    """Bias against read delay, jitter, skew and computing time, beside the exact theory.

    Two methods run on the ideal machine, with one kind of timing at a time and the same inputs
    and noise throughout. Panuska's matrix gain finds the difference equation of the thesis'
    second-order plant, from u and y read in one scan. Its noise is a tenth of the thesis', it
    forgets its start, and C is left out of the results, so that the method's own errors do not
    hide those of the timing.

    Kiefer-Wolfowitz finds a, b and c of the continuous first-order plant with the adaptive gain,
    from nine filter outputs read in one scan. It starts at the truth.

    A bias here is the mean shift of an estimate from that of the same seed with perfect timing.
    Intervals are at 95 %.
    """

    name = "logic-timing"

    seeds: int = 10
    method: str = setting(
        "both", "the methods to run", choices=("both", "panuska", "kiefer-wolfowitz")
    )
    read_delays: tuple[float, ...] = _sizes(
        (0.01, 0.1, 0.25, 0.5), "waits between the DAC transfer and the ADC read", 0.99
    )
    jitters: tuple[float, ...] = _sizes((0.1, 0.2, 0.3), "largest errors of a tick", 0.49)
    skews: tuple[float, ...] = _sizes((0.01, 0.025, 0.05), "times between ADC channels", 0.099)
    compute_times: tuple[float, ...] = _sizes((0.95, 1.2, 1.5), "computing for each sample", 4)
    period: float = setting(0.1, "time between ticks", unit="s", low=0.01, high=0.5)
    samples: int = setting(600, "samples in a run of Panuska's", low=100, high=10_000_000)
    noise_std: float = setting(0.1, "the noise e in a run of Panuska's", low=1e-3, high=2)
    iterations: int = setting(400, "steps in a run of Kiefer-Wolfowitz", low=10, high=10_000_000)

    def check(self) -> None:
        """Refuse a study with nothing to vary, or too much."""
        counts = [len(self._sizes(effect)) for effect in EFFECTS]
        if not 1 <= max(counts) <= MOST_SIZES:
            raise SettingError(
                f"Give 1 to {MOST_SIZES} values above 0 for at least one of "
                f"{', '.join(effect.sizes for effect in EFFECTS)}, and no more for any."
            )

    def methods(self) -> list[Method]:
        """Return the chosen methods, with perfect timing."""
        panuska = TwoChannels(
            hardware="ideal",
            period=self.period,
            plant_period=0.1,
            samples=self.samples,
            noise_std=self.noise_std,
            # The first steps leave rare, large errors that Student's intervals would not cover.
            gain=1000.0,
            least_squares_start=30,
            forgetting=1 - _MEMORIES / self.samples,
        )
        search = FromTheTruth(
            hardware="ideal",
            period=self.period,
            iterations=self.iterations,
            record_every=self.iterations,
        )
        both = [
            Method("Panuska", panuska, ("a1", "a2", "b0", "b1", "b2")),
            Method("Kiefer-Wolfowitz", search, ("a", "b", "c")),
        ]
        return [each for each in both if self.method in ("both", each.label.lower())]

    def run(self, seed: int = 0, progress: Progress | None = None) -> Result:
        """Run each method with perfect timing, and then with each size of each effect."""
        methods = self.methods()
        setups = {method.label: method.experiment for method in methods} | {
            _label(method, effect, size): method.setup(effect, size)
            for method in methods
            for effect in EFFECTS
            for size in self._sizes(effect)
        }
        runs = self.repeat(setups, seed, progress)
        curves = {
            method.label: [
                Curve.of(
                    method,
                    effect,
                    [0.0, *sizes],
                    [runs[method.label], *(runs[_label(method, effect, size)] for size in sizes)],
                )
                for effect in EFFECTS
                if (sizes := self._sizes(effect))
            ]
            for method in methods
        }
        return Result(
            experiment=self.name,
            seed=seed,
            settings=self.settings,
            samples=_columns(list(curves.values())),
            warnings=overload_warnings(runs),
            notes=findings(list(curves.values())),
            tables=[_table(label, each) for label, each in curves.items()],
            details={"curves": curves},
        )

    def figures(self, result: Result) -> list[tuple[str, str, Figure]]:
        """Draw each method's bias against each effect."""
        from experiments.studies.logic_timing.figures import bias_figure

        return [bias_figure(curves) for curves in result.details["curves"].values()]

    def _sizes(self, effect: Effect) -> list[float]:
        return sorted(set(getattr(self, effect.sizes)) - {0})


def _label(method: Method, effect: Effect, size: float) -> str:
    return f"{method.label} with {effect.label} {size!r}"


def _table(label: str, curves: list[Curve]) -> Table:
    rows = []
    for curve in curves:
        for row in range(1, len(curve.sizes)):
            at = row, curve.worst(row)
            numbers = (curve.bias[at], curve.margin[at], curve.predicted[at])
            rows.append(
                [
                    curve.effect.label,
                    rounded(100 * curve.sizes[row]),
                    curve.method.names[at[1]] if curve.bias[row].any() else "none",
                    *(
                        rounded(value, digits)
                        for value, digits in zip(numbers, (4, 2, 4), strict=True)
                    ),
                    curve.missed_deadlines[row],
                ]
            )
    columns = ["timing", "% of period", "hit hardest", "bias", "±", "theory", "missed deadlines"]
    return Table(label, columns, rows)


def _columns(methods: list[list[Curve]]) -> dict[str, Array]:
    """Return every point of every curve, with a column for the size of each effect."""
    columns = {
        effect.setting: np.concatenate([c.sizes * (c.effect is effect) for c in methods[0]])
        * methods[0][0].method.experiment.period
        for effect in EFFECTS
    }
    for curves in methods:
        for index, name in enumerate(curves[0].method.names):
            for kind in ("mean", "bias", "margin", "predicted"):
                parts = [getattr(curve, kind)[:, index] for curve in curves]
                columns[f"{name}_{kind}"] = np.concatenate(parts)
    return columns

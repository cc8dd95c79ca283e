"""The electric load problem (Hargreaves, §4.6 and the PMXG listing)."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import numpy as np

from analog.streams import stream
from digital.checks import FloatArray
from hybrid import Result, SettingError, Study, setting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from digital.offline.load.equations import Equations
    from digital.offline.load.online import Course
    from hybrid.experiment.study import Progress

# Eq. 4.44 and 4.45, and the last two rows of Table 8. The thesis prints -a.
TRUTH = {"a1": -1.4, "a2": 0.49, "b0": 3.0, "b1": 1.0, "mean": 1500.0, "sin1": 100.0, "cos1": 100.0}
START = (-2.0, 1.0, 2.0, 2.0, 1450.0, 95.0, 95.0)
# By method, passes and KA: θ, then the variance of the errors.
TABLE_8 = {
    ("matrix-gain", 1, 0): "-1.475 0.563 2.626 1.125 1447.5 93.91 93.15 77.6",
    ("matrix-gain", 4, 0): "-1.419 0.509 2.939 1.008 1453.8 93.34 94.10 50.5",
    ("matrix-gain", 38, 0): "-1.397 0.489 3.002 1.042 1462.2 93.13 96.95 39.5",
    ("matrix-gain", 38, 30_000): "-1.403 0.493 3.004 0.991 1499.2 93.14 96.92 27.5",
    ("fletcher-powell", 0, 0): "-1.407 0.497 2.953 1.010 1501.4 92.62 95.70 23.0",
}
FIRST_GAIN = (1.0, 1.0, 1.0, 1.0, 100.0, 1.0, 1.0)  # Γ = I, but the listing's first Φ is 10
ERROR_BOUND = 20.0
_MEAN = 4
_MOST_STEPS = 2_000_000
_FILLS = {"line": "a straight line between its neighbours", "hold": "the value before it"}


@cache
def _table_7() -> FloatArray:
    """Return the thesis' Table 7. The scan lost one value in 12, taken as the last of each row."""
    table = files("experiments.thesis") / "hargreaves-temperature-effect.csv"
    rows = table.read_text(encoding="utf-8").splitlines()[1:]
    return np.array([row.partition(",")[2] or "nan" for row in rows], dtype=np.float64)


class PowerLoad(Study):
    """Find the daily shape and the temperature response of an electric load (§4.6, Table 8).

    The load is 1500 + 100 sin(2πt/24) + 100 cos(2πt/24) + y, with t from 1 as in the listing, and
    y(t) = 1.4 y(t-1) - 0.49 y(t-2) + 3 u(t) + u(t-1) + e(t), starting from rest. The input u is
    the temperature effect at Dorval over 288 hours of January 1972 (Table 7). The thesis ran
    this on a large digital computer, so no analog console takes part.

    The matrix gain finds A and B in a few passes, but the mean very slowly: its error falls as
    n^-0.09, where 0.09 is A(1). extra_gain=30000 cures that, as in the thesis.
    """

    name = "power-load"

    method: str = setting(
        "matrix-gain",
        "the estimator; newton is the default of hybrid fit load",
        choices=("matrix-gain", "fletcher-powell", "newton", "differencing"),
    )
    passes: int = setting(38, "of the matrix gain through the record", low=1, high=1000)
    extra_gain: float = setting(
        0.0, "KA of eq. 4.55, on the mean from the second pass; 0 for none", low=0, high=1e7
    )
    days: int = setting(12, "length of the record; after 12, Table 7 repeats", low=2, high=3650)
    noise_std: float = setting(5.0, "standard deviation of e", unit="kWh", low=0, high=1e4)
    fill: str = setting("line", "how to fill the values lost from Table 7", choices=tuple(_FILLS))

    def check(self) -> None:
        if self.method == "matrix-gain" and 24 * self.days * self.passes > _MOST_STEPS:
            raise SettingError(
                f"{self.passes} passes of {self.days} days are over {_MOST_STEPS:,} steps. "
                "Lower one of them."
            )

    def record(self, seed: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the hours, the temperature effect and the load."""
        table = _table_7()
        known = np.flatnonzero(np.isfinite(table))
        places = np.arange(len(table))
        if self.fill == "line":
            table = np.interp(places, known, table[known])
        else:
            table = table[known[known.searchsorted(places, "right") - 1]]
        u = np.resize(table, 24 * self.days)
        a1, a2, b0, b1, mean, sine, cosine = TRUTH.values()
        noise = self.noise_std * stream(seed, "disturbance").standard_normal(len(u))
        y = [0.0, 0.0]
        for drive in (np.convolve(u, (b0, b1))[:-1] + noise).tolist():
            y.append(drive - a1 * y[-1] - a2 * y[-2])
        hours = np.arange(1.0, len(u) + 1)
        angle = 2 * np.pi * hours / 24
        return hours, u, mean + sine * np.sin(angle) + cosine * np.cos(angle) + y[2:]

    def equations(self, seed: int) -> Equations:
        """Return the record as the estimators take it."""
        from digital.offline.load.equations import Equations
        from digital.offline.load.structure import Structure

        hours, u, load = self.record(seed)
        return Equations(Structure(24, 1, 2, 2, ("u",)), load, u[:, None], hours)

    def course(self, equations: Equations, **options: Any) -> Course:
        """Run the matrix gain as the listing sets it up."""
        from digital.offline.load.online import ExtraGain, matrix_gain

        return matrix_gain(
            equations,
            np.array(START),
            np.array(FIRST_GAIN),
            passes=self.passes,
            error_bound=ERROR_BOUND,
            extra=ExtraGain(self.extra_gain, [_MEAN]) if self.extra_gain else None,
            **options,
        )

    def run(self, seed: int = 0, progress: Progress | None = None) -> Result:
        from digital import ArmaxModel
        from digital.offline.load import offline
        from digital.offline.load.estimate import Method, assess, shortfall

        hours, u, load = self.record(seed)
        equations = self.equations(seed)
        samples = {"t": 3600 * hours, "u": u, "y": load}
        lost = int(np.isnan(_table_7()).sum())
        notes = [
            (
                f"The scan of Table 7 lost {lost} of its 288 values, taken to be the last of each "
                f"row of 12. Each is filled with {_FILLS[self.fill]}."
            )
        ]
        root = None
        if self.method == "matrix-gain":
            course = self.course(equations, every_sample=True, progress=progress)
            values, variance = course.values[-1], float(course.variances[-1])
            rows = np.tile(equations.rows, self.passes)
            elapsed = hours[rows] + len(hours) * (np.arange(len(rows)) // len(equations))
            samples = {"t": 3600 * elapsed, "u": u[rows], "y": load[rows]}
            samples |= dict(zip(TRUTH, course.values.T, strict=True))
        else:
            if self.method == "fletcher-powell":
                values, iterations = offline.by_fletcher_powell(equations, np.array(START))
                notes.append(f"The descent took {iterations} iterations.")
            elif self.method == "differencing":
                values, root = offline.by_differencing(equations)
            else:
                values = offline.by_newton(equations)
            variance = float(np.mean(equations.errors(values) ** 2))
        fit = assess(equations, values, root)
        names = (*TRUTH, "variance")
        result = Result(
            experiment=self.name,
            seed=seed,
            settings=self.settings,
            estimates=dict(zip(names, (*values.tolist(), variance), strict=True)),
            truth={**TRUTH, "variance": self.noise_std**2},
            printed=dict(zip(names, map(float, self._printed().split()), strict=False)),
            samples=samples,
            notes=notes,
            model=ArmaxModel(values[:2], values[2:4], delay=0, noise_std=fit.noise_std),
        )
        if distance := shortfall(fit, Method(self.method)):
            result.warnings.append(
                f"Not converged: the estimates are {distance:.3g} standard errors from the "
                "least-squares minimum, which method=newton finds."
            )
        if self.method != "matrix-gain":
            errors = list(zip(TRUTH, fit.std_errors.tolist(), strict=True))
            result.tables.append(("Standard errors", ("parameter", "std error"), errors))
        return result

    def figures(self, result: Result) -> list[tuple[str, str, Figure]]:
        from hybrid.drawing import COLORS, GREY, legend, new_figure, thin

        hours, u, load = self.record(result.seed)
        figure, (loads, effect) = new_figure(2, sharex=True, height=4.4, height_ratios=(2, 1))
        angle = 2 * np.pi * hours / 24
        loads.plot(*thin(hours, load), label="load")
        for label, values, style in (
            ("periodic part, estimated", result.estimates, {"color": COLORS[1]}),
            ("true", result.truth, {"color": GREY, "linestyle": "--", "linewidth": 1}),
        ):
            shape = values["mean"] + values["sin1"] * np.sin(angle) + values["cos1"] * np.cos(angle)
            loads.plot(*thin(hours, shape), label=label, **style)
        loads.set_ylabel("kWh")
        effect.plot(*thin(hours, u), label="Table 7")
        lost = np.flatnonzero(np.isnan(_table_7())[: len(u)])
        effect.plot(hours[lost], u[lost], "o", markersize=3.5, label="filled in")
        effect.set(xlabel="hour", ylabel="u")
        legend(loads)
        legend(effect)
        return [("The record", "The simulated load, and the temperature effect behind it.", figure)]

    def _printed(self) -> str:
        if (self.days, self.noise_std) != (12, 5):
            return ""
        online = self.method == "matrix-gain"
        key: Any = (self.method, self.passes * online, self.extra_gain * online)
        return TABLE_8.get(key, "")

"""What `fit_load` gives back."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import FloatArray, finite_vector
from digital.difference_equation import ArmaxModel
from digital.load import display, remarks
from digital.load.backtest import Backtest
from digital.load.estimate import Estimate, doubts
from digital.load.forecast import band_factor
from digital.load.forecaster import Forecaster

FORMAT = 1


class LoadFit:
    """A fitted load model with its forecast. It prints as tables, in Jupyter too.

    Attributes:
        a: A's coefficients without the leading 1, where A = 1 + a1 z⁻¹ + ….
        b: For each input, B's coefficients from lag 0.
        periodic: `mean`, and the lists `sin` and `cos` from the first harmonic.
        std_errors: `a`, `b` and `periodic` again. NaN marks what the record does not determine.
        noise_std: The standard deviation of the one-step error.
        model: The residual's difference equation.
        forecast, forecast_std: The loads to come. The deviation counts the noise and the error
            of the estimates, and takes the inputs as exact.
        forecast_lower, forecast_upper: The 95 % band.
        forecast_at: The time or the row of each, as text.
        backtest: The scores and forecasts of the backtest, or None.
        notes: What was fitted, and how.
        warnings: Each reason to doubt the result, and each assumption made for missing data.
    """

    def __init__(
        self,
        forecaster: Forecaster,
        span: slice,
        estimate: Estimate,
        backtest: Backtest | None,
        input_names: tuple[str, ...],
        output_name: str,
    ) -> None:
        self._forecaster, self._span, self._estimate = forecaster, span, estimate
        self._input_names, self._output_name = input_names, output_name
        line, structure = forecaster.line, forecaster.structure
        self.period, self.harmonics = structure.period, structure.harmonics
        self.method = forecaster.method.name

        parts = self._grouped(estimate.values + 0.0)  # adding zero turns -0.0 into 0.0
        self.a: list[float] = parts["a"]
        self.b: dict[str, list[float]] = parts["b"]
        self.periodic: dict[str, Any] = parts["periodic"]
        self.std_errors = self._grouped(estimate.std_errors)
        self.noise_std = estimate.noise_std
        self.model = ArmaxModel(
            self.a,
            list(self.b.values()),
            delay=0,
            noise_std=self.noise_std,
            period=None if line.step_hours is None else 3600 * line.step_hours,
            input_names=structure.inputs,
        )

        self.forecast, self.forecast_std = forecaster.forecast(estimate, span, line.wanted)
        with np.errstate(invalid="ignore", over="ignore"):
            half = band_factor(estimate) * self.forecast_std
            self.forecast_lower, self.forecast_upper = self.forecast - half, self.forecast + half
        self.forecast_at = [line.label(sample) for sample in line.wanted.tolist()]
        self.backtest = backtest

        self._checks = remarks.residual_checks(forecaster, span, estimate)
        self.converged, of_fit = doubts(estimate, forecaster.method)
        self.notes = [
            (
                f"{len(estimate.errors):,} loads were fitted by {self.method}, from "
                f"{line.label(span.start)} to {line.label(span.stop - 1)}."
            ),
            *line.notes,
        ]
        if backtest is not None:
            self.notes.append(display.backtest_sentence(backtest, input_names))
        self.warnings = [
            *line.warnings,
            *of_fit,
            *remarks.of_inputs(forecaster, span, input_names),
            *(remarks.of_backtest(backtest) if backtest else ()),
            *remarks.of_residuals(forecaster, span, self._checks),
        ]

    def shape(self, t: ArrayLike) -> FloatArray:
        """Return the periodic part at the times `t`, which are in samples."""
        structure = self._forecaster.structure
        return structure.basis(finite_vector("t", t)) @ structure.split(self._estimate.values)[2]

    def to_dict(self) -> dict[str, Any]:
        """Return what `hybrid fit load --json` prints, but with NaN where that has null."""
        return {
            "format": FORMAT,
            "method": self.method,
            "period": self.period,
            "harmonics": self.harmonics,
            "origin": display.origin(self._forecaster.line),
            "a": self.a,
            "b": self.b,
            "periodic": self.periodic,
            "std_errors": self.std_errors,
            "noise_std": self.noise_std,
            "converged": self.converged,
            "forecast": self.forecast.tolist(),
            "forecast_std": self.forecast_std.tolist(),
            "forecast_lower": self.forecast_lower.tolist(),
            "forecast_upper": self.forecast_upper.tolist(),
            "forecast_at": self.forecast_at,
            "backtest": None if self.backtest is None else self.backtest.to_dict(),
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def __str__(self) -> str:
        return display.as_text(self)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def _grouped(self, values: FloatArray) -> dict[str, Any]:
        structure = self._forecaster.structure
        a, b, x = structure.split(values)
        each = b.reshape(len(structure.inputs), structure.nb).tolist()
        sin, cos = x[1:].reshape(2, structure.harmonics).tolist()
        return {
            "a": a.tolist(),
            "b": dict(zip(structure.inputs, each, strict=True)),
            "periodic": {"mean": float(x[0]), "sin": sin, "cos": cos},
        }

"""What `fit_load` gives back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import FloatArray, finite_vector
from digital.figures import Figures
from digital.linear.difference_equation import ArmaxModel
from digital.offline.diagnostics.residuals import ResidualChecks
from digital.offline.fits.display import Block
from digital.offline.fits.result import Fit
from digital.offline.load import display, remarks
from digital.offline.load.backtest import Backtest
from digital.offline.load.estimate import doubts
from digital.offline.load.forecast import band_factor
from digital.offline.load.solution import Solution
from digital.plain import plain

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class LoadFit(Fit):
    """A fitted load model with its forecast.

    Attributes:
        model: The difference equation of what the periodic part leaves of the load.
        method, period, harmonics: As they were used.
        origin: Where t is 0: a midnight, or the first row.
        estimates: The coefficients by name: a1, b0, mean, sin1, cos1.
        std_errors: Of `estimates`. Infinity marks one that is undetermined, and so held at 0.
        covariance: Of `estimates`.
        noise_std: The standard deviation of the one-step error.
        samples: The number of loads that were fitted.
        residuals: The one-step error in each row, with NaN where the load was not fitted.
        checks: The tests of the residuals.
        converged: Whether the method reached the least-squares minimum, or its own.
        forecast, forecast_std: The loads to come. The deviation counts the noise and the error
            of the estimates, and takes the inputs as exact.
        forecast_lower, forecast_upper: The 95 % band.
        forecast_at: The time or the row of each, as text.
        backtest: The scores and forecasts of the backtest, or None.
        notes: What was fitted, and how.
        warnings: Each reason to doubt the result, and each assumption made for missing data.
    """

    model: ArmaxModel
    method: str
    period: int
    harmonics: int
    origin: str
    estimates: dict[str, float]
    std_errors: dict[str, float]
    covariance: FloatArray
    noise_std: float
    samples: int
    residuals: FloatArray
    checks: ResidualChecks
    converged: bool
    forecast: FloatArray
    forecast_std: FloatArray
    forecast_lower: FloatArray
    forecast_upper: FloatArray
    forecast_at: list[str]
    backtest: Backtest | None
    notes: list[str]
    warnings: list[str]
    _solution: Solution = field(kw_only=True)

    def periodic(self, t: ArrayLike) -> FloatArray:
        """Return the periodic part, with its mean, at `t` samples from the origin."""
        structure, values = self._solution.forecaster.structure, self._solution.estimate.values
        return structure.basis(finite_vector("t", t)) @ structure.split(values)[2]

    def to_dict(self) -> dict[str, Any]:
        """Return what `hybrid fit load --json` prints."""
        series = ("forecast", "forecast_std", "forecast_lower", "forecast_upper")
        document = {
            "format": FORMAT,
            **{key: getattr(self, key) for key in ("method", "period", "harmonics", "origin")},
            **self._grouped(self.estimates),
            "std_errors": self._grouped(self.std_errors),
            **{key: getattr(self, key) for key in ("noise_std", "samples", "converged")},
            **{key: getattr(self, key).tolist() for key in series},
            "forecast_at": self.forecast_at,
            "backtest": None if self.backtest is None else self.backtest.to_dict(),
            "notes": self.notes,
            "warnings": self.warnings,
        }
        return dict(plain(document))

    def _figures(self) -> Figures:
        from digital.offline.load.drawing import figures

        return figures(self)

    def _summary(self) -> list[Block]:
        return display.summary(self)

    def _grouped(self, named: dict[str, float]) -> dict[str, Any]:
        structure = self._solution.forecaster.structure
        a, b, x = structure.split(np.array(list(named.values())))
        each = b.reshape(len(structure.inputs), structure.nb).tolist()
        sin, cos = x[1:].reshape(2, structure.harmonics).tolist()
        return {
            "a": a.tolist(),
            "b": dict(zip(structure.inputs, each, strict=True)),
            "periodic": {"mean": float(x[0]), "sin": sin, "cos": cos},
        }


def fit_of(solution: Solution, backtest: Backtest | None) -> LoadFit:
    """Return the result of a solution, with its forecast."""
    forecaster, span, estimate = solution.forecaster, solution.span, solution.estimate
    line, structure, method = forecaster.line, forecaster.structure, forecaster.method
    values = estimate.values + 0.0  # adding zero turns -0.0 into 0.0
    a, b, _ = structure.split(values)
    model = ArmaxModel(
        a,
        b.reshape(len(structure.inputs), structure.nb).tolist(),
        delay=0,
        noise_std=estimate.noise_std,
        period=None if line.step_hours is None else 3600 * line.step_hours,
        input_names=structure.inputs,
        output_name="residual" if "y" in (solution.output_name, *structure.inputs) else "y",
    )
    covariance = estimate.root @ estimate.root.T
    np.fill_diagonal(covariance, estimate.std_errors**2)
    forecast, forecast_std = forecaster.forecast(estimate, span, line.wanted)
    with np.errstate(invalid="ignore", over="ignore"):
        half = band_factor(estimate) * forecast_std
        lower, upper = forecast - half, forecast + half
    checks = remarks.residual_checks(forecaster, span, estimate)
    converged, of_fit = doubts(estimate, method)
    fitted = (
        f"{len(estimate.errors):,} loads were fitted by {method.name}, from "
        f"{line.label(span.start)} to {line.label(span.stop - 1)}."
    )
    tested = [display.backtest_sentence(backtest, solution.input_names)] if backtest else []
    return LoadFit(
        model=model,
        method=method.name,
        period=structure.period,
        harmonics=structure.harmonics,
        origin=display.origin(line),
        estimates=dict(zip(structure.names, values.tolist(), strict=True)),
        std_errors=dict(zip(structure.names, estimate.std_errors.tolist(), strict=True)),
        covariance=covariance,
        noise_std=estimate.noise_std,
        samples=len(estimate.errors),
        residuals=solution.residuals(),
        checks=checks,
        converged=converged,
        forecast=forecast,
        forecast_std=forecast_std,
        forecast_lower=lower,
        forecast_upper=upper,
        forecast_at=[line.label(sample) for sample in line.wanted.tolist()],
        backtest=backtest,
        notes=[fitted, *line.notes, *tested],
        warnings=[
            *line.warnings,
            *of_fit,
            *remarks.of_inputs(forecaster, span, solution.input_names),
            *(remarks.of_backtest(backtest) if backtest else ()),
            *checks.advice(),
            *remarks.of_zeros(line),
        ],
        _solution=solution,
    )

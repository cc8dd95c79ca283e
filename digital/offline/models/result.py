"""The result of fitting a model file."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from digital.checks import DataError, FloatArray, whole_number
from digital.language.mistakes import ModelError, unknown
from digital.language.model import Model
from digital.offline.diagnostics.residuals import ResidualChecks
from digital.offline.fits.display import Block
from digital.offline.fits.result import Fit
from digital.offline.models import display
from digital.offline.models.fitting.solution import Series, Solution
from digital.plain import plain

if TYPE_CHECKING:
    from digital.figures import Figures


@dataclass(frozen=True, eq=False, repr=False)
class ModelFit(Fit):
    """What `fit_model` found. It prints as a table, in Jupyter too.

    Attributes:
        model: The model that was fitted.
        method: What was minimised, in words.
        parameters: Every parameter's value. One that is `per_experiment` is named `k[label]`.
        derived: The values of the model's derived quantities.
        std_errors: Of `estimates`. It is 0 for a fixed parameter, infinite for one that the data
            do not determine, and NaN where it cannot be had.
        free: The estimated parameters, in the order of the matrices and axes.
        covariance, correlation: Of the `free` parameters.
        confidence: The level of the joint confidence region.
        conditional_intervals: Half-widths of the joint confidence region when the others are exact.
        independent_intervals: Half-widths of the region whatever the others are.
        profile_intervals: If asked for, the ends of each free parameter's own interval at that
            level. An end is a bound, or infinite, where the data set none.
        principal_axes: The region's half-length and direction along each axis, shortest first.
        undetermined: The parameters that a warning names as undetermined or poorly determined.
        samples: The number of measurements, over all outputs.
        sum_of_squares: Of the residuals, each divided by its noise where that is given. It is None
            with state noise.
        neg_log_likelihood, aic: -log L with its 2π term, and -2 log L + 2 k.
        noise_std: Of the outputs that were given no noise, or None if there are none.
        loss: The value of what was minimised, which `method` names.
        converged, iterations: Whether the best search reached a minimum, and in how many steps.
        minima: -log L at the end of the search from each start, infinite where there was none.
        experiments: The data beside the predictions.
        checks: The tests of each output's residuals.
        warnings: A sentence for each reason to doubt the result.
    """

    model: Model
    method: str
    parameters: dict[str, float]
    derived: dict[str, float]
    std_errors: dict[str, float]
    free: tuple[str, ...]
    covariance: FloatArray
    correlation: FloatArray
    confidence: float
    conditional_intervals: dict[str, float]
    independent_intervals: dict[str, float]
    profile_intervals: dict[str, tuple[float, float]]
    principal_axes: list[tuple[float, FloatArray]]
    undetermined: tuple[str, ...]
    samples: int
    sum_of_squares: float | None
    neg_log_likelihood: float
    aic: float
    noise_std: float | None
    loss: float
    converged: bool
    iterations: int
    minima: list[float]
    experiments: list[Series]
    checks: dict[str, ResidualChecks]
    warnings: list[str]
    _solution: Solution = field(kw_only=True)

    @property
    def estimates(self) -> dict[str, float]:
        """The parameters, and then the derived quantities."""
        return self.parameters | self.derived

    @property
    def residuals(self) -> dict[str, FloatArray]:
        """For each output, measured less predicted, through all the experiments. A gap is NaN."""
        return {
            y: np.concatenate([each.measured[y] - each.predicted[y] for each in self.experiments])
            for y in self.model.outputs
        }

    def simulate(self, experiment: int = 0) -> tuple[FloatArray, dict[str, FloatArray]]:
        """Return times, and the outputs that the inputs and the initial state alone give there.

        The times are dense enough to draw, unless the model is discrete or an output integrates.
        """
        index = whole_number("experiment", experiment, 0, len(self.experiments) - 1)
        with np.errstate(all="ignore"):
            return self._solution.simulated(index)

    def loss_along(self, name: str, points: int = 13) -> tuple[FloatArray, FloatArray]:
        """Return a parameter's values across its conditional interval, and the loss's rise.

        The others stay at their estimates. V2 is counted as -log L, and V1 as N/2 log V1.
        """
        if name not in self.free:
            raise ModelError(unknown("free parameter", name, self.free))
        solution, index = self._solution, self.free.index(name)
        unknowns, value = solution.unknowns, self.parameters[name]
        reach = self.conditional_intervals[name]
        if not 0 < reach < np.inf:
            reach = abs(value) / 2 or unknowns.typical[index]
        ends = np.clip([value - reach, value + reach], unknowns.low[index], unknowns.high[index])
        thetas = np.tile(solution.theta, (whole_number("points", points, 2, 10_000), 1))
        thetas[:, index] = np.linspace(ends[0], ends[1], points)
        with np.errstate(all="ignore"):
            losses = np.array([solution.loss_at(theta) for theta in thetas])
            return thetas[:, index], losses - solution.loss_at(solution.theta)

    def profile(self, name: str) -> tuple[FloatArray, FloatArray]:
        """Return values across a parameter's profile interval, and the rise of -log L at each.

        At each value the others have been fitted again.
        """
        if name not in self.free:
            raise ModelError(unknown("free parameter", name, self.free))
        if not self._solution.likely:
            raise DataError("a profile needs the likelihood: use the loss V2, and one step")
        with np.errstate(all="ignore"):
            found = self._solution.profile(self.free.index(name), self.confidence)
        return found.values.copy(), found.rises.copy()

    def _figures(self) -> "Figures":
        from digital.offline.models.drawing import figures

        return figures(self)

    def to_dict(self) -> dict[str, Any]:
        """Return what `hybrid fit model --json` prints."""
        copied = (
            *("parameters", "std_errors", "derived", "sum_of_squares", "neg_log_likelihood"),
            *("aic", "converged", "method", "loss", "noise_std", "samples", "iterations"),
            *("minima", "confidence", "conditional_intervals", "independent_intervals"),
            "profile_intervals",
        )
        document = {
            "format": 1,
            "title": self.model.title,
            **{key: getattr(self, key) for key in copied},
            "undetermined": list(self.undetermined),
            "free": list(self.free),
            "covariance": self.covariance.tolist(),
            "correlation": self.correlation.tolist(),
            "principal_axes": [
                {"half_length": length, "direction": direction.tolist()}
                for length, direction in self.principal_axes
            ],
            "warnings": self.warnings,
        }
        return dict(plain(document))

    def _summary(self) -> list[Block]:
        return display.summary(self)

"""Run a model over a record: as a predictor, or from its inputs alone."""

import math
from dataclasses import dataclass, replace

import numpy as np

from digital.checks import FloatArray
from digital.figures import Figures
from digital.linear.difference_equation import ArmaxModel
from digital.offline.armax.loss.likelihood import Likelihood, likelihood
from digital.offline.armax.loss.scaled import scaled
from digital.offline.armax.loss.structure import MAX_PARAMETERS
from digital.offline.armax.loss.units import from_units, structure_of
from digital.offline.diagnostics.residuals import ResidualChecks
from digital.offline.fits.display import Block, fit_percent
from digital.offline.fits.shown import Shown
from digital.tables import Table, number


@dataclass(frozen=True, eq=False, repr=False)
class Score(Shown):
    """How a model does on one record.

    The `prediction` of each output uses the outputs before it, and so looks good for almost any
    model. The `simulation` uses the inputs alone, and is the harder test. A fit is
    100 (1 - rms / the output's standard deviation), in per cent: 0 is no better than the mean.
    """

    y: FloatArray
    prediction: FloatArray
    simulation: FloatArray
    checks: ResidualChecks
    has_inputs: bool
    _output_name: str = "y"

    @property
    def prediction_rms(self) -> float:
        """The root mean square of the errors one step ahead."""
        return self._rms(self.prediction)

    @property
    def simulation_rms(self) -> float:
        """The root mean square of the simulation's errors. It is infinite if that overflows."""
        return self._rms(self.simulation)

    @property
    def prediction_fit(self) -> float:
        """The fit one step ahead, in per cent."""
        return self._fit(self.prediction_rms)

    @property
    def simulation_fit(self) -> float:
        """The fit of the simulation, in per cent."""
        return self._fit(self.simulation_rms)

    def to_dict(self) -> dict[str, float]:
        """Return the four figures by name."""
        names = ("prediction_rms", "prediction_fit", "simulation_rms", "simulation_fit")
        return {name: getattr(self, name) for name in names}

    def _summary(self) -> list[Block]:
        kinds = [
            ("one-step prediction", self.prediction_rms, self.prediction_fit),
            ("simulation from inputs alone", self.simulation_rms, self.simulation_fit),
        ][: 1 + self.has_inputs]
        rows = [(kind, number(rms, 4), fit_percent(fit)) for kind, rms, fit in kinds]
        return [Table("", ("", "rms error", "fit"), rows)]

    def _figures(self) -> Figures:
        from digital.offline.armax.analysis.drawing import score_figure

        return {"prediction": lambda: score_figure(self), **self.checks._figures()}

    def _rms(self, series: FloatArray) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            value = float(np.sqrt(np.mean((self.y - series)[~np.isnan(self.y)] ** 2)))
        return math.inf if math.isnan(value) else value

    def _fit(self, rms: float) -> float:
        spread = float(np.nanstd(self.y))
        return 100 * (1 - rms / spread) if spread else math.nan


class Predictor:
    """A model set on a record, from rest at `rest` or from the initial state that fits best.

    A record that `drifts` has a level and a trend of its own too.
    """

    def __init__(
        self,
        model: ArmaxModel,
        rest: FloatArray,
        y: FloatArray,
        u: FloatArray,
        *,
        fit_state: bool,
        drifts: bool = False,
    ) -> None:
        if drifts:  # the trend is one more input
            u, rest = np.vstack([u, np.arange(len(y))]), np.append(rest, 0)
            names = [f"u{k}" for k in range(len(u))]
            model = replace(
                model, b=(*model.b, (0.0,)), delay=(*model.delay, 0), input_names=tuple(names)
            )
        structure = structure_of(model, level=True)
        if fit_state:
            structure = structure.with_state()
            if structure.reach <= min(MAX_PARAMETERS, len(y) // 3):
                structure = replace(structure, pulses=structure.reach)
        self.fewest_rows = 2 * structure.pulses + 3
        record = scaled(y, u, rest)
        self._problem: Likelihood = likelihood(record, structure)
        theta = from_units(np.array([*model.coefficients.values(), model.level]), structure, record)
        with np.errstate(over="ignore", invalid="ignore"):  # the simulation may be unstable
            free = [*range(structure.state.start, structure.size)]
            free += [structure.c.start - 1, structure.coefficients] * drifts
            self._theta = self._problem.least_squares(theta, free if record.count else [])

    def predictions(self, steps: int = 1) -> FloatArray:
        record = self._problem.record
        with np.errstate(over="ignore", invalid="ignore"):
            scaled_values = self._problem.predictions(self._theta, steps)
            return np.asarray(scaled_values * record.scale[0] + record.rest[0])

    def residuals(self) -> FloatArray:
        return np.asarray(self._problem.residuals(self._theta) * self._problem.record.scale[0])


def simulation(
    model: ArmaxModel,
    rest: FloatArray,
    u: FloatArray,
    y: FloatArray | None = None,
    drifts: bool = False,
) -> FloatArray:
    """Return the output without noise: from rest, or from the initial state that best fits `y`."""
    deaf = replace(model, c=model.a)  # with C = A, the predictor takes no notice of the outputs
    measured = np.full(u.shape[1], rest[0]) if y is None else y
    return Predictor(deaf, rest, measured, u, fit_state=y is not None, drifts=drifts).predictions()

"""What `fit_armax` returns."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import DataError, FloatArray, finite_vector, whole_number
from digital.linear.continuous import ContinuousForm
from digital.linear.difference_equation import ArmaxModel
from digital.linear.state_space import StateSpace
from digital.offline.armax import display, document
from digital.offline.armax.analysis import frequency, remarks
from digital.offline.armax.analysis.checks import ModelChecks, check_model
from digital.offline.armax.analysis.plant import Dynamics, Plant, StepResponse
from digital.offline.armax.analysis.prediction import Predictor, Score, simulation
from digital.offline.armax.analysis.solution import Iteration, Solution
from digital.offline.armax.choice.candidates import Candidate, aic
from digital.offline.diagnostics.residuals import check_residuals
from digital.offline.fits.display import Block
from digital.offline.fits.result import Fit
from digital.offline.fits.signals import Inputs, read_inputs, read_output

if TYPE_CHECKING:
    from scipy.signal import TransferFunction

    from digital.figures import Figures

MAX_STEPS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class ArmaxFit(Fit):
    """A model fitted to a record, with its uncertainty and its checks.

    Attributes:
        model: The difference equation, in the record's units.
        estimates: The coefficients by name (a1, b1, c1), and "level" if it was estimated.
        covariance: Of `estimates`, from the information matrix.
        loss: ½Σε².
        aic: -2 log L + 2 k, where k counts λ too.
        converged: Whether the method reached a minimum of the loss.
        samples: The number of outputs that were measured.
        rest: The values of the output and of each input before the record began.
        method: The method that was used.
        options: The `level`, `initial` and `noise` that were used.
        history: The estimates after each step, from the start that led to the result.
        search: The models among which this one was chosen, if the order was searched.
        runs: The index of the first row of each run.
        signals: The "mean", "std", "min" and "max" of the output and of each input, by name.
    """

    model: ArmaxModel
    estimates: dict[str, float]
    covariance: FloatArray
    loss: float
    aic: float
    converged: bool
    samples: int
    rest: tuple[float, ...]
    method: str
    options: dict[str, str]
    history: tuple[Iteration, ...]
    search: tuple[Candidate, ...]
    signals: dict[str, dict[str, float]]
    runs: tuple[int, ...]
    _solution: Solution | None = field(default=None)
    _stored: dict[str, Any] | None = field(default=None)  # all that a loaded file held

    @property
    def std_errors(self) -> dict[str, float]:
        """The standard errors of `estimates`. Infinity marks one that is undetermined."""
        errors = np.sqrt(np.abs(self.covariance.diagonal()))
        return dict(zip(self.estimates, errors.tolist(), strict=True))

    @property
    def noise_std(self) -> float:
        """λ = √(2 loss / samples)."""
        return self.model.noise_std

    @property
    def residuals(self) -> FloatArray:
        """ε, with NaN in the gaps. After a gap, each is scaled to the variance of the others."""
        return self._record.residuals.copy()

    @cached_property
    def dynamics(self) -> Dynamics:
        """The gain, the dead time, and the time constants or oscillations, with their errors."""
        return self._plant.dynamics(self.model.input_names)

    @cached_property
    def feedback(self) -> bool:
        """Whether an input depends on the output, so that the loop is closed."""
        return any(loop.closed for loop in self._record.loops)

    @cached_property
    def trend(self) -> tuple[float, float] | None:
        """The output's drift in a unit of time and its standard error, if one was estimated."""
        return self._record.trend

    @cached_property
    def notes(self) -> list[str]:
        """What was chosen or found, in sentences. None is a reason for doubt."""
        return [*remarks.notes(self._record), *self.checks.notes]

    @cached_property
    def checks(self) -> ModelChecks:
        """The tests of the residuals, the inputs, common factors and time invariance."""
        return check_model(self._record)

    @cached_property
    def warnings(self) -> list[str]:  # type: ignore[override]
        """A sentence for each reason to doubt the result."""
        return list(self.checks.warnings)

    @cached_property
    def score(self) -> Score:
        """The one-step prediction and the simulation of the record that was fitted."""
        return Score(
            self._record.measured.y,
            self.predict(),
            self.simulate(),
            self.checks.residuals,
            bool(self.model.b),
            self.model.output_name,
        )

    def predict(
        self, u: Inputs = None, y: ArrayLike | None = None, *, steps: int = 1
    ) -> FloatArray:
        """Predict each output from the inputs and from the outputs at least `steps` before it.

        Without `u` and `y`, the record is the one that was fitted. To forecast, end `y` with NaNs.
        """
        steps = whole_number("steps", steps, 1, MAX_STEPS)
        if y is None and u is not None:
            raise DataError("a prediction needs the outputs y too. From u alone, use simulate(u)")
        if y is None:
            return self._record.predictions(steps)
        moving, drifts = self.options["initial"] != "zero", self.trend is not None
        signals = np.array(self.rest), *self._signals(y, u)
        predictor = Predictor(self.model, *signals, fit_state=moving, drifts=drifts)
        return predictor.predictions(steps)

    def simulate(self, u: Inputs = None) -> FloatArray:
        """Return the output without noise, from the inputs alone and starting at `rest`.

        Without `u`, the record is the one that was fitted, and so is any initial state.
        """
        rest = np.array(self.rest)
        if u is None:
            return self._record.simulation()
        inputs = read_inputs(u, None, self.model.input_names)[0]
        if not inputs.size:
            raise DataError("u is empty: give at least one sample of each input")
        return simulation(self.model, rest, inputs)

    def validate(self, u: Inputs, y: ArrayLike) -> Score:
        """Score the model on another record. Only its initial state is fitted, and any drift."""
        model, rest = self.model, np.array(self.rest)
        output, inputs = self._signals(y, u)
        drifts = self.trend is not None or len(self.runs) > 1
        predictor = Predictor(model, rest, output, inputs, fit_state=True, drifts=drifts)
        count, needed = np.count_nonzero(~np.isnan(output)), predictor.fewest_rows
        if count < needed:
            raise DataError(f"too few rows to validate on: {count} have an output, not {needed}")
        named = dict(zip(model.input_names, inputs, strict=True))
        checks = check_residuals(
            predictor.residuals(), named, fed_back=named if self.feedback else ()
        )
        return Score(
            output,
            predictor.predictions(),
            simulation(model, rest, inputs, output, drifts),
            checks,
            bool(model.b),
            model.output_name,
        )

    def continuous(self, input: int | str | None = None) -> ContinuousForm:
        """Return the transfer function in s, with its dead time, of a plant whose input is held.

        Time is in the period's unit, or in samples if there is no period.
        """
        return self._plant.continuous(self.model.input_index(input))

    def step_response(
        self, input: int | str | None = None, samples: int | None = None
    ) -> StepResponse:
        """Return the response to a unit step with its standard errors, until it has settled."""
        count = None if samples is None else whole_number("samples", samples, 1, 10_000_000)
        with np.errstate(over="ignore", invalid="ignore"):  # the plant may be unstable
            return self._plant.step_response(self.model.input_index(input), count)

    def frequency_response(
        self, input: int | str | None = None, frequencies: ArrayLike | None = None
    ) -> frequency.FrequencyResponse:
        """Return B/A with its standard errors, at `frequencies` in radians a sample."""
        return self._response(self.model.input_index(input), frequencies)

    def noise_response(self, frequencies: ArrayLike | None = None) -> frequency.FrequencyResponse:
        """Return λC/A likewise. The square of its gain is the spectrum of the disturbance."""
        return self._response(None, frequencies)

    def state_space(self, form: str = "innovations") -> StateSpace:
        """Return the model in the "innovations" form, or in that with "independent" noises."""
        return self.model.state_space(form)

    def to_scipy(self, input: int | str | None = None) -> TransferFunction:
        """Return B/A as a `scipy.signal` system. With several inputs, give one's name or index."""
        return self.model.to_scipy(input)

    def to_control(self) -> Any:
        """Return B/A as a python-control `TransferFunction`, with all the inputs."""
        return self.model.to_control()

    def _figures(self) -> Figures:
        from digital.offline.armax.drawing import figures

        return figures(self)

    def to_dict(self) -> dict[str, Any]:
        """Return what `hybrid fit armax --json` prints."""
        if self._stored is not None:
            return copy.deepcopy(self._stored)
        return document.to_document(self) | document.of_the_record(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit, without its record, as JSON."""
        document.write_document(self.to_dict(), path)

    @staticmethod
    def load(path: str | PathLike[str]) -> ArmaxFit:
        """Read a saved fit, or the result.json of the command. It works on any data given to it."""
        return document.read_fit(path)

    def _summary(self) -> list[Block]:
        return display.summary(self)

    def _response(self, index: int | None, given: ArrayLike | None) -> frequency.FrequencyResponse:
        if given is None:
            given = frequency.usual_frequencies(self.model, self.samples)
        frequencies = finite_vector("frequencies", given)
        return frequency.frequency_response(
            self.model, self.covariance, index, frequencies, self.samples
        )

    @cached_property
    def _plant(self) -> Plant:
        return self._record.plant

    @property
    def _record(self) -> Solution:
        if self._solution is None:
            raise DataError("a loaded fit has no record: give the data, or fit it again")
        return self._solution

    def _signals(self, y: ArrayLike, u: Inputs) -> tuple[FloatArray, FloatArray]:
        output = read_output(y, self.model.output_name)
        if not len(output):
            raise DataError("y is empty: give at least one sample")
        return output, read_inputs(u, len(output), self.model.input_names)[0]


def fit_of(solution: Solution, search: tuple[Candidate, ...], method: str) -> ArmaxFit:
    """Return the result of a solution."""
    measured, record = solution.measured, solution.record
    minimised = float(np.nanmean(solution.errors[record.present] ** 2)) * record.count / 2
    return ArmaxFit(
        solution.model,
        solution.estimates,
        solution.covariance,
        solution.loss,
        aic(minimised * float(record.scale[0]) ** 2, record.count, solution.parameters),
        solution.converged,
        record.count,
        solution.rest,
        method,
        solution.options,
        solution.history,
        search,
        dict(zip(measured.names, map(_sizes, (measured.y, *measured.u)), strict=True)),
        measured.runs,
        solution,
    )


def _sizes(signal: FloatArray) -> dict[str, float]:
    known = signal[~np.isnan(signal)]
    return {name: float(getattr(known, name)()) for name in document.SIZES}

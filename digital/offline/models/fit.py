"""Fit a model's parameters to data."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from digital.checks import DataError, FloatArray, finite_number, whole_number
from digital.language.mistakes import quoted
from digital.language.model import Model, load_model
from digital.language.prepared import prepared
from digital.offline.models.fitting.other_losses import Determinant, minimise
from digital.offline.models.fitting.problem import Problem
from digital.offline.models.fitting.search import search
from digital.offline.models.fitting.solution import Solution
from digital.offline.models.fitting.summary import summarise
from digital.offline.models.fitting.uncertainty import uncertainty
from digital.offline.models.fitting.unknowns import Unknowns
from digital.offline.models.result import ModelFit
from digital.solving.reading import read_runs

MAX_STARTS = 10_000
MAX_STEPS = 1000


def fit_model(
    model: Model | str | PathLike[str],
    data: Any,
    *,
    parameters: Mapping[str, float] | None = None,
    starts: int | None = None,
    seed: int = 0,
    confidence: float = 0.99,
    loss: str | Callable[[FloatArray], float] = "V2",
    steps: int | tuple[int, int] = 1,
    progress: Callable[[float], None] | None = None,
    profile: bool = False,
) -> ModelFit:
    """Estimate the parameters of differential or difference equations.

    Without state noise this is least squares on the solution of the equations (Hemker, 1972). With
    it, the model must be linear, and this is maximum likelihood by the Kalman filter (Källström,
    Essebo and Åström, 1975).

    Args:
        model: A `Model`, or the path of a model file.
        data: A file, a `Record`, a DataFrame or a mapping of column names to arrays, with NaN for
            a missing measurement. A list of these is a list of experiments.
        parameters: Values to use in place of the model's starts, fixed ones too.
        starts: How many starting points to try. By default, more than one if the first search
            fails or leaves a pattern in the residuals.
        seed: Decides the starting points after the first.
        confidence: The level of the joint region that the intervals and axes describe.
        loss: "V2" is the likelihood, and "V1" the determinant of the errors' covariance. A function
            is given the prediction errors as [row, output], with NaN for those missing.
        steps: How many rows ahead to predict, or the least and the most. It needs state noise.
        progress: Called with the share of the starts that have been tried.
        profile: Whether to find each free parameter's profile-likelihood interval too.
    """
    if isinstance(model, str | PathLike):
        model = load_model(model)
    if not isinstance(model, Model):
        raise DataError(f"model must be a Model or the path of a model file, not {quoted(model)}")
    if starts is not None:
        starts = whole_number("starts", starts, 1, MAX_STARTS)
    seed = whole_number("seed", seed)
    if not 0.5 <= (confidence := finite_number("confidence", confidence)) < 1:
        raise DataError(f"confidence must be from 0.5 to below 1, such as 0.95, not {confidence:g}")
    if not callable(loss) and str(loss).upper() not in ("V1", "V2"):
        raise DataError(f"loss must be V1, V2 or, from Python, a function, not {quoted(loss)}")
    ahead = _steps(steps, model)
    if profile and (ahead[-1] > 1 or callable(loss) or loss.upper() == "V1"):
        raise DataError("a profile needs the likelihood: use the loss V2, and one step")
    prepared(model)  # a fault of the model is named before any of the data

    with np.errstate(all="ignore"):  # trial parameters may overflow, and are then rejected
        runs, warnings = read_runs(model, data)
        unknowns = Unknowns(model, runs, {} if parameters is None else dict(parameters))
        problem = Problem(model, runs, unknowns, ahead)
        _check_enough(problem)
        other = loss if callable(loss) else Determinant(problem) if loss.upper() == "V1" else None
        if isinstance(other, Determinant) and other.left_out:
            warnings.append(f"V1 leaves out {other.left_out:,} row(s) that lack an output.")
        outcome = search(problem, starts, seed, progress or (lambda share: None))
        found = uncertainty(problem, outcome.best.point)
        if other is not None:
            best, found = minimise(problem, outcome.best.point, found, other)
            outcome = outcome._replace(best=best)
        solution = Solution(problem, outcome.best.point, found, other)
        fit = summarise(solution, outcome, other, confidence, profile=bool(profile))
    fit.warnings[:0] = warnings
    return fit


def _steps(steps: Any, model: Model) -> range:
    pair = steps if isinstance(steps, Sequence) and len(steps) == 2 else (steps, steps)
    first = whole_number("steps", pair[0], 1, MAX_STEPS)
    last = whole_number("the last of steps", pair[1], first, MAX_STEPS)
    if last > 1 and not model.stochastic:
        raise DataError(
            "without state noise, no prediction uses earlier measurements, so steps has no effect. "
            "Leave it out, or give a state some noise."
        )
    return range(first, last + 1)


def _check_enough(problem: Problem) -> None:
    count, needed = problem.likelihood.count // len(problem.steps), len(problem.unknowns.names)
    if count < max(needed, 1):
        ahead = f" {problem.steps[-1]} steps ahead" if problem.steps[-1] > 1 else ""
        raise DataError(
            f"{count} measurement(s){ahead} cannot determine {needed} unknown(s). Give more data, "
            "or set fixed = true for some parameters."
        )

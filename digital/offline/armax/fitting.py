"""`fit_armax`: from a record to a checked model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import (
    DataError,
    FloatArray,
    finite_number,
    for_each_input,
    one_of,
    positive_number,
    whole_number,
)
from digital.linear.difference_equation import MAX_DELAY, ArmaxModel
from digital.linear.stability import clamped
from digital.offline.armax.analysis.solution import Solution
from digital.offline.armax.choice import delays, refusals
from digital.offline.armax.choice import search as searching
from digital.offline.armax.choice.candidates import Candidate
from digital.offline.armax.choice.noise_free import is_noise_free
from digital.offline.armax.descent import methods
from digital.offline.armax.descent.newton import ROUNDING, Minimum
from digital.offline.armax.descent.recursive import RECURSIVE, recursive
from digital.offline.armax.loss.likelihood import Likelihood, likelihood
from digital.offline.armax.loss.scaled import ScaledRecord, scaled
from digital.offline.armax.loss.structure import MAX_ORDER, Structure
from digital.offline.armax.loss.units import from_units
from digital.offline.armax.result import ArmaxFit, fit_of
from digital.offline.fits.signals import Inputs, read_inputs, read_output

MAX_INPUTS = 50

Method: TypeAlias = Literal["newton", "fletcher-powell", "matrix-gain", "scalar-gain"]
Start: TypeAlias = Literal["least-squares", "matrix-gain"] | ArmaxModel | Mapping[str, float]


def fit_armax(
    u: Inputs,
    y: ArrayLike,
    *,
    order: int | None = None,
    na: int | None = None,
    nb: int | Sequence[int] | None = None,
    nc: int | None = None,
    delay: int | Sequence[int] | None = None,
    method: Method = "newton",
    level: Literal["mean", "estimate", "none"] = "mean",
    initial: Literal["zero", "estimate"] = "zero",
    start: Start | None = None,
    starts: int | None = None,
    passes: int | None = None,
    gain: float | None = None,
    max_order: int = searching.MAX_ORDER,
    max_delay: int | None = None,
    period: float | None = None,
    input_names: Sequence[str] | None = None,
    output_name: str = "y",
    progress: Callable[[float], None] | None = None,
) -> ArmaxFit:
    """Fit A(z⁻¹) y = Σ B(z⁻¹) u + level + λ C(z⁻¹) e to a record, and check the result.

    With no order given, the order is searched, and the delays too unless they are given.

    Args:
        u: One input, an array with a column for each, a mapping from their names, or None.
        y: The output, with NaN where it is missing.
        order: The number of coefficients in each of A, B and C. At 0, B keeps one.
        na, nb, nc: The same one by one, with `nb` for all inputs or for each. Those left out
            follow `order`. Without it, `na` and `nc` are 0 and `nb` follows `na`.
        delay: The lag of B's first coefficient, for all inputs or for each. It is 1 by default,
            and 0 is direct feed-through.
        method: "newton" and "fletcher-powell" maximise the likelihood. "matrix-gain" and
            "scalar-gain" pass the on-line estimators through the record.
        level: Remove each signal's "mean", "estimate" a constant too, or assume "none".
        initial: The record starts at rest ("zero"), or its initial state is estimated.
        start: Where a descent begins: "least-squares", "matrix-gain", a model, or coefficients by
            name with the rest at zero.
        starts: How many starting points a descent tries, each after the first with another C.
            It is 4, or 1 if `start` is given.
        passes: Of an on-line estimator. By default, enough for 20,000 updates, from 1 to 20.
        gain: G of the scalar gain (30), or the first Γ of the matrix gain (0.1/λ²), for signals
            scaled to unit size.
        max_order, max_delay: Where the search ends. Delays go to 50, or less in a short record.
        period: The sampling period in seconds, which the model keeps.
        input_names, output_name: For the equation and the plots. Of a mapping or a data frame,
            `input_names` chooses the inputs.
        progress: Is called with the fraction of a search that is done.
    """
    one_of("method", method, get_args(Method))
    one_of("level", level, ("mean", "estimate", "none"))
    one_of("initial", initial, ("zero", "estimate"))
    passes = None if passes is None else whole_number("passes", passes, 1, 1000)
    gain = None if gain is None else positive_number("gain", gain)
    period = None if period is None else positive_number("period", period)
    if (passes or gain) and method not in RECURSIVE and start != "matrix-gain":
        raise DataError(f"passes and gain are for matrix-gain and scalar-gain, not for {method}")
    if starts is not None and method in RECURSIVE:
        raise DataError(f"{method} has one start: starts is for newton and fletcher-powell")
    if starts is None:
        starts = methods.STARTS if start is None else 1
    starts = whole_number("starts", starts, 1, 1000)
    output = read_output(y, output_name)
    inputs, input_names = read_inputs(u, len(output), input_names)
    if len(inputs) > MAX_INPUTS:
        raise DataError(f"there are {len(inputs)} inputs, and the limit is {MAX_INPUTS}")
    names = (output_name, *input_names)
    lags = None if delay is None else for_each_input("delay", delay, len(inputs), 0, MAX_DELAY)
    searched = order is None and na is None and nb is None and nc is None
    structure = _structure(0 if searched else order, na, nb, nc, lags, len(inputs))
    structure = replace(
        structure, level=level == "estimate", pulses=structure.reach * (initial == "estimate")
    )
    refusals.check_size(structure, int(np.count_nonzero(~np.isnan(output))))
    refusals.check_variation(output, inputs, names, level)
    record = scaled(output, inputs, np.zeros(len(names)) if level == "none" else None)
    refusals.check_independence(record, input_names, structure.lags)
    if method in RECURSIVE:
        _check_recursive(method, record, start)
    elif level == "estimate" and initial == "zero":
        trial = _structure(2, None, None, None, lags, len(inputs)) if searched else structure
        from_zero = scaled(output, inputs, np.zeros(len(names)))
        record = min(record, from_zero, key=lambda each: _first_loss(each, trial))

    table: tuple[Candidate, ...] = ()
    first, doubts = [], []
    if searched:
        if not isinstance(start, str | None):
            raise DataError("start gives coefficients, so give their orders too")
        choice = searching.search(
            record,
            lags,
            level=structure.level,
            initial=initial == "estimate",
            max_order=whole_number("max_order", max_order, 0, 30),
            max_delay=max_delay
            and whole_number("max_delay", max_delay, 0, delays.MAX_DELAY // max(len(inputs), 1)),
            progress=progress or (lambda fraction: None),
        )
        structure, table, doubts = choice.structure, choice.table, choice.doubts
    if not len(inputs) and (np.any(nb) or delay is not None):
        doubts.append("There is no input, so nb and delay have no effect: this is a time series.")
    if noise_free := is_noise_free(record, structure):
        freed = replace(structure, level=True).with_state()
        note = "The record is free of noise, so C and the standard errors say nothing of the plant."
        if _first_loss(record, structure) > 100 * max(
            _first_loss(record, freed), record.count * (ROUNDING * record.scale[0]) ** 2
        ):
            structure, level, initial = freed, "estimate", "estimate"
            note += " The level and the initial state were estimated, to make the fit exact."
        doubts.append(note)

    problem = likelihood(record, structure)
    if method in RECURSIVE:
        minimum = recursive(problem, method, passes, gain)
    else:
        if start is not None and start != "least-squares":
            first = [_start(problem, start, input_names, passes, gain)]
        minimum = methods.descend(problem, method, first, starts - 1)
    minimum.doubts[:0] = doubts
    if minimum.path[0][0] == "least squares":
        _begin_at_zero(problem, minimum)
    solution = Solution(problem, minimum, output, inputs, names, period, searched, noise_free)
    return fit_of(solution, table, method, level=level, initial=initial)


def _structure(
    order: int | None,
    na: int | None,
    nb: int | Sequence[int] | None,
    nc: int | None,
    delay: tuple[int, ...] | None,
    inputs: int,
) -> Structure:
    usual = 0 if order is None else whole_number("order", order, 0, MAX_ORDER)
    na = usual if na is None else whole_number("na", na, 0, MAX_ORDER)
    nc = usual if nc is None else whole_number("nc", nc, 0, MAX_ORDER)
    if nb is None:
        nb = max(na if order is None else usual, 1)
    orders = for_each_input("nb", nb, inputs, min(inputs, 1), MAX_ORDER)
    return Structure(na, orders, nc, (1,) * inputs if delay is None else delay)


def _check_recursive(method: str, record: ScaledRecord, start: Start | None) -> None:
    if record.has_gaps:
        raise DataError(
            f"{method} needs every output, and row {record.present.argmin() + 1} has none. "
            "The methods newton and fletcher-powell handle gaps exactly."
        )
    if start is not None:
        raise DataError(
            f"{method} starts from least squares: start is for newton and fletcher-powell"
        )


def _first_loss(record: ScaledRecord, structure: Structure) -> float:
    """Σε² of the least-squares fit, in the user's units."""
    problem = Likelihood(record.bridged(), structure)
    errors = problem.errors(methods.least_squares(problem))
    return float(errors @ errors * record.scale[0] ** 2)


def _start(
    problem: Likelihood, start: Start, inputs: Sequence[str], passes: int | None, gain: float | None
) -> tuple[str, FloatArray]:
    structure = problem.structure
    if isinstance(start, str):
        one_of("start", start, ("least-squares", "matrix-gain"))
        return "matrix gain", recursive(problem, start, passes, gain).theta
    if isinstance(start, ArmaxModel):
        start = start.coefficients
    if not isinstance(start, Mapping):
        raise DataError("start must be a model, or a mapping such as {'a1': -1.5, 'b1': 1}")
    names = structure.names(inputs)[: structure.coefficients]
    if unknown := [name for name in start if name not in names]:
        raise DataError(f"start names {unknown[0]!r}, but the coefficients are {', '.join(names)}")
    values = [finite_number(f"start of {name}", start.get(name, 0.0)) for name in names]
    theta = from_units(np.array([*values, 0.0]), structure, problem.record)
    theta[structure.c] = clamped(theta[structure.c], 0.99, reflect=True)
    return "start", problem.least_squares(theta, range(structure.coefficients, structure.size))


def _begin_at_zero(problem: Likelihood, minimum: Minimum) -> None:
    """Least squares is the first step from θ = 0, where the papers' tables begin."""
    y = problem.record.y
    minimum.path.insert(0, ("start", np.zeros(problem.structure.size), np.nansum(y * y) / 2))

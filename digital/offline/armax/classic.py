"""The papers' procedure: one equation, whose order is given or found by F tests."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from digital.checks import (
    DataError,
    FloatArray,
    finite_number,
    for_each_input,
    one_of,
    whole_number,
)
from digital.linear.difference_equation import ArmaxModel
from digital.linear.stability import clamped
from digital.offline.armax.analysis.equation import EquationSolution
from digital.offline.armax.analysis.solution import Measured
from digital.offline.armax.choice import delays, refusals
from digital.offline.armax.choice import search as searching
from digital.offline.armax.choice.candidates import Candidate
from digital.offline.armax.choice.noise_free import FREE_OF_NOISE, is_noise_free
from digital.offline.armax.descent import methods
from digital.offline.armax.descent.newton import ROUNDING, Minimum
from digital.offline.armax.descent.recursive import RECURSIVE, recursive
from digital.offline.armax.loss.likelihood import Likelihood, likelihood
from digital.offline.armax.loss.scaled import ScaledRecord, scaled
from digital.offline.armax.loss.structure import MAX_ORDER, Structure
from digital.offline.armax.loss.units import from_units

Start: TypeAlias = Literal["least-squares", "matrix-gain"] | ArmaxModel | Mapping[str, float]


@dataclass(frozen=True)
class Procedure:
    """Checked arguments of `fit_armax`. With no `structure`, the order is searched."""

    structure: Structure | None
    delay: tuple[int, ...] | None
    method: str
    level: str
    initial: str
    start: Start | None
    starts: int
    passes: int | None
    gain: float | None
    max_order: int
    max_delay: int | None
    feedback: bool | None


def fit_equation(
    measured: Measured, how: Procedure, progress: Callable[[float], None]
) -> tuple[EquationSolution, tuple[Candidate, ...]]:
    """Return the solution, and the orders that were compared."""
    output, inputs, names = measured[:3]
    level, initial, method, start, lags = how.level, how.initial, how.method, how.start, how.delay
    structure = how.structure or structure_for(0, None, None, None, lags, len(inputs))
    structure = replace(
        structure, level=level == "estimate", pulses=structure.reach * (initial == "estimate")
    )
    refusals.check_size(structure, int(np.count_nonzero(~np.isnan(output))))
    record = scaled(output, inputs, np.zeros(len(names)) if level == "none" else None)
    if method in RECURSIVE:
        _check_recursive(method, record, start)
    elif level == "estimate" and initial == "zero":
        trial = (
            structure if how.structure else structure_for(2, None, None, None, lags, len(inputs))
        )
        from_zero = scaled(output, inputs, np.zeros(len(names)))
        record = min(record, from_zero, key=lambda each: _first_loss(each, trial))

    table: tuple[Candidate, ...] = ()
    first, doubts = [], []
    if not how.structure:
        choice = searching.search(
            record,
            lags,
            level=structure.level,
            initial=initial == "estimate",
            max_order=how.max_order,
            max_delay=how.max_delay and min(how.max_delay, delays.MAX_DELAY // max(len(inputs), 1)),
            progress=progress,
        )
        structure, table, doubts = choice.structure, choice.table, choice.doubts
    if noise_free := is_noise_free(record, structure):
        freed = replace(structure, level=True).with_state()
        note = FREE_OF_NOISE
        if _first_loss(record, structure) > 100 * max(
            _first_loss(record, freed), record.count * (ROUNDING * record.scale[0]) ** 2
        ):
            structure, level, initial = freed, "estimate", "estimate"
            note += " The level and the initial state were estimated, to make the fit exact."
        doubts.append(note)

    problem = likelihood(record, structure)
    if method in RECURSIVE:
        minimum = recursive(problem, method, how.passes, how.gain)
    else:
        if start is not None and start != "least-squares":
            first = [_start(problem, start, names[1:], how.passes, how.gain)]
        minimum = methods.descend(problem, method, first, how.starts - 1)
    minimum.doubts[:0] = doubts
    if minimum.path[0][0] == "least squares":
        _begin_at_zero(problem, minimum)
    solution = EquationSolution(
        measured,
        problem,
        minimum,
        {"level": level, "initial": initial},
        searched=not how.structure,
        noise_free=noise_free,
        feedback=how.feedback,
    )
    return solution, table


def structure_for(
    order: int | None,
    na: int | None,
    nb: int | Sequence[int] | None,
    nc: int | None,
    delay: tuple[int, ...] | None,
    inputs: int,
) -> Structure:
    """Return the orders, with the defaults of those that are left out."""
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

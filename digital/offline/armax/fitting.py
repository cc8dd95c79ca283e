"""`fit_armax`: from a record to a checked model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal, TypeAlias, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import (
    DataError,
    for_each_input,
    one_of,
    positive_number,
    whole_number,
)
from digital.linear.difference_equation import MAX_DELAY
from digital.offline.armax.analysis.solution import Measured, Solution
from digital.offline.armax.choice import refusals
from digital.offline.armax.choice.candidates import Candidate
from digital.offline.armax.choice.search import MAX_ORDER
from digital.offline.armax.choice.trials import Told
from digital.offline.armax.classic import Procedure, Start, fit_equation, structure_for
from digital.offline.armax.deciding import fit_decided
from digital.offline.armax.descent import methods
from digital.offline.armax.descent.recursive import RECURSIVE
from digital.offline.armax.loss.form import Start as FormStart
from digital.offline.armax.loss.scaled import scaled
from digital.offline.armax.loss.structure import Structure
from digital.offline.armax.result import ArmaxFit, fit_of
from digital.offline.fits.signals import Inputs, read_inputs, read_output

MAX_INPUTS = 50
MAX_RUNS = 1000
SHORTEST_RUN = 5

Method: TypeAlias = Literal["newton", "fletcher-powell", "matrix-gain", "scalar-gain"]
Level: TypeAlias = Literal["mean", "estimate", "none"]
Initial: TypeAlias = Literal["zero", "first", "rest", "estimate"]
Noise: TypeAlias = Literal["armax", "output-error", "box-jenkins"]


class _Usual(str):
    """A default that can be told from the same word given by the caller."""


class _UsualNumber(int):
    """The same for a number."""


_MEAN, _ZERO = cast("Level", _Usual("mean")), cast("Initial", _Usual("zero"))
_USUAL_ORDER = _UsualNumber(MAX_ORDER)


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
    level: Level = _MEAN,
    initial: Initial = _ZERO,
    start: Start | None = None,
    starts: int | None = None,
    passes: int | None = None,
    gain: float | None = None,
    max_order: int = _USUAL_ORDER,
    max_delay: int | None = None,
    period: float | None = None,
    input_names: Sequence[str] | None = None,
    output_name: str = "y",
    progress: Callable[[float], None] | None = None,
    noise: Noise | None = None,
    trend: bool | None = None,
    integrator: bool | None = None,
    feedback: bool | None = None,
    runs: Sequence[int] | None = None,
) -> ArmaxFit:
    """Fit A(z⁻¹) y = Σ B(z⁻¹) u + level + λ C(z⁻¹) e to a record, and check the result.

    With no order given, the fit decides all that it is not told: the order, the delays, the level,
    the start, the noise model, a trend and an integrator. With an order, the defaults hold.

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
        initial: The record starts at rest: at the means or at "zero", at the inputs' "first"
            values, or at unknown ones ("rest"). Or "estimate" its initial state.
        start: Where a descent begins: "least-squares", "matrix-gain", a model, or coefficients by
            name with the rest at zero.
        starts: How many starting points a descent tries, each after the first with another C.
            It is 4, or 1 if `start` is given.
        passes: Of an on-line estimator. By default, enough for 20,000 updates, from 1 to 20.
        gain: G of the scalar gain (30), or the first Γ of the matrix gain (0.1/λ²), for signals
            scaled to unit size.
        max_order, max_delay: Where the search ends. Delays go to most of a run's length.
        period: The sampling period in seconds, which the model keeps.
        input_names, output_name: For the equation and the plots. Of a mapping or a data frame,
            `input_names` chooses the inputs.
        progress: Is called with the fraction of a search that is done.
        noise: It shares the plant's poles ("armax"), is white ("output-error"), or has `nc` poles
            and zeros of its own ("box-jenkins").
        trend: Whether the output drifts along a straight line.
        integrator: Whether one of the poles is exactly 1.
        feedback: Whether the inputs depend on the output. By default that is tested.
        runs: The index of the first row of each run, if the rows hold several.
    """
    one_of("method", method, get_args(Method))
    one_of("level", level, get_args(Level))
    one_of("initial", initial, get_args(Initial))
    if noise is not None:
        one_of("noise", noise, get_args(Noise))
    for name, value in (("trend", trend), ("integrator", integrator), ("feedback", feedback)):
        if not isinstance(value, bool | np.bool_ | None):
            raise DataError(f"{name} must be True, False or None, not {value!r}")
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
    structure = structure_for(0 if searched else order, na, nb, nc, lags, len(inputs))
    refusals.check_size(structure, int(np.count_nonzero(~np.isnan(output))))
    refusals.check_variation(output, inputs, names, level)
    centres = np.zeros(len(names)) if level == "none" else None
    if len(inputs) > 1:
        refusals.check_independence(scaled(output, inputs, centres), input_names, structure.lags)
    measured = Measured(output, inputs, names, period, _runs(runs, len(output)))
    if searched and not isinstance(start, str | None):
        raise DataError("start gives coefficients, so give their orders too")

    doubts = []
    if not searched and (max_delay is not None or not isinstance(max_order, _UsualNumber)):
        doubts.append(
            "The order is given, so nothing is searched, and --max-order and --max-delay have no "
            "effect. Leave out either them or the order."
        )
    if not len(inputs) and (np.any(nb) or delay is not None):
        doubts.append("There is no input, so nb and delay have no effect: this is a time series.")
    max_order = whole_number("max_order", max_order, 0, 30)
    max_delay = None if max_delay is None else whole_number("max_delay", max_delay, 0, MAX_DELAY)
    how = Procedure(
        *(None if searched else structure, lags, method, str(level), str(initial), start, starts),
        *(passes, gain, max_order, max_delay, feedback),
    )
    beyond = [
        f"noise {noise}" * (noise not in (None, "armax")),
        "a trend" * bool(trend),
        "an integrator" * bool(integrator),
        f"initial {initial}" * (initial in ("first", "rest")),
        "several runs" * (len(measured.runs) > 1),
    ]
    extra, own_way = next(filter(None, beyond), ""), method != "newton" or start is not None
    if extra and own_way:
        raise DataError(f"for {extra} there is one method: leave out method and start")
    solution: Solution
    table: tuple[Candidate, ...]
    if extra or (searched and not own_way):
        told = Told(max_order, max_delay, None, None, None, lags, noise, integrator, trend)
        told = _with_start(replace(told, feedback=feedback), level, initial)
        told = _checked(told if searched else _with_orders(told, structure, nc), len(inputs))
        solution, table = fit_decided(measured, told, None if extra else how, level, progress)
    else:
        solution, table = fit_equation(measured, how, progress or (lambda fraction: None))
    solution.doubts[:0] = doubts
    return fit_of(solution, table, method)


def _runs(runs: Sequence[int] | None, rows: int) -> tuple[int, ...]:
    if runs is None:
        return (0,)
    if not np.iterable(runs) or len(runs) > MAX_RUNS:
        raise DataError(f"runs must list the first row of each run, and of {MAX_RUNS:,} at most")
    firsts = [whole_number("runs", each, 0, rows - 1) for each in runs]
    firsts = firsts if firsts[:1] == [0] else [0, *firsts]
    for first, end in pairwise([*firsts, rows]):
        if end - first < SHORTEST_RUN:
            raise DataError(
                f"the run from row {first + 1} has {max(end - first, 0)} row(s), and needs "
                f"{SHORTEST_RUN}. Leave it out, and keep the runs in order."
            )
    return tuple(firsts)


def _with_start(told: Told, level: Level, initial: Initial) -> Told:
    if isinstance(level, _Usual) or level == "estimate":
        if isinstance(initial, _Usual):
            return told
        return replace(told, starts=("zero", "mean") if initial == "zero" else (initial,))
    if initial in ("first", "rest"):
        raise DataError(f"initial {initial} estimates the level, so leave out level {level}")
    starts: tuple[FormStart, ...] = ("mean", "estimate")
    if not isinstance(initial, _Usual):
        starts = starts[:1] if initial == "zero" else starts[1:]
    return replace(told, level=False, starts=starts)


def _with_orders(told: Told, structure: Structure, nc: int | None) -> Told:
    if nc and told.noise == "output-error":
        raise DataError("with output error C is A, so leave out nc")
    if told.integrator and not structure.na:
        raise DataError("the integrator counts as one of the poles, so the order must be 1 or more")
    return replace(
        told,
        na=structure.na,
        nb=structure.nb,
        nc=max(structure.nc, told.noise == "box-jenkins"),
        delay=structure.delay,
        noise=told.noise or "armax",
        integrator=bool(told.integrator),
        trend=bool(told.trend),
    )


def _checked(told: Told, inputs: int) -> Told:
    if inputs:
        return told
    if told.noise not in (None, "armax"):
        raise DataError(f"noise {told.noise} needs an input: a time series is all noise")
    starts = tuple(each for each in told.starts if each in ("mean", "estimate")) or ("mean",)
    return replace(told, noise="armax", integrator=bool(told.integrator), starts=starts)

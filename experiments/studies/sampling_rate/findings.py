"""The sampling study's tables and closing sentences."""

import math

import numpy as np

from digital.tables import Table
from experiments.studies.sampling_rate.curves import NEAR, POLES, STEP, Curve, Theory
from experiments.studies.wording import plain, rounded

MEASURE_NAMES = ("poles", "step response")
_VAGUE = 0.3  # a relative error too large to be linear in the coefficients


def error_table(curve: Curve, limits: list[str]) -> Table:
    """Return one design's errors and bounds in per cent. `limits` has a remark for each period."""
    columns = ["period (s)", "samples", "poles (%)", "from", "to", "bound"]
    columns += ["step (%)", "bound"] if len(curve.best) > 1 else []
    rows = []
    for period, length, errors, bounds, limit in zip(
        curve.periods.tolist(), curve.lengths, curve.errors, curve.bounds, limits, strict=True
    ):
        numbers = [*errors[POLES], bounds[POLES], errors[STEP, 0], bounds[STEP]]
        rows.append([period, length, *(rounded(100 * x) for x in numbers[: len(columns) - 2])])
        rows[-1].append(limit)
    return Table(f"With {curve.design.label}", [*columns, "limit"], rows)


def best_table(curves: list[Curve]) -> Table:
    """Return the best period for each design and measure, by the runs and by the bound."""
    columns = ["", "in the runs", "by the bound", "bound (%)", "nearly as good from", "to"]
    rows = [
        [
            f"{MEASURE_NAMES[measure]}, {curve.design.label}",
            curve.lowest(measure)[0],
            rounded(best.period, 4),
            rounded(100 * best.bound, 4),
            rounded(best.shortest, 2),
            rounded(best.longest, 2),
        ]
        for curve in curves
        for measure, best in enumerate(curve.best)
    ]
    return Table("Best periods (s)", columns, rows)


def findings(curves: list[Curve], theory: Theory, deadline: float) -> list[str]:
    """Return a sentence for each design, the limits at both ends, and the period to take."""
    return [*map(_design, curves), _limits(theory, deadline), _advice(curves, theory, deadline)]


def doubts(curves: list[Curve], theory: Theory) -> list[str]:
    """Return a warning for each reason to doubt the best periods."""
    warnings = [
        f"With {curve.design.label}, no period finds the poles to {100 * _VAGUE:.0f} %. The bound "
        "is for long records, and is only a rough guide to such short ones. Lengthen them."
        for curve in curves
        if curve.best[POLES].bound > _VAGUE
    ]
    period = curves[0].best[POLES].period
    if not theory.periods[0] < period < theory.periods[-1]:
        more = "shorter" if period == theory.periods[0] else "longer"
        warnings.append(f"The bound is least at the end of the range. Add {more} periods.")
    return warnings


def _lead(curve: Curve) -> str:
    """Say how far the best period of the runs leads, and which others are within chance of it."""
    if len(curve.periods) < 2:
        return ""
    errors, lows, highs = curve.errors[:, POLES].T
    best, second = np.argsort(errors)[:2]
    close = [
        f"{p:g}" for n, p in enumerate(curve.periods) if n != best and not lows[n] > highs[best]
    ]
    chance = f"{', '.join(close)} s may be as good" if close else "the lead is beyond chance"
    return f" against {plain(100 * errors[second])} % at the next; by their intervals, {chance}"


def _design(curve: Curve) -> str:
    best, (period, error) = curve.best[POLES], curve.lowest(POLES)
    return (
        f"With {curve.design.label}, the runs find the poles best at {period:g} s, to "
        f"{plain(100 * error)} %{_lead(curve)}. The bound is least at {plain(best.period)} s, "
        f"where it is {plain(100 * best.bound)} %, and is within a tenth of that from "
        f"{plain(best.shortest)} to {plain(best.longest)} s."
    )


def _limits(theory: Theory, deadline: float) -> str:
    aliasing, quantised = theory.setup.plant.aliasing_period, theory.quantised_below
    slow = f"The poles alias from {plain(aliasing)} s on."
    if math.isinf(aliasing):
        slow = "The poles are real, so they never alias."
    adc = "The ADC makes less than half of the prediction error at all these periods."
    if quantised:
        with np.errstate(invalid="ignore"):
            cost = np.nanmax(theory.bounds[:, POLES] / theory.exact_bounds[:, POLES], initial=1) - 1
        adc = (
            f"Below {plain(quantised)} s the ADC makes most of the prediction error, and it adds "
            f"up to {plain(100 * cost)} % to the bound."
        )
    return f"{slow} {adc} The 640 cannot estimate on line below {plain(deadline)} s."


def _advice(curves: list[Curve], theory: Theory, deadline: float) -> str:
    by_count, by_time = (curve.best[POLES] for curve in curves)
    advice = (
        f"So the best period is {plain(by_count.period)} s for a fixed number of samples, and "
        f"{plain(by_time.period)} s for a fixed time, where sampling faster than "
        f"{plain(by_time.longest)} s gains less than a tenth."
    )
    bounds = theory.curve(curves[1].design, POLES)
    ratio = bounds[theory.periods >= deadline].min(initial=np.inf) / by_time.bound
    if NEAR < ratio < math.inf:
        advice += f" Keeping the 640's deadline then multiplies the error by {plain(ratio)}."
    return advice

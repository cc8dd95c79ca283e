"""The loop study's tables and closing sentences."""

import math
from collections.abc import Mapping
from typing import Any

from digital.tables import Table
from experiments.studies.loop_timing.curves import Curve, Point
from experiments.studies.loop_timing.loop import Timing
from experiments.studies.wording import plain, rounded

Curves = Mapping[str, list[Curve]]
Points = Mapping[Timing, Point]

_COSTS = ["exact cost", "simulated", "±"]
_TOLERABLE = 1.1


def tables(curves: Curves, points: Points) -> list[Table]:
    """Return the costs against period and delay, and against the rest."""
    grid = [
        [curve.base.period, size, *_cells(points[curve.timing(size)])]
        for curve in curves["delay"]
        for size in curve.sizes
    ]
    found = [Table("Period and delay", ["period (s)", "delay (periods)", *_COSTS], grid)]
    others = [*curves["jitter"], *curves["load"]]
    rows = [
        [curve.label, size, *_cells(point := points[curve.timing(size)]), point.missed_deadlines]
        for curve in others
        for size in curve.sizes
        if size
    ]
    if rows:
        columns = ["timing", "size", *_COSTS, "missed deadlines"]
        found.append(Table(f"Jitter and load, {_usual(others[0].base)}", columns, rows))
    return found


def findings(curves: Curves, points: Points) -> list[str]:
    """Return a paragraph for each effect, and how well theory meets the runs."""
    notes = [
        " ".join(map(_of_period, _ends(curves["period"]))),
        " ".join(map(_of_delay, _ends(curves["delay"]))),
    ]
    if others := [*curves["jitter"], *curves["load"]]:
        opening = f"{_usual(others[0].base).capitalize()} the cost is {_cost(others[0].cost(0))}."
        notes.append(" ".join([opening, *(_of_extra(curve, points) for curve in others)]))
    return [*notes, *filter(None, [_agreement(points)])]


def _ends(curves: list[Curve]) -> list[Curve]:
    return [curves[0], curves[-1]][: len(curves)]


def _of_period(curve: Curve) -> str:
    first, start = curve.sizes[0], curve.cost(curve.sizes[0])
    opening = f"With {curve.label}"
    if not math.isfinite(start):
        return f"{opening} the loop is {_cost(start)} at a period of {first:g} s."
    sentence = f"{opening} the cost is {_cost(start)} at a period of {first:g} s"
    if (worse := curve.first(lambda cost: cost > _TOLERABLE * start)) > first:
        sentence += f" and a tenth more at {plain(worse)} s"
    if curve.edge > first:
        sentence += f", and the loop is unstable from {plain(curve.edge, 3)} s"
    elif math.isnan(curve.edge):
        sentence += f", and the loop is still stable at {plain(curve.high, 3)} s"
    return sentence + "."


def _of_delay(curve: Curve) -> str:
    opening = f"At a period of {curve.base.period:g} s"
    if curve.edge == 0:
        return f"{opening} the loop is unstable with no delay."
    if curve.edge > 0:
        return f"{opening} a delay of {plain(100 * curve.edge)} % of it makes the loop unstable."
    return f"{opening} a whole period's delay {_change(curve.cost(1), curve.cost(0))}."


def _of_extra(curve: Curve, points: Points) -> str:
    size = curve.sizes[-1]
    point = points[curve.timing(size)]
    percent = f"{plain(100 * size, 3)} %"
    what = {
        "jitter": f"A clock that is off by up to {percent} of a period",
        "delay_jitter": f"A delay that is longer by up to {percent} of a period",
        "load": f"An estimator that takes {percent} of the 640 "
        + ("at a lower priority" if curve.base.preempts else "at the controller's priority"),
    }[curve.varied]
    if math.isnan(point.exact):  # the runs are all that there is to go by
        change = _change(point.simulated, points[curve.timing(0)].simulated) + " in the runs"
    else:
        change = _change(point.exact, curve.cost(0))
    edge = f", and the loop is unstable from {plain(100 * curve.edge)} %" * (curve.edge > 0)
    return f"{what} {change}{edge}."


def _change(cost: float, base: float) -> str:
    if math.isinf(cost):
        return "is too much"
    if math.isnan(cost / base):
        return "has no known cost"
    if math.isclose(cost, base, rel_tol=1e-6):
        return "costs nothing"
    return f"{'adds' if cost > base else 'saves'} {plain(100 * abs(cost / base - 1))} %"


def _agreement(points: Points) -> str:
    both = [each for each in points.values() if math.isfinite(each.exact + each.simulated)]
    if not both:
        return ""
    inside = sum(abs(each.simulated - each.exact) <= each.margin for each in both)
    furthest = max(abs(each.simulated / each.exact - 1) for each in both)
    return (
        f"The exact cost passes through {inside} of the {len(both)} error bars, and is never more "
        f"than {plain(100 * furthest)} % from a point."
    )


def _usual(timing: Timing) -> str:
    return f"at a period of {timing.period:g} s with a delay of {plain(100 * timing.delay, 3)} %"


def _cost(cost: float) -> str:
    return "unstable" if math.isinf(cost) else "unknown" if math.isnan(cost) else plain(cost, 4)


def _cells(point: Point) -> list[Any]:
    exact = "unstable" if math.isinf(point.exact) else rounded(point.exact, 6)
    return [exact, rounded(point.simulated, 4), rounded(point.margin, 2)]

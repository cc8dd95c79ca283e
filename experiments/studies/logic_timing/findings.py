"""The timing study's closing sentences."""

import numpy as np

from experiments.studies.logic_timing.curves import COMPUTING, READ_DELAY, Curve
from experiments.studies.wording import listed, plain, with_margin
from experiments.thesis.kw.instant import KwInstant


def findings(methods: list[list[Curve]]) -> list[str]:
    """Return a paragraph for each effect, and how well theory meets the runs."""
    notes = []
    for curves in zip(*methods, strict=True):
        first = curves[0]
        rows = {len(first.sizes) - 1}
        if first.effect is READ_DELAY:
            rows.add(1)
        elif first.effect is COMPUTING:
            rows |= {int(np.flatnonzero(first.sizes <= 1)[-1])} - {0}
        sentences = [_sentence(curves, row) for row in sorted(rows)]
        notes.append(" ".join([*sentences, *filter(None, map(_runaway, curves))]))
    return [*notes, *filter(None, [" ".join(filter(None, map(_agreement, methods)))])]


def _sentence(curves: tuple[Curve, ...], row: int) -> str:
    first = curves[0]
    size = f"{first.effect.label.capitalize()} of {plain(100 * first.sizes[row], 3)} % of a period"
    if first.missed_deadlines[row]:
        size += " misses deadlines, and"
    moved = [_shift(curve, row) for curve in curves if curve.is_moved[row].any()]
    spared = [f"{curve.method.label}'s" for curve in curves if not curve.is_moved[row].any()]
    if not any(curve.bias[row].any() for curve in curves):
        return f"{size} changes nothing."
    if not moved:
        return f"{size} moves no estimate beyond chance."
    rest = f", but none of {listed(spared)} estimates beyond chance" if spared else ""
    return f"{size} moves {listed(moved)}{rest}."


def _shift(curve: Curve, row: int) -> str:
    column = int(np.abs(curve.bias[row] * curve.is_moved[row]).argmax())
    shift = with_margin(curve.bias[row, column], curve.margin[row, column])
    return f"{curve.method.label}'s {curve.method.names[column]} by {shift}"


def _runaway(curve: Curve) -> str:
    """Name the first size at which the search has nowhere to come to rest."""
    if isinstance(curve.method.experiment, KwInstant):
        for size in curve.sizes[1:]:
            if np.isnan(curve.method.settled(curve.effect, size)).any():
                return (
                    f"At {plain(100 * size, 3)} % and beyond, theory gives c no resting point: "
                    "a longer search takes it on toward its bound."
                )
    return ""


def _agreement(curves: list[Curve]) -> str:
    gaps = np.concatenate([np.abs(curve.bias - curve.predicted)[1:].ravel() for curve in curves])
    margins = np.concatenate([curve.margin[1:].ravel() for curve in curves])
    known = ~np.isnan(gaps) & (margins > 0)  # a run that timing leaves alone tests no theory
    if not known.any():
        return ""
    method = curves[0].method
    theory = "mean search" if isinstance(method.experiment, KwInstant) else "exact sampled model"
    return (
        f"The {theory} passes through {(gaps <= margins)[known].sum()} of {method.label}'s "
        f"{known.sum()} error bars, and is never more than {plain(gaps[known].max())} from a point."
    )

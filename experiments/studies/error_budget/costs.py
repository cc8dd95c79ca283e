"""What a source of error costs, and the tables and sentences that say so."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from digital.tables import Table
from experiments.studies.repeated import Array, margin, rms
from experiments.studies.wording import listed, plain, rounded, with_margin

MATRIX, SCALAR = "matrix gain", "the thesis' gain G/n"
IDEAL, WHOLE = "ideal machine", "whole 690"
_RANGE = (5, 50, 95)


@dataclass(frozen=True)
class Cost:
    """What one set-up does, against another with the same seeds.

    Attributes:
        error: The RMS error of the estimates, and its 95 % interval.
        change, change_margin: By how much that exceeds the other's.
        shift: The RMS distance by which the estimates move, and its 95 % interval.
    """

    error: tuple[float, float, float]
    change: float
    change_margin: float
    shift: tuple[float, float, float]

    @classmethod
    def of(cls, errors: Array, other: Array) -> Cost:
        """Compare two sets of errors, seed by seed."""
        error = rms(errors)
        # The difference of two roots is that of the mean squares over the sum of the roots.
        changes = (errors**2 - other**2).mean(axis=1) / (error[0] + rms(other)[0])
        return cls(error, float(changes.mean()), float(margin(changes)), rms(errors - other))

    def __str__(self) -> str:
        doubt = " (no more than chance)" if abs(self.change) <= self.change_margin else ""
        return with_margin(self.change, self.change_margin) + doubt


def budget_table(gain: str, costs: dict[str, Cost]) -> Table:
    """Return one gain's set-ups, each against the ideal machine."""
    columns = ["switched on", "RMS error", "from", "to", "change", "±", "estimates move by"]
    rows = []
    for label, cost in costs.items():
        against_ideal = (cost.change, cost.change_margin, cost.shift[0])
        cells = [None if label == IDEAL else rounded(value, 2) for value in against_ideal]
        rows.append([label, *map(rounded, cost.error), *cells])
    return Table(f"With {gain}", columns, rows)


def range_table(
    estimates: dict[str, Array], truth: dict[str, float], printed: dict[str, float]
) -> Table:
    """Return the range of each estimate over the seeds."""
    columns = ["", "truth", "5 %", "median", "95 %", *(["printed"] if printed else [])]
    rows = [
        [name, value, *np.percentile(estimates[name], _RANGE).round(3).tolist()]
        + ([printed[name]] if printed else [])
        for name, value in truth.items()
    ]
    return Table("The thesis' run: G/n on the whole 690", columns, rows)


def budget_notes(costs: dict[str, dict[str, Cost]], sequence: Cost, bound: float) -> list[str]:
    """Return what the hardware costs, and what the gain `sequence` does."""
    matrix, scalar = costs[MATRIX], costs[SCALAR]
    sources = [label for label in matrix if label not in (IDEAL, WHOLE)]
    ranked = sorted(sources, key=lambda label: -matrix[label].shift[0])
    moves = listed([f"{plain(matrix[label].shift[0])} ({label})" for label in ranked])
    lead = sequence.change - scalar[WHOLE].change
    if abs(lead) <= sequence.change_margin + scalar[WHOLE].change_margin:
        verdict = "These runs cannot tell which costs more, the gain sequence or the hardware."
    else:
        more, less = ("the gain sequence", "the hardware")[:: 1 if lead > 0 else -1]
        verdict = f"So {more} costs more than {less}."
    return [
        (
            f"With matrix gain on the ideal machine the RMS error is "
            f"{plain(matrix[IDEAL].error[0])}, and the Cramér-Rao bound is {plain(bound)}. "
            f"One at a time, the sources move the estimates by {moves}."
        ),
        (
            f"The thesis' gain G/n changes the error by {sequence}, to {plain(sequence.error[0])}. "
            f"The whole 690 on top of that changes it by {scalar[WHOLE]}. {verdict}"
        ),
        *_amplification(matrix[WHOLE], scalar[WHOLE]),
    ]


def printed_notes(estimates: dict[str, Array], printed: dict[str, float]) -> list[str]:
    """Return whether the thesis' one run could have been one of these."""
    if not printed:
        return []
    ranges = {name: np.percentile(estimates[name], _RANGE)[::2] for name in printed}
    outside = [name for name, (low, high) in ranges.items() if not low <= printed[name] <= high]
    low, high = ranges["c1"]
    others = [name for name in outside if name != "c1"]
    rest = f"are inside theirs but for {listed(others)}" if others else "are all inside theirs"
    place = "outside" if "c1" in outside else "inside"
    return [
        (
            f"The thesis' c1 = {printed['c1']:.3f} is {place} the 5–95 % range of these runs, "
            f"{low:.2f} to {high:.2f}. Its other estimates {rest}."
        )
    ]


def _amplification(matrix: Cost, scalar: Cost) -> list[str]:
    """Explain shifts under G/n that would otherwise read as the hardware's cost."""
    if not scalar.shift[1] > 3 * matrix.shift[2] > 0:
        return []
    return [
        (
            f"G/n magnifies any small difference: the whole 690 moves its estimates by "
            f"{plain(scalar.shift[0])}, and those of matrix gain by {plain(matrix.shift[0])}."
        )
    ]

"""A system written out for the Taylor kernel, which says what each array holds."""

from typing import NamedTuple

import numpy as np

from analog.components.wiring import PRODUCT, QUOTIENT, ROOT
from analog.equations.elimination import Row
from analog.equations.system import System
from analog.stepping import kernel

_KINDS = {PRODUCT: kernel.PRODUCT, QUOTIENT: kernel.QUOTIENT, ROOT: kernel.ROOT}
_STIFF_START = 80_000  # what starting the stiff method costs, in products for each order


class Tape(NamedTuple):
    """The kernel's first arguments. `counts` and `series` are its working memory too."""

    rows: kernel.Table
    columns: kernel.Table
    weights: kernel.Array
    counts: kernel.Counts
    series: kernel.Array

    def blank(self) -> "Tape":
        """Return the same tape with working memory of its own."""
        return self._replace(counts=self.counts.copy(), series=np.zeros_like(self.series))


def written(system: System, order: int) -> Tape:
    """Return the tape of a system, for series of this order."""
    moving = set(system.rate_rows)
    lines: list[tuple[Row, int, int]] = []
    for column, template, operands in system.formulas:
        kind, (first, second) = _KINDS[template], [*operands, {}][:2]
        if template == PRODUCT and moving.isdisjoint(second):
            first, second = second, first
        if template == PRODUCT and moving.isdisjoint(first):
            kind = kernel.SCALED
        if not moving.isdisjoint([*first, *second]):
            moving.add(column)
        lines += [(first, column, kind), (second, column, kind)]
    counts = np.zeros(kernel.NATURAL + 1, np.int64)
    counts[[kernel.RATES, kernel.WIDTH, kernel.ORDER]] = len(lines), system.width, order
    series = np.zeros((system.width + len(lines) + 2, kernel.LINE))
    lines += [(row, slot, 0) for slot, row in system.rate_rows.items()]
    counts[kernel.GUARDS] = len(lines)
    work = sum(len(row) for row, _, _ in lines) + order // 2 * len(system.formulas)
    counts[kernel.PATIENCE] = min(max(_STIFF_START // (work + 1), 400), 3000)
    lines += [(row, 0, 0) for row in system.guard_rows]
    counts[kernel.SIGNALS] = len(lines)
    lines += [(row, 0, 0) for row in system.output_rows]

    rows: list[tuple[int, ...]] = []
    columns: list[int] = []
    weights: list[float] = []
    for row, target, kind in lines:
        start, ordered = len(columns), sorted(row, key=lambda each: (each not in moving, each))
        rows.append((start, start + len(moving.intersection(row)), start + len(row), target, kind))
        columns += ordered
        weights += [row[column] for column in ordered]
    return Tape(
        np.array(rows, np.uint32), np.array(columns, np.uint32), np.array(weights), counts, series
    )

"""Choose the order and the delays: the lowest order that no higher one clearly improves on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from digital.armax.delays import DelayScan
from digital.armax.likelihood import likelihood
from digital.armax.methods import descend
from digital.armax.newton import Minimum
from digital.armax.noise_free import is_noise_free
from digital.armax.refusals import rows_needed
from digital.armax.scaled import ScaledRecord
from digital.armax.structure import MAX_PARAMETERS, Structure
from digital.checks import FloatArray

MAX_ORDER = 6
RISK = 0.001
"""Surplus roots that cancel are free to chase the noise, so F is large more often than its law
says. A test at this level raises the order wrongly about once in a hundred records."""

MOST_ROWS = 50_000
_PATIENCE = 2  # orders that bring nothing, before the search ends
_SAME_DELAY = 6.6  # a rise of 2V/λ² that chance gives once in a hundred


@dataclass(frozen=True)
class Candidate:
    """A model that the search fitted. `f` and `p_value` test it against the row `against`."""

    na: int
    nb: tuple[int, ...]
    nc: int
    delay: tuple[int, ...]
    loss: float
    aic: float
    against: int | None
    f: float
    p_value: float
    chosen: bool


@dataclass(frozen=True, eq=False)
class Choice:
    """The outcome of a search, with the best θ that it found for the chosen structure."""

    structure: Structure
    theta: FloatArray
    table: tuple[Candidate, ...]
    doubts: list[str]


def aic(loss: float, count: int, parameters: int) -> float:
    """Return -2 log L + 2 (parameters + 1), for the loss that was minimised. λ is the one more."""
    variance = 2 * loss / count
    fit = count * (math.log(2 * math.pi * variance) + 1) if variance > 0 else -math.inf
    return fit + 2 * (parameters + 1)


def search(
    record: ScaledRecord,
    delay: tuple[int, ...] | None,
    *,
    level: bool,
    initial: bool,
    max_order: int,
    max_delay: int | None,
    progress: Callable[[float], None],
) -> Choice:
    """Fit orders from 0 up, each at its best delays unless `delay` is given, and choose."""
    doubts = []
    if len(record.y) > MOST_ROWS:
        record, rows = _liveliest(record)
        doubts.append(
            f"The order was chosen on rows {rows.start + 1:,} to {rows.stop:,}. "
            "The estimates are from the whole record."
        )
    fits = _Fits(record, level, initial)
    inputs = len(record.u)
    scan = DelayScan(record, max_order, max_delay) if delay is None and inputs else None
    ladder: list[Structure] = []
    for order in range(max_order + 1):
        progress(order / (max_order + 1))
        nb = (max(order, 1),) * inputs
        guesses = scan.best(order) if scan else [delay or ()]
        shapes = [fits.shape(order, nb, each) for each in guesses]
        if scan and ladder:
            shapes.append(fits.shape(order, nb, ladder[-1].delay))
        if ladder and not (shapes := [each for each in shapes if fits.affords(each)]):
            break
        if exact := [each for each in shapes if is_noise_free(record, each)]:
            ladder.append(chosen := max(exact, key=lambda each: each.delay))
            return Choice(chosen, fits.best(chosen).theta, fits.table(ladder, chosen), doubts)
        ladder.append(fits.best_delays(shapes, scan.longest) if scan else shapes[0])
        if ladder.index(fits.lowest_unbeaten(ladder)) + _PATIENCE <= order > _PATIENCE:
            break
    chosen = fits.lowest_unbeaten(ladder)
    if chosen is ladder[-1] and max_order:
        limit = "raise max_order" if chosen.na == max_order else "the record is too short for more"
        doubts.append(
            f"Order {chosen.na} was the highest tried, and a higher one may be better: {limit}."
        )
    if inputs and (between := fits.between(ladder, chosen, bool(scan))):
        chosen = between
    if scan and scan.longest and scan.longest in chosen.delay:
        doubts.append(f"A delay of {scan.longest} was the longest tried: raise max_delay.")
    return Choice(chosen, fits.best(chosen).theta, fits.table(ladder, chosen), doubts)


class _Fits:
    """Fits structures to one record, each once."""

    def __init__(self, record: ScaledRecord, level: bool, initial: bool) -> None:
        self._record, self._level, self._initial = record, level, initial
        self._minima: dict[tuple[Structure, bool], Minimum] = {}

    def shape(self, order: int, nb: tuple[int, ...], delay: tuple[int, ...]) -> Structure:
        structure = Structure(order, nb, order, delay, self._level)
        return replace(structure, pulses=structure.reach * self._initial)

    def affords(self, shape: Structure) -> bool:
        count = self._record.count
        return shape.size <= MAX_PARAMETERS and count >= max(rows_needed(shape), 4 * shape.size)

    def best(self, shape: Structure, *, thorough: bool = True) -> Minimum:
        if (shape, thorough) not in self._minima:
            problem = likelihood(self._record, shape)
            found = descend(problem) if thorough else descend(problem, restarts=0)
            self._minima[shape, thorough] = found
        return self._minima[shape, thorough]

    def best_delays(self, shapes: list[Structure], longest: int) -> Structure:
        """Move one delay at a time by one, from the best of `shapes`, while that pays."""

        def score(shape: Structure) -> float:
            loss = self.best(shape, thorough=False).loss
            return aic(loss, self._record.count, shape.size)

        def moved(shape: Structure, index: int, by: int) -> list[Structure]:
            delay = tuple(d + by * (k == index) for k, d in enumerate(shape.delay))
            other = self.shape(shape.na, shape.nb, delay)
            return [other] if 0 <= delay[index] <= longest and self.affords(other) else []

        best, last = min(shapes, key=score), None
        while best != last:
            last = best
            for index in range(len(best.delay)):
                best = min([best, *moved(best, index, -1), *moved(best, index, 1)], key=score)
        # If B's first coefficient may as well be zero, the delay is longer.
        limit = score(best) + _SAME_DELAY
        for index in range(len(best.delay)):
            for _ in range(best.nb[index] - 1):
                best = next((s for s in moved(best, index, 1) if score(s) < limit), best)
        return best

    def test(self, small: Structure, large: Structure) -> tuple[float, float]:
        """Return F of Gustavsson's eq. 15, and the chance of one as large."""
        more = max(large.size - small.size, large.coefficients - small.coefficients)
        freedom = self._record.count - large.size
        before, after = self.best(small).loss, self.best(large).loss
        f = max(before - after, 0) / after * freedom / more if after else math.inf
        return f, float(fdtrc(more, freedom, f))

    def lowest_unbeaten(self, ladder: list[Structure]) -> Structure:
        return next(
            small
            for index, small in enumerate(ladder)
            if all(self.test(small, large)[1] >= RISK for large in ladder[index + 1 :])
        )

    def between(self, ladder: list[Structure], chosen: Structure, move: bool) -> Structure | None:
        """Return a better model whose B is one longer than A, as a fraction of delay makes it."""
        order, longer = chosen.na, tuple(n + 1 for n in chosen.nb)
        if order > 1:
            lower = self.shape(order - 1, chosen.nb, chosen.delay)
            if all(self.test(lower, large)[1] >= RISK for large in ladder[order:]):
                return lower
        delays = [chosen.delay, tuple(max(d - move, 0) for d in chosen.delay)]
        shapes = [s for d in delays if self.affords(s := self.shape(order, longer, d))]
        best = min(shapes, key=lambda shape: self.best(shape).loss, default=None)
        return best if best and self.test(chosen, best)[1] < RISK / len(set(shapes)) else None

    def table(self, ladder: list[Structure], chosen: Structure) -> tuple[Candidate, ...]:
        rows, unit = [], float(self._record.scale[0]) ** 2
        for index, shape in enumerate(ladder if chosen in ladder else [*ladder, chosen]):
            against = (index - 1 if index else None) if shape in ladder else shape.na
            test = (math.nan,) * 2 if against is None else self.test(ladder[against], shape)
            minimum = self.best(shape)
            residuals = likelihood(self._record, shape).residuals(minimum.theta)
            loss = float(np.nansum(residuals**2)) / 2 * unit
            criterion = aic(minimum.loss * unit, self._record.count, shape.size)
            orders = (shape.na, shape.nb, shape.nc, shape.delay)
            rows.append(Candidate(*orders, loss, criterion, against, *test, shape == chosen))
        return tuple(rows)


def _liveliest(record: ScaledRecord) -> tuple[ScaledRecord, range]:
    """Return the stretch in which the signal that varies least varies most."""

    def variation(first: int) -> float:
        rows = slice(first, first + MOST_ROWS)
        y = record.y[rows][record.present[rows]]
        if len(y) < 2:
            return -1.0
        return len(y) * float(min([y.var(), *record.u[:, rows].var(axis=1)]))

    last = len(record.y) - MOST_ROWS
    first = max([*range(0, last, MOST_ROWS // 2), last], key=variation)
    part = slice(first, first + MOST_ROWS)
    return replace(record, y=record.y[part], u=record.u[:, part]), range(first, part.stop)

"""Fit rival structures to one record, and compare them by F tests and AIC."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from digital.offline.armax.choice.refusals import rows_needed
from digital.offline.armax.descent.methods import descend
from digital.offline.armax.descent.newton import Minimum
from digital.offline.armax.loss.likelihood import likelihood
from digital.offline.armax.loss.scaled import ScaledRecord
from digital.offline.armax.loss.structure import MAX_PARAMETERS, Structure

RISK = 0.001
"""Surplus roots that cancel are free to chase the noise, so F is large far more often than its law
says. A larger model therefore wins only at this level, and with F above ln N as Schwarz asks."""

_MISLED = 20.0  # a fall of the AIC that chance does not give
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
    form: str = ""  # in words, where more than the orders were compared
    score: float = math.nan  # by which such forms were compared, from 0 for the best


def aic(loss: float, count: int, parameters: int) -> float:
    """Return -2 log L + 2 (parameters + 1), for the loss that was minimised. λ is the one more."""
    variance = 2 * loss / count
    fit = count * (math.log(2 * math.pi * variance) + 1) if variance > 0 else -math.inf
    return fit + 2 * (parameters + 1)


class Rivals:
    """Fits structures to one record, each once."""

    def __init__(self, record: ScaledRecord, level: bool, initial: bool) -> None:
        self.record, self._level, self._initial = record, level, initial
        self._minima: dict[tuple[Structure, bool], Minimum] = {}

    def shape(self, order: int, nb: tuple[int, ...], delay: tuple[int, ...]) -> Structure:
        structure = Structure(order, nb, order, delay, self._level)
        return replace(structure, pulses=structure.reach * self._initial)

    def affords(self, shape: Structure) -> bool:
        count = self.record.count
        return shape.size <= MAX_PARAMETERS and count >= max(rows_needed(shape), 4 * shape.size)

    def best(self, shape: Structure, *, thorough: bool = True) -> Minimum:
        if (shape, thorough) not in self._minima:
            problem = likelihood(self.record, shape)
            found = descend(problem) if thorough else descend(problem, others=0)
            self._minima[shape, thorough] = found
        return self._minima[shape, thorough]

    def score(self, shape: Structure) -> float:
        """Return the AIC from one start, or from all if they have been tried."""
        minimum = self._minima.get((shape, True)) or self.best(shape, thorough=False)
        return aic(minimum.loss, self.record.count, shape.size)

    def best_delays(self, shapes: list[Structure], longest: int) -> Structure:
        """Move one delay at a time by one, from the best of `shapes`, while that pays."""
        score = self.score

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
        freedom = self.record.count - large.size
        before, after = self.best(small).loss, self.best(large).loss
        f = max(before - after, 0) / after * freedom / more if after else math.inf
        return f, float(fdtrc(more, freedom, f))

    def beats(self, large: Structure, small: Structure, tries: int = 1) -> bool:
        f, p_value = self.test(small, large)
        return p_value < RISK / tries and f > math.log(self.record.count)

    def lowest_unbeaten(self, ladder: list[Structure]) -> Structure:
        return next(
            small
            for index, small in enumerate(ladder)
            if not any(self.beats(large, small) for large in ladder[index + 1 :])
        )

    def misled(self, ladder: list[Structure], chosen: Structure) -> bool:
        """Tell whether an estimated level and initial state do more than the chosen order does."""
        rivals = (replace(s, level=True, pulses=s.reach) for s in ladder[1 : chosen.na + 1])
        return any(
            self.score(rival) < self.score(chosen) - _MISLED
            for rival in rivals
            if self.affords(rival)
        )

    def between(self, ladder: list[Structure], chosen: Structure, move: bool) -> Structure | None:
        """Return a better model whose B is one longer than A, as a fraction of delay makes it."""
        order, longer = chosen.na, tuple(n + 1 for n in chosen.nb)
        if order > 1:
            lower = self.shape(order - 1, chosen.nb, chosen.delay)
            enough = not any(self.beats(large, lower) for large in ladder[order:])
            if enough and self.beats(lower, ladder[order - 1]):
                return lower
        delays = [chosen.delay, tuple(max(d - move, 0) for d in chosen.delay)]
        shapes = [s for d in delays if self.affords(s := self.shape(order, longer, d))]
        best = min(shapes, key=lambda shape: self.best(shape).loss, default=None)
        return best if best and self.beats(best, chosen, tries=len(set(shapes))) else None

    def table(self, ladder: list[Structure], chosen: Structure) -> tuple[Candidate, ...]:
        rows, unit = [], float(self.record.scale[0]) ** 2
        for index, shape in enumerate(ladder if chosen in ladder else [*ladder, chosen]):
            against = (index - 1 if index else None) if shape in ladder else shape.na
            test = (math.nan,) * 2 if against is None else self.test(ladder[against], shape)
            minimum = self.best(shape)
            residuals = likelihood(self.record, shape).residuals(minimum.theta)
            loss = float(np.nansum(residuals**2)) / 2 * unit
            criterion = aic(minimum.loss * unit, self.record.count, shape.size)
            orders = (shape.na, shape.nb, shape.nc, shape.delay)
            rows.append(Candidate(*orders, loss, criterion, against, *test, shape == chosen))
        return tuple(rows)

"""Rank every delay at little cost, so that only the likely ones need a full fit.

A long least-squares model gives the errors. With their past as regressors, a model of any order
and delay is a linear regression (Hannan and Rissanen's idea), and all share one matrix of sums.
"""

import numpy as np

from digital.checks import FloatArray
from digital.linear.covariance import solve
from digital.offline.armax.descent.methods import least_squares
from digital.offline.armax.loss.likelihood import Likelihood
from digital.offline.armax.loss.scaled import ScaledRecord
from digital.offline.armax.loss.structure import Structure

MAX_DELAY = 2000  # for all the inputs together
_USUAL_DELAY = 50
_LONG_ORDER = 20
_KEPT = 2


class DelayScan:
    """The likely delays for each order, from 0 to `longest`."""

    def __init__(self, record: ScaledRecord, max_order: int, max_delay: int | None) -> None:
        record, inputs = record.bridged(), len(record.u)
        usual = min(_USUAL_DELAY, record.count // (5 * inputs), 4 * _USUAL_DELAY // inputs)
        self.longest = usual if max_delay is None else min(max_delay, record.count // 2)
        self._order = order = max(max_order, 1)
        self._width = width = self.longest + order
        self._inputs = inputs

        long = Structure(min(_LONG_ORDER, record.count // 10), (width,) * inputs, 0, (0,) * inputs)
        if 2 * long.size > record.count:
            long = Structure(long.na, (1,) * inputs, 0, (0,) * inputs)
        problem = Likelihood(record, long)
        errors = problem.errors(least_squares(problem))
        # The errors enter as one more input, and θ = 0 makes the "errors" the output itself.
        joined = ScaledRecord(record.y, np.vstack([record.u, errors]), record.rest, record.scale)
        every = Structure(order, (*[width] * inputs, order), 0, (*[0] * inputs, 1), level=True)
        rows = range(min(order, record.count // 4), len(record.y))
        sums = Likelihood(joined, every).derivatives(np.zeros(every.size), record.y, rows=rows)
        self._moments: FloatArray = sums.gradient
        self._products: FloatArray = sums.approximate

    def best(self, order: int) -> list[tuple[int, ...]]:
        """Return the likeliest few delays, improving one input's at a time."""
        delay, ranked = (min(1, self.longest),) * self._inputs, []
        for _ in range(1 if self._inputs == 1 else 3):
            for index in range(self._inputs):
                trials = [(*delay[:index], d, *delay[index + 1 :]) for d in range(self.longest + 1)]
                ranked = sorted(trials, key=lambda each: -self._explained(order, each))
                delay = ranked[0]
        return ranked[:_KEPT]

    def _explained(self, order: int, delay: tuple[int, ...]) -> float:
        places = [*range(order), len(self._moments) - 1]
        for index, first in enumerate((*delay, 0)):
            start = self._order + index * self._width + first
            places += range(start, start + (max(order, 1) if index < self._inputs else order))
        moments = self._moments[places]
        return float(moments @ solve(self._products[np.ix_(places, places)], moments))

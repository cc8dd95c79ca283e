"""Does an input depend on the output? And if so, has it any motion of its own?

In open loop the plant's noise is independent of the whole input, so the residuals cannot help to
predict the input. That test is blind to a controller that reacts within the sample and forgets, or
that leaves the input no motion of its own. Such controllers show as a simple law instead.
"""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from digital.checks import FloatArray
from digital.linear.covariance import solve

_RISK = 1e-4
_LAGS = 12
_ERROR_LAGS = (1, 2, 4)
_FEWEST_ROWS = 30
_MOST_ROWS = 20_000
_FEW_LEVELS = 5
_FEW_CHANGES = 20
_MOST = 0.4  # of the rows, in which a law must hold
_LAWFUL = 0.02  # its errors there, beside those of the input's own past
_WINDOWS = 100
_REWEIGHTINGS = 15
_OWN_SHARE = 0.01  # of the input's unforeseen motion, below which it has none of its own


class Loop(NamedTuple):
    """Whether an input follows the output, does nothing else, or cannot be told to do so."""

    closed: bool
    unexcited: bool = False
    ambiguous: bool = False


class LoopTest:
    """The tests for one input. `y` has no gaps, and `starts` has the first row of each run."""

    def __init__(self, u: FloatArray, y: FloatArray, starts: tuple[int, ...] = (0,)) -> None:
        self._u, self._y = u, y
        self._lags = lags = min(_LAGS, max(len(u) // (12 * len(starts)), 3))
        spans = pairwise((*starts, len(u)))
        rows = np.concatenate([np.arange(first + lags, end) for first, end in spans])
        changes = rows[u[rows] != u[rows - 1]]
        if len(rows) > _MOST_ROWS and len(changes):
            rows = rows[rows >= min(changes[0], rows[-_MOST_ROWS])][:_MOST_ROWS]
        self._rows = rows
        levels = np.unique(u[rows])
        self._levels, self._quantum = len(levels), float(np.diff(levels).min(initial=np.inf))
        # A few steps, or a binary sequence, were chosen by someone, unless a relay made them.
        self._testable = (
            len(rows) >= _FEWEST_ROWS and self._levels > _FEW_LEVELS and len(changes) > _FEW_CHANGES
        )
        if self._testable:
            self._all_rows = rows
            # A jump of the set point would drown what the noise shows.
            surprise = np.abs(self._left_by_most(u, self._past(u)))
            self._typical = float(np.quantile(surprise, _MOST))
            if (quiet := surprise <= 10 * self._typical).sum() >= _FEWEST_ROWS:
                self._rows = rows[quiet]
            self._surprise = self._squares(u, self._past(u))
            steps = u[self._rows] - u[self._rows - 1]
            # Sine waves and held values follow from their own past.
            self._testable = self._surprise > 1e-6 * float(steps @ steps) > 0

    def by_law(self) -> bool:
        """Tell whether the input is that of a relay, or of a P, PI or PID controller."""
        if not self._testable:
            return self._levels == 2 and any(self._relay(lag) for lag in (0, 1))
        return self._lawful and not self._proportional()

    def _proportional(self) -> bool:
        """A static plant looks just like a P controller, whose gain is mostly negative."""
        (of_u, both), (_, of_y) = np.cov(self._u, self._y)
        alike = both > 0.97 * math.sqrt(of_u * of_y)
        return bool(alike and abs(self._same_sample[0] * of_y / both - 1) < 0.3)

    @cached_property
    def _lawful(self) -> bool:
        coloured = self._complexity(self._u)
        if coloured and self._follows_a_pid():
            return True
        gain, shown, expected = self._same_sample
        if not gain:
            return False
        if not coloured:
            return shown > max(expected / 2, 2.5)
        return any(
            cost < coloured - margin and chance > 0.01
            for (cost, chance), margin in zip(self._signals_added, (3, 10), strict=True)
        )

    @cached_property
    def _signals_added(self) -> list[tuple[float, float]]:
        """Describe the signal that a P and a PI controller would have had added to them.

        Each has its complexity, and the chance of so much dependence on the earlier outputs.
        """
        y, found = self._y, []
        own = self._u - self._same_sample[0] * y
        summed = np.append(0, (y - y.mean()).cumsum()[:-1])
        integral = np.array([np.ones(len(y)), np.linspace(-1, 1, len(y)), summed])
        weights = np.linalg.lstsq(integral[:, self._rows].T, own[self._rows])[0]
        for signal in (own, own - weights @ integral):
            alone = self._past(signal, count=min(6, self._lags))
            squares = [self._squares(signal, alone + more) for more in ([], self._past(y, count=2))]
            found.append((self._complexity(signal), self._p_value(squares[0], squares[1], 2)))
        return found

    def _ambiguous(self) -> bool:
        """Tell whether feed-through explains the record no better than a controller would."""
        if not self._testable or self._lawful:
            return self._testable
        if not self._same_sample[0]:
            return False
        limit = self._complexity(self._u) + 8
        return any(cost < limit and chance > 1e-3 for cost, chance in self._signals_added)

    def by_residuals(self, residuals: FloatArray, same_sample: bool) -> bool:
        """Tell whether earlier residuals predict the input, or also those of the `same_sample`."""
        if not self._testable or not np.ptp(errors := np.nan_to_num(residuals)):
            return False
        u, past, chances = self._u, self._past(self._u), []
        recent = self._past(errors, 0, self._lags + 1)
        sets = [recent[1 : 1 + count] for count in _ERROR_LAGS]
        sets.append([errors.cumsum()[self._rows - 1] - errors.cumsum()[self._rows - self._lags]])
        for more in [*sets, recent[:1]] if same_sample else sets:
            chances.append(self._p_value(self._surprise, self._squares(u, past + more), len(more)))
        return min(chances) < _RISK / 2

    def verdict(self, closed: bool, feed_through: bool) -> Loop:
        """Complete the verdict. `feed_through` is for a model that the fit chose with delay 0."""
        if closed:
            return Loop(True, self._unexcited())
        return Loop(False, ambiguous=feed_through and self._ambiguous())

    def _unexcited(self) -> bool:
        """Tell whether the output accounts for all of the input, but for rounding."""
        if not self._testable:
            return False
        kept, self._rows = self._rows, self._all_rows
        u, y = self._u, self._y
        own = self._left(u, [*self._past(u), *self._past(y, 0, self._lags + 1)])
        surprise, self._rows = self._squares(u, self._past(u)), kept
        quantum = self._quantum
        rounded = own.var() < quantum**2 / 6 and np.abs(own).max() < 2 * quantum
        return bool(
            rounded or (own @ own < _OWN_SHARE * surprise and np.abs(own).max() < 6 * own.std())
        )

    @cached_property
    def _same_sample(self) -> tuple[float, float, float]:
        """The gain from y to u within a sample, or 0 if none shows.

        A controller would pass on what can be foreseen of y with that gain too. The other two
        numbers are how much of it u shows, and would show then, in standard errors.
        """
        u, y = self._u, self._y
        past = [*self._past(u), *self._past(y)]
        surprise, left = self._left(y, past), self._left(u, past)
        gain = float(surprise @ left / (surprise @ surprise + 1e-300))
        after = left - gain * surprise
        if self._p_value(float(left @ left), float(after @ after), 1) > _RISK:
            return 0.0, 0.0, 0.0
        # y shares chance with u, so its forecast is made from the part that does not.
        centred = self._left(u, [])
        recent = [*self._past(u, count=2), *self._past(y, count=3)]
        columns = np.array([each - each.mean() for each in (centred, *recent)])
        weights = solve(columns @ columns.T, columns @ y[self._rows])
        foreseen = weights[1:] @ columns[1:]
        size = float(np.linalg.norm(foreseen)) + 1e-300
        shown = math.copysign(1, gain) * float(foreseen @ centred) / size / centred.std()
        return gain, shown, abs(gain) * size / centred.std()

    def _follows_a_pid(self) -> bool:
        """In most rows, that is, since the set point may jump in the others."""
        kept, self._rows = self._rows, self._all_rows
        u, y = (np.diff(each, prepend=each[0]) for each in (self._u, self._y))
        laws = (
            (u, self._past(self._y, 0, min(4, self._lags + 1))),
            (np.diff(u, prepend=0), self._past(y, 0, 3)),
        )
        left = min(np.quantile(np.abs(self._left_by_most(*each)), _MOST) for each in laws)
        left = min(left, self._exact_part(*laws[1]))
        self._rows = kept
        rounding = min(self._quantum / 2, 10 * _LAWFUL * self._typical)
        return bool(left < max(_LAWFUL * self._typical, rounding))

    def _exact_part(self, signal: FloatArray, regressors: list[FloatArray]) -> float:
        """Return the errors of a law that holds only between frequent jumps of the set point.

        Least squares cannot find it, but it shows in any few rows in a row that have no jump.
        """
        moving = signal[self._rows] != 0
        columns, target = np.array(regressors).T[moving], signal[self._rows][moving]
        if len(target) < 4 * _FEWEST_ROWS:
            return math.inf
        firsts = np.linspace(0, len(target) - len(regressors), _WINDOWS).astype(int)
        windows = firsts[:, None] + np.arange(len(regressors))
        weights = (np.linalg.pinv(columns[windows]) @ target[windows, None])[..., 0]
        errors = np.abs(target[:2000] - weights @ columns[:2000].T)
        return float(4 * np.quantile(errors, _MOST / 2, axis=1).min())

    def _left_by_most(self, signal: FloatArray, regressors: list[FloatArray]) -> FloatArray:
        """Return the errors of the regression that suits the quieter rows, by Cauchy's weights."""
        columns, left = np.array([np.ones(len(self._rows)), *regressors]), signal[self._rows]
        weighted, place = columns, int(_MOST * len(left))
        for _ in range(_REWEIGHTINGS):
            left = left - solve(weighted @ columns.T, weighted @ left) @ columns
            size = np.partition(np.abs(left), place)[place] + 1e-12
            weighted = columns / (1 + (left / (2 * size)) ** 2)
        return np.asarray(left)

    def _relay(self, lag: int) -> bool:
        """A relay switches just when the output passes a threshold, and at uneven intervals."""
        u, rows = self._u, self._rows
        y, switched = self._y[rows - lag], u[rows] != u[rows - 1]
        if switched.sum() < 6 or np.ptp(np.diff(rows[switched])[::2]) < 2:
            return False
        high = u[rows - 1] == u[rows].max()

        def at_threshold(side: NDArray[np.bool_], sign: int) -> bool:
            moved, stayed = side & switched, side & ~switched
            if not (moved.any() and stayed.any()):
                return False
            # Feed-through would pass a threshold too, but without having come near it.
            before = sign * self._y[rows - 1]
            near = np.median(before[moved]) > np.quantile(before[stayed], 0.75)
            return bool(near and (sign * y[moved]).min() >= (sign * y[stayed]).max())

        return any(at_threshold(high, sign) and at_threshold(~high, -sign) for sign in (1, -1))

    def _complexity(self, signal: FloatArray) -> float:
        """Return what it costs, in -2 log L, to describe the signal's colour by its own past."""
        past, count = self._past(signal), len(self._rows)
        squares = [self._squares(signal, past[:k]) + 1e-300 for k in range(len(past) + 1)]
        costs = [
            count * math.log(each / squares[-1]) + k * math.log(count) - (len(past) - k)
            for k, each in enumerate(squares)
        ]
        # White noise costs 0, whatever chance has put into it.
        return 0.0 if costs[0] == min(costs) else max(min(costs), math.log(count))

    def _past(self, signal: FloatArray, first: int = 1, count: int = 0) -> list[FloatArray]:
        return [signal[self._rows - lag] for lag in range(first, first + (count or self._lags))]

    def _left(self, signal: FloatArray, regressors: list[FloatArray]) -> FloatArray:
        columns, left = np.array([np.ones(len(self._rows)), *regressors]), signal[self._rows]
        products = columns @ columns.T
        for _ in range(2):  # the second pass regains the digits that the products lose
            left = left - solve(products, columns @ left) @ columns
        return np.asarray(left)

    def _squares(self, signal: FloatArray, regressors: list[FloatArray]) -> float:
        left = self._left(signal, regressors)
        return float(left @ left)

    def _p_value(self, before: float, after: float, more: int) -> float:
        freedom = max(len(self._rows) - 2 * self._lags - more - 1, 1)
        return float(
            fdtrc(more, freedom, max(before - after, 0) / (after + 1e-300) * freedom / more)
        )

"""Taylor-series steps of any patch, read from a tape. numba compiles this file, once for all.

The coefficients of a sum, product, quotient or root follow from those of its operands, and an
integrator's from the order below. The last two orders set the step's length. A guard is then a
polynomial in time too, and is bounded over the whole step.

The tape is a sparse matrix. Its rows are two operands for each term, then the rates, the guards
and the signals. Row r has the entries from rows[r, FIRST] to rows[r, LAST] of `columns` and
`weights`, with those that move before rows[r, STILL]. `series` has a line for each column of x,
then one for each operand, then two spare ones.

All that numba compiles stands here, because only a change to this file renews its cache.
"""

import math

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.uint32]
Array = NDArray[np.float64]
Counts = NDArray[np.int64]

#: Fields of a row. TARGET is the column of x that a term or a rate belongs to.
FIRST, STILL, LAST, TARGET, KIND = range(5)
#: Kinds of term. SCALED is a product whose first factor stands still.
SCALED, PRODUCT, QUOTIENT, ROOT = range(4)
#: Fields of `counts`: the row where each part of the tape starts, two sizes, how many steps in
#: a row may crawl, how many have, the steps since a mark, and the ticks that a look's series holds.
RATES, GUARDS, SIGNALS, WIDTH, ORDER, PATIENCE, CRAWLED, UNMARKED, NATURAL = range(9)
#: Fields of a line of `series` after its coefficients: the change over a step, a bound on the
#: change within it, and what an error is multiplied by.
MOST_ORDER = 24
CHANGE, SWING, WEIGHT, LINE = range(MOST_ORDER + 1, MOST_ORDER + 5)
#: Flags. FRESH: the state has been disturbed. CHECK: give up if a guard may be positive already.
#: WHOLE: leave a step that the span cuts short. LEAP: arrive or change nothing. LOOK: ignore the
#: guards, and leave the series of the step that holds the span's end.
FRESH, CHECK, WHOLE, LEAP, LOOK = 1, 2, 4, 8, 16
#: Why a call ended. STUCK is for a stiff system, or a singularity.
ARRIVED, TRIPPED, MARKED, STUCK = range(4)

_index = np.uint32  # spares each look-up the test for a negative index
_TICK = 1e-9
_LONGEST = 2**60
_SMALL = 0.01  # machine units, below which an error counts as absolute
_ROUNDING = 1e-15
_NO_DIVISOR = 1e-22
_STEPS_BETWEEN_MARKS = 128


def advance(
    rows: Table,
    columns: Table,
    weights: Array,
    counts: Counts,
    series: Array,
    state: Array,
    signals: Array,
    tolerance: float,
    span: int,
    flags: int,
) -> tuple[int, int]:
    """Move `state` toward `span` ticks ahead, and fill in `signals`. Return the ticks, and why.

    Where a step ends depends on its first state alone, unless the span ends it.
    """
    for slot in range(len(state)):
        series[slot, 0] = state[slot]
    crawled, unmarked = (0, 0) if flags & FRESH else (counts[CRAWLED], counts[UNMARKED])
    gone, outcome, check = 0, ARRIVED, flags & CHECK != 0
    guards = counts[GUARDS] if flags & LOOK else counts[SIGNALS]
    while True:
        _begin(rows, columns, weights, counts, series)
        if check:
            for row in range(counts[GUARDS], guards):
                value, gross, _ = _level(rows, columns, weights, series, row)
                if value + _ROUNDING * gross > 0:
                    outcome = TRIPPED
        if outcome != ARRIVED or gone == span:
            break
        left = span - gone
        reach = _LONGEST if flags & LOOK else left
        ticks, natural, bend = _step(
            rows, columns, weights, counts, series, tolerance, reach, guards, flags & LOOK == 0
        )
        check = natural == 0
        if check:
            if not _is_root_at_zero(rows, counts, series):
                outcome = STUCK
                break
            ticks, natural, bend = 1, 1, 0.0
            _evaluate(rows, counts, series, 1, 1)  # Euler's method, for one tick
        if ticks > left and flags & (WHOLE | LOOK):
            counts[NATURAL] = natural
            break
        for row in range(counts[RATES], counts[GUARDS]):
            series[rows[row, TARGET], 0] += series[rows[row, TARGET], CHANGE]
        gone += min(ticks, left)
        unmarked += 1
        if ticks == natural:
            # A step in which the solution hardly bends was cut short by a mode that has died.
            crawled = crawled + 1 if bend <= max(1e-5, 100 * tolerance) else 0
        if ticks < natural and ticks <= left:
            outcome = TRIPPED
        elif crawled >= counts[PATIENCE]:
            outcome = STUCK
        elif unmarked >= _STEPS_BETWEEN_MARKS and not flags & LOOK:
            outcome, unmarked = MARKED, 0
    if outcome != ARRIVED and flags & LEAP:
        return 0, outcome
    counts[CRAWLED], counts[UNMARKED] = crawled, unmarked
    for slot in range(len(state)):
        state[slot] = series[slot, 0]
    for number in range(len(signals)):
        signals[number] = _level(rows, columns, weights, series, counts[SIGNALS] + number)[0]
    return gone, outcome


def _step(
    rows: Table,
    columns: Table,
    weights: Array,
    counts: Counts,
    series: Array,
    tolerance: float,
    left: int,
    guards: int,
    may_be_short: bool,
) -> tuple[int, int, float]:
    """Expand the series, and evaluate it where the step ends, or `left` ticks on if that is sooner.

    Returns the ticks to the step's end, to where it would end if no guard tripped, and the size
    of the second-order term.
    """
    reach, power, size, second, order = left * _TICK, 1.0, 0.0, 0.0, 0
    while True:
        order += 1
        before, size = size, _expand(rows, columns, weights, counts, series, order)
        power *= reach
        if order == 2:
            second = size
        is_full = order == counts[ORDER]
        if is_full:
            seconds = (tolerance / (size + 1e-300)) ** (1 / order)
            seconds = min(seconds, (tolerance / (before + 1e-300)) ** (1 / (order - 1)))
            natural = int(min(seconds / _TICK, _LONGEST)) if size + before < math.inf else 0
        elif may_be_short and order > 1 and (size + before / reach) * power <= tolerance:
            natural, may_be_short = left, False  # a short span needs few orders
        else:
            continue
        # A series may have gaps, as that of x' = 1 − x³ has, so small last terms prove nothing.
        while natural:
            _evaluate(rows, counts, series, order, natural)
            if _agrees(rows, columns, weights, counts, series, tolerance):
                break
            natural = natural // 2 if is_full else 0
        # A short step must stay clear of the guards, so that no crossing depends on the span.
        clearance = -_ROUNDING if is_full else 30 * tolerance
        ticks, usable = _first_event(
            rows, columns, weights, counts, series, order, natural, left, guards, clearance
        )
        if is_full:
            if min(ticks, left) != natural:
                _evaluate(rows, counts, series, order, min(ticks, left))
            return ticks, usable, second * (usable * _TICK) ** 2
        if ticks == usable == left:
            return left + 1, left + 2, 0.0


def _level(
    rows: Table, columns: Table, weights: Array, series: Array, row: int
) -> tuple[float, float, float]:
    """Return a row's value, the sum of its parts' sizes, and a bound on its change in the step."""
    value, gross, swing = 0.0, 0.0, 0.0
    for entry in range(rows[row, FIRST], rows[row, LAST]):
        part = weights[entry] * series[columns[entry], 0]
        value += part
        gross += abs(part)
        swing += abs(weights[entry]) * series[columns[entry], SWING]
    return value, gross, swing


def _sum(rows: Table, columns: Table, weights: Array, series: Array, row: int, k: int) -> float:
    """Return a row's coefficient of an order above 0."""
    total, entry, end = 0.0, rows[_index(row), FIRST], rows[_index(row), STILL]
    while entry < end:  # a row is too short to gain from the unrolling that a range would get
        total += weights[entry] * series[columns[entry], _index(k)]
        entry = _index(entry + 1)
    return total


def _begin(rows: Table, columns: Table, weights: Array, counts: Counts, series: Array) -> None:
    """Fill in order 0 from the state."""
    for row in range(0, counts[RATES], 2):
        a, b = counts[WIDTH] + row, counts[WIDTH] + row + 1
        c, kind = rows[row, TARGET], rows[row, KIND]
        series[a, 0], gross, _ = _level(rows, columns, weights, series, row)
        series[b, 0] = _level(rows, columns, weights, series, row + 1)[0]
        if kind == ROOT:
            series[b, 0] = _ROUNDING * gross + 1e-40  # a radicand up to this is 0
            series[c, 0] = math.sqrt(series[a, 0]) if series[a, 0] > series[b, 0] else 0.0
        elif kind == QUOTIENT:
            series[c, 0] = series[a, 0] * series[b, 0] / (series[b, 0] * series[b, 0] + 1e-60)
        else:
            series[c, 0] = series[a, 0] * series[b, 0]
        series[c, WEIGHT] = 1 / (abs(series[c, 0]) + _SMALL)
    for row in range(counts[RATES], counts[GUARDS]):
        slot = rows[row, TARGET]
        series[slot, 1] = _level(rows, columns, weights, series, row)[0]
        series[slot, WEIGHT] = 1 / (abs(series[slot, 0]) + _SMALL)


def _expand(
    rows: Table, columns: Table, weights: Array, counts: Counts, series: Array, order: int
) -> float:
    """Fill in one order, and return its size."""
    size, share, width, k = 0.0, 1 / order, counts[WIDTH], _index(order)
    for row in range(counts[RATES], counts[GUARDS]):
        slot = rows[_index(row), TARGET]
        if order > 1:
            series[slot, k] = share * _sum(rows, columns, weights, series, row, order - 1)
        size += abs(series[slot, k]) * series[slot, WEIGHT]
    for row in range(0, counts[RATES], 2):
        a, b = _index(width + row), _index(width + row + 1)
        c, kind = rows[_index(row), TARGET], rows[_index(row), KIND]
        first = _sum(rows, columns, weights, series, row, order)
        second = _sum(rows, columns, weights, series, row + 1, order)
        series[a, k], series[b, k] = first, second
        total = 0.0
        if kind != SCALED:
            # Two sums side by side, of the terms that hold neither order 0 nor this one.
            left, right = a if kind == PRODUCT else c, c if kind == ROOT else b
            low, high, other = _index(1), _index(order - 1), 0.0
            while low < high:
                total += series[left, low] * series[right, high]
                other += series[left, high] * series[right, low]
                low, high = _index(low + 1), _index(high - 1)
            if low == high:
                other += series[left, low] * series[right, low]
            total += other
        if kind <= PRODUCT:
            total += series[a, 0] * second + first * series[b, 0]
        elif kind == ROOT:
            total = (first - total) / (2 * series[c, 0]) if series[c, 0] else 0.0
        elif abs(series[b, 0]) > _NO_DIVISOR:
            total = (first - total - series[c, 0] * second) / series[b, 0]
            size += _SMALL * abs(second / series[b, 0])  # however small, a divisor must be right
        else:
            total = 0.0
            size += math.inf if second else 0.0
        series[c, k] = total
        size += abs(total) * series[c, WEIGHT]
    return size


def _evaluate(rows: Table, counts: Counts, series: Array, order: int, ticks: int) -> None:
    """Fill in the CHANGE and the SWING of each column of x that moves."""
    time, row = ticks * _TICK, 0
    while row < counts[GUARDS]:
        column, change, swing = rows[row, TARGET], 0.0, 0.0
        for k in range(order):
            coefficient = series[column, _index(order - k)]
            change = (change + coefficient) * time
            swing = (swing + abs(coefficient)) * time
        series[column, CHANGE], series[column, SWING] = change, swing
        row += 2 if row < counts[RATES] else 1


def _agrees(
    rows: Table, columns: Table, weights: Array, counts: Counts, series: Array, tolerance: float
) -> bool:
    """Return whether each term's series, at the step's end, is what its operands make it."""
    for row in range(0, counts[RATES], 2):
        line, column, kind = counts[WIDTH] + row, rows[row, TARGET], rows[row, KIND]
        a = series[line, 0] + _sum(rows, columns, weights, series, row, CHANGE)
        b = series[line + 1, 0] + _sum(rows, columns, weights, series, row + 1, CHANGE)
        c = series[column, 0] + series[column, CHANGE]
        if kind == PRODUCT:
            defect, unit = a * b - c, 1.0
        elif kind == QUOTIENT and abs(series[line + 1, 0]) > _NO_DIVISOR:
            defect, unit = b * c - a, abs(b)
        elif kind == ROOT and series[column, 0]:
            defect, unit = c * c - a, abs(c) + series[column, 0]
        else:
            continue
        if not abs(defect) <= 30 * tolerance * unit * (abs(c) + _SMALL):
            rounding = 1 + abs(c) + _level(rows, columns, weights, series, row)[1]
            rounding *= 1 + _level(rows, columns, weights, series, row + 1)[1]
            if not abs(defect) < 10 * _ROUNDING * rounding:
                return False
    return True


def _first_event(
    rows: Table,
    columns: Table,
    weights: Array,
    counts: Counts,
    series: Array,
    order: int,
    natural: int,
    left: int,
    guards: int,
    clearance: float,
) -> tuple[int, int]:
    """Return the tick at which the step ends, and a later one if that is because a guard trips.

    A step stops short of where a root or a divisor meets zero, since its series holds no further.
    """
    spare, end, is_tripped = len(series) - 1, natural, False
    for row in range(guards):
        if row < counts[RATES]:
            kind, line = rows[row, KIND], counts[WIDTH] + row
            if row % 2 or kind < QUOTIENT:
                continue
            sign, floor = -1.0, 0.0
            if kind == QUOTIENT:
                line += 1
                sign = -1.0 if series[line, 0] > 0 else 1.0
            elif series[rows[row, TARGET], 0]:
                line = rows[row, TARGET]
            else:
                sign, floor = 1.0, series[line + 1, 0]
            for k in range(order + 1):
                series[spare, k] = sign * series[line, k]
            series[spare, 0] -= floor
        elif row < counts[GUARDS]:
            continue
        else:
            value, gross, swing = _level(rows, columns, weights, series, row)
            series[spare, 0] = value + clearance * gross
            if series[spare, 0] + swing <= 0:
                continue
            for k in range(1, order + 1):
                series[spare, k] = _sum(rows, columns, weights, series, row, k)
        limit = min(end, left)
        tick = _first_positive(series, order, natural, limit)
        if tick <= limit:
            is_tripped = row >= counts[GUARDS]
            end = tick if is_tripped else tick - 1
    if not natural:
        return 0, 0
    return end, end + 1 if is_tripped else end


def _first_positive(series: Array, order: int, width: int, limit: int) -> int:
    """Return the first tick at which the last line's polynomial is positive, or one past `limit`.

    It passes each stretch on which the positive terms alone stay below zero, and halves any other.
    """
    given, shifted, start, centre = len(series) - 1, len(series) - 2, 0, -1
    while start < limit:
        if centre != start:
            centre = start
            for k in range(order + 1):
                series[shifted, k] = series[given, k]
            for done in range(order if start else 0):
                for k in range(order - 1, done - 1, -1):
                    series[shifted, k] += start * _TICK * series[shifted, k + 1]
        rise = 0.0
        for k in range(order, 0, -1):
            rise = (rise + max(series[shifted, k], 0.0)) * (width * _TICK)
        if series[shifted, 0] + rise <= 0:
            start += width
            width *= 2
        elif width == 1:
            return start + 1
        else:
            width //= 2
    return limit + 1


def _is_root_at_zero(rows: Table, counts: Counts, series: Array) -> bool:
    """Return whether a series fails only for a root near zero, while the state moves gently."""
    found = False
    for row in range(0, counts[RATES], 2):
        kind = rows[row, KIND]
        line = counts[WIDTH] + row + (kind == QUOTIENT)
        if kind >= QUOTIENT and abs(series[line, 0]) <= 100 * _TICK * abs(series[line, 1]) + 1e-12:
            if kind == QUOTIENT:
                return False
            found = True
    for row in range(counts[RATES], counts[GUARDS]):
        found = found and abs(series[rows[row, TARGET], 1]) * _TICK <= 1e-4
    return found


HELPERS = (
    _step,
    _level,
    _sum,
    _begin,
    _expand,
    _evaluate,
    _agrees,
    _first_event,
    _first_positive,
    _is_root_at_zero,
)

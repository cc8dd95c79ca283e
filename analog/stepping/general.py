"""Steps of a stiff or singular system by LSODA.

The solver runs on undisturbed between events, and looking at the state only interpolates. Guards
are checked at the ends of a batch of steps at once. Where a guard's slope could have carried it
past zero inside a step, that step is searched. The solver minds only the state, and may cross a
whole ramp in one step, so a step is first cut up until the nonlinear terms are resolved too.
"""

import math
import warnings
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from analog.components.amplifiers import Inverter
from analog.components.wiring import ESCAPED, PRODUCT
from analog.equations.system import Array, System
from analog.errors import SimulationError
from analog.stepping.lsoda import Lsoda
from analog.timebase import NEVER, TICKS_PER_SECOND, to_seconds

_BATCH = 64
_MOST_BATCHES_IN_A_TICK = 500
_SEARCH_POINTS = np.linspace(0, 1, 17)
_ZOOMS = 3
_LARGEST_MOVE = 0.1  # of an operand in one step, as a part of its size or of the machine's range
_SMALLEST_DIVISOR = 1e-6


class GeneralStepper:
    """Steps any system. Its times count from the last disturbance.

    Attributes:
        most_steps: The steps after which it stops, at the next whole tick.
        is_spent: Whether the last stride ended there.
    """

    def __init__(self, system: System, tolerance: float) -> None:
        self._system = system
        self._moving = np.array(list(system.rate_rows), dtype=np.intp)
        self._lsoda = Lsoda(system, tolerance)
        self._unmarked = 0
        self.most_steps, self.is_spent = NEVER, False
        # A product's operands are resolved against the range, a divisor or radicand against 0.
        watched = [({slot: 1.0}, 1.0) for slot in system.rate_rows if system.formulas]
        for _, template, operands in system.formulas:
            watched += [(row, 1.0) for row in operands]
            if template != PRODUCT:
                watched.append((operands[-1], _SMALLEST_DIVISOR))
        self._operands = system.dense(row for row, _ in watched)
        self._floors = np.array([floor for _, floor in watched])[:, None]

    def stride(self, state: Array, age: int, span: int, whole: bool) -> tuple[int, Array, bool]:
        """Go toward `span` ticks ahead; return the ticks gone, the state and if a guard tripped."""
        if not age:
            self._restart(state)
        target = age + span
        for _ in range(_MOST_BATCHES_IN_A_TICK):
            solved = math.floor(self._ends[-1] * TICKS_PER_SECOND)
            reached = min(target, solved if self._crossing == NEVER else self._crossing)
            if reached > age:
                time = to_seconds(reached)
                piece = self._pieces[min(bisect_left(self._ends, time), len(self._pieces)) - 1]
                self.is_spent = reached == self._last_tick
                return reached - age, self._lsoda.states(piece(time)), reached == self._crossing
            self._solve_batch(to_seconds(target))
        raise self._lost()

    def is_mark_due(self) -> bool:
        """Say now and then to record the state, since solving again from far back is not exact."""
        is_due = self._unmarked >= _BATCH
        if is_due:
            self._unmarked = 0
        return is_due

    def sample(self, state: Array, ahead: list[int]) -> Array:
        """Return the state at each of these rising ticks ahead, and NaN past a singularity."""
        self._restart(state)
        lsoda = self._lsoda
        piece: Callable[[float], Array] = lambda _: state[self._moving]  # noqa: E731
        columns = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for time in map(to_seconds, ahead):
                if lsoda.solver.t < time:
                    while lsoda.solver.t < time and lsoda.step():
                        pass
                    if lsoda.solver.t < time:
                        break
                    piece = lsoda.solver.dense_output()
                columns.append(piece(time))
        columns += [np.full(len(self._moving), np.nan)] * (len(ahead) - len(columns))
        return self._lsoda.states(np.array(columns).T)

    def _restart(self, state: Array) -> None:
        self._lsoda.start(state)
        self._steps, self._last_tick = 0, NEVER
        self._ends = [0.0]
        self._pieces: list[Callable[[float | Array], Array]] = []
        self._crossing, self._unmarked = NEVER, 0
        self._slopes = np.zeros(len(self._system.guards))

    def _extended(self, moving: Array) -> Array:
        return self._system.extend(self._lsoda.states(moving))

    def _guards(self, moving: Array) -> Array:
        return self._system.guards @ self._extended(moving)

    def _solve_batch(self, until: float) -> None:
        lsoda = self._lsoda
        ends, values = [lsoda.solver.t], [lsoda.solver.y]
        pieces: list[Callable[[float | Array], Array]] = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a failure or an overflow is reported by name below
            while len(pieces) < _BATCH and (lsoda.solver.t < until or not pieces):
                if not lsoda.step():
                    break
                ends.append(lsoda.solver.t)
                values.append(lsoda.solver.y)
                pieces.append(lsoda.solver.dense_output())
                self._steps += 1
                before, now = (math.floor(end * TICKS_PER_SECOND) for end in ends[-2:])
                if self._steps >= self.most_steps and now > before:
                    self._last_tick = now
                    break
            if not pieces:
                raise self._lost()
            self._ends, self._pieces = ends, pieces
            self._unmarked += len(pieces)
            points = self._cut(self._extended(np.array(values).T))
            self._screen(np.diff(ends), self._system.guards @ points)

    def _cut(self, points: Array) -> Array:
        """Halve each step in which an operand moves far, and return x at all the ends."""
        ends, pieces = self._ends, self._pieces
        while True:
            operands = self._operands @ points
            sizes = np.maximum(np.abs(operands[:, 1:]), self._floors)
            is_coarse = (np.abs(np.diff(operands)) > _LARGEST_MOVE * sizes).any(axis=0)
            steps = [
                step
                for step in np.flatnonzero(is_coarse).tolist()
                if ends[step + 1] - ends[step] > 1e-9 + 1e-15 * ends[step]
            ]
            if not steps:
                return points
            middles = []
            for step in reversed(steps):
                ends.insert(step + 1, (ends[step] + ends[step + 1]) / 2)
                pieces.insert(step, pieces[step])
                middles.append(pieces[step](ends[step + 1]))
            added = self._extended(np.array(middles[::-1]).T)
            points = np.insert(points, np.add(steps, 1), added, axis=1)

    def _screen(self, lengths: Array, guards: Array) -> None:
        slopes = np.abs(np.diff(guards)) / lengths
        steepest = np.maximum(slopes, np.column_stack([self._slopes, slopes[:, :-1]]))
        self._slopes = slopes[:, -1]
        near = ~(np.maximum(guards[:, 1:], guards[:, :-1]) + steepest * lengths <= 0)
        for step in np.flatnonzero(near.any(axis=0)).tolist():
            if not np.isfinite(guards[:, step + 1]).all():
                raise self._lost()
            suspects = np.flatnonzero(near[:, step]).tolist()
            time, guard = min((self._root(step, guard), guard) for guard in suspects)
            if time < math.inf:
                trigger = self._system.triggers[guard]
                if trigger.is_overload and abs(trigger.state) == ESCAPED:
                    raise self._lost()
                self._crossing = math.floor(time * TICKS_PER_SECOND) + 1
                return

    def _root(self, step: int, guard: int) -> float:
        """Return when the guard first turns positive within a step, or infinity."""
        from scipy.optimize import brentq

        piece, (left, right) = self._pieces[step], self._ends[step : step + 2]
        for _ in range(_ZOOMS):
            times = left + (right - left) * _SEARCH_POINTS
            values = self._guards(piece(times))[guard]
            if first := int((values > 0).argmax()):
                left, right = times[first - 1 : first + 1]
                try:
                    return brentq(lambda time: self._guards(piece(time))[guard], left, right)
                except ValueError:  # the guard is at zero to within rounding
                    return float(right)
            if values[0] > 0:
                return float(left)
            peak = int(values.argmax())
            around = slice(max(peak - 1, 0), peak + 2)
            if values[peak] + np.ptp(values[around]) <= 0:
                break
            left, right = times[around][[0, -1]]
        return math.inf

    def _lost(self) -> SimulationError:
        layout = self._system.layout
        with np.errstate(all="ignore"):
            sizes = np.abs(self._system.outputs @ self._extended(self._lsoda.solver.y))
            if not np.isfinite(sizes).all():
                state = np.abs(self._lsoda.states(self._lsoda.solver.y))
                sizes = np.array([state[layout.slots.get(signal, 0)] for signal in layout.signals])
        # An inverter only repeats its source, and is seldom the user's own.
        causes = [part.amplifies and not isinstance(part, Inverter) for part in layout.signals]
        return escape(layout.signals[int(np.argmax(np.nan_to_num(sizes, nan=math.inf) * causes))])


def escape(component: object) -> SimulationError:
    """Return the error for a solution that has left all bounds."""
    return SimulationError(
        f"The output of {component!r} escapes to infinity. Check the signs in its loop and any "
        "divisor, or add a limiter; on real hardware it would saturate."
    )

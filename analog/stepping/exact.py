"""Exact steps of a linear system, by cached matrix exponentials.

One matrix product gives the new state and, for every guard, the Bernstein coefficients of the
quintic through six points of the step. A polynomial never exceeds its largest coefficient, and a
step is kept short beside the fastest living mode so that the quintic follows the guard. So if no
coefficient is positive, nothing happened inside the step; otherwise the step is bisected.
"""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from analog.equations.linear_form import LinearForm
from analog.equations.system import Array
from analog.timebase import NEVER, TICKS_PER_SECOND

_DEGREE = 5
_POWERS = np.arange(_DEGREE + 1)
_NODES = _POWERS[:, None] / _DEGREE
_TO_BERNSTEIN = np.linalg.inv(
    [math.comb(_DEGREE, k) for k in _POWERS] * _NODES**_POWERS * (1 - _NODES) ** (_DEGREE - _POWERS)
)
_RADIANS_PER_STEP = 1.5
_STEPS_BEFORE_GROWING = 16
_DECAYED = 36.0  # time constants after which a mode is below rounding
_ROUNDING = 1e-13
_CACHED_NUMBERS = 4_000_000
# Coefficients are magnified until any positive one outgrows the state, which holds a 1. One argmax
# over the whole product then tells whether there is one.
_MAGNIFIED = 2.0**200


class ExactStepper:
    """Steps one linear system whose coefficients are those of `state`.

    Attributes:
        leaps: By its ticks, the matrix of each step taken so far that is never too long. Its
            product with a state is the next state, and holds if its largest entry is in that part.
    """

    def __init__(self, form: LinearForm, state: Array) -> None:
        self._size = form.system.size
        self._lift = form.lift if form.is_lifted else None
        self._dynamics, basis = form.matrices(state)
        self._guards = _MAGNIFIED * form.system.guards @ basis
        self._still = form.still_slots
        self._cache: dict[int, Array] = {}
        self._first_step = _step_for(self._rate_bound())
        self.leaps: dict[int, Array] = {}

    def stride(self, state: Array, age: int, span: int, whole: bool) -> tuple[int, Array, bool]:
        """Go toward `span` ticks ahead; return the ticks gone, the state and if a guard tripped.

        `age` is the time since the system was last disturbed. With `whole`, a step that `span`
        cuts short is not taken unless a guard trips in it, so a pause never changes the rounding.
        """
        natural = self._first_step
        if age > _STEPS_BEFORE_GROWING * natural:
            natural = max(natural, self._grown_step(age))
        ticks = min(natural, span)
        result = self._after(state, ticks)
        if result.argmax() >= self._size and (crossing := self._first_crossing(state, ticks)):
            return crossing, self._after(state, crossing)[: self._size], True
        if whole and ticks < natural:
            return 0, state, False
        return ticks, result[: self._size], False

    def offer_leap(self, ticks: int) -> None:
        """Add a step that has been taken to `leaps`, if it may be."""
        if ticks <= self._first_step and not self._lift and ticks in self._cache:
            self.leaps[ticks] = self._cache[ticks]

    def sample(self, state: Array, ahead: list[int]) -> Array:
        """Return the state at each of these rising numbers of ticks ahead, as columns."""
        columns = []
        for before, ticks in pairwise([0, *ahead]):
            if ticks > before:
                state = self._after(state, ticks - before)[: self._size]
            columns.append(state)
        return np.array(columns).T

    def _after(self, state: Array, ticks: int) -> Array:
        matrix = self._cache.get(ticks)
        if matrix is None:
            matrix = self._matrix(ticks)
        result: Array = matrix.dot(self._lift(state) if self._lift else state)
        return result

    def _first_crossing(self, state: Array, ticks: int) -> int:
        """Return the first tick within `ticks` at which a guard is positive, or 0."""
        result = self._after(state, ticks)
        bounds = result[self._size :]
        if bounds[-len(self._guards) :].max() <= 0:
            if ticks == 1 or bounds.max() <= _MAGNIFIED * _ROUNDING * np.abs(state).max():
                return 0
        elif ticks == 1:
            return 1
        half = 1 << ((ticks - 1).bit_length() - 1)  # powers of two recur, so they stay cached
        if crossing := self._first_crossing(state, half):
            return crossing
        crossing = self._first_crossing(self._after(state, half)[: self._size], ticks - half)
        return crossing and half + crossing

    def _matrix(self, ticks: int) -> Array:
        from scipy.linalg import expm

        count = len(self._dynamics)
        powers = np.empty((_DEGREE + 1, count, count))
        powers[0] = np.eye(count)
        jump = expm(self._dynamics * (ticks / TICKS_PER_SECOND / _DEGREE))
        jump[self._still] = powers[0][self._still]  # what is held must not gather rounding
        powers[1] = jump
        for power in range(2, _DEGREE + 1):
            np.dot(powers[power - 1], jump, out=powers[power])
        controls = _TO_BERNSTEIN.dot(powers.reshape(_DEGREE + 1, -1)).reshape(powers.shape)
        controls[0], controls[-1] = powers[0], powers[-1]
        bounds = (self._guards @ controls).reshape(-1, count)
        matrix = np.concatenate([powers[-1, : self._size], bounds])
        if len(self._cache) > 64 and len(self._cache) * (matrix.size + 2000) > _CACHED_NUMBERS:
            self._cache.clear()
            self.leaps.clear()
        self._cache[ticks] = matrix
        return matrix

    def _rate_bound(self) -> float:
        """Return ‖A⁶‖^⅙, which bounds the sixth derivative that the quintic leaves out."""
        square = self._dynamics.dot(self._dynamics)
        return math.pow(np.abs(square.dot(square).dot(square)).sum(axis=1).max(), 1 / 6)

    @cached_property
    def _modes(self) -> list[tuple[float, float]]:
        """Each mode's speed and rate of decay, the fastest first."""
        poles = np.linalg.eigvals(self._dynamics)
        return sorted(zip(np.abs(poles).tolist(), (-poles.real).tolist(), strict=True))[::-1]

    def _grown_step(self, age: int) -> int:
        lived = age / TICKS_PER_SECOND
        rate = next((speed for speed, decay in self._modes if decay * lived < _DECAYED), 0.0)
        return min(_step_for(rate), 1 << (age // _STEPS_BEFORE_GROWING).bit_length())


def _step_for(rate: float) -> int:
    """Return the longest safe step that is a power of two."""
    if rate * NEVER < TICKS_PER_SECOND:
        return NEVER
    return 1 << max(0, int(_RADIANS_PER_STEP * TICKS_PER_SECOND / rate).bit_length() - 1)

"""Starts SciPy's LSODA again and again, in the same memory.

SciPy 1.17 never frees the work arrays of a solver that has stepped, so they are handed on.
"""

import weakref
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from analog.equations.system import Array
from analog.timebase import LONGEST_SECONDS

_spare: defaultdict[int, list[list[Any]]] = defaultdict(list)


class Lsoda:
    """Makes solvers for so many states. Each ends the one before."""

    def __init__(self, size: int) -> None:
        try:
            self._work = _spare[size].pop()
        except IndexError:
            self._work = []
        weakref.finalize(self, _spare[size].append, self._work)

    def start(
        self, rates: Callable[[float, Array], Any], state: Array, rtol: Any, atol: Any
    ) -> Any:
        """Return a solver that stands at time 0."""
        from scipy.integrate import LSODA

        solver: Any = LSODA(
            rates, 0.0, state, 2 * LONGEST_SECONDS, first_step=1e-9, rtol=rtol, atol=atol
        )
        try:
            inner = solver._lsoda_solver._integrator
            new = [inner.rwork, inner.iwork]
            if inner.call_args[4] is not new[0] or inner.call_args[5] is not new[1]:
                return solver
        except (AttributeError, IndexError):  # another SciPy, which keeps its own
            return solver
        if not self._work:
            self._work += new
        for kept, fresh in zip(self._work, new, strict=True):
            kept[:] = fresh
        inner.rwork, inner.iwork = inner.call_args[4:6] = self._work
        return solver

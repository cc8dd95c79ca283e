"""SciPy's LSODA, fitted to start often in the same memory, and to meet roots near zero."""

import weakref
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analog.components.wiring import ROOT
from analog.equations.system import Array, Rates, System
from analog.timebase import LONGEST_SECONDS

_NEAR_ZERO = 1e-6
_STEPS_BETWEEN_CHECKS = 32
_FINEST_RELATIVE, _FINEST_ABSOLUTE = 1e-13, 1e-18
_KNEE = 100  # times what the solver can resolve of a radicand

# SciPy 1.17 never frees the work arrays of a solver that has stepped, so they are handed on.
_spare: defaultdict[int, list[list[Any]]] = defaultdict(list)


class Lsoda:
    """Steps a system's moving slots. `solver` is SciPy's, and may be another after any step."""

    def __init__(self, system: System, tolerance: float) -> None:
        self._system, self._tolerance = system, tolerance
        self._moving = np.array(list(system.rate_rows), np.intp)
        roots = [term for term in system.formulas if term.template == ROOT]
        self._roots = np.array([term.column for term in roots], np.intp)
        self._radicands = system.dense(term.operands[0] for term in roots)
        spare = _spare[len(self._moving)]
        try:
            self._work = spare.pop()
        except IndexError:
            self._work = []
        weakref.finalize(self, spare.append, self._work)

    def start(self, state: Array, time: float = 0.0) -> None:
        """Start from this state."""
        from scipy.integrate import LSODA

        self._first, self._steps = state.copy(), 0
        self._is_near = self._near_zero(state)
        with np.errstate(all="ignore"):
            options = self._options(state)
        self.solver: Any = LSODA(
            t0=time,
            y0=state[self._moving],
            t_bound=2 * LONGEST_SECONDS,
            first_step=1e-9 + 1e-13 * time,
            **options,
        )
        self._recycle(self.solver)

    def step(self) -> bool:
        """Take one step, and return whether time passed."""
        if self._roots.size and self._steps and self._steps % _STEPS_BETWEEN_CHECKS == 0:
            state = self.states(self.solver.y)
            if (self._near_zero(state) != self._is_near).any():
                self.start(state, self.solver.t)
        solver, before = self.solver, self.solver.t
        if solver.status == "running" and not solver.step() and solver.t > before:
            self._steps += 1
            return True
        if not (self._steps and self._is_near.any() and np.isfinite(solver.y).all()):
            return False
        self.start(self.states(solver.y), before)  # a long step can fail at a root's corner
        return self.step()

    def states(self, moving: Array) -> Array:
        """Return the whole state for the moving slots, or for each column of them."""
        first = self._first
        states = first.copy() if moving.ndim == 1 else np.tile(first, (len(moving.T), 1)).T
        states[self._moving] = moving
        return states

    def _near_zero(self, state: Array) -> NDArray[np.bool_]:
        return np.asarray(np.abs(self._radicands.dot(self._system.extend(state))) < _NEAR_ZERO)

    def _options(self, state: Array) -> dict[str, Any]:
        """Return the rates and tolerances.

        A root's slope at zero is infinite, and no implicit method settles there. So what moves a
        radicand near zero is solved as finely as can be, and the root is straight below that.
        """
        system, rtol, atol = self._system, self._tolerance, self._tolerance / 100
        is_near = self._is_near
        if not is_near.any():
            return {"fun": system.right_hand_side(state, {}), "rtol": rtol, "atol": atol}
        sizes = np.abs(state[self._moving])
        nudged = np.tile(state, (len(sizes) + 1, 1)).T
        nudged[self._moving, range(1, len(sizes) + 1)] += _NEAR_ZERO
        radicands = self._radicands[is_near] @ system.extend(nudged)
        slopes = np.abs(radicands[:, 1:] - radicands[:, :1]) / _NEAR_ZERO
        is_fine = slopes.any(axis=0)
        relative = np.where(is_fine, _FINEST_RELATIVE, rtol)
        absolute = np.where(is_fine, _FINEST_ABSOLUTE, atol)
        knees = _KNEE * slopes.dot(relative * sizes + absolute) + 1e-300
        rates = system.right_hand_side(
            state, dict(zip(self._roots[is_near].tolist(), knees.tolist(), strict=True))
        )
        jacobian = _differences(rates, relative, absolute)
        return {"fun": rates, "jac": jacobian, "rtol": relative, "atol": absolute}

    def _recycle(self, solver: Any) -> None:
        try:
            inner = solver._lsoda_solver._integrator
            new = [inner.rwork, inner.iwork]
            if inner.call_args[4] is not new[0] or inner.call_args[5] is not new[1]:
                return
        except (AttributeError, IndexError):  # another SciPy, which keeps its own
            return
        if not self._work:
            self._work += new
        for kept, fresh in zip(self._work, new, strict=True):
            kept[:] = fresh
        inner.rwork, inner.iwork = inner.call_args[4:6] = self._work


def _differences(rates: Rates, relative: Array, absolute: Array) -> Any:
    """Return the Jacobian by steps as small as the tolerances. LSODA's own would span a knee."""

    def jacobian(time: float, state: Array) -> Array:
        steps = (state + (relative * np.abs(state) + absolute)) - state
        changed = np.array([rates(time, state + step) for step in np.diag(steps)])
        slopes: Array = (changed - rates(time, state)).T / steps
        return slopes

    return jacobian

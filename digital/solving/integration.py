"""Integrate the equations by LSODA, from each edge of the inputs to the next.

LSODA changes between Adams' and stiffly stable formulas, as Hemker's procedure does. It must land
on each mark of an event in time, and a sentinel leads it to those of the states.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from digital.checks import FloatArray, UnsolvableError
from digital.language.sensitivities import Sensitivities
from digital.solving.events import LOOKS
from digital.solving.held import HeldInputs
from digital.solving.run import Run

MOST_STEPS = 100_000  # between two rows
HUGE = 2.0**200
_BLOWN_UP = 1e9  # times the size at the start
_PATIENCE = 2000  # steps between two rows, where a switch is soft
_BRIEFEST = 1e-7  # of the run: the sentinel's tolerance, unless the states' is finer still


@dataclass(frozen=True)
class Tolerance:
    """LSODA's bounds on the local error of each entry of the vector, and on its steps.

    The run is searched for events from `looks` even cells. No step is longer than a cell if a rate
    depends on t, or if the states have events and there are more cells than usual.
    """

    relative: FloatArray | float
    absolute: FloatArray | float
    steps: int = MOST_STEPS
    looks: int = LOOKS


class Integration:
    """One pass through a run.

    `steps` is the most that LSODA took between two points, and `calls` counts the evaluations.
    """

    def __init__(
        self, system: Sensitivities, run: Run, held: HeldInputs, p: FloatArray, tolerance: Tolerance
    ) -> None:
        self._system, self._run, self._held, self._tolerance = system, run, held, tolerance
        self.steps = self.calls = 0
        span, size, n = held.points[-1], system.size * system.copies, len(system.equations.states)
        relative, absolute = tolerance.relative, tolerance.absolute
        rate, band, self._watched = system.guarded(ramps=bool(run.slopes))
        self._sliding = system.soft and system.switched_by_states
        constants = p.tolist()
        if self._watched:
            relative, absolute = (each * np.ones(size) for each in (relative, absolute))
            constants += [float(relative[0]), *absolute[:n].tolist()]
            brief = min(_BRIEFEST, 10 * relative[0])
            relative, absolute = np.append(relative, 0), np.append(absolute, brief * span)
        self._rate, self._band = rate(constants, run.origin), band(constants, run.origin)
        if run.slopes:
            self._rate, self._band = _ramping(self._rate), _ramping(self._band)
        bounded = system.timed or (self._watched and tolerance.looks > LOOKS)
        self._longest = span / max(tolerance.looks, len(held.points)) if bounded else 0.0
        self._options: dict[str, Any] = {"rtol": relative, "atol": absolute}

    def through(self, z: FloatArray, jump: Callable[[FloatArray, float], FloatArray]) -> FloatArray:
        """Return the vector at each of the inputs' points, from `z` at the first."""
        plan, size = self._held.plan, len(z)
        vectors = np.zeros((len(plan.times), size + self._watched))
        vectors[0, :size] = z
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # LSODA's failure is in its message as well
            for first, last, stops, u in plan.pieces:
                start = vectors[first].copy()
                start[:size], start[size:] = jump(start[:size], float(plan.times[first])), 0
                times = plan.times[first : last + 1]
                vectors[first + 1 : last + 1] = self._piece(start, times, stops, u)
        return vectors[plan.points, :size]

    def _piece(self, z: FloatArray, times: FloatArray, stops: FloatArray, u: object) -> FloatArray:
        from scipy.integrate import odeint

        # A pulse between two edges may vanish at both, so one step must not span them.
        longest, steps = self._longest, self._tolerance.steps
        if self._system.timed and times[-1] - times[0] > 100 * self._run.resolution:
            longest = min(longest, (times[-1] - times[0]) / 2.6)
        found, report = odeint(
            self._rate,
            z,
            times,
            (u,),
            Dfun=self._band,
            ml=self._system.size - 1,
            mu=self._system.size - 1,
            tcrit=stops,
            hmax=longest,
            mxstep=min(steps, _PATIENCE) if self._sliding else steps,
            full_output=True,
            **self._options,
        )
        if report["message"] != "Integration successful.":
            self.calls += 2 * _PATIENCE * self._sliding
            if (
                self._sliding
                and (stiffly := self._stiffly(z, times, stops, u, longest)) is not None
            ):
                return stiffly
            raise self._stuck(times, found, report)
        counts = report["nst"].tolist()
        self.steps = max([self.steps, *map(int.__sub__, counts, [0, *counts])])
        self.calls += int(report["nfe"][-1])
        return np.asarray(found[1:])

    def _stiffly(
        self, z: FloatArray, times: FloatArray, stops: FloatArray, u: object, longest: float
    ) -> FloatArray | None:
        """Solve a piece by VODE's stiff formulas alone.

        LSODA may never notice that it needs them, if it starts at rest within a soft switch.
        """
        from scipy.integrate import ode

        before, width = self.calls, self._system.size - 1

        def rate(t: float, z: FloatArray) -> Any:
            self.calls += 1
            return self._rate(z, t, u)

        def band(t: float, z: FloatArray) -> Any:
            return self._band(z, t, u)

        solver: Any = ode(rate, band)
        options = {"lband": width, "uband": width, "max_step": longest, **self._options}
        solver.set_integrator("vode", method="bdf", nsteps=self._tolerance.steps, **options)
        solver.set_initial_value(z, times[0])
        found = []
        for time, stop in zip(times[1:].tolist(), np.isin(times[1:], stops), strict=True):
            found.append(solver.integrate(time).copy())
            if not solver.successful():
                return None
            if stop:
                solver.set_initial_value(found[-1], time)
        self.steps = max(self.steps, (self.calls - before) // len(found))
        return np.array(found)

    def _stuck(
        self, times: FloatArray, found: FloatArray, report: Mapping[str, Any]
    ) -> UnsolvableError:
        """Tell why LSODA gave up, from its last step and the states that it had reached."""
        row = int((report["tcur"] >= times[1:] - 100 * self._run.resolution).argmin())
        stopped = np.nan_to_num(report["tcur"][row]).clip(times[row], times[row + 1])
        sizes = np.abs(found[: row + 2, : self._system.size]).max(axis=1)
        steps = self._tolerance.steps
        steady = report["hu"][row] * steps > 1e-3 * (stopped - times[row]) > 0
        if not sizes[-1] <= (HUGE if steady or not sizes[0] else _BLOWN_UP * sizes[0]):
            cause = "the states blow up"
        elif self._system.switched_by_states:
            cause = "a step or a sign switches without end (tanh can smooth it)"
        elif steady:
            cause = f"the states swing too fast to follow in {steps:,} steps"
        else:
            cause = "a rate grows without limit or jumps there, as when a divisor reaches zero"
        return UnsolvableError(
            f"the solver cannot get past t = {self._run.origin + stopped:g}, because {cause}"
        )


def _ramping(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return `function` for inputs that are given as their levels and slopes at an instant."""

    def on_lines(z: FloatArray, t: float, lines: tuple[list[float], list[float], float]) -> Any:
        levels, slopes, start = lines
        return function(z, t, [a + b * (t - start) for a, b in zip(levels, slopes)])  # noqa: B905

    return on_lines

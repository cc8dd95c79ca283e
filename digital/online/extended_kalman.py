"""The extended Kalman filter, with a model's parameters as further states that do not move.

predict:  x ← x + ∫f dt       P ← Φ P Φᵀ           dΦ/dt = (∂f/∂z) Φ,   z = (x, θ, e)
correct:  K = P Hᵀ (H P Hᵀ + R)⁻¹       z ← z + K (y − h)       P ← P − K H P

The equations and Φ are integrated by the classical Runge-Kutta formula. A disturbance e, which
is held for a sample and may reach the output directly, is one more state.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import sympy

from digital.checks import FloatArray
from digital.language.calculus import differentiable, slope
from digital.language.code import generate
from digital.language.expressions import Expression, symbol
from digital.language.model import Model
from digital.online.unknowns import PhysicalEstimator, Unknown

_DOUBT = 0.3  # the first standard deviation of each parameter's coordinate
_LARGEST_STEP = 0.1
_SEARCH = 10  # windows


class Linearised:
    """A model's equations with their derivatives by z, which any number of filters can share."""

    def __init__(self, model: Model, estimated: Sequence[str], disturbance: str | None) -> None:
        x, time = [symbol(name) for name in model.states], symbol("t")
        e = [symbol(disturbance)] if disturbance else []
        u = [symbol(name) for name in model.inputs if name != disturbance]
        z = [*x, *map(symbol, estimated), *e]
        rates = [
            differentiable(each.equation, {*x, *u, *e, time}) for each in model.states.values()
        ]
        values = [differentiable(each.value, {*x, *u, *e, time}) for each in model.outputs.values()]
        slopes = {
            symbol(f"slope {i} {j}"): slope(rate, by)
            for i, rate in enumerate(rates)
            for j, by in enumerate(z)
        }
        F = np.array([name if value != 0 else 0 for name, value in slopes.items()], dtype=object)
        F = F.reshape(len(x), len(z))
        Phi = np.array([[symbol(f"phi {i} {j}") for j in range(len(z))] for i in range(len(x))])
        Phi = Phi.reshape(F.shape)
        moves = F[:, : len(x)].dot(Phi)
        moves[:, len(x) :] += F[:, len(x) :]
        moving = [*rates, *map(sympy.sympify, moves.flat)]
        reading = [each for y in values for each in (y, *(slope(y, by) for by in z))]

        self.fixed = [name for name in model.parameters if name not in estimated]
        constants = [*z[len(x) :], *map(symbol, self.fixed)]
        self.rates = generate(
            moving, constants, [*x, *Phi.flat], time, u, arrays=False, named=slopes
        )
        self.outputs = generate(reading, constants, x, time, u, arrays=False)
        n, size = len(x), len(z)
        #: The operations of one Runge-Kutta step, and those of the rest of a sample.
        self.step_flops = 4 * _operations([*moving, *slopes.values()]) + 13 * len(moving)
        self.flops = _operations(reading) + 2 * n * size * (size + n) + size**2
        self.flops += len(values) * (3 * size**2 + 5 * size + 8)


class ExtendedKalman(PhysicalEstimator):
    """Estimates a model's parameters and its state together.

    Args:
        equations: The model.
        unknowns: Its free parameters.
        fixed: The values of the others.
        states: For each state, its initial value and how far it swings.
        spreads: The standard deviation of each output.
        noise: The standard deviation of each reading.
        window: Samples that cover the model's memory.
        disturbance: The standard deviation of e, if the model has it.
        forgetting: The weight that a sample keeps at each later one.
    """

    def __init__(
        self,
        equations: Linearised,
        unknowns: Sequence[Unknown],
        fixed: Mapping[str, float],
        states: Sequence[tuple[float, float]],
        spreads: Sequence[float],
        noise: Sequence[float],
        window: float,
        *,
        disturbance: float | None = None,
        forgetting: float = 1.0,
    ) -> None:
        super().__init__(unknowns)
        self._equations, self._window, self._forgetting = equations, window, forgetting
        self._fixed = [fixed[name] for name in equations.fixed]
        self.state, swings = np.array(states, dtype=float).reshape(-1, 2).T
        self._first_state, self._swings = self.state, swings
        self._disturbance = [] if disturbance is None else [disturbance]
        self._e = np.zeros(len(self._disturbance))
        n, p = len(states), len(self.names)
        self._theta = slice(n, n + p)
        self._first_doubts = np.square([*(0.01 * swings), *[_DOUBT] * p, *self._disturbance])
        self._P = np.diag(self._first_doubts)
        self._start = np.eye(n, len(self._P)).ravel()
        self._settled = [False] * len(noise)  # from then on, large errors mean a changed plant
        self._first_errors = [(_DOUBT * spread) ** 2 for spread in spreads]
        self._noise = np.square(noise).tolist()
        self._seen, self._expected = [0.0] * len(noise), [0.0] * len(noise)
        self._count, self._weights, self._squares = 0, 0.0, 0.0

    def predict(self, time: float, duration: float, steps: int, u: Sequence[float]) -> None:
        """Go on from `time` under the inputs `u`, in so many steps."""
        n, h = len(self.state), duration / steps
        w = np.concatenate([self.state, self._start])
        try:
            f = self._equations.rates(self._constants(), time)
            for t in (h * step for step in range(steps)):
                k1 = np.array(f(w, t, u))
                k2 = np.array(f(w + h / 2 * k1, t + h / 2, u))
                k3 = np.array(f(w + h / 2 * k2, t + h / 2, u))
                w = w + h / 6 * (k1 + 2 * (k2 + k3) + f(w + h * k3, t + h, u))
        except (ArithmeticError, ValueError):
            w[:] = math.nan
        if not (np.abs(w[:n] - self._first_state) < 1e6 * self._swings).all():
            self._restart()
            return
        self.state, Phi, P = w[:n], w[n:].reshape(n, len(self._P)), self._P
        Phi[:, self._theta] *= self._units()
        P[:n] = Phi.dot(P)
        P[:, :n] = P.dot(Phi.T)

    def wander(self, share: float) -> None:
        """Allow each state to have moved at random, by this share of its swing."""
        states = np.arange(len(self.state))
        self._P[states, states] += np.square(share * self._swings)

    def redraw(self) -> None:
        """Forget the disturbance, which has taken a new value."""
        if self._disturbance:
            self._e[0] = self._P[-1] = self._P[:, -1] = 0.0
            self._P[-1, -1] = self._disturbance[0] ** 2

    def correct(self, time: float, u: Sequence[float], y: Sequence[float]) -> None:
        """Take the readings, one output after another."""
        try:
            table = self._equations.outputs(self._constants(), time)(self.state, 0.0, u)
        except (ArithmeticError, ValueError):
            self._restart()
            return
        rows, theta = np.array(table).reshape(len(y), -1), self._theta
        rows[:, 1:][:, theta] *= self._units()
        self._count += 1
        P, step = self._forget(), np.zeros(len(self._P))
        for j, row in enumerate(rows):
            H = row[1:]
            PH, error = P.dot(H), y[j] - row[0] - H.dot(step)
            variance = abs(H.dot(PH)) + self._noise[j]
            # Errors beyond what P explains come from the linearisation, and count as noise.
            share = 1 / min(self._count, self._window)
            self._seen[j] += share * (error * error - self._seen[j])
            self._expected[j] += share * (variance - self._expected[j])
            if not self._settled[j]:
                excess = max(0.0, self._seen[j] - 1.5 * min(self._expected[j], variance))
                self._settled[j] = not excess and self._count > 2 * _SEARCH * self._window
                variance += excess + self._first_errors[j] * math.exp(-self._count / self._window)
            step += PH * (error / variance)
            P = P - PH[:, None] * (PH / variance)
        self._P = (P + P.T) / 2
        step /= max(1.0, np.abs(step[theta]).max() / _LARGEST_STEP)
        self.state = self.state + step[: theta.start]
        self._e += step[theta.stop :]
        self._move_to(self.coordinates + step[theta])

    def _forget(self) -> FloatArray:
        """Return P with the past discounted, except where that would pass the first doubt."""
        # What was learnt about a wrong model would hold the estimates back, so the start fades.
        early = math.exp(-2 * self._count / (_SEARCH * self._window)) / self._window
        kept = min(self._forgetting, 1 - early)
        self._weights, self._squares = kept * self._weights + 1, kept**2 * self._squares + 1
        growth = np.ones(len(self._P))
        growth[: self._theta.start] = 1 if self._disturbance else kept**-0.5
        growth[self._theta] += (self._P.diagonal()[self._theta] < _DOUBT**2) * (kept**-0.5 - 1)
        return np.asarray(self._P * growth * growth[:, None])

    def _restart(self) -> None:
        """Begin again from the present parameters, having lost the state."""
        self.state, self._P = self._first_state, np.diag(self._first_doubts)
        self._P[: len(self.state), : len(self.state)] = np.diag(self._swings**2)
        self._count, self._weights, self._squares = 0, 0.0, 0.0

    def _constants(self) -> list[float]:
        return [*self.parameters.tolist(), *self._e.tolist(), *self._fixed]

    def _variances(self) -> FloatArray:
        # P counts the samples by their weights, and the estimates scatter by the squares of those.
        share = self._squares / self._weights if self._count else math.nan
        return np.asarray(np.abs(self._P.diagonal()[self._theta]) * share)


def _operations(expressions: Sequence[Expression]) -> int:
    return sum(int(sympy.count_ops(each)) for each in expressions)

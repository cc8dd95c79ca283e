"""A self-tuning regulator (after Åström and Wittenmark): it estimates, and trusts its estimates.

It fits A y = B u + C e by recursive maximum likelihood, and takes the law that would minimise the
variance of y plus `weight` times that of u. In the states of that equation,

    x₊ = F x + G u + K (y − x₁)        u = −M (F x + K (y − x₁))        M = GᵀP / (weight + GᵀPG)

and Riccati's P takes one step with each sample. A weight of 0 gives the minimum-variance law. A PID
holds the plant while the first estimates form, and again for a while if the output strays.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from digital import RecursiveML
from digital.checks import DataError, FloatArray
from experiments.identify.control.pid import Pid
from experiments.identify.methods.bank import Orders, Scale


class Plan(NamedTuple):
    """What a self-tuner is told.

    Attributes:
        which: The place of its own input among the `inputs`.
        weight: That of u, with both signals of unit size.
        haste: Multiplies the roots of C. Below 1, the law heeds the readings more than is optimal.
        apprenticeship: The samples for which the PID is in charge.
        leash: How far from its level the output may go.
    """

    orders: Orders
    inputs: Sequence[Scale]
    which: int
    output: Scale
    weight: float
    haste: float
    apprenticeship: int
    leash: float
    forgetting: float

    @property
    def states(self) -> int:
        """The order of the equation."""
        orders = self.orders
        ends = (first + count - 1 for first, count in zip(orders.delay, orders.nb, strict=True))
        return max(orders.na, orders.nc, *ends)


class SelfTuner:
    """One running regulator, whose input stays within `limits`."""

    def __init__(self, plan: Plan, pid: Pid, limits: tuple[float, float]) -> None:
        self._plan, self._pid, self._limits = plan, pid, limits
        self._estimator = RecursiveML(**plan.orders._asdict(), forgetting=plan.forgetting)
        orders, n = plan.orders, plan.states
        places = [(k, 0) for k in range(orders.na)]
        for column, (first, count) in enumerate(zip(orders.delay, orders.nb, strict=True), 2):
            places += [(first - 1 + k, column) for k in range(count)]
        self._places = tuple(np.transpose([*places, *((k, 1) for k in range(orders.nc))]))
        self._table = np.zeros((n, 2 + len(plan.inputs)))  # A, C and each B, from lag 1 on
        self._F, self._P = np.eye(n, k=1), np.eye(n)
        self._x, self._K, self._M = np.zeros((3, n))
        self._haste = plan.haste ** np.arange(1, n + 1)
        self._lead, self._waiting = 0.0, plan.apprenticeship
        self.flops = self._estimator.flops + pid.flops + 8 * n * n + 14 * n

    @property
    def is_in_charge(self) -> bool:
        """Whether its own law works the input."""
        return self._waiting <= 0

    def step(self, r: float, y: float, inputs: Sequence[float]) -> float:
        """Return the input for this set point and reading, given the other `inputs`. Then learn."""
        plan, G = self._plan, self._table[:, 2:]
        (y0, y_size), (u0, u_size) = plan.output, plan.inputs[plan.which]
        us = [(u - level) / size for u, (level, size) in zip(inputs, plan.inputs, strict=True)]
        us[plan.which], seen = 0.0, (y - y0) / y_size
        coming = self._F.dot(self._x) + self._K * (seen - self._x[0]) + G.dot(us)
        if not abs(y - y0) <= plan.leash:
            self._waiting = max(self._waiting, plan.apprenticeship // 2)
        u = self._pid.step(r, y)
        if self.is_in_charge:
            u = u0 + u_size * (self._lead * (r - y0) / y_size - float(self._M.dot(coming)))
            self._pid.integral = u0
        u = min(max(u, self._limits[0]), self._limits[1])
        self._waiting -= 1
        us[plan.which] = (u - u0) / u_size
        self._x = coming + G[:, plan.which] * us[plan.which]
        try:
            self._estimator.update(us if len(us) > 1 else float(us[0]), float(seen))
        except DataError:  # the plant has escaped, which the run reports
            return u
        self._retune()
        return u

    def law(self) -> tuple[FloatArray, FloatArray]:
        """Return the present weights in u of y, y₋₁, … and of u₋₁, u₋₂, …, in problem units."""
        plan, K, M = self._plan, self._K, self._M
        unit = np.eye(len(K))
        N = (self._F - np.outer(K, unit[0])).dot(unit - np.outer(self._G, M))
        bottom = np.poly(N)
        top = (np.poly(N - np.outer(K, M)) - bottom)[1:]
        of_y = -top * plan.inputs[plan.which].size / plan.output.size
        # The weights further back are 0. With no weight on u, C cancels.
        past_inputs = plan.orders.delay[plan.which] + plan.orders.nb[plan.which] - 2
        past_inputs = max(past_inputs, plan.orders.nc * bool(plan.weight))
        return of_y[: max(plan.orders.na, plan.orders.nc)], np.asarray(
            -bottom[1:][:past_inputs], float
        )

    @property
    def _G(self) -> FloatArray:  # noqa: N802
        return self._table[:, 2 + self._plan.which]

    def _retune(self) -> None:
        table, F, G, P = self._table, self._F, self._G, self._P
        table[self._places] = self._estimator.values
        a = table[:, 0]
        F[:, 0], self._K = -a, table[:, 1] * self._haste - a
        PG = P.dot(G)
        self._M = M = PG / (self._plan.weight + G.dot(PG) + 1e-12)
        P = F.T.dot(P - np.outer(PG, M)).dot(F)
        P[0, 0] += 1
        # Estimates that no input could control would let P grow without end.
        self._P = (P + P.T) / 2 if P[0, 0] < 1e9 else np.eye(len(P))
        # The input and the state at which y would rest at 1.
        resting = (1 + a.sum()) / (G.sum() or 1.0)
        rest = np.cumsum((G * resting - a)[::-1])[::-1]
        self._lead = float(resting + M.dot(rest - G * resting))

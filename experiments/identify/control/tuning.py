"""PID gains for a plant's linear form, whatever its units.

The plant's poles and dead time set a pace. A search then looks for the gains with the lowest peak
of the sensitivity functions S and T, among those that settle at that pace and pass little noise.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from digital.checks import FloatArray
from experiments.identify.control.pid import Gains

SHAKY = 12.0  # a peak of S or T at which a few per cent of error in the gain would upset the loop
_DECAY, _DECAY_IF_STABLE = 0.4, 1.2  # what the slowest motion should have, in paces
_UNSTABLE = 6.0  # the cost of a loop on the edge
_NAMES = ("kp", "ki", "kd")
_GRID = ((0.1, 0.4, 1, 1.6, 2.5, 4, 8), (0.02, 0.15, 0.6), (0.01, 0.3, 1, 2.5))


class Path(NamedTuple):
    """From the controller's input to its output: dx/dt = A x + b u(t − delay), y = c x."""

    A: FloatArray
    b: FloatArray
    c: FloatArray
    delay: float

    @property
    def poles(self) -> FloatArray:
        """The poles, with integrators at exactly 0."""
        poles = np.linalg.eigvals(self.A)
        return np.where(np.abs(poles) > 1e-7 * np.abs(poles).max(), poles, 0)

    @property
    def is_stable(self) -> bool:
        """Whether every motion dies away without feedback."""
        return bool((self.poles.real < -1e-7 * np.abs(self.poles)).all())

    def pace(self, otherwise: float) -> float:
        """Return the rate of the fastest unstable pole, or else that of the slowest lag."""
        sizes = np.abs(self.poles)
        if (unstable := sizes[self.poles.real > 1e-7 * sizes]).size:
            return float(unstable.max())
        times = [1 / sizes[sizes > 0].min()] if sizes.any() else []
        if not sizes.all() and self.delay:  # behind a dead time, an integrator must go slowly
            times.append(2 * self.delay * np.sum(sizes == 0))
        return float(1 / (sum(times) + self.delay)) if times else otherwise


class Tuned(NamedTuple):
    """Gains, with the peak of S and T and the slowest rate of decay that they give."""

    gains: Gains
    peak: float
    decay: float
    cost: float


class SampledLoop:
    """A path under a PID, sampled exactly. The state is x, the inputs on their way, ∫e and y."""

    def __init__(self, path: Path, period: float, lag: float, pace: float) -> None:
        from scipy.linalg import expm

        n, h = len(path.A), period
        whole = math.floor(path.delay / h + 1e-9)
        late = max(path.delay - whole * h, 0.0)
        held = np.zeros((n + 1, n + 1))
        held[:n] = np.column_stack([path.A, path.b])
        step, fresh = expm(held * h), expm(held * (h - late))[:n, n]
        Phi, stale = step[:n, :n], step[:n, n] - fresh

        size = n + whole + 3
        base, entry = np.zeros((size, size)), np.zeros(size)
        base[:n, :n], base[:n, n + whole], entry[n] = Phi, stale, 1
        (base[:n, n + whole - 1] if whole else entry[:n])[:] = fresh
        base[n + 1 : n + whole + 1, n : n + whole] = np.eye(whole)
        y, (integral, smooth) = np.pad(path.c, (0, size - n)), np.eye(size)[-2:]
        base[-2], base[-1] = integral - h * y, smooth + h / (lag + h) * (y - smooth)
        self._base, self._entry, self._period = base, entry, h
        self._laws = np.array([-y, integral, (smooth - y) / (lag + h)])

        turns = np.abs(path.poles.imag)
        angles = np.append(np.geomspace(0.01 * pace * h, np.pi, 150), turns[turns > 0] * h * 1.001)
        z = np.exp(1j * angles)
        drive = (fresh + stale / z[:, None])[:, :, None]
        x = np.linalg.solve(z[:, None, None] * np.eye(n) - Phi, drive)[:, :, 0]
        response = x.dot(path.c) / z**whole
        self._parts = response * np.array([z**0, h / (z - 1), (z - 1) / ((lag + h) * z - lag)])
        #: The plant's gain at about its pace.
        self.gain = float(np.median(np.abs(response[np.abs(np.log(angles / (pace * h))) < 0.7])))

    def judge(self, gains: FloatArray) -> tuple[float, float]:
        """Return the peak of S and T, and the slowest rate of decay."""
        closed = self._base + np.outer(self._entry, gains.dot(self._laws))
        closed[-2, -2] *= gains[1] != 0  # an integral that is not used does not count
        radius = max(float(np.abs(np.linalg.eigvals(closed)).max()), 1e-9)
        loop = gains.dot(self._parts)
        peak = (np.maximum(1, np.abs(loop)) / np.abs(1 + loop)).max()
        return float(peak), -math.log(radius) / self._period


def tuned(
    paths: Sequence[Path], period: float, pace: float, given: Mapping[str, float]
) -> Tuned | None:
    """Return the best gains for the first path that are also good for the others, if they can be.

    Gains that are `given` stay. The loop may prove unstable, and None means that no signal passes.
    """
    from scipy.optimize import minimize

    lag = float(f"{0.1 / pace:.2g}")
    loops = [SampledLoop(each, period, lag, pace) for each in paths]
    if not 0 < loops[0].gain < math.inf:
        return None
    units = np.array([1, pace, 1 / pace]) / loops[0].gain
    wanted = pace * (_DECAY_IF_STABLE if paths[0].is_stable else _DECAY)
    free = [k for k, name in enumerate(_NAMES) if name not in given]

    def gains_at(logarithms: FloatArray, sign: int) -> FloatArray:
        gains = np.array([given.get(name, 0.0) for name in _NAMES])
        gains[free] = sign * units[free] * np.exp(np.clip(logarithms, -7, 7))
        return gains

    def cost_on(loop: SampledLoop, gains: FloatArray) -> float:
        peak, decay = loop.judge(gains)
        if decay <= 1e-6 * pace:
            return _UNSTABLE - decay / pace
        slowness = 0.25 * math.log1p((wanted / decay) ** 2)
        return min(math.log(peak) + slowness, _UNSTABLE)

    def cost(logarithms: FloatArray, sign: int) -> float:
        gains = gains_at(logarithms, sign)
        roughness = float(Gains(gains[0], gains[1], gains[2], lag).at_once(period) / units[0])
        total = cost_on(loops[0], gains) + 0.12 * math.log1p(roughness) + 0.01 * roughness
        # Without a proportional part, the set point would hardly excite the plant.
        total += 0.2 * math.log1p(units[0] / (abs(gains[0]) + 1e-3 * units[0]))
        return total + 0.5 * sum(min(cost_on(each, gains), _UNSTABLE) for each in loops[1:])

    grid = [np.log(np.array(each)) for each in product(*(_GRID[k] for k in free))]
    ends = []
    for sign in (1, -1):
        start = min(grid, key=lambda at: cost(at, sign))
        ends.append((cost(start, sign), sign, start))
    for least, sign, start in sorted(ends, key=lambda end: end[0]):
        if free:
            corners = start + np.vstack([0 * start, 0.5 * np.eye(len(free))])
            options = {"initial_simplex": corners, "xatol": 0.02, "fatol": 0.002}
            best = minimize(cost, start, (sign,), "Nelder-Mead", options=options)  # type: ignore[call-overload,unused-ignore]
            least, start = best.fun, best.x
        gains = gains_at(start, sign)
        gains[free] = [float(f"{each:.3g}") for each in gains[free]]
        kp, ki, kd = gains.tolist()
        found = Tuned(Gains(kp, ki, kd, lag), *loops[0].judge(gains), least)
        if found.decay > 1e-6 * pace:
            break
    return found

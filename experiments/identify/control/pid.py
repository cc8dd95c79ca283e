"""The PID law, with e = r − y:   u = u₀ + kp e + ki ∫e dt − kd s/(1 + lag s) y."""

from typing import Any, NamedTuple


class Gains(NamedTuple):
    """The gains in the model's units, and the time constant that smooths the derivative."""

    kp: float
    ki: float
    kd: float
    lag: float

    def at_once(self, period: float) -> float:
        """Return how far a step in the reading moves the input in the same sample."""
        return abs(self.kp) + abs(self.kd) / (self.lag + period)


class Pid:
    """One running controller. Its signals may be arrays, for several loops at once.

    It starts at rest, with the input `u` and the output `y`, and keeps its input within `limits`.
    """

    #: The operations between the reading and the writing, and those that can wait until after.
    URGENT_FLOPS, flops = 2, 12

    def __init__(
        self,
        gains: Gains,
        period: float,
        u: float,
        y: float,
        limits: tuple[float, float] | None = None,
    ) -> None:
        self._kp, self._ki = gains.kp, gains.ki * period
        self._kd, self._share = gains.kd / (gains.lag + period), period / (gains.lag + period)
        self._rest, self._limits = (u, y), limits
        self.reset()

    def reset(self) -> None:
        """Go back to rest."""
        self.integral: Any = self._rest[0]
        self._smooth: Any = self._rest[1]

    @property
    def memory(self) -> tuple[float, float]:
        """All that it keeps of the past."""
        return self.integral, self._smooth

    def shift(self, integral: float, smooth: float) -> None:
        """Add to its `memory`."""
        self.integral += integral
        self._smooth += smooth

    def step(self, r: Any, y: Any, inputs: Any = ()) -> Any:
        """Return the input for this set point and reading. The other `inputs` go unused."""
        error, rise = r - y, y - self._smooth
        u = self.integral + self._kp * error - self._kd * rise
        self._smooth = self._smooth + self._share * rise
        if self._limits and not self._limits[0] <= u <= self._limits[1]:
            return min(max(u, self._limits[0]), self._limits[1])  # the integral does not wind up
        self.integral = self.integral + self._ki * error
        return u

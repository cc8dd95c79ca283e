"""A linear control loop, and the timing with which the 640 closes it."""

from dataclasses import dataclass

import numpy as np

from experiments.studies.repeated import Array


@dataclass(frozen=True)
class Loop:
    """y = numerator/denominator · (u after the dead time + w), and u = −C · (y + v).

    w is white with this intensity, and v is each reading's own error. The cost is the time mean
    of y² + input_weight · u².
    """

    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    controller_numerator: tuple[float, ...]
    controller_denominator: tuple[float, ...] = (1.0,)
    discretisation: str = "backward"
    dead_time: float = 0.0
    noise_intensity: float = 1.0
    noise_std: float = 0.0
    input_weight: float = 1.0

    def plant(self, unit: float) -> tuple[Array, Array]:
        """Return the plant's polynomials, equally long and monic, with time counted in `unit`s."""
        top = np.pad(self.numerator, (len(self.denominator) - len(self.numerator), 0))
        powers = unit ** np.arange(len(top)) / self.denominator[0]
        return top * powers, np.array(self.denominator) * powers

    def controller(self, period: float) -> tuple[Array, Array]:
        """Return C at this period: two equally long polynomials in z⁻¹, the second monic."""
        given = self.controller_numerator, self.controller_denominator
        order = max(map(len, given)) - 1
        if self.discretisation == "none":
            top, bottom = (np.pad(each, (0, order + 1 - len(each))) for each in given)
            return top / bottom[0], bottom / bottom[0]
        # s = (1 − z⁻¹) / span, and both polynomials are multiplied by span to the order.
        span = [period / 2, period / 2] if self.discretisation == "tustin" else [period, 0.0]
        powers = np.zeros((order + 1, order + 1))
        for power in range(order + 1):
            product = np.ones(1)
            for factor in [[1.0, -1.0]] * power + [span] * (order - power):
                product = np.convolve(product, factor)
            powers[power] = product
        top, bottom = (np.array(each[::-1]) @ powers[: len(each)] for each in given)
        return top / bottom[0], bottom / bottom[0]


@dataclass(frozen=True)
class Timing:
    """When the controller reads and writes. `period` is in seconds, and other times in periods.

    Attributes:
        delay: Its computing, from the read to the write.
        jitter: The largest error of a tick, either way.
        delay_jitter: The most by which the computing takes longer.
        load: The share of the 640 that an estimator takes, in a job every `every` periods.
        preempts: Whether the controller has the higher priority, and not an equal one.
    """

    period: float
    delay: float = 0.0
    jitter: float = 0.0
    delay_jitter: float = 0.0
    load: float = 0.0
    every: int = 1
    preempts: bool = True

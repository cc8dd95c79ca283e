"""A sine through the converters, for the lesson on sampling."""

import math

from analog import Patch
from hybrid import IO, Experiment, Steps, setting


class Echo(Experiment):
    """The 640 samples a sine, echoes it through a DAC, and works out its frequency."""

    name = "lesson-echo"

    frequency: float = setting(1.0, "of the sine", unit="Hz", low=0.01, high=1.5)
    period: float = setting(0.1, "time between samples", unit="s", low=0.001, high=100)
    samples: int = setting(200, "number of samples", low=3, high=10**8)

    def patch(self) -> Patch:
        """Two integrators and an inverter in a loop make a sine of 8 V."""
        patch, setting = Patch(), 2 * math.pi * self.frequency / 10
        y, z = patch.integrator("y", 0.8, scale=10), patch.integrator("z", scale=10)
        z.connect(patch.pot("ω1", setting, y), gain=10)
        y.connect(patch.pot("ω2", setting, patch.inverter("-z", z)), gain=10)
        patch.adc("y", y)
        patch.dac("echo", scale=10)
        patch.sense_line("tick", patch.timer("clock", self.period))
        return patch

    def program(self, io: IO) -> Steps:
        """Fit y(n) + y(n − 2) = 2 cos(2πfT) · y(n − 1), which any sampled sine obeys."""
        last = before = products = squares = frequency = 0.0
        yield io.set_mode("OP")
        for n in range(self.samples):
            yield io.wait_sense("tick")
            y = yield io.read_adc("y")
            yield io.write_dacs(echo=y)
            if n >= 2 and last:
                products, squares = products + last * (y + before), squares + 2 * last**2
                angle = math.acos(max(-1.0, min(1.0, products / squares)))
                frequency = angle / (2 * math.pi * self.period)
            before, last = last, y
            io.record(y=10 * y, f=frequency)
        return {"f": frequency}

    def truth(self) -> dict[str, float]:
        """Return the frequency of the sine."""
        return {"f": self.frequency}

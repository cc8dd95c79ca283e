"""Sampling, quantisation and aliasing."""

import math

from analog import Patch
from experiments.console import Lesson, Step
from hybrid import IO, Experiment, Steps, setting


class Echo(Experiment):
    """The 640 samples a sine, echoes it through a DAC, and works out its frequency."""

    name = "echo"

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


LESSON = Lesson(
    title="Sampling, quantisation and aliasing",
    question="What is left of a 1 Hz sine once it has been through the converters?",
    experiment=Echo,
    knobs=("period", "adc_bits"),
    pens=[("y", "echo")],
    reach=10,
    speed=1,
    window=2,
    steps=[
        Step(
            do="Press OP. The 640 reads y ten times a second, and sends each reading to a DAC.",
            see="The readings lie on the sine. The staircase holds each one, so it lags by half "
            "a sample. From the readings alone, the 640 finds f = 1 Hz.",
            settings={},
        ),
        Step(
            do="Sample faster but coarser: set period to 0.04 and adc_bits to 3. Press OP.",
            see="Only eight levels are left, 2.5 V apart. A reading now misses the sine by up "
            "to half of that, 1.25 V. That error acts as noise, and f comes out over 1.1 Hz.",
            settings={"period": 0.04, "adc_bits": 3},
        ),
        Step(
            do="Set adc_bits back to 14, and period to 0.9. Press OP.",
            see="Every reading is right, yet they trace a slow sine that is not there. The 640 "
            "finds 1/0.9 − 1 = 0.11 Hz: an alias.",
            settings={"period": 0.9},
            speed=3,
            window=10,
        ),
        Step(
            do="Set period to 0.45, just over two samples a cycle.",
            see="The staircase looks nothing like the sine, but f is 1 Hz again. More than two "
            "samples a cycle are enough.",
            settings={"period": 0.45},
            window=5,
        ),
    ],
)

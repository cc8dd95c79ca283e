"""Scaling and overload."""

import math

from analog import Patch
from experiments.console import Lesson, Step
from hybrid import IO, Experiment, Steps, setting

DAMPING = 0.2


class Spring(Experiment):
    """A mass on a spring answers a step: x'' + 0.4 x' + x = step. The 640 finds its peak."""

    name = "spring"

    step: float = setting(8.0, "where the mass comes to rest", unit="cm", low=0, high=1e4)
    scale: float = setting(10.0, "the x that 10 V stands for", unit="cm", low=0.1, high=1e6)

    def patch(self) -> Patch:
        """Both integrators hold a problem value divided by `scale`."""
        patch = Patch()
        v, x = patch.integrator("-v", scale=self.scale), patch.integrator("x", scale=self.scale)
        patch.feed(v, patch.reference(), -self.step / self.scale, name="step")
        v.connect(patch.pot("damping", 2 * DAMPING, v), patch.inverter("-x", x))
        x.connect(v)
        patch.adc("x", x)
        patch.sense_line("tick", patch.timer("clock", 0.4))
        return patch

    def program(self, io: IO) -> Steps:
        """Read x for 20 s, and keep the largest reading."""
        peak = 0.0
        yield io.set_mode("OP")
        for _ in range(49):
            yield io.wait_sense("tick")
            x = self.scale * (yield io.read_adc("x"))
            peak = max(peak, x)
            io.record(x=x, peak=peak)
        return {"peak": peak}

    def truth(self) -> dict[str, float]:
        """Return the peak of the closed-form solution."""
        overshoot = math.exp(-math.pi * DAMPING / math.sqrt(1 - DAMPING**2))
        return {"peak": self.step * (1 + overshoot)}


LESSON = Lesson(
    title="Scaling and overload",
    question="An amplifier spans ±10 V. How many centimetres should that stand for?",
    experiment=Spring,
    knobs=("scale", "step"),
    reach=15,
    speed=3,
    window=20,
    steps=[
        Step(
            do="A mass on a spring is pulled to 8 cm, and 10 V stands for 10 cm. Press OP.",
            see="The overload lamp of x lights, and the top of the swing is cut off. The 640 "
            "reports a peak of 10 cm, but the true one is 12.2 cm.",
            settings={},
        ),
        Step(
            do="Set scale to 15, and run again.",
            see="No lamp lights, and the peak is 12.2 cm. Scale for the largest value, not for "
            "the last. The ghost shows that the overload spoilt the later swings too.",
            settings={"scale": 15},
        ),
        Step(
            do="Play safe: set scale to 20000.",
            see="Nothing overloads, but x is now a few millivolts. Offsets and noise show, and "
            "the readings come in steps of 2.4 cm. Use the range that you have.",
            settings={"scale": 20000},
        ),
    ],
)

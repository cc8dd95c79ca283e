"""A mass on a spring, for the lesson on scaling."""

import math

from analog import Patch
from hybrid import IO, Experiment, Steps, setting

DAMPING = 0.2


class Spring(Experiment):
    """A mass on a spring answers a step: x'' + 0.4 x' + x = step. The 640 finds its peak."""

    name = "lesson-spring"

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

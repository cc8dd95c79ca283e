"""One integrator, for the lesson on its modes."""

from analog import Patch
from hybrid import IO, Experiment, Steps, setting


class Integrator(Experiment):
    """One integrator, in volts: dx/dt = 10·rate − leak·x, from x = −10·start."""

    name = "lesson-integrator"

    samples: int = setting(1200, "readings, two a second", low=1, high=10**8)

    def patch(self) -> Patch:
        """Every input of an integrator inverts, its IC input too."""
        patch = Patch()
        x = patch.integrator("x", scale=10)
        x.connect(patch.pot("rate", 0.05, patch.reference(-1)), patch.pot("leak", 0.0, x))
        x.connect_initial(patch.pot("start", 0.8, patch.reference(+1)))
        patch.adc("x", x)
        return patch

    def program(self, io: IO) -> Steps:
        """Set OP once, and from then on only watch."""
        yield io.set_mode("OP")
        for _ in range(self.samples):
            io.record(x=10 * (yield io.read_adc("x")))
            yield io.delay(0.5)

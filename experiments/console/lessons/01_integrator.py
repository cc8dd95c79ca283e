"""The integrator and its modes."""

from analog import Patch
from experiments.console import Lesson, Step
from hybrid import IO, Experiment, Steps, setting


class Integrator(Experiment):
    """One integrator, in volts: dx/dt = 10·rate − leak·x, from x = −10·start."""

    name = "integrator"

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


LESSON = Lesson(
    title="The integrator and its modes",
    question="What does an integrator do in each of its three modes?",
    experiment=Integrator,
    knobs=(),
    reach=12,
    speed=1,
    window=20,
    steps=[
        Step(
            do="Press OP, for operate.",
            see="x climbs from −8 V at 0.5 V a second. The pot “rate” takes 0.05 of the −10 V "
            "reference, and the integrator changes its sign.",
        ),
        Step(
            do="Press HOLD, which also stops the clock. Then press Run to let time pass.",
            see="x keeps its value: the inputs are cut off, and the capacitor keeps its charge. "
            "OP goes on from there.",
        ),
        Step(
            do="Press IC, for initial condition. Turn the pot “start” to 0.3.",
            see="x jumps back to −8 V, and then follows the pot to −3 V. In IC the past is "
            "forgotten, and “rate” has no say.",
        ),
        Step(
            do="Turn “leak” to 0.5 and “rate” to 0.3. Press OP.",
            see="Feedback bends the ramp into an exponential. x settles at 6 V, where the two "
            "inputs cancel, with a time constant of 2 s.",
        ),
    ],
)

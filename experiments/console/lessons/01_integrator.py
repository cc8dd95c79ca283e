"""The integrator and its modes."""

from experiments.console import Lesson, Step

LESSON = Lesson(
    title="The integrator and its modes",
    question="What does an integrator do in each of its three modes?",
    equation="dx/dt = 10·rate − leak·x\nx(0) = −10·start, in volts",
    experiment="lesson-integrator",
    knobs=(),
    reach=12,
    speed=1,
    window=20,
    steps=[
        Step(
            do="Press OP, for operate.",
            ask="“rate” is 0.05 and “leak” is 0. What will x draw?",
            options=("A level line", "A ramp", "An exponential"),
            answer="A ramp",
            see="x climbs from −8 V at 0.5 V a second. The pot “rate” takes 0.05 of the −10 V "
            "reference, and the integrator changes its sign.",
        ),
        Step(
            do="Press HOLD, which also stops the clock. Then press Run to let time pass.",
            ask="HOLD cuts the inputs off. Where does x go?",
            options=("To 0 V", "Back to −8 V", "Nowhere"),
            answer="Nowhere",
            see="x keeps its value, because the capacitor keeps its charge. OP goes on from there.",
        ),
        Step(
            do="Press IC, for initial condition. Turn the pot “start” to 0.3.",
            ask="Where does x end?",
            options=("At −3 V", "At +3 V", "Where it was"),
            answer="At −3 V",
            see="x jumps back to −8 V, and then follows the pot to −3 V. In IC the past is "
            "forgotten, and “rate” has no say.",
        ),
        Step(
            do="Turn “leak” to 0.5 and “rate” to 0.3. Press OP.",
            ask="Where does x settle?",
            options=("At 3 V", "At 6 V", "It never does"),
            answer="At 6 V",
            see="Feedback bends the ramp into an exponential. x settles at 6 V, where the two "
            "inputs cancel, with a time constant of 2 s.",
        ),
    ],
)

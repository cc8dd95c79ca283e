"""Scaling and overload."""

from experiments.console import Lesson, Step

LESSON = Lesson(
    title="Scaling and overload",
    question="An amplifier spans ±10 V. How many centimetres should that stand for?",
    equation="x″ + 0.4 x′ + x = step, in cm\nvolts = 10 · x / scale",
    experiment="lesson-spring",
    knobs=("scale", "step"),
    reach=16,
    speed=3,
    window=20,
    steps=[
        Step(
            do="A mass on a spring is pulled to 8 cm, and 10 V stands for 10 cm. Press OP.",
            ask="The mass comes to rest at 8 V. Is that scale safe?",
            options=("Yes", "No"),
            answer="No",
            see="The overload lamp of x lights, and the top of the swing is cut off. The 640 "
            "reports a peak of 10 cm, but the true one is 12.2 cm.",
            settings={},
        ),
        Step(
            do="Set scale to 15, and run again.",
            ask="How much of the last run was wrong?",
            options=("Only its peak", "All after the peak too"),
            answer="All after the peak too",
            see="No lamp lights, and the peak is 12.2 cm. Scale for the largest value, not for "
            "the last. The grey ghost of the last run shows that the overload spoilt the later "
            "swings too.",
            settings={"scale": 15},
        ),
        Step(
            do="Play safe: set scale to 30000.",
            ask="Nothing can overload now. Is the peak right?",
            options=("Yes", "No"),
            answer="No",
            see="x is now a few millivolts, and the readings come in steps of 3.7 cm. The peak "
            "is over 1 cm out. Use the range that you have.",
            settings={"scale": 30000},
        ),
    ],
)

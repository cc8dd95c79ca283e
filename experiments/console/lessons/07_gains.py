"""Scalar against matrix gain."""

from experiments.console import Lesson, Step

LESSON = Lesson(
    title="Scalar against matrix gain",
    question="What does a matrix gain buy, and what does it cost?",
    experiment="scalar-gain",
    settings={"samples": 1000, "period": 1, "plant_period": 1, "amplitude": 0.5},
    knobs=("gain", "samples", "period", "plant_period"),
    pens=["u", "y"],
    speed=100,
    steps=[
        Step(
            do="Press OP. One gain, G/n, moves all seven estimates.",
            see="They stall short of the truth. The regressors are correlated, so some "
            "directions need a far larger gain than others, and 1/n has already shrunk it.",
            settings={},
        ),
        Step(
            do="Press “Run this step”, to give the same input and noise to the matrix gain.",
            see="The matrix learns a gain for each direction. On most seeds its error is less "
            "than half that of the scalar gain, which stays as the ghost.",
            experiment="matrix-gain",
        ),
        Step(
            do="Look at the lane of the 640. Then set period and plant_period to 0.1.",
            see="A round takes 0.84 s with the matrix, and under 0.1 s with the scalar. At the "
            "thesis' period of 0.1 s the matrix misses seven or eight deadlines a round.",
            experiment="matrix-gain",
            settings={"period": 0.1, "plant_period": 0.1},
            speed=1,
            window=2,
        ),
    ],
)

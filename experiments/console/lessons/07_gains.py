"""Scalar against matrix gain."""

from experiments.console import Lesson, Step

LESSON = Lesson(
    title="Scalar against matrix gain",
    question="What does a matrix gain buy, and what does it cost?",
    equation="θ ← θ + gain · φ · (y − φᵀθ)\nθ holds a, b and c. The regressors φ are the latest y, "
    "u and prediction errors.",
    experiment="scalar-gain",
    settings={"samples": 1000, "period": 1, "plant_period": 1, "amplitude": 0.5},
    knobs=("gain", "samples", "period", "plant_period"),
    pens=["u", "y"],
    speed=100,
    shows="program",
    steps=[
        Step(
            do="Press OP. One gain, 1/n at sample n, moves all seven estimates.",
            ask="Do 1,000 samples bring them to the truth?",
            options=("Yes", "No"),
            answer="No",
            see="They stall short of the truth. The regressors are correlated, so some "
            "directions need a far larger gain than others, and 1/n has already shrunk it.",
            settings={},
        ),
        Step(
            do="Press “Run this step”, to give the same input and noise to the matrix gain.",
            ask="With no more data, how large is its error?",
            options=("About the same", "Less than half"),
            answer="Less than half",
            see="The matrix learns a gain for each direction. On most seeds its error is less "
            "than half that of the scalar gain, which stays as the ghost.",
            experiment="matrix-gain",
        ),
        Step(
            do="Set period and plant_period to the thesis' 0.1 s. Watch the lane of the 640.",
            ask="The scalar gain keeps up at that rate. Does the matrix?",
            options=("Yes", "No"),
            answer="No",
            see="A round takes 0.84 s with the matrix, and under 0.1 s with the scalar. So the "
            "matrix misses seven or eight deadlines a round.",
            experiment="matrix-gain",
            settings={"period": 0.1, "plant_period": 0.1},
            speed=1,
            window=2,
        ),
    ],
)

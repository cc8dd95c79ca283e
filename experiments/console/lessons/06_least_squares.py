"""Why plain least squares is biased, and Panuska's cure."""

from experiments.console import Lesson, Step

LESSON = Lesson(
    title="Why least squares is biased, and Panuska's cure",
    question="Least squares settles quickly. Does it settle on the truth?",
    equation="y(n) + a1 y(n−1) + a2 y(n−2)\n= b0 u(n) + b1 u(n−1) + b2 u(n−2)\n"
    "+ e(n) + c1 e(n−1) + c2 e(n−2), the noise",
    experiment="matrix-gain",
    settings={"samples": 3000, "nc": 0, "c": (0, 0)},
    knobs=("nc", "c", "samples"),
    pens=["u", "y"],
    speed=300,
    shows="program",
    # In this order, the biased run is the ghost behind its cure.
    steps=[
        Step(
            do="Press OP. With nc = 0 no c is estimated: this is plain least squares.",
            ask="The plant's c is 0,0, so its noise is white. Where does a1 end?",
            options=("At the truth", "Short of it"),
            answer="At the truth",
            see="a1 is near −1.5. Least squares is right when the equation's error is white, "
            "which a real plant seldom grants.",
            settings={},
        ),
        Step(
            do="Colour the noise: set the plant's c to -1,0.2.",
            ask="Where does a1 end now?",
            options=("At the truth", "Short of it"),
            answer="Short of it",
            see="a1 settles near −1.23, and more samples would not help. The equation's error is "
            "now correlated with the past outputs, and that biases a and b.",
            settings={"c": (-1, 0.2)},
        ),
        Step(
            do="Estimate c1 and c2 too: set nc to 2.",
            ask="The noise is still coloured. Does the bias stay?",
            options=("Yes", "No"),
            answer="No",
            see="Panuska adds the last two prediction errors to the regressors. They take up "
            "the colour, so a1 is near −1.5 again, and c1 comes close to −1. The pale ghost is "
            "the biased run.",
            settings={"c": (-1, 0.2), "nc": 2},
        ),
    ],
)

"""Why plain least squares is biased, and Panuska's cure."""

from experiments.console import Lesson, Step

LESSON = Lesson(
    title="Why least squares is biased, and Panuska's cure",
    question="Least squares settles quickly. Does it settle on the truth?",
    experiment="matrix-gain",
    settings={"samples": 3000, "nc": 0},
    knobs=("nc", "c", "samples"),
    pens=["u", "y"],
    speed=300,
    steps=[
        Step(
            do="Press OP. With nc = 0 no noise model is fitted: this is plain least squares.",
            see="a1 settles near −1.23, not at −1.5, and more samples would not help. The noise "
            "is coloured, so the equation's error is correlated with the past outputs.",
            settings={},
        ),
        Step(
            do="Make the noise white: set the plant's c to 0,0.",
            see="The bias is gone, and a1 is near −1.5. Least squares is right only when the "
            "error is white, which a real plant seldom grants.",
            settings={"c": (0, 0)},
        ),
        Step(
            do="Set c back to -1,0.2, and nc to 2.",
            see="Panuska adds the last two prediction errors to the regressors. They take up "
            "the colour, so a1 is near −1.5 again, and c1 comes close to −1.",
            settings={"nc": 2},
        ),
    ],
)

"""The handshake, and a missed deadline."""

from experiments.console import Lesson, Step

LESSON = Lesson(
    title="The handshake, and a missed deadline",
    question="How does the 640 keep in step with the console, and what if it cannot?",
    experiment="matrix-gain",
    # The converters are slowed a thousandfold, so that their turns can be seen.
    settings={"samples": 3000, "compute_time": 0.5, "dac_time": 0.05, "adc_time": 0.1},
    knobs=("compute_time", "period"),
    pens=["u", "y"],
    speed=1,
    window=5,
    steps=[
        Step(
            do="Press “Step event” again and again, and watch the logic lanes.",
            see="Each second the clock sets the sense line “tick”. The 640 clears it at once, "
            "loads the DACs, reads the ADC, computes for 0.5 s, and waits.",
        ),
        Step(
            do="Set compute_time to 1.3, so that a round takes 1.5 s. Run.",
            see="The 640 never waits, and “tick” stays set while it is busy. Every third pulse "
            "finds it still set, and is lost: a missed deadline.",
            settings={"compute_time": 1.3},
            window=10,
        ),
        Step(
            do="Turn the speed up, and let that run finish.",
            see="The estimates settle, but a1 is near −1.18 and not −1.5. They describe the "
            "plant sampled every 1.5 s, and nothing in the numbers says so.",
            settings={"compute_time": 1.3},
            speed=300,
            window=10,
        ),
        Step(
            do="Give the 640 time: set period to 2.",
            see="No deadline is missed. The truth moves to a1 = −0.85, the same plant sampled "
            "every 2 s, and the estimate meets it.",
            settings={"compute_time": 1.3, "period": 2},
            speed=1000,
            window=10,
        ),
    ],
)

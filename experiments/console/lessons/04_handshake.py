"""The handshake, and a missed deadline."""

from experiments.console import Lesson, Step

LESSON = Lesson(
    title="The handshake, and a missed deadline",
    question="How does the 640 keep in step with the console, and what if it cannot?",
    equation="y(n) + a1 y(n−1) + a2 y(n−2)\n= b0 u(n) + b1 u(n−1) + b2 u(n−2)\n"
    "+ e(n) + c1 e(n−1) + c2 e(n−2), the noise",
    experiment="matrix-gain",
    # The converters are slowed a thousandfold, so that their turns can be seen.
    settings={"samples": 3000, "compute_time": 0.5, "dac_time": 0.05, "adc_time": 0.1},
    knobs=("compute_time", "period"),
    pens=["u", "y"],
    speed=1,
    window=5,
    shows="program",
    steps=[
        Step(
            do="Press “Step event” again and again. Watch the lanes and the program.",
            ask="What starts each round?",
            options=("The console's clock", "The 640 itself"),
            answer="The console's clock",
            see="Each second the clock sets the sense line “tick”. The 640 clears it at once, "
            "loads the DACs, reads the ADC, computes for 0.5 s, and waits.",
        ),
        Step(
            do="Set compute_time to 1.3, so that a round takes 1.5 s. Run for a while.",
            ask="The clock still pulses once a second. How many pulses are lost?",
            options=("None", "One in three", "One in two"),
            answer="One in three",
            see="The 640 never waits, and “tick” stays set while it is busy. Every third pulse "
            "finds it still set, and is lost: a missed deadline.",
            settings={"compute_time": 1.3},
            window=10,
        ),
        Step(
            do="Let that run finish, at a higher speed.",
            ask="Will the estimates settle on the truth?",
            options=("Yes", "They settle elsewhere", "They never settle"),
            answer="They settle elsewhere",
            see="a1 settles near −1.18 and not −1.5. The estimates describe the plant sampled "
            "every 1.5 s, and only the missed deadlines say so.",
            settings={"compute_time": 1.3},
            speed=300,
            window=10,
        ),
        Step(
            do="Give the 640 time: set period to 2.",
            ask="Does a1 return to −1.5?",
            options=("Yes", "No"),
            answer="No",
            see="No deadline is missed. The truth moves to a1 = −0.85, the same plant sampled "
            "every 2 s, and the estimate meets it.",
            settings={"compute_time": 1.3, "period": 2},
            speed=1000,
            window=10,
        ),
    ],
)

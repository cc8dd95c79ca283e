"""Kiefer-Wolfowitz, and why c escapes."""

from experiments.console import Lesson, Step

ALL_THREE = {"estimate": "abc", "gain_rule": "adaptive"}

LESSON = Lesson(
    title="Kiefer-Wolfowitz, and why c escapes",
    question="In 1973 this search found a and b in (s + a) y = b u + (s + c) e. Why never c?",
    experiment="kw-instant",
    settings={"iterations": 2000},
    knobs=("estimate", "gain_rule", "read_delay", "iterations"),
    pens=["e", "y"],
    speed=30,
    window=2,
    steps=[
        Step(
            do="Press OP. Each step tries a and b a little up and down, and moves to the "
            "smaller ε². c is held at the truth.",
            see="From 4, a and b jump about, and then settle near 1 and 6 as the gain falls.",
            settings={},
        ),
        Step(
            do="Set estimate to abc, and gain_rule to adaptive.",
            see="All three are found, with c near 2. Here ε is read the moment the noise e "
            "changes, and only then is the mean of ε² least at the true c.",
            settings=ALL_THREE,
        ),
        Step(
            do="Read 30 % of a period later: set read_delay to 0.06.",
            see="c runs away to its bound, near 9. A larger c makes the filter forget the new "
            "noise before it is read, so ε² falls all the way. The cause is timing, not the gain.",
            settings=ALL_THREE | {"read_delay": 0.06},
        ),
    ],
)

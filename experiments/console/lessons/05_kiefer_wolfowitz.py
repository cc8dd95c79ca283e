"""Kiefer-Wolfowitz, and why c escapes. docs/finding-c.md has the argument."""

from experiments.console import Lesson, Step

ADAPTIVE = {"estimate": "abc", "gain_rule": "adaptive"}
FATES = ("Finds 2", "Only creeps toward 2", "Runs away")

LESSON = Lesson(
    title="Kiefer-Wolfowitz, and why c escapes",
    question="In 1973 this search found a and b. Why never c?",
    equation="(s + a) y = b u + (s + c) e, with noise e.\nε is e as the estimates reconstruct it.",
    experiment="kw-instant",
    settings={"iterations": 2000},
    knobs=("estimate", "gain_rule", "read_delay", "iterations"),
    pens=["e", "y"],
    speed=30,
    window=2,
    shows="program",
    steps=[
        Step(
            do="Press OP. Each step tries a and b a little up and down, and moves to the "
            "smaller ε². c is held at the truth.",
            ask="Both start at 4. Will they be found?",
            options=("Yes", "No"),
            answer="Yes",
            see="From 4, a and b jump about, and then stay near 1 and 6 as the gain falls. "
            "a still wanders by a fifth.",
            settings={},
        ),
        Step(
            do="Search for c too, as in 1973: set estimate to abc.",
            ask="What does c do?",
            options=FATES,
            answer="Only creeps toward 2",
            see="On most seeds c is still above 2.5 at the end. ε² is least at the true c, but in "
            "a flat valley. One gain serves all three, and what suits a is far too small for c.",
            settings={"estimate": "abc"},
        ),
        Step(
            do="Press “Run this step” for the other criterion of 1973, the integral of ε².",
            ask="What does c do now?",
            options=FATES,
            answer="Runs away",
            see="c climbs to its bound, near 9, and a is off too. The integral has no minimum "
            "in c, so no gain could help. Step 5 shows why.",
            experiment="kw-integral",
            settings={"estimate": "abc", "iterations": 40},
            speed=3,
            window=0.5,
        ),
        Step(
            do="Press “Run this step”: ε² again, but with an adaptive gain, which suits itself to "
            "each parameter.",
            ask="And now?",
            options=FATES,
            answer="Finds 2",
            see="All three are found, with c near 2. That cures the first fault, the gain.",
            settings=ADAPTIVE,
        ),
        Step(
            do="Read ε 30 % of a period after the noise changes: set read_delay to 0.06.",
            ask="The gain is still adaptive. What does c do?",
            options=FATES,
            answer="Runs away",
            see="c runs to near 9. A larger c forgets the new noise before it is read, so ε² falls "
            "all the way. This is the second fault, timing, and an integral is always late.",
            settings=ADAPTIVE | {"read_delay": 0.06},
        ),
    ],
)

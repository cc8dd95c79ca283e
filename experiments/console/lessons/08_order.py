"""Order and excitation."""

from experiments.console import Lesson, Step


def order(n: int) -> dict[str, int]:
    """Return the settings for n coefficients in each polynomial."""
    return {"na": n, "nb": n, "nc": n}


LESSON = Lesson(
    title="Order and excitation",
    question="How many coefficients does a model need, and what input reveals them?",
    equation="y(n) + a1 y(n−1) + … = b1 u(n−1) + …\n+ e(n) + c1 e(n−1) + …, for noise e.\n"
    "na, nb and nc count the a, b and c.",
    experiment="identify",
    settings={"plant": "thesis", "method": "recursive-ml", "samples": 2000} | order(1),
    seed=1,  # in step 4, seed 0 is one of the few that guess b1 and b2 by luck
    knobs=("na", "nb", "nc", "input_signal"),
    pens=["u", "y"],
    speed=100,
    shows="program",
    steps=[
        Step(
            do="Press OP, to fit a first-order model to a plant that swings.",
            ask="Will the estimates settle?",
            options=("Yes, so it is right", "Yes, but it is wrong", "No"),
            answer="Yes, but it is wrong",
            see="They settle, yet on a fresh input the model's response is about 80 % off. One "
            "pole cannot swing. Settling proves nothing.",
            settings={},
        ),
        Step(
            do="Set na, nb and nc to 2.",
            ask="How far off is the response now?",
            options=("Under 5 %", "About 20 %", "About 40 %"),
            answer="Under 5 %",
            see="This is the plant's own order. Every estimate finds its truth, and the response "
            "is under 5 % off.",
            settings=order(2),
        ),
        Step(
            do="Set all three to 3. Then try another seed.",
            ask="What does the third order buy?",
            options=("A far better response", "Nothing"),
            answer="Nothing",
            see="The response is about as good, but a1 lands somewhere else on each seed. A spare "
            "pole cancels a spare zero, and the pair can sit anywhere.",
            settings=order(3),
            speed=300,
        ),
        Step(
            do="Go back to order 2, and set input_signal to step.",
            ask="Which estimates suffer most?",
            options=("a1 and a2", "b1 and b2"),
            answer="b1 and b2",
            see="After the step, u(n−1) equals u(n−2), so only the sum b1 + b2 shows. On most "
            "seeds each is far out. The noise still stirs the plant, and gives away a.",
            settings=order(2) | {"input_signal": "step"},
        ),
    ],
)

"""Identifying your own equations."""

from experiments.console import Lesson, Step
from experiments.identify.shipped import ModelText


def cart(rate: str, more: str = "") -> ModelText:
    """Return the model file of a cart, with this rate and any more parameters."""
    return ModelText(
        "cart.toml",
        'title = "A cart"\n\n[inputs]\nu = {}  # the push\n\n'
        f"[parameters]  # each value is the truth\nk = 2  # friction\nb = 3  # gain\n{more}\n"
        f'[states]  # the speed, which is measured\nv = {{ rate = "{rate}" }}\n',
    )


WITH_DRAG = cart("b*u - k*v - d*v*abs(v)", "d = 1  # drag\n")

LESSON = Lesson(
    title="Identifying your own equations",
    question="Can the machine find the parameters of equations that you write?",
    equation="dv/dt = b u − k v, for a cart with the speed v and the push u",
    experiment="identify",
    settings={"plant": cart("b*u - k*v"), "samples": 1000},
    knobs=("method", "forgetting", "samples", "noise_std"),
    speed=30,
    shows="equations",
    steps=[
        Step(
            do="Read the equations, and press “Patch and run”. Look at the tabs Patch and Scaling.",
            ask="The method knows the equation, but starts 50 % off. How near does it get?",
            options=("Within 2 %", "Within 20 %"),
            answer="Within 2 %",
            see="k and b end within 2 %. Beside the plant, the patch holds a model of it, and the "
            "model's sensitivity to each parameter.",
            settings={},
        ),
        Step(
            do="Add air drag: the parameter d = 1, and the term - d*v*abs(v).",
            ask="Which parameter is found best?",
            options=("k", "b", "d"),
            answer="b",
            see="All three are found, and on most seeds b best. Friction and drag both slow the "
            "cart, so an error in d can be made up for by k.",
            settings={"plant": WITH_DRAG},
            equation="dv/dt = b u − k v − d v |v|",
        ),
        Step(
            do="Keep the drag, and set method to extended-kalman, which is all digital.",
            ask="Watch the time. How long does the 640 take alone?",
            options=("Less time", "More time"),
            answer="More time",
            see="The estimates are as good, but the plant had to be slowed: the run takes over "
            "half as long again. On the console, solving the model cost the 640 no time.",
            settings={"plant": WITH_DRAG, "method": "extended-kalman"},
            equation="dv/dt = b u − k v − d v |v|",
        ),
        Step(
            do="Press “Run this step”: the drag is gone, and the push has a second gain, g.",
            ask="Can b and g both be found?",
            options=("Yes", "Only their product"),
            answer="Only their product",
            see="The response is right, and so is b·g. But any pair with that product fits as "
            "well: a ridge, as the warning says. No method can help.",
            settings={"plant": cart("g*b*u - k*v", "g = 1  # a second gain\n")},
            equation="dv/dt = g b u − k v",
        ),
        Step(
            do="Press “Run this step”, and while it runs turn the pot k up by half.",
            ask="forgetting is 0.99, so old samples fade. What does the estimate of k do?",
            options=("Stays at 2", "Follows the pot"),
            answer="Follows the pot",
            see="The dashed truth jumps with the pot, and the estimate follows within a few "
            "hundred samples. The price is a noisier curve. Now write a plant of your own.",
            settings={"forgetting": 0.99, "samples": 4000},
            speed=10,
        ),
    ],
)

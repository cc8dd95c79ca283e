"""An estimator behind a controller."""

from experiments.console import Lesson, Step
from experiments.identify.shipped import ModelText

ROD = ModelText(
    "rod.toml",
    'title = "A rod balanced on its end"\n\n[inputs]\nu = {}  # the torque\n\n'
    "[parameters]\nk = 19.6  # gravity over length\nc = 2  # damping\nb = 8  # gain\n\n"
    '[states]\ny = { rate = "v" }  # the angle\nv = { rate = "k*sin(y) - c*v + b*u" }\n\n'
    '[outputs]\ny = { value = "y" }\n',
)
SELF_TUNER = {"plant": "regulator", "controller": "self-tuning", "method": "least-squares"}

LESSON = Lesson(
    title="An estimator behind a controller",
    question="Can a plant be identified while a controller holds it up?",
    equation="y″ = k sin y − c y′ + b u, for a rod that leans by y. A PID sets the torque u.",
    experiment="identify",
    settings={"plant": ROD, "controller": "pid", "method": "extended-kalman", "samples": 500},
    knobs=("time_scale", "amplitude"),
    speed=30,
    window=50,
    shows="program",
    steps=[
        Step(
            do="Press OP. One task is the PID, whose set point jumps at random. The other "
            "estimates in the time that is left.",
            ask="Feedback makes u depend on y. Are k, c and b still found?",
            options=("Yes", "No"),
            answer="Yes",
            see="All three end within 3 %. The set point stirs the loop from outside, and that "
            "is enough.",
            settings={},
        ),
        Step(
            do="Let the rod move four times as fast: set time_scale to 7.25. A step of the "
            "estimator now takes two periods.",
            ask="Does the controller miss its deadlines?",
            options=("Yes", "No"),
            answer="No",
            see="The controller has priority, and interrupts the estimator. That falls over 200 "
            "samples behind, but they wait in a buffer, and the estimates are as good.",
            settings={"time_scale": 7.25},
            speed=10,
            window=1,
        ),
        Step(
            do="Empty time_scale, and hold the set point still: set amplitude to 0.",
            ask="Noise still moves the rod. Is k found?",
            options=("Yes", "No"),
            answer="No",
            see="On most seeds k is over 20 % out. Now u is only the PID's answer to y, so the "
            "record shows the controller more than the plant.",
            settings={"amplitude": 0},
        ),
        Step(
            do="Press “Run this step”. On a new plant, a self-tuner makes its control law from "
            "the estimates. The set point is still.",
            ask="The estimates will be wrong. Will the law be right?",
            options=("Yes", "No"),
            answer="Yes",
            see="a1 and b1 miss their truth, yet the law, under the chart, is near u = −0.2 y. A "
            "self-tuner needs only their ratio to come out right.",
            settings=SELF_TUNER | {"amplitude": 0, "samples": 1000},
            equation="y(n) + a1 y(n−1) = b1 u(n−1) + noise.\nu = −0.2 y gives the least variance.",
            speed=100,
        ),
    ],
)

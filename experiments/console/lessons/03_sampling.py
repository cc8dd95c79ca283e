"""Sampling, quantisation and aliasing."""

from experiments.console import Lesson, Step

LESSON = Lesson(
    title="Sampling, quantisation and aliasing",
    question="What is left of a 1 Hz sine once it has been through the converters?",
    equation="y = 8 cos 2πft volts. The 640 finds f from readings that are “period” apart.",
    experiment="lesson-echo",
    knobs=("period", "adc_bits"),
    pens=[("y", "echo")],
    reach=10,
    speed=1,
    window=2,
    shows="program",
    steps=[
        Step(
            do="Press OP. The 640 reads y ten times a second, and sends each reading to a DAC.",
            ask="How far does the DAC's echo lag the sine?",
            options=("Not at all", "Half a sample", "One sample"),
            answer="Half a sample",
            see="The readings lie on the sine. The staircase holds each one, so it lags by half "
            "a sample. From the readings alone, the 640 finds f = 1 Hz.",
            settings={},
        ),
        Step(
            do="Sample faster but coarser: set period to 0.04 and adc_bits to 3. Press OP.",
            ask="What becomes of f?",
            options=("Too low", "Still right", "Too high"),
            answer="Too high",
            see="Only eight levels are left, 2.5 V apart. A reading now misses the sine by up "
            "to half of that, 1.25 V. That error acts as noise, and f comes out over 1.1 Hz.",
            settings={"period": 0.04, "adc_bits": 3},
        ),
        Step(
            do="Set adc_bits back to 14, and period to 0.9. Press OP.",
            ask="Which f will the 640 find?",
            options=("0.11 Hz", "0.9 Hz", "1 Hz"),
            answer="0.11 Hz",
            see="Every reading is right, yet they trace a slow sine that is not there. The 640 "
            "finds 1/0.9 − 1 = 0.11 Hz: an alias.",
            settings={"period": 0.9},
            speed=10,
            window=20,
        ),
        Step(
            do="Set period to 0.45, just over two samples a cycle.",
            ask="Is that enough to find f?",
            options=("Yes", "No"),
            answer="Yes",
            see="The staircase looks nothing like the sine, but f is 1 Hz again. More than two "
            "samples a cycle are enough.",
            settings={"period": 0.45},
            speed=3,
            window=5,
        ),
    ],
)

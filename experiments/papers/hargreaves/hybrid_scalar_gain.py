"""Hargreaves' §4.2.1: the continuous plant of eq. 4.18, and scalar gain on the hybrid."""

from functools import cache
from typing import TYPE_CHECKING

from experiments.papers.check import Check, among_seeds, to_the_digit, within
from experiments.papers.hargreaves import SOURCE, TIME_RULE, TIME_TOLERANCE
from experiments.papers.hargreaves.plant import SIGN_OF_A
from experiments.thesis.panuska import ScalarGain
from hybrid import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER = "hargreaves"
SEEDS = 20

_EQUATION_4_18 = ("0.3567", "0.2427", "0.254", "1.812", "0.9758", "0.2427")


def checks() -> list[Check]:
    """Return the plant's coefficients, the estimates after 1,000 samples, and the time."""
    return [*_plant(), *_estimates(), _cause(), _time()]


def figures() -> list[tuple[str, "Figure"]]:
    """Plot the printed estimates among ours."""
    from experiments.papers.drawing import seeds_figure

    draws = {name: [run.estimates[name] for run in _runs()] for name in ScalarGain.printed}
    figure = seeds_figure({"": (draws, ScalarGain.printed, _runs()[0].truth)})
    caption = (
        f"§4.2.1: scalar gain on the simulated 690 after 1,000 samples, for {SEEDS} seeds. The "
        "printed estimates are far from the truth, and so are ours."
    )
    return [(caption, figure)]


@cache
def _runs() -> list[Result]:
    return [ScalarGain().run(seed) for seed in range(SEEDS)]


def _plant() -> list[Check]:
    plant = ScalarGain(period=1, plant_period=1).continuous_plant()
    ours = (*plant.denominator[-2:], *plant.numerator[-2:], *plant.noise_numerator[-2:])
    reasons = {4: "An erratum: the plant's static gain is 7.5, and 7.5 d2 is 1.820."}
    return [
        to_the_digit(SOURCE, f"Eq. 4.18, d{n} at T = 1", printed, value, reason=reasons.get(n, ""))
        for n, (printed, value) in enumerate(zip(_EQUATION_4_18, ours, strict=True), 1)
    ]


def _estimates() -> list[Check]:
    found = [
        among_seeds(
            SOURCE,
            f"§4.2.1, scalar gain, {name}",
            printed,
            [run.estimates[name] for run in _runs()],
            remark=SIGN_OF_A if name[0] == "a" else "",
        )
        for name, printed in ScalarGain.printed.items()
    ]
    variances = [run.trace.returned.error_variance for run in _runs() if run.trace]
    reason = (
        "The listing averages all the errors, the large early ones too, as Table 1 does (6.96). "
        "Even held at the printed estimates, the errors would have a variance of 1.46."
    )
    variance = among_seeds(
        SOURCE, "§4.2.1, scalar gain, variance", "1.02", variances, logarithmic=True, reason=reason
    )
    return [*found, variance]


def _cause() -> Check:
    real, ideal = _runs()[0], ScalarGain(hardware="ideal").run(0)
    errors = [
        max(abs(run.estimates[name] - truth) for name, truth in run.truth.items())
        for run in (real, ideal)
    ]
    return Check(
        SOURCE,
        "§4.2.1, why the estimates are poor",
        "partly the word length and analog error",
        f"the largest error is {errors[0]:.2f} on the 690, and {errors[1]:.2f} on ideal hardware",
        errors[1] < 0.9 * errors[0],
        "With the same noise, ideal hardware would have to remove a tenth of the error. The cause "
        "is the gain 1/n, which dies away before C is learnt.",
    )


def _time() -> Check:
    # With a clock that it cannot keep up with, the 640 goes as fast as it can.
    hurried = ScalarGain(samples=100, period=0.002)
    return within(
        SOURCE,
        "§4.2.1, least seconds for 1,000 samples",
        100,
        10 * hurried.machine().run(hurried.program).seconds,
        TIME_TOLERANCE * 100,
        TIME_RULE,
    ).weakened("The cost of an operation was calibrated on this figure.")

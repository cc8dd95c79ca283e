"""What a fit says of its own choices, of its gain, and of a better model than the one asked for."""

import math

import numpy as np

from digital.checks import DataError
from digital.offline.armax.analysis.decided import DecidedSolution, initial_name, noise_name
from digital.offline.armax.analysis.solution import Solution
from digital.offline.armax.choice.decision import decide
from digital.offline.armax.choice.search import MAX_ORDER
from digital.offline.armax.choice.trials import Told, free
from digital.offline.armax.loss.form import Form
from digital.offline.armax.loss.scaled import scaled
from digital.offline.armax.loss.transfer import Transfer

_VAGUE = 0.3  # of the gain
_FAR_BETTER = 12.0  # in -2 log L
MOST_ROWS = 20_000
_LEVELS = {
    "mean": "Each signal's mean was removed.",
    "estimate": "The level was estimated.",
    "none": "There is no level: the signals were taken as they are.",
}
_STARTS = {
    "zero": "starts at rest",
    "first": "starts at rest, at the first value of each input",
    "rest": "starts at rest, from an earlier value of each input that was estimated",
    "estimate": "starts in motion, and its initial state was estimated",
}
_NOISES = {
    "armax": "The noise shares the plant's poles (ARMAX).",
    "output-error": "The noise is white, and in the measurement alone (output error, C = A).",
    "box-jenkins": "The noise has dynamics of its own, apart from the plant's (Box-Jenkins).",
}


def notes(solution: Solution) -> list[str]:
    """Say what was chosen or found. None of it is a reason for doubt."""
    options, runs, found = solution.options, len(solution.measured.runs), []
    if runs > 1:
        rows = [f"{row + 1:,}" for row in solution.measured.runs]
        listed = f"{', '.join(rows[:-1])} and {rows[-1]}" if runs < 9 else f"1, {rows[1]}, …"
        found.append(f"There are {runs} runs, from rows {listed}. Each has its own start.")
    for name, loop in zip(solution.model.input_names, solution.loops, strict=True):
        if loop.closed:
            found.append(
                f"The loop is closed: {name} depends on {solution.model.output_name} by feedback. "
                "So its delay must be at least 1, and the model is judged by its predictions."
            )
    who = "Each run" if runs > 1 else "The record"
    found.append(f"{who} {_STARTS[options['initial']]}. {_LEVELS[options['level']]}")
    if trend := solution.trend:
        unit = "unit of time" if solution.measured.period else "sample"
        found.append(
            f"The output drifts: a trend of {trend[0]:.4g} ± {trend[1]:.2g} a {unit} was "
            f"estimated{' in the first run' * (runs > 1)}. It is no part of the equation."
        )
    if solution.plant.integrator and solution.model.b and not solution.hidden:
        found.append(
            "The plant has an integrator, so its gain is a rate. A lag much longer than the "
            "record would look the same."
        )
    if solution.model.b:
        found.append(_NOISES[options["noise"]])
    if unstable(solution) and any(loop.closed for loop in solution.loops):
        found.append("The plant is unstable, and the feedback holds it.")
    return found


def unstable(solution: Solution) -> bool:
    """Tell whether the plant has a pole on or outside the circle, other than an integrator."""
    return bool(np.abs(solution.plant.poles).max(initial=0) >= 1 - 1e-9)


def of_the_gains(solution: Solution) -> list[str]:
    """Warn of each gain that feedback hides, or that a decided fit leaves vague."""
    found, plant, model = [], solution.plant, solution.model
    runs_away = np.abs(plant.poles).max(initial=0) > 1 + 2 / len(solution.errors)
    for index, (name, loop) in enumerate(zip(model.input_names, solution.loops, strict=True)):
        if loop.unexcited:
            found.append(
                f"Feedback hides the plant: {name} follows {model.output_name} and has no motion "
                "of its own, so the record cannot separate the plant from the controller, and no "
                "gain is given. Step the set point, or add a test signal to the input. If the "
                "loop was open, give --no-feedback."
            )
        elif loop.ambiguous:
            found.append(
                f"{name} and {model.output_name} move together within a sample, and the "
                "record cannot tell feed-through from feedback. If a controller was running, this "
                "model is its inverse: give --feedback. If not, give --no-feedback."
            )
        elif loop.closed and not model.delay[index]:
            found.append(
                f"The loop is closed, so with a delay of 0 the model of {name} may be the "
                "controller's inverse, not the plant. Give a delay of 1 or more."
            )
        elif solution.searched and not solution.noise_free and (loop.closed or not runs_away):
            gain, error = plant.gain(index)
            if not error <= _VAGUE * max(abs(gain), _passing_response(solution, index) / 2):
                size = f"{gain:.3g} ± {error:.2g}" if error < math.inf else "undetermined"
                found.append(f"The gain from {name} is {size}: {_why_vague(solution, index)}")
    return found


def _passing_response(solution: Solution, index: int) -> float:
    """Return the step response's peak, if it is well known. Beside it, a gain may be clearly 0."""
    if solution.plant.integrator or solution.loops[index].closed:
        return 0.0
    step = solution.plant.step_response(index)
    return float(np.abs(step.value[10 * step.std_error < np.abs(step.value)]).max(initial=0))


def _why_vague(solution: Solution, index: int) -> str:
    if solution.loops[index].closed:
        return (
            "under feedback the input has too little slow motion of its own. Step the set point, "
            "or add a larger test signal."
        )
    lags = solution.plant.dynamics(solution.model.input_names).time_constants
    length = len(solution.errors) / len(solution.measured.runs) * solution.plant.period
    if lags and abs(lags[0]) > length / 4:
        return (
            "the record ends long before the output settles. Record for longer, or give "
            "--integrator if it never settles."
        )
    return (
        "the input's lasting effect is small beside the noise and the drift, if it has any. Use "
        "larger steps, hold each for longer, or record more of them."
    )


def better_model(solution: Solution) -> str | None:
    """Name the options of a model that fits far better, if a search without limits finds one."""
    measured, count = solution.measured, solution.record.count
    if len(measured.y) > MOST_ROWS or not len(measured.u):
        return None
    problem = Transfer(scaled(measured.y, measured.u), measured.runs)
    try:
        decision = decide(problem, Told(MAX_ORDER), lambda fraction: None)
    except DataError:
        return None
    other, form = DecidedSolution(measured, decision, "estimate"), decision.point.form
    fall = 2 * count * math.log((solution.model.noise_std or 1e-300) / (other.model.noise_std or 1))
    price = decision.trials.price * (other.parameters - solution.parameters)
    if fall < _FAR_BETTER + max(price, 0) and not (fall > price and _corrects(other, solution)):
        return None
    model, causes = solution.model, []
    if form.start != "mean" and initial_name(form) != solution.options["initial"]:
        causes.append("another start")
    causes += ["a trend"] * form.trend + ["an integrator"] * form.integrator
    causes += ["another delay"] * (form.delay != model.delay)
    causes += ["another order"] * (form.order != len(solution.plant.poles))
    causes += ["another noise model"] * (noise_name(form) != solution.options["noise"])
    what = " and ".join([", ".join(causes[:-1]), causes[-1]] if len(causes) > 1 else causes)
    effect = "fewer parameters then fit as well, and fix the gain"
    if fall >= _FAR_BETTER:
        effect = f"the errors are then {other.model.noise_std:.3g}, not {model.noise_std:.3g}"
    return (
        f"The record calls for {what or 'another model'}: {effect}. Leave out the order and the "
        f"other options of the model, or give {_options(free(form))}"
    )


def _corrects(other: Solution, given: Solution) -> bool:
    """Tell whether `other` knows a gain well that `given` misses by much."""
    for index in range(len(given.model.b)):
        (gain, error), (before, _) = other.plant.gain(index), given.plant.gain(index)
        if abs(before - gain) > max(0.05 * abs(gain), 3 * error) and error < _VAGUE * abs(gain):
            return True
    return False


def _options(form: Form) -> str:
    def listed(numbers: tuple[int, ...]) -> str:
        return ",".join(map(str, numbers))

    words = [f"--na {form.poles} --nb {listed(form.nb)}"]
    words += [f"--nc {max(form.nc, form.nd)}"] * bool(form.nc or form.nd)
    words += [f"--delay {listed(form.delay)}"]
    words += [f"--noise {noise_name(form)}"] * (not form.shared)
    words += ["--integrator"] * form.integrator + ["--trend"] * form.trend
    start = "rest" if form.start in ("mean", "zero") else form.start
    if start == "rest" and form.shared and max(form.delay) <= form.poles + 1:
        start = "estimate"  # it costs no more, and is the papers' own
    return " ".join([*words, f"--level estimate --initial {start}"])

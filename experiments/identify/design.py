"""A test that suits the plant, whatever its units: working point, amplitude and pace.

The balance of the plant's terms gives a first amplitude. Trials lower it until the plant is safe,
and then move it while that makes a poorly determined parameter much better.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from digital.checks import FloatArray
from digital.language.calculus import differentiable, jumps, slope
from digital.language.expressions import symbol
from digital.language.numeric import constant, function_of
from experiments.identify.balance import balanced_sizes
from experiments.identify.plant import Plant, expressions, names_in
from experiments.identify.trial import Times, Trial, trial
from hybrid import SettingError

_ABOUT_A_LEVEL = 0.3  # the amplitude, as part of the balance, where the plant rests away from 0
_RETREATS = (2, 2, 2, 4, 4, 8)
_MARGIN = 1.4  # the plant must be safe at so many times the amplitude
_GOOD_ENOUGH = 0.002  # a relative standard deviation in 5,000 samples that need not be bettered


@dataclass(frozen=True, eq=False)
class Design:
    """The defaults that follow from the plant.

    Attributes:
        trial: The trial at these offsets and amplitudes.
        sizes: As `balanced_sizes` gives them.
        graded: Whether the equations bend with an input, which two levels would not show.
    """

    offsets: tuple[float, ...]
    amplitudes: tuple[float, ...]
    trial: Trial
    sizes: dict[str, float]
    graded: bool

    @property
    def signal(self) -> str:
        """The kind of test signal."""
        return "uniform" if self.graded else "binary"

    @property
    def period(self) -> float:
        """The time between samples."""
        return rounded(self.trial.times.period)

    @property
    def swings_by_itself(self) -> bool:
        """Whether a model that runs freely would lose step with the plant."""
        return self.trial.verdict == "swings"


def rounded(value: float, digits: int = 2) -> float:
    """Return `value` with so many significant digits."""
    return float(f"{value:.{digits}g}")


@lru_cache(maxsize=64)
def design(
    plant: Plant, offsets: tuple[float, ...] | None, amplitudes: tuple[float, ...] | None
) -> Design:
    """Return the test for a plant, keeping to the offsets and amplitudes that are given."""
    if amplitudes is not None:
        return _at_amplitudes(plant, design(plant, offsets, None), np.array(amplitudes))
    failures = []
    for candidate in working_points(plant) if offsets is None else [np.array(offsets)]:
        found = _about(plant, candidate)
        if found.trial.verdict == "settles":
            return found
        failures.append(found)
        if not candidate.any() and found.trial.verdict not in ("leaves", "still"):
            break
    for found in failures:
        if found.swings_by_itself:
            return found
    raise unfit(plant, failures[0].trial, failures[0].offsets)


def unfit(plant: Plant, failed: Trial, offsets: tuple[float, ...]) -> SettingError:
    """Return the error for a plant that cannot be tested in open loop."""
    where = f"at offset={','.join(f'{each:g}' for each in offsets)}"
    loop = "Set controller=pid, which closes a loop round it."
    reason = {
        "escapes": f"it is unstable or undamped {where}, so its output would outgrow any "
        f"scale. {loop}",
        "drifts": "it integrates its input, so its output would wander off any scale. Measure the "
        f"rate of that output instead. Or: {loop.lower()}",
        "leaves": f"{where}, {failed.cause}. Set offset and amplitude to keep it from there.",
        "still": f"{where}, its outputs do not move. Set another offset, or a larger amplitude.",
    }[failed.verdict]
    if "switches" in failed.cause:
        reason = f"{failed.cause}."
    return SettingError(f"{plant.label} cannot be identified: {reason}")


def _at_amplitudes(plant: Plant, usual: Design, amplitudes: FloatArray) -> Design:
    """Take the user's amplitudes. The plant is stable, so large swings are for a run to judge."""
    found = _trials(plant, np.array(usual.offsets), usual.sizes)(amplitudes, usual.trial.times)
    if found.late is None or found.verdict in ("escapes", "still") or _runs_off(found, usual.trial):
        cause = dict.fromkeys(("escapes", "swings", "drifts"), "it leaves its working point")
        cause["still"] = "its outputs do not move"
        raise SettingError(
            f"{plant.label} cannot take amplitude={listed(amplitudes)} about "
            f"offset={listed(usual.offsets)}: {cause.get(found.verdict, found.cause)}. "
            f"It can take amplitude={listed(usual.amplitudes)}."
        )
    times = found.times if found.verdict == "settles" else usual.trial.times
    found = Trial(usual.trial.verdict, amplitudes, times, found.late)
    return Design(usual.offsets, tuple(amplitudes.tolist()), found, usual.sizes, usual.graded)


def _runs_off(found: Trial, usual: Trial) -> bool:
    """Tell whether the outputs go out of all proportion, as when a pendulum goes over the top."""
    if found.verdict == usual.verdict or found.late is None or usual.late is None:
        return False
    ratio = max(float((found.amplitudes / usual.amplitudes).max()), 1.0)
    ranges = (np.ptp(each.outputs, axis=0) for each in (found.late, usual.late))
    return bool((next(ranges) > 2.5 * ratio * next(ranges)).any())


def _about(plant: Plant, offsets: FloatArray) -> Design:
    sizes = balanced_sizes(plant, dict(zip(plant.inputs, offsets.tolist(), strict=True)))
    is_raised = offsets.any() or any(plant.initial.values())
    first = np.where(offsets != 0, np.abs(offsets), [sizes[name] for name in plant.inputs])
    first *= _ABOUT_A_LEVEL if is_raised else 1
    run, rate = _trials(plant, offsets, sizes), 1 / sizes["t"]
    best = boldest = run(first, Times(rate, rate, 0.0, sizes["t"]))
    if not is_linear(plant):
        for retreat in _RETREATS:
            if best.verdict != "settles":
                best = run(best.amplitudes / retreat, best.times)
        if best.verdict == "settles":
            best = _improved(best, run, may_grow=best is boldest and not offsets.any())
        elif best.verdict == boldest.verdict == "swings" or boldest.verdict == "escapes":
            best = boldest
    if best.verdict == "swings" and is_linear(plant):
        best = Trial("escapes", best.amplitudes, best.times)
    amplitudes = tuple(map(rounded, best.amplitudes))
    return Design(tuple(offsets.tolist()), amplitudes, best, sizes, is_graded(plant))


def _improved(best: Trial, run: Callable[[FloatArray, Times], Trial], may_grow: bool) -> Trial:
    start = best
    for factor in (2.0, 0.5) if may_grow else (0.5,):
        for _ in range(4 if best is start and _doubt(best) > math.log(2) else 0):
            other = run(factor * best.amplitudes, best.times)
            if other.verdict != "settles" or _doubt(other) > _doubt(best) - math.log(2):
                break
            best = other
    if run(_MARGIN * best.amplitudes, best.times).verdict == "settles":
        return best
    safer = run(best.amplitudes / _MARGIN, best.times)
    return safer if safer.verdict == "settles" else best


def _doubt(tried: Trial) -> float:
    """Return a measure of how poorly the parameters are determined, which is 0 at best."""
    information = 5000 * tried.information
    variances = np.abs(np.diag(np.linalg.pinv(information + np.eye(len(information)), 1e-14)))
    return float(np.log1p(variances / _GOOD_ENOUGH**2).sum())


def _trials(
    plant: Plant, offsets: FloatArray, sizes: dict[str, float]
) -> Callable[[FloatArray, Times], Trial]:
    graded = is_graded(plant)
    return lambda amplitudes, times: trial(plant, offsets, amplitudes, sizes, times, graded=graded)


def working_points(plant: Plant) -> list[FloatArray]:
    """Return the offsets to try: the file's `before`, what holds the initial state, 0, and more."""
    befores = [plant.model.inputs[name].before for name in plant.inputs]
    given = np.array([0.0 if isinstance(each, str) else each for each in befores])
    if given.any():
        return [given]
    sizes = balanced_sizes(plant, {})
    usual = np.array([rounded(sizes[name]) for name in plant.inputs])
    holding = _holding(plant, sizes)
    return [*([holding] if holding.any() else []), given, usual]


def _holding(plant: Plant, sizes: dict[str, float]) -> FloatArray:
    """Return the inputs that come nearest to keeping the initial state at rest, if they help."""
    from scipy.optimize import least_squares

    model, none = plant.quiet, np.zeros(len(plant.inputs))
    rates = {x: function_of(state.equation, plant.values) for x, state in model.states.items()}
    scales = np.array([sizes[name] for name in plant.inputs])

    def unrest(shares: FloatArray) -> FloatArray:
        inputs = dict(zip(plant.inputs, shares * scales, strict=True))
        signals = {"t": model.start or 0.0, **plant.initial, **inputs}
        with np.errstate(all="ignore"):
            found = [rate(signals) * sizes["t"] / sizes[x] for x, rate in rates.items()]
        return np.append(np.nan_to_num(found, nan=1e6).clip(-1e6, 1e6), 1e-4 * shares)

    if (unheld := np.linalg.norm(unrest(none))) < 1e-6:
        return none
    shares = least_squares(unrest, none + 0.5, max_nfev=50).x
    shares[np.abs(shares) < 1e-3] = 0
    helps = np.linalg.norm(unrest(shares)) < 0.7 * unheld
    return np.array([rounded(each, 4) for each in shares * scales]) if helps else none


def _bends(plant: Plant, names: list[str]) -> bool:
    """Tell whether any equation is other than linear in these signals."""
    signals = {*map(symbol, names)}
    for each in (differentiable(part, signals) for part in expressions(plant.quiet)):
        if names_in([*jumps(each), *(slope(each, by) for by in signals)]) & {*names}:
            return True
    return False


@lru_cache(maxsize=32)
def is_linear(plant: Plant) -> bool:
    """Tell whether the equations are linear in the states and the inputs."""
    return not _bends(plant, [*plant.quiet.states, *plant.inputs])


@lru_cache(maxsize=32)
def is_graded(plant: Plant) -> bool:
    """Tell whether the equations bend with an input, which two levels would not show."""
    return any(_bends(plant, [name]) for name in plant.inputs)


def listed(values: FloatArray | tuple[float, ...]) -> str:
    """Return numbers as a setting takes them."""
    return ",".join(f"{each:g}" for each in values)


def file_noise(plant: Plant) -> list[float | None]:
    """Return each output's noise, where the file gives it as a constant."""
    levels = (output.noise for output in plant.model.outputs.values())
    return [
        abs(constant(each, plant.values))
        if each is not None and names_in([each]) <= plant.values.keys()
        else None
        for each in levels
    ]

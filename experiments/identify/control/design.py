"""A loop that holds the plant: its input and output, working point, period and gains."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from digital.language.numeric import constant
from experiments.identify.balance import balanced_sizes
from experiments.identify.control.excitation import loop_trial, usual_test
from experiments.identify.control.solver import Loop
from experiments.identify.control.tuning import SHAKY, Path, SampledLoop, tuned
from experiments.identify.control.working_point import Point, at_rest, rests, slopes
from experiments.identify.design import Design, listed, rounded
from experiments.identify.plant import Plant, names_in
from experiments.identify.trial import Times, times_of
from hybrid import SettingError

_MOST_PAIRS, _LONGEST_DELAY = 12, 500


class Wishes(NamedTuple):
    """The settings that bear on the loop. None leaves one to the design."""

    controlled: str | None
    offsets: tuple[float, ...] | None
    period: float | None
    gains: tuple[tuple[str, float], ...]
    guess: tuple[tuple[str, float], ...]


@dataclass(frozen=True, eq=False)
class Held:
    """The plant in its loop.

    Attributes:
        is_stable: Whether the plant would stay at the working point without the loop.
        usual: The test that suits it. The set point stands in the place of the loop's input.
        disturbance: The size of e that suits it.
    """

    plant: Plant
    loop: Loop
    is_stable: bool
    usual: Design
    disturbance: float


class _Candidate(NamedTuple):
    cost: float
    loop: Loop
    path: Path
    times: Times


@lru_cache(maxsize=64)
def held(plant: Plant, wishes: Wishes) -> Held:
    """Return the plant in the best loop from one input to one output, or raise a SettingError."""
    outputs = [wishes.controlled] if wishes.controlled else plant.outputs
    if len(outputs) > 1 and (wishes.offsets or wishes.gains):  # those must not change the choice
        try:
            outputs = [held(plant, wishes._replace(offsets=None, gains=())).loop.output]
        except SettingError:
            outputs = plant.outputs
    failures: list[str] = []
    for input in plant.inputs[: max(1, _MOST_PAIRS // len(outputs))]:
        tried = [_best(plant, input, output, wishes) for output in outputs[:_MOST_PAIRS]]
        if loops := [each for each in tried if not isinstance(each, str)]:
            return min(loops, key=lambda each: each[0])[1]
        failures += [each for each in tried if isinstance(each, str)]
    raise SettingError(f"No controller here can hold {plant.label}: {failures[0]}.")


@lru_cache(maxsize=64)
def at_amplitudes(found: Held, amplitudes: tuple[float, ...]) -> Design:
    """Return the test at the user's amplitudes. For any that is 0, its trial keeps the usual."""
    usual = found.usual
    lively = np.where(amplitudes, amplitudes, usual.amplitudes)
    trial = loop_trial(found.plant, found.loop, usual.trial.times, lively, usual.sizes)
    if trial.late is None:
        raise SettingError(
            f"{found.plant.label} cannot take amplitude={listed(amplitudes)} in its loop: "
            f"{trial.cause}. It can take amplitude={listed(usual.amplitudes)}."
        )
    return replace(usual, amplitudes=amplitudes, trial=trial)


def _best(plant: Plant, input: str, output: str, wishes: Wishes) -> tuple[float, Held] | str:
    """Return this pair's loop at the first working point that will do, and its cost, or why not."""
    failures = []
    for point in rests(plant, input, output, wishes.offsets) if plant.initial else ():
        found = _candidate(plant, input, output, point, wishes)
        if isinstance(found, str):
            failures.append(found)
            if _path(plant, plant.values, point, input, output).poles.real.max() > 0:
                break  # the plant is meant to be held here, and not where it would fall to
        elif test := usual_test(plant, found.loop, found.times):
            return found.cost, Held(plant, found.loop, found.path.is_stable, *test)
        else:
            where = _where(point, output)
            failures.append(f"it strays in the smallest test {where}. Set another offset")
    return failures[0] if failures else _restless(plant, input, output, wishes)


def _candidate(
    plant: Plant, input: str, output: str, point: Point, wishes: Wishes
) -> _Candidate | str:
    """Return a stable loop at this point, or the reason that there is none."""
    if direct := [y for y, each in plant.model.outputs.items() if input in names_in([each.value])]:
        return (
            f"{input} reaches {direct[0]} directly, so a reading would depend on the input that is "
            "worked out from it. Put a short lag between them in the file"
        )
    path = _path(plant, plant.values, point, input, output)
    pace = path.pace(1 / balanced_sizes(plant, point.inputs)["t"])
    own = times_of(path.poles, Times(pace, pace, 0.0, 1 / pace))
    usual = float(np.clip(0.3 / own.fast, 0.06 / pace, 0.1 / pace))
    usual = rounded(min(usual, 0.6 / own.turning if own.turning else usual))
    period = wishes.period or usual
    if path.delay > _LONGEST_DELAY * period:
        return (
            f"a dead time in a loop may last {_LONGEST_DELAY} periods, and this one lasts "
            f"{path.delay / period:,.0f}. Lengthen the period"
        )
    paths, guess = [path], plant.values | dict(wishes.guess)
    if guessed := at_rest(plant, guess, point, input, {output: point.outputs[output]}):
        paths.append(_path(plant, guess, guessed, input, output))
    pace, given = min(pace, 0.5 / period), dict(wishes.gains)
    # Gains that suit the usual period suit a shorter one, at which the search would be slow.
    found = tuned(paths, max(period, min(usual, 0.1 / pace), path.delay / 40), pace, given)
    if found is None:
        return f"{input} does not move {output} {_where(point, output)}. Set another offset"
    sampled = SampledLoop(path, period, found.gains.lag, pace)
    peak, decay = sampled.judge(np.array(found.gains[:3]))
    if decay > 1e-4 * pace and (peak < SHAKY or given):
        times = Times(pace, max(own.fast, pace), own.turning, min(1 / decay, 30 / pace))
        loop = Loop(input, output, period, point, found.gains)
        return _Candidate(found.cost, loop, path, times)
    for setting, plainer in (
        (" and ".join(f"{name}={x:g}" for name, x in given.items()), wishes._replace(gains=())),
        (f"period={period:g}", wishes._replace(gains=(), period=None)),
    ):
        if plainer != wishes and not isinstance(
            other := _candidate(plant, input, output, point, plainer), str
        ):
            kp, ki, kd, _ = other.loop.gains
            pacing = f"period={other.loop.period:g}, " * (plainer.period != wishes.period)
            return (
                f"with {setting} the loop is unstable, or nearly so. It is stable with "
                f"{pacing}kp={kp:g}, ki={ki:g} and kd={kd:g}"
            )
    poles = ", ".join(f"{complex(p):.3g}".replace("+0j", "") for p in path.poles if p.real >= 0)
    late = f", behind a dead time of {path.delay:g}" * bool(path.delay)
    return (
        f"no PID from {output} to {input} makes the loop safely stable {_where(point, output)}"
        + f", where the plant has poles at {poles}{late}" * bool(poles)
        + ". Write a stabilising feedback into the file's equations, or control an "
        "output that shows the unstable motion sooner"
        + ". One loop holds one output, so take any other that drifts out of the file"
        * (len(plant.outputs) > 1)
    )


def _path(plant: Plant, values: Mapping[str, float], at: Point, input: str, output: str) -> Path:
    A, B, C, _ = slopes(plant.quiet, values, at.states | at.inputs)
    delay = max(constant(plant.model.inputs[input].delay, values), 0.0)
    return Path(A, B[:, plant.inputs.index(input)], C[plant.outputs.index(output)], delay)


def _where(point: Point, output: str) -> str:
    return f"at {output} = {point.outputs[output]:.4g}"


def _restless(plant: Plant, input: str, output: str, wishes: Wishes) -> str:
    if not plant.initial:
        return "it has no state, and so no lag between its input and its output"
    if wishes.offsets:
        level = wishes.offsets[plant.inputs.index(input)]
        return (
            f"no steady {input} keeps {output} at {level:g}. With a controller, offset is the "
            f"middle of the set point, in the units of {output}"
        )
    return (
        f"no steady {input} was found to keep it at rest. Give the states `initial` values near "
        "the working point, or set offset to the set point"
    )

"""Try the other ways to continue each input, and name one that fits far better."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from digital.checks import FloatArray
from digital.language.parts import Input
from digital.offline.models.fitting.descent import descend
from digital.offline.models.fitting.doubts import listed
from digital.offline.models.fitting.problem import COARSE, Point, Problem
from digital.solving.holds import held_as

_FAR_BETTER = 6.0  # of -log L: chance gives that to the wrong choice once in 4,000 fits at most
_SHARE = 0.05  # for each measurement, which is a tenth of the residuals' variance
_MOST_ALONE = 4
_WHEN = {
    ("hold", "linear"): "changes smoothly between the rows",
    ("hold", "step"): "stays as it is from one row to the next",
    ("before", "first"): "had its first value before the record began",
    ("before", 0.0): "was switched on at the first row",
}


class _Choice(NamedTuple):
    key: str
    value: Any
    names: tuple[str, ...]


def better_holds(problem: Problem, point: Point, errors: FloatArray) -> Iterator[str]:
    """Yield a sentence for each better choice. `errors` are the estimates' standard errors."""
    inputs, best, fitted = dict(problem.model.inputs), point, []
    for choice in _choices(problem):
        change = {choice.key: choice.value}
        changed = inputs | {name: replace(inputs[name], **change) for name in choice.names}
        if changed == inputs:
            continue
        runs = [held_as(run, changed.values()) for run in problem.runs]
        other = Problem(problem.model, runs, problem.unknowns, problem.steps)
        # What came before the record may show in only a few rows, and mislead a search at length.
        early = choice.key == "before"
        goal = best.value - max(_FAR_BETTER, _SHARE * problem.likelihood.count * (not early))
        starts = [best.theta, problem.unknowns.start][: 1 + early]
        found = min((_towards(other, theta, goal) for theta in starts), key=lambda p: p.value)
        if found.value < goal:
            inputs, best = changed, found
            fitted.append(choice)
    if fitted:
        yield _sentence(problem, point, best, errors, fitted)


def _choices(problem: Problem) -> Iterator[_Choice]:
    """Yield each change that could matter: to each input that it suits, and then to all."""
    suited: dict[tuple[str, Any], tuple[str, ...]] = {}
    for index, (name, given) in enumerate(problem.model.inputs.items()):
        for key, value in _alternatives(problem, index, given):
            suited[key, value] = (*suited.get((key, value), ()), name)
    for (key, value), names in sorted(suited.items(), key=lambda item: item[0][0]):
        alone = [(name,) for name in names] if 1 < len(names) <= _MOST_ALONE else []
        yield from (_Choice(key, value, group) for group in (*alone, names))


def _alternatives(problem: Problem, index: int, given: Input) -> Iterator[tuple[str, Any]]:
    logs = [(run, *run.logged[index]) for run in problem.runs]
    seen_before = any(values[0] and (given.delay != 0 or times[0] > 0) for _, times, values in logs)
    if seen_before and (given.before == "first" or not given.before):
        yield "before", 0.0 if given.before else "first"
    symbol, equations = problem.equations.inputs[index], problem.equations
    integrated = any(each.has(symbol) for each in equations.integrated)
    complete = all(len(times) >= len(run.times) - run.lead for run, times, _ in logs)
    if integrated and complete and any(np.ptp(values) for _, _, values in logs):
        yield "hold", "step" if given.hold == "linear" else "linear"


def _towards(problem: Problem, theta: FloatArray, goal: float) -> Point:
    """Descend for as long as the pace gives hope of passing `goal`."""
    point = problem.tune(theta, COARSE)
    for limit in (1, 2, 4, 8, 15):
        if point.failure:
            break
        found = descend(problem, point, enough=0.02, limit=limit)
        fall, point = point.value - found.point.value, found.point
        if found.converged or point.value - 3 * fall > goal:
            break
    return point


def _sentence(
    problem: Problem, point: Point, best: Point, errors: FloatArray, choices: list[_Choice]
) -> str:
    settings = [
        f"{key} = {json.dumps(value or 0)} for {listed(names)}" for key, value, names in choices
    ]
    causes = [f"{' or '.join(names)} {_WHEN[key, value]}" for key, value, names in choices]
    effect = f"-log L falls by {point.value - best.value:.3g}"
    moves = np.nan_to_num(np.abs(best.theta - point.theta) / errors) * ~problem.unknowns.noises
    if len(moves) and 1 < moves.max() < math.inf:
        index = int(moves.argmax())
        effect += f", and {problem.unknowns.names[index]} becomes {best.theta[index]:.3g}"
    return (
        f"The model fits far better with {listed(settings)}: {effect}. Write that in [inputs] if "
        f"{listed(causes)}."
    )

"""Where the plant can rest, and its linear form there."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from digital import Model
from digital.checks import FloatArray
from digital.language.calculus import differentiable, slope
from digital.language.code import generate
from digital.language.expressions import symbol
from experiments.identify.balance import balanced_sizes
from experiments.identify.design import rounded, working_points
from experiments.identify.plant import Plant, expressions

_AT_REST = 1e-7  # of a rate's usual size


class Point(NamedTuple):
    """The states, the inputs other than e, and the outputs, at rest."""

    states: dict[str, float]
    inputs: dict[str, float]
    outputs: dict[str, float]


class Slopes(NamedTuple):
    """dx/dt = A x + B u and y = C x + D u, with a column for each of the model's inputs."""

    A: FloatArray
    B: FloatArray
    C: FloatArray
    D: FloatArray


class Equations(NamedTuple):
    """A model's rates, outputs and their slopes, each as `generate` gives it for arrays."""

    rates: Any
    outputs: Any
    slopes: Any


@lru_cache(maxsize=32)
def equations(model: Model) -> Equations:
    """Return the functions of a model."""
    p, x, u = ([*map(symbol, each)] for each in (model.parameters, model.states, model.inputs))
    parts = [differentiable(each, {*x, *u, symbol("t")}) for each in expressions(model)]
    lists = (parts[: len(x)], parts[len(x) :], [slope(f, by) for f in parts for by in (*x, *u)])
    return Equations(*(generate(each, p, x, symbol("t"), u, arrays=True) for each in lists))


def slopes(model: Model, values: Mapping[str, float], signals: Mapping[str, Any]) -> Slopes:
    """Return the linear form at these states and inputs. With arrays, time is the first axis."""
    n, p = len(model.states), np.array([values[name] for name in model.parameters])
    x, u = (
        [np.asarray(signals.get(k, 0.0)) for k in each] for each in (model.states, model.inputs)
    )
    with np.errstate(all="ignore"):
        entries = equations(model).slopes(p, 0.0)(x, signals.get("t", model.start or 0.0), u)
    table = np.stack(np.broadcast_arrays(*entries, x[0])[:-1], axis=-1)
    table = np.nan_to_num(table, posinf=0, neginf=0).reshape(*x[0].shape, -1, n + len(u))
    return Slopes(table[..., :n, :n], table[..., :n, n:], table[..., n:, :n], table[..., n:, n:])


def rests(
    plant: Plant, input: str, output: str, offsets: tuple[float, ...] | None
) -> Iterator[Point]:
    """Yield the points to try. Among the `offsets`, the set point stands in the place of `input`.

    Without them, the first keeps the output where the file starts it, and the others keep the
    inputs where an open loop would have them.
    """
    tries = [
        Point(plant.initial, dict(zip(plant.inputs, each.tolist(), strict=True)), {})
        for each in working_points(plant)
    ]
    if offsets is None:
        level = _outputs(plant, plant.values, tries[0])[output]
    else:
        given = dict(zip(plant.inputs, offsets, strict=True))
        level = given.pop(input)
        tries = [each._replace(inputs=each.inputs | given) for each in tries]
        tries += [each._replace(states=_sizes(plant, each)) for each in tries[-1:]]
    held = (at_rest(plant, plant.values, each, input, {output: level}) for each in tries)
    if found := next(filter(None, held), None):
        yield found
    for each in tries if offsets is None else ():
        start = each._replace(states=_sizes(plant, each))
        if free := at_rest(plant, plant.values, start, input, {}):
            level = rounded(free.outputs[output], 3)
            yield at_rest(plant, plant.values, free, input, {output: level}) or free


def at_rest(
    plant: Plant, values: Mapping[str, float], near: Point, input: str, held: Mapping[str, float]
) -> Point | None:
    """Return the rest that is reached from `near`. `input` moves if an output is `held`."""
    from scipy.optimize import least_squares

    model, sizes = plant.quiet, balanced_sizes(plant, near.inputs)
    names = [*model.states, *[input] * len(held)]
    scales = np.array([sizes[name] for name in names])
    first = np.array([(near.states | near.inputs)[name] for name in names])
    rates = equations(model).rates(np.array([values[name] for name in model.parameters]), 0.0)
    spreads = {y: output_size(plant, near, y, sizes) for y in held}

    def point(shares: FloatArray) -> Point:
        moved = near.inputs | dict(zip(names, (first + shares * scales).tolist(), strict=True))
        return Point({x: moved[x] for x in model.states}, {u: moved[u] for u in plant.inputs}, {})

    def unrest(shares: FloatArray) -> FloatArray:
        at = point(shares)
        x, u = (np.array([*each.values()]) for each in (at.states, at.inputs))
        with np.errstate(all="ignore"):
            found = np.array(rates(x, model.start or 0.0, u)) * sizes["t"] / scales[: len(x)]
            off = [(_outputs(plant, values, at)[y] - held[y]) / spreads[y] for y in held]
        return np.asarray(np.nan_to_num(np.append(found, off), nan=1e6).clip(-1e6, 1e6))

    shares = np.zeros(len(names))
    if np.abs(unrest(shares)).max() > 1e-14:
        shares = least_squares(unrest, shares, max_nfev=200, gtol=1e-15, xtol=1e-15).x
        shares = np.where(np.abs(first / scales + shares) < 1e-11, -first / scales, shares)
    if not np.abs(unrest(shares)).max() < _AT_REST:
        return None
    found = point(shares)
    return found._replace(outputs=_outputs(plant, values, found) | {**held})


def output_size(plant: Plant, at: Point, output: str, sizes: Mapping[str, float]) -> float:
    """Return how far an output moves when the states move by their sizes."""
    row = slopes(plant.quiet, plant.values, at.states | at.inputs).C[plant.outputs.index(output)]
    return float(np.abs(row * [sizes[name] for name in at.states]).max()) or 1.0


def _sizes(plant: Plant, at: Point) -> dict[str, float]:
    sizes = balanced_sizes(plant, at.inputs)
    return {name: start or sizes[name] for name, start in plant.initial.items()}


def _outputs(plant: Plant, values: Mapping[str, float], at: Point) -> dict[str, float]:
    model = plant.quiet
    outputs = equations(model).outputs(np.array([values[name] for name in model.parameters]), 0.0)
    x, u = (np.array([*each.values()]) for each in (at.states, at.inputs))
    with np.errstate(all="ignore"):
        return dict(zip(plant.outputs, map(float, outputs(x, model.start or 0.0, u)), strict=True))

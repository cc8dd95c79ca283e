"""What `transfer_function` is given, as state equations with a dead time at each input."""

from collections.abc import Mapping, Sequence
from functools import reduce
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analog.components.base import Signal
from analog.equations.system import Array
from analog.errors import PatchError
from analog.synthesis.equivalent import continuous_matrices, delayed_equivalents
from analog.synthesis.polynomials import coefficients, observer_form
from analog.synthesis.systems import as_matrices, as_ratio, exact_ratio, is_system
from analog.timebase import LONGEST_SECONDS


class Plant(NamedTuple):
    """x' = `states` x + `inputs` u from x = `start`, and y = x₁ + `direct` u, in problem units.

    Each entry of u is one of `sources`, late by one of `delays`. A source may come several times.
    """

    sources: list[Signal]
    delays: list[float]
    states: Array
    inputs: Array
    direct: Array
    start: Array


def read_plant(
    name: str,
    numerators: Mapping[Signal, Any],
    denominator: ArrayLike | None,
    delay: float | Mapping[Signal, float],
    initial: ArrayLike | None,
) -> Plant:
    """Check the arguments of `transfer_function`, and return the plant that they describe."""
    if not (
        isinstance(numerators, Mapping)
        and numerators
        and all(isinstance(source, Signal) for source in numerators)
    ):
        raise PatchError(
            f"The transfer function {name!r} needs a numerator for each input signal, "
            "such as {u: [1, 2]}."
        )
    sources = sorted(numerators, key=lambda source: source.name)
    given, delays = [numerators[source] for source in sources], _delays(name, delay, sources)
    _check_kinds(name, given, denominator)
    paths = list(zip(sources, given, delays, strict=True))
    if denominator is None:
        pieces, denominator = _over_one_denominator(given)
        paths = [
            (source, top, dead + own)
            for (source, _, dead), path in zip(paths, pieces, strict=True)
            for top, own in path
        ]
    sources, tops, delays = map(list, zip(*paths, strict=True))
    states, inputs, direct = observer_form(tops, denominator, repr(name))
    start = np.zeros(len(states)) if initial is None else _start(name, initial, given, states)
    return Plant(sources, delays, states, inputs, direct, start)


def _check_kinds(name: str, given: list[Any], denominator: ArrayLike | None) -> None:
    for each in given:
        if is_system(each):
            as_matrices(each)  # what is no plant at all should hear that first
        if is_system(each) != (denominator is None):
            found = f"{type(each).__name__} {'without' if denominator is None else 'with'}"
            way = " Its to_scipy() gives a system." if hasattr(each, "to_scipy") else ""
            raise PatchError(
                f"The transfer function {name!r} cannot take this {found} a denominator. Give each "
                "input a list of coefficients and all of them one denominator, or give each a "
                f"scipy.signal or python-control system and no denominator.{way}"
            )


def _delays(name: str, delay: Any, sources: list[Signal]) -> list[float]:
    by_source = delay if isinstance(delay, Mapping) else dict.fromkeys(sources, delay)
    for source, seconds in by_source.items():
        if source not in sources:
            raise PatchError(
                f"The transfer function {name!r} has a delay for {source!r}, which is not one of "
                "its input signals."
            )
        if not isinstance(seconds, Real) or not 0 <= float(seconds) <= LONGEST_SECONDS:
            raise PatchError(
                f"The delay of {name!r} must be from 0 to {LONGEST_SECONDS:g} seconds, "
                f"not {seconds!r}."
            )
    return [float(by_source.get(source, 0)) for source in sources]


def _over_one_denominator(systems: Sequence[Any]) -> tuple[list[list[tuple[Array, float]]], Array]:
    """Return each system's numerators with their dead times, and a common denominator in s."""
    ratios = []
    for system in systems:
        if system.dt:
            ratios.append(delayed_equivalents(system))
        else:
            top, bottom = map(np.array, as_ratio(system))
            ratios.append(([(top, 0.0)], np.trim_zeros(bottom, "f")))
    monic = [tuple((bottom / bottom[0]).tolist()) for _, bottom in ratios]
    distinct = list(dict.fromkeys(monic))
    pieces = [
        [
            (reduce(np.convolve, (other for other in distinct if other != own), top / bottom[0]), d)
            for top, d in path
        ]
        for (path, bottom), own in zip(ratios, monic, strict=True)
    ]
    return pieces, reduce(np.convolve, distinct, np.ones(1))


def _start(name: str, initial: ArrayLike, given: list[Any], states: Array) -> Array:
    """Return the state in observer form, which is the numerator of the free response."""
    values, order = coefficients(initial, f"initial state of {name!r}"), len(states)
    if not any(is_system(each) and hasattr(each, "A") for each in given):
        if len(values) > order:
            raise PatchError(
                f"The transfer function {name!r} is of order {order}, so `initial` holds no more "
                f"numbers than that: the output and then its derivatives. It has {len(values)}."
            )
        monic = np.append(1.0, -states[:, :1])
        return np.convolve(monic, np.pad(values, (0, order + 1 - len(values))))[:order]
    first, *others = map(continuous_matrices, given)
    if not first or not all(
        other and np.array_equal(other.outputs, first.outputs) and len(other.states) == order
        for other in (first, *others)
    ):
        raise PatchError(
            f"The systems of {name!r} do not share one state, or some states only delay, so "
            "`initial` has no meaning. Give transfer functions, for which it is the output and "
            "its derivatives."
        )
    if len(values) != order:
        raise PatchError(f"The state of {name!r} has {order} numbers, not {len(values)}.")
    return np.array(exact_ratio(first._replace(inputs=values, direct=0.0)).numerator[1:])

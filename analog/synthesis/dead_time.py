"""Dead time: exact behind a signal that only steps, and else a Padé circuit with a known error.

The circuit of order n has n poles and n − 1 zeros. Unlike the all-pass with n zeros, its output
does not jump with its input, so it makes no algebraic loop and follows a step more closely.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from analog.components.base import Signal
from analog.components.dead_time import DeadTime
from analog.equations.system import Array
from analog.errors import PatchError
from analog.patchboard import Patchboard
from analog.synthesis.chain import Chain
from analog.synthesis.plants import Plant
from analog.synthesis.polynomials import observer_form
from analog.synthesis.systems import Matrices, balanced

HIGHEST_ORDER = 12
GOOD_ENOUGH = 0.01
_USUAL_ORDERS = (4, 6, 8, 10, 12)
_ORDER_IF_NONE_WILL_DO = 8  # more would use up the integrators for little
_POINTS = 200  # in one dead time
_WINDOW = 5  # dead times, over which step responses are compared


def exact_delay(
    patch: Patchboard, name: str, source: Signal, seconds: float, before: float = 0.0
) -> Signal:
    """Return `source` as it was so many seconds of OP ago, and `before` (±1) until then."""
    return patch._add(DeadTime(name, seconds, before).connect(source))


class Pade(NamedTuple):
    """A Padé circuit, and the largest error that it gives a step response, as a share of it."""

    seconds: float
    order: int
    step_error: float

    @property
    def band(self) -> float:
        """The frequency in rad/s up to which the circuit is within 1 % of the dead time."""
        top, bottom = pade_polynomials(self.order)
        s = 1j * np.geomspace(0.01, 4 * self.order, 2000)
        errors = np.abs(np.polyval(top, s) / np.polyval(bottom, s) - np.exp(-s))
        return float(s.imag[np.argmax(errors > GOOD_ENOUGH) - 1] / self.seconds)

    def build(self, patch: Patchboard, name: str, source: Signal) -> Signal:
        """Add the circuit behind `source`, and return its output."""
        states, inputs, *_ = _unit_delay(self.order)
        rates = states / self.seconds, inputs[:, None] / self.seconds
        plant = Plant([source], [0.0], *rates, np.zeros(1), np.zeros(self.order))
        chain = Chain(patch, name, plant, None)
        chain.output.set_scale(chain.output_scale([source.scale]))
        try:
            chain.wire([source], [source.scale])
        except PatchError as error:
            if self.seconds > 1e-3:
                raise
            raise PatchError(
                f"A dead time of {self.seconds:g} s behind {source!r} is too short for the "
                "integrators of a Padé circuit. Leave it out, lower pade_order, or slow the "
                "problem down."
            ) from error
        return chain.output


def choose_pade(seconds: float, order: int | None, ways: Sequence[Sequence[Matrices]]) -> Pade:
    """Return the circuit of this order, or else the first usual one that is good enough.

    Each of `ways` is the systems in series through which a step may pass, besides the dead time.
    """
    for tried in [order] if order else [*_USUAL_ORDERS, _ORDER_IF_NONE_WILL_DO]:
        error = max(_step_error(seconds, tried, way) for way in ways)
        if error <= GOOD_ENOUGH:
            break
    return Pade(seconds, tried, error)


def pade_polynomials(order: int) -> tuple[list[float], list[float]]:
    """Return the approximant of exp(−s), from the highest power down."""
    top, bottom = (
        [sign**k * math.comb(degree, k) / math.perm(2 * order - 1, k) for k in range(degree + 1)]
        for sign, degree in ((-1, order - 1), (1, order))
    )
    return top[::-1], bottom[::-1]


def _unit_delay(order: int) -> Matrices:
    top, bottom = pade_polynomials(order)
    states, inputs, _ = observer_form([top], bottom, "a Padé circuit")
    return Matrices(states, inputs[:, 0], np.eye(order)[0], 0.0)


def _step_error(seconds: float, order: int, way: Sequence[Matrices]) -> float:
    system = reduce(_in_series, way)
    system = system._replace(states=system.states * seconds, inputs=system.inputs * seconds)
    with np.errstate(all="ignore"):
        true = _step_response(system)
        approximate = _step_response(_in_series(_unit_delay(order), system))
        # A response that never settles is measured by its rise in two dead times, which is about
        # all that a loop round it lets it do.
        size = np.abs(true[: 2 * _POINTS + 1]).max()
        if (np.linalg.eigvals(system.states).real < -1e-9).all():
            final = system.direct - system.outputs @ np.linalg.solve(system.states, system.inputs)
            size = max(np.abs(true).max(), abs(final))
        else:
            true, approximate = true[: 3 * _POINTS + 1], approximate[: 3 * _POINTS + 1]
        late = np.pad(true, (_POINTS, 0))[: len(true)]
        error = np.abs(approximate - late).max() / (size or 1.0)
    return float(error) if np.isfinite(error) else 1.0


def _in_series(first: Matrices, second: Matrices) -> Matrices:
    states = np.block(
        [
            [first.states, np.zeros((len(first.states), len(second.states)))],
            [np.outer(second.inputs, first.outputs), second.states],
        ]
    )
    inputs = np.append(first.inputs, second.inputs * first.direct)
    outputs = np.append(second.direct * first.outputs, second.outputs)
    return Matrices(states, inputs, outputs, first.direct * second.direct)


def _step_response(system: Matrices) -> Array:
    from scipy.linalg import expm

    order = len(system.states)
    rates: Array = np.zeros((order + 1, order + 1))
    rates[:order] = np.column_stack([system.states, system.inputs])
    rates, sizes = balanced(rates)
    jump, states = expm(rates / _POINTS), np.eye(order + 1)[:, order:] / sizes[order]
    while states.shape[1] < _WINDOW * _POINTS:
        states, jump = np.hstack([states, jump @ states]), jump @ jump
    return np.asarray((np.append(system.outputs, system.direct) * sizes) @ states)

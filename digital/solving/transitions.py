"""The sampled model of a run (Källström, Essebo and Åström, eq. 2.4), as one map for each row.

    [y(k); x(k+1)] = F x(k) + c + noise of covariance W

Holding the measurements and the next state in one vector makes integrating measurements and
correlated noises no special case. Rows with the same F and W share them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from digital.checks import FloatArray, UnsolvableError
from digital.language.linear_form import LinearForm, Noises
from digital.linear.exponential import sample
from digital.solving.events import LOOKS
from digital.solving.held import HeldInputs, held_inputs
from digital.solving.holds import ramp_integrals
from digital.solving.run import Run, distinct

_GAUSS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_MIX = 0.5 + math.sqrt(3) / 3


class Transitions(NamedTuple):
    """Row k has `maps[kinds[k]]`, `covariances[kinds[k]]` and `offsets[k]`."""

    kinds: NDArray[np.intp]
    maps: FloatArray
    covariances: FloatArray
    offsets: FloatArray
    initial: FloatArray
    initial_covariance: FloatArray


class _Flow(NamedTuple):
    """What the rates do over a row. `cross` is the covariance with the measurements' noises."""

    kinds: NDArray[np.intp]
    transition: FloatArray
    noise: FloatArray
    cross: FloatArray
    offsets: FloatArray


def transitions(
    form: LinearForm,
    run: Run,
    p: FloatArray,
    levels: FloatArray,
    parts: int = 1,
    looks: int = LOOKS,
) -> Transitions:
    """Sample the model. `parts` divide a time-varying row, and `looks` are as in `HeldInputs`.

    `levels` are the noises of the outputs, or of each row and output.
    """
    equations, noises, ny = form.equations, form.noises(p), form.outputs
    held = held_inputs(equations, run, p, looks)
    inputs, rows = held.in_rows, np.arange(len(run.times))
    forcing = form.forcing(p, run.origin, run.times, inputs)
    count = len(rows) if form.readings_vary else 1
    readings = form.coefficients(p, run.origin, run.times[:count], inputs[:count])
    if equations.discrete or not form.integrated.any():
        nothing = np.zeros((1, form.size, form.size))
        flow = _Flow(0 * rows, nothing, noises.intensity[None], noises.cross[None], 0 * forcing)
    elif varies_within_rows(form, run) or form.dynamics_vary:
        flow = _varying_flow(form, run, p, held, noises, parts)
    else:
        flow = _constant_flow(form, run, p, held, noises, readings[0], forcing)

    kinds, transition, noise, cross = flow[:4]
    spread = run.spread * levels
    if equations.per_root_time.any():
        lengths = run.kinds[0][run.kinds[1]]
        spread = spread * np.where(equations.per_root_time, np.sqrt(lengths)[:, None], 1.0)
    typical = np.zeros(len(transition), np.intp)
    typical[kinds] = rows
    if form.readings_vary or (spread != spread[typical].take(kinds, axis=0)).any():
        transition, noise, cross = transition[kinds], noise[kinds], cross[kinds]
        kinds = typical = rows
    carry = noises.carry * spread[typical][:, None, :]
    mixed = cross @ carry.mT
    maps = np.where(form.integrated[:, None], transition, readings)[:, :, ny:]
    initial = equations.initial(p)
    if not np.isfinite(initial).all():
        raise UnsolvableError("an initial value is not a finite number")
    return Transitions(
        kinds,
        np.ascontiguousarray(maps),
        noise + mixed + mixed.mT + carry @ noises.correlation @ carry.mT,
        np.ascontiguousarray(np.where(form.integrated, flow.offsets, forcing)),
        initial,
        noises.initial_covariance,
    )


def varies_within_rows(form: LinearForm, run: Run) -> bool:
    """Whether the rates move between two edges in a way that cannot be sampled exactly."""
    exact = not run.slopes or (form.equations.affine_in(run.slopes) and not form.dynamics_vary)
    return form.timed or not exact


def times_vector(matrices: FloatArray, kinds: NDArray[np.intp], vectors: FloatArray) -> FloatArray:
    """Return each vector multiplied by the matrix of its kind."""
    if len(matrices) == 1:
        return np.asarray(vectors @ matrices[0].T)
    product: FloatArray = np.einsum("kij,kj->ki", matrices.take(kinds, axis=0), vectors)
    return product


def _constant_flow(
    form: LinearForm,
    run: Run,
    p: FloatArray,
    held: HeldInputs,
    noises: Noises,
    coefficients: FloatArray,
    forcing: FloatArray,
) -> _Flow:
    """Sample once for each distinct length of row."""
    A = np.where(form.integrated[:, None], coefficients, 0.0)
    lengths, kinds = run.kinds
    sampled = sample(A, lengths, noises.intensity)
    offsets = times_vector(sampled.integral, kinds, np.where(form.integrated, forcing, 0.0))

    def pushes(times: FloatArray) -> FloatArray:
        """Return the forcing from each time on, and its rate of change."""
        u = held.at(times)
        now = later = form.forcing(p, run.origin, times, u)
        reach = lengths.max() or 1.0
        if run.slopes:
            later = form.forcing(p, run.origin, times, u + reach * held.slopes(times))
        return np.where(form.integrated, [now, (later - now) / reach], 0.0)

    if run.slopes:
        offsets += times_vector(ramp_integrals(A, lengths), kinds, pushes(run.times)[1])
    if held.between_rows:
        # An input that steps or turns inside a row acts, by that much, for the rest of the row.
        edges = held.edges
        rows = np.searchsorted(run.grid, edges, "right") - 1
        edges, rows = edges[edges > run.grid[rows]], rows[edges > run.grid[rows]]
        steps, turns = pushes(edges) - pushes(held.just_before(edges))
        rests, rest_kinds = distinct(run.grid[rows + 1] - edges, run.resolution)
        np.add.at(offsets, rows, times_vector(sample(A, rests).integral, rest_kinds, steps))
        if run.slopes:
            np.add.at(offsets, rows, times_vector(ramp_integrals(A, rests), rest_kinds, turns))
    cross = _per_root_length(sampled.integral @ noises.cross, lengths)
    return _Flow(kinds, sampled.transition, sampled.noise, cross, offsets)


def _varying_flow(
    form: LinearForm, run: Run, p: FloatArray, held: HeldInputs, noises: Noises, parts: int
) -> _Flow:
    """Chain pieces of constant coefficients through each row.

    Coefficients that change with time give each part two pieces, which mix their values at the
    Gauss points. That is Blanes and Moan's commutator-free rule, of order 4.
    """
    timed = varies_within_rows(form, run)
    points, parts = np.union1d(run.grid, np.append(held.edges, held.marks)), parts if timed else 1
    lengths = np.repeat(np.diff(points) / parts, parts)
    starts = np.repeat(points[:-1], parts) + lengths * np.tile(np.arange(parts), len(points) - 1)
    rows = np.repeat(np.searchsorted(run.grid, points[:-1], "right") - 1, parts)
    inputs = np.repeat(held.at(points[:-1]), parts, axis=0)
    if timed:
        starts = (starts[:, None] + lengths[:, None] * _GAUSS).ravel()
        lengths, rows = np.repeat(lengths / 2, 2), np.repeat(rows, 2)
        inputs = held.at(starts) if run.slopes else np.repeat(inputs, 2, axis=0)
    count = len(starts) if form.dynamics_vary else 1
    A = form.coefficients(p, run.origin, starts[:count], inputs[:count])
    A = np.where(form.integrated[:, None], A, 0.0)
    b = np.where(form.integrated, form.forcing(p, run.origin, starts, inputs), 0.0)
    if timed:
        A, b = _mixed(A) if form.dynamics_vary else A, _mixed(b)
    kinds = np.arange(len(lengths))
    if not form.dynamics_vary:
        lengths, kinds = distinct(lengths, run.resolution / (2 * parts))
    sampled = sample(A, lengths, noises.intensity)

    step, integral, noise = (each[kinds] for each in sampled)
    rows, chained = _chained(rows, [step, noise, integral, integral @ b[:, :, None]])
    transition = np.tile(np.eye(form.size), (len(run.times), 1, 1))
    noise, integral = np.zeros_like(transition), np.zeros_like(transition)
    offsets = np.zeros((len(run.times), form.size, 1))
    transition[rows], noise[rows], integral[rows], offsets[rows] = chained
    cross = _per_root_length(integral @ noises.cross, run.lengths)
    return _Flow(np.arange(len(run.times)), transition, noise, cross, offsets[:, :, 0])


def _chained(
    rows: NDArray[np.intp], pieces: list[FloatArray]
) -> tuple[NDArray[np.intp], list[FloatArray]]:
    """Join the pieces of each row in pairs, until it is one.

    `pieces` has their transitions, their noises, and then whatever else they add to the state.
    """
    while len(later := np.flatnonzero((np.arange(len(rows)) - np.searchsorted(rows, rows)) % 2)):
        transition, noise, *sums = pieces
        step, earlier = transition[later], later - 1
        transition[earlier] = step @ transition[earlier]
        noise[earlier] = step @ noise[earlier] @ step.mT + noise[later]
        for each in sums:
            each[earlier] = step @ each[earlier] + each[later]
        rows, pieces = np.delete(rows, later), [np.delete(each, later, axis=0) for each in pieces]
    return rows, pieces


def _mixed(values: FloatArray) -> FloatArray:
    partners: FloatArray = values[np.arange(len(values)) ^ 1]
    return _MIX * values + (1 - _MIX) * partners


def _per_root_length(cross: FloatArray, lengths: FloatArray) -> FloatArray:
    """A measurement's noise is taken as a Wiener process's increment over the row, scaled."""
    return cross / np.sqrt(np.where(lengths > 0, lengths, 1.0))[:, None, None]

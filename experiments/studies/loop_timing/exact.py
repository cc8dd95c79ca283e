"""The exact stationary cost of a sampled loop whose timing repeats, or is drawn anew each period.

The method is that of Lund's Jitterbug toolbox. The state z holds the plant, the input that
it feels, the controller and the outputs on their way. A frame of reads and writes takes z to
Φz + noise, and so its covariance P to E[ΦPΦᵀ] + R. The fixed point of that gives the cost.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from digital.checks import UnsolvableError
from digital.linear.exponential import sample
from experiments.studies.loop_timing.loop import Loop, Timing
from experiments.studies.loop_timing.setup import schedule
from experiments.studies.repeated import Array

LONGEST_DEAD_TIME = 200  # periods
_PARTS = 10**9  # of a period, in which times are whole numbers
_NODES = 24  # of the Gauss-Legendre rule over a random time
_MOST_RANDOM_STATES = 32  # the work grows as their sixth power
_READ = -1  # in place of the lag of an output that arrives
Frame = list[tuple[int, int | None]]


class Stationary(NamedTuple):
    """The mean squares of y and u, and the cost: infinite if unstable, and NaN if not known.

    `memory` is the running time, in seconds, whose cost is lost by starting from rest.
    """

    cost: float
    y_square: float
    u_square: float
    memory: float


UNSTABLE, UNKNOWN = Stationary(*[math.inf] * 4), Stationary(*[math.nan] * 4)


def stationary(loop: Loop, timing: Timing) -> Stationary:
    """Return the loop's cost with this timing. With random timing, stable means in mean square."""
    if loop.dead_time > LONGEST_DEAD_TIME * timing.period:
        return UNKNOWN
    chances, frames = _frames(timing, round(loop.dead_time / timing.period * _PARTS))
    if not frames:
        return UNKNOWN
    with np.errstate(all="ignore"):
        try:
            return _solved(_Motion(loop, timing.period, frames), chances, frames)
        except (UnsolvableError, np.linalg.LinAlgError):
            return UNSTABLE


def held_noise_error(loop: Loop, span: float, draws: int) -> float:
    """Return by what part noise held for span/draws moves y less than white noise, over `span`."""
    rates, drive = _observer_form(*loop.plant(span))
    [step, _], [integral, _], [_, white] = sample(
        rates, np.array([1 / draws, 1.0]), np.outer(drive, drive)
    )
    held, pulse = 0.0, integral @ drive
    for _ in range(draws):
        held, pulse = held + draws * pulse[0] ** 2, step @ pulse
    return float(1 - held / white[0, 0])


def _frames(timing: Timing, dead_time: int) -> tuple[Array, list[Frame]]:
    """Return the frames that the timing can make, and the chance of each."""
    delay, certain = round(timing.delay * _PARTS), np.ones(1)
    if timing.load:
        found = schedule(timing)
        return certain, [_frame(*found, dead_time, 0)] if found else []
    if not (timing.jitter or timing.delay_jitter):
        return certain, [_frame([(0, delay)], _PARTS, dead_time, 0)]
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    if timing.delay_jitter:
        longer = np.rint((nodes + 1) / 2 * timing.delay_jitter * _PARTS).astype(int).tolist()
        acts, origin = [(0, delay + each) for each in longer], delay + dead_time
    else:
        errors = np.rint(nodes * timing.jitter * _PARTS).astype(int).tolist()
        acts, origin = [(each, each + delay) for each in errors], -round(timing.jitter * _PARTS)
        # An output that arrives in a later frame takes its tick's error along.
        if delay + dead_time - 2 * origin > _PARTS + 2:
            return certain, []
    return weights / 2, [_frame([act], _PARTS, dead_time, origin) for act in acts]


def _frame(acts: list[tuple[int, int]], length: int, dead_time: int, origin: int) -> Frame:
    """Return the reads and the arrivals at the plant in one cycle of `acts`, from `origin` on.

    Each is a time from the origin, and _READ or how many reads ago that output was worked out.
    The last is the end of the frame, where nothing happens.
    """
    events = sorted(
        (cycle * length + time - origin, cycle * len(acts) + count, is_arrival)
        for cycle in range((origin - dead_time) // length - 3, origin // length + 3)
        for count, (read, write) in enumerate(acts)
        for time, is_arrival in ((read, False), (write + dead_time, True))
    )
    frame: Frame = []
    latest = 0
    for time, count, is_arrival in events:
        latest = latest if is_arrival else count
        if 0 <= time < length:
            frame.append((time, latest - count if is_arrival else _READ))
    return [*frame, (length, None)]


def _observer_form(top: Array, monic: Array) -> tuple[Array, Array]:
    """Return A and b of a strictly proper plant whose first state is its output."""
    rates = np.eye(len(monic) - 1, k=1)
    rates[:, 0] = -monic[1:]
    return rates, top[1:]


class _Motion:
    """What a frame does to z. Time is in periods, and u in units that make it the size of y."""

    def __init__(self, loop: Loop, period: float, frames: list[Frame]) -> None:
        self.loop, self.period = loop, period
        top, bottom = loop.controller(period)
        self.u_unit = float(np.abs(top).max()) or 1.0
        rates, drive = _observer_form(*loop.plant(period))
        self.held = n = len(rates)  # the place of the input that the plant feels
        self.newest = n + len(top)  # and of the latest output, after the controller's states
        self.size = self.newest + 1 + max(lag or 0 for frame in frames for _, lag in frame)

        # A read: the controller in direct form II transposed, and its outputs moved down the line.
        top, rows = -top / self.u_unit, np.eye(self.size)
        states = np.vstack([rows[n + 1 : self.newest], np.zeros(self.size)])
        output = top[0] * rows[0] + states[0]
        updated = np.outer(top[1:], rows[0]) - np.outer(bottom[1:], output) + states[1:]
        self.read = np.vstack([rows[: n + 1], updated, output, rows[self.newest : -1]])
        self.misread = loop.noise_std * np.where(np.arange(self.size) > n, self.read[:, 0], 0.0)

        A = np.zeros((n + 1, n + 1))
        A[:n, :n], A[:n, n] = rates, self.u_unit * drive
        gaps = {b[0] - a[0] for frame in frames for a, b in pairwise([(0, None), *frame])}
        lengths = np.array(sorted(gaps)) / _PARTS
        self.place = {gap: place for place, gap in enumerate(sorted(gaps))}
        # With a second copy that integrates the first, the noise gives ∫ t e^(At) W e^(Aᵀt) dt too.
        pushed = np.pad(drive, (0, n + 2)) * math.sqrt(loop.noise_intensity / period)
        twice = np.block([[A, 0 * A], [np.eye(n + 1), A]])
        transitions, _, noises = sample(twice, lengths, np.outer(pushed, pushed))
        self.steps, self.noises = transitions[:, : n + 1, : n + 1], noises[:, : n + 1, : n + 1]
        self.noise_in_y = lengths * noises[:, 0, 0] - noises[:, n + 1, 0]
        self.squares = np.stack(
            [sample(A.T, lengths, np.diag(np.eye(n + 1)[row])).noise for row in (0, n)], axis=1
        )

    def through(self, frame: Frame) -> tuple[Array, Array, Array, Array]:
        """Return Φ and R, and the integrals of y² and of u² as a form in z plus a constant."""
        moved, noise = np.eye(self.size), np.zeros((self.size, self.size))
        forms, constants = np.zeros((2, self.size, self.size)), np.zeros(2)
        analog, now = slice(self.held + 1), 0
        for time, lag in frame:
            place, now = self.place[time - now], time
            forms += moved[analog].T @ self.squares[place] @ moved[analog]
            constants += (self.squares[place] * noise[analog, analog]).sum(axis=(1, 2))
            constants[0] += self.noise_in_y[place]
            step = np.eye(self.size)
            step[analog, analog] = self.steps[place]
            noise = step @ noise @ step.T
            noise[analog, analog] += self.noises[place]
            act = self.read if lag == _READ else np.eye(self.size)
            if lag is not None and lag != _READ:
                act[self.held] = act[self.newest + lag]
            moved, noise = act @ step @ moved, act @ noise @ act.T
            if lag == _READ:
                noise += np.outer(self.misread, self.misread)
        return moved, noise, forms, constants


def _solved(motion: _Motion, chances: Array, frames: list[Frame]) -> Stationary:
    size = motion.size
    if len(frames) > 1 and size > _MOST_RANDOM_STATES:
        return UNKNOWN
    moves, *parts = map(np.array, zip(*map(motion.through, frames), strict=True))
    noise, forms, constants = (np.tensordot(chances, each, 1) for each in parts)
    if len(frames) == 1:
        [moved] = moves
    else:  # the same fixed point, for P as a vector
        moved = np.einsum("f,fij,fkl->ikjl", chances, moves, moves).reshape(size**2, size**2)

    def summed(start: Array) -> Array:
        """Return start + what each later frame makes of it, by doubling the count of frames."""
        power, total = moved, start if len(frames) == 1 else start.ravel()
        for _ in range(40):
            total = total + (power @ total @ power.T if len(frames) == 1 else power @ total)
            power = power @ power
            if not np.abs(power).max() > 1e-18:
                break
        return total.reshape(size, size) if np.abs(power).max() <= 1e-18 else start * np.nan

    covariance = summed(noise)
    if not np.isfinite(covariance).all():
        return UNSTABLE
    periods = frames[0][-1][0] / _PARTS
    units = np.array([1, motion.u_unit**2]) / periods
    squares = ((forms * covariance).sum(axis=(1, 2)) + constants) * units
    lost = (forms * summed(covariance)).sum(axis=(1, 2)) * units
    weights = np.array([1, motion.loop.input_weight])
    cost = float(weights @ squares)
    memory = float(weights @ lost) / cost * periods * motion.period
    return Stationary(cost, float(squares[0]), float(squares[1]), memory)

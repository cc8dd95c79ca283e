"""The neighbours of a form, by kind. Each comes with guesses made from the form's own fit."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from digital.checks import FloatArray
from digital.linear.continuous import monic
from digital.linear.difference_equation import monic_roots
from digital.offline.armax.choice.seeds import ONE, lag, rescanned
from digital.offline.armax.choice.trials import Trial, Trials, free
from digital.offline.armax.loss.form import Form
from digital.offline.armax.loss.transfer import Guess, denominator

Moves: TypeAlias = Iterator[tuple[Form, list[Guess]]]
Kind: TypeAlias = Callable[[Trials, Trial], Moves]

# Roots of D and C: a quick disturbance, and slower ones beneath noise in the measurement.
_DISTURBANCES = ((0.3, 0.0), (0.8, 0.0), (0.9, 0.6), (0.99, 0.7), (0.99, 0.93))


def delays(trials: Trials, trial: Trial) -> Moves:
    form, guess = trial.form, trial.guess
    if form.shape == "whole":
        for by in (-1, 1):
            yield _later(form, guess, by)
    elif form.shape == "free":
        yield from ((each, [guess]) for each in rescanned(trials, trial))


def taps(trials: Trials, trial: Trial) -> Moves:
    """Lengthen or shorten each B at either end, or shift it."""
    form = trial.form
    for index in range(len(form.nb) if form.shape == "free" else 0):
        for more, later in ((1, 0), (1, -1), (-1, 0), (-1, 1), (0, 1), (0, -1)):
            nb, delay = list(form.nb), list(form.delay)
            nb[index] += more
            delay[index] += later
            yield replace(form, nb=tuple(nb), delay=tuple(delay)), [trial.guess]


def starts(trials: Trials, trial: Trial) -> Moves:
    for start in trials.told.starts:
        yield replace(trial.form, start=start), [trial.guess]


def trends(trials: Trials, trial: Trial) -> Moves:
    form, guess = trial.form, trial.guess
    yield replace(form, trend=not form.trend), [guess]
    if form.nd and not form.trend:  # a slow disturbance may be standing in for it
        yield replace(form, trend=True, nc=0, nd=0), [guess]
    if not form.trend and trials.mimics_drift(form, guess):  # or a slow pole
        lower, guesses = next(fewer_poles(trials, trial))
        yield replace(lower, trend=True), guesses


def integrators(trials: Trials, trial: Trial) -> Moves:
    form, guess = trial.form, trial.guess
    if form.integrator:
        slow = guess._replace(f=np.convolve(guess.f, lag(1 - 1 / trials.rows)))
        yield replace(form, order=form.order + 1, integrator=False), [slow]
    elif form.nb and form.order:
        pole, rest = max(_less_one(guess.f), key=lambda each: each[0])
        if pole > 1 - 30 / trials.rows:
            other = replace(form, order=form.order - 1, integrator=True)
            for each in dict.fromkeys([other, replace(other, start="rest", trend=False)]):
                yield each, [guess._replace(f=rest)]


def fewer_poles(trials: Trials, trial: Trial) -> Moves:
    form, guess = trial.form, trial.guess
    if not form.order:
        return
    lower, options = replace(form, order=form.order - 1), _less_one(guess.f)
    cs = [guess.c]
    if form.shared and form.nc:
        lower, cs = replace(lower, nc=form.nc - 1), [c for _, c in _less_one(guess.c)]
    guesses = [guess._replace(f=f, c=c) for _, f in options for c in cs]
    shorter = replace(lower, nb=tuple(max(n - 1, 1) for n in form.nb))
    yield shorter, guesses
    # The quickest lag may turn into dead time.
    pole, f = min(options, key=lambda each: abs(each[0]))
    if by := round(min(_length(pole), trials.rows / 4)):
        yield _later(shorter, guess._replace(f=f, c=cs[0]), by)
    if form.shape == "free" and shorter != lower:
        yield lower, guesses
    elif form.shape == "free" and pole < 0.6:  # or into another coefficient of B
        yield replace(lower, nb=tuple(n + 1 for n in form.nb)), guesses


def more_poles(trials: Trials, trial: Trial) -> Moves:
    form, guess = trial.form, trial.guess
    higher = replace(form, order=form.order + 1, nc=form.nc + form.shared)
    longer = replace(higher, nb=tuple(n + 1 for n in form.nb))
    slowest = min(_length(float(np.abs(monic_roots(guess.f)).max(initial=0))), trials.rows)

    def added(length: float, in_noise: float = 1.0) -> Guess:
        pole = math.exp(-1 / length)
        c = np.convolve(guess.c, lag(in_noise * pole)) if form.shared else guess.c
        return guess._replace(f=np.convolve(guess.f, lag(pole)), c=c)

    if form.nb:  # part of the dead time may be a lag
        length = max(min(min(form.delay) - 1, 2 * slowest if form.order else math.inf) / 2, 0.7)
        by = -min(round(length), min(form.delay) - min(trials.lowest))
        yield _later(higher if form.shape == "free" else longer, added(length), by)
    if form.shape == "free":
        yield longer, [added(max(slowest / 4, 0.5), 0.9)]
        yield longer, [added(4 * slowest + 5, 0.97)]


def noises(trials: Trials, trial: Trial) -> Moves:
    form, guess = trial.form, trial.guess
    if form.shared:
        yield replace(form, nc=form.nc + 1), [guess]
        if form.nc:
            yield (
                replace(form, nc=form.nc - 1),
                [guess._replace(c=c) for _, c in _less_one(guess.c)],
            )
        yield from separated(trials, trial)
        return
    of_d = [guess._replace(d=np.convolve(guess.d, lag(d))) for d in (0.0, 0.5, 0.9)]
    both = [
        guess._replace(d=np.convolve(guess.d, lag(d)), c=np.convolve(guess.c, lag(c)))
        for d, c in _DISTURBANCES
    ]
    yield replace(form, nd=form.nd + 1), of_d
    yield replace(form, nd=form.nd + 1, nc=form.nc + 1), both
    if trials.mimics_drift(form, guess):
        pole, f = max(_less_one(guess.f), key=lambda each: each[0])
        lower = replace(form, order=form.order - 1, nb=tuple(max(n - 1, 1) for n in form.nb))
        d = np.convolve(guess.d, lag(pole))
        guesses = [Guess(f, np.convolve(guess.c, lag(c)), d) for c in (0.9, 0.98)]
        yield replace(lower, nc=form.nc + 1, nd=form.nd + 1), guesses
    if not (form.nc or form.nd):
        return
    yield replace(form, nc=form.nc + 1), [guess]
    yield replace(form, nc=0, nd=0), [guess]
    cs, ds = ([each for _, each in _less_one(p)] for p in (guess.c, guess.d))
    yield replace(form, nc=form.nc - 1), [guess._replace(c=c) for c in cs]
    yield replace(form, nd=form.nd - 1), [guess._replace(d=d) for d in ds]
    pairs = [guess._replace(c=c, d=d) for c in cs for d in ds]
    yield replace(form, nc=form.nc - 1, nd=form.nd - 1), pairs
    near = denominator(form, guess) * 0.9 ** np.arange(form.poles + 1)
    joined = [guess._replace(c=c, d=ONE) for c in (ONE, guess.c, near)]
    yield replace(form, shared=True, nc=form.poles, nd=0), joined


def separated(trials: Trials, trial: Trial) -> Moves:
    """Give the noise of the papers' model its own poles, or none."""
    form, guess = replace(trial.form, shared=False), trial.guess
    yield replace(form, nc=0), [guess]
    first = [guess._replace(d=lag(d), c=lag(c)) for d, c in _DISTURBANCES]
    yield replace(form, nc=1, nd=1), first
    if form.order > 1:  # one pole may belong to the noise alone
        lower = replace(form, order=form.order - 1, nb=tuple(max(n - 1, 1) for n in form.nb))
        cs = [lag(root) for root, _ in _less_one(guess.c)] + [ONE]
        guesses = [
            guess._replace(f=f, c=c, d=lag(pole)) for pole, f in _less_one(guess.f) for c in cs
        ]
        yield replace(lower, nc=1, nd=1), guesses


def shapes(trials: Trials, trial: Trial) -> Moves:
    """Take the plant to have no zeros, with a dead time of whole samples or not."""
    form, guess = trial.form, trial.guess
    if len(form.nb) != 1 or not form.poles:
        return
    lags = replace(form, nb=(form.poles + 1,), shape="lags")
    if form.shape == "free":
        middle = form.delay[0] + (form.nb[0] - form.poles) / 2 - 1
        times = {max(middle + by, 0.0) for by in (-0.9, -0.3, 0.3, 0.9)}
        guesses = [guess._replace(dead_time=each) for each in sorted(times)]
        yield lags, guesses
        yield replace(lags, shape="whole"), _whole(guess, *times)
        return
    yield free(form), [guess]
    if form.shape == "whole":
        yield lags, [guess._replace(dead_time=max(guess.dead_time + by, 0)) for by in (-0.1, 0.1)]
    else:
        yield replace(form, shape="whole"), _whole(guess, guess.dead_time)


def _whole(guess: Guess, *times: float) -> list[Guess]:
    return [guess._replace(dead_time=float(each)) for each in sorted({*map(round, times)})]


def _later(form: Form, guess: Guess, by: int) -> tuple[Form, list[Guess]]:
    moved = guess._replace(dead_time=max(guess.dead_time + by, 0.0))
    shape = "lags" if form.shape == "whole" and abs(by) > 1 else form.shape
    return replace(form, delay=tuple(d + by for d in form.delay), shape=shape), [moved]


def _length(pole: float) -> float:
    """Return the time constant in samples."""
    return -1 / math.log(min(max(pole, 1e-9), 1 - 1e-9))


def _less_one(polynomial: FloatArray) -> list[tuple[float, FloatArray]]:
    """Return each root with the polynomial that is left without it. A pair leaves one real root."""
    roots, found = monic_roots(polynomial), []
    for index, root in enumerate(roots):
        if root.imag >= 0:
            others = np.delete(roots, index)
            others[others == root.conjugate()] = root.real
            found.append((float(root.real), monic(others)))
    return found

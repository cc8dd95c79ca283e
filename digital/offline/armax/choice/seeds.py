"""Where the search over forms begins: likely delays, with a first guess of the poles at each."""

import math
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from digital.checks import FloatArray
from digital.offline.armax.choice.scan import dips, misfit
from digital.offline.armax.choice.trials import Trial, Trials
from digital.offline.armax.descent.projected import descend
from digital.offline.armax.loss.form import Form, spread
from digital.offline.armax.loss.transfer import Guess, denominator

ONE = np.ones(1)

_PAST_OUTPUTS = 6
_NEAR = 12.0  # of -2 log L, within which another delay is worth a fit
_USUAL_ORDER = 3


def lag(pole: float) -> FloatArray:
    """Return 1 - pole z⁻¹."""
    return np.array([1.0, -pole])


def simulated(trials: Trials) -> list[Trial]:
    """Fit one lag and a dead time to the output, as one would by eye."""
    problem, inputs = trials.problem, len(trials.lowest)
    lengths = np.geomspace(0.5, trials.rows, max(round(math.log(2 * trials.rows)), 2) + 1)
    poles, plain = np.exp(-1 / lengths), Form(1, (1,) * inputs, trials.lowest)
    banks = [
        [
            np.array([lfilter(ONE, lag(p), problem.shifted(plain, span, k, 0)) for p in poles])
            for k in range(inputs)
        ]
        for span in problem.spans
    ]
    chosen: dict[int, tuple[int, int]] = {}
    ranked: list[tuple[int, int]] = []
    for index in [*range(inputs)] * min(inputs, 2):
        chosen.pop(index, None)
        runs = []
        for span, bank in zip(problem.spans, banks, strict=True):
            others = [_delayed(bank[k][which], delay) for k, (which, delay) in chosen.items()]
            runs.append((problem.y[span], _with_line(others, span), bank[index][:, None]))
        scores = _scores(trials, misfit(runs, trials.longest))
        delays = dips(scores.min(axis=0), trials.lowest[index], 2, _NEAR)
        if trials.told.delay:
            delays = [min(trials.told.delay[index], trials.longest)]
        ranked = [(int(scores[:, each].argmin()), each) for each in delays]
        chosen[index] = ranked[0]
    found = []
    for last in ranked:
        picks = [*(chosen[k] for k in range(inputs - 1)), last]
        form = replace(plain, delay=tuple(delay for _, delay in picks))
        guesses = [Guess(lag(poles[which]), ONE, ONE) for which, _ in picks]
        if trials.told.integrator and trials.told.na is None:
            form = replace(form, order=0)
        found.append(trials.fit(form, guesses))
        found.append(trials.fit(replace(form, start="rest", trend=True), guesses))
    return [each for each in found if each]


def predicted(trials: Trials, more_delays: list[tuple[int, ...]]) -> list[Trial]:
    """Fit the papers' model of rising order, at the delays that best predict the next output."""
    told, inputs, found = trials.told, len(trials.lowest), list[Trial]()
    delays = dict.fromkeys([told.delay] if told.delay else [*_arx_delays(trials), *more_delays])
    for order in range(told.max_order + 1) if told.na is None else [told.na]:
        tried: list[Trial] = []
        for delay in delays:
            form = Form(order, (max(order, 1),) * inputs, delay, True, order, start="estimate")
            if told.integrator:
                form = replace(form, order=max(order - 1, 0), integrator=True)
            f = _least_squares(trials, replace(form, nc=0))
            wanted = min((each.score for each in tried), default=math.inf)
            # The second C suits noise in the measurement, which biases least squares.
            for c in (
                (ONE, lag(0.8) if order < 2 else np.convolve(lag(0.8), lag(0.8)))
                if order
                else (ONE,)
            ):
                if trial := trials.fit(form, [Guess(f, c, ONE)], wanted):
                    tried.append(trial)
                    wanted = min(wanted, trial.score)
        if tried:
            found.append(best := min(tried, key=lambda each: each.score))
            if order >= 2:
                delays = {best.form.delay: None}
        if order >= _USUAL_ORDER and found:
            leader = min(found, key=lambda each: each.score)
            if leader.form.poles < order - (leader.form.poles > 1):
                break
    return found


def rescanned(trials: Trials, trial: Trial) -> list[Form]:
    """Return the form at the delays that suit its poles best, letting them adjust a little."""
    problem, form, guess = trials.problem, trial.form, trial.guess
    if trials.told.delay or form.shape != "free":
        return []
    point = problem.at(form, guess)
    ends = np.cumsum([run.columns.shape[1] for run in point.runs])[:-1]
    slopes = np.split(problem.slopes(point), ends, axis=1)
    below = guess.c if form.shared else np.convolve(guess.c, denominator(form, guess))
    found, first = [], form.own
    for index, taps in enumerate(form.nb):
        runs = []
        for span, run, slope in zip(problem.spans, point.runs, slopes, strict=True):
            moving = np.empty((1, taps, span.stop - span.start))
            spread(lfilter(guess.d, below, problem.shifted(form, span, index, 0)), moving[0])
            others = np.delete(run.columns[:-1], range(first, first + taps), axis=0)
            runs.append((run.columns[-1], np.vstack([others, slope]), moving))
        first += taps
        if not all(np.isfinite(each[1]).all() for each in runs):
            continue
        scores = _scores(trials, misfit(runs, trials.longest))[0]
        for delay in dips(scores, trials.lowest[index], 2, _NEAR):
            if delay != form.delay[index]:
                delays = (*form.delay[:index], delay, *form.delay[index + 1 :])
                found.append(replace(form, delay=delays))
    return found


def _arx_delays(trials: Trials) -> list[tuple[int, ...]]:
    problem, inputs = trials.problem, len(trials.lowest)
    past = min(_PAST_OUTPUTS, trials.count // (10 * len(problem.spans)) + 1)
    plain, chosen, delays = Form(0, (), ()), dict[int, int](), [0]
    for index in [*range(inputs)] * min(inputs, 2):
        chosen.pop(index, None)
        runs = []
        for span in problem.spans:
            y = problem.y[span]
            fixed, moving = np.zeros((past, len(y))), np.empty((1, 2, len(y)))
            spread(y[:-1], fixed[:, 1:])
            spread(problem.shifted(plain, span, index, 0), moving[0])
            others = [
                problem.shifted(plain, span, k, delay + more)
                for k, delay in chosen.items()
                for more in range(2)
            ]
            early = min(past, len(y) - 1)
            runs.append((y[early:], _with_line([*fixed, *others], span)[:, early:], moving))
        scores = _scores(trials, misfit(runs, trials.longest))[0]
        delays = dips(scores, trials.lowest[index], 2, _NEAR)
        chosen[index] = delays[0]
    firsts = [chosen[k] for k in range(inputs - 1)]
    return [(*firsts, each) for each in delays] if inputs else [()]


def _least_squares(trials: Trials, form: Form) -> FloatArray:
    start = trials.problem.at(form, Guess(np.eye(1, form.order + 1)[0], ONE, ONE))
    return descend(trials.problem, start, trials.criterion, iterations=1)[0][-1].guess.f


def _scores(trials: Trials, squares: FloatArray) -> FloatArray:
    prices = 2 * np.log(np.arange(squares.shape[1]).clip(1))
    return np.asarray(trials.count * np.log(squares) + prices)


def _with_line(rows: list[FloatArray], span: slice) -> FloatArray:
    count = span.stop - span.start
    return np.array([*rows, np.ones(count), np.linspace(-1, 1, count)])


def _delayed(signal: FloatArray, delay: int) -> FloatArray:
    return np.concatenate([np.zeros(delay), signal])[: len(signal)]

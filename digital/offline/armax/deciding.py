"""The fit that decides what it is not told, and keeps the papers' model where that serves."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from digital.checks import DataError
from digital.offline.armax.analysis.decided import DecidedSolution, initial_name, noise_name
from digital.offline.armax.analysis.solution import Measured, Solution
from digital.offline.armax.choice.candidates import Candidate, aic
from digital.offline.armax.choice.decision import Decision, decide
from digital.offline.armax.choice.trials import Told, Trial, Trials, free
from digital.offline.armax.classic import Procedure, fit_equation
from digital.offline.armax.loss.scaled import scaled
from digital.offline.armax.loss.transfer import Transfer

_AS_GOOD = 10.0  # in -2 log L
_SHOWN = 8


def fit_decided(
    measured: Measured,
    told: Told,
    classic: Procedure | None,
    level: str,
    progress: Callable[[float], None] | None,
) -> tuple[Solution, tuple[Candidate, ...]]:
    """Return the solution and the forms that were compared. `classic` may take over."""
    report = progress or (lambda fraction: None)
    centres = np.zeros(len(measured.names)) if level == "none" else None
    problem = Transfer(scaled(measured.y, measured.u, centres), measured.runs)
    try:
        decision = decide(problem, told, lambda fraction: report(0.8 * fraction))
    except DataError:
        if classic is None:
            raise
        return fit_equation(measured, classic, report)  # it needs fewer rows
    with np.errstate(all="ignore"):
        found = DecidedSolution(measured, decision, "estimate" if told.level else str(level))
    if classic and (found.noise_free or _is_plain(decision, classic)) and _is_simple(decision):
        other, table = fit_equation(measured, classic, lambda part: report(0.8 + 0.2 * part))
        if _serves(other, found):
            return other, table
    return found, _table(decision) if told.na is None else ()


def _is_simple(decision: Decision) -> bool:
    form = decision.point.form
    return not (form.trend or form.integrator or any(loop.closed for loop in decision.loops))


def _is_plain(decision: Decision, classic: Procedure) -> bool:
    """Tell from one fit whether the papers' model, with their start, may do as well."""
    point, told = decision.point, decision.trials.told
    if (point.form.poles and noise_name(point.form) == "output-error") or told.noise not in (
        None,
        "armax",
    ):
        return False
    told = replace(told, level=classic.level == "estimate", noise="armax")
    told = replace(
        told, starts=("estimate",) if classic.initial == "estimate" else ("mean", "zero")
    )
    trials = Trials(decision.trials.problem, told, decision.trials.lowest)
    form = replace(free(point.form), nc=point.form.poles, start=told.starts[0])
    damped = point.guess.f * 0.7 ** np.arange(form.order + 1)
    with np.errstate(all="ignore"):
        trial = trials.fit(
            form, [point.guess._replace(c=c, d=np.ones(1)) for c in (point.guess.c, damped)]
        )
    rise = math.log(trial.squares / (point.squares or 1e-300) or 1) if trial else math.inf
    return trials.count * rise < 3 * _AS_GOOD


def _serves(classic: Solution, decided: DecidedSolution) -> bool:
    if classic.noise_free:
        return True
    ratio = classic.model.noise_std / (decided.model.noise_std or 1e-300)
    rise = 2 * classic.record.count * math.log(ratio or 1e-300)
    more = max(classic.parameters - decided.parameters, 0)
    if rise + more * decided.decision.trials.price < -_AS_GOOD:
        return True
    gains = [(classic.plant.gain(k), decided.plant.gain(k)) for k in range(len(classic.loops))]
    sharp = all(
        own < 1.5 * error and abs(gain - other) < error for (gain, own), (other, error) in gains
    )
    return rise < _AS_GOOD and sharp and len(classic.model.a) <= decided.form.poles


def _table(decision: Decision) -> tuple[Candidate, ...]:
    """List the best form of each order and noise model."""
    trials, point = decision.trials, decision.point
    chosen = Trial(decision.score, point.form, point.guess, point.squares, ())
    best = {(chosen.form.poles, noise_name(chosen.form)): chosen}
    for each in sorted(trials.found.values(), key=lambda each: each.score):
        best.setdefault((each.form.poles, noise_name(each.form)), each)
    rows, unit = [], float(trials.problem.record.scale[0]) ** 2
    for each in sorted(list(best.values())[:_SHOWN], key=lambda t: (t.form.poles, t.score)):
        form, loss = free(each.form), each.squares / 2 * unit
        words = [noise_name(form), f"initial {initial_name(form)}"]
        words += ["integrator"] * form.integrator + ["trend"] * form.trend
        words += ["no zeros"] * (each.form.shape != "free")
        runs = len(trials.problem.spans)
        size = each.form.coefficients + runs * each.form.own
        used = trials.count - runs * each.form.skipped
        criterion = aic(loss * trials.count / max(used, 1), trials.count, size)
        orders = form.poles, form.nb, form.nc, form.delay
        row = Candidate(*orders, loss, criterion, None, math.nan, math.nan, each is chosen)
        rows.append(replace(row, form=", ".join(words), score=each.score - chosen.score))
    return tuple(rows)

"""A fit in words and tables, for the terminal, Jupyter and the report."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from digital.offline.fits.display import (
    Block,
    Equations,
    estimate_table,
    facts_line,
    fit_percent,
    with_error,
)
from digital.tables import Table, number

if TYPE_CHECKING:
    from digital.offline.armax.analysis.prediction import Score
    from digital.offline.armax.result import ArmaxFit

_Z95 = 1.96
_STEP_SHARES = (0.04, 0.1, 0.2, 0.45, 1.0)  # of the time to settle
_METHODS = {
    "newton": "maximum likelihood (Newton)",
    "fletcher-powell": "maximum likelihood (Fletcher-Powell)",
    "matrix-gain": "matrix gain",
    "scalar-gain": "scalar gain",
}


def headline(fit: ArmaxFit) -> str:
    """Name the structure, the method and the amount of data."""
    model = fit.model
    orders = f"na = {len(model.a)}, nc = {len(model.c)}"
    if model.b:
        orders = (
            f"na = {len(model.a)}, nb = {_listed([len(b) for b in model.b])}, "
            f"nc = {len(model.c)}, delay {_listed(model.delay)}"
        )
    method = _METHODS.get(fit.method, fit.method)
    if fit.history and fit.history[0].step == "search":
        method = "maximum likelihood"
    return f"{'ARMAX' if model.b else 'ARMA'} with {orders}, by {method} on {fit.samples:,} samples"


def facts(fit: ArmaxFit) -> dict[str, str]:
    """Return the figures that sum the fit up."""
    return {
        "loss": f"{fit.loss:.7g}",
        "noise_std": number(fit.noise_std),
        "AIC": _aic(fit.aic),
        "converged": "yes" if fit.converged else "NO",
    }


def search_table(fit: ArmaxFit) -> Table:
    """List the models that the search compared."""
    if any(each.form for each in fit.search):
        return _forms_table(fit)
    rows = []
    for each in fit.search:
        test = ["", "", ""]
        if each.against is not None:
            p_value = "<0.0001" if each.p_value < 1e-4 else f"{each.p_value:.4f}"
            f = f"{each.f:.2f}" if each.f < 1e6 else f"{each.f:.3g}"
            test = [f"order {fit.search[each.against].na}", f, p_value]
        shape = [_listed(each.nb), str(each.nc), _listed(each.delay)] if each.nb else [str(each.nc)]
        figures = f"{each.loss:.7g}", _aic(each.aic)
        rows.append((str(each.na), *shape, *figures, *test, "chosen" * each.chosen))
    shape = ["nb", "nc", "delay"] if fit.model.b else ["nc"]
    return Table("", ("na", *shape, "loss", "AIC", "against", "F", "p", ""), rows)


def _forms_table(fit: ArmaxFit) -> Table:
    rows = [
        (
            *(str(each.na), _listed(each.nb), str(each.nc), _listed(each.delay), each.form),
            *(
                f"{each.loss:.6g}",
                _aic(each.aic),
                "chosen" if each.chosen else f"{each.score:+.1f}",
            ),
        )
        for each in fit.search
    ]
    return Table("", ("poles", "nb", "nc", "delay", "form", "loss", "AIC", "score"), rows)


def score_table(scores: dict[str, Score], fit: ArmaxFit) -> Table:
    """Set each record's prediction beside its simulation, unless only feedback holds the plant."""
    rows, held = [], fit.feedback and bool(np.abs(fit.model.poles).max(initial=0) > 1 + 1e-6)
    for label, score in scores.items():
        kinds = [("one-step prediction", score.prediction_rms, score.prediction_fit)]
        if score.has_inputs and not held:
            kinds.append(
                ("simulation from inputs alone", score.simulation_rms, score.simulation_fit)
            )
        rows += [(label, kind, number(rms, 4), fit_percent(each)) for kind, rms, each in kinds]
    return Table("", ("record", "", "rms error", "fit"), rows)


def plant_table(fit: ArmaxFit, time_unit: str | None = None) -> Table:
    """List the gain, the time constants or oscillations, and the dead time."""
    model, found, rows = fit.model, fit.dynamics, []
    errors, unit = found.std_errors, (time_unit or "") if model.period else "samples"
    per = {"": "unit of time", "samples": "sample"}.get(unit, unit)

    def add(label: str, value: float, error: float, unit: str) -> None:
        rows.append((label, *with_error(value, error), unit))

    def of(name: str) -> str:
        return f" from {name}" if len(model.b) > 1 else ""

    for name, gain in found.gain.items():
        rate = f", per {per} (integrator)" * found.integrator
        ratio = f"{model.output_name} per {name}{rate}"
        add(f"gain{of(name)}", gain, errors["gain"][name], ratio)
    for value, error in zip(found.time_constants, errors["time_constants"], strict=True):
        add("time constant" + " (unstable)" * (value < 0), value, error, unit)
    for pair, error in zip(found.oscillations, errors["oscillations"], strict=True):
        add("natural frequency", pair["frequency"], error["frequency"], f"rad per {per}")
        add("damping", pair["damping"], error["damping"], "")
    for name, value in found.dead_time.items():
        add(f"dead time{of(name)}", value, errors["dead_time"][name], unit)
    return Table(
        "",
        ("", "estimate", "std error", ""),
        rows if any(not math.isnan(k) for k in found.gain.values()) else [],
    )


def transfer_functions(fit: ArmaxFit) -> Equations:
    """Write the continuous form from each input whose gain is known."""
    known = [name for name, gain in fit.dynamics.gain.items() if not math.isnan(gain)]
    return Equations([f"{fit.model.output_name} / {n} = {fit.continuous(n)}" for n in known])


def step_table(fit: ArmaxFit) -> Table:
    """Sample each step response, with its 95 % band."""
    rows = []
    for name, gain in fit.dynamics.gain.items():
        step, first = fit.step_response(name), fit.model.delay[fit.model.input_index(name)]
        if math.isnan(gain) or not np.isfinite(step.std_error).all():
            continue
        later = np.array(_STEP_SHARES) * (len(step.time) - 1 - first)
        for k in np.unique(first + later.round().astype(int)).tolist():
            band = with_error(step.value[k], _Z95 * step.std_error[k])
            rows.append((name, number(step.time[k], 4), *band))
    return Table("", ("unit step of", "time", fit.model.output_name, "± 95 %"), rows)


def summary(fit: ArmaxFit, time_unit: str | None = None) -> list[Block]:
    """Return what `print` and Jupyter show."""
    return [
        plant_table(fit, time_unit),
        transfer_functions(fit),
        "\n".join(textwrap.fill(note, 100) for note in fit.notes),
        step_table(fit),
        search_table(fit),
        headline(fit),
        Equations([str(fit.model)]),
        estimate_table(fit.estimates, fit.std_errors),
        facts_line(facts(fit)),
    ]


def _aic(value: float) -> str:
    return f"{value:.1f}" if math.isfinite(value) else "none"


def _listed(numbers: Sequence[int]) -> str:
    return ",".join(map(str, numbers))

"""A fit in words and tables, for the terminal, Jupyter and the report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from digital.offline.fits.display import (
    Block,
    Equations,
    estimate_table,
    facts_line,
    percent,
)
from digital.tables import Table, number

if TYPE_CHECKING:
    from digital.offline.armax.analysis.prediction import Score
    from digital.offline.armax.result import ArmaxFit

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


def score_table(scores: dict[str, Score]) -> Table:
    """Set each record's prediction beside its simulation."""
    rows = []
    for label, score in scores.items():
        kinds = [("one-step prediction", score.prediction_rms, score.prediction_fit)]
        if score.has_inputs:
            kinds.append(
                ("simulation from inputs alone", score.simulation_rms, score.simulation_fit)
            )
        rows += [(label, kind, number(rms, 4), fit_percent(fit)) for kind, rms, fit in kinds]
    return Table("", ("record", "", "rms error", "fit"), rows)


def fit_percent(fit: float) -> str:
    """Write a fit in per cent."""
    return "diverges" if fit < -1e4 else percent(fit)


def summary(fit: ArmaxFit) -> list[Block]:
    """Return what `print` and Jupyter show."""
    return [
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

"""A fit as a table, for the terminal, Jupyter and the report."""

import math
from typing import TYPE_CHECKING

from digital.offline.fits.display import Block, Equations, facts_line, with_error
from digital.tables import Table, number

if TYPE_CHECKING:
    from digital.offline.models.result import ModelFit


def table(fit: "ModelFit") -> Table:
    """Return the table of estimates."""
    level = f"{100 * fit.confidence:g} %"
    intervals = (fit.conditional_intervals, fit.independent_intervals)
    rows = []
    for name, value in fit.estimates.items():
        if name in fit.free or name in fit.derived:
            widths = (_width(each.get(name, math.nan)) for each in intervals)
            note = "in doubt" if name in fit.undetermined else "derived" * (name in fit.derived)
            rows.append([name, *with_error(value, fit.std_errors[name]), *widths, note])
        else:
            rows.append([name, number(value, 6), "", "", "", "fixed"])
    headings = (
        "",
        "estimate",
        "std error",
        f"± conditional, {level}",
        f"± independent, {level}",
        "",
    )
    return Table("", headings, rows)


def facts(fit: "ModelFit") -> dict[str, str]:
    """Return the figures that sum the fit up."""
    figures = {
        "sum of squares": (fit.sum_of_squares, ".6g"),
        "noise_std": (fit.noise_std, ".4g"),
        "−log L": (fit.neg_log_likelihood, ".3f"),
        "AIC": (fit.aic, ".2f"),
    }
    return {name: f"{value:{form}}" for name, (value, form) in figures.items() if value is not None}


def headline(fit: "ModelFit") -> str:
    """Return a sentence on the method, the data and the search."""
    runs, starts = len(fit.experiments), len(fit.minima)
    return (
        f"{fit.method}, on {fit.samples:,} measurement{'s' * (fit.samples != 1)}"
        f"{f' in {runs} experiments' if runs > 1 else ''}. "
        f"{'Converged' if fit.converged else 'NOT converged'}"
        f"{f', the best of {starts} starts' if starts > 1 else ''}."
    )


def summary(fit: "ModelFit") -> list[Block]:
    """Return what `print` and Jupyter show."""
    figures = facts_line(facts(fit)).replace("−", "-")
    return [
        fit.model.title,
        Equations(fit.model.equations()),
        table(fit),
        f"{headline(fit)}\n{figures}",
    ]


def _width(value: float) -> str:
    return number(value, 3) if math.isfinite(value) else ""

"""A fit as a table, for the terminal, Jupyter and the report."""

import math
from collections.abc import Mapping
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


def profile_table(fit: "ModelFit", intervals: Mapping[str, tuple[float, float]]) -> Table:
    """Return the table of these profile intervals."""
    unknowns, rows = fit._solution.unknowns, []
    for name, ends in intervals.items():
        index, value = fit.free.index(name), fit.parameters[name]
        bounds = unknowns.low[index], unknowns.high[index]
        near = min((abs(end - value) for end in ends if 0 < abs(end - value) < math.inf), default=0)
        cells = [_end(end, bound, near) for end, bound in zip(ends, bounds, strict=True)]
        rows.append([name, *cells])
    return Table("", (f"profile, {100 * fit.confidence:g} %", "from", "to"), rows)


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
        *([profile_table(fit, fit.profile_intervals)] if fit.profile_intervals else []),
        f"{headline(fit)}\n{figures}",
    ]


def _width(value: float) -> str:
    return number(value, 3) if math.isfinite(value) else ""


def _end(end: float, bound: float, near: float) -> str:
    """Give an end with the digits that the interval's nearer half calls for."""
    if not math.isfinite(end):
        return "not found" if math.isnan(end) else "no limit"
    if end == bound:
        return f"its bound, {end:g}"
    extra = math.log10(abs(end) / near) if end and near else 0
    return number(end, min(max(3 + math.floor(extra), 3), 15))

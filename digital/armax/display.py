"""A fit in words and tables, for the terminal, Jupyter and the report."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from digital.armax.prediction import Score
    from digital.armax.result import ArmaxFit

_METHODS = {
    "newton": "maximum likelihood (Newton)",
    "fletcher-powell": "maximum likelihood (Fletcher-Powell)",
    "matrix-gain": "matrix gain",
    "scalar-gain": "scalar gain",
}


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


def headline(fit: ArmaxFit) -> str:
    """Name the structure, the method and the amount of data."""
    model = fit.model
    orders = f"na = {len(model.a)}, nc = {len(model.c)}"
    if model.b:
        orders = (
            f"na = {len(model.a)}, nb = {_listed([len(b) for b in model.b])}, "
            f"nc = {len(model.c)}, delay {_listed(model.delay)}"
        )
    method = _METHODS.get(fit.options["method"], fit.options["method"])
    return f"{'ARMAX' if model.b else 'ARMA'} with {orders}, by {method} on {fit.samples:,} samples"


def facts(fit: ArmaxFit) -> dict[str, str]:
    """Return the figures that sum the fit up."""
    return {
        "loss": f"{fit.loss:.7g}",
        "noise_std": f"{fit.noise_std:.5g}",
        "AIC": _aic(fit.aic),
        "converged": "yes" if fit.converged else "NO",
    }


def estimate_table(fit: ArmaxFit) -> Table:
    """Give each estimate to the third digit of its standard error."""
    rows = []
    for (name, value), error in zip(fit.estimates.items(), fit.std_errors.values(), strict=True):
        cells = [f"{value:.6g}", f"{error:.3g}" if error < math.inf else "undetermined"]
        if 1e-7 <= error < 1e5:
            places = max(2 - math.floor(math.log10(error)), 0)
            cells = [f"{value:.{places}f}", f"{error:.{places}f}"]
        rows.append((name, *cells))
    return Table(("", "estimate", "std error"), rows)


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
    return Table(("na", *shape, "loss", "AIC", "against", "F", "p", ""), rows)


def score_table(scores: dict[str, Score]) -> Table:
    """Set each record's prediction beside its simulation."""
    rows = []
    for label, score in scores.items():
        kinds = [("one-step prediction", score.prediction_rms, score.prediction_fit)]
        if score.has_inputs:
            kinds.append(
                ("simulation from inputs alone", score.simulation_rms, score.simulation_fit)
            )
        rows += [(label, kind, f"{rms:.4g}", percent(fit)) for kind, rms, fit in kinds]
    return Table(("record", "", "rms error", "fit"), rows)


def percent(fit: float) -> str:
    """Write a fit in per cent."""
    return "" if math.isnan(fit) else "diverges" if fit < -1e4 else f"{fit:.1f} %"


def as_text(fit: ArmaxFit, *tables: Table, warnings: bool = True) -> str:
    """Return the summary that `print` shows, with any further tables."""
    parts = [_aligned(search_table(fit))] if fit.search else []
    parts += [f"{headline(fit)}\n{fit.model}", _aligned(estimate_table(fit)), _facts_line(fit)]
    parts += map(_aligned, tables)
    if warnings:
        parts.append("\n".join(f"Warning: {line}" for line in fit.warnings))
    return "\n\n".join(part for part in parts if part)


def as_html(fit: ArmaxFit) -> str:
    """Return the summary that Jupyter shows."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    def table(content: Table) -> str:
        body = "".join(row("td", cells) for cells in content.rows)
        return f"<table>{row('th', content.columns)}{body}</table>" if body else ""

    parts = [
        f"<p><b>{html.escape(headline(fit))}</b></p><pre>{html.escape(str(fit.model))}</pre>",
        table(estimate_table(fit)),
        f"<p>{html.escape(_facts_line(fit))}</p>",
        table(search_table(fit)),
        *(f"<p><b>Warning:</b> {html.escape(line)}</p>" for line in fit.warnings),
    ]
    # These classes keep MathJax from reading a name such as $x_$ as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _facts_line(fit: ArmaxFit) -> str:
    return ", ".join(f"{name} {value}" for name, value in facts(fit).items())


def _aic(value: float) -> str:
    return f"{value:.1f}" if math.isfinite(value) else "none"


def _listed(numbers: Sequence[int]) -> str:
    return ",".join(map(str, numbers))


def _aligned(table: Table) -> str:
    if not table.rows:
        return ""
    cells = [table.columns, *table.rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    words = [all(cell[:1].isalpha() for cell in column) for column in zip(*table.rows, strict=True)]
    pads = [str.ljust if left or not k else str.rjust for k, left in enumerate(words)]
    lines = (
        [pad(cell, n) for pad, cell, n in zip(pads, row, widths, strict=True)] for row in cells
    )
    return "\n".join("  ".join(line).rstrip() for line in lines)

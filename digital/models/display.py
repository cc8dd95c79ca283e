"""A fit as a table, for the terminal, Jupyter and the report."""

import html
import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from digital.models.result import ModelFit


def table(fit: "ModelFit") -> tuple[list[str], list[list[str]]]:
    """Return the headings and the rows of the table of estimates."""
    level = f"{100 * fit.confidence:g} %"
    headings = [
        "",
        "estimate",
        "std. error",
        f"± conditional, {level}",
        f"± independent, {level}",
        "",
    ]
    rows = []
    for name, value in (fit.parameters | fit.derived).items():
        error = fit.std_errors[name]
        widths = (fit.conditional_intervals.get(name), fit.independent_intervals.get(name))
        if name in fit.free or name in fit.derived:
            note = "in doubt" if name in fit.undetermined else "derived" * (name in fit.derived)
            if not math.isfinite(error):
                note = "error unknown" if math.isnan(error) else "not determined"
            rows.append([name, _estimate(value, error), *map(_width, (error, *widths)), note])
        else:
            rows.append([name, f"{value:.6g}", "", "", "", "fixed"])
    return headings, rows


def facts(fit: "ModelFit") -> dict[str, str]:
    """Return the figures that sum the fit up."""
    figures = {
        "sum of squares": (fit.sum_of_squares, ".6g"),
        "noise std": (fit.noise_std, ".4g"),
        "−log L": (fit.neg_log_likelihood, ".3f"),
        "AIC": (fit.aic, ".2f"),
    }
    return {name: f"{value:{form}}" for name, (value, form) in figures.items() if value is not None}


def summary(fit: "ModelFit") -> str:
    """Return a sentence on the method, the data and the search."""
    runs, starts = len(fit.experiments), len(fit.minima)
    return (
        f"{fit.method}, on {fit.samples:,} measurement{'s' * (fit.samples != 1)}"
        f"{f' in {runs} experiments' if runs > 1 else ''}. "
        f"{'Converged' if fit.converged else 'NOT converged'}"
        f"{f', the best of {starts} starts' if starts > 1 else ''}."
    )


def as_text(fit: "ModelFit", *, warnings: bool = True) -> str:
    """Return the fit as lines of text."""
    headings, rows = table(fit)
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    lines = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), note]).rstrip()
        for name, *numbers, note in (headings, *rows)
    ]
    figures = ", ".join(f"{name} {value}" for name, value in facts(fit).items())
    parts = [repr(fit.model), "\n".join(lines) if rows else "", f"{summary(fit)}\n{figures}"]
    parts.append("\n".join(f"Warning: {each}" for each in fit.warnings) if warnings else "")
    return "\n\n".join(filter(None, parts)).replace("−", "-")


def as_html(fit: "ModelFit") -> str:
    """Return the fit as HTML."""

    def tagged(tag: str, *texts: str) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    headings, rows = table(fit)
    cells = [tagged("th", *headings), *(tagged("td", *row) for row in rows)]
    figures = ", ".join(f"{name} {value}" for name, value in facts(fit).items())
    return (
        tagged("b", fit.model.title)
        + tagged("pre", "\n".join(fit.model.equations()))
        + f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"
        + tagged("p", summary(fit), figures, *(f"Warning: {each}" for each in fit.warnings))
    )


def _estimate(value: float, error: float) -> str:
    """Five digits, or as many more as it takes to reach into the standard error."""
    ratio = abs(value) / error if 0 < error < math.inf else 0.0
    digits = min(math.ceil(math.log10(ratio)) + 2, 9) if 1e3 < ratio < math.inf else 5
    return f"{value:.{digits}g}"


def _width(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return ""
    return f"{value:.0f}" if 1e3 <= value < 1e6 else f"{value:.3g}"

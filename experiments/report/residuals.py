"""The section on residuals that the report of every fit shares."""

from collections.abc import Iterable

from digital.figures import Figures
from digital.offline.diagnostics.display import VERDICTS_MEAN, verdict_table
from digital.offline.diagnostics.residuals import NO_TEST, ResidualChecks
from digital.offline.diagnostics.verdict import Verdict
from experiments.report.page import Page


def add_residuals(
    page: Page,
    checks: ResidualChecks,
    figures: Figures,
    names: tuple[str, str] = ("residuals", "correlations"),
    *,
    heading: str | None = "Residuals",
) -> None:
    """Add the tests of `checks`, and its two plots, which have these `names` in `figures`."""
    if heading:
        page.heading(heading)
    if not checks.verdicts:
        page.paragraph(NO_TEST)
        return
    add_verdicts(page, checks.verdicts)
    page.plot(
        figures,
        names[0],
        "The residuals should look like noise of one size throughout. Normal ones follow the "
        "line on the right.",
    )
    caption = "By chance, 99 % of the correlations lie in the shaded band."
    if checks.cross_correlation:
        caption += (
            " Correlation with an input at positive lags is an effect that the model misses. At"
            " negative lags it is feedback, and no fault of the model."
        )
    page.plot(figures, names[1], caption)


def add_verdicts(page: Page, verdicts: Iterable[Verdict]) -> None:
    """Add a table of tests."""
    page.table(*verdict_table(verdicts)[1:], VERDICTS_MEAN)

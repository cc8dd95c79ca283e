"""The report and the files of `hybrid reproduce`."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, fields
from pathlib import Path
from typing import Any

from digital.tables import format_cell
from experiments.output import staged_folder, write_csv_rows, write_json
from experiments.papers.check import AGREES, DIFFERS, TOO_WEAK, VERDICTS, Check
from experiments.papers.discovery import Reproduction
from experiments.report.page import Page

FILES = ("result.json", "checks.csv", "report.html")

_LONGEST_FIGURE = 12
_COLUMNS = ("item", "printed", "ours", "agrees", "note")
_RULES = (
    "Where a paper prints its data, the same calculation should give the same digits. Where its "
    "random numbers are lost, its figure is one draw: it agrees if it lies in the range that holds "
    "99 % of ours over seeds, and “ours” is the median. So about 1 in 100 of those disagrees by "
    "chance alone. An agreement is too weak to tell if it could hardly have failed, as when zero "
    "or twice the printed figure would pass too. Each note gives the rule that decided."
)


def document(reproductions: Sequence[Reproduction]) -> dict[str, Any]:
    """Return what `--json` prints."""
    return {"checks": [asdict(check) for paper in reproductions for check in paper.checks]}


def summary(reproductions: Sequence[Reproduction]) -> tuple[Sequence[str], list[Sequence[object]]]:
    """Return the columns and rows of a table that counts each paper's checks."""
    groups = {paper.title: paper.checks for paper in reproductions}
    if len(groups) > 1:
        groups["all"] = [check for paper in reproductions for check in paper.checks]
    rows: list[Sequence[object]] = [
        (title, len(checks), *(sum(check.verdict == each for check in checks) for each in VERDICTS))
        for title, checks in groups.items()
    ]
    return ("paper", "checks", "agree", "differ", TOO_WEAK), rows


def is_statement(check: Check) -> bool:
    """Tell a claim in words from a figure that fits in a column."""
    return any(len(format_cell(value)) > _LONGEST_FIGURE for value in (check.printed, check.ours))


def verdict(check: Check) -> str:
    """Answer "agrees?", with a NO that stands out in a column."""
    return {AGREES: "yes", DIFFERS: "NO", TOO_WEAK: TOO_WEAK}[check.verdict]


def row_of(check: Check) -> tuple[str, str, str, str]:
    """Return the item, the two values and the verdict. A printed figure keeps all its digits."""
    printed, ours = check.printed, check.ours
    if isinstance(printed, str):
        return check.item, printed, format_cell(ours), verdict(check)
    digits = len(f"{printed:.9e}".partition("e")[0].lstrip("-").replace(".", "").rstrip("0"))
    if digits <= 4 or isinstance(ours, str):
        return check.item, format_cell(printed), format_cell(ours), verdict(check)
    return check.item, f"{printed:.{digits}g}", f"{ours:.{digits + 1}g}", verdict(check)


def write_reproductions(folder: Path, reproductions: Sequence[Reproduction]) -> list[str]:
    """Write the files of `--out` in `folder`, all or none, and return their names."""
    with staged_folder(folder) as stage:
        write_json(stage / "result.json", document(reproductions))
        write_csv_rows(
            stage / "checks.csv",
            [field.name for field in fields(Check)],
            (astuple(check) for paper in reproductions for check in paper.checks),
        )
        reproductions_page(reproductions).write(stage / "report.html")
    return list(FILES)


def reproductions_page(reproductions: Sequence[Reproduction]) -> Page:
    """Return the report: for each paper what does not agree, its plots, and what does."""
    page = Page("The papers, recomputed", "Each printed figure beside ours.")
    page.table(*summary(reproductions))
    page.paragraph(_RULES)
    for paper in reproductions:
        page.heading(paper.title)
        _add_checks(page, "What does not agree", paper.judged(DIFFERS))
        if plots := paper.plots():
            page.subheading("Plots")
        for name, plot in plots.items():
            caption, figure = plot()
            page.figure(figure, caption, name)
        _add_checks(page, "What agrees", paper.judged(AGREES))
        _add_checks(page, "What is too weak to tell", paper.judged(TOO_WEAK))
    page.paragraph("To repeat this:")
    page.code("hybrid reproduce" + (f" {reproductions[0].name}" if len(reproductions) == 1 else ""))
    return page


def _add_checks(page: Page, heading: str, checks: Sequence[Check]) -> None:
    if checks:
        page.subheading(heading)
    for statements in (True, False):  # apart, so that the figures line up
        chosen = [check for check in checks if is_statement(check) == statements]
        if chosen:
            page.table(_COLUMNS, [(*row_of(check), check.note) for check in chosen])

"""`hybrid reproduce`."""

from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli.options import Json, Out
from experiments.cli.printing import print_json, print_paragraph, print_table, print_written
from experiments.cli.progress import progress_bar

if TYPE_CHECKING:
    from experiments.papers.discovery import Reproduction

Paper = Annotated[
    str | None,
    typer.Argument(
        metavar="[PAPER]",
        help="hargreaves, gustavsson, astrom, hemker or kallstrom. Without it, all five.",
    ),
]


def command(paper: Paper = None, out: Out = None, as_json: Json = False) -> None:
    """Recompute what the papers print, and set the two side by side.

    A figure that does not agree is marked, with the reason; the exit status is still 0. With
    --out, this writes result.json, checks.csv and report.html.
    """
    from experiments.papers.discovery import find_paper, find_papers, reproduce
    from experiments.report import reproduce as report

    chosen = find_papers() if paper is None else find_paper(paper)
    with progress_bar("reproduce") as advance:
        reproductions = reproduce(chosen, advance)

    if as_json:
        print_json(report.document(reproductions))
    else:
        for reproduction in reproductions:
            _print_paper(reproduction)
        print_table(*report.summary(reproductions))
    if out is not None:
        print_written(out, report.write_reproductions(out, reproductions))


def _print_paper(reproduction: "Reproduction") -> None:
    """Print the figures as a table, then the statements, then why any does not agree."""
    from digital.tables import format_cell
    from experiments.papers.check import DIFFERS
    from experiments.report.reproduce import is_statement, row_of, verdict

    print(f"{reproduction.title}\n{'=' * len(reproduction.title)}\n")
    if rows := [row_of(check) for check in reproduction.checks if not is_statement(check)]:
        print_table(("item", "printed", "ours", "agrees"), rows)
        print()
    for check in filter(is_statement, reproduction.checks):
        printed, ours = format_cell(check.printed), format_cell(check.ours)
        print_paragraph(
            f"{check.item}. Printed: {printed}. Ours: {ours}. Agrees: {verdict(check)}."
        )
        print()
    if disagreements := reproduction.judged(DIFFERS):
        print("What does not agree, and why:\n")
    for check in disagreements:
        print_paragraph(f"{check.item}: {check.note}")
        print()

"""Statistical tests as a table, for the terminal, Jupyter and the report."""

from collections.abc import Iterable

from digital.offline.diagnostics.excitation import Excitation
from digital.offline.diagnostics.verdict import LEVEL, Verdict
from digital.tables import Table

VERDICTS_MEAN = (
    f"p is the chance of such a result if the model is right. A test fails below {LEVEL}."
)


def verdict_table(verdicts: Iterable[Verdict]) -> Table:
    """Return a row for each test."""
    rows = [
        (
            each.name,
            "passes" if each.passed else "FAILS",
            f"{each.statistic:.5g}" if each.statistic >= 1000 else f"{each.statistic:.3g}",
            "< 0.001" if each.p_value < 0.001 else f"{each.p_value:.3f}",
            each.method,
        )
        for each in verdicts
    ]
    return Table("", ("test", "result", "statistic", "p", "method"), rows)


def excitation_table(inputs: Iterable[Excitation]) -> Table:
    """Return a row for each input."""
    rows = [
        (e.name, "passes" if e.passed else "FAILS", "≥ " * e.passed + str(e.order), e.needed)
        for e in inputs
    ]
    return Table("Excitation", ("input", "result", "order", "needed"), rows)

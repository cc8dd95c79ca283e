"""What a sweep gives back."""

from __future__ import annotations

import dataclasses
import math
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from digital.figures import main_svg
from digital.plain import plain
from digital.tables import Table, for_notebook, tagged, wrapped
from hybrid.experiment.setting import Setting
from hybrid.sweeps.grid import Axis, describe
from hybrid.sweeps.ranking import ranking
from hybrid.sweeps.statistics import Cell, Statistics, response_interval, response_rms
from hybrid.sweeps.task import Run

if TYPE_CHECKING:
    from digital.drawing import Figure

FORMAT = 1
_MOST_REASONS = 3
_WIDTH = 120  # where there is no terminal to ask
_NUMBER = re.compile(r"(?<!line )-?\b\d[\d.,]*(e[-+]?\d+)?")


@dataclass(kw_only=True, repr=False, eq=False)
class SweepResult:
    """The runs of a sweep and their statistics. It prints as tables, and plots itself.

    Attributes:
        experiment: The name of what ran.
        seeds: Each cell ran seeds 0 to `seeds` − 1.
        cells: The statistics of each combination. The last varied setting changes fastest.
        resumed: How many runs were read from `out` and not made again.
    """

    experiment: str
    seeds: int
    cells: list[Cell]
    resumed: int
    _axes: list[Axis]

    @property
    def runs(self) -> list[dict[str, Any]]:
        """Each run as `Result.to_dict` gives it. A failed one has `error` and no `estimates`."""
        return [run for cell in self.cells for run in cell.runs]

    @property
    def vary(self) -> dict[str, list[Any]]:
        """The values of each varied setting."""
        return {
            name: [step[n] for step in axis.steps]
            for axis in self._axes
            for n, name in enumerate(axis.names)
        }

    @property
    def warnings(self) -> list[str]:
        """Each reason to doubt the statistics."""
        runs = [(cell, run) for cell in self.cells for run in cell.runs]
        failures = [(cell, run, run["error"]) for cell, run in runs if "error" in run]
        lost = [
            (cell, run, "The statistics leave these out.")
            for cell, run in runs
            if None in run.get("estimates", {}).values()
        ]
        doubts = [(cell, run, text) for cell, run in runs for text in run["warnings"]]
        return [
            *self._grouped(failures, "failed"),
            *self._grouped(lost, "gave an estimate that is not finite"),
            *self._grouped(doubts, "gave a warning"),
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return what `hybrid sweep --json` prints."""
        cells = [
            {key: value for key, value in vars(cell).items() if key != "runs"}
            | {"estimates": {name: dataclasses.asdict(s) for name, s in cell.estimates.items()}}
            for cell in self.cells
        ]
        return {
            "format": FORMAT,
            "experiment": self.experiment,
            "vary": plain(self.vary),
            "seeds": self.seeds,
            "cells": plain(cells),
            "runs": self.runs,
            "warnings": self.warnings,
        }

    def plot(self, estimate: str | None = None) -> Figure:
        """Return curves over one varied setting, or heat maps over two.

        They show all the estimates together, or the one that is named. The name may also be that
        of a figure which the report writes as `figures/NAME.svg`.
        """
        from hybrid.sweeps.drawing.figures import sweep_figure

        return sweep_figure(self, estimate)

    def __repr__(self) -> str:
        width = shutil.get_terminal_size((_WIDTH, 24)).columns
        parts = [part.text() for part in self._tables(width)]
        parts.append("\n".join(wrapped(best_sentence(self), min(width, 100))))
        parts.append("\n".join(f"Warning: {warning}" for warning in self.warnings))
        return "\n\n".join(filter(None, [self._title(), *parts]))

    def _repr_html_(self) -> str:
        from hybrid.sweeps.drawing.figures import figures

        remarks = [best_sentence(self), *(f"Warning: {warning}" for warning in self.warnings)]
        parts = [part.html() for part in self._tables(_WIDTH)]
        title, sentences = tagged("b", [self._title()]), tagged("p", filter(None, remarks))
        return for_notebook([title, *parts, sentences, main_svg(figures(self))])

    def _tables(self, width: int) -> list[Table]:
        return [part for each in tables(self) for part in each.parts(width, key_count(self))]

    def _title(self) -> str:
        seeds = "seed 0" if self.seeds == 1 else f"seeds 0 to {self.seeds - 1}"
        return f"{self.experiment}, {seeds}"

    def _grouped(self, remarks: list[tuple[Cell, Run, str]], what: str) -> Iterator[str]:
        """Yield a line for each of the commonest remarks. Those that start alike count as one."""
        groups: dict[str, dict[int, tuple[Cell, Run, str]]] = {}
        for cell, run, text in remarks:
            start = _NUMBER.sub("", text)[: 200 if "error" in run else 30]
            groups.setdefault(start, {}).setdefault(id(run), (cell, run, text))
        ranked = sorted(groups.values(), key=len, reverse=True)
        total = f"of {len(self.cells) * self.seeds:,} runs {what}"
        for group in ranked[:_MOST_REASONS]:
            cell, run, text = next(iter(group.values()))
            place = f"{describe(_varied(self), cell.values)} seed {run['seed']}".strip()
            yield f"{len(group):,} {total}, first with {place}: {text}"
        if others := set[int]().union(*ranked[_MOST_REASONS:]):
            yield f"{len(others):,} {total} for other reasons, which each run gives."


def estimate_names(result: SweepResult) -> list[str]:
    """Return the name of every estimate that any run gave."""
    return list(dict.fromkeys(name for cell in result.cells for name in cell.estimates))


def has_truth(result: SweepResult, estimate: str | None = None) -> bool:
    """Return whether the error of an estimate, or of any, is known in some cell."""
    found = (cell if estimate is None else cell.estimates.get(estimate) for cell in result.cells)
    return any(each is not None and not math.isnan(each.rms) for each in found)


def has_response(result: SweepResult) -> bool:
    """Return whether the runs give a `response_error`, which compares all methods and periods."""
    return any(not math.isnan(response_rms(cell)) for cell in result.cells)


def key_count(result: SweepResult) -> int:
    """Return how many columns of each table name the cell."""
    return len(result.vary) or 1


def best_sentence(result: SweepResult) -> str:
    """Return which cell has the least error, by how much, and whether that is beyond chance."""
    return ranking(result.cells, [describe(_varied(result), each.values) for each in result.cells])


def cell_label(result: SweepResult, cell: Cell) -> list[str]:
    """Return the varied values of a cell as text."""
    return [each.format(cell.values[each.name]) for each in _varied(result)]


def tables(result: SweepResult) -> list[Table]:
    """Return the summary of each cell, then the bias or the mean of each estimate."""
    keys = list(result.vary) or [""]
    labels = [cell_label(result, cell) or ["all"] for cell in result.cells]
    columns: dict[str, list[str]] = {}
    if has_truth(result):
        columns["bias"] = [figure_text(cell.bias) for cell in result.cells]
        columns["spread"] = [figure_text(cell.spread) for cell in result.cells]
        columns["RMS error"] = [figure_text(cell.rms) for cell in result.cells]
        columns["95 % interval"] = [interval(cell.rms_interval) for cell in result.cells]
    columns["overloads"] = [f"{cell.overloads:,}" for cell in result.cells]
    columns["missed deadlines"] = [f"{cell.missed_deadlines:,}" for cell in result.cells]
    if any(cell.failed for cell in result.cells):
        columns["failed"] = [f"{cell.failed:,}" for cell in result.cells]
    rows = [[*label, *row] for label, *row in zip(labels, *columns.values(), strict=True)]
    found = [Table("", [*keys, *columns], rows)]
    if has_response(result):
        rows = [
            [*label, figure_text(response_rms(cell)), interval(response_interval(cell))]
            for label, cell in zip(labels, result.cells, strict=True)
        ]
        heading = "Response error, over the output's standard deviation"
        found.append(Table(heading, [*keys, "RMS over the seeds", "95 % interval"], rows))
    for heading, is_bias in (("Bias", True), ("Mean", False)):
        if names := [n for n in estimate_names(result) if has_truth(result, n) == is_bias]:
            rows = [
                [*label, *(_centre(cell.estimates.get(name), is_bias) for name in names)]
                for label, cell in zip(labels, result.cells, strict=True)
                if cell.estimates.keys() & names  # another method may estimate other things
            ]
            heading += " of each estimate" + (" ± standard error" if result.seeds > 1 else "")
            found.append(Table(heading, [*keys, *names], rows))
    return found


def figure_text(value: float) -> str:
    """Return a statistic to three digits, or nothing if it is not known."""
    return "" if math.isnan(value) else f"{value:#.3g}".rstrip(".") if value else "0"


def interval(ends: tuple[float, float]) -> str:
    """Return an interval as text, or nothing if it is not known."""
    return "" if math.isnan(ends[0]) else f"{figure_text(ends[0])} to {figure_text(ends[1])}"


def _varied(result: SweepResult) -> list[Setting]:
    return [each for axis in result._axes for each in axis.settings]


def _centre(statistics: Statistics | None, is_bias: bool) -> str:
    """Return the bias or the mean, to the first digit or two of its standard error."""
    if statistics is None:
        return ""
    value, error = statistics.bias if is_bias else statistics.mean, statistics.std_error
    if math.isnan(value) or not 0 < error < math.inf:
        return figure_text(value)
    if not (error >= 1e-6 and max(error, abs(value)) < 1e6):
        return f"{value:.3g}±{error:.1g}"
    places = max(0, -math.floor(math.log10(error / 3)))
    return f"{value:z.{places}f}±{error:.{places}f}"

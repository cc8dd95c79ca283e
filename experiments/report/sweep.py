"""The report and the files of a sweep."""

import inspect
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from experiments.output import staged_folder, write_csv_rows, write_json
from experiments.report.page import Page
from hybrid import Study, SweepResult
from hybrid.drawing import COLORS
from hybrid.experiment.study import _declared
from hybrid.sweeps.drawing import MOST_PANELS, comparison_figure, estimates_figure, varied_axes
from hybrid.sweeps.result import cell_label, estimate_names, has_truth, tables
from hybrid.sweeps.statistics import Statistics, is_worse

FILES = ("result.json", "runs.csv", "cells.csv", "report.html")
_MOST_ROWS = 500
_RUN_COLUMNS = (
    *("seed", "parameter", "estimate", "truth", "deviation"),
    *("overloads", "missed_deadlines", "warnings", "error"),
)
_CELL_COLUMNS = (
    *("parameter", "count", "truth", "mean", "median", "bias", "bias_low", "bias_high"),
    *("spread", "std_error", "rms", "rms_low", "rms_high"),
    *("overloads", "missed_deadlines", "failed"),
)


def write_sweep(folder: Path, study: Study, result: SweepResult, repeat: str) -> list[str]:
    """Write the files of `hybrid sweep --out` in `folder`, all or none, and return their names.

    `study` is one of the cells, and `repeat` the command that made the sweep.
    """
    with staged_folder(folder) as stage:
        write_json(stage / "result.json", result.to_dict())
        write_csv_rows(stage / "runs.csv", _header(result, _RUN_COLUMNS), _run_rows(result))
        write_csv_rows(stage / "cells.csv", _header(result, _CELL_COLUMNS), _cell_rows(result))
        sweep_page(study, result, repeat).write(stage / "report.html")
    return list(FILES)


def sweep_page(study: Study, result: SweepResult, repeat: str) -> Page:
    """Return the report of a sweep."""
    summary = inspect.cleandoc(type(study).__doc__ or "").split("\n\n")[0]
    over = f" over {', '.join(result.vary)}" if result.vary else ""
    page = Page(f"{result.experiment}: a sweep{over}", summary)
    page.facts(
        {
            "combinations": f"{len(result.cells):,}",
            "seeds of each": f"{result.seeds:,}",
            "failed runs": f"{sum(cell.failed for cell in result.cells):,}",
            "overloads": f"{sum(cell.overloads for cell in result.cells):,}",
            "missed deadlines": f"{sum(cell.missed_deadlines for cell in result.cells):,}",
        }
    )
    page.warnings(result.warnings)
    overall, *each = tables(result)
    page.heading("Result")
    if has_truth(result):
        _add_errors(page, result)
    _add_table(page, *overall)
    if each:
        page.heading("Each estimate")
        page.figure(estimates_figure(result), _estimates_caption(result))
    for table in each:
        _add_table(page, *table)

    page.heading("Set-up")
    page.paragraph(
        "Every combination ran with the same seeds, and so with the same input, disturbance and "
        "component errors. To repeat this sweep:"
    )
    page.code(repeat)
    page.table(("setting", "value", "unit", "meaning"), _setting_rows(study, result))
    return page


def _add_errors(page: Page, result: SweepResult) -> None:
    known = [cell for cell in result.cells if not math.isnan(cell.rms)]
    if len(known) > 1:
        best = min(known, key=lambda cell: cell.rms)
        pairs = zip(result.vary, cell_label(result, best), strict=True)
        where = ", ".join(f"{key} = {value}" for key, value in pairs)
        others = len(known) - 1
        worse = sum(is_worse(cell, best, others) for cell in known)
        verdict = (
            f" Compared seed by seed, it is clearly better than {worse:,} of {others:,} other "
            "combination(s), by paired t-tests at 5 % in all."
            if worse
            else " Compared seed by seed, no other is clearly worse: take more seeds to rank them."
        )
        page.paragraph(
            f"The least RMS error is {best.rms:.3g}, at {where}."
            + (verdict if result.seeds > 1 else "")
        )
    lengths = [len(axis.steps) for axis in varied_axes(result)]
    together = "The errors of all the estimates together, as root mean squares."
    band = " The shading is the 95 % interval of the RMS error." if result.seeds > 1 else ""
    if len(lengths) == 1:
        page.figure(result.plot(), together + band)
        return
    slices = len(result.cells) // (lengths[0] * lengths[1])
    shown = (
        f" These are the first {MOST_PANELS} of {slices:,} maps." if slices > MOST_PANELS else ""
    )
    if any(cell.overloads or cell.missed_deadlines for cell in result.cells):
        shown += " Hatched combinations overloaded or missed deadlines."
    page.figure(result.plot(), together + shown)
    if len(lengths) == 2 and min(lengths) <= len(COLORS):
        page.figure(comparison_figure(result), f"The same errors side by side.{band}")


def _estimates_caption(result: SweepResult) -> str:
    count, axes = len(estimate_names(result)), len(varied_axes(result))
    parts = ["The bias of each estimate, or its mean where it has no truth."]
    if axes == 1 and result.seeds > 1:
        parts.append("Bars are one standard error, and shading is the spread of single runs.")
    if axes > 2:
        parts.append("The other varied settings are at their first values.")
    if count > MOST_PANELS:
        parts.append(f"These are the first {MOST_PANELS} of {count:,} estimates.")
    return " ".join(parts)


def _add_table(
    page: Page, heading: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]
) -> None:
    if heading:
        page.subheading(heading)
    cut = f"The first {_MOST_ROWS} of {len(rows):,} rows. All are in cells.csv."
    page.table(columns, rows[:_MOST_ROWS], cut if len(rows) > _MOST_ROWS else "")


def _setting_rows(study: Study, result: SweepResult) -> Iterator[tuple[str, str, str, str]]:
    for name, setting in _declared(type(study)).items():
        used = (cell.runs[0]["settings"].get(name, getattr(study, name)) for cell in result.cells)
        values = list(dict.fromkeys(map(setting.format, used)))
        text = "; ".join(values if len(values) <= 12 else [*values[:10], "…", values[-1]])
        yield (name, text, setting.unit, setting.help)


def _header(result: SweepResult, columns: Sequence[str]) -> list[str]:
    return [*(f"setting:{key}" if key in columns else key for key in result.vary), *columns]


def _run_rows(result: SweepResult) -> Iterator[list[Any]]:
    for cell in result.cells:
        label = cell_label(result, cell)
        for run in cell.runs:
            machine = run.get("machine", {})
            rest = [machine.get("overloads"), machine.get("missed_deadlines")]
            rest += [len(run["warnings"]), run.get("error")]
            for name, value in (run.get("estimates") or {None: None}).items():
                truth = run.get("truth", {}).get(name)
                deviation = None if value is None or truth is None else value - truth
                yield [*label, run["seed"], name, value, truth, deviation, *rest]


def _cell_rows(result: SweepResult) -> Iterator[list[Any]]:
    for cell in result.cells:
        label = cell_label(result, cell)
        for name in estimate_names(result) or [""]:
            each = cell.estimates.get(name, Statistics(count=0))
            yield [
                *(*label, name, each.count, each.truth, each.mean, each.median),
                *(each.bias, *each.bias_interval, each.spread, each.std_error),
                *(each.rms, *each.rms_interval, cell.overloads, cell.missed_deadlines, cell.failed),
            ]

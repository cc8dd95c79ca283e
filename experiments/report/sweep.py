"""The report and the files of a sweep."""

import inspect
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from digital.tables import Table
from experiments.output import staged_folder, write_csv_rows, write_json
from experiments.report.page import Page
from hybrid import Study, SweepResult
from hybrid.experiment.study import _declared
from hybrid.sweeps.drawing.figures import MOST_PANELS, figures, varied_axes
from hybrid.sweeps.result import (
    best_sentence,
    cell_label,
    estimate_names,
    has_response,
    key_count,
    tables,
)
from hybrid.sweeps.statistics import Statistics

FILES = ("result.json", "runs.csv", "cells.csv", "report.html")
_MOST_ROWS = 500
_TOGETHER = "The errors of all the estimates together, as root mean squares, each in its own unit."
_RESPONSE = (
    "How far the identified model's output is from the plant's on a fresh input, over the output's "
    "standard deviation. It means the same for every method and period."
)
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
    plots, (overall, *each) = figures(result), tables(result)
    page.heading("Result")
    page.paragraph(best_sentence(result))
    if has_response(result):
        _add_errors(page, result, "response-error", _RESPONSE)
        _add_table(page, result, each.pop(0)._replace(heading=""))
        page.heading("All the estimates")
    if "errors" in plots:
        _add_errors(page, result, "errors", _TOGETHER)
    _add_table(page, result, overall)
    if each:
        page.heading("Each estimate")
        page.plot(plots, "each-estimate", _estimates_caption(result))
    for table in each:
        _add_table(page, result, table)

    page.heading("Set-up")
    page.paragraph(
        "Every combination ran with the same seeds, and so with the same input, disturbance and "
        "component errors. To repeat this sweep:"
    )
    page.code(repeat)
    page.table(("setting", "value", "unit", "meaning"), _setting_rows(study, result))
    return page


def _add_errors(page: Page, result: SweepResult, name: str, caption: str) -> None:
    plots, lengths = figures(result), [len(axis.steps) for axis in varied_axes(result)]
    band = " The shading is the 95 % interval." if result.seeds > 1 else ""
    slices = math.prod(lengths[2:])
    if len(lengths) == 1:
        caption += band
    elif slices > MOST_PANELS:
        caption += f" These are the first {MOST_PANELS} of {slices:,} maps."
    page.plot(plots, name, caption)
    if "side-by-side" in plots and name == next(iter(plots)):
        page.plot(plots, "side-by-side", f"The same errors side by side.{band}")


def _estimates_caption(result: SweepResult) -> str:
    count = len(estimate_names(result))
    parts = ["The bias of each estimate, or its mean where it has no truth."]
    if count > MOST_PANELS:
        parts.append(f"These are the first {MOST_PANELS} of {count:,} estimates.")
    return " ".join(parts)


def _add_table(page: Page, result: SweepResult, table: Table) -> None:
    heading, columns, rows = table
    if heading:
        page.subheading(heading)
    cut = f"The first {_MOST_ROWS} of {len(rows):,} rows. All are in cells.csv."
    page.table(columns, rows[:_MOST_ROWS], cut if len(rows) > _MOST_ROWS else "", key_count(result))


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

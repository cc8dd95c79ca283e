"""The files that `hybrid fit model --out` writes."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from digital import ModelFit
from digital.figures import Figures
from digital.offline.fits.display import Equations
from digital.offline.models import display, drawing
from digital.offline.models.drawing import (
    MOST_CURVES,
    MOST_EXPERIMENTS,
    MOST_OUTPUTS,
    residual_names,
)
from experiments.output import staged_folder, write_csv, write_json
from experiments.report.page import Page
from experiments.report.residuals import add_residuals

FILES = ("result.json", "predictions.csv", "report.html")
_MOST_IN_MATRIX = 20
_MOST_TESTED = 6


def write_model_fit(folder: Path, fit: ModelFit, source: str) -> list[str]:
    """Write the files in `folder`, all or none, and return their names."""
    with staged_folder(folder) as stage:
        write_json(stage / "result.json", fit.to_dict())
        write_csv(stage / "predictions.csv", _predictions(fit))
        model_page(fit, source).write(stage / "report.html")
    return list(FILES)


def model_page(fit: ModelFit, source: str) -> Page:
    """Return the report of a fit to the data called `source`."""
    page = Page(f"{fit.model.title}, fitted to {source}", display.headline(fit))
    figures = drawing.figures(fit)
    page.facts(display.facts(fit))
    page.warnings(fit.warnings)
    page.heading("Estimates")
    page.code(Equations(fit.model.equations()).wrapped())
    page.table(
        *display.table(fit)[1:],
        f"The intervals describe the region that holds all the parameters at once with "
        f"{100 * fit.confidence:g} % confidence. A conditional one supposes that the others are "
        "exact, and an independent one does not.",
    )
    page.heading("Fit")
    page.plot(figures, "fit", _fit_caption(fit))
    _add_residual_tests(page, fit, figures)
    if "profiles" in figures:
        _add_profiles(page, fit, figures)
    if fit.free:
        page.heading("The loss along each parameter")
        page.plot(
            figures,
            "loss",
            "Each parameter moves alone across its conditional interval. At a minimum, each curve "
            "is lowest at the estimate; the standard errors suppose that it is a parabola."
            + _first("parameters", MOST_CURVES, len(fit.free)),
        )
    if 1 < len(fit.free) <= _MOST_IN_MATRIX:
        _add_region(page, fit)
    if len(fit.minima) > 1:
        page.heading("Starts")
        counts = Counter(round(value, 1) for value in sorted(fit.minima) if math.isfinite(value))
        rows = [(f"{value:.1f}", count) for value, count in counts.items()]
        failed = len(fit.minima) - counts.total()
        page.table(
            ("−log L at the end", "starts"),
            [*rows, *[("no solution", failed)] * bool(failed)],
            "The more starts end at the lowest value, the likelier it is that none is lower.",
        )
    return page


def _predictions(fit: ModelFit) -> dict[str, Any]:
    runs = fit.experiments
    columns: dict[str, Any] = {"t": np.concatenate([each.time for each in runs])}
    if len(runs) > 1:
        columns = {"experiment": [each.label for each in runs for _ in each.time], **columns}
    kinds = {
        "measured": "measured",
        "predicted": "predicted",
        "std": "std",
        "residual": "scaled_residuals",
    }
    for name in fit.model.outputs:
        for word, kind in kinds.items():
            columns[f"{name} {word}"] = np.concatenate([getattr(each, kind)[name] for each in runs])
    return columns


def _fit_caption(fit: ModelFit) -> str:
    caption = "The line solves the equations from the initial state."
    if fit.model.stochastic:
        caption = (
            "Each prediction (solid) uses the measurements before it, so it follows them closely "
            "even in a poor model. The simulation (dashed) uses only the inputs."
        )
    elif any(output.noise_column for output in fit.model.outputs.values()):
        caption += " The bars are the stated standard deviations."
    return (
        caption
        + _first("outputs", MOST_OUTPUTS, len(fit.model.outputs))
        + _first("experiments", MOST_EXPERIMENTS, len(fit.experiments))
    )


def _first(things: str, shown: int, count: int) -> str:
    return f" These are the first {shown} {things} of {count}." if count > shown else ""


def _add_residual_tests(page: Page, fit: ModelFit, figures: Figures) -> None:
    page.heading("Residuals")
    checks = list(fit.checks.items())
    page.paragraph(
        "Each residual is divided by its standard deviation."
        + _first("outputs", _MOST_TESTED, len(checks))
    )
    names = residual_names(fit)
    for output, each in checks[:_MOST_TESTED]:
        if len(checks) > 1:
            page.subheading(output)
        add_residuals(page, each, figures, names[output], heading=None)


def _add_profiles(page: Page, fit: ModelFit, figures: Figures) -> None:
    page.heading("Profile likelihood")
    intervals = {name: (each.low, each.high) for name, each in drawing.profiles(fit).items()}
    if intervals:
        page.table(
            *display.profile_table(fit, intervals)[1:],
            "Each interval is for its parameter alone, and needs no straight-line approximation.",
        )
    if any(len(each.values) > 1 for each in drawing.profiles(fit).values()):
        page.plot(
            figures,
            "profiles",
            "Each parameter is held at a value while the others are fitted again. Where the two "
            "curves part, trust the interval and not the standard error."
            + _first("parameters", MOST_CURVES, len(intervals)),
        )
    if lacking := len(fit.free) - len(intervals):
        page.paragraph(f"{lacking} profile(s) would take long, and are left to --profile.")


def _add_region(page: Page, fit: ModelFit) -> None:
    digits = 4 if len(fit.free) <= 8 else 2

    def cells(values: Any) -> list[str]:
        return [f"{round(v, digits) + 0.0:.{digits}f}" if math.isfinite(v) else "" for v in values]

    page.heading("Relations between the parameters")
    page.table(
        ("correlation", *fit.free),
        [(name, *cells(row)) for name, row in zip(fit.free, fit.correlation, strict=True)],
        "Near ±1, a change in one parameter is undone by a change in the other.",
    )
    if fit.principal_axes:
        page.table(
            ("half-length", *fit.free),
            [
                (f"{length:.3g}" if math.isfinite(length) else "unbounded", *cells(direction))
                for length, direction in fit.principal_axes
            ],
            "The principal axes of the confidence region, with their direction cosines. The last "
            "is the combination that the data determine least.",
        )

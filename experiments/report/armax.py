"""The report and the files of `hybrid fit armax`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from digital import ArmaxFit
from digital.checks import FloatArray
from digital.figures import Figures, names_for
from digital.offline.armax import display, drawing
from digital.offline.armax.analysis.prediction import Score
from digital.offline.armax.choice.candidates import RISK
from digital.offline.diagnostics.display import excitation_table
from digital.offline.diagnostics.drawing import residual_figures
from digital.offline.fits.display import Equations, estimate_table
from experiments.output import staged_folder, write_csv, write_json
from experiments.report.page import Page
from experiments.report.residuals import add_residuals, add_verdicts

FILES = ("result.json", "series.csv", "report.html")

_MOST_ITERATIONS = 30
_MOST_COLUMNS = 14
_SHARED = (
    " Here A holds the poles of the plant and those of the noise, so B and C cancel some exactly, "
    "by design."
)


def write_armax(
    folder: Path,
    fit: ArmaxFit,
    document: Mapping[str, Any],
    inputs: Mapping[str, FloatArray],
    scores: dict[str, Score],
    time_unit: str | None,
) -> list[str]:
    """Write the files in `folder`, all or none. `scores` starts with that of the fitted file."""
    score = fit.score
    series = {
        "row": range(1, len(score.y) + 1),
        "measured": score.y,
        "one_step_prediction": score.prediction,
        "simulation": score.simulation,
        "residual": fit.residuals,
    }
    with staged_folder(folder) as stage:
        write_json(stage / "result.json", document)
        write_csv(stage / "series.csv", series)
        armax_page(fit, inputs, scores, time_unit).write(stage / "report.html")
    return list(FILES)


def armax_page(
    fit: ArmaxFit,
    inputs: Mapping[str, FloatArray],
    scores: dict[str, Score],
    time_unit: str | None,
) -> Page:
    """Return the report of a fit."""
    (source, score), *others = scores.items()
    page = Page(f"{fit.model.output_name} in {source}", f"{display.headline(fit)}.")
    figures = drawing.figures(fit, time_unit)
    page.warnings(fit.warnings)
    _add_plant(page, fit, figures, time_unit)
    page.heading("Model")
    page.code(Equations([str(fit.model)]).wrapped())
    page.facts(display.facts(fit))
    page.table(
        *estimate_table(fit.estimates, fit.std_errors)[1:],
        "A coefficient is named by its lag. Its 95 % interval is ±1.96 standard errors.",
    )
    if missing := len(score.y) - fit.samples:
        page.paragraph(
            f"{missing:,} output(s) are missing, and the likelihood is that of the rest."
        )
    if any(each.form for each in fit.search):
        page.heading("Order")
        page.table(
            *display.search_table(fit)[1:],
            "The best model of each order and kind of noise. The score is −2 log L, and about "
            "ln N for each parameter. One within 6 of the chosen model may well be the true one.",
        )
    elif fit.search:
        page.heading("Order")
        page.table(
            *display.search_table(fit)[1:],
            "F measures the fall of the loss from a lower order, and p is the chance of one as "
            "large if that order is enough. The choice is the smallest model that no larger one "
            f"beats with p < {RISK} and F > ln N. The least AIC often lies higher.",
        )

    page.heading("Record")
    page.plot(figures, "record")
    page.heading("Prediction and simulation" if inputs else "Prediction")
    page.table(
        *display.score_table(scores, fit)[1:],
        "The fit is 100 (1 − rms error / the output's standard deviation): 0 is no better than "
        "the mean.",
    )
    caption = (
        "The one-step prediction knows all the earlier outputs, so it follows a smooth record "
        "closely whatever the model."
    )
    if inputs:
        caption += (
            " The simulation knows only the inputs. What it misses is the disturbance, or a fault"
            " of the model."
        )
    if fit.feedback:
        caption += " Under feedback the input answers to the disturbance, so even the true plant"
        caption += " may simulate poorly."
    page.plot(figures, "prediction", caption)
    add_residuals(page, fit.checks.residuals, figures)
    _add_checks(page, fit)
    _add_dynamics(page, fit, figures)
    for label, other in others:
        page.heading("Validation")
        caption = f"{label}. Only the initial state, and any drift, was fitted to this record."
        page.figure(other.plot(), caption, "validation")
        names = ("validation-residuals", "validation-correlations")
        plots = residual_figures(other.checks, names=names)
        add_residuals(page, other.checks, plots, names, heading=None)
    _add_history(page, fit)
    return page


def _add_plant(page: Page, fit: ArmaxFit, figures: Figures, time_unit: str | None) -> None:
    if fit.model.b:
        page.heading("Plant")
        page.table(*display.plant_table(fit, time_unit)[1:])
        if text := display.transfer_functions(fit).wrapped():
            page.code(text)
    page.paragraph(" ".join(fit.notes))
    for each, name in names_for("step-response", fit.model.input_names).items():
        if name in figures:
            page.plot(figures, name, f"The response to a unit step of {each} at time 0.")


def _add_checks(page: Page, fit: ArmaxFit) -> None:
    checks = fit.checks
    if checks.invariance:
        page.heading("Time invariance")
        add_verdicts(page, checks.invariance)
        rows = [
            (name, value, *(half[name] for half in checks.halves), fit.std_errors[name])
            for name, value in fit.estimates.items()
        ]
        if rows:
            page.table(
                ("", "whole", "first half", "second half", "std error"),
                rows,
                "Each half's estimates are one Gauss-Newton step from those of the whole. By "
                "chance they stray from them by about one standard error.",
            )
    if checks.excitation:
        page.heading("Excitation")
        page.table(
            *excitation_table(checks.excitation)[1:],
            "An input is persistently exciting of order m if no m successive values obey a linear "
            "relation. A step has order 1 and a sine wave 2. The model needs "
            "one for each of the plant's poles and of B's coefficients.",
        )


def _add_dynamics(page: Page, fit: ArmaxFit, figures: Figures) -> None:
    model = fit.model
    if "poles-and-zeros" in figures:
        page.heading("Poles and zeros")
        page.plot(
            figures,
            "poles-and-zeros",
            "Each cloud has the roots of models drawn from the estimates' distribution. Where the "
            "clouds of a pole and a zero overlap, the two may cancel. Roots beyond 2 are left out."
            + _SHARED
            * (fit.options["noise"] != "armax"),
        )
        for factor in fit.checks.common_factors:
            page.paragraph(factor.meaning)
    page.heading("Frequency response" if model.b else "Spectrum")
    for each, name in names_for("frequency-response", model.input_names).items():
        page.plot(figures, name, f"B/A from {each} to {model.output_name}, with its 95 % band.")
    if model.noise_std:
        page.plot(
            figures,
            "spectrum",
            f"The spectrum λ²|C/A|² of the disturbance in {model.output_name}, with its 95 % band. "
            "The dots are the smoothed periodogram of the record less its simulation.",
        )


def _add_history(page: Page, fit: ArmaxFit) -> None:
    page.heading("Iterations")
    steps = list(enumerate(fit.history))
    caption = "The estimates after each step, from the start that led to the result."
    if len(steps) > _MOST_ITERATIONS:
        steps[_MOST_ITERATIONS - 5 : -5] = []
        caption += " result.json has those that are left out."
    names = list(fit.estimates)[:_MOST_COLUMNS]
    page.table(
        ("", "step", *names, "loss"),
        [
            (number, each.step, *(each.estimates[name] for name in names), f"{each.loss:.7g}")
            for number, each in steps
        ],
        caption,
    )

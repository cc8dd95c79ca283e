"""The report and the files of `hybrid fit load`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from digital import LoadFit
from digital.offline.load import display, drawing
from experiments.output import staged_folder, write_csv, write_json
from experiments.report.page import Page
from experiments.report.residuals import add_residuals

FILES = ("result.json", "forecast.csv", "backtest.csv", "report.html")


def write_load(folder: Path, fit: LoadFit, document: Mapping[str, Any], source: str) -> list[str]:
    """Write the files in `folder`, all or none, and return their names."""
    with staged_folder(folder) as stage:
        write_json(stage / "result.json", document)
        forecast = {
            "at": fit.forecast_at,
            "forecast": fit.forecast,
            "std": fit.forecast_std,
            "lower": fit.forecast_lower,
            "upper": fit.forecast_upper,
        }
        write_csv(stage / "forecast.csv", forecast)
        if (test := fit.backtest) is not None:
            columns: dict[str, Any] = {"at": test.at}
            for name in ("load", "forecast", "lower", "upper", "repeat"):
                columns[name] = getattr(test, name)
            write_csv(stage / "backtest.csv", columns)
        load_page(fit, source).write(stage / "report.html")
        return [name for name in FILES if (stage / name).exists()]


def load_page(fit: LoadFit, source: str) -> Page:
    """Return the report of a fit of the file called `source`."""
    page = Page(f"Load forecast from {source}", "A periodic shape, and a residual with dynamics.")
    figures = drawing.figures(fit)
    facts: dict[str, object] = {
        "samples a period": fit.period,
        "harmonics": fit.harmonics,
        "one-step error": f"{fit.noise_std:.3g}",
    }
    if (test := fit.backtest) is not None:
        model, repeat = display.backtest_table(test).rows
        facts |= {
            "backtest error": model[2],
            "by repeating a day": repeat[2],
            "95 % band held": model[3],
        }
    page.facts(facts)
    page.warnings(fit.warnings)
    page.paragraph(" ".join(fit.notes))

    if len(fit.forecast):
        page.heading("Forecast")
        page.plot(
            figures,
            "forecast",
            "The band counts the noise to come and the error of the estimates. It takes the "
            "model and the inputs as right.",
        )
        heading, columns, rows = display.forecast_table(fit)
        page.table(columns, rows, f"{heading}. All of it is in forecast.csv.")

    page.heading("Daily shape")
    page.plot(
        figures,
        "daily-shape",
        "Left: the periods that were fitted. Right: what is left of their shape without the "
        "effect of the inputs, and its 95 % interval.",
    )
    if fit.model.b:
        page.heading("Response to the inputs")
        page.plot(
            figures,
            "input-response",
            "Left: what an input adds to the load once it has been held for long, against its mean "
            "or its thresholds. Right: how the load gets there after a step of one unit.",
        )

    page.heading("Error by time of day")
    if test is not None:
        page.table(*display.backtest_table(test)[1:])
        page.plot(
            figures,
            "backtest",
            "Each forecast is made at the start of its period, so later times are further ahead.",
        )
        page.plot(figures, "backtest-by-day", "The error of each period.")
    else:
        page.plot(
            figures,
            "one-step-error",
            "These errors are one step ahead, on the loads that were fitted. For the errors of "
            "real forecasts, add --backtest.",
        )

    page.heading("Model")
    page.code(display.equations(fit).wrapped())
    for heading, columns, rows in display.estimate_tables(fit):
        page.table(columns, rows, heading)
    add_residuals(page, fit.checks, figures)
    return page

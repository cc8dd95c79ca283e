"""The report and the files of a model's run on the machine."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from analog.drawing import patch_svg
from experiments.output import staged_folder, write_csv, write_json, write_text
from experiments.report.page import Page
from experiments.report.run import add_patch
from hybrid import Simulation
from hybrid.simulation.drawing import MOST_OUTPUTS, figures
from hybrid.simulation.result import comparison, set_up

FILES = ["result.json", "solution.csv", "patch.svg", "report.html"]


def write_simulation(folder: Path, result: Simulation, files: Sequence[str]) -> list[str]:
    """Write the files of `hybrid simulate --out`, all or none. `files` are those that it read."""
    columns = {"t": result.time}
    for name, values in result.outputs.items():
        columns |= {"t (output)" if name == "t" else name: values}
    columns |= {f"{name} exact": values for name, values in result.exact.items()}
    with staged_folder(folder) as stage:
        write_json(stage / "result.json", result.to_dict())
        write_csv(stage / "solution.csv", columns)
        write_text(stage / "patch.svg", patch_svg(result.patch))
        simulation_page(result, files).write(stage / "report.html")
    return FILES


def simulation_page(result: Simulation, files: Sequence[str]) -> Page:
    """Return the report of `result`."""
    model, trace = result.model, result.trace
    page = Page(model.title, "The model, scaled, patched and run on the hybrid computer.")
    page.facts(
        {
            "hardware": result.hardware.name,
            "one unit of t": f"{result.time_scale:g} s",
            "simulated time": f"{trace.seconds:,.4g} s",
            "overloads": f"{trace.overload_count:,}",
            "missed deadlines": f"{trace.missed_deadlines:,}",
        }
    )
    page.warnings(result.warnings)

    page.heading("Solution")
    more = f" The first {MOST_OUTPUTS} outputs are shown." * (len(result.outputs) > MOST_OUTPUTS)
    page.plot(
        figures(result),
        "solution",
        f"What the ADC read at {len(result.time):,} instants, in the model's units, and the "
        f"solution by a digital solver.{more}",
    )
    page.table(*comparison(result), "The scale is the output's value when its ADC reads 10 V.")
    page.plot(figures(result), "phase-plane", "One output against another, as on an X-Y plotter.")

    page.heading("Equations")
    page.code("\n".join(model.equations()))
    if result.parameters:
        page.table(("parameter", "value"), result.parameters.items())
    page.subheading("Scaled for the console")
    page.paragraph(
        f"{set_up(result)} Each bracket is a signal over its scale, and so stays within ±1, which "
        "is ±10 V. τ is the machine's time in seconds. A coefficient is a pot's setting, times the "
        "gain of the input, times the integrator's speed."
    )
    if result.scaled_equations:
        page.code("\n".join(result.scaled_equations))
    for note in result.notes:
        page.paragraph(note)

    add_patch(page, result.patch)
    page.heading("Set-up")
    page.paragraph("To repeat this run:")
    page.code(_repeat_line(result, files))
    return page


def _repeat_line(result: Simulation, files: Sequence[str]) -> str:
    words = ["hybrid", "simulate", *files, "--until", repr(float(result.time[-1]))]
    for name, value in result.parameters.items():
        if value != result.model.parameters[name].start:
            words += ["--set", f"{name}={value!r}"]
    words += ["--set", f"hardware={result.hardware.name}", "--points", str(len(result.time))]
    return shlex.join([*words, "--seed", str(result.seed)])

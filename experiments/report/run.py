"""The report and the files of one run, for any experiment or study."""

import inspect
import shlex
from pathlib import Path

from analog import Patch
from analog.drawing import patch_svg, pot_sheet
from digital.offline.fits.display import Equations
from experiments.identify.result import Identified
from experiments.output import staged_folder, write_csv, write_json, write_vcd
from experiments.report.page import Page
from hybrid import Result, Study, Trace
from hybrid.experiment.result import _fixed, named
from hybrid.experiment.setting import Setting

FILES = ("result.json", "samples.csv", "logic.vcd", "report.html")
_BOUND = (
    "The bound is Cramér and Rao's: the least standard error that any unbiased method could have "
    "on this run's input."
)


def write_run(folder: Path, study: Study, result: Result, target: str | None = None) -> list[str]:
    """Write the files of `hybrid run --out` in `folder`, all or none, and return their names."""
    with staged_folder(folder) as stage:
        write_json(stage / "result.json", result.to_dict())
        if result.samples:
            write_csv(stage / "samples.csv", result.samples)
        if result.trace is not None:
            write_vcd(stage / "logic.vcd", result.trace)
        run_page(study, result, target).write(stage / "report.html")
        return [name for name in FILES if (stage / name).exists()]


def repeat_line(study: Study, seed: int, target: str | None = None) -> str:
    """Return the command that runs `study` again. `target` is its script, if it came from one."""
    words = ["hybrid", "run", target or study.name]
    for setting in _settings(study):
        if setting.name in study.changes:
            words += ["--set", f"{setting.name}={setting.format(study.changes[setting.name])}"]
    return shlex.join([*words, "--seed", str(seed)])


def run_page(study: Study, result: Result, target: str | None = None) -> Page:
    """Return the report of `result`, which `study` gave."""
    summary, *explanation = inspect.cleandoc(type(study).__doc__ or "").split("\n\n")
    title, settings = result.experiment, result.settings
    if isinstance(result, Identified):
        title += f": {Path(settings['plant']).name} by {settings['method']}"
    page = Page(title, summary)
    _add_result(page, result)
    for name, (heading, caption, figure) in named(study.figures(result)).items():
        page.heading(heading)
        page.figure(figure, caption, name)
    if result.trace is not None:
        _add_trace(page, result.trace)
    if result.patch is not None:
        add_patch(page, result.patch)

    page.heading("Set-up")
    for paragraph in explanation:
        page.paragraph(paragraph)
    page.paragraph("To repeat this run:")
    page.code(repeat_line(study, result.seed, target))
    rows = [
        (each.name, each.format(study.settings[each.name]), each.unit, each.help)
        for each in _settings(study)
    ]
    if rows:
        page.table(("setting", "value", "unit", "meaning"), rows)
    return page


def add_patch(page: Page, patch: Patch) -> None:
    """Add a section with the diagram of `patch`, its pot settings and its scale factors."""
    page.heading("Patch")
    page.svg(
        patch_svg(patch),
        "Integrators, summers and inverters change the sign, and the number at an input is its "
        "gain. A white circle is a pot with its setting. Amber parts are the linkage to the 640; "
        "a round one is a multiplying DAC. Dashed blue wires carry logic. Tags with the same name "
        "are one wire.",
        "patch",
    )
    for note in patch.notes:
        page.paragraph(note)
    for heading, columns, rows in pot_sheet(patch):
        if rows:
            page.subheading(heading)
            page.table(columns, rows)


def _settings(study: Study) -> list[Setting]:
    # Not `describe`, which fails where a setting has no default.
    fields = vars(type(study))["__dataclass_fields__"]
    return [
        Setting(name, fields[name].type, None, **fields[name].metadata) for name in study.settings
    ]


def _add_result(page: Page, result: Result) -> None:
    if (trace := result.trace) is not None:
        page.facts(
            {
                "hardware": result.settings.get("hardware", "own"),
                "seed": result.seed,
                "simulated time": f"{trace.seconds:,.6g} s",
                "overloads": f"{trace.overload_count:,}",
                "missed deadlines": f"{trace.missed_deadlines:,}",
            }
        )
    page.warnings(result.warnings)
    page.heading("Result")
    for note in result.notes:
        page.paragraph(note)
    if isinstance(result, Identified) and result.estimates:
        page.table(("parameter", *result.COLUMNS), result.rows(), _BOUND)
    elif result.estimates:
        _add_estimates(page, result)
    if result.model is not None:
        page.code(Equations(str(result.model).splitlines()).wrapped())
    if result.estimates.keys() & result.samples.keys():
        caption = "The estimates as the run went on. Wild early steps may be cut off."
        page.figure(result.plot(), caption, "estimates")
    elif "t" in result.samples and len(result.samples) > 1:
        page.figure(result.plot(), "What the program recorded.", "samples")
    for heading, columns, rows in result.tables:
        page.subheading(heading)
        page.table(columns, rows)


def _add_estimates(page: Page, result: Result) -> None:
    estimates, truth = result.estimates, result.truth
    errors = {name: value - truth[name] for name, value in estimates.items() if name in truth}
    errors = {name: error for name, error in errors.items() if name not in result.held}
    known = {"estimate": estimates, "truth": truth, "error": errors, "printed": result.printed}
    columns = {label: values for label, values in known.items() if values}
    rows = [
        (name, *(_fixed(values.get(name)) for values in columns.values())) for name in estimates
    ]
    caption = "“Printed” is the result that the paper reports." if result.printed else ""
    page.table(("parameter", *columns), rows, caption)


def _add_trace(page: Page, trace: Trace) -> None:
    figures = trace._figures()
    caption = "The analog signals from the start of the run, in problem units."
    page.plot(figures, "strip-chart", caption, heading="Strip chart")
    caption = (
        "The logic lines, the console's mode, the conversions, and what the 640 is doing. "
        "A sense line stays high from its pulse until the program reads it."
    )
    page.plot(figures, "timing", caption, heading="Timing")
    if trace.overloads:
        page.subheading("The first overloads")
        page.table(("component", "time (s)"), trace.overloads[:10])

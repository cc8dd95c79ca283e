"""`hybrid list`."""

import inspect
import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments import catalog
from experiments.cli.options import Json
from experiments.cli.printing import print_json, print_paragraph, print_table

if TYPE_CHECKING:
    from hybrid import Study
    from hybrid.experiment.setting import Setting

Name = Annotated[
    str | None,
    typer.Argument(metavar="[NAME|SCRIPT.py]", help="Explain this one, with its settings."),
]


def command(name: Name = None, as_json: Json = False) -> None:
    """List the experiments, or the settings of one."""
    with redirect_stdout(sys.stderr):  # a script may print as it loads
        studies = list(catalog.built_in().values()) if name is None else [catalog.find(name)]
    if as_json:
        print_json({"experiments": [_entry(study, name is not None) for study in studies]})
    elif name is None:
        print_table(("experiment", "what it does"), ((s.name, _paragraphs(s)[0]) for s in studies))
        print("\n`hybrid list NAME` explains one with its settings, and `hybrid run NAME` runs it.")
    else:
        _explain(studies[0], name)


def _paragraphs(study: "type[Study]") -> list[str]:
    return [" ".join(text.split()) for text in inspect.cleandoc(study.__doc__ or "").split("\n\n")]


def _entry(study: "type[Study]", with_settings: bool) -> dict[str, Any]:
    summary, *rest = _paragraphs(study)
    entry: dict[str, Any] = {"name": study.name, "summary": summary, "details": "\n\n".join(rest)}
    if with_settings:
        keys = ("name", "default", "unit", "help", "choices", "low", "high")
        entry["settings"] = [{key: getattr(each, key) for key in keys} for each in study.describe()]
    return entry


def _explain(study: "type[Study]", target: str) -> None:
    summary, *rest = _paragraphs(study)
    for paragraph in (f"{study.name}: {summary}" if summary else study.name, *rest):
        print_paragraph(paragraph)
        print()
    rows = [(s.name, s.format(s.default), s.unit, _meaning(s)) for s in study.describe()]
    print_table(("setting", "default", "unit", "meaning"), rows)
    print(f"\nChange one with `hybrid run {target} --set KEY=VALUE`.")


def _meaning(setting: "Setting") -> str:
    choices = ", ".join(map(setting.format, setting.choices))
    return f"{setting.help} ({choices})".strip() if choices else setting.help
